"""Take the real times of drives and yard visits from the trucks' reports."""

from cpsched.live.state.call import CallState, Phase, Source, TruckState
from cpsched.live.state.work import Trip

SHORT_DRIVE = 30  # seconds that are lost in the noise of the reports
FETCHING = 300  # seconds after its order in which a load may be in a yard crane's queue


def measure_drive(state: CallState, truck: TruckState, trip: Trip, to_crane: bool, time: int) -> None:
    """Only a drive that cannot have included a wait says anything of the pace."""
    assert truck.job
    goal, began = trip.quay if to_crane else trip.stops[truck.visits].yard, truck.since
    if truck.phase is Phase.FETCHING and to_crane != trip.load:
        origin = truck.place
    elif truck.phase is Phase.CARRYING and (not to_crane or truck.visits == len(trip.stops)):
        origin = trip.stops[truck.visits - 1].yard
    else:
        return
    if truck.source is not Source.REPORTED or truck.reminded is not None:
        return
    nominal = state.layout.drive(origin, goal)
    expected = began + nominal * state.measured.drives.factor
    if to_crane:
        crane = state.work.where[truck.job][0]
        if not trip.load:
            state.measured.add_call(_was_called(state, truck, expected - began, time))
        held_up = time - began > 2 * (expected - began) + 30
        state.measured.add_approach(held_up)
        let_in = state.cranes[crane].last_start
        if held_up or (state.measured.has_buffers and not (state.is_next(truck.job) and let_in < expected)):
            return
    else:
        let_in = max(state.departures.get(state.layout.zone_name(goal), (0,)))
    if not expected < let_in <= time:  # else it may have waited for the truck before it
        state.measured.drives = state.measured.drives.after(time - began, nominal)


def _was_called(state: CallState, truck: TruckState, drive: float, arrival: int) -> bool | None:
    """Whether a truck seems to have left for a discharge only when its crane was ready, if that can be told."""
    assert truck.job
    if not state.is_next(truck.job):
        return False
    head_start = state.ready(state.work.where[truck.job][0]) - truck.since
    if drive < SHORT_DRIVE or head_start < drive / 2 + SHORT_DRIVE:
        return None
    return arrival > truck.since + head_start + 0.8 * drive


def measure_visit(state: CallState, truck: TruckState, trip: Trip, time: int) -> None:
    stop = trip.stops[truck.visits]
    begin, zone = _leave(state, stop.yard, truck.since, time), state.layout.zone_name(stop.yard)
    if (
        truck.phase is Phase.AT_BLOCK
        and truck.source is Source.REPORTED
        and _was_undisturbed(state, stop.yard, begin, time)
    ):
        state.measured.add_visit(zone, time - begin, stop.yard_time)


def _was_undisturbed(state: CallState, block: str, begin: int, end: int) -> bool:
    """Whether no stop, break or road truck can have held a visit up."""
    if (zone := state.layout.zone.get(block)) is None:
        return state.yard_stops.get(block, 0) <= begin
    paused = any(pause.since < end and begin < pause.until for pause in state.zone_breaks(zone))
    return not (
        paused or state.yard_stops.get(zone.id, 0) > begin or state.layout.road_trucks(zone.id, begin - FETCHING, begin)
    )


def _leave(state: CallState, block: str, arrival: int, time: int) -> int:
    """Note a departure, and return about when that truck's turn came."""
    if (zone := state.layout.zone.get(block)) is None:
        return arrival
    earlier, kept = state.departures.get(zone.id, ()), min(zone.yard_cranes, len(state.trucks))
    state.departures[zone.id] = tuple(sorted((*earlier, time))[-kept:])
    return min(max(arrival, earlier[0]), time) if len(earlier) == kept else arrival


def measure_whole_trip(state: CallState, truck: TruckState, trip: Trip, time: int) -> None:
    """With no reports on the way, a discharge that met no queue shows the pace of its drive."""
    stop, measured = trip.stops[0], state.measured
    left, drive = truck.since + trip.handling, state.layout.drive(trip.quay, stop.yard)
    fetched = state.fetches.get(state.layout.zone_name(stop.yard), -FETCHING)
    alone = stop.yard not in state.layout.zone or fetched < left + drive - FETCHING
    arrival = left + round(drive * measured.drives.factor)
    if (
        _leave(state, trip.drop, arrival, time) == arrival
        and len(trip.stops) == 1
        and alone
        and not state.detailed
        and _was_undisturbed(state, stop.yard, arrival, time)
    ):
        measured.drives = measured.drives.after(time - left - stop.yard_time * measured.yard.factor, drive)
