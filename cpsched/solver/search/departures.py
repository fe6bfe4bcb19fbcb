"""What a second of each crane's lateness costs on a day, in later delays and in the risk to each departure.

A *berth* is one crane's work on one vessel that is due. Its *slack* is the time that the crane can lose in all, and
should last for all of its lifts. While more of it is left than of the work, the vessel needs no favour. The further it
runs short, the dearer a second gets, up to what a second overdue really costs.

Vessels that reach that cost would all leave late together if they shared the trucks evenly. So they are served in turn:
first the one with the least work left for its priority, which is the best order on a single machine.
"""

from typing import NamedTuple

import numpy as np

from cpsched.engine.breaks import breaks_of, worked_times
from cpsched.engine.flattening import records
from cpsched.engine.jit import Array
from cpsched.engine.problem import NEVER, Problem
from cpsched.engine.rules import slack, working_lifts

BERTH = np.dtype(
    [
        ("crane", "i8"),
        ("vessel", "i8"),
        ("first", "i8"),  # of its lifts
        ("last", "i8"),
        ("slack", "f8"),
    ]
)
RESERVE = 40.0  # seconds of slack that should be left at a berth's last lift
NOTICEABLE = 60  # seconds; a later lift counts as held up if a crane cannot catch up this much more than it is behind
LEVEL, LEVEL_A_LIFT = 40.0, 3.0  # seconds within which two cranes count as ending together, and more for each lift


class Favour(NamedTuple):
    """How strongly departures are favoured."""

    level: float = 0.5  # of a berth that is on course, in units of what a second of its own delay costs
    steepness: float = 6.0  # the power by which that grows as the slack runs short
    turn: float = 0.1  # of a vessel that is served in turn, beside the one before it


class Departures:
    def __init__(self, problem: Problem, favour: Favour, rank: Array | None = None) -> None:
        """`rank` is by lift, if a search has ordered the vessels."""
        self.problem, self.favour, self.lifts = problem, favour, working_lifts(problem)
        self.rank = None if rank is None else _by_vessel(problem, rank)
        self.stopping = [crane for crane in range(len(problem.cranes)) if len(breaks_of(problem, crane))]
        self.weights = np.append(0.0, np.cumsum(self.lifts["priority"]))
        self.boxes = np.append(0, np.cumsum(self.lifts["boxes"]))
        self.regained = np.zeros(len(self.lifts))  # a running total of the seconds that cranes can catch up
        for first, end in problem.cranes.tolist():
            own = slack(self.lifts[first:end])
            self.regained[first:end] = own - own[:1] + self.regained[first - 1 : first].sum()
        self.berths = self._berths()

    def _berths(self) -> Array:
        lifts, due = self.lifts, np.append(self.problem.vessels["due"], NEVER)
        pressing = np.flatnonzero(due[lifts["vessel"]] < NEVER)
        keys = lifts["crane"][pressing] * len(due) + lifts["vessel"][pressing]
        first = pressing[np.diff(keys, prepend=-1) != 0]
        last = pressing[np.diff(keys, append=-1) != 0]
        crane, vessel = lifts["crane"][last], lifts["vessel"][last]
        latest_start = self._on_working_clocks(crane, due[vessel] - lifts["handling"][last])
        return records(
            BERTH, crane=crane, vessel=vessel, first=first, last=last, slack=latest_start - lifts["earliest"][last]
        )

    def _on_working_clocks(self, cranes: Array, times: Array) -> Array:
        times = times.astype(float)
        for crane in self.stopping:
            own = cranes == crane
            times[own] = worked_times(breaks_of(self.problem, crane), times[own])
        return times

    def prices(self, turns: Array, ready: Array) -> tuple[Array, Array]:
        """By crane, the cost of a second at its next lift, if it is `ready` then: in delay, and for departures."""
        delay, berths, left = self.at_stake(turns, ready)
        if not len(berths):
            return delay, np.zeros(len(delay))
        prices = self._berth_prices(berths, np.maximum(turns[berths["crane"]], berths["first"]), left)
        return delay, np.bincount(berths["crane"], prices, len(delay))

    def at_stake(self, turns: Array, ready: Array) -> tuple[Array, Array, Array]:
        """The cost of a second in delay, by crane; the berths that such a second holds up; and their slack."""
        cranes, busy = self.problem.cranes, turns < self.problem.cranes["end"]
        turns = np.minimum(turns, len(self.lifts) - 1)
        behind = self._on_working_clocks(np.arange(len(cranes)), ready) - self.lifts["earliest"][turns]
        reach = self.regained[turns] + behind.clip(0)  # lifts before that much is regained start late
        held_up = np.minimum(np.searchsorted(self.regained, reach + NOTICEABLE), cranes["end"])
        delay = self.problem.rates.delay * (self.weights[held_up] - self.weights[turns]) * busy
        crane, last = self.berths["crane"], self.berths["last"]
        berths = self.berths[
            busy[crane] & (turns[crane] <= last) & (last < held_up[crane]) & (self.problem.rates.overdue > 0)
        ]
        return delay, berths, berths["slack"] - (reach[berths["crane"]] - self.regained[berths["last"]]).clip(0)

    def _berth_prices(self, berths: Array, turns: Array, left: Array) -> Array:
        """For berths whose next lifts are `turns`, and which have so much slack `left`."""
        rates, vessel = self.problem.rates, berths["vessel"]
        lifts, to_do = berths["last"] + 1 - berths["first"], berths["last"] + 1 - turns
        needed = berths["slack"].clip(0) * to_do / lifts + RESERVE
        shortness = np.minimum(needed / left.clip(1e-3), 100.0)
        own_delay = max(rates.delay, rates.empty, 1) * self.problem.vessels["priority"][vessel] * lifts
        wanted = self.favour.level * own_delay * shortness**self.favour.steepness
        most = rates.overdue * self.problem.vessels["priority"][vessel] * critical_shares(vessel, left, to_do)
        work = np.bincount(vessel, self.boxes[berths["last"] + 1] - self.boxes[turns], len(self.problem.vessels))
        prices: Array = np.minimum(wanted, most * self._turn_factors(vessel, wanted >= most, most, work)[vessel])
        return prices

    def _turn_factors(self, vessel: Array, pressed: Array, most: Array, work: Array) -> Array:
        """By vessel, the share of its price that it gets, for the pressed vessels that go before it."""
        count = len(self.problem.vessels)
        is_pressed = np.bincount(vessel, most * pressed, count) > np.bincount(vessel, most, count) / 2
        turn = work / self.problem.vessels["priority"]
        order = np.argsort(turn if self.rank is None else self.rank, kind="stable")
        factors = np.empty(count)
        factors[order] = self.favour.turn ** (np.cumsum(is_pressed[order]) - is_pressed[order])
        return factors


def _by_vessel(problem: Problem, rank: Array) -> Array:
    ranks = np.zeros(len(problem.vessels) + 1, np.int64)
    ranks[problem.lifts["vessel"]] = rank
    return ranks[:-1]


def critical_shares(vessel: Array, left: Array, to_do: Array) -> Array:
    """For each berth, about the chance that its crane is the last to end on its vessel."""
    least, longest = np.full(vessel.max() + 1, np.inf), np.zeros(vessel.max() + 1)
    np.minimum.at(least, vessel, left)
    np.maximum.at(longest, vessel, to_do)
    odds = np.exp((least[vessel] - left) / (LEVEL + LEVEL_A_LIFT * longest[vessel]))
    shares: Array = odds / np.bincount(vessel, odds)[vessel]
    return shares
