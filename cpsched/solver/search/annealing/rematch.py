"""Reassign the trucks of a window of containers exactly, with every start time kept."""

import numpy as np
from ortools.graph.python.linear_sum_assignment import SimpleLinearSumAssignment

from cpsched.engine.evaluator import Timing, evaluate
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem
from cpsched.engine.solution import Solution
from cpsched.solver.incumbent import Candidate
from cpsched.solver.run import Run
from cpsched.solver.search.annealing.cooling import by_need, free_homes

WINDOW = 400


def rematch(run: Run, plan: Candidate) -> Candidate:
    """Sweep the call until that stops paying. Only one half of a tandem lift moves, so its gap is a plain cost."""
    problem = run.problem
    while run.live:
        nodes = by_need(problem, plan.timing)
        lifts = problem.lifts[problem.nodes["lift"][nodes]]
        moving = run.rng.integers(2, size=len(problem.lifts))[problem.nodes["lift"][nodes]] % lifts["boxes"]
        nodes = np.concatenate([nodes[nodes == lifts["first"] + moving], free_homes(problem)])
        links = plan.links.copy()
        for begin in range(-int(run.rng.integers(WINDOW)) if len(nodes) > WINDOW else 0, len(nodes), WINDOW):
            if run.live:
                window = nodes[max(begin, 0) : begin + WINDOW]
                links[window] = _best_predecessors(problem, plan.timing, window, links[window])
                run.charge(1e-7 * len(window) ** 2 + 2e-4)
        if evaluate(problem, links).cost >= plan.cost:
            break
        plan = run.offer(Solution(links))
    return plan


def _best_predecessors(problem: Problem, timing: Timing, nodes: Array, before: Array) -> Array:
    ends, origins = problem.nodes[nodes], problem.nodes[before]
    home = nodes >= problem.containers
    drive = problem.travel[origins["drop"], ends["pickup"][:, None]].astype(np.int64)
    drive[np.ix_(home, before >= problem.containers)] = 0
    arrival = timing.start[origins["lift"]] + origins["tail"] + drive + ends["lead"][:, None]
    cost = problem.rates.empty * drive
    lifts = problem.lifts[np.where(home, 0, ends["lift"])]
    tandem = ~home & (lifts["boxes"] == 2)
    partner = timing.arrival[2 * lifts["first"][tandem] + 1 - nodes[tandem]]
    cost[tandem] += problem.rates.gap * np.abs(arrival[tandem] - partner[:, None])
    rows, columns = np.nonzero((arrival <= timing.start[ends["lift"], None]) | home[:, None])
    solver = SimpleLinearSumAssignment()
    solver.add_arcs_with_cost(rows.astype(np.int32), columns.astype(np.int32), cost[rows, columns])
    if len(nodes) == 0 or solver.solve() != solver.OPTIMAL:
        return before
    chosen: Array = before[[solver.right_mate(row) for row in range(len(nodes))]]
    return chosen
