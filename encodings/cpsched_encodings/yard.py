"""Queues in the CP-SAT model: an interval for each visit, a cumulative for each zone, and first come, first served."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from cpsched.engine.evaluator import Timing
from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE
from cpsched_encodings.choosing import Choosing
from cpsched_encodings.network import Booking, Network


@dataclass(eq=False)
class Visit:
    """A stop of a container. If that has a choice, the visit is made only with one of its options."""

    stop: int
    option: int
    picked: list[IntVar]  # that option's literal, if any
    zone: int
    yard_cranes: int
    seconds: int
    lead: int | None  # of a load's trip
    unqueued: int  # seconds to the stop from the pickup or the lift's start, if there is no queue
    longest_wait: int = 0

    def add_variables(self, model: CpModel, last: int) -> None:
        name = str(self.stop) + f"_{self.option}" * bool(self.picked)
        self.wait = model.new_int_var(0, self.longest_wait, f"wait_{name}")
        self.arrival = model.new_int_var(0, last + self.longest_wait, f"at_block_{name}")
        self.begin = model.new_int_var(0, last + 2 * self.longest_wait, f"served_{name}")
        model.add(self.begin == self.arrival + self.wait)
        for picked in self.picked:
            model.add(self.begin == 0).only_enforce_if(~picked)

    @property
    def node(self) -> int:
        return self.stop // 2

    @property
    def end(self) -> LinearExpr:
        return self.begin + self.seconds


def _seconds(visits: Iterable[Visit | Booking]) -> int:
    return sum(visit.seconds for visit in visits)


class Yard:
    """The visits of a network's containers. Without queues it adds nothing."""

    def __init__(self, model: CpModel, network: Network, choosing: Choosing) -> None:
        self.model, self.network, self.choosing = model, network, choosing
        self.zones, self.of = defaultdict[int, list[Visit]](list), defaultdict[int, list[Visit]](list)
        self.bookings = defaultdict[int, list[Booking]](list)
        self.firsts: dict[tuple[Visit, Visit], IntVar] = {}  # whether the one comes before the other
        self.holds: dict[Visit, dict[Visit | Booking, IntVar]] = {}  # which others keep it waiting to the last
        self.waits: dict[Visit, IntVar] = {}  # whether it waits at all
        self.visits: list[Visit] = []
        if network.problem.yard_cranes:
            for trip in zip(*network.trips(network.containers), strict=True):
                self._add_trip(*trip)
            self._add_variables()

    def _add_trip(self, node: int, option: int, trip: Array, stops: Array) -> None:
        picked, time = [] if option == NONE else [self.choosing.picks[node, option]], 0
        for number, stop in enumerate(stops, 2 * int(node)):
            time += int(stop["approach"])
            zone, first, end, seconds = stop[["zone", "first", "end", "seconds"]].item()
            if zone != NONE:
                lead = int(trip["lead"]) if stop["load"] else None
                self.visits.append(visit := Visit(number, int(option), picked, zone, end - first, seconds, lead, time))
                self.zones[zone].append(visit)
                self.of[visit.node].append(visit)
            time += seconds

    def _add_variables(self) -> None:
        for booking in self.network.bookings:
            self.bookings[booking.zone].append(booking)
        last = max(self.network.latest) + _seconds(self.visits) + _seconds(self.network.bookings)
        for zone, visits in self.zones.items():
            work = _seconds(visits) + _seconds(self.bookings[zone])
            for visit in visits:
                visit.longest_wait = work - visit.seconds
                if (waited := self.network.waited) is not None:  # in a window, one more turn: longer ones slow it down
                    visit.longest_wait = min(visit.longest_wait, int(waited[visit.stop]) + visit.seconds)
                visit.add_variables(self.model, last + visit.unqueued)

    def waited(self, node: int, load: bool) -> LinearExpr | int:
        """A container's time in queues, if it is of this kind."""
        return sum(visit.wait for visit in self.of.get(node, ()) if (visit.lead is not None) == load)

    def longest_stacking(self, node: int) -> int:
        """The most that queues can add between a container's lift and its truck's being free."""
        return sum(visit.longest_wait for visit in self.of.get(node, ()) if visit.lead is None)

    def add_queues(self, starts: dict[int, IntVar], arrivals: dict[int, IntVar]) -> None:
        for visit in self.visits:
            since: LinearExpr = starts[self.network.lift_of[visit.node]]
            if visit.lead is not None:
                since = arrivals[visit.node] - self.waited(visit.node, load=True) - visit.lead
            earlier = sum(other.wait for other in self.of[visit.node] if other.stop < visit.stop)
            self.model.add(visit.arrival == since + visit.unqueued + earlier).only_enforce_if(visit.picked)
        for zone, visits in self.zones.items():
            self._add_yard_cranes(visits, self.bookings[zone])
            self._add_order(visits)
            for visit in visits:
                self._add_no_idling(visit)

    def _add_yard_cranes(self, visits: list[Visit], bookings: list[Booking]) -> None:
        sure, optional = self.model.new_fixed_size_interval_var, self.model.new_optional_fixed_size_interval_var
        served = [sure(booking.begin, booking.seconds, "booked") for booking in bookings]
        for visit in visits:
            span, name = (visit.begin, visit.seconds), f"visit_{visit.stop}"
            served.append(optional(*span, visit.picked[0], name) if visit.picked else sure(*span, name))
        self.model.add_cumulative(served, [1] * len(served), visits[0].yard_cranes)

    def _add_order(self, visits: list[Visit]) -> None:
        """First come, first served. In a tie, the container that the instance lists first."""
        for one, other in combinations(visits, 2):
            if one.node != other.node or one.option == other.option:
                first = self.firsts[one, other] = self.model.new_bool_var(f"first_{one.stop}_{other.stop}")
                self.model.add(one.arrival <= other.arrival).only_enforce_if(first)
                self.model.add(one.arrival > other.arrival).only_enforce_if(~first)
                self.model.add(one.begin <= other.begin).only_enforce_if([first, *one.picked, *other.picked])
                self.model.add(one.begin >= other.begin).only_enforce_if([~first, *one.picked, *other.picked])

    def _add_no_idling(self, visit: Visit) -> None:
        """A truck waits only while every yard crane serves one that came before it.

        So it cannot come just ahead of a booking, which it would push back unseen.
        """
        self.network.check_time()
        model, holders = self.model, dict[Visit | Booking, IntVar]()
        for other in self.zones[visit.zone]:
            if (other, visit) in self.firsts or (visit, other) in self.firsts:
                holds = holders[other] = model.new_bool_var(f"holds_{other.stop}_{visit.stop}")
                first = self.firsts[other, visit] if (other, visit) in self.firsts else ~self.firsts[visit, other]
                model.add_bool_and([first, *other.picked]).only_enforce_if(holds)
                model.add(other.end >= visit.begin).only_enforce_if(holds)
        for booking in self.bookings[visit.zone]:
            holds = holders[booking] = model.new_bool_var(f"booked_before_{visit.stop}")
            end = booking.begin + booking.seconds
            model.add_linear_constraint(visit.begin, booking.begin, end).only_enforce_if(holds)
            model.add(visit.arrival >= booking.arrival).only_enforce_if(holds)
        self.holds[visit], self.waits[visit] = holders, model.new_bool_var(f"waits_{visit.stop}")
        model.add(visit.wait == 0).only_enforce_if(~self.waits[visit])
        model.add(LinearExpr.sum(list(holders.values())) == visit.yard_cranes * self.waits[visit])

    def hint(self, timing: Timing) -> None:
        give, times = self.model.add_hint, dict[Visit | Booking, tuple[int, int]]()  # arrival and begin
        for visit in self.visits:
            present, waited = self.choosing.is_present(visit.node, visit.option), timing.waited[2 * visit.node :][:2]
            since = timing.start[self.network.lift_of[visit.node]]
            if visit.lead is not None:
                since = timing.arrival[visit.node] - waited.sum() - visit.lead
            came = int(since + visit.unqueued + waited[: visit.stop % 2].sum()) * present
            times[visit] = came, came + int(waited[visit.stop % 2]) * present
            for variable, value in zip((visit.arrival, visit.begin), times[visit], strict=True):
                give(variable, value)
            give(visit.wait, times[visit][1] - came)
        for (one, other), first in self.firsts.items():
            give(first, times[one][0] <= times[other][0])
        times |= {booking: (booking.arrival, booking.begin) for booking in self.network.bookings}
        for visit, holders in self.holds.items():
            came, begin = times[visit]
            ahead = [other for other in holders if begin > came and self._is_ahead(other, visit, times)]
            last_to_end = sorted(ahead, key=lambda other: times[other][1] + other.seconds)[-visit.yard_cranes :]
            give(self.waits[visit], begin > came)
            for holder, holds in holders.items():
                give(holds, holder in last_to_end)

    def _is_ahead(self, other: Visit | Booking, visit: Visit, times: dict[Visit | Booking, tuple[int, int]]) -> bool:
        if isinstance(other, Booking):
            return other.arrival <= times[visit][0] and other.begin <= times[visit][1]
        present = self.choosing.is_present(other.node, other.option)
        return present and (times[other][0], other.stop) < (times[visit][0], visit.stop)
