"""The one function that applies an event to the state, for `replan`, `serve`, `Dispatcher` and `simulate` alike."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cpsched.errors import blaming, quote, require
from cpsched.live.state import events, lifts, trucks
from cpsched.live.state.call import CallState, CraneState, Listed, TruckState
from cpsched.live.state.events import Decision, Event, Swap, known, name_of
from cpsched.live.state.layout import Layout
from cpsched.live.state.orders import decide, rework, swap
from cpsched.live.state.places import trade_places
from cpsched.live.state.timing import stamps
from cpsched.live.state.turnover import absences, arrivals, calling_off, retirement, sailings, stops, yard
from cpsched.live.state.work import Work
from cpsched.model.instance import Instance
from cpsched.model.parts import Vessel


class Assumption(NamedTuple):
    """Where a plan would have the trucks and cranes by now."""

    trucks: dict[str, TruckState]
    cranes: list[CraneState]
    last_lifts: dict[str, int]


class ChoicesMade(NamedTuple):
    """A plan's blocks and places, which the terminal has been told of."""

    yards: Mapping[str, str]
    places: Mapping[str, str]


class NewList(NamedTuple):
    """A newer work list, in place of the work that has not started."""

    work: Work
    places: Instance  # with any that the list adds
    vessels: Sequence[Vessel]
    listed: Listed


def apply_request(state: CallState, request: Mapping[int, Event]) -> None:
    """Apply numbered events at the times that their stamps give. After an `InputError` the state is of no more use."""
    for (number, event), time in zip(request.items(), stamps(state, request), strict=True):
        state.now = max(state.now, time)
        with blaming(name_of(number, event)):
            apply(state, event, time)
    lifts.review_guesses(state)
    sailings.see_vessels_off(state)
    retirement.release_pins(state)
    retirement.retire_trucks(state)


def apply(state: CallState, event: Event | Decision | Swap | Assumption | ChoicesMade | NewList, time: int) -> None:
    """Only an event that makes no sense raises `InputError`. One that is late or unlikely may leave a warning."""
    if isinstance(event, events.Report) and not _names_are_known(state, event, time):
        return
    match event:
        case events.Free():
            trucks.free(state, event.truck, event.location, time)
        case events.AtBlock() | events.LeftBlock() | events.AtCrane():
            trucks.progress(state, event, time)
        case events.Holding():
            trucks.holding(state, event.truck, event.container, time, event.location)
        case events.TruckOut():
            absences.truck_out(state, event, time)
        case events.TruckDown():
            absences.truck_down(state, event.truck, time)
        case events.TruckNotDown():
            absences.truck_not_down(state, event.truck)
        case events.TruckIn():
            absences.truck_in(state, event, time)
        case events.LiftStarted():
            lifts.seen_to_start(state, event.container, time)
        case events.Done():
            lifts.counted(state, state.work.crane_number(event.crane), event.lifts, time)
        case events.CraneStop():
            stops.crane_stop(state, event)
        case events.YardStop():
            stops.yard_stop(state, event)
        case events.CallOff():
            calling_off.call_off(state, event)
        case events.Postpone() | events.Split() | events.Cancel():
            _change(state, event)
        case events.Move():
            _move(state, event)
        case events.Place():
            _place(state, event)
        case events.Add():
            sailings.see_vessels_off(state)  # the same request may have freed the names
            arrivals.add(state, event, time)
        case events.VesselIn():
            sailings.see_vessels_off(state)
            arrivals.vessel_in(state, event, time)
        case events.VesselOut():
            sailings.vessel_out(state, event.vessel)
        case events.NewRoom():
            yard.new_room(state, event)
        case events.Drives():
            yard.new_drives(state, event)
        case Decision():
            decide(state, event)
        case Swap():
            swap(state, event)
        case Assumption():
            state.trucks, state.cranes, state.last_lifts = event
        case ChoicesMade():
            state.work = state.work.as_chosen(*event)
        case NewList():
            state.layout = Layout(event.places)
            state.vessels = state.vessels | {vessel.id: vessel for vessel in event.vessels}
            state.listed = event.listed
            rework(state, event.work, "the work list has changed")
            for noted in state.passed, state.unconfirmed, state.astray, state.second_blocks:
                for box in noted.keys() - event.work.where.keys():
                    del noted[box]


def _names_are_known(state: CallState, event: events.Report, time: int) -> bool:
    if warning := sailings.late_news(state, event, time) or retirement.news_of_the_retired(state, event):
        state.warnings.append(warning)
        return False
    if (name := getattr(event, "truck", None)) is not None and not isinstance(event, events.TruckIn):
        known("truck", name, state.trucks)
    if (location := getattr(event, "location", None) or getattr(event, "yard", None)) is not None:
        known("location", location, state.layout.place)
    for field in () if isinstance(event, events.Add) else ("container", "after", "of"):
        if (box := getattr(event, field, None)) in state.work.cancelled:
            state.warnings.append(f"{quote(box)} is cancelled, so this has no effect. Put it back first (add).")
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
        state.warnings.append(
            f"The lift of {quote(box)} has started, so the change to it has no effect. To move the box again, give it "
            "a new lift (add)."
        )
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
    yard.warn_if_overfilled(state, [box])


def _place(state: CallState, event: events.Place) -> None:
    """The terminal is believed whatever the classes are, and also if a lift has started."""
    work, box = state.work, event.container
    crane = work.where[box][0]
    require(work.trip(box).load, "container", box, "a load")
    sound = work.trip(event.of).load and work.where[event.of][0] == crane
    require(sound, "of", event.of, f"a load of {quote(work.cranes[crane].id)}")
    if (other := work.holder(event.of)) not in work.where:
        state.warnings.append(
            f"The place of {quote(event.of)} was cancelled with {quote(other)}, so this has no effect. Put that "
            "back first (add)."
        )
    elif other != box:
        trade_places(state, box, other)
        for load in box, other:
            state.measured.add_place(load, state.work.place_of(load), state.now)
    state.work = state.work.settling(box)
