"""What can happen on a quay: the one vocabulary of the live protocol, of `replan` and of the shift file."""

from collections.abc import Collection, Iterable
from typing import Annotated, Any, get_args

import msgspec
from msgspec import Meta, Struct, field

from cpsched.errors import InputError, blaming, quote, require, suggest
from cpsched.model import limits
from cpsched.model.parts import KINDS, Container, Kind, Name, Part, Seconds
from cpsched.model.schema import conform
from cpsched.model.times_of_day import DAY, show_time, to_seconds

When = int | str  # seconds on the instance's clock, or a clock time


class Report(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True, tag_field="type"):
    id: Annotated[str, Meta(min_length=1, max_length=200)] | int | None = None
    time: When | None = None  # by default, that of the latest event


class Free(Report, frozen=True, tag="free"):
    """The truck has no job, and waits for an order."""

    truck: Name
    location: Name


class LiftStarted(Report, frozen=True, tag="lift_started"):
    """The lift that has this container began."""

    container: Name


class AtBlock(Report, frozen=True, tag="at_block"):
    truck: Name


class LeftBlock(Report, frozen=True, tag="left_block"):
    truck: Name


class AtCrane(Report, frozen=True, tag="at_crane"):
    truck: Name


class Tick(Report, frozen=True, tag="tick"):
    """Only time has passed."""


class TruckOut(Report, frozen=True, tag="truck_out"):
    """The truck finishes its job and takes no more: from now or `from`, for good or `until` a time."""

    truck: Name
    since: When | None = field(default=None, name="from")
    until: When | None = None


class TruckIn(Report, frozen=True, tag="truck_in"):
    """A truck joins or returns: by default at the pool, or where it was left."""

    truck: Name
    location: Name | None = None


class CraneStop(Report, frozen=True, tag="crane_stop"):
    crane: Name
    until: When


class Split(Report, frozen=True, tag="split"):
    """The container's tandem lift is done as two."""

    container: Name


class Cancel(Report, frozen=True, tag="cancel"):
    container: Name


class Move(Report, frozen=True, tag="move"):
    """The container goes to, or comes from, another block."""

    container: Name
    yard: Name


class NewLift(Part, frozen=True):
    """A lift as in an instance. Times that are left out are like those of the lift before it."""

    kind: Kind
    containers: Annotated[tuple[Container, ...], Meta(min_length=1, max_length=2)]
    planned: Seconds | None = None
    handling: Annotated[int, Meta(ge=1, le=limits.SECONDS)] | None = None
    cycle: Seconds | None = None
    location: Name | None = None
    id: Name | int | None = None


class Add(Report, frozen=True, tag="add"):
    """A new lift, `after` the one with that container or label, or else last."""

    crane: Name
    lift: NewLift
    after: Name | int | None = None
    container: Name | None = None  # may repeat one of the lift's


class Done(Report, frozen=True, tag="done"):
    """The crane has started this many of its lifts."""

    crane: Name
    lifts: Annotated[int, Meta(ge=0)]


class Holding(Report, frozen=True, tag="holding"):
    """The truck has this container on board, whatever its order was."""

    truck: Name
    container: Name


Event = (
    Free | LiftStarted | AtBlock | LeftBlock | AtCrane | Tick | TruckOut | TruckIn | CraneStop
    | Split | Cancel | Move | Add | Done | Holding
)  # fmt: skip
TYPES: dict[str, type[Event]] = {kind.__struct_config__.tag: kind for kind in get_args(Event)}


class _Envelope(Struct):
    """msgspec keeps what it learns of a struct, but studies a bare union anew for each event."""

    event: Event


def name_of(number: int, event: object) -> str:
    """How an error refers to an event of a request."""
    label = event.get("id") if isinstance(event, dict) else getattr(event, "id", None)
    return f"events[{number}]" + ("" if label is None else f" (id {quote(label)})")


def parse_events(documents: Iterable[Any]) -> list[Event]:
    events: list[Event] = []
    for number, document in enumerate(documents):
        try:
            events.append(msgspec.convert({"event": document}, _Envelope).event)
        except (msgspec.ValidationError, UnicodeError):  # the slow way says what is wrong
            with blaming(name_of(number, document)):
                require(isinstance(document, dict), "the event", document, "an object with a type and its fields")
                kind = document.get("type")
                require(isinstance(kind, str) and kind in TYPES, "type", kind, f"one of {', '.join(TYPES)}")
                events.append(conform(document, TYPES[kind], KINDS))
    return events


def known(thing: str, name: str, names: Collection[str]) -> str:
    if name not in names:
        raise InputError(f"unknown {thing} {quote(name)}; {suggest(str(name), names)}")
    return name


def moment(origin: str | None, when: When, near: tuple[int, int]) -> int:
    seconds = to_seconds(origin, when, near)
    if seconds < 0:
        raise InputError(f"{quote(when)} is before the start, {show_time(origin, 0)}; give a later time")
    return seconds


def upcoming(origin: str | None, when: When, now: int) -> int:
    """A time of day is the next such, unless it has only just passed."""
    seconds = moment(origin, when, (now, now + DAY // 2))
    require(seconds <= limits.SECONDS, "the time", when, limits.seconds_from(0))
    return seconds
