"""A quick run in a terminal's usual way: a free truck fills a gang, or goes to the crane with the fewest coming."""

from typing import NamedTuple

import numpy as np

from cpsched.engine.jit import Array, inline, kernel
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.rules import typical_job
from cpsched.live.simulation.factors import TimeFactors
from cpsched.live.simulation.quick.deciding import may_be_ordered
from cpsched.live.simulation.quick.quay import IDLE, Quay, new_quay, play_on, send
from cpsched.model.limits import PAUSE

REVIEW = 60  # seconds after which a truck that no crane has wanted asks again
GOLDEN = 0.618  # steps of this spread the fractions of a gang evenly over its lifts


class Custom(NamedTuple):
    upcoming: Array  # by crane: its next container that has no truck, or NONE
    resumes: Array  # by lift: the first since its crane's last pause
    gangs: Array  # by lift: the trucks that work for its crane then. Empty if all trucks are pooled.
    last: Array  # by truck: its latest container, or NONE
    freed: Array  # by container: when its truck was free again, or NONE
    notice: float  # seconds before the end of a pause at which trucks are sent


@inline
def _is_wanting(problem: Problem, quay: Quay, custom: Custom, crane: int) -> bool:
    node, own = custom.upcoming[crane], quay.cranes[crane]
    if node == NONE or not may_be_ordered(problem, quay, node):
        return False
    first = custom.resumes[problem.nodes[node].lift]
    if first != own.lift:
        return bool(first < own.lift)
    return bool(max(own.ready, problem.lifts[first].earliest) <= quay.now[0] + custom.notice)


@inline
def _supply(problem: Problem, quay: Quay, custom: Custom, crane: int) -> float:
    """How well a crane is off for trucks, or infinity if it takes no more. Half a tandem lift comes before all else."""
    node = custom.upcoming[crane]
    lift = problem.nodes[node].lift
    if node != problem.lifts[lift].first:
        return -1.0
    if not len(custom.gangs):
        return float(node - problem.lifts[quay.cranes[crane].lift].first)
    at_work = 0
    for truck in quay.trucks:
        at_work += truck.job != NONE and problem.lifts[problem.nodes[truck.job].lift].crane == crane
    return float(at_work / custom.gangs[lift]) if at_work + 1 <= custom.gangs[lift] else np.inf


@inline
def _find_work(problem: Problem, quay: Quay, factors: TimeFactors, custom: Custom, truck: int) -> bool:
    chosen, least = NONE, np.inf
    for crane in range(len(problem.cranes)):
        if _is_wanting(problem, quay, custom, crane) and _supply(problem, quay, custom, crane) < least:
            chosen, least = crane, _supply(problem, quay, custom, crane)
    if chosen == NONE:
        return False
    node = custom.last[truck] = custom.upcoming[chosen]
    send(problem, quay, factors, truck, node)
    is_last = node + 1 == problem.containers or problem.lifts[problem.nodes[node + 1].lift].crane != chosen
    custom.upcoming[chosen] = NONE if is_last else node + 1
    return True


@kernel
def _work(problem: Problem, quay: Quay, factors: TimeFactors, custom: Custom, end: float) -> None:
    """A truck that has just come free is asked before those that stand about."""
    is_waiting = False
    while quay.now[0] < end:
        if not (play_on(problem, quay, factors, quay.now[0] + REVIEW if is_waiting else np.inf) or is_waiting):
            return
        for truck in range(problem.trucks):
            had = custom.last[truck]
            if quay.trucks[truck].phase == IDLE and had != NONE and custom.freed[had] == NONE:
                custom.freed[had] = quay.now[0]
                _find_work(problem, quay, factors, custom, truck)
        is_waiting = False
        for truck in range(problem.trucks):
            if quay.trucks[truck].phase == IDLE and not (
                is_waiting or _find_work(problem, quay, factors, custom, truck)
            ):
                for node in custom.upcoming:
                    is_waiting |= node != NONE


def customary_run(problem: Problem, factors: TimeFactors, gangs: Array | None = None) -> tuple[Quay, Array]:
    """The terminal at its end, and by container when its truck was free. `gangs` are by lift, and need not be whole."""
    lifts, cranes, quay = problem.lifts, problem.cranes, new_quay(problem)
    begins = (np.diff(lifts["earliest"], prepend=0) >= PAUSE) | (np.diff(lifts["crane"], prepend=NONE) != 0)
    custom = Custom(
        upcoming=np.where(cranes["first"] < cranes["end"], np.append(lifts["first"], NONE)[cranes["first"]], NONE),
        resumes=np.maximum.accumulate(np.arange(len(lifts)) * begins),
        gangs=np.zeros(0) if gangs is None else _whole(np.maximum(gangs, 1)),
        last=np.full(problem.trucks, NONE),
        freed=np.full(problem.containers, float(NONE)),
        notice=typical_job(problem),
    )
    all_there = np.concatenate([lifts["earliest"], problem.stints["resume"], problem.breaks["until"]]).max()
    _work(problem, quay, factors, custom, float(all_there + 10 * (custom.notice + REVIEW) * problem.containers))
    return quay, custom.freed


def _whole(gangs: Array) -> Array:
    """A gang of 5.3 is six for three lifts in ten, in runs that are long enough for the sixth truck to come and go."""
    return np.asarray(np.floor(gangs + (np.arange(len(gangs)) // 8 * GOLDEN) % 1))
