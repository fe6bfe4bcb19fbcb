"""The drives between locations, and what else a travel table says of them."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from cpsched.errors import InputError, listed, quote, several
from cpsched.files.notes import Notes
from cpsched.files.sheets.cells import natural
from cpsched.model import limits
from cpsched.model.parts import Zone

MISSING, NO_ROAD = -1, -2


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
    is_a_road_map: bool = False  # a list, which may have only the roads between neighbours

    def among(self, needed: Collection[str], drive: int | None, notes: Notes) -> "Travel":
        """The table with no holes. A drive given one way takes as long back. Any other goes round, or takes `drive`."""
        names = [*self.locations, *sorted(set(needed) - set(self.locations), key=natural)]
        limits.at_most(limits.LOCATIONS, len(names), "locations")
        seconds = np.pad(self.seconds, (0, len(names) - len(self.locations)), constant_values=MISSING)
        np.fill_diagonal(seconds, seconds.diagonal().clip(0))
        if one_way := np.count_nonzero((seconds == MISSING) & (seconds.T >= 0)):
            seconds = np.where((seconds == MISSING) & (seconds.T >= 0), seconds.T, seconds)
            notes.add("travel", f"{one_way:,} missing drives taken from the opposite direction")
        seconds = self._joined_up(seconds, names, needed, notes)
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

    def _joined_up(
        self, seconds: NDArray[np.int32], names: list[str], needed: Collection[str], notes: Notes
    ) -> NDArray[np.int32]:
        """With the quickest way round for each drive that has no road of its own."""
        is_needed = np.isin(names, list(needed))
        closed, open_ = seconds == NO_ROAD, seconds < 0 if self.is_a_road_map else seconds == NO_ROAD
        if not open_[np.ix_(is_needed, is_needed)].any():
            return np.maximum(seconds, MISSING)
        from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

        origins = np.flatnonzero(open_.any(axis=1))
        quickest = dijkstra(csgraph_from_dense(np.where(seconds < 0, np.inf, seconds), np.inf), indices=origins)
        joined, found = np.maximum(seconds, MISSING), open_[origins] & (quickest <= limits.SECONDS)
        joined[origins] = np.where(found, quickest, joined[origins])
        notes.add("travel", f"{found.sum():,} drives go by way of other places" if found.any() else "")
        if len(pairs := np.argwhere(closed & is_needed & is_needed[:, None])):
            ways = listed(f"{names[origin]} to {names[goal]}" for origin, goal in pairs)
            notes.warn(f"the travel table has no road from {ways}, so trucks take the quickest way round")
        return joined
