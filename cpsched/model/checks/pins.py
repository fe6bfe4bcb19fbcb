"""Decide whether a fleet, with its pinned work and the loads that wait for a discharge, can do a call at all."""

from collections import deque
from collections.abc import Sequence

from cpsched.errors import InputError, listed, quote
from cpsched.model.parts import Crane, Lift, Truck


class _Fleet:
    """The trucks, as lifts are done one by one with no regard to time."""

    def __init__(self, cranes: Sequence[Crane], trucks: Sequence[Truck], spare: int) -> None:
        self.owner = _owners(cranes, trucks)  # by pinned container that is still to be lifted
        boxes = [box for crane in cranes for lift in crane.lifts for box in lift.containers]
        self.awaited = {name for box in boxes for name in box.after}  # and still to be lifted
        self.awaited &= {box.id for box in boxes} if self.awaited else set()
        self.pins = {truck.id: deque(truck.pinned) for truck in trucks}
        self.retiring = {truck.id for truck in trucks if truck.retiring}
        self.free = sum(not truck.pinned and not truck.retiring for truck in trucks) - spare

    @property
    def can_do_anything(self) -> bool:
        return not (self.owner or self.awaited) and self.free >= 2

    def obstacle(self, lift: Lift) -> str | None:
        """Why a lift cannot be done next."""
        owner = self.owner
        for load in lift.containers:
            if names := [name for name in load.after if name in self.awaited]:
                return f"{quote(load.id)} waits for the discharge of {listed(names)}"
        pinned = [box.id for box in lift.containers if box.id in owner]
        if len(pinned) == 2 and owner[pinned[0]] == owner[pinned[1]]:
            return f"both halves, {listed(pinned)}, are pinned to truck {quote(owner[pinned[0]])}"
        for box in pinned:
            if (first := self.pins[owner[box]][0]) != box:
                return f"{quote(box)} is pinned to truck {quote(owner[box])} behind {quote(first)}"
        needed = len(lift.containers) - len(pinned)
        return self._shortage(needed) if needed > max(self.free, 0) else None

    def _shortage(self, needed: int) -> str:
        held = [f"{name} to {queue[0]}" for name, queue in self.pins.items() if queue]
        why = f" (pinned: {listed(held)})" if held else ""
        why += f" (retiring: {listed(sorted(self.retiring))})" if self.retiring else ""
        need = "a tandem lift needs 2 trucks" if needed == 2 else "it needs a free truck"
        return f"{need} and the fleet has {self.free}{why}; add trucks"

    def do(self, lifts: deque[Lift]) -> bool:
        """Do a crane's lifts up to the first obstacle, and return whether that was any."""
        before = len(lifts)
        while lifts and not self.obstacle(lifts[0]):
            for box in lifts.popleft().containers:
                self.awaited.discard(box.id)
                if truck := self.owner.pop(box.id, None):
                    self.pins[truck].popleft()
                    self.free += not self.pins[truck] and truck not in self.retiring
        return len(lifts) < before


def check_fleet(cranes: Sequence[Crane], trucks: Sequence[Truck], spare: int = 0) -> None:
    """Raise unless some plan is feasible, with so many trucks to `spare`.

    Doing a lift never takes a truck out of the free fleet, so doing whatever can be done settles the question.
    """
    fleet = _Fleet(cranes, trucks, spare)
    work = [deque(crane.lifts) for crane in cranes]
    while not fleet.can_do_anything:
        if not sum(map(fleet.do, work)):
            break
    stuck = [
        f"crane {quote(crane.id)} lift {len(crane.lifts) - len(lifts) + 1}: {fleet.obstacle(lifts[0])}"
        for crane, lifts in zip(cranes, work, strict=True)
        if lifts and not fleet.can_do_anything
    ]
    if waits := [text for text in stuck if "waits for the discharge" in text and (fleet.owner or fleet.free >= 2)]:
        raise InputError("no plan can keep the field after: " + "; ".join(dict.fromkeys([*waits, *stuck][:4])))
    if stuck and fleet.owner:
        raise InputError("the pins contradict each other: " + "; ".join(stuck[:4]))
    if stuck:
        raise InputError("trucks: " + "; ".join(stuck[: 4 if fleet.awaited else 1]))


def is_workable(cranes: Sequence[Crane], trucks: Sequence[Truck], spare: int = 0) -> bool:
    try:
        check_fleet(cranes, trucks, spare)
    except InputError:
        return False
    return True


def _owners(cranes: Sequence[Crane], trucks: Sequence[Truck]) -> dict[str, str]:
    known = {box.id for crane in cranes for lift in crane.lifts for box in lift.containers}
    owner: dict[str, str] = {}
    for truck in trucks:
        for box in truck.pinned:
            if box not in known:
                raise InputError(f"truck {quote(truck.id)}: pinned {quote(box)} is not a container of this instance")
            if box in owner:
                raise InputError(
                    f"{quote(box)} is pinned twice, to trucks {listed([owner[box], truck.id])}; pin it once"
                )
            owner[box] = truck.id
    return owner
