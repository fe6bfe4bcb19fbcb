"""Which method wins: over the seeds of one instance, or over several instances."""

from typing import Any

import numpy as np
import pandas as pd

from cpsched.studies.statistics import LEVEL, p_value

LEAST_PAIRS = 3  # to name a winner


def ranking(runs: pd.DataFrame) -> list[dict[str, Any]]:
    """Each method's ratio to the leader, and the p-value of that difference, adjusted for the number of rivals.

    On one instance, the seeds are paired. On several, the instances are, by the logarithm of their mean objective.
    """
    from scipy import stats

    several = runs["instance"].nunique() > 1
    pairs = runs.pivot_table("objective", "instance" if several else "seed", "method", sort=False).dropna()
    if pairs.empty:
        return []
    pairs = np.log(pairs.clip(lower=1e-4)) if several else pairs
    means = (np.exp(pairs.mean()) if several else pairs.mean()).sort_values(kind="stable")
    leader, *others = means.index
    tested = [p_value(pairs[leader].tolist(), pairs[other].tolist()) for other in others]
    adjusted = stats.false_discovery_control(tested).tolist() if others and len(pairs) >= LEAST_PAIRS else []
    return [
        {
            "method": method,
            "mean": round(mean, 4),
            "ratio": round(mean / means[leader], 4) if means[leader] else None,
            "wins": int((pairs[method] <= pairs.min(axis=1)).sum()),
            "p_value": dict(zip(others, adjusted, strict=False)).get(method),
        }
        for method, mean in means.items()
    ]


def finding(ranks: list[dict[str, Any]], several: bool) -> str:
    if not ranks:
        return "No instance was finished by every method."
    (first, *others), measure = ranks, "geometric mean objective" if several else "mean objective"
    leader = first["method"]
    lead = f"{leader} has the lowest {measure}, {first['mean']:,.1f}"
    if not others:
        return f"{leader} has a {measure} of {first['mean']:,.1f}; add a method to compare it with."
    if others[0]["p_value"] is None:
        pairs = "instances" if several else "runs"
        return f"{lead}, but the {pairs} are too few to name a winner: that takes at least {LEAST_PAIRS}."
    beaten = [other for other in others if other["p_value"] < LEVEL]
    close = [other["method"] for other in others if other not in beaten]
    margins = ", ".join(f"{other['method']} by {1 - first['mean'] / other['mean']:.1%}" for other in beaten)
    if not close:
        return f"{lead}, and with 95% confidence beats {margins}."
    level = f"{', '.join([leader, *close[:-1]])} and {close[-1]} are too close to name a winner"
    return f"{level}; with 95% confidence {leader} beats {margins}." if beaten else f"{level}."
