"""The cranes' work as it changes. Each change makes a new `Work`, in which every lift keeps its label and its cycle."""

from dataclasses import dataclass
from typing import Self

from msgspec.structs import asdict, replace

from cpsched.errors import InputError, quote, require
from cpsched.live.state.events import Add, known
from cpsched.model.parts import Container, Crane, Lift, cycles, labels
from cpsched.model.splitting import second_label, split, working_cycles


@dataclass(frozen=True, eq=False)
class Work:
    cranes: tuple[Crane, ...]
    where: dict[str, tuple[int, int]]  # each container's crane and lift
    cancelled: frozenset[str] = frozenset()

    @classmethod
    def of(cls, cranes: tuple[Crane, ...]) -> Self:
        spelled = tuple(map(_spelled_out, cranes))
        return cls(spelled, {box: place for c, crane in enumerate(spelled) for box, place in _places(c, crane).items()})

    def crane_number(self, name: str) -> int:
        names = [crane.id for crane in self.cranes]
        return names.index(known("crane", name, names))

    def lift(self, container: str) -> Lift:
        crane, number = self.where[container]
        return self.cranes[crane].lifts[number]

    def container(self, name: str) -> Container:
        return next(box for box in self.lift(name).containers if box.id == name)

    def ends(self, container: str) -> tuple[str, str]:
        """Where its trip begins and ends."""
        lift, stops = self.lift(container), self.container(container).stops
        quay = lift.location or self.cranes[self.where[container][0]].location
        return (stops[0].yard, quay) if lift.kind == "load" else (quay, stops[-1].yard)

    def split(self, container: str, first: str | None = None) -> "Work":
        """`first` is the half to lift first."""
        crane, number = self.where[container]
        lift, own = self.lift(container), self.cranes[crane]
        halves = tuple(sorted(lift.containers, key=lambda box: box.id != first))
        one, other = split(replace(lift, containers=halves), working_cycles(own)[number], lift.cycle or 0)
        return self._with(
            crane, number, number + 1, [one, replace(other, id=second_label(str(lift.id), labels(own.lifts)))]
        )

    def cancel(self, container: str) -> "Work":
        (crane, number), lift = self.where[container], self.lift(container)
        rest = tuple(box for box in lift.containers if box.id != container)
        changed = self._with(crane, number, number + 1, [replace(lift, containers=rest)] if rest else [])
        return Work(changed.cranes, changed.where, self.cancelled | {container})

    def move(self, container: str, yard: str) -> "Work":
        (crane, number), lift = self.where[container], self.lift(container)
        boxes = tuple(replace(box, yard=yard) if box.id == container else box for box in lift.containers)
        return self._with(crane, number, number + 1, [replace(lift, containers=boxes)])

    def add(self, event: Add, started: int) -> "Work":
        """A lift cannot go before the crane's `started` ones."""
        crane = self.crane_number(event.crane)
        lifts, names = self.cranes[crane].lifts, labels(self.cranes[crane].lifts)
        place = len(lifts)
        if event.after is not None:
            boxes = {box: number for box, (c, number) in self.where.items() if c == crane}
            numbers = {name: number for number, name in enumerate(names)} | boxes
            place = max(
                numbers[known(f"container or lift of {event.crane} in after:", str(event.after), numbers)] + 1, started
            )
        for box in event.lift.containers:
            if box.id in self.where:
                raise InputError(f"lift.containers: {quote(box.id)} is in the work already; use a new name")
        require(str(event.lift.id) not in names, "lift.id", event.lift.id, "a label that the crane does not have yet")
        like = lifts[max(place - 1, 0)] if lifts else Lift("load", 0, 30, (), cycle=120, id="0")
        working = working_cycles(self.cranes[crane])[max(place - 1, 0)] if lifts else 120
        usual = replace(
            like,
            planned=like.planned + working * bool(lifts),
            cycle=working,
            id=second_label(str(like.id), [*names, "0"]),
        )
        new = replace(usual, **{name: value for name, value in asdict(event.lift).items() if value is not None})
        return self._with(crane, place, place, [new])

    def brought_forward(self, container: str, place: int) -> "Work":
        crane, number = self.where[container]
        lifts = self.cranes[crane].lifts
        return self._with(
            crane, place, number + 1, [replace(lifts[number], planned=lifts[place].planned), *lifts[place:number]]
        )

    def _with(self, crane: int, begin: int, end: int, new: list[Lift]) -> "Work":
        """Replace some lifts. Their planned times are kept between those of their neighbours."""
        old = self.cranes[crane]
        low = old.lifts[begin - 1].planned if begin else 0
        high = min((lift.planned for lift in old.lifts[end : end + 1]), default=2**62)
        fitted = [replace(lift, planned=min(max(lift.planned, low), high)) for lift in new]
        changed = replace(old, lifts=(*old.lifts[:begin], *fitted, *old.lifts[end:]))
        where = self.where.copy()
        for box in _places(crane, replace(old, lifts=old.lifts[begin:end])):
            del where[box]
        where |= _places(crane, changed)
        cranes = (*self.cranes[:crane], changed, *self.cranes[crane + 1 :])
        return Work(cranes, where, frozenset(box for box in self.cancelled if box not in where))


def _spelled_out(crane: Crane) -> Crane:
    parts = zip(crane.lifts, cycles(crane.lifts), labels(crane.lifts), strict=True)
    return replace(crane, lifts=tuple(replace(lift, cycle=cycle, id=label) for lift, cycle, label in parts))


def _places(number: int, crane: Crane) -> dict[str, tuple[int, int]]:
    return {box.id: (number, k) for k, lift in enumerate(crane.lifts) for box in lift.containers}
