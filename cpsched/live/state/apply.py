"""What each event does to the picture. Late and contradictory reports are normal, and the terminal is believed."""

from cpsched.errors import blaming, quote, require
from cpsched.live.state import events
from cpsched.live.state.call import FOR_GOOD, CraneState, Phase, Picture, TruckState
from cpsched.live.state.events import Event, When, known, upcoming
from cpsched.model import limits
from cpsched.model.times_of_day import as_clock

FETCHING = 300  # seconds after its order in which a load may be in a yard crane's queue
LATEST_REPORT = 6 * 3600  # how long before the present a clock time may lie


def hear(picture: Picture, event: Event) -> None:
    """Raises `InputError` only for a name or time that makes no sense."""
    with blaming("time"):
        time = picture.now if event.time is None else _seconds(picture, event.time)
    picture.now = max(picture.now, time)
    if (name := getattr(event, "truck", None)) is not None and not isinstance(event, events.TruckIn):
        known("truck", name, picture.trucks)
    if (location := getattr(event, "location", None) or getattr(event, "yard", None)) is not None:
        known("location", location, picture.place)
    if (box := getattr(event, "container", None)) is not None and not isinstance(event, events.Add):
        if box in picture.work.cancelled:
            return picture.warnings.append(f"{quote(box)} is cancelled, so the event about it has no effect.")
        known("container", box, picture.work.where)
    match event:
        case events.Free():
            _free(picture, event.truck, event.location, time)
        case events.LiftStarted():
            _start(picture, event.container, time)
        case events.AtBlock() | events.LeftBlock() | events.AtCrane():
            _progress(picture, event, time)
        case events.TruckOut():
            _truck_out(picture, event, time)
        case events.TruckIn():
            _truck_in(picture, event, time)
        case events.CraneStop():
            crane = picture.work.crane_number(event.crane)
            with blaming("until"):
                picture.cranes[crane] = picture.cranes[crane]._replace(stopped_until=_seconds(picture, event.until))
        case events.Split() | events.Cancel() | events.Move():
            _change(picture, event)
        case events.Add():
            for stop in (stop for box in event.lift.containers for stop in box.stops):
                known("location", stop.yard, picture.place)
            picture.work = picture.work.add(event, picture.cranes[picture.work.crane_number(event.crane)].turn)
        case events.Done():
            lifts = picture.work.cranes[picture.work.crane_number(event.crane)].lifts
            require(event.lifts <= len(lifts), "lifts", event.lifts, f"0 to {len(lifts)}")
            for lift in lifts[: event.lifts]:
                _start(picture, lift.containers[0].id, time, seen=False)
        case events.Holding():
            _holding(picture, event.truck, event.container, time)
    return None


def _seconds(picture: Picture, when: When) -> int:
    return upcoming(
        picture.instance.origin, as_clock(picture.instance.origin, when), max(picture.now - LATEST_REPORT, 0)
    )


def _free(picture: Picture, name: str, place: str, time: int) -> None:
    truck = picture.trucks[name]
    if truck.phase is not Phase.AWAY and time < (truck.ordered if truck.job else truck.since):
        return  # old news
    if truck.job and _is_delivered(picture, truck, place, time):
        _start(picture, truck.job, time, seen=False)
        if truck.phase is Phase.LIFTED and picture.work.lift(truck.job).kind == "discharge":
            _learn_from_whole_trip(picture, truck, truck.job, time)
    elif truck.job:
        picture.warnings.append(
            f"{quote(name)} is free without having carried {quote(truck.job)}, which is open again."
        )
    picture.trucks[name] = truck._replace(place=place, phase=Phase.IDLE, since=time, job=None)


def _is_delivered(picture: Picture, truck: TruckState, place: str, time: int) -> bool:
    """Also if the report of its lift is yet to come, so long as the truck can have made the trip."""
    assert truck.job
    if picture.is_lifted(truck.job):
        return True
    pickup, drop = picture.work.ends(truck.job)
    return place == drop and 3 * (time - truck.ordered) > picture.drive(truck.place, pickup) + picture.drive(
        pickup, drop
    )


def _start(picture: Picture, container: str, time: int, seen: bool = True) -> None:
    """A start that is not `seen` is inferred, and took place by `time`."""
    if picture.is_lifted(container):
        return
    crane, number = picture.work.where[container]
    state = picture.cranes[crane]
    if number > state.turn:  # the crane went out of order, or the reports do
        picture.work = picture.work.brought_forward(container, state.turn)
    lift, ready = picture.work.lift(container), picture.ready(crane)
    start = time if seen else min(time, ready)
    lost = state.lost + max(start - ready, 0)
    picture.cranes[crane] = CraneState(state.turn + 1, start + (lift.cycle or 0), state.stopped_until, lost)
    boxes = [box.id for box in lift.containers]
    for name, truck in picture.trucks.items():
        if truck.job in boxes:
            picture.trucks[name] = truck._replace(phase=Phase.LIFTED, since=start)


def _progress(picture: Picture, event: events.AtBlock | events.LeftBlock | events.AtCrane, time: int) -> None:
    truck, picture.detailed = picture.trucks[event.truck], True
    if time < max(truck.since, truck.ordered) or truck.job is None:
        return
    load, stops = picture.work.lift(truck.job).kind == "load", picture.work.container(truck.job).stops
    if picture.is_lifted(truck.job) and (load or isinstance(event, events.AtCrane)):
        return
    if not load and not isinstance(event, events.AtCrane):
        _start(picture, truck.job, time, seen=False)
    if isinstance(event, events.LeftBlock):
        stop = stops[min(truck.visits, len(stops) - 1)]
        begin = _leave(picture, stop.yard, truck.since, time)
        if truck.phase is Phase.AT_BLOCK:
            picture.yard = picture.yard.after(time - begin, stop.yard_time)
        picture.trucks[event.truck] = truck._replace(phase=Phase.CARRYING, since=time, visits=truck.visits + 1)
        return
    phase = Phase.AT_BLOCK if isinstance(event, events.AtBlock) else Phase.UNDER_CRANE
    pickup, drop = picture.work.ends(truck.job)
    if truck.phase is Phase.FETCHING and load == (phase is Phase.AT_BLOCK):
        picture.drives = picture.drives.after(time - truck.since, picture.drive(truck.place, pickup))
    elif truck.phase is Phase.CARRYING and phase is Phase.UNDER_CRANE:
        picture.drives = picture.drives.after(time - truck.since, picture.drive(stops[-1].yard, drop))
    picture.trucks[event.truck] = truck._replace(phase=phase, since=time)


def _leave(picture: Picture, block: str, arrival: int, time: int) -> int:
    """Note a departure, and return about when that truck's turn came."""
    if (zone := picture.zone.get(block)) is None:
        return arrival
    earlier = picture.departures.get(zone.id, ())
    kept = min(zone.yard_cranes, len(picture.trucks))
    picture.departures[zone.id] = (*earlier, time)[-kept:]
    return max(arrival, earlier[0]) if len(earlier) == kept else arrival


def _learn_from_whole_trip(picture: Picture, truck: TruckState, container: str, time: int) -> None:
    """With no reports on the way, a discharge that met no queue shows the pace of its drive."""
    box, (quay, _) = picture.work.container(container), picture.work.ends(container)
    left, drive = truck.since + picture.work.lift(container).handling, picture.drive(quay, box.yard)
    alone = (
        box.yard not in picture.zone
        or picture.fetches.get(picture.zone[box.yard].id, -FETCHING) < left + drive - FETCHING
    )
    arrival = left + round(drive * picture.drives.factor)
    if _leave(picture, box.stops[-1].yard, arrival, time) == arrival and box.second is None and alone:
        picture.drives = picture.drives.after(time - left - box.yard_time * picture.yard.factor, drive)


def _truck_out(picture: Picture, event: events.TruckOut, time: int) -> None:
    with blaming("from"):
        since = time if event.since is None else _seconds(picture, event.since)
    with blaming("until"):
        until = FOR_GOOD if event.until is None else _seconds(picture, event.until)
    require(until > since, "until", event.until, "a time after the truck goes out")
    truck = picture.trucks[event.truck]
    out = (*(span for span in truck.out if span[1] > picture.now), (since, until))
    picture.trucks[event.truck] = truck._replace(out=out, pinned=truck.pinned * (until != FOR_GOOD))


def _truck_in(picture: Picture, event: events.TruckIn, time: int) -> None:
    truck = picture.trucks.get(event.truck) or TruckState(picture.instance.pool, Phase.AWAY, time)
    truck = truck._replace(out=tuple(span for span in truck.out if span[0] > time), retiring=False)
    unheard = truck.phase is Phase.AWAY and event.truck in picture.trucks and event.location is None
    if truck.job is None and not unheard:
        truck = truck._replace(place=event.location or truck.place, phase=Phase.IDLE, since=time)
    picture.trucks[event.truck] = truck
    limits.at_most(limits.TRUCKS, len(picture.trucks), "trucks")


def _change(picture: Picture, event: events.Split | events.Cancel | events.Move) -> None:
    box, lift = event.container, picture.work.lift(event.container)
    carriers = {truck.job: name for name, truck in picture.trucks.items()}
    if picture.is_lifted(box) and not (isinstance(event, events.Move) and box in carriers and lift.kind == "discharge"):
        picture.warnings.append(f"The lift of {quote(box)} has started, so the change to it has no effect.")
    elif isinstance(event, events.Move):
        picture.work = picture.work.move(box, event.yard)
    elif isinstance(event, events.Cancel):
        if box in carriers:
            truck = picture.trucks[carriers[box]]
            picture.trucks[carriers[box]] = truck._replace(phase=Phase.AWAY, since=picture.now, job=None)
        picture.work = picture.work.cancel(box)
    elif len(lift.containers) == 2:
        picture.work = picture.work.split(box, next((half.id for half in lift.containers if half.id in carriers), None))
    else:
        picture.warnings.append(f"{quote(box)} is not in a tandem lift, so there is nothing to split.")


def _holding(picture: Picture, name: str, container: str, time: int) -> None:
    for other, truck in picture.trucks.items():
        truck = truck._replace(pinned=tuple(box for box in truck.pinned if box != container))
        picture.trucks[other] = (
            truck._replace(phase=Phase.AWAY, since=time, job=None) if truck.job == container else truck
        )
    load = picture.work.lift(container).kind == "load"
    if not load:
        _start(picture, container, time, seen=False)
    visits = len(picture.work.container(container).stops) * load
    phase = Phase.CARRYING if load else Phase.LIFTED
    picture.trucks[name] = picture.trucks[name]._replace(phase=phase, since=time, job=container, visits=visits)
