"""How much each crane is favoured, so that its vessels sail on time with a margin for times that vary."""

from typing import NamedTuple

import numpy as np

from cpsched.engine.capacity import dues_by_lift
from cpsched.engine.jit import Array
from cpsched.engine.problem import NEVER, Problem
from cpsched.engine.rules import typical_job
from cpsched.solver.search.departures import Departures, Favour
from cpsched.solver.search.whole.orders import latest_starts

REPRICING = 60  # seconds for which prices stand
ROSTER_CLAIM = 0.2  # of a vessel that only has to end before the last shift does, beside one that is due
# A price reaches its height only once the slack has run short, and a crane cannot win back what it has lost by then.
# So the margin is wide. With 3 and 120, a vessel was late on a fifth of some tight days; with these, on hardly any.
SPREADS, LEAST_MARGIN = 5.0, 240  # standard deviations of the time until a departure, and seconds on top
TIGHT = 2.0  # typical jobs: a crane that has less than this to lose gets its trucks early
HURRY, WAITS = 1.0, 1


class Claims(NamedTuple):
    """By crane."""

    price: Array  # of each second that it is late
    hurry: Array  # 0 to 1: the share of a typical job by which its lifts get their trucks early


class Urgency:
    def __init__(self, problem: Problem, finishes: Array, roster_ends: int) -> None:
        """`finishes` are by vessel, in a plan that serves them in the best order. They are 0 if there is none."""
        problem, claim = _within_the_roster(problem, roster_ends)
        self.problem, self.finishes, self.job = problem, finishes, typical_job(problem)
        rank = np.append(finishes, NEVER)[problem.lifts["vessel"]] if finishes.any() else None
        self.departures = Departures(problem, Favour(), rank, claim)
        self.latest = latest_starts(problem, dues_by_lift(problem), 1.0)

    def claims(self, turns: Array, ready: Array, now: int, variance: float) -> Claims:
        """For cranes that are `ready` for the lifts `turns`, where each second of a trip has this `variance`."""
        lifts, due = self.problem.lifts, self.problem.vessels["due"]
        margins = LEAST_MARGIN + SPREADS * np.sqrt(variance * (due - now).clip(0) * (due < NEVER))
        delay, urgency = self.departures.prices(turns, ready, margins, due - self.finishes * WAITS)
        turns = np.minimum(turns, len(lifts) - 1)
        to_lose = self.latest[turns] - ready - np.append(margins, 0)[lifts["vessel"][turns]]
        return Claims(delay + urgency, HURRY * (1 - to_lose / (TIGHT * self.job)).clip(0, 1))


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
