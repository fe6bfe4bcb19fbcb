"""Stay with an old plan: carry on with it as far as possible, and depart from it only where that pays."""

from collections.abc import Mapping

import numpy as np

from cpsched.engine.drafting import FIRST_TO_ARRIVE, Rule, dispatch_all, follow
from cpsched.engine.evaluator import evaluate
from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE, Problem, container_ids, successors
from cpsched.model.instance import Instance
from cpsched.model.plan import Plan


def carry_on(instance: Instance, problem: Problem, old: Plan, old_start: Mapping[str, int]) -> Array:
    """The old routes' remaining work. A container that has lost its truck goes to the first that can arrive."""
    ids, number = container_ids(instance), {truck.id: k for k, truck in enumerate(instance.trucks)}
    carrier = {box: number.get(truck, NONE) for truck, route in old.routes.items() for box in route}
    urgency = np.array(
        [old_start.get(ids[first], due) for first, due in problem.lifts[["first", "earliest"]].tolist()], np.int64
    )
    draft = dispatch_all(problem, Rule(FIRST_TO_ARRIVE), urgency)
    draft.carrier[:] = [carrier.get(box, NONE) for box in ids]
    follow(problem, draft, draft.order)
    return draft.links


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
