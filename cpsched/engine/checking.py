"""Check a plan against an instance, and name each violation."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import zip_longest
from typing import NamedTuple

from cpsched.clock.showing import show_time
from cpsched.engine.evaluator import Timing, evaluate, score
from cpsched.engine.flattening import flatten
from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE, Problem, container_ids, container_numbers
from cpsched.engine.solution import to_links, to_plan
from cpsched.engine.transshipment import awaited_by
from cpsched.errors import InfeasiblePlanError, InputError, listed, quote
from cpsched.model.choices import as_chosen, forbidden_choices
from cpsched.model.instance import Instance
from cpsched.model.limits import is_whole
from cpsched.model.parts import Truck
from cpsched.model.plan import Plan, Score


class TimedPlan(NamedTuple):
    """A feasible plan, on the instance as its choices leave it."""

    instance: Instance
    problem: Problem
    links: Array
    timing: Timing


def check(instance: Instance, plan: Plan) -> Score:
    """Score a plan, or raise `InfeasiblePlanError`."""
    timed = time_plan(instance, plan)
    return score(instance, timed.problem, timed.timing)


def time_plan(instance: Instance, plan: Plan, queued: Collection[str] = ()) -> TimedPlan:
    """See `flatten` for `queued`."""
    miscounted = _coverage(instance, plan) + _misplaced_breaks(instance, plan) + forbidden_choices(instance, plan)
    unpinned = _broken_pins(instance, plan)
    if miscounted:
        raise InfeasiblePlanError(miscounted + unpinned)
    problem = flatten(instance := as_chosen(instance, plan), queued)
    links = to_links(instance, problem, plan)
    timing = evaluate(problem, links)
    if violations := unpinned + _deadlocks(instance, problem, links, timing):
        raise InfeasiblePlanError(violations)
    return TimedPlan(instance, problem, links, timing)


def time_given_plan(instance: Instance, plan: Plan, queued: Collection[str] = ()) -> TimedPlan:
    """For a plan that is an input to other work, where a breach of the rules is bad input."""
    try:
        return time_plan(instance, plan, queued)
    except InfeasiblePlanError as error:
        raise InputError(f"the plan does not fit this instance: {error}") from None


def _coverage(instance: Instance, plan: Plan) -> list[str]:
    trucks, boxes = {truck.id for truck in instance.trucks}, dict.fromkeys(container_ids(instance))
    counts = Counter(box for route in plan.routes.values() for box in route)
    faults = [f"truck {quote(truck)} is not in the fleet" for truck in plan.routes if truck not in trucks]
    repeated: dict[str, list[str]] = {}
    for truck, route in plan.routes.items():
        for box in route:
            if box not in boxes:
                faults.append(f"container {quote(box)}, on truck {quote(truck)}, is not in the instance")
            elif counts[box] > 1:
                repeated.setdefault(box, []).append(truck)
    faults += [f"container {quote(box)} is carried {len(by)} times, by {listed(by)}" for box, by in repeated.items()]
    return faults + [f"container {quote(box)} is on no route" for box in boxes if box not in counts]


def _misplaced_breaks(instance: Instance, plan: Plan) -> list[str]:
    known = {*plan.routes, *(truck.id for truck in instance.trucks)}
    faults = [
        f"truck {quote(name)}, which has breaks, is not in the fleet" for name in plan.breaks if name not in known
    ]
    for truck in instance.trucks:
        if route := plan.routes.get(truck.id):
            faults += _breaks_of(instance, truck, plan.breaks.get(truck.id, ()), len(route))
    return faults


def _breaks_of(instance: Instance, truck: Truck, counts: Sequence[int], jobs: int) -> list[str]:
    name = quote(truck.id)
    if len(counts) > len(truck.breaks):
        return [f"truck {name} has {len(truck.breaks)} breaks in the instance, but its route places {len(counts)}"]
    faults, done = [], 0
    for pause, count in zip_longest(truck.breaks, counts):
        which = f"the break of truck {name} from {show_time(instance.clock, pause.since)}"
        if count is None:
            faults.append(f"{which} is missing from its route")
        elif is_whole(count, done, jobs):
            done = count
        else:
            faults.append(f"{which} comes after {quote(count)} containers; expected {done} to {jobs}")
    return faults


def _broken_pins(instance: Instance, plan: Plan) -> list[str]:
    faults = []
    for truck in instance.trucks:
        route = tuple(plan.routes.get(truck.id, ()))
        if route[: len(truck.pinned)] != truck.pinned:
            faults.append(f"truck {quote(truck.id)} must open its route with its pinned {listed(truck.pinned)}")
        if truck.retiring and (extra := [box for box in route if box not in truck.pinned]):
            faults.append(f"truck {quote(truck.id)} is retiring, but takes {listed(extra)}")
    return faults


def _deadlocks(instance: Instance, problem: Problem, links: Array, timing: Timing) -> list[str]:
    """Follow what each stopped crane waits for, and describe every circle."""
    if timing.feasible:
        return []
    ids, lifts, lift_of = container_ids(instance), problem.lifts, problem.nodes["lift"]
    number = container_numbers(instance)
    carrier: dict[int, str] = {}
    before: dict[int, int] = {}  # by container, what its truck does before it, breaks aside
    for truck, route in to_plan(instance, problem, links).routes.items():
        nodes = [number[box] for box in route]
        carrier |= dict.fromkeys(nodes, truck)
        before |= dict(zip(nodes, [problem.containers, *nodes], strict=False))

    def name(lift: int) -> str:
        crane = lifts["crane"][lift]
        return f"crane {quote(instance.cranes[crane].id)} lift {lift - problem.cranes['first'][crane] + 1}"

    waits: dict[int, tuple[int, str]] = {}
    for crane, (first, end) in enumerate(problem.cranes.tolist()):
        lift = next((lift for lift in range(first, end) if timing.start[lift] == NONE), None)
        if lift is not None:
            halves = range(lifts["first"][lift], lifts["first"][lift] + lifts["boxes"][lift])
            first_needs = ((node, own) for node in halves for own in (before[node], *awaited_by(problem, node)))
            node, needed = next((node, own) for node, own in first_needs if timing.start[lift_of[own]] == NONE)
            what = "first carry" if needed == before[node] else "wait at its block for the discharge"
            waits[crane] = (
                int(lifts["crane"][lift_of[needed]]),
                f"{name(lift)} waits for truck {quote(carrier[node])} with {quote(ids[node])}, "
                f"which must {what} {quote(ids[needed])} of {name(lift_of[needed])}",
            )
    circles, seen = [], set()
    for crane in waits:
        path = []
        while crane not in seen:
            seen.add(crane)
            path.append(crane)
            crane = waits[crane][0]
        if crane in path:
            circles.append("deadlock: " + "; ".join(waits[step][1] for step in path[path.index(crane) :]))
    return circles
