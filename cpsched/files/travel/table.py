"""The drives between locations, and what else a travel table says of them."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from cpsched.errors import InputError, listed, quote, several
from cpsched.files.settings import Notes
from cpsched.files.sheets.cells import natural
from cpsched.model import limits
from cpsched.model.parts import Zone

MISSING = -1


@dataclass
class Travel:
    locations: list[str]
    seconds: NDArray[np.int32]
    zones: list[Zone] = field(default_factory=list)
    yard_times: dict[str, int] = field(default_factory=dict)  # by block
    cycles: dict[str, int] = field(default_factory=dict)  # by crane
    unit: str | None = None  # if the file or the user has said
    room: dict[str, int] = field(default_factory=dict)  # by block
    is_layout: bool = False

    def among(self, needed: Collection[str], drive: int | None, notes: Notes) -> "Travel":
        """The table with no holes. A drive given one way takes as long back, and any other takes `drive`."""
        names = [*self.locations, *sorted(set(needed) - set(self.locations), key=natural)]
        limits.at_most(limits.LOCATIONS, len(names), "locations")
        seconds = np.pad(self.seconds, (0, len(names) - len(self.locations)), constant_values=MISSING)
        np.fill_diagonal(seconds, seconds.diagonal().clip(0))
        if one_way := np.count_nonzero((seconds == MISSING) & (seconds.T != MISSING)):
            seconds = np.where(seconds == MISSING, seconds.T, seconds)
            notes.add("travel", f"{one_way:,} missing drives taken from the opposite direction")
        notes.no_effect((seconds != MISSING).all(), "the travel table has every drive", "drive")
        if drive is not None:
            seconds[seconds == MISSING] = drive
        if (seconds != MISSING).all():
            return replace(self, locations=names, seconds=seconds)
        kept = [k for k, name in enumerate(names) if name in needed]
        names, seconds = [names[k] for k in kept], seconds[np.ix_(kept, kept)]
        if len(holes := np.argwhere(np.triu(seconds == MISSING))[:100]):
            raise InputError(
                several(
                    [f"no time from {quote(names[a])} to {quote(names[b])}; add it, or give `drive`" for a, b in holes]
                )
            )
        notes.add(
            "travel",
            f"unused locations left out, since some lack times: {listed(n for n in self.locations if n not in needed)}",
        )
        zones = [structs.replace(zone, blocks=tuple(b for b in zone.blocks if b in needed)) for zone in self.zones]
        room = {block: count for block, count in self.room.items() if block in needed}
        return replace(self, locations=names, seconds=seconds, zones=[zone for zone in zones if zone.blocks], room=room)
