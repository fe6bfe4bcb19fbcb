"""A vessel call and its fleet: frozen data, validated once."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Annotated, Any, Self

import msgspec
import numpy as np
from msgspec import Meta, structs
from numpy.typing import ArrayLike, NDArray

from cpsched.clock.wall import Clock, ClockChange, clock_of
from cpsched.errors import require
from cpsched.model import limits
from cpsched.model.checks.fields import check_instance
from cpsched.model.parts import KINDS, Container, Crane, Name, Part, Truck, Vessel, Weights, Zone
from cpsched.model.schema import conform

DEFAULT_WEIGHTS = Weights()


class Fields(Part, frozen=True):
    """Everything in an instance but the travel matrix."""

    locations: tuple[Name, ...]
    pool: Name
    trucks: Annotated[int, Meta(ge=0, le=limits.TRUCKS)] | tuple[Truck, ...]
    cranes: tuple[Crane, ...]
    name: str = ""
    weights: Weights = DEFAULT_WEIGHTS
    origin: str | None = None
    zones: tuple[Zone, ...] = ()
    room: dict[str, Any] = msgspec.field(default_factory=dict)  # checked later, so that an error can name the block
    vessels: tuple[Vessel, ...] = ()
    time_zone: str | None = None
    clock_changes: tuple[ClockChange, ...] = ()


class Instance:
    """A vessel call, or a terminal's day, and its fleet. It is checked when it is built, and is frozen.

    Args:
        locations: The names of the pool, the cranes' places and the yard blocks.
        travel: Whole seconds from each location (row) to each other (column).
        pool: The location where trucks start and end.
        trucks: The fleet, or a number of trucks called T1 to TN.
        cranes: The quay cranes, each with its lifts.
        name: For titles.
        weights: Of the objective's parts.
        origin: The clock time of second 0, such as "08:00" or "2026-05-26T08:00".
        zones: Blocks that share yard cranes. Trucks never queue at any other block.
        room: By block, the most discharges that may go there. By default there is no limit.
        vessels: Those that the lifts name, with their departures and priorities.
        time_zone: Such as "Europe/Rome". It says when the clocks change, if the origin has a date.
        clock_changes: With no zone, each `{"at": second, "by": seconds}` by which the clocks go forward.

    Raises:
        InputError: A field is wrong, or no plan is feasible.
    """

    name: str
    locations: tuple[str, ...]
    travel: NDArray[np.int32]
    pool: str
    trucks: tuple[Truck, ...]
    cranes: tuple[Crane, ...]
    weights: Weights
    origin: str | None
    zones: tuple[Zone, ...]
    room: Mapping[str, int]
    vessels: tuple[Vessel, ...]
    time_zone: str | None
    clock_changes: tuple[ClockChange, ...]

    def __init__(
        self,
        *,
        locations: Sequence[str],
        travel: ArrayLike,
        pool: str,
        trucks: int | Sequence[Truck],
        cranes: Sequence[Crane],
        name: str = "",
        weights: Weights = DEFAULT_WEIGHTS,
        origin: str | None = None,
        zones: Sequence[Zone] = (),
        room: Mapping[str, int] | None = None,
        vessels: Sequence[Vessel] = (),
        time_zone: str | None = None,
        clock_changes: Sequence[ClockChange | Mapping[str, int]] = (),
    ) -> None:
        room = dict(room) if isinstance(room, Mapping) else room or {}
        day = zones, room, vessels, time_zone, clock_changes
        given = Fields(locations, pool, trucks, cranes, name, weights, origin, *day)  # type: ignore[arg-type]
        fields = conform(given, Fields, KINDS)
        fleet = numbered_trucks(fields.trucks) if isinstance(fields.trucks, int) else fields.trucks
        vars(self).update(structs.asdict(fields), trucks=fleet)
        _check_sizes(self)
        vars(self).update(travel=_matrix(travel, len(self.locations)))
        check_instance(self)

    def replace(self, **changes: Any) -> Self:
        """A copy with some `changes` to its fields, such as `trucks=8`. It raises `InputError` as building one does."""
        return type(self)(**vars(self) | changes)

    def with_yard_cranes(self, count: int) -> Self:
        """A copy in which each block is a zone with `count` yard cranes. It raises `InputError` for under 1."""
        require(limits.is_whole(count, 1, limits.YARD_CRANES), "`yard_cranes`", count, f"1 to {limits.YARD_CRANES:,}")
        used = {stop.yard for box in self.containers for stop in box.stops}
        used |= {block for box in self.containers for block in box.alternatives}
        return self.replace(zones=[Zone(block, (block,), count) for block in self.locations if block in used])

    @property
    def clock(self) -> Clock:
        """What turns its seconds into clock times, and back."""
        return clock_in(vars(self))

    @property
    def containers(self) -> list[Container]:
        """All of them, by crane and in the order of its lifts."""
        return [box for crane in self.cranes for lift in crane.lifts for box in lift.containers]

    @property
    def container_count(self) -> int:
        """How many there are."""
        return sum(len(lift.containers) for crane in self.cranes for lift in crane.lifts)

    @property
    def pinned(self) -> set[str]:
        """The containers that are pinned to a truck."""
        return {box for truck in self.trucks for box in truck.pinned}

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"an Instance is frozen; use replace({name}=...)")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        same_fields = vars(self) | {"travel": None} == vars(other) | {"travel": None}
        return same_fields and np.array_equal(self.travel, other.travel)

    def __hash__(self) -> int:
        return hash((self.name, self.locations, self.trucks))

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.container_count} containers, {len(self.trucks)} trucks>"


def clock_fields(clock: Clock) -> dict[str, Any]:
    """The fields of an instance that is on a clock."""
    return {"origin": clock.origin, "time_zone": clock.zone and clock.zone.key, "clock_changes": clock.changes}


def clock_in(fields: Mapping[str, Any]) -> Clock:
    return clock_of(fields.get("origin"), fields.get("time_zone"), fields.get("clock_changes", ()))


def unchecked(instance: Instance, **changes: Any) -> Instance:
    """Like `replace` but at no cost, for parts that are known to be sound."""
    changed = copy(instance)
    vars(changed).update(changes)
    return changed


def numbered_trucks(count: int) -> tuple[Truck, ...]:
    return tuple(Truck(f"T{number}") for number in range(1, count + 1))


def _check_sizes(instance: Instance) -> None:
    limits.at_most(limits.LOCATIONS, len(instance.locations), "locations")
    limits.at_most(limits.TRUCKS, len(instance.trucks), "trucks")
    limits.at_most(limits.CRANES, len(instance.cranes), "cranes")
    limits.at_most(limits.CONTAINERS, instance.container_count, "containers")


def _matrix(travel: Any, size: int) -> NDArray[np.int32]:
    shape = f"a list of {size}, one for each location"
    require(hasattr(travel, "__len__") and len(travel) == size, "travel", travel, shape)
    matrix = np.empty((size, size), np.int32)
    for origin, row in enumerate(travel):
        require(isinstance(row, list | tuple | np.ndarray) and len(row) == size, f"travel[{origin}]", row, shape)
        whole = row.dtype.kind in "iu" if isinstance(row, np.ndarray) else set(map(type, row)) == {int}
        if not (whole and np.min(row) >= 0 and np.max(row) <= limits.SECONDS):
            for to, seconds in enumerate(row.tolist() if isinstance(row, np.ndarray) else row):
                number = isinstance(seconds, int | float | np.number) and not isinstance(seconds, bool)
                sound = number and 0 <= seconds <= limits.SECONDS and seconds == int(seconds)
                require(sound, f"travel[{origin}][{to}]", seconds, limits.seconds_from(0))
        matrix[origin] = row
    matrix.flags.writeable = False
    return matrix
