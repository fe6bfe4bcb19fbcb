"""The one function that applies an event to the state, for `replan`, `serve`, `Dispatcher` and `simulate` alike."""

from collections.abc import Mapping
from typing import NamedTuple

from cpsched.errors import InputError, blaming, quote, require
from cpsched.live.state import events, lifts, trucks
from cpsched.live.state.call import CallState, CraneState, Layout, Phase, Source, TruckState
from cpsched.live.state.clock import seconds_of, stamps
from cpsched.live.state.events import Decision, Event, Swap, known, name_of
from cpsched.live.state.orders import announce_order, announce_swap, decide, drive_ends, withdraw
from cpsched.live.state.work import Work
from cpsched.model import limits
from cpsched.model.instance import Instance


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


def apply_request(state: CallState, request: Mapping[int, Event]) -> None:
    """Apply numbered events at the times that their stamps give. After an `InputError` the state is of no more use."""
    for (number, event), time in zip(request.items(), stamps(state, request), strict=True):
        state.now = max(state.now, time)
        with blaming(name_of(number, event)):
            apply(state, event, time)
    if state.passed or state.unconfirmed:
        lifts.reopen_for_waiting_cranes(state)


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
        case events.Postpone() | events.Split() | events.Cancel() | events.Move():
            _change(state, event)
        case events.Place():
            _place(state, event)
        case events.Add():
            _add(state, event)
        case Decision():
            decide(state, event)
        case Swap():
            state.work = state.work.swapped(*event)
            announce_swap(state, event)
        case Assumption():
            state.trucks, state.cranes = event
        case ChoicesMade():
            state.work = state.work.as_chosen(*event)
        case NewList():
            state.layout = Layout(event.places)
            _rework(state, event.work, "the work list has changed")
            state.passed = {box: since for box, since in state.passed.items() if box in event.work.where}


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


def _change(state: CallState, event: events.Postpone | events.Split | events.Cancel | events.Move) -> None:
    box, carriers = event.container, state.carriers()
    if box in state.passed or box in state.unconfirmed:
        lifts.reopen(state, box)
    work, halves = state.work, state.work.halves(box)
    redirected = isinstance(event, events.Move) and box in carriers and not work.trip(box).load
    if state.is_lifted(box) and not redirected:
        state.warnings.append(f"The lift of {quote(box)} has started, so the change to it has no effect.")
    elif isinstance(event, events.Move):
        _rework(state, work.sent_to(box, event.yard).settling(box), f"its block is {event.yard}", told=box)
    elif isinstance(event, events.Cancel):
        _rework(state, work.cancel(box), "it is cancelled")
    elif isinstance(event, events.Postpone):
        (crane, number), (its_crane, after) = work.where[box], work.where[event.after]
        expected = f"a container of another lift of {quote(work.cranes[crane].id)}"
        require(crane == its_crane and number != after, "after", event.after, expected)
        state.work = work.reordered(box, max(after + (after < number), state.cranes[crane].turn))
    elif len(halves) == 2:
        state.work = work.split(box, next((half for half in halves if half in carriers), None))
    else:
        state.warnings.append(f"{quote(box)} is not in a tandem lift, so there is nothing to split.")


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
        with lifts.trading_places(state, box, other):
            _rework(state, state.work.swapped(box, other), "it has another place")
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


def _rework(state: CallState, work: Work, reason: str, told: str | None = None) -> None:
    """Change the work under the trucks. The driver of a job that changes, or of the one `told` of, hears of it."""
    again = []
    for box, name in state.carriers().items():
        truck, old = state.trucks[name], state.work.trip(box)
        new = work.trip(box) if box in work.where else None
        if new and (new.pickup, new.drop) == (old.pickup, old.drop) and box != told:
            continue
        assumed = truck.source is Source.ASSUMED
        if new is None or new.load != old.load or (assumed and new.pickup != old.pickup):
            withdraw(state, name, reason)
            continue
        if new.pickup != old.pickup and not state.has_on_board(truck):
            place, time = drive_ends(state, truck)
            since = max(time, state.now)
            state.set_truck(name, phase=Phase.FETCHING, place=place, since=since, source=Source.INFERRED)
        elif new.drop != old.drop and truck.phase is Phase.AT_BLOCK and not new.load:
            state.set_truck(name, phase=Phase.LIFTED, since=state.now - new.handling, source=Source.INFERRED)
        again += [name] * (not assumed)
    state.work = work
    state.cranes += [CraneState(0, 0) for _ in work.cranes[len(state.cranes) :]]
    for name in again:
        announce_order(state, name, reason)
