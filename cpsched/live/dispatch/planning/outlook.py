"""A rough plan for all that is left, with the vessels in the best order. It is made again when things change."""

import os
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cpsched.engine.flattening import flatten
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem
from cpsched.engine.rules import finishes, overdues
from cpsched.errors import InputError
from cpsched.live.dispatch.planning.window import stretched
from cpsched.live.state.call import CallState
from cpsched.live.state.remainder.rest import remainder
from cpsched.solver.incumbent import STRICT
from cpsched.solver.run import Run, Stopwatch
from cpsched.solver.search.whole.orders import in_order, search_orders, try_work

TRIES, WORK = 8, 0.15  # of the search for an order: at most so many, in at most about so many seconds
FRESH = 300  # seconds for which an order stands, and a forecast. That has one more for each box, as it takes longer.
BOXES_A_SECOND = 8  # after a change to the lifts, the fleet or the stops, a plan stands for a second for each so many
NEW_PACE = 0.1  # the share by which drives or yard times must have changed, to count as a change
BERTHS = 4  # of each crane, whose ends are kept

Mark = tuple[int, int]  # a lift's place among all that its crane has had, and when it starts


class Outlook(NamedTuple):
    made: int
    finishes: dict[str, int]  # by vessel
    starts: list[Array]  # by crane, of the lifts that it had left
    marks: dict[str, tuple[Mark, ...]]  # by crane: its last lift for each of its next vessels


NO_OUTLOOK = Outlook(0, {}, [], {})


class Outlooks:
    """Orders go by one plan until something changes, so that noise does not make the vessels take turns to be first."""

    def __init__(self) -> None:
        self.for_orders = self.for_forecasts = NO_OUTLOOK
        self._searched, self._paces = 0, (1.0, 1.0)
        self._vessels: object = None
        self._setting: object = None

    def follow(self, state: CallState, forecasting: bool) -> None:
        """Only forecasts need a new plan when nothing has changed."""
        setting, boxes, order = _setting(state), len(state.work.where), self.for_orders.finishes
        paces = state.measured.drives.factor, state.measured.yard.factor
        has_new_pace = any(abs(new / old - 1) > NEW_PACE for new, old in zip(paces, self._paces, strict=True))
        has_changed = setting != self._setting or has_new_pace
        has_new_vessels = state.vessels != self._vessels
        if has_new_vessels or (has_changed and not 0 <= state.now - self.for_orders.made < boxes // BOXES_A_SECOND):
            if searching := has_new_vessels or not 0 <= state.now - self._searched < FRESH:
                self._searched = state.now
            self.for_orders = self.for_forecasts = look_ahead(state, {} if has_new_vessels else order, searching)
            self._vessels, self._setting, self._paces = state.vessels, setting, paces
        elif forecasting and not 0 <= state.now - self.for_forecasts.made < FRESH + boxes:
            self.for_forecasts = look_ahead(state, order, searching=False)


def _setting(state: CallState) -> tuple[object, ...]:
    fleet = [(truck.out, truck.down) for truck in state.trucks.values()]
    stops = [(crane.stopped_until, crane.pauses) for crane in state.cranes], *state.yard_stops.items()
    return state.work.frame, state.layout, fleet, stops, *state.yard_pauses.items()


def starts_in_turn(problem: Problem, order: Array | None = None, searching: bool = True) -> Array:
    """By lift. An `order`, which is a rank by vessel, stands unless it misses a departure and a better one is found."""
    work = min(WORK, TRIES * try_work(problem))
    run = Run(problem, Stopwatch(repeatable=True), work, 1, np.random.default_rng(0))
    rank = np.append(problem.vessels["due"] if order is None else order, 0)[problem.lifts["vessel"]]
    is_late = overdues(problem, in_order(run, rank).timing.start).any()
    has_choice = len(np.unique(problem.lifts["vessel"])) > 1 and work > 2 * try_work(problem)
    if searching and has_choice and (order is None or is_late):
        search_orders(run)
    return run.best.timing.start


def look_ahead(state: CallState, order: Mapping[str, int], searching: bool = True) -> Outlook:
    """It is empty if no work is left, or too few trucks. Orders can do without it, so no failure stops them."""
    try:
        return _look_ahead(state, order, searching)
    except Exception as error:
        if os.environ.get(STRICT) and not isinstance(error, InputError):
            raise
        return NO_OUTLOOK._replace(made=state.now)


def _look_ahead(state: CallState, order: Mapping[str, int], searching: bool) -> Outlook:
    instance, measured = remainder(state).instance, state.measured
    if not instance.container_count:
        return NO_OUTLOOK._replace(made=state.now)
    problem, names = flatten(instance), [vessel.id for vessel in instance.vessels]
    cycles = np.array([measured.crane_factor(crane.id) for crane in instance.cranes])[problem.lifts["crane"]]
    problem = stretched(problem, measured.drives.factor, measured.yard.factor, cycles)
    rank = np.array([order.get(name, 0) for name in names], np.int64) if order else None
    start = starts_in_turn(problem, rank, searching)
    marks = {
        crane.id: _marks(problem.lifts["vessel"][first:end], start[first:end], own.gone + len(crane.lifts))
        for crane, own, (first, end) in zip(state.work.cranes, state.cranes, problem.cranes.tolist(), strict=True)
    }
    ends = dict(zip(names, finishes(problem, start).tolist(), strict=True))
    return Outlook(state.now, ends, [start[first:end] for first, end in problem.cranes.tolist()], marks)


def _marks(vessel: Array, start: Array, total: int) -> tuple[Mark, ...]:
    """For a crane's last lifts, of so many in `total`."""
    lasts = np.flatnonzero(np.diff(vessel, append=vessel[-1:] + 1))[:BERTHS]
    return tuple(zip((total - len(vessel) + lasts).tolist(), start[lasts].tolist(), strict=True))
