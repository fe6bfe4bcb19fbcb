"""Queues in the CP-SAT model: an interval for each visit, a cumulative for each zone, and first come, first served."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE
from cpsched_encodings.network import Network


@dataclass
class Visit:
    stop: int
    seconds: int
    wait: IntVar
    waits: IntVar  # whether that is above 0
    arrival: IntVar
    begin: IntVar

    @property
    def end(self) -> LinearExpr:
        return self.begin + self.seconds


class Yard:
    """The visits of a network's containers. Without queues it adds nothing."""

    def __init__(self, model: CpModel, network: Network) -> None:
        self.model, self.network, self.stops = model, network, network.problem.stops
        own = [stop for node in network.containers for stop in (2 * node, 2 * node + 1)]
        queueing = [stop for stop in own if self.stops["zone"][stop] != NONE]
        self.visits = {stop: self._new_visit(stop, queueing) for stop in queueing}
        self.firsts: dict[tuple[int, int], IntVar] = {}  # whether the one comes before the other
        self.holds: dict[tuple[int, int], IntVar] = {}  # whether the one keeps the other waiting to the last

    def _new_visit(self, stop: int, queueing: list[int]) -> Visit:
        new, seconds = self.model.new_int_var, int(self.stops["seconds"][stop])
        rivals = self.stops[queueing]
        longest = int(rivals["seconds"][rivals["zone"] == self.stops["zone"][stop]].sum()) - seconds
        last = max(self.network.latest) + int((rivals["seconds"] + rivals["approach"]).sum()) + self._unqueued(stop)
        visit = Visit(
            stop=stop,
            seconds=seconds,
            wait=new(0, longest, f"wait_{stop}"),
            waits=self.model.new_bool_var(f"waits_{stop}"),
            arrival=new(0, last, f"at_block_{stop}"),
            begin=new(0, last, f"served_{stop}"),
        )
        self.model.add(visit.begin == visit.arrival + visit.wait)
        self.model.add(visit.wait == 0).only_enforce_if(~visit.waits)
        return visit

    def _unqueued(self, stop: int) -> int:
        """Seconds to a stop from the pickup or the lift's start, if there is no queue."""
        earlier = self.stops[stop - 1]["approach"] + self.stops[stop - 1]["seconds"] if stop % 2 else 0
        return int(earlier + self.stops["approach"][stop])

    def waited(self, node: int, load: bool) -> LinearExpr | int:
        """A container's time in queues, if it is of this kind."""
        own = [self.visits[stop].wait for stop in (2 * node, 2 * node + 1) if stop in self.visits]
        return sum(own) if own and bool(self.stops["load"][2 * node]) == load else 0

    def add_queues(self, starts: dict[int, IntVar], arrivals: dict[int, IntVar]) -> None:
        zones = defaultdict(list)
        for stop, visit in self.visits.items():
            node = stop // 2
            since: LinearExpr = starts[self.network.lift_of[node]]
            if self.stops["load"][stop]:
                since = arrivals[node] - self.waited(node, load=True) - int(self.network.problem.nodes["lead"][node])
            earlier = self.visits[stop - 1].wait if stop % 2 and stop - 1 in self.visits else 0
            self.model.add(visit.arrival == since + self._unqueued(stop) + earlier)
            zones[int(self.stops["zone"][stop])].append(visit)
        for visits in zones.values():
            yard_cranes = int(self.stops["end"][visits[0].stop] - self.stops["first"][visits[0].stop])
            served = [self.model.new_fixed_size_interval_var(v.begin, v.seconds, f"visit_{v.stop}") for v in visits]
            self.model.add_cumulative(served, [1] * len(served), yard_cranes)
            self._add_order(visits)
            self._add_no_idling(visits, yard_cranes)

    def _add_order(self, visits: list[Visit]) -> None:
        """First come, first served. In a tie, the container that the instance lists first."""
        for one, other in combinations(visits, 2):
            first = self.firsts[one.stop, other.stop] = self.model.new_bool_var(f"first_{one.stop}_{other.stop}")
            self.model.add(one.arrival <= other.arrival).only_enforce_if(first)
            self.model.add(one.arrival > other.arrival).only_enforce_if(~first)
            self.model.add(one.begin <= other.begin).only_enforce_if(first)
            self.model.add(one.begin >= other.begin).only_enforce_if(~first)

    def _add_no_idling(self, visits: list[Visit], yard_cranes: int) -> None:
        """A truck waits only while every yard crane serves one that came before it."""
        for visit in visits:
            self.network.check_time()
            holders = []
            for other in visits:
                if other is not visit:
                    pair = other.stop, visit.stop
                    holds = self.holds[pair] = self.model.new_bool_var(f"holds_{other.stop}_{visit.stop}")
                    self.model.add_implication(
                        holds, self.firsts[pair] if pair in self.firsts else ~self.firsts[pair[::-1]]
                    )
                    self.model.add(other.end >= visit.begin).only_enforce_if(holds)
                    holders.append(holds)
            self.model.add(LinearExpr.sum(holders) == yard_cranes * visit.waits)

    def hint(self, start: Array, arrival: Array, waited: Array) -> None:
        give, came, lead = self.model.add_hint, {}, self.network.problem.nodes["lead"]
        for stop, visit in self.visits.items():
            node = stop // 2
            since = start[self.network.lift_of[node]]
            if self.stops["load"][stop]:
                since = arrival[node] - waited[2 * node] - waited[2 * node + 1] - lead[node]
            came[stop] = int(since + self._unqueued(stop) + (waited[stop - 1] if stop % 2 else 0))
            give(visit.arrival, came[stop])
            give(visit.begin, came[stop] + int(waited[stop]))
            give(visit.wait, int(waited[stop]))
            give(visit.waits, bool(waited[stop]))
        for (one, other), first in self.firsts.items():
            give(first, came[one] <= came[other])
        ahead = defaultdict(list)
        for other, stop in self.holds:
            if waited[stop] and (came[other], other) < (came[stop], stop):
                ahead[stop].append((came[other] + waited[other] + self.visits[other].seconds, other))
        for (other, stop), holds in self.holds.items():
            last_to_end = sorted(ahead[stop])[self.stops["first"][stop] - self.stops["end"][stop] :]
            give(holds, any(holder == other for _, holder in last_to_end))
