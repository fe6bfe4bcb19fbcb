"""What a second of each crane's lateness costs, over all the work that is known and not only that in the window."""

from collections import Counter

import numpy as np
from msgspec.structs import replace

from cpsched.engine.flattening import lift_records, stoppage_records, vessel_records
from cpsched.engine.jit import Array
from cpsched.engine.problem import NEVER, Problem
from cpsched.engine.rules import crane_carry
from cpsched.live.dispatch.planning.lookahead import Lookahead
from cpsched.live.dispatch.planning.outlook import Outlooks
from cpsched.live.dispatch.planning.urgency import REPRICING, RoughPlan, Urgency
from cpsched.live.dispatch.planning.window import LiftWindow
from cpsched.live.state.call import CallState
from cpsched.live.state.remainder.yard import joined
from cpsched.model.parts import Crane


class Priorities:
    def __init__(self, outlooks: Outlooks) -> None:
        self.outlooks = outlooks
        self.prices: Array | None = None  # by crane, if any vessel has a departure or a priority
        self._carries: dict[str, tuple[Crane, Array]] = {}
        self._urgency: Urgency | None = None
        self._basis: object = None  # what that was made from
        self._outlook = outlooks.for_orders  # likewise
        self._priced = 0

    def apply(self, state: CallState, window: LiftWindow, lookahead: Lookahead) -> None:
        if state.has_urgency and window.ids:
            urgency = self._urgency_for(state, window.nominal)
            lookahead.favour(self._prices(state, urgency), urgency.rank[window.lifts_of_all])
        elif self.prices is not None or not lookahead.carry.any():
            parts = (self._carry(crane)[own] for crane, own in zip(state.work.cranes, window.numbers, strict=True))
            lookahead.favour_none(np.concatenate([np.zeros(0), *parts]))
            self.prices = None

    def _carry(self, crane: Crane) -> Array:
        """By lift, for a call with no departures or priorities: see `crane_carry`."""
        if crane.id not in self._carries or self._carries[crane.id][0] is not crane:
            self._carries[crane.id] = crane, crane_carry(lift_records([crane], ())[0])
        return self._carries[crane.id][1]

    def _urgency_for(self, state: CallState, window: Problem) -> Urgency:
        outlook, pauses = self.outlooks.for_orders, [crane.pauses for crane in state.cranes]
        basis = state.work.frame, len(state.cranes), state.vessels, pauses, state.roster_ends
        if self._urgency is None or basis != self._basis or outlook is not self._outlook:
            ends = np.array([outlook.finishes.get(name, 0) for name in state.vessels])
            starts = outlook.starts + [np.zeros(0)] * (len(state.cranes) - len(outlook.starts))
            work = _work_with_loads_to_come(state) if state.measured.loads_come_late else None
            plan, roster_ends = RoughPlan(outlook.made, ends, starts), min(state.roster_ends, NEVER)
            self._urgency = Urgency(_all_lifts(state, window), plan, roster_ends, work)
            self._basis, self._outlook, self.prices = basis, outlook, None
        return self._urgency

    def _prices(self, state: CallState, urgency: Urgency) -> Array:
        if self.prices is None or not 0 <= state.now - self._priced < REPRICING:
            turns = urgency.problem.cranes["first"] + [crane.turn for crane in state.cranes]
            ready = np.array([max(state.ready(crane), state.now) for crane in range(len(state.cranes))])
            self.prices, self._priced = urgency.prices(turns, ready, state.now, state.variance), state.now
        return self.prices


def _work_with_loads_to_come(state: CallState) -> Array:
    """By vessel, its containers that are left. One that has no load yet is taken to get one for each discharge."""
    counts, left = Counter[tuple[str | None, str]](), Counter[str | None]()
    for crane, own in zip(state.work.cranes, state.cranes, strict=True):
        for number, lift in enumerate(crane.lifts):
            counts[lift.vessel, lift.kind] += len(lift.containers)
            left[lift.vessel] += len(lift.containers) * (number >= own.turn)
    return np.array([left[name] + (0 if counts[name, "load"] else counts[name, "discharge"]) for name in state.vessels])


def _all_lifts(state: CallState, window: Problem) -> Problem:
    """The cranes' side of a problem. Its trucks and its yard are still the window's."""
    cranes = [
        replace(own, breaks=tuple(joined(list(state.crane_breaks(k))))) for k, own in enumerate(state.work.cranes)
    ]
    vessels = list(state.vessels.values())
    (lifts, spans), (breaks, stoppages) = lift_records(cranes, vessels), stoppage_records(cranes)
    return window._replace(
        lifts=lifts, cranes=spans, vessels=vessel_records(vessels), breaks=breaks, stoppages=stoppages
    )
