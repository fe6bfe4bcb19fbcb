"""The zones of a travel table, which gives them block by block."""

from cpsched.errors import InputError, quote, require
from cpsched.files.sheets.cells import label
from cpsched.model import limits
from cpsched.model.parts import Zone


class Zoning:
    """A block with yard cranes and no zone is a zone of its own. A zone needs its number on one of its rows."""

    def __init__(self) -> None:
        self.zone_of, self.counts = dict[str, str](), dict[str, int]()

    def add(self, block: str, zone: str, yard_cranes: str) -> None:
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

    def zones(self) -> list[Zone]:
        blocks: dict[str, list[str]] = {}
        for block, zone in self.zone_of.items():
            blocks.setdefault(zone, []).append(block)
            if zone not in self.counts:
                raise InputError(f"zone {quote(zone)} has no yard crane; give yard_cranes in the row of {quote(block)}")
        return [Zone(zone, tuple(own), self.counts[zone]) for zone, own in blocks.items()]
