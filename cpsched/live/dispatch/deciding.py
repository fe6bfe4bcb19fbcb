"""Decide after a request's events. If that fails, the plain rule decides, and the next request plans afresh."""

import os
from typing import NamedTuple

import numpy as np

from cpsched.live.dispatch import recovery
from cpsched.live.dispatch.choices import overtakings
from cpsched.live.dispatch.orders import PlannedOrdering
from cpsched.live.dispatch.plain_rule import PlainOrdering
from cpsched.live.dispatch.planning.outlook import Outlooks
from cpsched.live.dispatch.planning.planner import Planner
from cpsched.live.dispatch.positions import Positions
from cpsched.live.dispatch.rules import TerminalRules, has_open_work
from cpsched.live.state.call import CallState, Phase
from cpsched.live.state.events import Decision, Swap
from cpsched.solver.incumbent import STRICT


class Decided(NamedTuple):
    state: CallState  # with the decisions applied
    positions: Positions
    decisions: list[Decision | Swap] | None  # None if the client could not pass orders on
    review: int | None  # when to look again at the trucks that are left waiting
    failure: str | None = None  # why the plain rule had to decide


class Decider:
    def __init__(self, rules: TerminalRules, work_limit: float, seed: int) -> None:
        self.rules = rules
        self.work = work_limit
        self.rng = np.random.default_rng(seed)
        self.outlooks = Outlooks()
        self.planner: Planner | None = None  # made when it is first needed

    def forget_plan(self) -> None:
        self.planner = None

    def decide(self, before: CallState, state: CallState, review: int | None, is_stuck: bool) -> Decided:
        """`before` is the state before the request, and `review` and `is_stuck` are as the last answer left them."""
        try:
            return self._by_plan(before, state.fork(), review, is_stuck)
        except Exception as error:
            self.forget_plan()
            if os.environ.get(STRICT):
                raise
            return self._by_plain_rule(state, is_stuck)._replace(failure=_in_short(error))

    def _by_plain_rule(self, state: CallState, is_stuck: bool) -> Decided:
        ordering = PlainOrdering(state, self.rules)
        self._recover(ordering, Positions(state), is_stuck)
        ordering.send_nearest()
        return _outcome(ordering, Positions(state), ordering.review)

    def _by_plan(self, before: CallState, state: CallState, review: int | None, is_stuck: bool) -> Decided:
        self.planner = self.planner or Planner(state, self.rules, self.rng, self.outlooks)
        ordering, positions = PlannedOrdering(state, self.rules, self.planner), Positions(state)
        chooses = self.planner.window.choosing is not None
        self._recover(ordering, positions, is_stuck)
        upset = bool(state.news) or state.work is not before.work or state.yard_stops != before.yard_stops
        if ordering.decisions:
            positions = Positions(state)
        elif chooses and self.rules.planning:
            for swap in list(overtakings(state, positions)):
                ordering.decide(swap)
        lifted = _just_lifted(before, state) if chooses and self.rules.revise and ordering.trusted else []
        if (work := self._work_to_spend(before, state, review, upset, bool(lifted))) is not None:
            ordering.give_orders(positions, work, lifted)
            review = ordering.review
        return _outcome(ordering, Positions(state) if ordering.decisions else positions, review)

    def _recover(self, ordering: PlainOrdering, positions: Positions, is_stuck: bool) -> None:
        state = ordering.state
        steps = [step for time, step in recovery.deadlines(state, positions, self.rules) if time <= state.now]
        if self.rules.revise and is_stuck and not steps:
            steps = list(filter(None, [recovery.way_out(state)]))
        for step in steps:
            ordering.decide(step)

    def _work_to_spend(
        self, before: CallState, state: CallState, review: int | None, upset: bool, lifted: bool
    ) -> float | None:
        """None if no order is worth a thought. A mere look at the waiting trucks gets half the work."""
        changed = upset or state.now < before.now or not set(before.idle()).issuperset(state.idle())
        due = changed or review is None or review <= state.now or self._has_window_moved(before, state)
        wanted = (state.idle() or (self.rules.revise and upset)) and has_open_work(state)
        if not (lifted or (wanted and due)):
            return None
        return self.work if changed else self.work / 2

    def _has_window_moved(self, before: CallState, state: CallState) -> bool:
        return self.rules.window is not None and not state.carriers().keys() >= before.carriers().keys()


def _outcome(ordering: PlainOrdering, positions: Positions, review: int | None) -> Decided:
    state = ordering.state
    waiting = state.idle() and has_open_work(state)
    return Decided(state, positions, ordering.decisions, review if waiting else None)


def _just_lifted(before: CallState, state: CallState) -> list[str]:
    """The discharges for which this answer is the last chance to change the block."""
    starting = (
        truck.job
        for name, truck in state.trucks.items()
        if truck.phase is Phase.LIFTED and truck.since == state.now and truck != before.trucks.get(name)
    )
    return [box for box in starting if box and state.work.container(box).alternatives and not state.is_settled(box)]


def _in_short(error: Exception) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:160]
