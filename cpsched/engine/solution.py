"""A plan in the form in which methods work on it.

Its *links* give each node's predecessor. As a predecessor, a stint's node is where and when that stint begins. As a
successor, any stint's node is a *home*: it ends a route, with the drive to the break or back to the pool. So the links
place the breaks too, and two stints can exchange the rest of their routes by a change of two links.
"""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE, Problem, container_ids, container_numbers
from cpsched.model.instance import Instance
from cpsched.model.plan import Plan


class Solution(NamedTuple):
    """All that a method decides. Whatever else a plan comes to say belongs here, so that it travels with the rest."""

    links: Array  # each node's predecessor
    picks: Array | None = None  # each node's option: see `choices`. None keeps the blocks and places as they are.


def successors(links: Array) -> Array:
    after = np.zeros_like(links)  # so that even faulty links lead no kernel out of bounds
    after[links] = np.arange(len(links), dtype=links.dtype)
    return after


def is_permutation(links: Array) -> bool:
    """Whether each node has one successor."""
    return bool(np.bincount(links, minlength=len(links))[: len(links)].all())


def keeps_links(problem: Problem, links: Array) -> bool:
    """Whether each node has one successor, and the predecessor that is pinned."""
    pinned = problem.nodes["pinned"]
    return is_permutation(links) and bool(((pinned == NONE) | (pinned == links)).all())


def is_well_formed(problem: Problem, links: Array) -> bool:
    """Whether each node has one successor, and the pins are kept. A break may come between pinned containers."""
    if not (problem.has_breaks and problem.nodes["taken"].any() and is_permutation(links)):
        return keeps_links(problem, links)
    routes = trace_routes(problem, links)
    for own, (pinned, retiring) in zip(stints_by_truck(problem), pins_by_truck(problem), strict=True):
        route = [node for stint in own for node in routes[stint]]
        if (route if retiring else route[: len(pinned)]) != pinned:
            return False
    return True


def link_routes(problem: Problem, routes: list[list[int]]) -> Array:
    """`routes` has one for each stint."""
    links = np.arange(len(problem.nodes))  # a container on no route follows itself
    for home, route in enumerate(routes, problem.containers):
        links[[*route, home]] = [home, *route]
    return links


def trace_routes(problem: Problem, links: Array) -> list[list[int]]:
    """The containers of each stint."""
    if not is_permutation(links):  # only then does every route end
        raise RuntimeError("two nodes of a plan have one predecessor")
    after = successors(links).tolist()
    routes: list[list[int]] = []
    for node in after[problem.containers :]:
        routes.append([])
        while node < problem.containers:
            routes[-1].append(node)
            node = after[node]
    return routes


def with_own_homes(problem: Problem, links: Array) -> Array:
    """The same plan with each route ending at its own stint's node, as a pin would have it."""
    return link_routes(problem, trace_routes(problem, links))


def stint_of(problem: Problem, routes: list[list[int]]) -> Array:
    """By node, the stint whose route has it or begins with it, or NONE."""
    stints = np.full(len(problem.nodes), NONE)
    for stint, route in enumerate(routes):
        stints[[problem.containers + stint, *route]] = stint
    return stints


def trucks_and_predecessors(problem: Problem, links: Array) -> tuple[Array, Array]:
    """By node, its truck, and the container that this truck had before it, breaks aside. NONE where there is none."""
    trucks, before = np.full((2, len(problem.nodes)), NONE)
    routes = trace_routes(problem, links)
    for truck, stints in enumerate(stints_by_truck(problem)):
        last = NONE
        for stint in stints:
            home, route = problem.containers + stint, routes[stint]
            trucks[[home, *route]], before[[home, *route]] = truck, [last, last, *route][: len(route) + 1]
            last = route[-1] if route else last
    return trucks, before


def stints_by_truck(problem: Problem) -> list[list[int]]:
    stints: list[list[int]] = [[] for _ in range(problem.trucks)]
    for stint, truck in enumerate(problem.stints["truck"].tolist()):
        stints[truck].append(stint)
    return stints


def pin(problem: Problem, stint: int, pinned: list[int], retiring: bool) -> None:
    """Fix the first containers of a stint's route, or for a `retiring` one all of them."""
    previous = home = problem.containers + stint
    for node in [*pinned, home] if retiring else pinned:
        problem.nodes[node]["pinned"], problem.nodes[node]["truck"] = previous, problem.stints[stint]["truck"]
        problem.nodes[previous]["taken"] = True
        previous = node


def pinned_routes(problem: Problem) -> list[list[int]]:
    """Each stint's pinned containers, in order."""
    pinned = problem.nodes["pinned"][: problem.containers]
    after = {int(pinned[node]): int(node) for node in np.flatnonzero(pinned != NONE)}
    routes: list[list[int]] = []
    for node in range(problem.containers, len(problem.nodes)):
        routes.append([])
        while node in after:
            routes[-1].append(node := after[node])
    return routes


def pins_by_truck(problem: Problem) -> list[tuple[list[int], bool]]:
    """Each truck's pinned containers, whatever their stints, and whether it is retiring."""
    routes, closed = pinned_routes(problem), problem.nodes["pinned"][problem.containers :] != NONE
    return [
        ([node for stint in own for node in routes[stint]], bool(closed[own[-1]])) for own in stints_by_truck(problem)
    ]


def without_pins(problem: Problem) -> Problem:
    nodes = problem.nodes.copy()
    nodes["pinned"], nodes["taken"] = NONE, False
    return problem._replace(nodes=nodes)


def pinned_as_in(problem: Problem, links: Array) -> Problem:
    """The problem in which each pinned container keeps the stint that it has in a plan.

    As it is given, a problem has them all in their trucks' first stints.
    """
    if not (problem.has_breaks and problem.nodes["taken"].any()):
        return problem
    is_pinned, fixed = problem.nodes["pinned"] != NONE, without_pins(problem)
    pins = [[node for node in route if is_pinned[node]] for route in trace_routes(problem, links)]
    for own, (pinned, retiring) in zip(stints_by_truck(problem), pins_by_truck(problem), strict=True):
        closed = retiring or sum(len(pins[stint]) for stint in own) < len(pinned)  # a partial plan may lack some
        for stint in reversed(own):
            pin(fixed, stint, pins[stint], retiring=closed)
            closed = closed or bool(pins[stint])  # nothing else may come before a pinned container
    return fixed


def to_links(instance: Instance, problem: Problem, plan: Plan) -> Array:
    number = container_numbers(instance)
    routes: list[list[int]] = [[] for _ in problem.stints]
    for truck, own in zip(instance.trucks, stints_by_truck(problem), strict=True):
        route = [number[box] for box in plan.routes.get(truck.id, ())]
        cuts = [0, *plan.breaks.get(truck.id, ()), len(route)]
        for stint, (first, end) in zip(own, pairwise(cuts), strict=False):
            routes[stint] = route[first:end]
    return link_routes(problem, routes)


def to_plan(instance: Instance, problem: Problem, links: Array) -> Plan:
    ids, traced = container_ids(instance), trace_routes(problem, links)
    routes, breaks = {}, {}
    for truck, own in zip(instance.trucks, stints_by_truck(problem), strict=True):
        routes[truck.id] = [ids[node] for stint in own for node in traced[stint]]
        if routes[truck.id]:
            breaks[truck.id] = list(accumulate(len(traced[stint]) for stint in own[:-1]))
    return Plan(routes, breaks=breaks)
