"""A partial plan that commits to start times only: the trucks of recent lifts can still be swapped around.

Trucks (the *supplies*) and recent containers (the *demands*) form a bipartite matching. A new lift starts as soon
as an augmenting path reaches it.
"""

from typing import NamedTuple

import numpy as np

from cpsched.engine.drafting.draft import may_follow, ready_next
from cpsched.engine.jit import Array, helper, inline, lowest_bit
from cpsched.engine.problem import NEVER, NONE, Problem
from cpsched.engine.rules import empty_drive, halves, weigh

DEMANDS = 63  # recent containers, one for each bit of a mask
SUPPLY = np.dtype([("node", "i8"), ("free", "i8"), ("serves", "i8")])  # `serves` masks the demands it reaches in time
DEMAND = np.dtype([("node", "i8"), ("start", "i8")])
TURN = np.dtype([("lift", "i8"), ("ready", "i8")])


class Matching(NamedTuple):
    supplies: Array  # the truck that meets each demand, then those with no next container
    demands: Array
    turns: Array  # by crane
    spare: Array  # scratch: the supplies that can be freed
    via: Array  # scratch: the supply that would take each demand over
    links: Array


@inline
def _arrival(problem: Problem, matching: Matching, supply: int, container: int) -> int:
    truck, node = matching.supplies[supply], problem.nodes[container]
    if not may_follow(problem, truck.node, container):
        return NEVER
    arrival: int = truck.free + problem.travel[problem.nodes[truck.node].drop, node.pickup] + node.lead
    return arrival


@helper
def _find_spare(problem: Problem, matching: Matching) -> int:
    """List the supplies that can be freed with no lift starting later, and return how many there are."""
    count, reached, done = problem.trucks, 0, 0
    for truck in range(count):
        matching.spare[truck] = DEMANDS + truck
    while done < count:
        supply = matching.spare[done]
        fresh = matching.supplies[supply].serves & ~reached
        reached |= fresh
        while fresh:
            demand = lowest_bit(fresh)
            fresh &= fresh - 1
            matching.via[demand], matching.spare[count] = supply, demand
            count += 1
        done += 1
    return count


@inline
def _best_spare(problem: Problem, matching: Matching, container: int, ready: int, partner: int) -> tuple[int, int]:
    """The spare supply that holds a container up least, and its arrival.

    Among those in time, prefer one that moves no other container, then a short drive and arriving with `partner`.
    """
    best, best_key = (NONE, NEVER), (NEVER, NEVER)
    for supply in matching.spare[: _find_spare(problem, matching)]:
        arrival = _arrival(problem, matching, supply, container)
        if arrival < NEVER // 2 and max(arrival, ready) <= best_key[0]:
            drive = empty_drive(problem, matching.supplies[supply].node, container)
            cost = weigh(problem, 0, drive, 0 if partner == NONE else abs(arrival - partner))
            key = max(arrival, ready), NEVER // 2 + arrival if supply < DEMANDS else cost
            if key < best_key:
                best, best_key = (supply, arrival), key
    return best


@helper
def _set_start(problem: Problem, matching: Matching, demand: int, start: int) -> None:
    matching.demands[demand].start = start
    container = matching.demands[demand].node
    for supply in range(len(matching.supplies)):
        truck = matching.supplies[supply]
        in_time = truck.node != NONE and _arrival(problem, matching, supply, container) <= start
        truck.serves = truck.serves & ~(1 << demand) | in_time << demand


@inline
def _match(matching: Matching, demand: int, container: int, supply: int) -> int:
    """Give a container a spare supply, along its augmenting path. Return the truck slot that is used up."""
    taken = matching.supplies[supply]
    node, free, serves = taken.node, taken.free, taken.serves
    for _ in range(DEMANDS):  # the chain passes each demand at most once
        if supply >= DEMANDS:
            break
        matching.supplies[supply] = matching.supplies[matching.via[supply]]
        matching.links[matching.demands[supply].node] = matching.supplies[supply].node
        supply = matching.via[supply]
    matched, released = matching.supplies[demand], matching.supplies[supply]
    matched.node, matched.free, matched.serves = node, free, serves
    released.node, released.free, released.serves = container, NEVER // 2, 0
    matching.demands[demand].node, matching.links[container] = container, node
    return supply


@helper
def add_lift(problem: Problem, matching: Matching, lift: int, matched: int) -> int:
    """Do a lift as early as it can be done, after `matched` containers, and return its start."""
    turn = matching.turns[problem.lifts[lift].crane]
    one, other = halves(problem, lift)
    if problem.nodes[other].lead > problem.nodes[one].lead:
        one, other = other, one
    start, arrival, slot, other_slot = turn.ready, NONE, NONE, NONE
    for half in range(problem.lifts[lift].boxes):
        container, demand = other if half else one, (matched + half) % DEMANDS
        supply, arrival = _best_spare(problem, matching, container, start, arrival)
        other_slot = _match(matching, demand, container, supply)
        if half == 0:
            slot = other_slot
        elif arrival > start:
            _set_start(problem, matching, matched % DEMANDS, arrival)
        start = max(start, arrival)
        _set_start(problem, matching, demand, start)
    matching.supplies[slot].free = start + problem.nodes[one].tail
    matching.supplies[other_slot].free = start + problem.nodes[other].tail
    turn.lift, turn.ready = lift + 1, ready_next(problem, lift, start)
    return int(start)


@helper
def give_way(problem: Problem, matching: Matching, demand: int, trucks: int) -> int:
    """Delay a matched lift until `trucks` more spare trucks reach it. Return the delay added, or NONE if impossible."""
    container, later = matching.demands[demand].node, matching.demands[demand].start
    spare = _find_spare(problem, matching)
    for _ in range(trucks):
        passed, later = later, NEVER
        for supply in matching.spare[:spare]:
            arrival = _arrival(problem, matching, supply, container)
            if passed < arrival < later:
                later = arrival
    if later == NEVER:
        return NONE
    turn = matching.turns[problem.lifts[problem.nodes[container].lift].crane]
    added = 0
    for lift in range(problem.nodes[container].lift, turn.lift):
        one, other = halves(problem, lift)
        start = later
        for moved in range(DEMANDS):
            if one <= matching.demands[moved].node <= other and matching.demands[moved].start < later:
                start = matching.demands[moved].start
                _set_start(problem, matching, moved, later)
        if start == later:
            return added
        added += later - start
        unpromised = 0
        for truck in matching.supplies[DEMANDS:]:
            if one <= truck.node <= other:
                truck.free, truck.serves = later + problem.nodes[truck.node].tail, 0
                unpromised += 1
        if unpromised < problem.lifts[lift].boxes:  # a next container counts on its truck, matched or not any more
            return NONE
        later = ready_next(problem, lift, later)
    turn.ready = later
    return added
