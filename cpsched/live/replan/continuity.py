"""Stay with an old plan: carry on with it as far as possible, and depart from it only where that pays."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from cpsched.engine.drafting.dispatching import FIRST_TO_ARRIVE, Rule, dispatch_all, follow
from cpsched.engine.evaluator import evaluate
from cpsched.engine.flattening import flatten
from cpsched.engine.jit import Array
from cpsched.engine.problem import NEVER, NONE, Problem, container_ids
from cpsched.engine.solution import is_well_formed, stints_by_truck, successors, to_plan
from cpsched.live.state.remainder.timetable import Timetable
from cpsched.model.choices import as_chosen, mended
from cpsched.model.instance import Instance
from cpsched.model.parts import Truck
from cpsched.model.plan import Plan


def carried_on(instance: Instance, old: Timetable | None, under_way: Collection[str] = ()) -> Plan:
    """The old routes' remaining work. A container that has lost its truck goes to the first that can arrive.

    The trucks that are `under_way` deliver their first container before any break.
    """
    yards = mended(instance)
    problem, ids = flatten(as_chosen(instance, Plan({}, yards))), container_ids(instance)
    starts, carrier = old.start if old else {}, dict[str, int]()
    for truck, stints in zip(instance.trucks, stints_by_truck(problem), strict=True):
        if old and truck.id in old.routes:
            carrier |= {box: stints[breaks] for box, breaks in _breaks_before(truck, old)}
        if truck.id in under_way:
            carrier[truck.pinned[0]] = stints[0]
    urgency = [starts.get(ids[first], due) for first, due in problem.lifts[["first", "earliest"]].tolist()]
    draft = dispatch_all(problem, Rule(FIRST_TO_ARRIVE), np.array(urgency, np.int64))
    if old:
        draft.carrier[:] = [carrier.get(box, NONE) for box in ids]
        follow(problem, draft, draft.order)
    plan = to_plan(instance, problem, draft.links)
    return delivering_first(Plan(plan.routes, yards, breaks=plan.breaks), under_way)


def _breaks_before(truck: Truck, old: Timetable) -> Iterator[tuple[str, int]]:
    """Each container of a truck's old route that it can keep, with the number of its breaks that come before that.

    A break that the old plan has keeps its place. A new one comes after the containers that end in time for it.
    """
    placed = {rest.pause.until: rest.after for rest in old.rests[truck.id]}
    leaves_sooner = truck.until is not None and truck.until < (old.trucks[truck.id].until or NEVER)
    for done, box in enumerate(old.routes[truck.id]):
        if not (leaves_sooner and old.free[box] > (truck.until or 0)):
            before = (
                done >= placed[own.until] if own.until in placed else old.free[box] > own.since for own in truck.breaks
            )
            yield box, sum(before)


def delivering_first(plan: Plan, trucks: Collection[str]) -> Plan:
    """The model lets a break come before a pinned container, but not if the truck is on its way with that."""
    later = {truck: [max(count, 1) for count in own] for truck, own in plan.breaks.items() if truck in trucks}
    return replace(plan, breaks={**plan.breaks, **later})


def spare_diversions(problem: Problem, links: Array, old: Array) -> Array:
    """Give each truck its old next job back, with the route from there on, wherever that costs nothing."""
    wanted, cost = successors(old), evaluate(problem, links).cost
    restored = True
    while restored:
        restored, after = False, successors(links)
        for truck in range(problem.containers, problem.containers + problem.trucks):
            job, instead = wanted[truck], after[truck]
            if job == instead or job >= problem.containers or (problem.nodes["pinned"][[job, instead]] != NONE).any():
                continue
            trial = links.copy()
            trial[[job, instead]] = links[[instead, job]]
            if (timing := evaluate(problem, trial)).feasible and timing.cost <= cost and is_well_formed(problem, trial):
                links, cost, restored, after = trial, timing.cost, True, successors(trial)
    return links
