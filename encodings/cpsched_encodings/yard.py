"""Queues in the CP-SAT model: an interval for each visit, a cumulative for each zone, and first come, first served."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from cpsched.engine.breaks import breaks_of
from cpsched.engine.evaluator import Timing
from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE, visit_zones
from cpsched_encodings.choosing import Choosing
from cpsched_encodings.day.stoppages import Stoppage, breaks_between
from cpsched_encodings.network import Booking, Network


@dataclass(eq=False)
class Visit:
    """A stop of a container. If that has a choice, the visit is made only with one of its options.

    A road truck's visit has a negative `stop`, which puts it first within its second, and its time as `unqueued`.
    """

    stop: int
    option: int
    picked: list[IntVar]  # that option's literal, if any
    zone: int
    yard_cranes: int
    seconds: int
    lead: int | None  # of a load's trip
    unqueued: int  # seconds to the stop from the pickup or the lift's start, if there is no queue
    waited: int | None  # in the plan around a window
    longest_wait: int = 0
    stoppage: Stoppage | None = None

    def add_variables(self, model: CpModel, last: int, breaks: list[tuple[int, int]]) -> None:
        name = str(self.stop) + f"_{self.option}" * bool(self.picked)
        self.wait = model.new_int_var(0, self.longest_wait, f"wait_{name}")
        self.arrival = model.new_int_var(0, last + self.longest_wait, f"at_block_{name}")
        self.begin = model.new_int_var(0, last + 2 * self.longest_wait, f"served_{name}")
        model.add(self.begin == self.arrival + self.wait)
        for picked in self.picked:
            model.add(self.begin == 0).only_enforce_if(~picked)
        self.turn = self.begin  # when a yard crane is free for it
        if breaks:
            self.turn = model.new_int_var(0, last + 2 * self.longest_wait, f"turn_{name}")
            model.add(self.turn >= self.arrival)
            self.stoppage = Stoppage(model, self.turn, self.begin, breaks, self.picked)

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
        self.visits: list[Visit] = []  # of the containers
        self.road_trucks: dict[int, Visit] = {}  # by their number in the problem
        if network.problem.yard_cranes:
            for trip in zip(*network.trips(network.containers), strict=True):
                self._add_trip(*trip)
            self._add_road_trucks()
            self._add_variables()

    def _add_trip(self, node: int, option: int, trip: Array, stops: Array) -> None:
        picked, time = [] if option == NONE else [self.choosing.picks[node, option]], 0
        for number, stop in enumerate(stops, 2 * int(node)):
            time += int(stop["approach"])
            zone, first, end, seconds = stop[["zone", "first", "end", "seconds"]].item()
            if zone != NONE:
                lead = int(trip["lead"]) if stop["load"] else None
                waited = None if self.network.waited is None else int(self.network.waited[number])
                visit = Visit(number, int(option), picked, zone, end - first, seconds, lead, time, waited)
                self.visits.append(visit)
                self.zones[zone].append(visit)
                self.of[visit.node].append(visit)
            time += seconds

    def _add_road_trucks(self) -> None:
        """Those in the zones that the containers visit, ahead of them in each zone's list."""
        problem, waits = self.network.problem, self.network.road_trucks
        zones = visit_zones(problem).tolist()
        for number in reversed(range(len(zones)) if waits is None else waits):
            zone, (at, seconds) = zones[number], problem.visits[number].item()
            if seconds and zone in self.zones:
                yard_cranes, waited = self.zones[zone][0].yard_cranes, None if waits is None else waits[number]
                visit = Visit(2 * (number - len(zones)), NONE, [], zone, yard_cranes, seconds, None, at, waited)
                self.road_trucks[number] = visit
                self.zones[zone].insert(0, visit)

    def _add_variables(self) -> None:
        network, problem = self.network, self.network.problem
        for booking in network.bookings:
            self.bookings[booking.zone].append(booking)
        breaks = {zone: breaks_of(problem, len(problem.cranes) + zone) for zone in self.zones}
        paused = {zone: int((own["until"] - own["since"]).sum()) for zone, own in breaks.items()}
        last = max(network.latest) + _seconds([*self.visits, *self.road_trucks.values(), *network.bookings])
        last += sum(paused.values())
        for zone, visits in self.zones.items():
            work = _seconds(visits) + _seconds(self.bookings[zone]) + paused[zone]
            for visit in visits:
                visit.longest_wait = work - visit.seconds
                if visit.waited is not None:  # in a window, one more turn: longer ones slow it down
                    visit.longest_wait = min(visit.longest_wait, visit.waited + visit.seconds)
        for zone, visits in self.zones.items():
            for visit in visits:
                visit.add_variables(self.model, last + visit.unqueued, self._breaks_near(visit, breaks[zone]))

    def _breaks_near(self, visit: Visit, breaks: Array) -> list[tuple[int, int]]:
        """Those that a visit can run into."""
        network = self.network
        if not len(breaks):
            return []
        if visit.stop < 0:
            return breaks_between(breaks, visit.unqueued, visit.unqueued + visit.longest_wait)
        lift = network.lift_of[visit.node]
        if visit.lead is not None:
            return breaks_between(breaks, network.first_set_off, network.latest[lift])
        waits = (
            sum(own.longest_wait for own in self.of[visit.node]) if visit.waited is not None else network.end_of_time
        )
        return breaks_between(breaks, network.earliest[lift], network.latest[lift] + visit.unqueued + waits)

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
        for visit in self.road_trucks.values():
            self.model.add(visit.arrival == visit.unqueued)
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
            if other is visits[-1]:
                self.network.check_time()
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
                model.add(other.end >= visit.turn).only_enforce_if(holds)
        for booking in self.bookings[visit.zone]:
            holds = holders[booking] = model.new_bool_var(f"booked_before_{visit.stop}")
            end = booking.begin + booking.seconds
            if visit.stoppage:
                model.add(visit.begin >= booking.begin).only_enforce_if(holds)
                model.add(visit.turn <= end).only_enforce_if(holds)
            else:
                model.add_linear_constraint(visit.begin, booking.begin, end).only_enforce_if(holds)
            model.add(visit.arrival >= booking.arrival).only_enforce_if(holds)
        self.holds[visit], self.waits[visit] = holders, model.new_bool_var(f"waits_{visit.stop}")
        model.add(visit.turn == visit.arrival if visit.stoppage else visit.wait == 0).only_enforce_if(
            ~self.waits[visit]
        )
        model.add(LinearExpr.sum(list(holders.values())) == visit.yard_cranes * self.waits[visit])

    def hint(self, timing: Timing) -> None:
        give, times = self.model.add_hint, dict[Visit | Booking, tuple[int, int]]()  # arrival and begin
        times |= {visit: self._times(visit, timing) for visit in self.visits}
        times |= {visit: (visit.unqueued, int(timing.served[number])) for number, visit in self.road_trucks.items()}
        for visit in (*self.visits, *self.road_trucks.values()):
            came, begin = times[visit]
            give(visit.arrival, came)
            give(visit.begin, begin)
            give(visit.wait, begin - came)
        for (one, other), first in self.firsts.items():
            give(first, times[one][0] <= times[other][0])
        times |= {booking: (booking.arrival, booking.begin) for booking in self.network.bookings}
        for visit in self.holds:
            self._hint_turn(visit, times)

    def _times(self, visit: Visit, timing: Timing) -> tuple[int, int]:
        if not self.choosing.is_present(visit.node, visit.option):
            return 0, 0
        waited, since = timing.waited[2 * visit.node :][:2], timing.start[self.network.lift_of[visit.node]]
        if visit.lead is not None:
            since = timing.arrival[visit.node] - waited.sum() - visit.lead
        came = int(since + visit.unqueued + waited[: visit.stop % 2].sum())
        return came, came + int(waited[visit.stop % 2])

    def _hint_turn(self, visit: Visit, times: dict[Visit | Booking, tuple[int, int]]) -> None:
        (came, turn), holders = times[visit], self.holds[visit]
        ends = {
            other: times[other][1] + other.seconds
            for other in holders
            if turn > came and self._is_ahead(other, visit, times)
        }
        last_to_end = sorted(ends, key=ends.__getitem__)[-visit.yard_cranes :]
        if visit.stoppage:
            turn = max(came, ends[last_to_end[0]]) if len(last_to_end) == visit.yard_cranes else came
            visit.stoppage.hint(turn)
        self.model.add_hint(self.waits[visit], turn > came)
        for holder, holds in holders.items():
            self.model.add_hint(holds, turn > came and holder in last_to_end)

    def _is_ahead(self, other: Visit | Booking, visit: Visit, times: dict[Visit | Booking, tuple[int, int]]) -> bool:
        if isinstance(other, Booking):
            return other.arrival <= times[visit][0] and other.begin <= times[visit][1]
        present = self.choosing.is_present(other.node, other.option)
        return present and (times[other][0], other.stop) < (times[visit][0], visit.stop)
