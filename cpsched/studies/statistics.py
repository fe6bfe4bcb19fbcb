"""Confidence intervals and paired tests. SciPy takes a while to load, so it is imported when it is needed."""

import math
from collections.abc import Sequence

import numpy as np

LEVEL = 0.05


def margin(values: Sequence[float]) -> float:
    """Half the width of the 95% interval of the mean, or NaN for a single value."""
    from scipy import stats

    if len(values) < 2:
        return math.nan
    return float(stats.t.isf(LEVEL / 2, len(values) - 1) * np.std(values, ddof=1) / math.sqrt(len(values)))


def p_value(ours: Sequence[float], theirs: Sequence[float]) -> float:
    """Of the two-sided paired t-test. It has no answer for pairs that all differ alike, so those count as certain."""
    from scipy import stats

    leads = np.subtract(theirs, ours)
    if len(leads) < 2 or np.allclose(leads, 0):
        return 1.0
    return 0.0 if np.allclose(leads, leads[0]) else float(stats.ttest_rel(ours, theirs).pvalue)


def clearly_lower(ours: Sequence[float], theirs: Sequence[float]) -> bool:
    """Whether paired runs show a lower mean with 95% confidence."""
    ours, theirs = ours[: len(theirs)], theirs[: len(ours)]
    return bool(np.mean(ours) < np.mean(theirs)) and p_value(ours, theirs) < LEVEL
