"""Where each truck probably is, and when its next report is due.

Each truck is followed from its last report, through the yard's queues, until it has passed the present.
"""

import math
from heapq import heappop, heappush
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cpsched.engine.jit import Array
from cpsched.engine.playback.terminal import FREE, UNDER_CRANE
from cpsched.engine.queues import turns
from cpsched.live.state.call import CallState, Phase, Source, TruckState
from cpsched.live.state.orders import drive_ends
from cpsched.live.state.work import Trip
from cpsched.model.day import after_breaks
from cpsched.model.parts import Zone

SOON = 15  # seconds in which something that is a little late is expected
UNHEARD = 60  # likewise for a truck with no job that has yet to report
UNSEEN = 100, 600  # seconds before a zone's last departure, and before now, from which road trucks may still be there
RESCUE = 900  # likewise for a load on a truck that has broken down


class Position(NamedTuple):
    step: int  # what the truck does next: FREE, UNDER_CRANE, or the number of a stop on its trip
    time: float  # when
    due: float = math.inf  # when it should report next
    leg: float = 0.0  # the seconds that it needs for that: the longer, the less sure

    @property
    def doubted_at(self) -> float:
        return self.due + 30 + self.leg / 2

    @property
    def overdue_at(self) -> float:
        return self.due + 90 + self.leg


class Positions:
    def __init__(self, state: CallState) -> None:
        self.state, self.now, self.detailed = state, state.now, state.detailed
        self.trucks: dict[str, Position] = {}
        self._yard: dict[str, Array] = {}
        self._road_until: dict[str, float] = {}  # by zone, up to when its road trucks have been served
        self._visits: list[tuple[float, str, int, bool]] = []  # arrival, truck, stop, and whether it is still there
        self._reports: dict[str, tuple[float, float]] = {}  # by truck: the `due` and `leg` of its next
        self._unheard: dict[str, tuple[str, float]] = {}  # by truck whose lift is next: its box, and its `leg`
        self._trips = {name: state.work.trip(truck.job) for name, truck in state.trucks.items() if truck.job}
        for name, truck in state.trucks.items():
            self._follow(name, truck)
        while self._visits:
            self._serve(*heappop(self._visits))
        if self._unheard:
            self._await_lifts()

    def overdue(self) -> list[str]:
        return [name for name, position in self.trucks.items() if position.overdue_at <= self.now]

    def yard_cranes(self, block: str, until: float | None = None) -> Array:
        """When each yard crane of a block's zone is through with the trucks that have come, by default by now."""
        state, zone = self.state, self.state.layout.zone[block]
        if zone.id not in self._yard:
            free = np.zeros(min(zone.yard_cranes, len(state.trucks)))
            left = (
                state.departures.get(zone.id, ()) if self.detailed else ()
            )  # else earlier visits are yet to be served
            free[: len(left)] = left
            stop = state.yard_stops.get(zone.id, 0)
            self._yard[zone.id] = np.maximum(free, stop) if self.detailed or stop > self.now else free
            self._road_until[zone.id] = max(max(left, default=0) - UNSEEN[0], self.now - UNSEEN[1])
        if zone.visits:
            self._serve_road_trucks(zone, self.now if until is None else until)
        return self._yard[zone.id]

    def _serve_road_trucks(self, zone: Zone, until: float) -> None:
        for visit in self.state.layout.road_trucks(zone.id, self._road_until[zone.id], until):
            self._take_turn(zone, self._yard[zone.id], visit.at, visit.seconds)
        self._road_until[zone.id] = max(self._road_until[zone.id], until)

    def _take_turn(self, zone: Zone | None, yard_cranes: Array, arrival: float, seconds: float) -> float:
        """Return when a visit begins."""
        if zone and (breaks := self.state.zone_breaks(zone)):
            arrival = after_breaks(breaks, max(arrival, yard_cranes.min()))
        return float(turns(yard_cranes, [arrival], [seconds]).item())

    def _drive(self, origin: str, goal: str) -> float:
        return self.state.layout.drive(origin, goal) * self.state.measured.drives.factor

    def _without_job(self, truck: TruckState) -> Position:
        now = self.now
        due = truck.back_at(truck.since) if truck.phase is Phase.AWAY and not truck.retiring else math.inf
        # The longer that a truck has failed to report, the less a plan should count on it.
        time = max(truck.since, now) if truck.phase is Phase.IDLE else max(truck.since, 2 * now - due) + UNHEARD
        return Position(FREE, time, due if truck.back_at(now) == now else math.inf)

    def _follow(self, name: str, truck: TruckState) -> None:
        state, now = self.state, self.now
        if truck.job is None:
            self.trucks[name] = self._without_job(truck)
            return
        trip = self._trips[name]
        started = state.unconfirmed.get(truck.job, truck.since if truck.phase is Phase.LIFTED else None)
        if truck.down is not None or truck.job in state.passed:
            self.trucks[name] = Position(UNDER_CRANE if state.is_ahead(truck.job) else FREE, now + RESCUE)
        elif started is not None and trip.load:
            self._end(name, FREE, started + trip.handling, trip.handling)
        elif started is not None:
            self._go_on(name, 0, trip.quay, started + trip.handling)
        elif truck.phase is Phase.UNDER_CRANE:
            self.trucks[name] = Position(UNDER_CRANE, truck.since)
        elif truck.phase is Phase.AT_BLOCK:
            heappush(self._visits, (truck.since, name, min(truck.visits, len(trip.stops) - 1), self.detailed))
        elif truck.phase is Phase.FETCHING:
            self._fetch(name, truck, trip)
        else:
            self._go_on(name, truck.visits, trip.stops[truck.visits - 1].yard, truck.since)

    def _fetch(self, name: str, truck: TruckState, trip: Trip) -> None:
        set_off = max(truck.since, truck.reminded or 0)
        if trip.load:
            self._go_on(name, 0, truck.place, set_off)
        else:
            leg = self._drive(truck.place, trip.quay)
            self._end(name, UNDER_CRANE, set_off + leg, leg)

    def _go_on(self, name: str, stop: int, place: str, time: float) -> None:
        """From `place` at `time`, drive to a stop, or past the last to the end of the trip."""
        trip = self._trips[name]
        if stop >= len(trip.stops):
            leg = self._drive(place, trip.quay) * trip.load
            self._end(name, UNDER_CRANE if trip.load else FREE, time + leg, leg)
            return
        block, leg = trip.stops[stop].yard, self._drive(place, trip.stops[stop].yard)
        arrival = self._expect(name, time + leg, leg) if self.detailed else time + leg
        if arrival > self.now and block in self.state.layout.zone and trip.stops[stop].yard_time:
            self.trucks[name] = Position(stop, arrival, *self._reports.get(name, ()))
        else:
            heappush(self._visits, (arrival, name, stop, False))

    def _serve(self, arrival: float, name: str, number: int, still_there: bool) -> None:
        stop, layout = self._trips[name].stops[number], self.state.layout
        seconds = stop.yard_time * self.state.measured.zone_factor(layout.zone_name(stop.yard))
        if (job := self.state.trucks[name].job) and arrival < self.now and self._lacks_its_box(job):
            arrival = self.now
        zone = layout.zone.get(stop.yard) if seconds else None
        cranes = self.yard_cranes(stop.yard, arrival) if zone else np.zeros(1)
        due = leaves = self._take_turn(zone, cranes, arrival, seconds) + seconds
        if still_there and (leaves := self._expect(name, due, due - arrival)) > due:
            cranes[cranes == due] = min(leaves, self.now + SOON)
        self._go_on(name, number + 1, stop.yard, leaves)

    def _lacks_its_box(self, load: str) -> bool:
        """Whether a discharge that a load waits for is not yet stacked."""
        after, state = self.state.work.container(load).after, self.state
        carried = (truck for truck in state.trucks.values() if truck.job in after)
        return bool(after and (state.awaited(load) or not all(map(state.is_through, carried))))

    def _end(self, name: str, step: int, time: float, leg: float) -> None:
        state, truck = self.state, self.state.trucks[name]
        assert truck.job
        if not self.detailed:
            leg = time - (truck.since if step == FREE else truck.ordered)
        if step == FREE or (self.detailed and not state.measured.has_buffers):
            time = self._expect(name, time, leg)
        elif state.is_next(truck.job):
            self._unheard[name] = truck.job, leg
        self.trucks[name] = Position(step, time, *self._reports.get(name, ()))

    def _await_lifts(self) -> None:
        """Nothing need be heard of a truck before its lift, which cannot start without the other half."""
        state, carriers, times = self.state, self.state.carriers(), {k: own.time for k, own in self.trucks.items()}
        for name, (box, leg) in self._unheard.items():
            arrivals = [times[carriers[half]] if half in carriers else math.inf for half in state.work.halves(box)]
            due = max(state.ready(state.work.where[box][0]), *arrivals)
            position = Position(UNDER_CRANE, times[name], *self._reports.setdefault(name, (due, leg)))
            if Position(UNDER_CRANE, times[name], due, leg).doubted_at < self.now:
                position = position._replace(time=self._expect(name, due, leg))
            self.trucks[name] = position

    def _expect(self, name: str, due: float, leg: float) -> float:
        """When to expect what was due at a time. Only a truck's next report can be overdue."""
        if self._reports.setdefault(name, (due, leg)) != (due, leg):
            return max(due, self.now)
        return max(due, self.now + SOON + max(self.now - Position(FREE, due, due, leg).doubted_at, 0))

    def can_be_diverted(self, name: str) -> bool:
        """Whether the truck is known to be still on its way to its pickup."""
        truck = self.state.trucks[name]
        on_its_way = self.detailed and truck.phase is Phase.FETCHING and truck.source is not Source.ASSUMED
        if not (on_its_way and truck.job and self.state.is_ahead(truck.job)) or truck.insists or truck.pinned:
            return False
        stays = not truck.retiring and truck.back_at(self.now) == self.now
        return stays and truck.reminded is None and drive_ends(self.state, truck)[1] > self.now


def time_through(state: CallState, position: Position, box: str) -> float:
    """About when a truck is under its crane or free, if it meets no queue on the rest of its way."""
    if position.step in (UNDER_CRANE, FREE):
        return position.time
    trip = state.work.trip(box)
    rest = trip.stops[position.step :]
    driving = sum(state.layout.drive(*leg) for leg in pairwise([stop.yard for stop in rest] + [trip.quay] * trip.load))
    return position.time + sum(stop.yard_time for stop in rest) + driving
