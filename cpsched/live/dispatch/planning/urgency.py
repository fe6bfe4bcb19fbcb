"""How much each crane is favoured, so that its vessels sail on time with a margin for times that vary."""

import numpy as np

from cpsched.engine.jit import Array
from cpsched.engine.problem import NEVER, Problem
from cpsched.solver.search.departures import Departures, Favour
from cpsched.solver.search.whole.orders import latest_starts

REPRICING = 150  # seconds for which prices stand
ROSTER_CLAIM = 0.2  # of a vessel that only has to end before the last shift does, beside one that is due
# A price reaches its height only once the slack has run short, and a crane cannot win back what it has lost by then.
# So the margin is wide. With 2 and 120, a vessel was late on half of some tight days; with these, on hardly any.
SPREADS, LEAST_MARGIN = 4.0, 240  # standard deviations of the time until a departure, and seconds on top


class Urgency:
    def __init__(self, problem: Problem, finishes: Array, roster_ends: int) -> None:
        """`finishes` are by vessel, in a plan that serves them in the best order. They are 0 if there is none."""
        problem, claim = _within_the_roster(problem, roster_ends)
        self.problem, self.spare = problem, problem.vessels["due"] - finishes
        targets = np.append(finishes if finishes.any() else problem.vessels["due"], NEVER)[problem.lifts["vessel"]]
        self.departures = Departures(problem, Favour(), targets, claim)
        self.rank = latest_starts(problem, targets, 1.0)  # by lift: of those that are due, the lowest gets trucks first

    def prices(self, turns: Array, ready: Array, now: int, variance: float) -> Array:
        """By crane, of each second that it is late, if it is `ready` for the lifts `turns`.

        `variance` is that of each second of a trip.
        """
        due = self.problem.vessels["due"]
        margins = LEAST_MARGIN + SPREADS * np.sqrt(variance * (due - now).clip(0) * (due < NEVER))
        return np.asarray(np.add(*self.departures.prices(turns, ready, margins, self.spare)))


def has_urgency(problem: Problem) -> bool:
    """Whether any vessel has a departure or a priority."""
    return bool(problem.containers and ((problem.vessels["due"] < NEVER) | (problem.vessels["priority"] > 1)).any())


def _within_the_roster(problem: Problem, roster_ends: int) -> tuple[Problem, Array]:
    """Every vessel must end while there are drivers, so it cannot give way for ever. Return each one's claim too.

    If its work is planned beyond the roster, more shifts are taken to be coming.
    """
    vessels, lifts = problem.vessels.copy(), problem.lifts
    beyond = np.isin(np.arange(len(vessels)), lifts["vessel"][lifts["earliest"] >= roster_ends])
    bound = (vessels["due"] > roster_ends) & ~beyond
    claim = np.where(bound & (vessels["due"] == NEVER), ROSTER_CLAIM, 1.0)
    vessels["due"][bound] = roster_ends
    return problem._replace(vessels=vessels), claim
