"""In the state a break is a span of time. An instance has no such thing, so there it divides a truck into stints."""

from collections import defaultdict

from msgspec.structs import replace

from cpsched.live.replan.timetable import AFTER_BREAK, Timetable, truck_of
from cpsched.live.state.call import FOR_GOOD, CallState, TruckState
from cpsched.model.instance import Instance
from cpsched.model.parts import Truck
from cpsched.model.plan import Plan


def in_stints(state: CallState, truck: Truck, times: Timetable) -> list[Truck]:
    """Before each break the truck keeps its job, and those of the timetable that end in time."""
    stints, own, route = list[Truck](), state.trucks[truck.id], times.routes[truck.id]
    held = [box for box in truck.pinned[:1] if box == own.job]
    for since, until in sorted(span for span in own.out if span[1] > state.now):
        in_time = [
            box for box in route if times.free[box] <= since and times.start[box] >= truck.available * bool(stints)
        ]
        if kept := tuple(in_time or held):
            stints.append(replace(truck, pinned=kept, retiring=True))
            truck = Truck(truck.id + AFTER_BREAK, state.work.trip(kept[-1]).drop, retiring=truck.retiring)
            held, route = [], route[route.index(kept[-1]) + 1 :]
        if until == FOR_GOOD or (truck.retiring and stints):
            return stints or [replace(truck, pinned=(), available=max(truck.available, state.now), retiring=True)]
        truck = replace(truck, available=max(truck.available, until))
    return [*stints, truck]


def by_stint(instance: Instance, old: Timetable) -> Plan:
    """An old plan's routes, each divided among its truck's stints."""
    routes: dict[str, list[str]] = {truck.id: [] for truck in instance.trucks}
    available = {truck.id: truck.available for truck in instance.trucks}
    for stint, route in old.routes.items():
        for box in route:
            while available.get(stint + AFTER_BREAK, FOR_GOOD) <= old.start[box]:
                stint += AFTER_BREAK
            routes[stint].append(box)
    return Plan(routes)


def state_of(instance: Instance, times: Timetable) -> CallState:
    """The state in which an instance begins, which may itself be what remained of a call."""
    state, fleet = CallState.of(instance), defaultdict[str, list[Truck]](list)
    for stint in instance.trucks:
        fleet[truck_of(stint.id)].append(stint)
    state.trucks = {}
    for name, stints in fleet.items():
        first, *later = stints = sorted(stints, key=lambda stint: len(stint.id))
        ends = (max((times.free[box] for box in stint.pinned), default=stint.available) for stint in stints)
        out = tuple((end, stint.available) for end, stint in zip(ends, later, strict=False) if end < stint.available)
        whole = (
            replace(first, pinned=first.pinned[:1] + later[-1].pinned, retiring=later[-1].retiring) if later else first
        )
        state.trucks[name] = replace(TruckState.of(whole, instance.pool), out=out)
    return state


def without_overlap(instance: Instance, plan: Plan) -> Instance:
    """If the work before a break runs late, the stint after it begins that much later."""
    for _ in range(sum(truck.id.endswith(AFTER_BREAK) for truck in instance.trucks) * 3):
        free = Timetable(instance, plan).free
        ends = {truck + AFTER_BREAK: free[route[-1]] for truck, route in plan.routes.items() if route}
        if all(ends.get(truck.id, 0) <= truck.available for truck in instance.trucks):
            break
        instance = instance.replace(
            trucks=[replace(t, available=max(t.available, ends.get(t.id, 0))) for t in instance.trucks]
        )
    return instance
