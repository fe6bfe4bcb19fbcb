"""The assignment bound: match each container to a predecessor, for its empty drive and the lateness it forces."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.rules import slack, unavoidable_cost
from cpsched.solver.run import Run

ARC_WORK = 5e-6
LEAST_ARCS, MOST_ARCS = 2000, 150_000  # the flow solver cannot be interrupted, so keep it under a second
FAR = 2**62


class Stretch(NamedTuple):
    begin: int
    end: int
    spare: int  # trucks freed before it, less trucks needed before it


def _within_reach(problem: Problem) -> Problem:
    """The problem with each lift's `earliest` raised to when a truck can first be there, and passed along its crane."""
    nodes, lifts, containers = problem.nodes, problem.lifts.copy(), problem.nodes[: problem.containers]
    drops, row = np.unique(nodes["drop"], return_inverse=True)
    for _ in range(2):
        free = np.full(len(drops), 2**62)
        np.minimum.at(free, row, np.append(lifts["earliest"], 0)[nodes["lift"]] + nodes["tail"])
        there = np.full(len(problem.travel), 2**62)
        for drop, time in zip(drops, free, strict=True):
            np.minimum(there, problem.travel[drop] + time, out=there)
        np.maximum.at(lifts["earliest"], containers["lift"], there[containers["pickup"]] + containers["lead"])
        for first, end in problem.cranes.tolist():
            own = lifts[first:end]
            own["earliest"] += np.maximum.accumulate(slack(own)) - slack(own)
    return problem._replace(lifts=lifts)


def _settled(problem: Problem) -> int:
    """What every plan pays: the pinned drives, and delay that no truck can prevent."""
    nodes = problem.nodes
    pinned = np.flatnonzero(nodes["pinned"] != NONE)
    before = nodes["pinned"][pinned]
    driven = (pinned < problem.containers) | (before < problem.containers)
    empty = int(problem.travel[nodes["drop"][before], nodes["pickup"][pinned]][driven].sum())
    return problem.rates.empty * empty + unavoidable_cost(problem)


def _open_ends(problem: Problem) -> tuple[Array, Array]:
    """The nodes with no pinned successor, and the containers with no pinned predecessor."""
    nodes = problem.nodes
    return np.flatnonzero(nodes["taken"] == 0), np.flatnonzero(nodes["pinned"][: problem.containers] == NONE)


def simple_bound(run: Run) -> None:
    """Each container takes its nearest predecessor, shared or not. This takes no time at any size."""
    problem, (givers, takers) = _within_reach(run.relaxed), _open_ends(run.problem)
    settled = _settled(problem)
    if problem.has_breaks:  # a truck may come from anywhere by way of a break, also to a container that is pinned
        givers, takers, settled = (
            np.arange(len(problem.nodes)),
            np.arange(problem.containers),
            unavoidable_cost(problem),
        )
    nearest = problem.travel[np.unique(problem.nodes["drop"][givers])].min(axis=0, initial=2**31 - 1)
    run.prove(settled + problem.rates.empty * int(nearest[problem.nodes["pickup"][takers]].sum()))


def assignment_bound(run: Run) -> None:
    """Solve the matching as a flow in time. A long call is cut into stretches, whose least costs add up."""
    problem, (givers, takers) = _within_reach(run.relaxed), _open_ends(run.problem)
    nodes = problem.nodes
    if len(takers) == 0 or problem.has_breaks:  # a break can shorten a drive, so the flow would be no bound
        return
    earliest = np.append(problem.lifts["earliest"], 0)[nodes["lift"]]
    place = 2 * nodes["drop"][givers] + (givers >= problem.containers)
    free = earliest[givers] + nodes["tail"][givers]
    queue = 2 * nodes["pickup"][takers] + problem.lifts["boxes"][nodes["lift"][takers]] - 1
    need = earliest[takers] - nodes["lead"][takers]
    arcs = max(min(MOST_ARCS, run.left / ARC_WORK), LEAST_ARCS) // 2
    length = int(max(arcs / len(np.unique(queue)), arcs**0.5))
    cuts = np.unique(np.quantile(need, np.linspace(0, 1, -(-len(takers) // length) + 1)[1:-1], method="lower"))
    doubled = 0
    for begin, end in pairwise([-FAR, *cuts.tolist(), FAR]):
        giving, taking = (begin <= free) & (free < end), (begin <= need) & (need < end)
        if not taking.any():
            continue
        supplies, demands = _gather(place[giving], free[giving]), _gather(queue[taking], need[taking])
        size = len(supplies[0]) * len(np.unique(demands[0]))
        if run.live and size <= 4 * arcs:
            spare = int((free < begin).sum() - (need < begin).sum())
            doubled += _cheapest_flow(problem, supplies, demands, Stretch(begin, end, spare))
            run.charge(2 * size * ARC_WORK)
            run.prove(_settled(problem) + -(-doubled // 2))


def _gather(group: Array, time: Array) -> tuple[Array, Array, Array]:
    """The distinct groups and times, sorted, with a count of each."""
    low = time.min(initial=0)
    span = time.max(initial=0) - low + 1
    keys, counts = np.unique(group * span + time - low, return_counts=True)
    return keys // span, keys % span + low, counts


def _cheapest_flow(problem: Problem, supplies: tuple[Array, ...], demands: tuple[Array, ...], stretch: Stretch) -> int:
    """Twice the least cost. Containers that share a pickup form a queue, along which a truck may wait or be late."""
    (place, free, offered), (queue, need, wanted) = supplies, demands
    flow = SimpleMinCostFlow()

    def connect(*arcs: Array | int) -> None:
        tails, heads, costs = (np.array(column, ndmin=1) for column in np.broadcast_arrays(*arcs))
        capacity = np.full(len(tails), len(problem.nodes))
        flow.add_arcs_with_capacity_and_unit_cost(tails.astype(np.int32), heads.astype(np.int32), capacity, costs)

    source, before = np.arange(len(place)), len(place) + len(queue)
    after = before + 1  # these two nodes stand for all that lies outside the stretch
    for key in np.unique(queue):
        members = np.flatnonzero(queue == key)
        times, numbers = need[members], len(place) + members
        late_rate = problem.rates.delay * (1 if key % 2 else 2)  # each half of a tandem lift bears half its lateness
        connect(numbers[:-1], numbers[1:], np.zeros(len(members) - 1, np.int64))
        connect(numbers[1:], numbers[:-1], late_rate * np.diff(times))
        drive = problem.travel[place // 2, key // 2].astype(np.int64)
        fare, slot = 2 * problem.rates.empty * drive, np.searchsorted(times, free + drive)
        early, late = slot < len(times), slot > 0
        connect(source[early], numbers[slot[early]], fare[early])
        connect(source[late], numbers[slot[late] - 1], (fare + late_rate * (free + drive - times[slot - 1]))[late])
    # A link across a cut drives for free. One that runs back in time pays the least rate for its part of the lateness.
    sink = len(place) + np.arange(len(queue))
    home = problem.travel[place // 2, problem.nodes["pickup"][-1]].astype(np.int64)
    connect(source, after, 2 * problem.rates.empty * home * (1 - place % 2) * (stretch.end == FAR))
    connect(before, after, 0)
    if stretch.begin > -FAR:
        connect(before, sink, 0)
        connect(source, before, problem.rates.delay * (free - stretch.begin))
    if stretch.end < FAR:
        connect(after, sink, problem.rates.delay * (stretch.end - need))
        if stretch.begin > -FAR:
            connect(after, before, problem.rates.delay * (stretch.end - stretch.begin))
    balance = np.concatenate([offered, -wanted, [stretch.spare, wanted.sum() - offered.sum() - stretch.spare]])
    flow.set_nodes_supplies(np.arange(after + 1, dtype=np.int32), balance)
    return int(flow.optimal_cost()) if flow.solve() == flow.OPTIMAL else 0
