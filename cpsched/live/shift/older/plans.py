"""Plans that releases before format 4 have stored.

Those had no breaks, so a truck that worked before and after one was two trucks: `T5` and `T5 (after break)`.
"""

from collections import defaultdict
from itertools import accumulate, pairwise

from msgspec.structs import replace

from cpsched.live.state.remainder.timetable import Timetable
from cpsched.model.instance import Instance
from cpsched.model.parts import Break, Truck
from cpsched.model.plan import Plan

AFTER_BREAK = " (after break)"


def truck_of(name: str) -> str:
    return name.partition(AFTER_BREAK)[0]


def with_real_trucks(instance: Instance, plan: Plan) -> tuple[Instance, Plan]:
    """The same plan with the same times, and each truck under one name."""
    names = {truck.id for truck in instance.trucks}
    parts = defaultdict[str, list[Truck]](list)
    for truck in sorted(instance.trucks, key=lambda truck: truck.id.count(AFTER_BREAK)):
        parts[truck_of(truck.id) if truck_of(truck.id) in names else truck.id].append(truck)
    if len(parts) == len(names):
        return instance, plan
    times, trucks, routes, breaks = Timetable(instance, plan), [], {}, dict(plan.breaks)
    for name, own in parts.items():
        routes[name] = [box for part in own for box in times.routes[part.id]]
        trucks.append(_joined(own, routes[name], times) if len(own) > 1 else own[0])
        if len(own) > 1 and routes[name]:
            breaks[name] = list(accumulate(len(times.routes[part.id]) for part in own[:-1]))
    return instance.replace(trucks=trucks), Plan(routes, plan.yards, plan.places, breaks)


def _joined(parts: list[Truck], route: list[str], times: Timetable) -> Truck:
    breaks: list[Break] = []
    for part, later in pairwise(parts):
        done = max([part.available, *(times.free[box] for box in times.routes[part.id])])
        since = max(done, breaks[-1].until) if breaks else done
        breaks.append(Break(since, max(later.available, since)))
    retiring = parts[-1].retiring
    return replace(
        parts[0], pinned=tuple(route) if retiring else parts[0].pinned[:1], retiring=retiring, breaks=tuple(breaks)
    )
