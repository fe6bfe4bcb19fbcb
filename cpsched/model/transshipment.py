"""Loads that wait for a discharge, since one box leaves one vessel for another."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from msgspec.structs import replace

from cpsched.errors import InputError, quote
from cpsched.model.parts import Container, Crane, Kind, Lift, with_containers


def _boxes(cranes: Iterable[Crane], kind: Kind) -> Iterator[tuple[Crane, int, Lift, Container]]:
    for crane in cranes:
        for number, lift in enumerate(crane.lifts):
            yield from ((crane, number, lift, box) for box in lift.containers if lift.kind == kind)


def has_waits(cranes: Iterable[Crane]) -> bool:
    return any(box.after for crane in cranes for lift in crane.lifts for box in lift.containers)


def check_after(field: str, kind: Kind, box: Container, discharges: Mapping[str, Container]) -> None:
    if box.after and (kind != "load" or box.load_class):
        why = "is a discharge" if kind != "load" else "has a class"
        raise InputError(f"{field}: {quote(box.id)} {why}, so it cannot wait for another box; remove one or the other")
    for name in box.after:
        if name not in discharges:
            raise InputError(f"{field}: {quote(box.id)} waits for {quote(name)}, which is no discharge; name one")
        if discharges[name].alternatives:
            raise InputError(f"{field}: {quote(box.id)} waits for {quote(name)}, which has alternatives; remove them")


def connected(cranes: Sequence[Crane], has_times: bool, earlier: Sequence[Crane] = ()) -> tuple[Crane, ...]:
    """With each load waiting for the discharge of its own box, here or in `earlier` work. Neither keeps its choices.

    A box that is put on a vessel, and later taken off the same one, waits for nothing.
    """
    if not (loads := [own for own in _boxes(cranes, "load") if own[-1].unit]):
        return tuple(cranes)
    every = _boxes([*earlier, *cranes], "discharge")
    sources = {unit: own for own in every for unit in (own[-1].unit or own[-1].id).split("+")}
    after: dict[str, dict[str, None]] = {}
    for crane, number, lift, box in loads:
        for its_crane, its_number, its_lift, source in filter(None, map(sources.get, str(box.unit).split("+"))):
            is_first = number < its_number if crane is its_crane else has_times and lift.planned < its_lift.planned
            if not (is_first and lift.vessel == its_lift.vessel):
                after.setdefault(box.id, {})[source.id] = None
    awaited = set().union(*after.values())

    def bound(box: Container) -> Container:
        if box.id in after:
            return replace(box, after=tuple(after[box.id]), load_class=None)
        return replace(box, alternatives=()) if box.id in awaited else box

    return with_containers(cranes, bound)


def waiting_only_for(cranes: Sequence[Crane], discharges: Collection[str]) -> tuple[Crane, ...]:
    """For a part of a call."""

    def kept(box: Container) -> Container:
        return replace(box, after=tuple(name for name in box.after if name in discharges)) if box.after else box

    return with_containers(cranes, kept) if has_waits(cranes) else tuple(cranes)
