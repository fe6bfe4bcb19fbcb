"""What can happen on a quay: the one vocabulary of the live protocol, of `replan` and of the shift file."""

from collections.abc import Callable, Collection, Iterable
from typing import Annotated, Any, NamedTuple, TypeVar, get_args

import msgspec
from msgspec import UNSET, Meta, Struct, UnsetType, field

from cpsched.clock.wall import When
from cpsched.errors import InputError, blaming, quote, require, suggest
from cpsched.model import limits
from cpsched.model.parts import KINDS, Container, Kind, Name, Part, Priority, Seconds
from cpsched.model.schema import conform

Class = TypeVar("Class", bound=type)


class Typed(NamedTuple):
    """How a planner gives an event. The options of `replan` and the workbench's forms are made from this."""

    option: str
    form: str  # with its fields in braces, and in brackets what may be left out
    title: str
    in_forms: bool


PLANNERS: dict[type["Event"], Typed] = {}  # in the order of their classes, in which one step applies them


def _typed(option: str, form: str, title: str, in_forms: bool = True) -> Callable[[Class], Class]:
    def declare(kind: Class) -> Class:
        PLANNERS[kind] = Typed(option, form, title, in_forms)
        return kind

    return declare


class Report(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True, tag_field="type"):
    id: Annotated[str, Meta(min_length=1, max_length=200)] | int | None = None
    time: When | None = None  # by default, that of the latest event


class Tick(Report, frozen=True, tag="tick"):
    """Only time has passed."""


class Stage(Report, frozen=True):
    """Progress on a job: the one with this `container`, or else the truck's present one."""

    truck: Name
    container: Name | None = None


class AtBlock(Stage, frozen=True, tag="at_block"):
    pass


class LeftBlock(Stage, frozen=True, tag="left_block"):
    pass


class AtCrane(Stage, frozen=True, tag="at_crane"):
    pass


class TruckNotDown(Report, frozen=True, tag="truck_not_down"):
    """The report that the truck is down was a mistake. It goes on as it was, with its order if that is still open."""

    truck: Name


class Place(Report, frozen=True, tag="place"):
    """The load has the place that the instance gives to `of`. The load that had it takes this one's."""

    container: Name
    of: Name


class NewLift(Part, frozen=True):
    """A lift as in an instance. Times that are left out are like those of the lift before it."""

    kind: Kind
    containers: Annotated[tuple[Container, ...], Meta(min_length=1, max_length=2)]
    planned: When | None = None
    handling: Annotated[int, Meta(ge=1, le=limits.SECONDS)] | None = None
    cycle: Seconds | None = None
    location: Name | None = None
    id: Name | int | None = None
    vessel: Name | None = None


class VesselNews(Part, frozen=True):
    """A vessel as in an instance. Of one that is known, a field that is left out stays as it is."""

    id: Name
    due: When | UnsetType | None = UNSET
    priority: Priority | None = None


class CraneLifts(Part, frozen=True):
    """Only a crane that is new needs a `location`."""

    id: Name
    lifts: tuple[NewLift, ...]
    location: Name | None = None


class Drive(Part, frozen=True):
    origin: Name = field(name="from")
    goal: Name = field(name="to")
    seconds: Seconds


class NewBreak(Part, frozen=True):
    since: When = field(name="from")
    until: When


class NewVisit(Part, frozen=True):
    at: When
    seconds: Seconds


class NewZone(Part, frozen=True):
    """A zone as in an instance. One that is known keeps its breaks and its visits, unless they are given."""

    id: Name
    blocks: tuple[Name, ...]
    yard_cranes: Annotated[int, Meta(ge=1, le=limits.YARD_CRANES)]
    breaks: tuple[NewBreak, ...] | None = None
    visits: tuple[NewVisit, ...] | None = None


@_typed("done", "{crane}={lifts}", "A crane has started so many lifts", in_forms=False)
class Done(Report, frozen=True, tag="done"):
    """The crane has started this many lifts of the whole call."""

    crane: Name
    lifts: Annotated[int, Meta(ge=0)]


@_typed("lifted", "{container}", "A crane has got as far as")
class LiftStarted(Report, frozen=True, tag="lift_started"):
    """The lift that has this container began."""

    container: Name


@_typed("truck_at", "{truck}={location}[@{time}]", "A truck is free")
class Free(Report, frozen=True, tag="free"):
    """The truck has no job, and waits for an order."""

    truck: Name
    location: Name


@_typed("holding", "{truck}={container}", "A truck has a load")
class Holding(Report, frozen=True, tag="holding"):
    """The truck has this job, whatever it was told. A load is taken to be on board, at `location` or its block."""

    truck: Name
    container: Name
    location: Name | None = None


@_typed("truck_down", "{truck}", "A truck broke down")
class TruckDown(Report, frozen=True, tag="truck_down"):
    """The truck stops where it is."""

    truck: Name


@_typed("truck_out", "{truck}[@{from}][..{until}]", "A truck goes out")
class TruckOut(Report, frozen=True, tag="truck_out"):
    """The truck finishes its job and takes no more: from now or `from`, for good or `until` a time."""

    truck: Name
    since: When | None = field(default=None, name="from")
    until: When | None = None


@_typed("truck_in", "{truck}[={location}][@{from}]", "A truck joins or returns")
class TruckIn(Report, frozen=True, tag="truck_in"):
    """A truck joins or returns, now or `from` a time: by default at the pool, or where it was left."""

    truck: Name
    location: Name | None = None
    since: When | None = field(default=None, name="from")


@_typed("vessel_out", "{vessel}", "A vessel has sailed")
class VesselOut(Report, frozen=True, tag="vessel_out"):
    """The vessel has sailed. Work that has not begun is cancelled, and what is on a truck is still delivered."""

    vessel: Name


@_typed("drives", "{from}..{to}={seconds}", "A drive takes another time", in_forms=False)
class Drives(Report, frozen=True, tag="drives"):
    """New drive times, and new or changed zones. A new location needs a drive to and from every other."""

    drives: tuple[Drive, ...] = ()
    zones: tuple[NewZone, ...] = ()


@_typed("block_room", "{block}={room}", "A block takes so many more discharges", in_forms=False)
class NewRoom(Report, frozen=True, tag="room"):
    """From now on, the block takes this many more discharges than those that have reached it."""

    block: Name
    room: Annotated[int, Meta(ge=0, le=limits.ROOM)]


@_typed("vessel_in", "{vessel}[={file}][,due={due}][,priority={priority}]", "A vessel comes or changes")
class VesselIn(Report, frozen=True, tag="vessel_in"):
    """A vessel comes, and its lifts follow those that its cranes have. Or a known one has a new `due` or `priority`."""

    vessel: VesselNews
    cranes: tuple[CraneLifts, ...] = ()


@_typed(
    "add", "{crane}[@{location}]={kind}:{box}:{block}[:{box2}:{block2}]", "A crane has a new last lift", in_forms=False
)
class Add(Report, frozen=True, tag="add"):
    """A new lift, `after` the one with that container or label, or else last. It may be a new crane's first."""

    crane: Name
    lift: NewLift
    after: Name | int | None = None


@_typed("split", "{container}", "A tandem lift is split")
class Split(Report, frozen=True, tag="split"):
    """The container's tandem lift is done as two."""

    container: Name


@_typed("cancel", "{container}", "A box is cancelled")
class Cancel(Report, frozen=True, tag="cancel"):
    container: Name


@_typed("move", "{container}={yard}", "A box has another block")
class Move(Report, frozen=True, tag="move"):
    """The container goes to, or comes from, another block."""

    container: Name
    yard: Name


@_typed("postpone", "{container}={after}", "A lift is put off")
class Postpone(Report, frozen=True, tag="postpone"):
    """The container's lift now follows the lift of `after`."""

    container: Name
    after: Name


@_typed("crane_stop", "{crane}=[{from}..]{until}", "A crane stands")
class CraneStop(Report, frozen=True, tag="crane_stop"):
    """The crane stands, from now or `from` a time."""

    crane: Name
    until: When
    since: When | None = field(default=None, name="from")


@_typed("yard_stop", "{zone}=[{from}..]{until}", "Yard cranes stand")
class YardStop(Report, frozen=True, tag="yard_stop"):
    """The zone's yard cranes stand, from now or `from` a time."""

    zone: Name
    until: When
    since: When | None = field(default=None, name="from")


class CallOff(Report, frozen=True, tag="call_off"):
    """A break, a stop or a shift's end does not take place: the present or next, or the one that begins at `from`."""

    truck: Name | None = None
    crane: Name | None = None
    zone: Name | None = None
    since: When | None = field(default=None, name="from")


Event = (
    Free | LiftStarted | AtBlock | LeftBlock | AtCrane | Tick | TruckOut | TruckDown | TruckIn | CraneStop | YardStop
    | Postpone | Split | Cancel | Move | Place | Add | Done | Holding | VesselIn | VesselOut | NewRoom | Drives
    | TruckNotDown | CallOff
)  # fmt: skip
TYPES: dict[str, type[Event]] = {kind.__struct_config__.tag: kind for kind in get_args(Event)}


class Decision(Struct, frozen=True, omit_defaults=True):
    """The dispatcher's own event: a truck's new order, its present one again, or with no container a withdrawal."""

    truck: str
    container: str | None
    reason: str
    forecast: int | None = None  # of the lift's start
    yard: str | None = None  # the block that is chosen for a discharge


class Swap(NamedTuple):
    """The dispatcher's own event: two loads trade places."""

    one: str
    other: str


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


def containers_named(event: Report) -> list[str]:
    """Those that an event takes to be in the work."""
    fields = () if isinstance(event, Add) else ("container", "after", "of")
    return [box for name in fields if (box := getattr(event, name, None)) is not None]


def known(thing: str, name: str, names: Collection[str]) -> str:
    if name not in names:
        raise InputError(f"unknown {thing} {quote(name)}; {suggest(str(name), names)}")
    return name
