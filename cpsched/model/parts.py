"""The parts of an instance. They are checked when an `Instance` is built from them."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Annotated, Literal

from msgspec import Meta, Struct, field, structs
from msgspec.structs import replace

from cpsched.errors import InputError, quote
from cpsched.model import limits

Name = Annotated[str, Meta(min_length=1)]
Seconds = Annotated[int, Meta(ge=0, le=limits.SECONDS)]
Moment = Annotated[int, Meta(ge=0, le=limits.LAST_MOMENT)]
Weight = Annotated[float, Meta(ge=0, le=limits.WEIGHT)]
Priority = Annotated[int, Meta(ge=1, le=limits.PRIORITY)]
Kind = Literal["load", "discharge"]
BOX_LABELS = ("unit", "slot", "stow")
KINDS = {"kind": "'load' or 'discharge'"}


class Part(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    pass


class Stop(Part, frozen=True):
    """A visit to a yard block.

    Attributes:
        yard: The block.
        yard_time: Seconds that a yard crane works on the truck.
    """

    yard: Name
    yard_time: Seconds


class Break(Part, frozen=True):
    """A span of time in which a truck, a quay crane or a zone's yard cranes do not work.

    Attributes:
        since: Its first second. In JSON it is `from`.
        until: The first second after it.
        location: For a truck, where it spends the break, such as the canteen. By default it rests where it is.
    """

    since: Moment = field(name="from")
    until: Moment
    location: Name | None = None


class Visit(Part, frozen=True):
    """Other work for a zone's yard cranes, such as a road truck. It queues like any truck.

    Attributes:
        at: The second at which it joins the queue.
        seconds: How long a yard crane works on it.
    """

    at: Moment
    seconds: Seconds


class Vessel(Part, frozen=True):
    """A ship that the cranes work on.

    Attributes:
        id: Its name.
        due: The second by which its last lift should be over. By default never.
        priority: How many times its delay and its overdue count, 1 to 100.
    """

    id: Name
    due: Moment | None = None
    priority: Priority = 1


class Container(Part, frozen=True):
    """One truckload: a 40 ft box, or two 20 ft boxes that ride together.

    Attributes:
        id: Its name, which no other container has.
        yard: The block that it comes from or goes to.
        yard_time: Seconds that a yard crane works on the truck there.
        second: A visit to a second block, after the first.
        alternatives: Other blocks that a discharge may go to, with the same `yard_time`. Not with `second`.
        load_class: Loads of one class on one crane may take each other's places. In JSON it is `class`.
        unit: The box's number. Like the next two it is a label for people, which lists and orders show.
        slot: Its slot in the block.
        stow: Its cell on the ship.
        after: For a load, the discharges that must be stacked first. Its truck waits for them at its block.
    """

    id: Name
    yard: Name
    yard_time: Seconds
    second: Stop | None = None
    alternatives: tuple[Name, ...] = ()
    load_class: Name | None = field(default=None, name="class")
    unit: str | None = None
    slot: str | None = None
    stow: str | None = None
    after: tuple[Name, ...] = ()

    @property
    def blocks(self) -> tuple[str, ...]:
        """Its block, and then the others that it may go to."""
        return tuple(dict.fromkeys((self.yard, *self.alternatives))) if self.alternatives else (self.yard,)

    @property
    def stops(self) -> tuple["Container | Stop", ...]:
        """Its visits to the yard, in order."""
        return (self,) if self.second is None else (self, self.second)


class Lift(Part, frozen=True):
    """One move of a quay crane.

    Attributes:
        kind: "load" or "discharge".
        planned: The second at which it should start.
        handling: Seconds for which its trucks stand under the crane.
        containers: One or, in tandem, two.
        cycle: The least seconds until the crane's next lift starts. By default the planned step.
        location: Where the crane stands for it. By default the crane's own.
        id: The planner's label. By default its number on the crane.
        vessel: The id of its vessel.
    """

    kind: Kind
    planned: Moment
    handling: Annotated[int, Meta(ge=1, le=limits.SECONDS)]
    containers: Annotated[tuple[Container, ...], Meta(min_length=1, max_length=2)]
    cycle: Seconds | None = None
    location: Name | None = None
    id: Name | int | None = None
    vessel: Name | None = None


class Crane(Part, frozen=True):
    """A quay crane.

    Attributes:
        id: Its name.
        location: Where it stands.
        lifts: In the order in which it does them.
        available: The second from which it can lift.
        breaks: In order. A lift that would start in one starts at its end.
    """

    id: Name
    location: Name
    lifts: tuple[Lift, ...]
    available: Moment = 0
    breaks: tuple[Break, ...] = ()


class Truck(Part, frozen=True):
    """A truck.

    Attributes:
        id: Its name.
        location: Where it starts. By default the pool.
        available: The second at which it starts.
        pinned: Containers that must open its route, in this order.
        retiring: Whether it takes none but those.
        breaks: In order. A plan says after which containers it takes them.
        until: The end of its shift, by when it should be back at the pool. By default never.
    """

    id: Name
    location: Name | None = None
    available: Moment = 0
    pinned: tuple[Name, ...] = ()
    retiring: bool = False
    breaks: tuple[Break, ...] = ()
    until: Moment | None = None


class Zone(Part, frozen=True):
    """Blocks that share their yard cranes, for which trucks queue in order of arrival.

    Attributes:
        id: Its name.
        blocks: Its locations.
        yard_cranes: How many trucks it serves at once.
        breaks: In order. A visit that would begin in one begins at its end.
        visits: Other work for its yard cranes.
    """

    id: Name
    blocks: tuple[Name, ...]
    yard_cranes: Annotated[int, Meta(ge=1, le=limits.YARD_CRANES)]
    breaks: tuple[Break, ...] = ()
    visits: tuple[Visit, ...] = ()


class Weights(Part, frozen=True, omit_defaults=False):
    """What a second of each part adds to the objective, with at most four decimals.

    Attributes:
        delay: Of each lift's start behind its planned time.
        empty: Of driving with no box.
        gap: Between the arrivals of the two trucks of a tandem lift.
        overdue: By which a vessel's last lift ends after its `due`.
        overtime: By which a truck is late for a break, or for the end of its shift.
    """

    delay: Weight = 0.4
    empty: Weight = 0.1
    gap: Weight = 0.5
    overdue: Weight = 1000.0
    overtime: Weight = 1000.0


def check_freedom(kind: Kind, box: Container, where: str = "") -> None:
    """Only a discharge with one stop has a choice of blocks, and only a load has a choice of places."""
    if box.alternatives and (kind == "load" or box.second):
        why = "is a load" if kind == "load" else "has a second stop"
        raise InputError(f"{where}alternatives: {quote(box.id)} {why}, so its block is fixed; remove them")
    if box.load_class and kind == "discharge":
        raise InputError(f"{where}class: {quote(box.id)} is a discharge, so its place is fixed; remove the class")


def with_containers(cranes: Iterable[Crane], change: Callable[[Container], Container]) -> tuple[Crane, ...]:
    return tuple(
        replace(
            crane, lifts=tuple(replace(lift, containers=tuple(map(change, lift.containers))) for lift in crane.lifts)
        )
        for crane in cranes
    )


def labels(lifts: Sequence[Lift]) -> list[str]:
    """Each lift's label, by default its number on the crane."""
    return [str(number if lift.id is None else lift.id) for number, lift in enumerate(lifts, 1)]


def labelled(lifts: Sequence[Lift], names: Iterable[str]) -> tuple[Lift, ...]:
    """The lifts with these labels. One that is the lift's number needs no field."""
    pairs = enumerate(zip(lifts, names, strict=True), 1)
    return tuple(structs.replace(lift, id=None if name == str(number) else name) for number, (lift, name) in pairs)


def cycles(crane: Crane) -> list[int]:
    """Each lift's cycle. By default it is the planned step, and the last lift repeats the step before it."""
    lifts = crane.lifts
    steps = [later.planned - lift.planned for lift, later in pairwise(lifts)]
    if crane.breaks:  # a break that the planned times allow for must not be taken twice
        steps = [later - earlier for earlier, later in pairwise(_working_times(crane))]
    for number, (lift, later) in enumerate(pairwise(lifts)):
        if lift.vessel != later.vessel:  # one vessel's lateness does not pass to the next
            steps[number] = lift.handling
    if lifts:
        steps.append(steps[-1] if steps else lifts[-1].handling)
    return [step if lift.cycle is None else lift.cycle for lift, step in zip(lifts, steps, strict=True)]


def _working_times(crane: Crane) -> Iterator[int]:
    """Each lift's planned time on a clock that stands still during the crane's breaks."""
    paused = list(accumulate(pause.until - pause.since for pause in crane.breaks))
    for lift in crane.lifts:
        last = bisect_right(crane.breaks, lift.planned, key=lambda pause: pause.since) - 1
        yield lift.planned if last < 0 else max(lift.planned, crane.breaks[last].until) - paused[last]
