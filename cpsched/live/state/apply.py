"""The one function that applies an event to the state, for `replan`, `serve`, `Dispatcher` and `simulate` alike."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from cpsched.errors import InputError, blaming, quote, require
from cpsched.live.state import events, lifts, trucks
from cpsched.live.state.call import CallState, CraneState, Layout, TruckState
from cpsched.live.state.clock import seconds_of, stamps
from cpsched.live.state.events import Decision, Event, Swap, known, name_of
from cpsched.live.state.orders import decide, rework, swap
from cpsched.live.state.places import trade_places
from cpsched.live.state.work import Work
from cpsched.model import limits
from cpsched.model.instance import Instance
from cpsched.model.parts import Vessel


class Assumption(NamedTuple):
    """Where a plan would have the trucks and cranes by now."""

    trucks: dict[str, TruckState]
    cranes: list[CraneState]


class ChoicesMade(NamedTuple):
    """A plan's blocks and places, which the terminal has been told of."""

    yards: Mapping[str, str]
    places: Mapping[str, str]


class NewList(NamedTuple):
    """A newer work list, in place of the work that has not started."""

    work: Work
    places: Instance  # with any that the list adds
    vessels: Sequence[Vessel]


def apply_request(state: CallState, request: Mapping[int, Event]) -> None:
    """Apply numbered events at the times that their stamps give. After an `InputError` the state is of no more use."""
    for (number, event), time in zip(request.items(), stamps(state, request), strict=True):
        state.now = max(state.now, time)
        with blaming(name_of(number, event)):
            apply(state, event, time)
    lifts.review_guesses(state)


def apply(state: CallState, event: Event | Decision | Swap | Assumption | ChoicesMade | NewList, time: int) -> None:
    """Only an event that makes no sense raises `InputError`. One that is late or unlikely may leave a warning."""
    if isinstance(event, events.Report) and not _names_are_known(state, event):
        return
    match event:
        case events.Free():
            trucks.free(state, event.truck, event.location, time)
        case events.AtBlock() | events.LeftBlock() | events.AtCrane():
            trucks.progress(state, event, time)
        case events.Holding():
            trucks.holding(state, event.truck, event.container, time, event.location)
        case events.TruckOut():
            trucks.truck_out(state, event, time)
        case events.TruckDown():
            trucks.truck_down(state, event.truck, time)
        case events.TruckIn():
            trucks.truck_in(state, event, time)
        case events.LiftStarted():
            lifts.seen_to_start(state, event.container, time)
        case events.Done():
            lifts.counted(state, state.work.crane_number(event.crane), event.lifts, time)
        case events.CraneStop():
            state.set_crane(state.work.crane_number(event.crane), stopped_until=seconds_of(state, "until", event.until))
        case events.YardStop():
            zone = known("zone", event.zone, [zone.id for zone in state.layout.instance.zones])
            state.yard_stops[zone] = seconds_of(state, "until", event.until)
        case events.Postpone() | events.Split() | events.Cancel():
            _change(state, event)
        case events.Move():
            _move(state, event)
        case events.Place():
            _place(state, event)
        case events.Add():
            _add(state, event)
        case Decision():
            decide(state, event)
        case Swap():
            swap(state, event)
        case Assumption():
            state.trucks, state.cranes = event
        case ChoicesMade():
            state.work = state.work.as_chosen(*event)
        case NewList():
            state.layout = Layout(event.places)
            state.vessels = state.vessels | {vessel.id: vessel for vessel in event.vessels}
            rework(state, event.work, "the work list has changed")
            for noted in state.passed, state.unconfirmed, state.astray, state.second_blocks:
                for box in noted.keys() - event.work.where.keys():
                    del noted[box]


def _names_are_known(state: CallState, event: events.Report) -> bool:
    if (name := getattr(event, "truck", None)) is not None and not isinstance(event, events.TruckIn):
        known("truck", name, state.trucks)
    if (location := getattr(event, "location", None) or getattr(event, "yard", None)) is not None:
        known("location", location, state.layout.place)
    for field in () if isinstance(event, events.Add) else ("container", "after", "of"):
        if (box := getattr(event, field, None)) in state.work.cancelled:
            state.warnings.append(f"{quote(box)} is cancelled, so the event about it has no effect.")
            return False
        if box is not None:
            known("container" if field == "container" else f"container in {field}:", box, state.work.where)
    return True


def _change(state: CallState, event: events.Postpone | events.Split | events.Cancel) -> None:
    box, carriers = event.container, state.carriers()
    if state.is_doubtful(box):
        lifts.reopen(state, box)
    work, halves = state.work, state.work.halves(box)
    if state.is_lifted(box):
        state.warnings.append(f"The lift of {quote(box)} has started, so the change to it has no effect.")
    elif isinstance(event, events.Cancel):
        rework(state, work.cancel(box), "it is cancelled")
    elif isinstance(event, events.Postpone):
        (crane, number), (its_crane, after) = work.where[box], work.where[event.after]
        expected = f"a container of another lift of {quote(work.cranes[crane].id)}"
        require(crane == its_crane and number != after, "after", event.after, expected)
        if (vessel := work.lift(box).vessel) not in (None, work.lift(event.after).vessel):
            require(False, "after", event.after, f"a container for the same vessel, {quote(vessel)}")
        state.work = work.reordered(box, max(after + (after < number), state.cranes[crane].turn))
    elif len(halves) == 2:
        state.work = work.split(box, next((half for half in halves if half in carriers), None))
    else:
        state.warnings.append(f"{quote(box)} is not in a tandem lift, so there is nothing to split.")


def _move(state: CallState, event: events.Move) -> None:
    """The block stands however late it is told, since a box that is stacked counts against its room."""
    box = event.container
    moved = state.work.sent_to(box, event.yard).settling(box)
    carrier = state.carriers().get(box)
    if carrier is None or state.is_through(state.trucks[carrier]):
        state.work = moved
    else:
        rework(state, moved, f"its block is {event.yard}", told=box)
    state.astray.pop(box, None)
    state.second_blocks.pop(box, None)
    _warn_if_overfilled(state, [box])


def _place(state: CallState, event: events.Place) -> None:
    """The terminal is believed whatever the classes are, and also if a lift has started."""
    work, box = state.work, event.container
    crane = work.where[box][0]
    require(work.trip(box).load, "container", box, "a load")
    sound = work.trip(event.of).load and work.where[event.of][0] == crane
    require(sound, "of", event.of, f"a load of {quote(work.cranes[crane].id)}")
    if (other := work.holder(event.of)) not in work.where:
        state.warnings.append(
            f"The place of {quote(event.of)} was cancelled with {quote(other)}, so this has no effect."
        )
    elif other != box:
        trade_places(state, box, other)
        for load in box, other:
            state.measured.add_place(load, state.work.place_of(load), state.now)
    state.work = state.work.settling(box)


def _add(state: CallState, event: events.Add) -> None:
    blocks = (block for box in event.lift.containers for block in (*box.blocks, box.stops[-1].yard))
    for place in (event.lift.location, *blocks):
        if place is not None:
            known("location", place, state.layout.place)
    if all(crane.id != event.crane for crane in state.work.cranes):
        if event.lift.location is None:
            raise InputError(f"crane {quote(event.crane)} is new, so lift.location must say where it stands")
        limits.at_most(limits.CRANES, len(state.cranes) + 1, "cranes")
        state.work = state.work.with_crane(event.crane, event.lift.location, 0)
        state.cranes.append(CraneState(0, state.now))
    state.work = state.work.add(event, state.cranes[state.work.crane_number(event.crane)].turn, state.now)
    _warn_if_overfilled(state, (box.id for box in event.lift.containers))


def _warn_if_overfilled(state: CallState, boxes: Iterable[str]) -> None:
    """For containers that are new in their blocks."""
    blocks = {state.work.container(box).yard for box in boxes if not state.work.trip(box).load}
    if limited := sorted(blocks & state.layout.instance.room.keys()):
        room = state.room()
        for block in (block for block in limited if room.spare(block) < 0):
            state.warnings.append(
                f"{room.fill[block]:,} discharges must now go to {quote(block)}, which has room for "
                f"{max(room.limits[block], 0):,}. Give some another block (move)."
            )
