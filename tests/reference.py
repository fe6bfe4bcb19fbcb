"""The rules of the model in plain Python, and brute force on top of them. It shares no code with the product."""

from functools import cache
from itertools import combinations_with_replacement, permutations, product
from math import inf

from msgspec.structs import replace


def resumed(time, breaks):
    while held := [pause.until for pause in breaks if pause.since <= time < pause.until]:
        time = held[0]
    return time


def usual_cycle(crane, lift, following):
    if lift.vessel != following.vessel:
        return lift.handling
    return (
        sum(resumed(second, crane.breaks) == second for second in range(lift.planned, following.planned))
        if crane.breaks
        else following.planned - lift.planned
    )


def times(instance, routes, breaks=None):
    """Each container's lift start and arrival, the empty driving and the overtime; or None for a deadlock.

    Queues are settled one visit at a time: time all that can be timed, and serve the earliest truck still waiting.
    """
    index = {name: k for k, name in enumerate(instance.locations)}
    where = {
        box.id: (crane, k, box)
        for crane in instance.cranes
        for k, lift in enumerate(crane.lifts)
        for box in lift.containers
    }
    rank, trucks = {name: k for k, name in enumerate(where)}, {truck.id: truck for truck in instance.trucks}
    truck_of = {box: truck for truck, route in routes.items() for box in route}
    zone_of = {block: zone for zone in instance.zones for block in zone.blocks}
    ends_in = {zone.id: [0] * zone.yard_cranes for zone in instance.zones}
    timed, served, waiting = {}, {}, {}
    for zone in instance.zones:
        for number, visit in enumerate(zone.visits if zone.blocks else ()):
            waiting[zone.id, None, number] = visit.at, number - len(zone.visits), zone.blocks[0], visit.seconds
    position = {box: k for route in routes.values() for k, box in enumerate(route)}

    def drive(origin, target):
        return int(instance.travel[index[origin], index[target]])

    def stops(name):
        box = where[name][2]
        return [(stop.yard, stop.yard_time) for stop in (box, box.second) if stop]

    def is_load(name):
        crane, k, _ = where[name]
        return crane.lifts[k].kind == "load"

    def ends(name):
        crane, k, _ = where[name]
        quay = crane.lifts[k].location or crane.location
        return (stops(name)[0][0], quay) if is_load(name) else (quay, stops(name)[-1][0])

    def through_yard(name, time):
        """From the pickup to the end of the trip, or None if the truck is still in a queue."""
        place = ends(name)[0]
        for number, (block, seconds) in enumerate(stops(name)):
            time += drive(place, block) if number or not is_load(name) else 0
            if seconds and block in zone_of:
                if (name, number) not in served:
                    waiting[name, number] = time, rank[name], block, seconds
                    return None
                time = served[name, number]
            place, time = block, time + seconds
        return time + (drive(place, ends(name)[1]) if is_load(name) else 0)

    def free(name):
        if name not in timed:
            return None
        crane, k, _ = where[name]
        lifted = timed[name][0] + crane.lifts[k].handling
        return lifted if is_load(name) else through_yard(name, lifted)

    def set_off(truck, done):
        """After so many containers and the breaks that follow them: place, time, empty driving and overtime."""
        own, previous = trucks[truck], routes[truck][done - 1] if done else None
        place, time = (ends(previous)[1], free(previous)) if done else (own.location or instance.pool, own.available)
        driven = late = 0
        for pause, count in zip(own.breaks, (breaks or {}).get(truck, ()), strict=True):
            if count == done and time is not None:
                seconds = drive(place, pause.location) if pause.location else 0
                driven, late = driven + seconds, late + max(time + seconds - pause.since, 0)
                place, time = pause.location or place, max(time + seconds, pause.until)
        return place, time, driven, late

    def arrival(name):
        place, time, _, _ = set_off(truck_of[name], position[name])
        if time is None:
            return None
        if None in (stacked := [free(discharge) for discharge in where[name][2].after]):
            return None
        time = max([time + drive(place, ends(name)[0]), *stacked])
        return through_yard(name, time) if is_load(name) else time

    def start_next_lift(crane):
        if (k := turn[crane.id]) == len(crane.lifts):
            return False
        lift, ready = crane.lifts[k], crane.available
        if None in (arrivals := [arrival(box.id) for box in lift.containers]):
            return False
        if k:
            last = crane.lifts[k - 1]
            ready = timed[last.containers[0].id][0] + (
                usual_cycle(crane, last, lift) if last.cycle is None else last.cycle
            )
        for box, time in zip(lift.containers, arrivals, strict=True):
            timed[box.id] = resumed(max(lift.planned, ready, *arrivals), crane.breaks), time
        turn[crane.id] += 1
        return True

    turn = {crane.id: 0 for crane in instance.cranes}
    while len(timed) < len(where) or None in [free(route[-1]) for route in routes.values() if route]:
        if sum(map(start_next_lift, instance.cranes)):
            continue
        for route in routes.values():  # where each truck has got to
            done = [name for name in route if name in timed]
            if len(done) < len(route):
                arrival(route[len(done)])
            if done:
                free(done[-1])
        if not waiting:
            return None
        time, _, block, seconds = waiting.pop(visit := min(waiting, key=waiting.get))
        zone = zone_of[block]
        served[visit] = resumed(max(time, sorted(ends_in[zone.id])[-zone.yard_cranes]), zone.breaks)
        ends_in[zone.id].append(served[visit] + seconds)
    empty = overtime = 0
    for truck, route in routes.items():
        for done in range(len(route) + 1 if route else 0):
            place, time, driven, late = set_off(truck, done)
            onward = drive(place, ends(route[done])[0] if done < len(route) else instance.pool)
            empty, overtime = empty + driven + onward, overtime + late
        if route and trucks[truck].until is not None:
            overtime += max(time + onward - trucks[truck].until, 0)
    return timed, empty, overtime


def objective(instance, routes, breaks=None):
    """None if the plan is infeasible."""
    if sorted(box for route in routes.values() for box in route) != sorted(containers(instance)):
        return None
    for truck in instance.trucks:
        route = tuple(routes.get(truck.id, ()))
        if (route if truck.retiring else route[: len(truck.pinned)]) != truck.pinned:
            return None
    if (found := times(instance, routes, breaks)) is None:
        return None
    (timed, empty, overtime), weights = found, instance.weights
    priority = {vessel.id: vessel.priority for vessel in instance.vessels}
    lifts = [
        (lift, timed[lift.containers[0].id], timed[lift.containers[-1].id]) for c in instance.cranes for lift in c.lifts
    ]
    delay = sum(priority.get(lift.vessel, 1) * (one[0] - lift.planned) for lift, one, _ in lifts)
    gap = sum(abs(one[1] - other[1]) for _, one, other in lifts)
    overdue = 0
    for vessel in instance.vessels:
        due = inf if vessel.due is None else vessel.due
        overdue += vessel.priority * max(
            [0, *(one[0] + lift.handling - due for lift, one, _ in lifts if lift.vessel == vessel.id)]
        )
    penalties = weights.overdue * overdue + weights.overtime * overtime
    return round(weights.delay * delay + weights.empty * empty + weights.gap * gap + penalties, 4)


def containers(instance):
    return [box.id for crane in instance.cranes for lift in crane.lifts for box in lift.containers]


def every_plan(instance):
    boxes, trucks = containers(instance), [truck.id for truck in instance.trucks]
    for owners in product(trucks, repeat=len(boxes)):
        loads = [[box for box, owner in zip(boxes, owners, strict=True) if owner == truck] for truck in trucks]
        for routes in product(*map(permutations, loads)):
            yield dict(zip(trucks, routes, strict=True))


def every_placing(instance, routes):
    """Of the breaks of the trucks that have work."""
    working = [truck for truck in instance.trucks if routes[truck.id]]
    each = (combinations_with_replacement(range(len(routes[truck.id]) + 1), len(truck.breaks)) for truck in working)
    return (dict(zip([truck.id for truck in working], counts, strict=True)) for counts in product(*each))


def chosen(instance, yards, places):
    """The plain instance that some choices leave, or None if they are not allowed."""
    where = {
        box.id: ((crane.id, lift.vessel), lift.kind, box)
        for crane in instance.cranes
        for lift in crane.lifts
        for box in lift.containers
    }
    pinned = {name for truck in instance.trucks for name in truck.pinned}
    placed, stacked = {}, []
    for name, (crane, kind, box) in where.items():
        block, other = yards.get(name, box.yard), places.get(name, name)
        alike = box.load_class and (crane, box.load_class) == (where[other][0], where[other][2].load_class)
        changed = (block, other) != (box.yard, name)
        if block not in (box.yard, *box.alternatives) or not (other == name or alike) or (changed and name in pinned):
            return None
        placed[other] = replace(box, yard=block, alternatives=(), load_class=None)
        stacked += [block] * (kind == "discharge")
    if len(placed) < len(where) or any(stacked.count(block) > room for block, room in instance.room.items()):
        return None
    cranes = [
        replace(
            crane, lifts=[replace(lift, containers=[placed[box.id] for box in lift.containers]) for lift in crane.lifts]
        )
        for crane in instance.cranes
    ]
    return instance.replace(cranes=cranes, room={})


def plan_objective(instance, plan):
    plain = chosen(instance, plan.yards, plan.places)
    return plain and objective(plain, plan.routes, plan.breaks)


def every_choice(instance):
    boxes = [box for crane in instance.cranes for lift in crane.lifts for box in lift.containers]
    loads = [box.id for box in boxes if box.load_class]
    for blocks, order in product(product(*({box.yard, *box.alternatives} for box in boxes)), permutations(loads)):
        yield dict(zip(containers(instance), blocks, strict=True)), dict(zip(loads, order, strict=True))


@cache
def optimum(instance):
    plain = filter(None, (chosen(instance, *choices) for choices in every_choice(instance)))
    plans = ((call, routes) for call in plain for routes in every_plan(call))
    values = (objective(call, routes, breaks) for call, routes in plans for breaks in every_placing(call, routes))
    return min(value for value in values if value is not None)
