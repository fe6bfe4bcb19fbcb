"""Answer a request: apply its events, decide, and write it all to the journal before anything takes effect."""

import math
from typing import Any

import numpy as np

from cpsched.errors import require
from cpsched.live.dispatch import recovery
from cpsched.live.dispatch.alerts import STUCK, Alert, coming_alerts
from cpsched.live.dispatch.choices import overtakings
from cpsched.live.dispatch.orders import Ordering
from cpsched.live.dispatch.overview import overview
from cpsched.live.dispatch.planner import Planner
from cpsched.live.dispatch.positions import Positions
from cpsched.live.dispatch.requests import Answer, Journal, Request, sort_out
from cpsched.live.dispatch.rules import TerminalRules, has_open_work
from cpsched.live.state.apply import apply_request
from cpsched.live.state.call import CallState, Phase
from cpsched.live.state.events import Decision, Event, Swap
from cpsched.live.state.orders import hand_over
from cpsched.model.limits import check_seed, is_number
from cpsched.solver.warmup import for_dispatching, warm_up


def check_effort(work_limit: float, seed: int) -> None:
    require(is_number(work_limit, 0, 60), "the work limit for each decision", work_limit, "0 to 60")
    check_seed(seed)


class Controller:
    """The workings of both `Dispatcher` and the server."""

    def __init__(self, state: CallState, journal: Journal, rules: TerminalRules, work_limit: float, seed: int) -> None:
        check_effort(work_limit, seed)
        warm_up(for_dispatching(state.layout.instance))
        self.journal, self.rules, self.work = journal, rules, work_limit
        self.planner, self.alerts = Planner(state, np.random.default_rng(seed)), list[Alert]()
        self.take_up(state)

    def take_up(self, state: CallState) -> None:
        """Go on from a state that something else has changed."""
        self.state, self.wake = state, self._watch(state, Positions(state))
        self.review: int | None = state.now

    def request(self, events: list[Event], ordering: bool = True, lenient: bool = False) -> Answer:
        """Without `ordering` no order goes out, so that someone who cannot pass one on can still report an event."""
        new, ids, earlier, warnings = sort_out(events, self.journal, lenient)
        if not new and len(earlier) == 1:
            return {"withdrawn": [], "swaps": []} | earlier[0]  # older answers lack these
        nothing: Answer = {"orders": [], "withdrawn": [], "swaps": [], "wake": None, "warnings": warnings}
        if not new and earlier:
            return nothing | {"orders": self._missed(earlier), "wake": self.wake}
        state, alerts = self.state.copy(), self.alerts
        apply_request(state, new)
        try:
            positions, decisions, review = self._decide(state) if ordering else (Positions(state), None, state.now)
            wake = min(filter(None, [self._watch(state, positions), review]), default=None)
            stuck = [STUCK] * (review is not None and any(alert.kind == "fleet_short" for alert in self.alerts))
            answer = nothing | {"warnings": warnings + state.warnings + stuck}
            answer |= hand_over(state) | {"wake": wake} if ordering else {}
            self.journal.add_request(Request(list(new.values()), ids, decisions, answer), state)
        except BaseException:
            self.alerts, self.review = alerts, self.state.now
            raise
        self.state, self.review, self.wake = state, review, wake if ordering else self.wake
        missed = [order for order in self._missed(earlier) if ordering and order not in answer["orders"]]
        return answer | {"orders": missed + answer["orders"]}

    @property
    def chooses(self) -> bool:
        return self.planner.window.choosing is not None

    def overview(self) -> dict[str, Any]:
        return overview(self.state, self.planner, self.alerts)

    def _missed(self, earlier: list[Answer]) -> list[dict[str, Any]]:
        """Whoever sends old events with new ones may have missed the old answer."""
        fetching = {(name, truck.job) for name, truck in self.state.trucks.items() if truck.phase is Phase.FETCHING}
        return [order for old in earlier for order in old["orders"] if (order["truck"], order["container"]) in fetching]

    def _decide(self, state: CallState) -> tuple[Positions, list[Decision | Swap], int | None]:
        """Also return when to look again at the trucks that are left waiting."""
        ordering, positions = Ordering(state, self.planner, self.rules), Positions(state)
        steps = [step for time, step in recovery.deadlines(state, positions, self.rules) if time <= state.now]
        if self.rules.revise and not steps and any(alert.kind == "fleet_short" for alert in self.alerts):
            steps = list(filter(None, [recovery.way_out(state)]))
        for step in steps:
            ordering.decide(step)
        before, review = self.state, self.review
        upset = bool(state.news) or state.work is not before.work or state.yard_stops != before.yard_stops
        changed = upset or state.now < before.now or not set(before.idle()).issuperset(state.idle())
        swaps = list(overtakings(state, positions)) if self.chooses and self.rules.planning and not steps else []
        for swap in swaps:
            ordering.decide(swap)
        lifted = self._just_lifted(state) if self.chooses and self.rules.revise and ordering.trusted else []
        wanted = (state.idle() or (self.rules.revise and upset)) and has_open_work(state)
        if lifted or (wanted and (changed or review is None or review <= state.now or self._is_unblocked(state))):
            ordering.give_orders(
                Positions(state) if steps else positions, self.work if changed else self.work / 2, lifted
            )
            review = ordering.review
        waiting = state.idle() and has_open_work(state)
        return Positions(state) if ordering.decisions else positions, ordering.decisions, review if waiting else None

    def _just_lifted(self, state: CallState) -> list[str]:
        """The discharges for which this answer is the last chance to change the block."""
        starting = (
            truck.job
            for name, truck in state.trucks.items()
            if truck.phase is Phase.LIFTED and truck.since == state.now and truck != self.state.trucks.get(name)
        )
        return [box for box in starting if box and state.work.container(box).alternatives and not state.is_settled(box)]

    def _is_unblocked(self, state: CallState) -> bool:
        return self.rules.window is not None and not state.carriers().keys() >= self.state.carriers().keys()

    def _watch(self, state: CallState, positions: Positions) -> int | None:
        """Renew the alerts. Return when silence would next raise one, or call for a step."""
        coming, begun = list(coming_alerts(state, positions)), {alert[:2]: alert.since for alert in self.alerts}
        self.alerts = [
            a._replace(since=min(a.since, begun.get(a[:2], a.since))) for a in coming if a.since <= state.now
        ]
        times = [alert.since for alert in coming] + [t for t, _ in recovery.deadlines(state, positions, self.rules)]
        return min((math.ceil(time) for time in times if state.now < time < math.inf), default=None)
