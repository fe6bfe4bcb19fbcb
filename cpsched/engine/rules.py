"""The rules of the model, each as a short function. Queues come on top of them, in `queues` and `playback`."""

from typing import TypeVar

import numpy as np

from cpsched.engine.jit import Array, inline
from cpsched.engine.problem import Problem

Time = TypeVar("Time", int, float)  # whole seconds in a plan, and expected ones while it is made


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
def ready_after(problem: Problem, lift: int, start: Time) -> Time:
    """When a crane that starts a lift at `start` is ready for its next. It must have one."""
    ready: Time = max(problem.lifts[lift + 1].earliest, start + problem.lifts[lift].cycle)
    return ready


@inline
def crane_ready(problem: Problem, start: Array, lift: int) -> int:
    """When a lift starts if its trucks are there."""
    first = lift == problem.cranes[problem.lifts[lift].crane].first
    ready: int = problem.lifts[lift].earliest if first else ready_after(problem, lift - 1, start[lift - 1])
    return ready


def cranes_ready(problem: Problem, start: Array) -> Array:
    """`crane_ready` for all lifts at once, since Python cannot call that."""
    lifts = problem.lifts
    follows = np.arange(len(lifts)) > problem.cranes["first"][lifts["crane"]]
    ready: Array = np.maximum(lifts["earliest"], np.roll(start[: len(lifts)] + lifts["cycle"], 1) * follows)
    return ready


@inline
def halves(problem: Problem, lift: int) -> tuple[int, int]:
    """A lift's two containers: the same one twice for a single lift, whose gap is thus 0."""
    return problem.lifts[lift].first, problem.lifts[lift].first + problem.lifts[lift].size - 1


@inline
def weigh(problem: Problem, delay: Time, empty: int, gap: Time) -> Time:
    return problem.rates.delay * delay + problem.rates.empty * empty + problem.rates.gap * gap


@inline
def lift_cost(problem: Problem, lift: int, start: Time, gap: Time) -> Time:
    """What a lift adds to the cost, by its start and by the gap between its trucks."""
    cost: Time = weigh(problem, start - problem.lifts[lift].planned, 0, gap)
    return cost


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


def lift_leads(problem: Problem) -> Array:
    """By lift, the seconds from its first container's pickup until that is under the crane: 0 for a discharge."""
    leads: Array = problem.nodes["lead"][problem.lifts["first"]]
    return leads


def head_starts(problem: Problem, share: float) -> Array:
    """By lift, how long before it is due a truck must set off: for its own load, or for a later one of its crane."""
    lifts = problem.lifts
    lead = np.maximum(lift_leads(problem), problem.nodes["lead"][lifts["first"] + lifts["size"] - 1])
    set_off = lifts["earliest"] - share * lead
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
