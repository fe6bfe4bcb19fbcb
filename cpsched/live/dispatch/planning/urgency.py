"""What a second of each crane's lateness costs, over all the work that is known and not only that in the window."""

from collections import Counter

import numpy as np
from msgspec.structs import replace

from cpsched.engine.flattening import lift_records, stoppage_records, vessel_records
from cpsched.engine.jit import Array
from cpsched.engine.problem import NEVER, Problem
from cpsched.engine.rules import crane_carry
from cpsched.live.state.call import FOR_GOOD, CallState
from cpsched.live.state.remainder.yard import joined
from cpsched.model.parts import Crane
from cpsched.solver.search.departures import Departures, Favour

FAVOUR = Favour()
ROSTER_CLAIM = 0.2  # of a vessel that only has to end before the last shift does, beside one that is due


class Urgency:
    def __init__(self) -> None:
        self.carries: dict[str, tuple[Crane, Array]] = {}
        self.departures: Departures | None = None
        self.basis: object = None  # what those were made from

    def carry(self, crane: Crane) -> Array:
        """By lift, for a call with no departures or priorities: see `crane_carry`."""
        if crane.id not in self.carries or self.carries[crane.id][0] is not crane:
            self.carries[crane.id] = crane, crane_carry(lift_records([crane], ())[0])
        return self.carries[crane.id][1]

    def prices(self, state: CallState, window: Problem) -> tuple[Array, Array]:
        """By crane, on a day: see `Departures.prices`."""
        roster_ends = max((truck.gone_at for truck in state.trucks.values()), default=FOR_GOOD)
        basis = state.work.frame, state.vessels, [crane.pauses for crane in state.cranes], window.rates, roster_ends
        if self.departures is None or basis != self.basis:
            self.departures, self.basis = _departures(_all_lifts(state, window), roster_ends), basis
            if state.measured.loads_come_late:
                self.departures.unlisted[:] = _loads_to_come(state)
        turns = self.departures.problem.cranes["first"] + [crane.turn for crane in state.cranes]
        ready = np.array([max(state.ready(crane), state.now) for crane in range(len(state.cranes))])
        return self.departures.prices(turns, ready)


def _departures(problem: Problem, roster_ends: int) -> Departures:
    """A vessel with no departure must still end while there are drivers, so it cannot give way to others for ever.

    If its work is planned beyond the roster, more shifts are taken to be coming.
    """
    vessels, lifts = problem.vessels.copy(), problem.lifts
    beyond = np.isin(np.arange(len(vessels)), lifts["vessel"][lifts["earliest"] >= roster_ends])
    bound = (vessels["due"] == NEVER) & ~beyond & (roster_ends < FOR_GOOD)
    vessels["due"][bound] = roster_ends
    return Departures(problem._replace(vessels=vessels), FAVOUR, claim=np.where(bound, ROSTER_CLAIM, 1.0))


def _loads_to_come(state: CallState) -> list[int]:
    """By vessel. One that has no load yet is taken to get as many as it has discharges."""
    counts = Counter[tuple[str | None, str]]()
    for lift in (lift for crane in state.work.cranes for lift in crane.lifts):
        counts[lift.vessel, lift.kind] += len(lift.containers)
    return [0 if counts[vessel, "load"] else counts[vessel, "discharge"] for vessel in state.vessels]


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
