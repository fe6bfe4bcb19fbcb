"""The terminal's places, zones and drive times, and the roster that the call began with."""

from bisect import bisect_right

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
