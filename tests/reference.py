"""The rules of the model in plain Python, and brute force on top of them. It shares no code with the product."""

from functools import cache
from itertools import permutations, product

from msgspec.structs import replace


def times(instance, routes):
    """Each container's lift start and arrival, and the empty driving; or None for a deadlock.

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
    before = {
        box: (truck, route[k - 1] if k else None) for truck, route in routes.items() for k, box in enumerate(route)
    }
    zone_of = {block: zone for zone in instance.zones for block in zone.blocks}
    ends_in = {zone.id: [0] * zone.yard_cranes for zone in instance.zones}
    timed, served, waiting = {}, {}, {}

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

    def empty(name):
        truck, previous = before[name]
        return drive(ends(previous)[1] if previous else trucks[truck].location or instance.pool, ends(name)[0])

    def arrival(name):
        truck, previous = before[name]
        if (time := free(previous) if previous else trucks[truck].available) is None:
            return None
        return through_yard(name, time + empty(name)) if is_load(name) else time + empty(name)

    def start_next_lift(crane):
        if (k := turn[crane.id]) == len(crane.lifts):
            return False
        lift, ready = crane.lifts[k], crane.available
        if None in (arrivals := [arrival(box.id) for box in lift.containers]):
            return False
        if k:
            last = crane.lifts[k - 1]
            ready = timed[last.containers[0].id][0] + (
                lift.planned - last.planned if last.cycle is None else last.cycle
            )
        for box, time in zip(lift.containers, arrivals, strict=True):
            timed[box.id] = max(lift.planned, ready, *arrivals), time
        turn[crane.id] += 1
        return True

    turn = {crane.id: 0 for crane in instance.cranes}
    while len(timed) < len(where):
        if sum(map(start_next_lift, instance.cranes)):
            continue
        for route in routes.values():  # where each truck has got to
            done = [name for name in route if name in timed]
            if len(done) < len(route):
                arrival(route[len(done)])
            elif done:
                free(done[-1])
        if not waiting:
            return None
        time, _, block, seconds = waiting.pop(visit := min(waiting, key=waiting.get))
        zone = zone_of[block]
        served[visit] = max(time, sorted(ends_in[zone.id])[-zone.yard_cranes])
        ends_in[zone.id].append(served[visit] + seconds)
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


def chosen(instance, yards, places):
    """The plain instance that some choices leave, or None if they are not allowed."""
    where = {
        box.id: (crane.id, lift.kind, box)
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
    return plain and objective(plain, plan.routes)


def every_choice(instance):
    boxes = [box for crane in instance.cranes for lift in crane.lifts for box in lift.containers]
    loads = [box.id for box in boxes if box.load_class]
    for blocks, order in product(product(*({box.yard, *box.alternatives} for box in boxes)), permutations(loads)):
        yield dict(zip(containers(instance), blocks, strict=True)), dict(zip(loads, order, strict=True))


@cache
def optimum(instance):
    plain = filter(None, (chosen(instance, *choices) for choices in every_choice(instance)))
    values = (objective(call, routes) for call in plain for routes in every_plan(call))
    return min(value for value in values if value is not None)
