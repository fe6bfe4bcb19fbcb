"""What has happened since a plan was made, checked against the instance and put in seconds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from msgspec.structs import replace

from cpsched.errors import InputError, blaming, quote, require, suggest
from cpsched.model import limits
from cpsched.model.instance import Instance
from cpsched.model.limits import is_whole
from cpsched.model.parts import Truck
from cpsched.model.times_of_day import DAY, show_time, to_seconds

T = TypeVar("T")
When = int | str


class Sighting(NamedTuple):
    location: str
    time: int


class Arrival(NamedTuple):
    """A truck that joins. By default it is at the pool, now."""

    id: str
    location: str | None = None
    time: When | None = None


class Reports(NamedTuple):
    """The events as a user gives them."""

    trucks_out: Iterable[str]
    trucks_in: Iterable[str | Truck | Arrival]
    crane_stops: Mapping[str, When]
    splits: Iterable[str]
    done: Mapping[str, int]
    trucks_at: Mapping[str, str | tuple[str, When]]
    holding: Mapping[str, str]


@dataclass(frozen=True)
class Events:
    at: int
    trucks_out: frozenset[str]
    trucks_in: tuple[Truck, ...]
    crane_stops: dict[str, int]
    splits: frozenset[str]
    done: dict[str, int]
    trucks_at: dict[str, Sighting]
    holding: dict[str, str]


def moment(instance: Instance, option: str, when: When, near: tuple[int, int]) -> int:
    with blaming(option):
        seconds = to_seconds(instance.origin, when, near)
        if seconds < 0:
            raise InputError(f"{quote(when)} is before the start, {show_time(instance.origin, 0)}; give a later time")
    return seconds


def upcoming(instance: Instance, option: str, when: When, at: int) -> int:
    """A time of day is the next such, unless it has only just passed."""
    seconds = moment(instance, option, when, (at, at + DAY // 2))
    require(seconds <= limits.SECONDS, option, when, limits.seconds_from(0))
    return seconds


def checked_events(instance: Instance, when: When, makespan: int, reports: Reports) -> Events:
    at = min(moment(instance, "--at", when, (0, makespan)), limits.SECONDS)
    trucks_out, trucks_in, crane_stops, splits, done, trucks_at, holding = reports
    fleet, cranes = {truck.id: truck for truck in instance.trucks}, {crane.id: crane for crane in instance.cranes}
    lift_of = {box.id: lift for crane in instance.cranes for lift in crane.lifts for box in lift.containers}

    def known(option: str, thing: str, name: str, names: Iterable[str]) -> str:
        if name not in names:
            raise InputError(f"{option}: unknown {thing} {quote(name)}; {suggest(str(name), names)}")
        return name

    def sighting(where: str | tuple[str, When]) -> Sighting:
        location, when = (where, at) if isinstance(where, str) else where
        return Sighting(
            known("--truck-at", "location", location, instance.locations),
            max(upcoming(instance, "--truck-at", when, at), at),
        )

    def newcomer(truck: str | Truck | Arrival) -> Truck:
        if isinstance(truck, Arrival):
            return Truck(truck.id, truck.location, upcoming(instance, "--truck-in", truck.time or at, at))
        return Truck(truck) if isinstance(truck, str) else truck

    joining = list(map(newcomer, _several(trucks_in)))
    for truck in joining:
        if truck.id in fleet and not fleet[truck.id].retiring:
            raise InputError(f"--truck-in: truck {quote(truck.id)} is at work already; choose a new name")
        known("--truck-in", "location", truck.location or instance.pool, instance.locations)
    halves = frozenset(known("--split", "container", box, lift_of) for box in _several(splits))
    for box in halves:
        require(len(lift_of[box].containers) == 2, "--split", box, "a container of a tandem lift")
    for crane, count in done.items():
        lifts = len(cranes[known("--done", "crane", crane, cranes)].lifts)
        require(is_whole(count, 0, lifts), f"--done for {quote(crane)}", count, f"0 to {lifts} lifts")
    for truck_id, box in holding.items():
        known("--holding", "truck", truck_id, fleet)
        require(
            lift_of[known("--holding", "container", box, lift_of)].kind == "load",
            "--holding",
            box,
            "a container to load",
        )
    require(len(set(holding.values())) == len(holding), "--holding", dict(holding), "each container on one truck")
    return Events(
        at,
        frozenset(known("--truck-out", "truck", truck, fleet) for truck in _several(trucks_out)),
        tuple(replace(truck, available=max(truck.available, at)) for truck in joining),
        {
            known("--crane-stop", "crane", c, cranes): upcoming(instance, "--crane-stop", until, at)
            for c, until in crane_stops.items()
        },
        halves,
        dict(done),
        {known("--truck-at", "truck", truck, fleet): sighting(where) for truck, where in trucks_at.items()},
        dict(holding),
    )


def _several(names: Iterable[T]) -> list[T]:
    """A bare name is one name, and not its letters."""
    return [names] if isinstance(names, str) else list(names)  # type: ignore[list-item]
