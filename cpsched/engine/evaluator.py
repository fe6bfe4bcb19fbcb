"""The evaluator: links to times and a score."""

from typing import NamedTuple

import numpy as np

from cpsched.engine.jit import Array, kernel
from cpsched.engine.playback import new_log, new_terminal, play_plans
from cpsched.engine.problem import NONE, Problem, successors, without_queues
from cpsched.engine.rules import arrival_time, crane_ready, empty_drive, halves, weigh
from cpsched.model.plan import Score

_NO_QUEUES = np.zeros(0, np.int64)


class Timing(NamedTuple):
    """A timed plan. The lifts in a deadlock, and those behind it, start at NONE."""

    start: Array  # by lift, and 0 for the trucks' spare lift
    arrival: Array  # by container
    feasible: bool
    cost: int
    delay: int
    empty: int
    gap: int
    waited: Array = _NO_QUEUES  # by stop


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


def _with_queues(problem: Problem, links: Array) -> Timing:
    terminal, log, nodes, lifts = new_terminal(problem), new_log(problem), problem.nodes, problem.lifts
    play_plans(problem, terminal, terminal.memory.copy(), successors(links)[None], log, np.zeros(1))
    start, arrival = np.append(log.start, 0).astype(np.int64), log.arrival.astype(np.int64)
    driven = np.minimum(links, np.arange(len(links))) < problem.containers
    delay = int((start[:-1] - lifts["planned"]).sum())
    empty = int(problem.travel[nodes["drop"][links], nodes["pickup"]][driven].sum(dtype=np.int64))
    gap = int(np.abs(arrival[lifts["first"]] - arrival[lifts["first"] + lifts["size"] - 1]).sum())
    cost = problem.rates.cost(delay, empty, gap)
    return Timing(start, arrival, NONE not in start, cost, delay, empty, gap, log.waited.astype(np.int64))


def costs_with_queues(problem: Problem, afters: Array) -> Array:
    """The costs of many feasible plans at once, each a row of successors."""
    terminal, costs = new_terminal(problem), np.zeros(len(afters))
    play_plans(problem, terminal, terminal.memory.copy(), afters, new_log(problem), costs)
    return costs


def evaluate(problem: Problem, links: Array) -> Timing:
    if problem.yard_cranes:
        return _with_queues(problem, links)
    start = np.empty(len(problem.lifts) + 1, np.int64)
    start[:-1], start[-1] = NONE, 0
    arrival = np.empty(problem.containers, np.int64)
    turn = problem.cranes["first"].copy()
    totals = _time_lifts(problem, links, start, arrival, turn)
    return Timing(start, arrival, turn.tobytes() == problem.cranes["end"].tobytes(), *totals)


def score(problem: Problem, timing: Timing) -> Score:
    makespan = int((timing.start[:-1] + problem.lifts["handling"]).max(initial=0))
    return Score(
        problem.objective(timing.cost), timing.delay, timing.empty, timing.gap, makespan, int(timing.waited.sum())
    )


def queued(problem: Problem, timing: Timing) -> Array:
    """By container, the seconds that its truck waits for yard cranes."""
    seconds: Array = (
        timing.waited.reshape(-1, 2).sum(axis=1) if problem.yard_cranes else np.zeros(problem.containers, np.int64)
    )
    return seconds


def visit_times(problem: Problem, timing: Timing) -> tuple[Array, Array]:
    """By stop, when the truck reaches the block and when its turn begins."""
    nodes, stops = problem.nodes[: problem.containers], problem.stops
    waited = timing.waited if problem.yard_cranes else np.zeros(len(stops), np.int64)
    pickup = timing.arrival - nodes["lead"] - queued(problem, timing)
    began = np.where(stops["load"][::2], pickup, timing.start[nodes["lift"]])
    ends = began[:, None] + (stops["approach"] + waited + stops["seconds"]).reshape(-1, 2).cumsum(axis=1)
    begins = ends.ravel() - stops["seconds"]
    return begins - waited, begins


def with_waits(problem: Problem, timing: Timing, except_for: Array = _NO_QUEUES) -> Problem:
    """The problem in which each trip takes as long as it does in this plan. Only the excepted containers queue."""
    if not problem.yard_cranes:
        return problem
    nodes, waits, load = problem.nodes.copy(), queued(problem, timing), problem.stops["load"][::2]
    waits[except_for] = 0
    nodes["lead"][: problem.containers] += waits * load
    nodes["tail"][: problem.containers] += waits * (1 - load)
    return (problem if len(except_for) else without_queues(problem))._replace(nodes=nodes)
