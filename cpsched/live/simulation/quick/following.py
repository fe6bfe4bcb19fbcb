"""A quick run in which each driver sees a plan's route through, and takes each break where the plan has it."""

import numpy as np

from cpsched.engine.jit import Array, kernel
from cpsched.engine.problem import NEVER, NONE, Problem
from cpsched.engine.solution import successors
from cpsched.live.simulation.factors import TimeFactors
from cpsched.live.simulation.quick.quay import IDLE, Quay, new_quay, play_on, send


@kernel
def _follow(problem: Problem, quay: Quay, factors: TimeFactors, after: Array, last: Array) -> None:
    """`last` is by stint: the latest node of its route to have got its truck."""
    while play_on(problem, quay, factors, np.inf):
        for number in range(problem.trucks):
            truck = quay.trucks[number]
            if truck.phase != IDLE:
                continue
            node = after[last[truck.stint]]
            if node < problem.containers:
                last[truck.stint] = node
                send(problem, quay, factors, number, node)
            else:
                problem.stints[truck.stint].deadline = truck.ends = quay.now[0]


def followed(problem: Problem, links: Array, factors: TimeFactors) -> Quay:
    stints, quay = problem.stints.copy(), new_quay(problem)
    stints["deadline"] = NEVER
    homes = problem.containers + np.arange(len(stints))
    _follow(problem._replace(stints=stints), quay, factors, successors(links), homes)
    assert (quay.start != NONE).all(), "a plan that has been timed cannot deadlock"
    return quay
