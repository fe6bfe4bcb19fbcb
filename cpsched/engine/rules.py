"""The rules of the model, each as a short function. Queues come on top of them, in `queues` and `playback`."""

import numpy as np

from cpsched.engine.jit import Array, inline
from cpsched.engine.problem import Problem


@inline
def empty_drive(problem: Problem, before: int, node: int) -> int:
    """Seconds driven empty between two nodes. A truck with no work stays where it is."""
    if node >= problem.containers and before >= problem.containers:
        return 0
    seconds: int = problem.travel[problem.nodes[before].drop, problem.nodes[node].pickup]
    return seconds


@inline
def free_time(problem: Problem, start: Array, node: int) -> int:
    """When a truck is done with a node, and sets off for its next."""
    time: int = start[problem.nodes[node].lift] + problem.nodes[node].tail
    return time


@inline
def arrival_time(problem: Problem, start: Array, before: int, container: int) -> int:
    """When a truck that comes from `before` stands under the crane."""
    lead: int = problem.nodes[container].lead
    return free_time(problem, start, before) + empty_drive(problem, before, container) + lead


@inline
def crane_ready(problem: Problem, start: Array, lift: int) -> int:
    """When a lift starts if its trucks are there."""
    ready: int = problem.lifts[lift].earliest
    if lift > problem.cranes[problem.lifts[lift].crane].first:
        ready = max(ready, start[lift - 1] + problem.lifts[lift - 1].cycle)
    return ready


@inline
def halves(problem: Problem, lift: int) -> tuple[int, int]:
    """A lift's two containers: the same one twice for a single lift, whose gap is thus 0."""
    return problem.lifts[lift].first, problem.lifts[lift].first + problem.lifts[lift].size - 1


@inline
def weigh(problem: Problem, delay: int, empty: int, gap: int) -> int:
    return problem.rates.delay * delay + problem.rates.empty * empty + problem.rates.gap * gap


def slack(lifts: Array) -> Array:
    """For one crane's lifts, a running total of the seconds that the crane can catch up."""
    total: Array = lifts["earliest"] - np.cumsum(lifts["cycle"]) + lifts["cycle"]
    return total


def crane_carry(lifts: Array) -> Array:
    """For each of one crane's lifts, the lifts from it on that start late if it starts a minute late."""
    regained = slack(lifts)
    return np.searchsorted(regained, regained + 60) - np.arange(len(lifts), dtype=float)


def lateness_carry(problem: Problem) -> Array:
    return np.concatenate([np.zeros(0), *(crane_carry(problem.lifts[a:b]) for a, b in problem.cranes.tolist())])


def head_starts(problem: Problem, share: float) -> Array:
    """By lift, how long before it is due a truck must set off: for its own load, or for a later one of its crane."""
    lifts, lead = problem.lifts, problem.nodes["lead"]
    set_off = lifts["earliest"] - share * np.maximum(lead[lifts["first"]], lead[lifts["first"] + lifts["size"] - 1])
    for first, end in problem.cranes.tolist():
        set_off[first:end] = np.minimum.accumulate(set_off[first:end][::-1])[::-1]
    seconds: Array = lifts["earliest"] - set_off
    return seconds


def unavoidable_delay(problem: Problem) -> int:
    return int((problem.lifts["earliest"] - problem.lifts["planned"]).sum())


def lateness_caps(problem: Problem, cost: int) -> Array:
    """For each lift, the most by which it can start after its `earliest` in any plan that costs at most `cost`."""
    nodes, lifts = problem.nodes, problem.lifts
    work = int(nodes["lead"].sum() + nodes["tail"].sum() + lifts["cycle"].sum())
    horizon = int(lifts["earliest"].max(initial=0)) + work + problem.containers * int(problem.travel.max())
    caps: Array = horizon - lifts["earliest"]
    if problem.rates.delay:
        spare = cost // problem.rates.delay - unavoidable_delay(problem)
        for first, end in problem.cranes.tolist():
            own = lifts[first:end]
            regained = slack(own)
            total = np.concatenate([[0], np.cumsum(regained)])
            here, span = np.arange(len(own)), 1
            # A lift that is x late makes each of the next `span` lifts late by x less the slack between them.
            while span < 2 * len(own):
                until = np.minimum(here + span, len(own))
                forgiven = total[until] - total[here] - (until - here) * regained
                caps[first:end] = np.minimum(caps[first:end], (spare + forgiven) // (until - here))
                span *= 2
    return caps
