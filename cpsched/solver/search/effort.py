"""Where a search that goes forward through a call should spend its time.

Cranes lose their time in a few stretches of a call, much the same ones in every pass, and a second that is lost there
is paid again at each later lift. Elsewhere a little annealing finds all that there is.
"""

from collections.abc import Sequence

import numpy as np

from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem
from cpsched.engine.rules import cranes_ready, lateness_carry
from cpsched.solver.incumbent import Candidate

MOST_SHARE = 0.8  # of the time that goes by the losses. The rest is spread evenly.
SHORT = 15  # jobs for each truck
EAGERNESS = 0.7  # the power of a stretch's losses by which it gets time


def is_short(problem: Problem) -> bool:
    """Then a few early choices decide a pass, and its losses say little about the next."""
    return problem.containers < SHORT * problem.trucks


def waiting_costs(problem: Problem, start: Array) -> Array:
    """By lift, what its crane's wait for trucks there costs, with the lateness that it hands on."""
    lost = (start[:-1] - cranes_ready(problem, start)).clip(0)
    return np.asarray(float(problem.rates.delay) * lost * lateness_carry(problem))


def losses(plan: Candidate) -> Array:
    """Those costs as shares of the plan's."""
    return waiting_costs(plan.problem, plan.timing.start) / max(plan.cost, 1)


def effort_by_lift(plan: Candidate, seen: Sequence[Array]) -> Array:
    """Weights with a mean of 1, from the `losses` of earlier passes. The `plan` tells which lifts are near in time."""
    problem = plan.problem
    lifts = len(problem.lifts)
    if not seen or is_short(problem) or not (mean := np.mean(seen, axis=0)).any():
        return np.ones(lifts)
    order = np.argsort(plan.timing.start[:-1], kind="stable")
    reach = min(problem.trucks * lifts // problem.containers + 1, lifts)  # about a job for each truck, either way
    nearby = np.convolve(mean[order], np.hanning(2 * reach + 1))[reach : reach + lifts] ** EAGERNESS
    share, weights = min(mean.sum(), MOST_SHARE), np.empty(lifts)
    weights[order] = 1 - share + share * nearby / nearby.mean()
    return weights


class Effort:
    """Such weights, as means over spans of each crane's lifts."""

    def __init__(self, plan: Candidate, seen: Sequence[Array]) -> None:
        weights = effort_by_lift(plan, seen)
        self.before, self.least = np.append(0.0, np.cumsum(weights)), weights.min(initial=1.0)
        self.end = plan.problem.cranes["end"]

    def claim(self, first: Array, until: Array) -> float:
        """The time that these lifts deserve, as a factor on an even share of that for all which are left."""
        return self._mean(first, until) / self._mean(first, self.end)

    def strain(self, first: Array, until: Array) -> float:
        """Their weight over that of the easiest stretch of the call."""
        return max(self._mean(first, until) / float(self.least), 1.0)

    def _mean(self, first: Array, until: Array) -> float:
        return float((self.before[until] - self.before[first]).sum() / max((until - first).sum(), 1))
