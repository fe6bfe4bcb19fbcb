"""Which method wins: over the seeds of one instance, or over several instances."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from cpsched.studies.statistics import LEVEL, holm, p_value

LEAST_PAIRS = 3  # to name a winner


def ranking(runs: pd.DataFrame) -> list[dict[str, Any]]:
    """Each method's ratio to the leader, and the p-value of that difference, adjusted over all pairs of methods.

    On one instance, the seeds are paired. On several, the instances are, by the logarithm of their mean objective.
    The leader is picked from the data, so its own tests alone would find a winner too often.
    """
    several = runs["instance"].nunique() > 1
    pairs = runs.pivot_table("objective", "instance" if several else "seed", "method", sort=False).dropna()
    if pairs.empty:
        return []
    pairs = np.log(pairs.drop_duplicates().clip(lower=1e-4)) if several else pairs
    means = (np.exp(pairs.mean()) if several else pairs.mean()).sort_values(kind="stable")
    leader, *others = means.index
    tested = {two: p_value(*(pairs[method].tolist() for method in two)) for two in combinations(means.index, 2)}
    adjusted = dict(zip(tested, holm([1.0 if p is None else p for p in tested.values()]), strict=True))
    sure = {other: adjusted[leader, other] for other in others if tested[leader, other] is not None}
    return [
        {
            "method": method,
            "mean": round(mean, 4),
            "ratio": round(mean / means[leader], 4) if means[leader] else None,
            "pairs": len(pairs),
            "wins": int((pairs[method] <= pairs.min(axis=1)).sum()),
            "p_value": sure.get(method) if len(pairs) >= LEAST_PAIRS else None,
        }
        for method, mean in means.items()
    ]


def finding(ranks: list[dict[str, Any]], several: bool) -> str:
    if not ranks:
        return "No instance was finished by every method."
    (first, *others), measure = ranks, "geometric mean objective" if several else "mean objective"
    leader = first["method"]
    lead = f"{leader} has the lowest {measure}, {first['mean']:,.1f}"
    pairs = "instances" if several else "runs"
    if not others:
        return f"{leader} has a {measure} of {first['mean']:,.1f}; add a method to compare it with."
    if all(other["p_value"] is None for other in others):
        return (
            f"{lead}, but the {pairs} are too few to name a winner: that takes at least {LEAST_PAIRS}, and those that "
            "cannot differ count as one."
        )
    tested = [other for other in others if other["p_value"] is not None]
    beaten = [other for other in tested if other["p_value"] < LEVEL]
    close = [other for other in tested if other not in beaten]
    fixed = ", ".join(other["method"] for other in others if other not in tested)
    untested = f" Its lead over {fixed} never varies, which is one sample and allows no test." * bool(fixed)
    margins = ", ".join(f"{other['method']} by {1 - first['mean'] / other['mean']:.1%}" for other in beaten)
    if not close:
        return f"{lead}, and with 95% confidence beats {margins}.{untested}"
    if not beaten:
        return f"{_no_winner(first, close, pairs)}.{untested}"
    front = " or ".join([leader, *(other["method"] for other in close)])
    return (
        f"With 95% confidence {leader} beats {margins}. That leaves {front} as the best, and these "
        f"{first['pairs']} {pairs} do not tell which.{untested}"
    )


def _no_winner(first: dict[str, Any], close: list[dict[str, Any]], pairs: str) -> str:
    leader, names = first["method"], [other["method"] for other in close]
    if all(_is_always_behind(first, other) for other in close):
        few = f"{first['pairs']} {pairs} are too few to name a winner"
        return f"{leader} is ahead of {', '.join(names)} every time, but {few}"
    return f"{', '.join([leader, *names[:-1]])} and {names[-1]} are too close to name a winner"


def _is_always_behind(leader: dict[str, Any], other: dict[str, Any]) -> bool:
    return bool(leader["wins"] == leader["pairs"] and other["wins"] == 0)
