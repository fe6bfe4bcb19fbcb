"""The evaluator: links to times and a score. The rules of the model live here."""

from typing import NamedTuple

import numpy as np

from cpsched.engine.jit import Array, inline, kernel
from cpsched.engine.problem import NONE, Problem
from cpsched.model.plan import Score


class Timing(NamedTuple):
    """A timed plan. The lifts in a deadlock, and those behind it, start at NONE."""

    start: Array  # by lift, and 0 for the trucks' spare lift
    arrival: Array  # by container
    feasible: bool
    cost: int
    delay: int
    empty: int
    gap: int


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


@kernel
def _time_lifts(problem: Problem, links: Array, start: Array, arrival: Array, turn: Array) -> tuple[int, int, int, int]:
    """Advance each crane in turn as far as its trucks allow, until none can move."""
    delay = empty = gap = 0
    moved = True
    while moved:
        moved = False
        for crane in range(len(turn)):
            for lift in range(turn[crane], problem.cranes[crane].end):
                one, other = halves(problem, lift)
                if start[problem.nodes[links[one]].lift] == NONE or start[problem.nodes[links[other]].lift] == NONE:
                    break
                arrival[one] = arrival_time(problem, start, links[one], one)
                arrival[other] = arrival_time(problem, start, links[other], other)
                start[lift] = max(crane_ready(problem, start, lift), arrival[one], arrival[other])
                delay += start[lift] - problem.lifts[lift].planned
                gap += abs(arrival[one] - arrival[other])
                turn[crane], moved = lift + 1, True
    for node in range(len(links)):
        empty += empty_drive(problem, links[node], node)
    return weigh(problem, delay, empty, gap), delay, empty, gap


def evaluate(problem: Problem, links: Array) -> Timing:
    start = np.empty(len(problem.lifts) + 1, np.int64)
    start[:-1], start[-1] = NONE, 0
    arrival = np.empty(problem.containers, np.int64)
    turn = problem.cranes["first"].copy()
    totals = _time_lifts(problem, links, start, arrival, turn)
    return Timing(start, arrival, turn.tobytes() == problem.cranes["end"].tobytes(), *totals)


def score(problem: Problem, timing: Timing) -> Score:
    makespan = int((timing.start[:-1] + problem.lifts["handling"]).max(initial=0))
    return Score(problem.objective(timing.cost), timing.delay, timing.empty, timing.gap, makespan)


def slack(lifts: Array) -> Array:
    """For one crane's lifts, a running total of the seconds that the crane can catch up."""
    total: Array = lifts["earliest"] - np.cumsum(lifts["cycle"]) + lifts["cycle"]
    return total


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
