"""The cranes' work as it changes. Each change makes a new `Work`, in which every lift keeps its label and its cycle."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from copy import copy
from typing import NamedTuple

from msgspec.structs import replace

from cpsched.live.state.events import known
from cpsched.model.choices import chosen_cranes, sent_to
from cpsched.model.parts import Break, Container, Crane, Lift, Stop, cycles, labels
from cpsched.model.splitting import second_label, split, working_cycles


class Trip(NamedTuple):
    """What a truck does for one container."""

    load: bool
    quay: str
    stops: tuple[Container | Stop, ...]
    handling: int

    @property
    def pickup(self) -> str:
        return self.stops[0].yard if self.load else self.quay

    @property
    def drop(self) -> str:
        return self.quay if self.load else self.stops[-1].yard


class Work:
    """Every lift of the call, started or not, other than those of vessels that have sailed."""

    def __init__(
        self,
        cranes: Iterable[Crane],
        cancelled: Iterable[str] = (),
        splits: Iterable[str] = (),
        places: Mapping[str, str] | None = None,
        settled: Iterable[str] = (),
    ) -> None:
        self.cranes = tuple(map(_spelled_out, cranes))
        self.where: dict[str, tuple[int, int]] = {}  # each container's crane and lift
        for number, crane in enumerate(self.cranes):
            self.where |= _places(number, crane.lifts, 0)
        self.cancelled, self.splits = frozenset(cancelled), frozenset(splits)
        self.places = dict(places or {})  # by load that has traded, the one whose place in the instance it has
        self.settled = frozenset(settled)  # the terminal has given their block or place, which stands
        self.frame = object()  # stays the same as long as only the dispatcher's own choices are made
        self._trips: dict[str, Trip] = {}  # those that have been asked for

    def __eq__(self, other: object) -> bool:
        aside = {"_trips": 0, "frame": 0}
        return isinstance(other, Work) and vars(self) | aside == vars(other) | aside

    def crane_number(self, name: str) -> int:
        names = [crane.id for crane in self.cranes]
        return names.index(known("crane", name, names))

    def crane_of(self, container: str) -> Crane:
        return self.cranes[self.where[container][0]]

    def lift(self, container: str) -> Lift:
        crane, number = self.where[container]
        return self.cranes[crane].lifts[number]

    def container(self, name: str) -> Container:
        return next(box for box in self.lift(name).containers if box.id == name)

    def halves(self, container: str) -> list[str]:
        """The containers of its lift."""
        return [box.id for box in self.lift(container).containers]

    def trip(self, container: str) -> Trip:
        if container not in self._trips:
            lift = self.lift(container)
            quay = lift.location or self.crane_of(container).location
            self._trips[container] = Trip(lift.kind == "load", quay, self.container(container).stops, lift.handling)
        return self._trips[container]

    def split(self, container: str, first: str | None = None) -> "Work":
        """`first` is the half to lift first."""
        crane, number = self.where[container]
        lift, own = self.lift(container), self.cranes[crane]
        halves = tuple(sorted(lift.containers, key=lambda box: box.id != first))
        one, other = split(replace(lift, containers=halves), working_cycles(own)[number], lift.cycle or 0)
        other = replace(other, id=second_label(str(lift.id), labels(own.lifts)))
        changed = self._with(crane, number, number + 1, [one, other])
        changed.splits |= {container}
        return changed

    def cancel(self, container: str) -> "Work":
        (crane, number), lift = self.where[container], self.lift(container)
        rest = tuple(box for box in lift.containers if box.id != container)
        changed = self._with(crane, number, number + 1, [replace(lift, containers=rest)] if rest else [])
        changed.cancelled |= {container}
        return changed

    def sent_to(self, container: str, yard: str) -> "Work":
        return self._replacing({container: sent_to(self.container(container), yard)})

    def swapped(self, one: str, other: str) -> "Work":
        changed = self._replacing({one: self.container(other), other: self.container(one)})
        changed.where = self.where | {one: self.where[other], other: self.where[one]}
        changed.places = self.places | {one: self.place_of(other), other: self.place_of(one)}
        return changed

    def as_chosen(self, yards: Mapping[str, str], places: Mapping[str, str]) -> "Work":
        """With all of a plan's choices made."""
        if not (yards or places):
            return self
        taken = self.places | {box: self.place_of(other) for box, other in places.items()}
        return Work(chosen_cranes(self.cranes, yards, places), self.cancelled, self.splits, taken, self.settled)

    def _replacing(self, boxes: Mapping[str, Container]) -> "Work":
        """With other containers in the places of some on one crane."""
        crane, changed = self.where[next(iter(boxes))][0], copy(self)
        lifts = list(self.cranes[crane].lifts)
        for number in {self.where[name][1] for name in boxes}:
            lifts[number] = replace(
                lifts[number], containers=tuple(boxes.get(b.id, b) for b in lifts[number].containers)
            )
        changed.cranes = (
            *self.cranes[:crane],
            replace(self.cranes[crane], lifts=tuple(lifts)),
            *self.cranes[crane + 1 :],
        )
        changed._trips = {}
        return changed

    def place_of(self, load: str) -> str:
        """The load to which the instance gives the place that this one has."""
        return self.places.get(load, load)

    def holder(self, place: str) -> str:
        """The load that has the place which the instance gives to `place`."""
        return next((box for box, own in self.places.items() if own == place), place)

    def settling(self, *containers: str) -> "Work":
        changed = copy(self)
        changed.settled, changed.frame = self.settled.union(containers), object()
        return changed

    def with_crane(self, name: str, location: str, available: int) -> "Work":
        changed = copy(self)
        changed.cranes += (Crane(name, location, (), available),)
        return changed

    def with_breaks(self, crane: int, breaks: tuple[Break, ...]) -> "Work":
        changed = copy(self)
        changed.cranes = (*self.cranes[:crane], replace(self.cranes[crane], breaks=breaks), *self.cranes[crane + 1 :])
        changed.frame = object()
        return changed

    def inserted(self, crane: int, place: int, lifts: list[Lift]) -> "Work":
        """With new lifts, each of which has its label and its cycle."""
        return self._with(crane, place, place, lifts)

    def without(self, boxes: Collection[str], cancelled: Iterable[str]) -> "Work":
        """With no trace of some containers, and with these as the `cancelled` ones."""
        cranes = (replace(crane, lifts=tuple(thinned(crane.lifts, boxes))) for crane in self.cranes)
        places = {box: place for box, place in self.places.items() if box not in boxes and place not in boxes}
        return Work(cranes, cancelled, self.splits.difference(boxes), places, self.settled.difference(boxes))

    def containers_of(self, vessel: str) -> list[str]:
        lifts = (lift for crane in self.cranes for lift in crane.lifts if lift.vessel == vessel)
        return [box.id for lift in lifts for box in lift.containers]

    def lift_number(self, crane: int, name: str) -> int:
        """The number of a crane's lift, by its label or one of its containers."""
        own = self.cranes[crane]
        numbers = {label: number for number, label in enumerate(labels(own.lifts))}
        numbers |= {box.id: number for number, lift in enumerate(own.lifts) for box in lift.containers}
        return numbers[known(f"container or lift of {own.id} in after:", name, numbers)]

    def reordered(self, container: str, place: int) -> "Work":
        """With a lift at another place in its crane's sequence. Planned times and cycles stay with the places."""
        crane, number = self.where[container]
        begin, end = min(number, place), max(number, place) + 1
        slots = self.cranes[crane].lifts[begin:end]
        lifts = list(slots)
        lifts.insert(place - begin, lifts.pop(number - begin))
        timed = [replace(lift, planned=slot.planned, cycle=slot.cycle) for lift, slot in zip(lifts, slots, strict=True)]
        return self._with(crane, begin, end, timed)

    def _with(self, crane: int, begin: int, end: int, new: list[Lift]) -> "Work":
        """Replace some lifts. Their planned times are kept between those of their neighbours."""
        old, changed = self.cranes[crane].lifts, copy(self)
        low, high = old[begin - 1].planned if begin else 0, old[end].planned if end < len(old) else 2**62
        fitted = [replace(lift, planned=min(max(lift.planned, low), high)) for lift in new]
        own = replace(self.cranes[crane], lifts=(*old[:begin], *fitted, *old[end:]))
        changed.cranes, changed.where = (*self.cranes[:crane], own, *self.cranes[crane + 1 :]), self.where.copy()
        changed._trips, changed.frame = {}, object()
        for box in _places(crane, old[begin:end], begin):
            del changed.where[box]
        changed.where |= _places(crane, fitted if len(new) == end - begin else own.lifts[begin:], begin)
        changed.cancelled = frozenset(box for box in self.cancelled if box not in changed.where)
        return changed


def thinned(lifts: Iterable[Lift], boxes: Collection[str]) -> Iterator[Lift]:
    """Without some boxes."""
    for lift in lifts:
        if rest := tuple(box for box in lift.containers if box.id not in boxes):
            yield lift if len(rest) == len(lift.containers) else replace(lift, containers=rest)


def _spelled_out(crane: Crane) -> Crane:
    parts = zip(crane.lifts, cycles(crane), labels(crane.lifts), strict=True)
    return replace(crane, lifts=tuple(replace(lift, cycle=cycle, id=label) for lift, cycle, label in parts))


def _places(crane: int, lifts: Iterable[Lift], first: int) -> dict[str, tuple[int, int]]:
    return {box.id: (crane, k) for k, lift in enumerate(lifts, first) for box in lift.containers}
