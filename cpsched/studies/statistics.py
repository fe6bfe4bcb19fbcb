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


def p_value(ours: Sequence[float], theirs: Sequence[float]) -> float | None:
    """Of the two-sided paired t-test. Pairs that all differ alike are one sample, and have none."""
    from scipy import stats

    leads = np.subtract(theirs, ours)
    if np.allclose(leads, 0):
        return 1.0
    return None if np.allclose(leads, leads[0]) else float(stats.ttest_rel(ours, theirs).pvalue)


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjusted so that the chance of any false finding among them is at most the level."""
    order = np.argsort(p_values, kind="stable")
    adjusted = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return [float(adjusted[place]) for place in np.argsort(order)]


def clearly_lower(ours: Sequence[float], theirs: Sequence[float]) -> bool:
    """Whether paired runs show a lower mean with 95% confidence."""
    ours, theirs = ours[: len(theirs)], theirs[: len(ours)]
    return bool(np.mean(ours) < np.mean(theirs)) and (p := p_value(ours, theirs)) is not None and p < LEVEL
