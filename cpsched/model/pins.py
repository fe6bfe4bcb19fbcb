"""Decide whether a fleet, with its pinned work, can do a call at all."""

from collections import deque
from collections.abc import Sequence

from cpsched.errors import InputError, listed, quote
from cpsched.model.parts import Crane, Lift, Truck


def check_fleet(cranes: Sequence[Crane], trucks: Sequence[Truck], spare: int = 0) -> None:
    """Raise unless some plan is feasible, with so many trucks to `spare`.

    Doing a lift never takes a truck out of the free fleet, so doing whatever can be done settles the question.
    """
    owner = _owners(cranes, trucks)
    pins = {truck.id: deque(truck.pinned) for truck in trucks}
    retiring = {truck.id for truck in trucks if truck.retiring}
    free = sum(not truck.pinned and not truck.retiring for truck in trucks) - spare
    work = {crane.id: deque(crane.lifts) for crane in cranes}

    def obstacle(lift: Lift) -> str | None:
        pinned = [box.id for box in lift.containers if box.id in owner]
        if len(pinned) == 2 and owner[pinned[0]] == owner[pinned[1]]:
            return f"both halves, {listed(pinned)}, are pinned to truck {quote(owner[pinned[0]])}"
        for box in pinned:
            if (first := pins[owner[box]][0]) != box:
                return f"{quote(box)} is pinned to truck {quote(owner[box])} behind {quote(first)}"
        if (needed := len(lift.containers) - len(pinned)) > max(free, 0):
            held = [f"{name} to {queue[0]}" for name, queue in pins.items() if queue]
            why = f" (pinned: {listed(held)})" if held else ""
            why += f" (retiring: {listed(sorted(retiring))})" if retiring else ""
            need = "a tandem lift needs 2 trucks" if needed == 2 else "it needs a free truck"
            return f"{need} and the fleet has {free}{why}; add trucks"
        return None

    moved = True
    while moved and (owner or free < 2):
        moved = False
        for lifts in work.values():
            while lifts and not obstacle(lifts[0]):
                moved = True
                for box in lifts.popleft().containers:
                    if box.id in owner:
                        truck = owner.pop(box.id)
                        pins[truck].popleft()
                        free += not pins[truck] and truck not in retiring
    if not owner and free >= 2:
        return
    stuck = [
        f"crane {quote(crane.id)} lift {len(crane.lifts) - len(lifts) + 1}: {obstacle(lifts[0])}"
        for crane in cranes
        if (lifts := work[crane.id])
    ]
    if stuck:
        raise InputError("the pins contradict each other: " + "; ".join(stuck[:4]) if owner else f"trucks: {stuck[0]}")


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
