"""What reports about a truck do to the state. They may be late, doubled or at odds with its order."""

from msgspec.structs import replace

from cpsched.errors import quote
from cpsched.live.state import events
from cpsched.live.state.call import CallState, Phase, Source, TruckState
from cpsched.live.state.lifts import shown_to_have_started, take_back
from cpsched.live.state.measuring import measure_drive, measure_visit, measure_whole_trip
from cpsched.live.state.orders import withdraw
from cpsched.live.state.work import Trip

QUICKEST = 3  # no truck is more than so many times as quick as the instance says
SILENT_RETURNS = 2  # after so many, a terminal that has reported no lift is taken to report none


def _is_old(truck: TruckState, time: int, now: int) -> bool:
    if truck.down is not None and time < truck.down:
        return True
    if truck.source is Source.ASSUMED or truck.phase is Phase.AWAY:
        return False
    return time < (truck.ordered if truck.job else min(truck.since, now))


def free(state: CallState, name: str, place: str, time: int) -> None:
    truck = state.trucks[name]
    if _is_old(truck, time, state.now):
        return
    if truck.job:
        _end_job(state, name, truck.job, place, time)
    elif truck.phase is Phase.IDLE and truck.place == place:  # the driver calls again
        time = min(time, truck.since)
    state.trucks[name] = truck.begins(Phase.IDLE, time, None, place=place, down=None)


def _end_job(state: CallState, name: str, box: str, place: str, time: int) -> None:
    """A truck is free. Decide whether it has carried its box."""
    truck, trip = state.trucks[name], state.work.trip(box)
    if truck.phase is Phase.LIFTED and not trip.load and truck.source is Source.REPORTED:
        measure_whole_trip(state, truck, trip, time)
    if _has_unloaded(state, truck, box, place):
        shown_to_have_started(state, box, time)
        state.measured.add_return(place == truck.place != trip.drop)
    elif state.is_confirmed(box):
        if place == trip.drop != truck.place:  # else it may have missed its order, and another load took the place
            state.implied -= {box}
        state.measured.add_return(place == truck.place != trip.drop)
    elif truck.source is Source.ASSUMED:
        withdraw(state, name, "the truck is free without having carried it")
    elif _seems_delivered(state, truck, box, place, time):
        shown_to_have_started(state, box, time, surely=state.is_doubtful(box))  # if so, the crane has gone on too
    elif box in state.retried and place == trip.pickup and truck.phase is not Phase.FETCHING:
        shown_to_have_started(state, box, time, surely=False)  # it found no box, so the lift may be done after all
    else:
        state.warnings.append(f"{quote(name)} is free without having carried {quote(box)}, which is open again.")
        withdraw(state, name, "the truck is free without having carried it")
    if state.is_lifted(box) and box not in state.work.settled:
        _note_block(state, box, place)


def _note_block(state: CallState, box: str, place: str) -> None:
    """The block in which a truck is free shows where it has stacked a discharge that had a choice."""
    container = state.work.container(box)
    if place == container.yard:
        state.second_blocks.pop(box, None)
    elif place in container.alternatives:  # until the terminal says so itself, the ordered block keeps its room
        state.work = state.work.sent_to(box, place)
        state.second_blocks[box] = container.yard


def _has_unloaded(state: CallState, truck: TruckState, box: str, place: str) -> bool:
    """Whether a truck that was reported with a load on board has left that with the crane."""
    trip = state.work.trip(box)
    if not (trip.load and truck.visits and truck.source is Source.REPORTED):
        return False
    return place == trip.quay or (truck.phase is Phase.UNDER_CRANE and state.is_doubtful(box))


def _seems_delivered(state: CallState, truck: TruckState, box: str, place: str, time: int) -> bool:
    """With no report of its lift. A truck that is still where it got its order has probably missed that."""
    trip, drive = state.work.trip(box), state.layout.drive
    whole = drive(truck.place, trip.pickup) + drive(trip.pickup, place)
    if place not in (trip.drop, *state.work.container(box).alternatives) or QUICKEST * (time - truck.ordered) <= whole:
        return False
    if place != truck.place or truck.phase is not Phase.FETCHING:
        return True
    state.returns += 1
    return state.returns > SILENT_RETURNS and not state.stages and not any(crane.seen for crane in state.cranes)


def progress(state: CallState, event: events.Stage, time: int) -> None:
    name = event.truck
    state.stages |= {str(event.__struct_config__.tag)}
    if event.container and event.container != state.trucks[name].job:
        if state.is_lifted(event.container) and event.container not in state.astray:
            return  # of an earlier job
        holding(state, name, event.container, time)
    truck = state.trucks[name]
    if truck.job is None or _is_of_the_past(state, truck, event, time):
        return
    if isinstance(event, events.AtCrane):
        _reach_crane(state, name, truck.job, time)
    else:
        _visit_block(state, name, truck.job, isinstance(event, events.LeftBlock), time)


def _is_of_the_past(state: CallState, truck: TruckState, event: events.Stage, time: int) -> bool:
    """Whether a stage belongs before what is known of a truck that has a job."""
    assert truck.job
    if _is_old(truck, time, state.now) or (time < truck.since and truck.source is Source.REPORTED):
        return True
    return event.container is None and _is_too_soon(state, truck, state.work.trip(truck.job), event, time)


def _reach_crane(state: CallState, name: str, box: str, time: int) -> None:
    truck, trip = state.trucks[name], state.work.trip(box)
    if not (state.is_confirmed(box) or truck.phase is Phase.UNDER_CRANE):
        measure_drive(state, truck, trip, True, time)
        _begin_stage(state, name, Phase.UNDER_CRANE, time, len(trip.stops) * trip.load)


def _visit_block(state: CallState, name: str, box: str, leaving: bool, time: int) -> None:
    """A truck arrives at a block, or is `leaving` it."""
    truck, trip = state.trucks[name], state.work.trip(box)
    if not trip.load:
        shown_to_have_started(state, box, time)
    elif state.is_confirmed(box):
        return
    elif truck.source is not Source.REPORTED:  # that it was further on was a guess
        truck = replace(truck, phase=Phase.FETCHING, visits=0)
    if truck.visits >= len(trip.stops):
        return
    if leaving:
        measure_visit(state, truck, trip, time)
        _begin_stage(state, name, Phase.CARRYING, time, truck.visits + 1)
    elif truck.phase is not Phase.AT_BLOCK:
        measure_drive(state, truck, trip, False, time)
        _begin_stage(state, name, Phase.AT_BLOCK, time, truck.visits)


def _begin_stage(state: CallState, name: str, phase: Phase, time: int, visits: int) -> None:
    state.set_truck(name, phase=phase, since=time, visits=visits, source=Source.REPORTED, down=None)


def _is_too_soon(state: CallState, truck: TruckState, trip: Trip, event: events.Stage, time: int) -> bool:
    """A stage that the truck has hardly reached since its order belongs to the job before."""
    if truck.phase is not Phase.FETCHING or truck.source is Source.ASSUMED or truck.insists:
        return False
    least, to_crane = state.layout.drive(truck.place, trip.pickup), isinstance(event, events.AtCrane)
    if to_crane != trip.load and not isinstance(event, events.LeftBlock):
        return time == truck.ordered and least > 0  # the very next stage needs no other proof
    if state.detailed and to_crane == trip.load:
        return True  # one late report is more likely than two lost ones
    if to_crane or not trip.load:
        least += state.layout.drive(trip.pickup, trip.drop)
    least += trip.stops[0].yard_time * (not isinstance(event, events.AtBlock)) + trip.handling * (not trip.load)
    return QUICKEST * (time - truck.ordered) < least


def holding(state: CallState, name: str, box: str, time: int, place: str | None = None) -> None:
    truck, rival = state.trucks[name], state.carriers().get(box)
    if objection := _objection(state, name, box, time):
        state.warnings.append(f"{quote(box)} {objection}, so that {quote(name)} holds it has no effect.")
        return
    if rival == name and (truck.phase is not Phase.FETCHING or not state.work.trip(box).load) and place is None:
        source = Source.INFERRED if truck.source is Source.ASSUMED else truck.source
        state.set_truck(name, insists=True, source=source)
        return
    for other, own in state.trucks.items():
        if box in own.pinned:
            state.set_truck(other, pinned=tuple(pin for pin in own.pinned if pin != box))
    if rival != name:
        _make_way(state, name, box, rival, time)
    _take_on(state, name, box, time, place)


def _objection(state: CallState, name: str, box: str, time: int) -> str | None:
    """Why a report that a truck holds a box cannot be true any more."""
    truck, crane = state.trucks[name], state.cranes[state.work.where[box][0]]
    on_some_truck = box in state.astray or (box in crane.unclaimed and not state.work.trip(box).load)
    if state.is_confirmed(box) and box not in state.carriers() and not on_some_truck:
        return "has been delivered"
    if truck.job != box and _is_old(truck, time, state.now):
        return f"is not the job that {quote(name)} has had since"
    return None


def _make_way(state: CallState, name: str, box: str, rival: str | None, time: int) -> None:
    """A truck has a box that it was not thought to have. End the jobs that this contradicts."""
    truck = state.trucks[name]
    state.doubt(box)
    state.astray.pop(box, None)
    if rival:
        withdraw(state, rival, f"{name} has it")
    if truck.job is None:
        return
    if _is_only_witness(state, truck):
        take_back(state, truck.job)
    loaded = state.is_confirmed(truck.job) and not state.is_through(truck)
    if loaded and (state.is_lifted(box) or not _can_have_stacked(state, truck, time)):
        state.astray[truck.job] = min(time, state.now)
    withdraw(state, name, f"the truck has {box} instead")


def _is_only_witness(state: CallState, truck: TruckState) -> bool:
    """Whether nothing but this truck's arrival at a block shows that its discharge was lifted."""
    assert truck.job
    crane, number = state.work.where[truck.job]
    arrived = truck.phase is Phase.AT_BLOCK and truck.source is Source.REPORTED
    if not arrived or number < state.cranes[crane].seen or not state.is_confirmed(truck.job):
        return False
    carriers = state.carriers()
    others = [carriers.get(box) for box in state.work.halves(truck.job) if box != truck.job]
    return all(name and state.trucks[name].phase is Phase.LIFTED for name in others)


def _can_have_stacked(state: CallState, truck: TruckState, time: int) -> bool:
    """Whether a truck with a discharge on board has had the time to deliver it."""
    assert truck.job
    trip = state.work.trip(truck.job)
    rest = trip.handling + state.layout.drive(trip.quay, trip.drop) + trip.stops[-1].yard_time
    return truck.phase is not Phase.LIFTED or QUICKEST * (time - truck.since) > rest


def _take_on(state: CallState, name: str, box: str, time: int, place: str | None) -> None:
    truck, trip = state.trucks[name], state.work.trip(box)
    if state.is_confirmed(box):
        phase, since = Phase.LIFTED, min(state.cranes[state.work.where[box][0]].last_start, time)
    elif trip.load:  # as if it had left its block so as to pass `place` now
        last, drive = trip.stops[-1].yard, state.layout.drive
        phase, since = Phase.CARRYING, time + drive(place or last, trip.quay) - drive(last, trip.quay)
    else:
        phase, since = Phase.FETCHING, time
    state.trucks[name] = truck.begins(phase, since, box, place=place or truck.place, down=None, source=Source.INFERRED)
    state.set_truck(name, ordered=min(time, state.now), visits=len(trip.stops) * trip.load, insists=True)
