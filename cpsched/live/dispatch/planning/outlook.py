"""A rough plan for all that is left, with the vessels in the best order. It is made again when things change."""

import os
from typing import NamedTuple

import numpy as np

from cpsched.engine.flattening import flatten
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem
from cpsched.engine.rules import finishes
from cpsched.errors import InputError
from cpsched.live.dispatch.planning.window import stretched
from cpsched.live.state.call import CallState
from cpsched.live.state.remainder.rest import remainder
from cpsched.solver.incumbent import STRICT, Candidate
from cpsched.solver.run import Run, Stopwatch
from cpsched.solver.search.whole.orders import best_order

WORK = 0.02  # for the search, in units of roughly a second
FRESH, FRESH_A_BOX = 300, 0.5  # seconds for which a plan stands, and more for each box, as it takes longer to make
HASTE = 10  # times sooner, after a change to the lifts, the fleet or the stops
BERTHS = 4  # of each crane, whose ends are kept

Mark = tuple[int, int]  # a lift's place among all that its crane has had, and when it starts


class Outlook(NamedTuple):
    finishes: dict[str, int]  # by vessel
    marks: dict[str, tuple[Mark, ...]]  # by crane: its last lift for each of its next vessels


class Outlooks:
    """Keeps the latest one."""

    def __init__(self) -> None:
        self.latest, self.made = Outlook({}, {}), 0
        self._vessels: object = None
        self._setting: object = None

    def follow(self, state: CallState) -> None:
        setting, age = _setting(state), state.now - self.made
        fresh = (FRESH + FRESH_A_BOX * len(state.work.where)) / (1 if setting == self._setting else HASTE)
        if state.vessels != self._vessels or not 0 <= age < fresh:
            self.latest, self.made = look_ahead(state), state.now
            self._vessels, self._setting = state.vessels, setting


def _setting(state: CallState) -> tuple[object, ...]:
    fleet = [(truck.out, truck.down) for truck in state.trucks.values()]
    stops = [(crane.stopped_until, crane.pauses) for crane in state.cranes], *state.yard_stops.items()
    return state.work.frame, state.layout, fleet, stops, *state.yard_pauses.items()


def plan_in_turn(problem: Problem, work: float = WORK) -> Candidate:
    return best_order(Run(problem, Stopwatch(repeatable=True), work, 1, np.random.default_rng(0)))


def look_ahead(state: CallState) -> Outlook:
    """It is empty if no work is left, or too few trucks. Orders can do without it, so no failure stops them."""
    try:
        return _look_ahead(state)
    except Exception as error:
        if os.environ.get(STRICT) and not isinstance(error, InputError):
            raise
        return Outlook({}, {})


def _look_ahead(state: CallState) -> Outlook:
    instance, measured = remainder(state).instance, state.measured
    if not instance.container_count:
        return Outlook({}, {})
    problem = flatten(instance)
    cycles = np.array([measured.crane_factor(crane.id) for crane in instance.cranes])[problem.lifts["crane"]]
    start = plan_in_turn(stretched(problem, measured.drives.factor, measured.yard.factor, cycles)).timing.start
    ends = dict(zip((vessel.id for vessel in instance.vessels), finishes(problem, start).tolist(), strict=True))
    marks = {
        crane.id: _marks(problem.lifts["vessel"][first:end], start[first:end], own.gone + len(crane.lifts))
        for crane, own, (first, end) in zip(state.work.cranes, state.cranes, problem.cranes.tolist(), strict=True)
    }
    return Outlook(ends, marks)


def _marks(vessel: Array, start: Array, total: int) -> tuple[Mark, ...]:
    """For a crane's last lifts, of so many in `total`."""
    lasts = np.flatnonzero(np.diff(vessel, append=vessel[-1:] + 1))[:BERTHS]
    return tuple(zip((total - len(vessel) + lasts).tolist(), start[lasts].tolist(), strict=True))
