"""The rules of the model in plain Python, and brute force on top of them. It shares no code with the product."""

from functools import cache
from itertools import permutations, product


def times(instance, routes):
    """Each container's lift start and arrival, and the empty driving; or None for a deadlock."""
    index = {name: k for k, name in enumerate(instance.locations)}
    where = {
        box.id: (crane, k, box)
        for crane in instance.cranes
        for k, lift in enumerate(crane.lifts)
        for box in lift.containers
    }
    trucks = {truck.id: truck for truck in instance.trucks}
    before = {
        box: (truck, route[k - 1] if k else None) for truck, route in routes.items() for k, box in enumerate(route)
    }
    timed = {}

    def drive(origin, target):
        return int(instance.travel[index[origin], index[target]])

    def ends(name):
        crane, k, box = where[name]
        quay = crane.lifts[k].location or crane.location
        return (box.yard, quay) if crane.lifts[k].kind == "load" else (quay, box.yard)

    def carrying(name, kind):
        crane, k, box = where[name]
        return drive(*ends(name)) + box.yard_time if crane.lifts[k].kind == kind else 0

    def empty(name):
        truck, previous = before[name]
        return drive(ends(previous)[1] if previous else trucks[truck].location or instance.pool, ends(name)[0])

    def arrival(name):
        truck, previous = before[name]
        free = trucks[truck].available
        if previous:
            crane, k, _ = where[previous]
            free = timed[previous][0] + crane.lifts[k].handling + carrying(previous, "discharge")
        return free + empty(name) + carrying(name, "load")

    turn = {crane.id: 0 for crane in instance.cranes}
    while len(timed) < len(where):
        known = len(timed)
        for crane in instance.cranes:
            if (k := turn[crane.id]) == len(crane.lifts):
                continue
            lift, ready = crane.lifts[k], crane.available
            if all(before[box.id][1] is None or before[box.id][1] in timed for box in lift.containers):
                if k:
                    last = crane.lifts[k - 1]
                    cycle = lift.planned - last.planned if last.cycle is None else last.cycle
                    ready = timed[last.containers[0].id][0] + cycle
                start = max(lift.planned, ready, *(arrival(box.id) for box in lift.containers))
                timed |= {box.id: (start, arrival(box.id)) for box in lift.containers}
                turn[crane.id] += 1
        if len(timed) == known:
            return None
    homeward = sum(drive(ends(route[-1])[1], instance.pool) for route in routes.values() if route)
    return timed, homeward + sum(map(empty, where))


def objective(instance, routes):
    """None if the plan is infeasible."""
    if sorted(box for route in routes.values() for box in route) != sorted(containers(instance)):
        return None
    for truck in instance.trucks:
        route = tuple(routes.get(truck.id, ()))
        if (route if truck.retiring else route[: len(truck.pinned)]) != truck.pinned:
            return None
    if (found := times(instance, routes)) is None:
        return None
    timed, empty = found
    lifts = [
        (lift, timed[lift.containers[0].id], timed[lift.containers[-1].id]) for c in instance.cranes for lift in c.lifts
    ]
    delay = sum(one[0] - lift.planned for lift, one, _ in lifts)
    gap = sum(abs(one[1] - other[1]) for _, one, other in lifts)
    weights = instance.weights
    return round(weights.delay * delay + weights.empty * empty + weights.gap * gap, 4)


def containers(instance):
    return [box.id for crane in instance.cranes for lift in crane.lifts for box in lift.containers]


def every_plan(instance):
    boxes, trucks = containers(instance), [truck.id for truck in instance.trucks]
    for owners in product(trucks, repeat=len(boxes)):
        loads = [[box for box, owner in zip(boxes, owners, strict=True) if owner == truck] for truck in trucks]
        for routes in product(*map(permutations, loads)):
            yield dict(zip(trucks, routes, strict=True))


@cache
def optimum(instance):
    return min(value for routes in every_plan(instance) if (value := objective(instance, routes)) is not None)
