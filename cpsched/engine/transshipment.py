"""The rule for transshipment: a load's truck waits at its block until some discharges are stacked.

A problem's `waits` begin with an offset for each container, and one more. Between two offsets stand a load's
discharges, or the loads that wait for a discharge. They are empty if no load waits.
"""

import numpy as np

from cpsched.engine.jit import Array, inline
from cpsched.engine.problem import Problem, container_numbers
from cpsched.engine.rules import halves
from cpsched.model.instance import Instance


def wait_records(instance: Instance) -> Array:
    if not any(box.after for box in instance.containers):
        return np.zeros(0, np.int64)
    number = container_numbers(instance)
    pairs = np.array([(number[box.id], number[name]) for box in instance.containers for name in box.after])
    node, other = np.concatenate([pairs, pairs[:, ::-1]]).T
    offsets = np.cumsum([len(number) + 1, *np.bincount(node, minlength=len(number))])
    return np.concatenate([offsets, other[np.argsort(node, kind="stable")]])


def awaited_by(problem: Problem, container: int) -> list[int]:
    """The discharges that a load waits for, for Python."""
    if not (len(problem.waits) and problem.stops["load"][2 * container]):
        return []
    return list(map(int, problem.waits[problem.waits[container] : problem.waits[container + 1]]))


@inline
def _linked(problem: Problem, node: int, load: bool) -> range:
    first = end = 0
    if len(problem.waits) and node < problem.containers and problem.stops[2 * node].load == load:
        first, end = problem.waits[node], problem.waits[node + 1]
    return range(first, end)


@inline
def awaited(problem: Problem, node: int) -> range:
    """Where the discharges that a load waits for stand in `waits`."""
    return _linked(problem, node, True)


@inline
def waiting(problem: Problem, node: int) -> range:
    """Where the loads stand that wait for a discharge."""
    return _linked(problem, node, False)


@inline
def has_its_boxes(problem: Problem, turns: Array, lift: int) -> bool:
    """Whether all that a lift waits for lies before each crane's turn."""
    one, other = halves(problem, lift)
    for container in range(one, other + 1):
        for entry in awaited(problem, container):
            discharge = problem.waits[entry]
            its_lift = problem.nodes[discharge].lift
            if its_lift >= turns[problem.lifts[its_lift].crane]:
                return False
    return True
