"""The horizon from which a pass starts: the beginning of the call, or a moment of the best plan."""

import numpy as np

from cpsched.engine.evaluator import free_times
from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.solution import pin, pinned_routes, stints_by_truck, trace_routes
from cpsched.solver.incumbent import Candidate
from cpsched.solver.search.rolling.horizon import Horizon, commit, keep_the_last_shift, new_horizon


def peak_demand(problem: Problem) -> int:
    """About the most trucks that are busy at once, if every lift is on time."""
    containers = problem.nodes[: problem.containers]
    due = problem.lifts["earliest"][containers["lift"]]
    begins = np.sort(due - containers["lead"] - problem.travel[containers["drop"][::-1], containers["pickup"]])
    return int((np.arange(1, len(due) + 1) - np.searchsorted(np.sort(due + containers["tail"]), begins)).max())


def afresh(problem: Problem, fleet: float) -> tuple[Horizon, float]:
    """No truck may stand idle and then fetch a load, so those that are not needed must be left out from the start."""
    stints = stints_by_truck(problem)
    for truck in _surplus(problem, max(round(fleet * peak_demand(problem)), 2)):
        for stint in stints[truck]:
            pin(problem, stint, [], retiring=True)
    horizon = new_horizon(problem, pinned_routes(problem), problem.cranes["first"])
    keep_the_last_shift(problem, horizon)
    return horizon, 0.0


def _last_stints(problem: Problem) -> Array:
    """By truck."""
    last = np.flatnonzero(problem.stints["next"] == NONE)
    return np.take(last, np.argsort(problem.stints["truck"][last]))


def _surplus(problem: Problem, enough: int) -> list[int]:
    """The trucks for whose whole shift there are enough others. Where some are barred, any may be needed."""
    if len(problem.barred):
        return []
    fleet, shift_ends = (
        problem.nodes[problem.containers :][: problem.trucks],
        problem.stints["deadline"][_last_stints(problem)],
    )
    unbound = np.flatnonzero(fleet["taken"] == 0)
    kept, surplus = np.zeros(problem.trucks, bool), []
    for truck in unbound[np.argsort(fleet["tail"][unbound], kind="stable")].tolist():
        kept[truck] = (shift_ends[kept] >= shift_ends[truck]).sum() < enough
        if not kept[truck]:
            surplus.append(truck)
    return surplus


def resumed(problem: Problem, plan: Candidate, share: float) -> tuple[Horizon, float]:
    """A plan up to the moment at which a share of its jobs has begun."""
    nodes, start, free = problem.nodes, plan.timing.start, free_times(problem, plan.timing)
    set_off = free[plan.links[: problem.containers]]
    now = np.quantile(set_off, share, method="lower")
    latest = start[nodes["lift"][: problem.containers][set_off < now]].max(initial=NONE)
    kept = (start[nodes["lift"]] <= latest) | (nodes["pinned"] != NONE)
    routes = trace_routes(problem, plan.links)
    for stint, route in enumerate(routes):
        if free[route[-1] if route else problem.containers + stint] < now:
            pin(problem, stint, route, retiring=True)
    begun = np.bincount(problem.lifts["crane"][start[:-1] <= latest], minlength=len(problem.cranes))
    horizon = new_horizon(
        problem, [[node for node in route if kept[node]] for route in routes], problem.cranes["first"] + begun
    )
    commit(problem, horizon, float(now))
    keep_the_last_shift(problem, horizon)
    return horizon, float(now)
