"""Confidence intervals for the mean of a few runs."""

import math
from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

# Student's t at 97.5%, by degrees of freedom. Between two entries the larger value serves.
_T = {1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776, 5: 2.571, 6: 2.447, 7: 2.365, 8: 2.306, 9: 2.262, 10: 2.228}
_T |= {12: 2.179, 14: 2.145, 16: 2.120, 19: 2.093, 24: 2.064, 29: 2.045, 40: 2.021, 60: 2.000, 120: 1.980}


def margin(values: Sequence[float]) -> float:
    """Half the width of the 95% interval of the mean, or NaN for a single value."""
    if len(values) < 2:
        return math.nan
    freedoms = list(_T)
    t = _T[freedoms[bisect_right(freedoms, len(values) - 1) - 1]]
    return float(t * np.std(values, ddof=1) / math.sqrt(len(values)))


def clearly_lower(ours: Sequence[float], theirs: Sequence[float]) -> bool:
    """Whether paired runs show a lower mean with 95% confidence."""
    leads = [their - our for our, their in zip(ours, theirs, strict=False)]
    return bool(np.mean(leads) > margin(leads) + 1e-9)
