"""Every plan of some little calls, with the facts that a rule can speak of. It uses none of the product's timing."""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import reference
from cases import awkward, awkward_day, later, with_freedoms, with_yard
from cpsched import Plan

CALLS = {
    **{f"plain {seed}": later(awkward(seed, 4, pins=seed % 2 == 1), 5000 * seed) for seed in range(4)},
    **{f"queues {seed}": with_yard(awkward(seed, 4), seed) for seed in range(3)},
    **{f"choices {seed}": with_freedoms(with_yard(awkward(seed, 4, 2), seed), seed) for seed in range(5)},
    **{f"day {seed}": awkward_day(seed, 4, 2) for seed in range(7)},
}


class Outcome(NamedTuple):
    objective: float
    plan: Plan
    values: dict  # by the name of a mapping of a rule's model, and its key


def outcome(instance, plan):
    plain = reference.chosen(instance, plan.yards, plan.places)
    if plain is None or (objective := reference.objective(plain, plan.routes, plan.breaks)) is None:
        return None
    timed, values = reference.times(plain, plan.routes, plan.breaks)[0], {("finish", None): 0}
    for lift in (lift for crane in plain.cranes for lift in crane.lifts):
        arrivals = [timed[box.id][1] for box in lift.containers]
        for box in (box.id for box in lift.containers):
            values["start", box], values["arrival", box] = timed[box][:2]
            values["gap", box] = max(arrivals) - min(arrivals)
            values["finish", None] = max(values["finish", None], timed[box][0] + lift.handling)
    for number, truck in enumerate(instance.trucks):
        values |= {("truck", box): number for box in plan.routes.get(truck.id, ())}
    linked = {pair for route in plan.routes.values() for pair in pairwise(route)}
    pairs = [(a, b) for a in timed for b in timed if a != b] if len(timed) < 20 else linked
    return Outcome(objective, plan, values | {("follows", pair): int(pair in linked) for pair in pairs})


@cache
def outcomes(name):
    """Of every plan, the best first."""
    instance = CALLS[name]
    plans = (
        Plan(routes, yards, places, breaks)
        for yards, places in reference.every_choice(instance)
        if reference.chosen(instance, yards, places)
        for routes in reference.every_plan(instance)
        for breaks in reference.every_placing(instance, routes)
    )
    return sorted(filter(None, (outcome(instance, plan) for plan in plans)), key=lambda own: own.objective)


def variable(model, key):
    return model.finish if key[0] == "finish" else getattr(model, key[0])[key[1]]
