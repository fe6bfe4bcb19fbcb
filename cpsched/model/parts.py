"""The parts of an instance. They are checked when an `Instance` is built from them."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Annotated, Literal

from msgspec import Meta, Struct, field, structs

from cpsched.errors import InputError, quote
from cpsched.model import limits

Name = Annotated[str, Meta(min_length=1)]
Seconds = Annotated[int, Meta(ge=0, le=limits.SECONDS)]
Weight = Annotated[float, Meta(ge=0, le=limits.WEIGHT)]
Kind = Literal["load", "discharge"]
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


class Container(Part, frozen=True):
    """One truckload: a 40 ft box, or two 20 ft boxes that ride together.

    Attributes:
        id: Its name, which no other container has.
        yard: The block that it comes from or goes to.
        yard_time: Seconds that a yard crane works on the truck there.
        second: A visit to a second block, after the first.
        alternatives: Other blocks that a discharge may go to, with the same `yard_time`. Not with `second`.
        load_class: Loads of one class on one crane may take each other's places. In JSON it is `class`.
    """

    id: Name
    yard: Name
    yard_time: Seconds
    second: Stop | None = None
    alternatives: tuple[Name, ...] = ()
    load_class: Name | None = field(default=None, name="class")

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
    """

    kind: Kind
    planned: Seconds
    handling: Annotated[int, Meta(ge=1, le=limits.SECONDS)]
    containers: Annotated[tuple[Container, ...], Meta(min_length=1, max_length=2)]
    cycle: Seconds | None = None
    location: Name | None = None
    id: Name | int | None = None


class Crane(Part, frozen=True):
    """A quay crane.

    Attributes:
        id: Its name.
        location: Where it stands.
        lifts: In the order in which it does them.
        available: The second from which it can lift.
    """

    id: Name
    location: Name
    lifts: tuple[Lift, ...]
    available: Seconds = 0


class Truck(Part, frozen=True):
    """A truck.

    Attributes:
        id: Its name.
        location: Where it starts. By default the pool.
        available: The second at which it starts.
        pinned: Containers that must open its route, in this order.
        retiring: Whether it takes none but those.
    """

    id: Name
    location: Name | None = None
    available: Seconds = 0
    pinned: tuple[Name, ...] = ()
    retiring: bool = False


class Zone(Part, frozen=True):
    """Blocks that share their yard cranes, for which trucks queue in order of arrival.

    Attributes:
        id: Its name.
        blocks: Its locations.
        yard_cranes: How many trucks it serves at once.
    """

    id: Name
    blocks: tuple[Name, ...]
    yard_cranes: Annotated[int, Meta(ge=1, le=limits.YARD_CRANES)]


class Weights(Part, frozen=True, omit_defaults=False):
    """What a second of each part adds to the objective, with at most four decimals.

    Attributes:
        delay: Of each lift's start behind its planned time.
        empty: Of driving with no box.
        gap: Between the arrivals of the two trucks of a tandem lift.
    """

    delay: Weight = 0.4
    empty: Weight = 0.1
    gap: Weight = 0.5


def check_freedom(kind: Kind, box: Container, where: str = "") -> None:
    """Only a discharge with one stop has a choice of blocks, and only a load has a choice of places."""
    if box.alternatives and (kind == "load" or box.second):
        why = "is a load" if kind == "load" else "has a second stop"
        raise InputError(f"{where}alternatives: {quote(box.id)} {why}, so its block is fixed; remove them")
    if box.load_class and kind == "discharge":
        raise InputError(f"{where}class: {quote(box.id)} is a discharge, so its place is fixed; remove the class")


def labels(lifts: Sequence[Lift]) -> list[str]:
    """Each lift's label, by default its number on the crane."""
    return [str(number if lift.id is None else lift.id) for number, lift in enumerate(lifts, 1)]


def labelled(lifts: Sequence[Lift], names: Iterable[str]) -> tuple[Lift, ...]:
    """The lifts with these labels. One that is the lift's number needs no field."""
    pairs = enumerate(zip(lifts, names, strict=True), 1)
    return tuple(structs.replace(lift, id=None if name == str(number) else name) for number, (lift, name) in pairs)


def cycles(lifts: Sequence[Lift]) -> list[int]:
    """Each lift's cycle, by default the planned step. The last lift repeats the step before it."""
    steps = [later.planned - lift.planned for lift, later in pairwise(lifts)]
    if lifts:
        steps.append(steps[-1] if steps else lifts[-1].handling)
    return [step if lift.cycle is None else lift.cycle for lift, step in zip(lifts, steps, strict=True)]


def whole_weights(weights: Weights) -> tuple[list[int], float]:
    """The weights as the smallest whole numbers in the same ratio, and the objective that one unit stands for."""
    scaled = [round(weight * 10_000) for weight in (weights.delay, weights.empty, weights.gap)]
    common = math.gcd(*scaled) or 1
    return [weight // common for weight in scaled], common / 10_000
