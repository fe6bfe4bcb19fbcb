"""What tandem cranes would gain a terminal that has none, with times that vary, and what the full gain needs."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from cpsched.engine.jit import Array
from cpsched.errors import counted
from cpsched.model.instance import Instance
from cpsched.model.limits import TRUCKS
from cpsched.model.pairing import cell_of
from cpsched.solver.options import ORDINARY_NOISE
from cpsched.studies.history.runs import RUNS, UsualRuns, dispatched, with_fleet

AMPLE = 14  # trucks for each crane, with which a tandem crane hardly waits
FULL = 0.9  # of the full gain, which is that with ample trucks and no queues: its last part is very dear


class Pairing(NamedTuple):
    """How to pair a call's lifts, and to run it."""

    ratio: float  # of a single lift's cycle to a tandem lift's
    share: float | None = None
    alone: Collection[str] = ()
    gangs: Array | None = None  # by container, for the terminal's rule. With none that is the fewest coming.
    spread: float = ORDINARY_NOISE
    error: float | None = None  # of a fitted model, as a share of the cranes' time


class Tandem:
    def __init__(self, tandem: Instance, single: Instance, pairing: Pairing, seed: int) -> None:
        self.tandem, self.single, self.pairing, self.seed = tandem, single, pairing, seed
        self.lifts = [lift for crane in single.cranes for lift in crane.lifts]
        self.fleet, self.yard_cranes = len(single.trucks), sum(zone.yard_cranes for zone in single.zones)

    def _span(self, start: Array) -> float:
        """From the first planned lift to the finish."""
        ends = start + [lift.handling for lift in self.lifts]
        first = min(lift.planned for lift in self.lifts)
        return float(ends.max(axis=1).mean() - first) if (start >= 0).all() else np.inf

    def _dispatched(self, call: Instance, trucks: int) -> float:
        return self._span(dispatched(with_fleet(call, trucks), self.pairing.spread, self.seed))

    def _by_rule(self, call: Instance, trucks: int) -> float:
        gangs = self.pairing.gangs
        gangs = None if gangs is None else gangs * max(trucks / self.fleet, 1)
        runs = UsualRuns(with_fleet(call, trucks), gangs, self.pairing.spread, range(self.seed, self.seed + RUNS))
        return self._span(runs.times().start)

    def gains(self, trucks: int) -> list[float]:
        """Under the rule, and under the dispatcher. Each is against conventional cranes under the same."""
        return [1 - span(self.tandem, trucks) / span(self.single, trucks) for span in (self._by_rule, self._dispatched)]

    def needs(self) -> dict[str, Any]:
        """First the fewest yard cranes, with ample trucks, and then the fewest trucks with those."""
        today, ample = self._dispatched(self.single, self.fleet), self._ample()
        most = 1 - self._dispatched(self.tandem.replace(zones=()), ample) / today

        def gain(added: int, trucks: int) -> float:
            return 1 - self._dispatched(_with_more_yard_cranes(self.tandem, added), trucks) / today

        enough = (1 + FULL) / 2 * most
        added = bisect_left(range(3 * self.yard_cranes), True, key=lambda added: gain(added, ample) >= enough)
        trucks = bisect_left(range(ample), True, 2, key=lambda trucks: gain(added, trucks) >= FULL * most)
        return {"gamma": round(most, 4), "trucks": trucks, "yard_cranes": self.yard_cranes + added}

    def _ample(self) -> int:
        """Where trucks work in shifts, only some of the fleet is on duty at once."""
        middle = np.median([lift.planned for lift in self.lifts])
        on_duty = sum(truck.available <= middle < (truck.until or np.inf) for truck in self.single.trucks)
        return min(max(round(AMPLE * len(self.single.cranes) * self.fleet / max(on_duty, 1)), 2 * self.fleet), TRUCKS)

    def finding(self, trucks: int, by_rule: float, ours: float, full: dict[str, Any]) -> str:
        yard = "the present yard" if self.yard_cranes else "no yard queues"
        way = "the rule of the fewest coming" if self.pairing.gangs is None else "the terminal's gangs"
        claims = self._claim(by_rule), self._claim(ours)
        gains = f"{claims[0]} under {way}, and {claims[1] if claims[0] != claims[1] else 'likewise'}"
        text = f"With {trucks} trucks and {yard}, tandem cranes {gains} under the dispatcher."
        if full["gamma"] <= (self.pairing.error or 0):
            return text
        needs = f"{full['trucks']} trucks"
        if self.yard_cranes:
            needs += f" and {full['yard_cranes']} yard cranes, where there are {self.yard_cranes}"
        return f"{text} The full gain is {full['gamma']:.0%}, and nine tenths of it need the dispatcher with {needs}."

    def _claim(self, gain: float) -> str:
        if (error := self.pairing.error) is not None and abs(gain) <= error:
            return f"make no difference beyond the model's error of {error:.1%}"
        return f"finish {abs(gain):.0%} {'sooner' if gain >= 0 else 'later'}"

    def assumption(self) -> str:
        share, lifts = self.pairing.share, (lift for crane in self.tandem.cranes for lift in crane.lifts)
        pairs = [lift.containers for lift in lifts if len(lift.containers) == 2]
        blind = sum(any(cell_of(box) is None for box in pair) for pair in pairs)
        cells = " in one bay and tier" if blind < len(pairs) else ""
        limit = "" if share is None else f", up to your share of {share:.0%}"
        unplaced = f" {counted(blind, 'pair')} had no bay to go by" + (
            ", so that is the most." if share is None else "."
        )
        return (
            f"{2 * len(pairs) / len(self.lifts):.0%} of the containers are paired: like lifts of one vessel that "
            f"follow each other{cells}, and no lone 20 ft box{limit}.{unplaced if blind else ''} Weights and rows are "
            f"not looked at. A tandem lift takes {1 / self.pairing.ratio:.2f} times as long as a single one."
        )


def _with_more_yard_cranes(call: Instance, added: int) -> Instance:
    """Each goes to the zone whose machines then have the most work."""
    zone_of = {block: zone.id for zone in call.zones for block in zone.blocks}
    work = Counter({zone.id: sum(visit.seconds for visit in zone.visits) for zone in call.zones})
    for stop in (stop for box in call.containers for stop in box.stops if stop.yard in zone_of):
        work[zone_of[stop.yard]] += stop.yard_time
    counts = {zone.id: zone.yard_cranes for zone in call.zones}
    for _ in range(added):
        counts[max(counts, key=lambda name: work[name] / counts[name])] += 1
    return call.replace(zones=[replace(zone, yard_cranes=counts[zone.id]) for zone in call.zones])
