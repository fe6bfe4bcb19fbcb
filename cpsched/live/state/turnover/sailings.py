"""A vessel sails. Once its last boxes are delivered it leaves the state, and its names can be used again."""

from collections import Counter
from collections.abc import Collection, Iterable

from msgspec.structs import replace

from cpsched.clock.written import DAY
from cpsched.errors import listed, quote
from cpsched.live.state import events
from cpsched.live.state.call import CallState, Sailed
from cpsched.live.state.events import known
from cpsched.live.state.lifts import reopen
from cpsched.live.state.orders import rework
from cpsched.live.state.timing import sure_time
from cpsched.live.state.turnover.yard import change_layout
from cpsched.model import limits

ALWAYS_REMEMBERED = 5  # of the vessels that have sailed, however long ago
NEXT_CALL = "Its next call begins with its lifts (vessel_in)."


def vessel_out(state: CallState, vessel: str) -> None:
    known("vessel", vessel, state.vessels)
    if vessel in state.sailing:
        state.warnings.append(f"{quote(vessel)} has sailed already, so this has no effect. {NEXT_CALL}")
        return
    state.sailing = (*state.sailing, vessel)
    if left := _cancel_unbegun(state, vessel):
        state.warnings.append(f"{quote(vessel)} has sailed without {listed(left)}, which is cancelled.")
    if loads := [box for box in state.work.containers_of(vessel) if not state.is_lifted(box)]:
        state.warnings.append(
            f"{quote(vessel)} has sailed, and a truck still has {listed(loads)} for it. "
            "Report the lift (lift_started), or that the truck is free (free)."
        )
    see_vessels_off(state)


def see_vessels_off(state: CallState) -> None:
    """Take each vessel out of the state that has sailed and has no box on a truck any more."""
    for vessel in state.sailing:
        _cancel_unbegun(state, vessel)  # such as a load that its truck has given up
        boxes = set(state.work.containers_of(vessel))
        if boxes.isdisjoint(state.carriers()):
            _forget(state, vessel, boxes)
    since = sure_time(state) - DAY
    while len(state.sailed) > ALWAYS_REMEMBERED and state.sailed[0].left < since:
        state.sailed = state.sailed[1:]


def _cancel_unbegun(state: CallState, vessel: str) -> list[str]:
    on_board = {truck.job for truck in state.trucks.values() if state.has_on_board(truck)}
    boxes = [box for box in state.work.containers_of(vessel) if not state.is_lifted(box) and box not in on_board]
    for box in reversed(boxes):
        if box in state.passed:
            reopen(state, box)
    if boxes:
        rework(state, state.work.without(set(boxes), state.work.cancelled.union(boxes)), "its vessel has sailed")
    return boxes


def _forget(state: CallState, vessel: str, boxes: set[str]) -> None:
    """All of its lifts lie before their cranes' turns by now. The names of cancelled boxes go with it."""
    names = frozenset(boxes) | state.work.cancelled
    if not names.isdisjoint(state.layout.pinned):
        change_layout(state)
    _keep_the_room(state, boxes)
    for crane in range(len(state.cranes)):
        _count_out(state, crane, vessel)
    state.work = state.work.without(names, ())
    _forget_containers(state, names)
    state.vessels = {name: own for name, own in state.vessels.items() if name != vessel}
    state.sailing = tuple(name for name in state.sailing if name != vessel)
    state.last_lifts.pop(vessel, None)
    state.sailed = (*state.sailed, Sailed(vessel, state.now, state.now, names))


def _keep_the_room(state: CallState, boxes: set[str]) -> None:
    """A vessel's discharges stay in the yard when it has gone, and its loads have freed their places."""
    freed = Counter[str]()
    for box in boxes - state.out_of_yard:
        freed[state.work.container(box).yard] += 1 if state.work.trip(box).load else -1
    state.rooms = {block: min(max(limit + freed[block], 0), limits.ROOM) for block, limit in state.block_limits.items()}
    state.out_of_yard -= boxes


def _count_out(state: CallState, crane: int, vessel: str) -> None:
    own = state.cranes[crane]
    if numbers := [k for k, lift in enumerate(state.work.cranes[crane].lifts) if lift.vessel == vessel]:
        turn, seen = own.turn - len(numbers), own.seen - sum(number < own.seen for number in numbers)
        state.set_crane(crane, turn=turn, seen=seen, gone=own.gone + len(numbers), moved_up=())


def _forget_containers(state: CallState, names: frozenset[str]) -> None:
    for noted in state.passed, state.unconfirmed, state.astray, state.second_blocks:
        for box in names.intersection(noted):
            del noted[box]
    state.retried -= names
    state.implied -= names
    state.recalled -= names
    for name, truck in state.trucks.items():
        if not names.isdisjoint(truck.pinned):
            state.set_truck(name, pinned=tuple(box for box in truck.pinned if box not in names))
    for crane, own in enumerate(state.cranes):
        state.set_crane(crane, unclaimed=tuple(box for box in own.unclaimed if box not in names))


def note_reuse(state: CallState, vessel: str | None, boxes: Collection[str], time: int) -> None:
    """Until a name has come again, a report with it can only be about its old bearer."""
    state.sailed = tuple(
        replace(
            old,
            until=time if old.vessel == vessel else old.until,
            again=old.again | dict.fromkeys(old.containers.intersection(boxes), time),
        )
        for old in state.sailed
    )


def late_news(state: CallState, event: events.Report, time: int) -> str | None:
    """The warning for an event that is about a vessel that has left the state, or about one of its boxes."""
    for old in reversed(state.sailed):
        if _names_the_vessel(state, event, old, time):
            return f"{quote(old.vessel)} has sailed, so the event about it has no effect. {NEXT_CALL}"
        for box in events.containers_named(event):
            if box in old.containers and (box not in state.work.where or time < old.again.get(box, old.left)):
                return (
                    f"{quote(box)} left the work when {quote(old.vessel)} sailed, so the event about it has no effect. "
                    "Its name counts again from when a new lift has it (add or vessel_in)."
                )
    return None


def _names_the_vessel(state: CallState, event: events.Report, old: Sailed, time: int) -> bool:
    """Lifts are new, unless the vessel had their boxes and was still there when they were sent."""

    def is_copy(lifts: Iterable[events.NewLift]) -> bool:
        return time < old.left and old.containers.issuperset(box.id for lift in lifts for box in lift.containers)

    match event:
        case events.VesselIn() if event.vessel.id == old.vessel:
            lifts = [lift for crane in event.cranes for lift in crane.lifts]
            return is_copy(lifts) if lifts else time < old.until
        case events.VesselOut() if event.vessel == old.vessel:
            return time < old.until or old.vessel not in state.vessels
        case events.Add() if event.lift.vessel == old.vessel:
            return is_copy([event.lift])
    return False
