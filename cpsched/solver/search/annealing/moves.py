"""Simulated annealing on links: containers that need a truck at about the same time trade predecessors."""

import math
from typing import NamedTuple, Protocol

from cpsched.engine.chance import below, uniform
from cpsched.engine.jit import Array, inline, kernel
from cpsched.engine.problem import Problem
from cpsched.engine.rules import arrival_time, halves
from cpsched.solver.search.annealing.incremental import REFUSED, Timed, attempt, measure_knock_on


class Chain(Protocol):
    """Links in both directions, and room for a move."""

    @property
    def links(self) -> Array: ...
    @property
    def after(self) -> Array: ...
    @property
    def changes(self) -> Array: ...


class Window(NamedTuple):
    """The part of a plan that may change."""

    nodes: Array  # by the time at which they need a truck; drives back to the pool come last
    owner: Array  # by node: the number of the window that may change its predecessor
    number: int
    begin: int  # positions of its lifts in `Timed.order`
    end: int
    reach: int  # how far apart in `nodes` two partners may be


@inline
def neighbour(window: Window, stream: Array, place: int) -> int:
    if below(stream, 64) == 0:  # a spare truck can join at any time
        return len(window.nodes) - 1 - below(stream, min(len(window.nodes), 2 * window.reach))
    low, high = max(place - window.reach, 0), min(place + window.reach + 1, len(window.nodes))
    return low + below(stream, high - low)


@inline
def _too_late(problem: Problem, timed: Timed, before: int, node: int, allowance: float) -> bool:
    if node >= problem.containers:
        return False
    lift = problem.nodes[node].lift
    late = arrival_time(problem, timed.start, before, node) - timed.start[lift]
    return bool(problem.rates.delay * late * timed.knock_on[lift] > allowance)


@inline
def trade(timed: Chain, count: int, node: int, partner: int) -> int:
    """Add an exchange of two nodes' predecessors, unless either is changed already."""
    for k in range(count):
        if timed.changes[k].node in (node, partner):
            return count
    timed.changes[count].node, timed.changes[count].before = node, timed.links[partner]
    timed.changes[count + 1].node, timed.changes[count + 1].before = partner, timed.links[node]
    return count + 2


@inline
def _other_half(problem: Problem, node: int) -> int:
    if node >= problem.containers:
        return node
    one, other = halves(problem, problem.nodes[node].lift)
    return one + other - node


@inline
def propose(problem: Problem, timed: Chain, window: Window, stream: Array, place: int, near: int) -> int:
    """Write a move around two places of the window into `timed.changes`, and return its number of changes."""
    node, partner = window.nodes[place], window.nodes[near]
    count = trade(timed, 0, node, partner)
    kind = below(stream, 100)
    if kind < 30:  # two routes exchange their tails
        return count
    if kind < 55:  # three routes pass their tails round
        third = window.nodes[neighbour(window, stream, near)]
        if third in (node, partner):
            return count
        timed.changes[1].before = timed.links[third]
        timed.changes[2].node, timed.changes[2].before = third, timed.links[node]
        return 3
    if kind < 70:  # two lifts exchange both trucks
        second, other = _other_half(problem, node), _other_half(problem, partner)
    elif kind < 85:  # a lift takes two new trucks from anywhere
        second, other = _other_half(problem, node), window.nodes[neighbour(window, stream, place)]
    elif node < problem.containers and partner < problem.containers:  # two trucks exchange one container
        second, other = timed.after[node], timed.after[partner]
    else:
        return count
    if second != other and window.owner[second] == window.owner[other] == window.number:
        count = trade(timed, count, second, other)
    return count


@kernel
def anneal(problem: Problem, timed: Timed, window: Window, stream: Array, temperature: float, effort: int) -> int:
    """Try moves until `effort` is spent, a unit for each move and each lift re-timed. Return the change in cost."""
    total = stale = 0
    saving = 100 * (problem.rates.delay + problem.rates.empty)  # what the rest of a hopeless-looking move may save
    while effort > 0:
        allowance = -temperature * math.log(uniform(stream))
        effort -= 1
        place = below(stream, len(window.nodes))
        near = neighbour(window, stream, place)
        node, partner = window.nodes[place], window.nodes[near]
        if node == partner or _too_late(problem, timed, timed.links[partner], node, allowance + saving):
            continue
        count = propose(problem, timed, window, stream, place, near)
        extra, timed_lifts = attempt(problem, timed, count, allowance)
        effort -= timed_lifts
        if extra != REFUSED:
            total += extra
            stale += timed_lifts if timed_lifts > count else 0
            if stale > 2 * (window.end - window.begin):
                measure_knock_on(problem, timed, window.begin, window.end)
                stale = 0
    return total
