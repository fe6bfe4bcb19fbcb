"""Decide after a request's events. If that fails, the plain rule decides, and the next request plans afresh."""

import os
from typing import NamedTuple

import numpy as np

from cpsched.errors import require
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
from cpsched.model.limits import check_seed, is_number
from cpsched.solver.incumbent import STRICT


class Decided(NamedTuple):
    state: CallState  # with the decisions applied
    decisions: list[Decision | Swap] | None  # None if the client could not pass orders on
    review: int | None  # when to look again at the trucks that are left waiting
    positions: Positions | None = None  # if they were needed, and no decision has changed them
    failure: str | None = None  # why the plain rule had to decide


class Situation(NamedTuple):
    """As the last answer left it."""

    state: CallState
    review: int | None
    recovering: bool  # whether to look for trucks that have gone silent


class Decider:
    """It orders by the dispatcher's plan. A baseline replaces `_order`."""

    def __init__(self, rules: TerminalRules, work_limit: float, seed: int) -> None:
        check_effort(work_limit, seed)
        self.rules = rules
        self.work = work_limit
        self.rng = np.random.default_rng(seed)
        self.outlooks = Outlooks()
        self.planner: Planner | None = None  # made when it is first needed

    def forget_plan(self) -> None:
        self.planner = None

    def look_ahead(self, state: CallState, forecasting: bool) -> None:
        if forecasting or state.has_urgency:
            self.outlooks.follow(state, forecasting)

    def decide(self, before: Situation, state: CallState) -> Decided:
        try:
            return self._order(before, state.fork())
        except Exception as error:
            self.forget_plan()
            if os.environ.get(STRICT):
                raise
            ordering = PlainOrdering(state, self.rules)
            self._recover(ordering)
            ordering.send_nearest()
            return outcome(ordering, ordering.review)._replace(failure=_in_short(error))

    def _order(self, before: Situation, state: CallState) -> Decided:
        self.planner = self.planner or Planner(state, self.rules, self.rng, self.outlooks)
        ordering, review = PlannedOrdering(state, self.rules, self.planner), before.review
        chooses = self.planner.window.choosing is not None
        if before.recovering:
            self._recover(ordering)
        upset = is_upset(before.state, state)
        if chooses and self.rules.planning and not ordering.decisions:
            for swap in list(overtakings(state, ordering.positions)):
                ordering.decide(swap)
        lifted = _just_lifted(before.state, state) if chooses and self.rules.revise and ordering.trusted else []
        changed = upset or has_come_free(before.state, state)
        wanted = (state.idle() or (self.rules.revise and upset)) and (changed or self._is_due(before, state))
        if lifted or (wanted and has_open_work(state)):
            ordering.give_orders(self.work if changed else self.work / 2, lifted)  # less for a mere look
            review = ordering.review
        return outcome(ordering, review)

    def _recover(self, ordering: PlainOrdering) -> None:
        state = ordering.state
        steps = [step for time, step in recovery.deadlines(state, ordering.positions, self.rules) if time <= state.now]
        if self.rules.revise and not steps:
            steps = list(filter(None, [recovery.way_out(state)]))
        for step in steps:
            ordering.decide(step)

    def _is_due(self, before: Situation, state: CallState) -> bool:
        """Whether to look again at the trucks that were left waiting."""
        if before.review is None or before.review <= state.now:
            return True
        return self.rules.window is not None and not state.carriers().keys() >= before.state.carriers().keys()


def check_effort(work_limit: float, seed: int) -> None:
    require(is_number(work_limit, 0, 60), "the work limit for each decision", work_limit, "0 to 60")
    check_seed(seed)


def is_upset(before: CallState, state: CallState) -> bool:
    return bool(state.news) or state.work is not before.work or state.yard_stops != before.yard_stops


def has_come_free(before: CallState, state: CallState) -> bool:
    idle = state.idle()
    return state.now < before.now or bool(idle and not set(before.idle()).issuperset(idle))


def outcome(ordering: PlainOrdering, review: int | None) -> Decided:
    state = ordering.state
    waiting = state.idle() and has_open_work(state)
    return Decided(state, ordering.decisions, review if waiting else None, ordering.known_positions)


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
