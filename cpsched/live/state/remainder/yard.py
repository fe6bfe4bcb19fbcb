"""The work for the yard cranes that no remaining lift stands for, as visits to their zones.

That is the road trucks, and the discharges that are on their way. A truck that has fetched a load starts in the past,
so the visits that it met then are there too.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from msgspec.structs import replace

from cpsched.engine.breaks import resumed_times
from cpsched.engine.flattening import break_records
from cpsched.live.state.call import CallState, Phase
from cpsched.live.state.remainder.timetable import Timetable, Turn
from cpsched.model.parts import Break, Container, Stop, Truck, Visit, Zone

ROAD_TRUCK = (-1, 0)  # as a rank: first within its second


@dataclass(eq=False)
class Queued:
    """A visit. Within its second it goes by `rank`, and ahead of the instance's containers unless it `yields`."""

    zone: str
    arrival: int
    seconds: int
    rank: tuple[int, ...] = ROAD_TRUCK
    yields: bool = False
    container: str | None = None
    end: int = 0  # in the old plan

    @property
    def at(self) -> int:
        return self.arrival + self.yields


@dataclass
class Stacking:
    """A discharge that is lifted, and has yet to be stacked."""

    truck: str
    arrival: int  # at its next stop
    stops: list[Container | Stop]
    visits: list[Queued | None]  # for each stop that has a queue


def zones_ahead(state: CallState, old: Timetable | None, since: int, until: float = math.inf) -> list[Zone]:
    """The zones with their breaks from a moment on, and with the road trucks that are yet to come, `until` another."""
    zones, before = [], {zone.id: zone.breaks for zone in old.instance.zones} if old else {}
    for zone in state.layout.instance.zones:
        past = [
            Break(pause.since, min(pause.until, state.now))
            for pause in before.get(zone.id, ())
            if pause.since < state.now
        ]
        breaks = tuple(pause for pause in joined([*past, *state.yard_breaks(zone)]) if pause.until > since)
        zones.append(
            replace(zone, breaks=breaks, visits=tuple(state.layout.road_trucks(zone.id, state.now - 1, until)))
        )
    return zones


def joined(breaks: list[Break]) -> list[Break]:
    """In order, and with those that touch made one."""
    if not breaks:
        return []
    records = break_records(sorted(breaks, key=lambda pause: pause.since))
    return [Break(since, until) for since, until in records[["since", "until"]].tolist()]


class YardWork:
    def __init__(self, state: CallState, old: Timetable | None, trucks: Iterable[Truck]) -> None:
        self.state = state
        past = list(self._as_planned(old) if old else self._road_trucks_at_work())
        self.stacking = list(self._stacking())
        for stacking in self.stacking:
            self._take_over(stacking, past)
        since = self._first_arrivals(trucks)
        self.zones = zones_ahead(state, old, min(since.values(), default=state.now))
        self.earlier = [
            visit
            for zone in self.zones
            for visit in _from_then_on(zone, past, since.get(zone.id, state.now), state.now)
        ]

    def _zone(self, stop: Container | Stop) -> str | None:
        zone = self.state.layout.zone.get(stop.yard)
        return zone.id if zone and stop.yard_time else None

    def _road_trucks_at_work(self) -> Iterator[Queued]:
        for zone in self.state.layout.instance.zones:
            visits = (visit for visit in zone.visits if visit.at < self.state.now < visit.at + visit.seconds)
            yield from (Queued(zone.id, visit.at, visit.seconds, end=visit.at + visit.seconds) for visit in visits)

    def _as_planned(self, old: Timetable) -> Iterator[Queued]:
        """The old plan's visits, other than those of the containers that are left."""
        state, left = self.state, defaultdict[tuple[str, int], list[int]](list)
        lifted: list[tuple[str, str, Turn]] = []
        for box in old.instance.containers:
            for stop, turn in zip(box.stops, old.visits[box.id], strict=True):
                if (zone := self._zone(stop)) and box.id in state.work.where:
                    if state.is_ahead(box.id):
                        left[zone, turn.arrival].append(turn.begin)
                    else:
                        lifted.append((box.id, zone, turn))
        for zone, turns in old.other_work.items():
            yield from (Queued(zone, turn.arrival, turn.end - turn.begin, end=turn.end) for turn in turns)
        for name, zone, turn in lifted:
            yields = turn.begin > min(left.get((zone, turn.arrival), [turn.begin]))
            yield Queued(zone, turn.arrival, turn.end - turn.begin, self._rank(name), yields, name, turn.end)

    def _rank(self, container: str) -> tuple[int, ...]:
        return *self.state.work.where[container], self.state.work.halves(container).index(container)

    def _stacking(self) -> Iterator[Stacking]:
        state = self.state
        for name, truck in state.trucks.items():
            if not (truck.job and truck.down is None and state.is_lifted(truck.job)):
                continue
            trip = state.work.trip(truck.job)
            stops = list(trip.stops[truck.visits :])
            if not trip.load and any(map(self._zone, stops)):
                origin = trip.stops[truck.visits - 1].yard if truck.visits else trip.quay
                leg = trip.handling * (truck.visits == 0) + state.layout.drive(origin, stops[0].yard)
                arrival = state.unconfirmed.get(truck.job, truck.since) + leg * (truck.phase is not Phase.AT_BLOCK)
                rank, zones = self._rank(truck.job), map(self._zone, stops)
                visits = [
                    Queued(zone, arrival, stop.yard_time, rank, False, truck.job) if zone else None
                    for zone, stop in zip(zones, stops, strict=True)
                ]
                yield Stacking(name, arrival, stops, visits)

    def _take_over(self, stacking: Stacking, past: list[Queued]) -> None:
        """Take a discharge's own visits out of the old plan's, which knows them by name or else by time."""
        arrival = stacking.arrival
        for number, (stop, visit) in enumerate(zip(stacking.stops, stacking.visits, strict=True)):
            end = arrival + stop.yard_time
            if visit:
                visit.arrival = arrival
                if twin := _twin(visit, past):
                    past.remove(twin)
                    visit.yields = twin.at == arrival + 1
                    end = max(end, twin.end)
            arrival = end + self._onward(stacking, number)

    def _onward(self, stacking: Stacking, number: int) -> int:
        blocks = [stop.yard for stop in stacking.stops[number : number + 2]]
        return self.state.layout.drive(*blocks) if len(blocks) == 2 else 0

    def _first_arrivals(self, trucks: Iterable[Truck]) -> dict[str, int]:
        """By zone, a moment before which no truck that is still on its trip has come there."""
        trips = [(stacking.arrival, stacking.stops) for stacking in self.stacking]
        trips += [
            (truck.available, list(self.state.work.trip(truck.pinned[0]).stops)) for truck in trucks if truck.pinned
        ]
        since: dict[str, int] = {}
        for time, stops in trips:
            for zone in filter(None, map(self._zone, stops)):
                since[zone] = min(since.get(zone, self.state.now), time)
        return since

    def visits(self) -> dict[str, list[Queued]]:
        """By zone, in the order in which they are served."""
        by_zone = {zone.id: [Queued(zone.id, visit.at, visit.seconds) for visit in zone.visits] for zone in self.zones}
        for visit in (*self.earlier, *(visit for own in self.stacking for visit in own.visits if visit)):
            by_zone[visit.zone].append(visit)
        return {
            zone: sorted(own, key=lambda visit: (visit.at, visit.arrival, visit.rank)) for zone, own in by_zone.items()
        }

    def as_zones(self) -> tuple[Zone, ...]:
        visits = self.visits()
        return tuple(
            replace(zone, visits=tuple(Visit(own.at, own.seconds) for own in visits[zone.id])) for zone in self.zones
        )

    def follow(self, times: Timetable) -> dict[str, int]:
        """Take the turns that a plan on these zones gives. Return when each truck that is stacking is free."""
        ends = {
            visit: turn.end
            for zone, own in self.visits().items()
            for visit, turn in zip(own, times.other_work[zone], strict=True)
        }
        free = {}
        for stacking in self.stacking:
            time = stacking.arrival
            for number, (stop, visit) in enumerate(zip(stacking.stops, stacking.visits, strict=True)):
                end = time + stop.yard_time
                if visit and visit.arrival == time:
                    end = ends[visit]
                elif visit:
                    visit.arrival, visit.yields = time, False
                time = end + self._onward(stacking, number)
            free[stacking.truck] = max(time, self.state.now)
        return free


def _twin(visit: Queued, past: list[Queued]) -> Queued | None:
    alike = [other for other in past if (other.zone, other.seconds) == (visit.zone, visit.seconds)]
    named = [other for other in alike if other.container == visit.container]
    if named:
        return min(named, key=lambda other: abs(other.arrival - visit.arrival))
    unnamed = [other for other in alike if other.container is None and other.arrival - visit.arrival in (0, 1)]
    return min(unnamed, key=lambda other: (other.arrival, -other.end), default=None)


def _from_then_on(zone: Zone, past: list[Queued], since: int, now: int) -> list[Queued]:
    """A zone's past visits from a moment on. Those that came sooner become one for each yard crane that they hold."""
    own = [visit for visit in past if visit.zone == zone.id and visit.arrival < now]
    begin = int(resumed_times(break_records(zone.breaks), since))
    ends = sorted(visit.end for visit in own if visit.arrival < since and visit.end > begin)[-zone.yard_cranes :]
    return [Queued(zone.id, since, end - begin, (-2, 0)) for end in ends] + [
        visit for visit in own if visit.arrival >= since
    ]
