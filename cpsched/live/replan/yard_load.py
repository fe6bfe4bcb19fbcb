"""Work for the yard cranes that no remaining lift stands for: discharges that are on their way, and stops.

An instance has no field for it. So a plan is timed with that work as extra lifts, and each wait that it causes is added
to the yard time of the truck that waits.
"""

import numpy as np
from msgspec.structs import replace

from cpsched.engine.queues import turns
from cpsched.live.replan.timetable import Timetable
from cpsched.live.state.call import CallState, Phase
from cpsched.model import limits
from cpsched.model.choices import as_chosen, with_containers
from cpsched.model.instance import Instance, unchecked
from cpsched.model.parts import Container, Crane, Lift, Stop, Truck
from cpsched.model.plan import Plan


def _visits(state: CallState) -> list[tuple[str, int, Container]]:
    """Each with its truck, and the time at which it reaches its block."""
    visits, layout = [], state.layout
    for name, truck in state.trucks.items():
        if truck.job and truck.down is None and state.is_lifted(truck.job):
            trip = state.work.trip(truck.job)
            stops = [Stop(stop.yard, stop.yard_time) for stop in trip.stops[truck.visits :]]
            if not trip.load and any(stop.yard in layout.zone for stop in stops):
                origin = trip.stops[truck.visits - 1].yard if truck.visits else trip.quay
                leg = trip.handling * (truck.visits == 0) + layout.drive(origin, stops[0].yard)
                arrival = state.unconfirmed.get(truck.job, truck.since) + leg * (truck.phase is not Phase.AT_BLOCK)
                second = stops[1] if len(stops) > 1 else None
                visits.append((name, arrival, Container(truck.job, stops[0].yard, stops[0].yard_time, second)))
    for zone in layout.instance.zones:
        if zone.blocks and (seconds := state.yard_stops.get(zone.id, 0) - state.now) > 0:
            names = (f"{zone.id}\0{number}" for number in range(min(zone.yard_cranes, len(state.trucks))))
            visits += [(name, state.now, Container(name, zone.blocks[0], seconds)) for name in names]
    return visits


def with_yard_load(state: CallState, instance: Instance, plan: Plan) -> Instance:
    """The instance in which this plan has the times that it would really have."""
    if not (visits := _visits(state)):
        return instance
    fleet, cranes, routes = {truck.id: truck for truck in instance.trucks}, [], dict(plan.routes)
    for name, arrival, box in visits[: limits.TRUCKS - len(fleet)]:
        on_the_spot, double = state.layout.drive(box.yard, box.yard), f"{name}\0"  # a name that no truck has
        start = arrival - 1 - on_the_spot
        cranes.append(Crane(box.id, box.yard, (Lift("discharge", start, 1, (box,)),), start))
        fleet[double], routes[double] = Truck(double, box.yard, start - on_the_spot, (box.id,), True), (box.id,)
    zones = [replace(zone, yard_cranes=min(zone.yard_cranes, len(state.trucks))) for zone in instance.zones]
    stacking = {name: box.id for name, _, box in visits if name in state.trucks and f"{name}\0" in fleet}
    for _ in range(len(stacking) + 1):  # a truck that is free later reaches its next queue later
        loaded = unchecked(
            instance, cranes=(*cranes, *instance.cranes), trucks=tuple(fleet.values()), zones=zones, room={}
        )
        times = Timetable(loaded, Plan(routes, plan.yards, plan.places))
        if not (late := {name: box for name, box in stacking.items() if times.free[box] > fleet[name].available}):
            break
        fleet |= {name: replace(fleet[name], available=times.free[box]) for name, box in late.items()}
    trucks = [fleet[truck.id] for truck in instance.trucks]
    return instance.replace(cranes=_with_waits(state, instance, times), trucks=trucks)


def _with_waits(state: CallState, instance: Instance, times: Timetable) -> tuple[Crane, ...]:
    visits = [
        (visit.arrival, k, number, stop.yard, visit.end, box.id)
        for k, box in enumerate(as_chosen(instance, times.plan).containers)
        for number, (stop, visit) in enumerate(zip(box.stops, times.visits[box.id], strict=True))
        if stop.yard_time and stop.yard in state.layout.zone
    ]
    free = {zone.id: np.zeros(min(zone.yard_cranes, len(instance.trucks))) for zone in instance.zones}
    seconds: dict[tuple[str, int], int] = {}
    for arrival, _, number, block, end, box in sorted(visits):
        own = free[state.layout.zone_name(block)]
        seconds[box, number] = end - round(turns(own.copy(), [arrival], [0]).item())
        turns(own, [arrival], [seconds[box, number]])

    def timed(box: Container) -> Container:
        second = box.second and replace(box.second, yard_time=seconds.get((box.id, 1), box.second.yard_time))
        return replace(box, yard_time=seconds.get((box.id, 0), box.yard_time), second=second)

    return with_containers(instance.cranes, timed)
