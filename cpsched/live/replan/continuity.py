"""Stay with an old plan: carry on with it as far as possible, and depart from it only where that pays."""

import numpy as np

from cpsched.engine.drafting.dispatching import FIRST_TO_ARRIVE, Rule, dispatch_all, follow
from cpsched.engine.evaluator import evaluate
from cpsched.engine.flattening import flatten
from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE, Problem, container_ids
from cpsched.engine.solution import successors, to_plan
from cpsched.live.replan.breaks import by_stint
from cpsched.live.replan.timetable import Timetable
from cpsched.model.choices import as_chosen, mended
from cpsched.model.instance import Instance
from cpsched.model.plan import Plan


def carried_on(instance: Instance, old: Timetable | None) -> Plan:
    """The old routes' remaining work. A container that has lost its truck goes to the first that can arrive."""
    yards = mended(instance)
    problem, ids = flatten(as_chosen(instance, Plan({}, yards))), container_ids(instance)
    routes, starts = (by_stint(instance, old).routes, old.start) if old else ({}, {})
    carrier = {box: k for k, truck in enumerate(instance.trucks) for box in routes.get(truck.id, ())}
    urgency = [starts.get(ids[first], due) for first, due in problem.lifts[["first", "earliest"]].tolist()]
    draft = dispatch_all(problem, Rule(FIRST_TO_ARRIVE), np.array(urgency, np.int64))
    draft.carrier[:] = [carrier.get(box, NONE) for box in ids]
    follow(problem, draft, draft.order)
    return Plan(to_plan(instance, problem, draft.links).routes, yards)


def spare_diversions(problem: Problem, links: Array, old: Array) -> Array:
    """Give each truck its old next job back, with the route from there on, wherever that costs nothing."""
    wanted, cost = successors(old), evaluate(problem, links).cost
    restored = True
    while restored:
        restored, after = False, successors(links)
        for truck in range(problem.containers, len(links)):
            job, instead = wanted[truck], after[truck]
            if job == instead or job >= problem.containers or (problem.nodes["pinned"][[job, instead]] != NONE).any():
                continue
            trial = links.copy()
            trial[[job, instead]] = links[[instead, job]]
            if (timing := evaluate(problem, trial)).feasible and timing.cost <= cost:
                links, cost, restored, after = trial, timing.cost, True, successors(trial)
    return links
