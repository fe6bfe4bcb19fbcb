"""A crane's moves an hour, which mean the same in a plan, a simulation and a past shift."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean, median_low

from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem
from cpsched.model.limits import PAUSE


def working_steps(planned: Sequence[float]) -> list[float]:
    """From each lift to the next, without the pauses."""
    return [later - earlier for earlier, later in pairwise(planned) if later - earlier < PAUSE]


def moves_per_hour(containers: int, planned: Sequence[float], last_start: float, handling: float) -> float:
    """Containers over the time from the crane's first planned lift to the end of its last, without planned pauses.

    The last lift, and each before a pause, counts for the crane's usual step, and at least for its `handling`.
    """
    steps = working_steps(planned)
    usual = max(median_low(steps or [0]), handling, 1)
    return 3600 * containers / (sum(steps) + usual * (len(planned) - len(steps)) + last_start - planned[-1])


def crane_pace(lifts: Array, start: Array) -> float:
    """For the lifts of one crane."""
    planned, handling = lifts["planned"].tolist(), int(lifts["handling"][-1])
    return moves_per_hour(int(lifts["boxes"].sum()), planned, int(start.max()), handling)


def mean_pace(problem: Problem, start: Array) -> float:
    spans = [slice(first, end) for first, end in problem.cranes.tolist() if first < end]
    return fmean(crane_pace(problem.lifts[span], start[span]) for span in spans) if spans else 0.0
