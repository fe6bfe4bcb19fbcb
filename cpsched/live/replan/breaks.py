"""A truck that works both before and after a break is two trucks of the remaining instance, one after the other."""

from itertools import pairwise

from msgspec.structs import replace

from cpsched.engine.checking import time_plan
from cpsched.engine.evaluator import with_waits
from cpsched.engine.flattening import flatten
from cpsched.engine.problem import container_numbers
from cpsched.model.instance import Instance
from cpsched.model.parts import Truck
from cpsched.model.plan import Plan

AFTER_BREAK = " (after break)"


def truck_of(stint: str) -> str:
    return stint.partition(AFTER_BREAK)[0]


def stints(fleet: dict[str, Truck], name: str) -> list[str]:
    """A truck's name, and those of its later stints."""
    return [name, *stints(fleet, name + AFTER_BREAK)] if name in fleet else []


def drop_finished_stints(fleet: dict[str, Truck]) -> dict[str, str]:
    """Give a truck its own name back once the work before its break is done. Return the new name for each old one."""
    renamed = {name: name for name in fleet}
    for name in [name for name in fleet if name + AFTER_BREAK in fleet and not name.endswith(AFTER_BREAK)]:
        while len(own := stints(fleet, name)) > 1 and not fleet[name].pinned:
            free = fleet[name].available
            for earlier, later in pairwise(own):
                fleet[earlier] = replace(fleet[later], id=earlier, available=max(fleet[later].available, free))
            del fleet[own[-1]]
            renamed = {old: new.removesuffix(AFTER_BREAK) if new in own else new for old, new in renamed.items()}
    return renamed


def without_overlap(instance: Instance, plan: Plan) -> Instance:
    """If the work before a break runs late, the stint after it begins that much later."""
    for _ in range(sum(truck.id.endswith(AFTER_BREAK) for truck in instance.trucks) * 3):
        problem, number = flatten(instance), container_numbers(instance)
        timing = time_plan(instance, problem, plan)[1]
        free = timing.start[problem.nodes["lift"]] + with_waits(problem, timing).nodes["tail"]
        ends = {truck + AFTER_BREAK: int(free[number[route[-1]]]) for truck, route in plan.routes.items() if route}
        if all(ends.get(truck.id, 0) <= truck.available for truck in instance.trucks):
            break
        instance = instance.replace(
            trucks=[replace(t, available=max(t.available, ends.get(t.id, 0))) for t in instance.trucks]
        )
    return instance
