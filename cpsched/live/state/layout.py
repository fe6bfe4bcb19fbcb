"""The terminal's places, zones and drive times, and the roster that the call began with."""

from bisect import bisect_right
from functools import cached_property
from string import digits

from cpsched.live.state.events import known
from cpsched.model.instance import Instance
from cpsched.model.parts import Break, Visit, Zone


class Layout:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.place = {name: k for k, name in enumerate(instance.locations)}
        self.pinned = instance.pinned
        self.zone = {block: zone for zone in instance.zones for block in zone.blocks}
        self._breaks = {(truck.id, pause.until): pause for truck in instance.trucks for pause in truck.breaks}
        self._visits = {zone.id: sorted(zone.visits, key=lambda visit: visit.at) for zone in instance.zones}
        self._shift_ends = {truck.id: truck.until for truck in instance.trucks}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layout) and self.instance == other.instance

    @cached_property
    def blocks(self) -> list[str]:
        """The places where a box can be stacked. One that no work names counts, unless it is named like a crane."""
        day = self.instance
        known = {*self.zone, *day.room, *(block for box in day.containers for block in box.blocks)}
        known |= {stop.yard for box in day.containers for stop in box.stops}
        quay = {place for crane in day.cranes for place in (crane.location, *(own.location for own in crane.lifts))}
        stands = {place for truck in day.trucks for place in (truck.location, *(own.location for own in truck.breaks))}
        others, like_cranes = {day.pool, *quay, *stands}, {crane.location.rstrip(digits) for crane in day.cranes} - {""}
        return [
            place
            for place in day.locations
            if place in known or not (place in others or place.rstrip(digits) in like_cranes)
        ]

    def drive(self, origin: str, goal: str) -> int:
        return int(self.instance.travel.item(self.place[origin], self.place[goal]))

    def road_trucks(self, zone: str, after: float, until: float) -> list[Visit]:
        """Those that come to a zone after one moment and by another, in order."""
        visits = self._visits[zone]
        first, end = (bisect_right(visits, time, key=lambda visit: visit.at) for time in (after, until))
        return visits[first:end]

    def rostered(self, truck: str, until: int) -> Break | None:
        """The instance's break of a truck that ends then. Any other was announced by an event."""
        return self._breaks.get((truck, until))

    def has_shift_end(self, truck: str, until: int) -> bool:
        """Whether the instance has a truck's shift end by then."""
        rostered = self._shift_ends.get(truck)
        return rostered is not None and rostered <= until

    def known_zone(self, name: str) -> Zone:
        zones = {zone.id: zone for zone in self.instance.zones}
        return zones[known("zone", name, zones)]

    def zone_name(self, block: str) -> str:
        return self.zone[block].id if block in self.zone else block
