"""What a travel table says of each place beside its drives: its zone, yard cranes, yard time, cycle and room."""

from dataclasses import replace

from cpsched.errors import InputError, listed, quote, require
from cpsched.files.notes import Notes
from cpsched.files.sheets.cells import label
from cpsched.files.sheets.headers import Header
from cpsched.files.sheets.times import seconds_in
from cpsched.files.travel.table import Travel
from cpsched.files.travel.units import drive_seconds
from cpsched.model import limits
from cpsched.model.parts import Zone


class Details:
    FIELDS = "zone", "yard_cranes", "yard_time", "cycle", "room"

    def __init__(self, header: Header, decimal: str | None) -> None:
        self.header, self.decimal = header, decimal
        self.zone_of, self.counts, self.room = dict[str, str](), dict[str, int](), dict[str, int]()
        self.times: dict[str, dict[str, int]] = {"yard_time": {}, "cycle": {}}

    def add(self, place: str, zone: str, yard_cranes: str, yard_time: str, cycle: str, room: str) -> None:
        if "yard_cranes" in self.header.columns:
            self._add_to_zone(place, zone, "" if label(yard_cranes) == "0" and not zone else yard_cranes)
        for field, text in ("yard_time", yard_time), ("cycle", cycle):
            if text:
                unit = seconds_in(field, self.header.units.get(field))
                self.times[field][place] = drive_seconds(field, text, self.decimal, unit)
        if room:
            require(label(room).isdecimal() and len(room) < 10, "room", room, "a whole number of discharges")
            self.room[place] = int(label(room))

    def with_them(self, travel: Travel, notes: Notes) -> Travel:
        if unused := [self.header.cells[k] for k in self.header.unused()]:
            notes.add("travel", f"ignoring {listed(unused)} (see `travel_columns`)")
        if "zone" in self.header.columns and "yard_cranes" not in self.header.columns:
            notes.warn("the layout's zones are not used, since it has no column yard_cranes")
        yard_times, cycles = self.times.values()
        return replace(travel, zones=self._zones(), yard_times=yard_times, cycles=cycles, room=self.room)

    def _add_to_zone(self, block: str, zone: str, yard_cranes: str) -> None:
        """A block with yard cranes and no zone is a zone of its own. A zone needs its number on one of its rows."""
        if not (zone or yard_cranes):
            return
        zone, count = label(zone) or block, label(yard_cranes)
        if self.zone_of.setdefault(block, zone) != zone:
            raise InputError(
                f"block {quote(block)} is in the zones {quote(self.zone_of[block])} and {quote(zone)}; choose one"
            )
        if count:
            sound = count.isdecimal() and len(count) < 10 and 1 <= int(count) <= limits.YARD_CRANES
            require(sound, f"yard_cranes of zone {quote(zone)}", yard_cranes, "a whole number, 1 or more")
            if self.counts.setdefault(zone, int(count)) != int(count):
                raise InputError(
                    f"zone {quote(zone)} has {self.counts[zone]} yard cranes above, and {count} here; make them agree"
                )

    def _zones(self) -> list[Zone]:
        blocks: dict[str, list[str]] = {}
        for block, zone in self.zone_of.items():
            blocks.setdefault(zone, []).append(block)
            if zone not in self.counts:
                raise InputError(f"zone {quote(zone)} has no yard crane; give yard_cranes in the row of {quote(block)}")
        return [Zone(zone, tuple(own), self.counts[zone]) for zone, own in blocks.items()]
