"""How much each crane is favoured, so that its vessels sail on time with a margin for times that vary.

A vessel's *spare time* is what its cranes can still lose or, if that is less, what the fleet leaves it in a rough
plan for all the work. Its price grows about threefold with each standard deviation of the time to come by which that
shrinks, up to the price of a second overdue. A vessel that is due well before another also gets that one's price,
several times over: the trucks come to the later one only once they are through with it.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cpsched.engine.jit import Array
from cpsched.engine.problem import NEVER, Problem
from cpsched.solver.search.departures import Departures, Favour, critical_shares
from cpsched.solver.search.whole.orders import latest_starts

REPRICING = 150  # seconds for which prices stand
ROSTER_CLAIM = 0.2  # of a vessel that only has to end before the last shift does, beside one that is due
# These were tuned on generated days, some with vessels that must go in turn and some that are better served together.
LEAST_SPREAD = 60  # seconds
MARGIN = 3.8  # standard deviations of spare time, at which a vessel counts as much again as a crane's delay
USUAL = 0.008, 0.06  # of the price of overdue: the least and the most that a crane's delay is taken to be
IN_TURN, WELL_BEFORE = 6.0, 0.3  # times the later vessel's price; as a share of the time until that one is due
RULES_TIME = 0.8  # of a rough plan's time, in which the dispatcher can end a vessel that it favours
LEAD_KEPT = 0.6  # of one crane's lead over another on its vessel. With all of it, the leader would be starved.


class RoughPlan(NamedTuple):
    """What the prices take from a plan for all the work that is left."""

    made: int
    finishes: Array  # by vessel, or 0 if it has none
    starts: list[Array]  # by crane, of its last lifts


class Urgency:
    def __init__(self, problem: Problem, plan: RoughPlan, roster_ends: int, work: Array | None = None) -> None:
        """`work` is by vessel, the containers that it has left, if more are expected than the plan has seen."""
        self.problem, self.claim = _within_the_roster(problem, roster_ends)
        self.plan, self.departures = plan, Departures(self.problem, Favour())
        self.targets = _targets(self.problem, plan, work)
        self.order = np.argsort(self.targets, kind="stable").tolist()
        by_lift = np.append(self.targets, NEVER)[problem.lifts["vessel"]]
        self.rank = latest_starts(problem, by_lift, 1.0)  # by lift: of those that are due, the lowest gets trucks first
        self.cycles = [
            problem.lifts["cycle"][first:end].sum() / max(end - first, 1) for first, end in problem.cranes.tolist()
        ]

    def prices(self, turns: Array, ready: Array, now: int, variance: float) -> Array:
        """By crane, of each second that it is late, if it is `ready` for the lifts `turns`.

        `variance` is that of each second of a trip.
        """
        delay, berths, slack = self.departures.at_stake(turns, ready)
        if not len(berths):
            return delay
        vessels, vessel, crane = self.problem.vessels, berths["vessel"], berths["crane"]
        np.minimum.at(least := np.full(len(vessels), np.inf), vessel, slack)
        cranes = np.bincount(vessel, minlength=len(vessels))
        behind = np.bincount(vessel, self._behind(turns, now)[crane] / cranes[vessel], len(vessels))
        spare = np.minimum(least, vessels["due"] - self.plan.finishes - behind)
        spread = LEAST_SPREAD + np.sqrt(variance * (vessels["due"] - now).clip(0))
        rate = self.problem.rates.overdue
        usual = np.clip(np.median(delay[delay > 0]) if delay.any() else 0, USUAL[0] * rate, USUAL[1] * rate)
        own = np.minimum(usual * np.exp((MARGIN - spare / spread).clip(max=50)), rate * vessels["priority"])
        prices = self._in_turn(own * self.claim * (least < np.inf), now)
        to_do = berths["last"] + 1 - np.maximum(turns[crane], berths["first"])
        shares = critical_shares(vessel, LEAD_KEPT * slack, to_do)
        return np.asarray(delay + np.bincount(crane, prices[vessel] * shares, len(delay)))

    def _behind(self, turns: Array, now: int) -> Array:
        """By crane, the seconds of work by which it lags behind the rough plan."""
        planned_left = [len(starts) - starts.searchsorted(now) for starts in self.plan.starts]
        is_planned = [len(starts) > 0 for starts in self.plan.starts]
        return np.asarray((self.problem.cranes["end"] - turns - planned_left) * self.cycles * is_planned)

    def _in_turn(self, own: Array, now: int) -> Array:
        """Each vessel's price with that of those after it. None is higher than the highest of their `own`."""
        prices, order = own.copy(), [vessel for vessel in self.order if own[vessel]]
        for vessel, later in reversed(list(pairwise(order))):
            lead = (self.targets[later] - self.targets[vessel]) / max(self.targets[later] - now, 1)
            prices[vessel] += IN_TURN * min(lead / WELL_BEFORE, 1) * prices[later]
        return prices * own.max() / prices.max() if order else prices


def has_urgency(problem: Problem) -> bool:
    """Whether any vessel has a departure or a priority."""
    return bool(problem.containers and ((problem.vessels["due"] < NEVER) | (problem.vessels["priority"] > 1)).any())


def _targets(problem: Problem, plan: RoughPlan, work: Array | None) -> Array:
    """By vessel, its departure, or when it can end if that is later. One that has none follows all that have."""
    due = problem.vessels["due"]
    ends = np.rint(plan.made + RULES_TIME * (plan.finishes - plan.made)).astype(np.int64)
    if work is not None:  # the least first is the best order for those that are late anyway
        late = np.flatnonzero(ends > due)
        ends[late[np.argsort((work / problem.vessels["priority"])[late], kind="stable")]] = np.sort(ends[late])
    return np.asarray(np.where(due < NEVER, np.maximum(due, ends), ends + due[due < NEVER].max(initial=0)))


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
