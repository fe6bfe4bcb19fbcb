"""An instance as arrays, and a plan as links: the forms that compiled code works on.

A *node* is a container or, after the containers, a truck. A plan's *links* give each node's predecessor. As a
predecessor, a truck's node is where and when that truck starts. As a successor, it is a drive back to the pool.
"""

from typing import NamedTuple

import numpy as np

from cpsched.engine.jit import Array
from cpsched.model.instance import Instance
from cpsched.model.parts import cycles, whole_weights
from cpsched.model.plan import Plan

NONE = -1

NODE = np.dtype(
    [
        ("lift", "i8"),  # for a truck, a spare lift that starts at 0
        ("pickup", "i8"),  # where the empty drive ends
        ("lead", "i8"),  # seconds from there until under the crane
        ("drop", "i8"),  # where the truck is free again
        ("tail", "i8"),  # seconds from the lift's start until then
        ("pinned", "i8"),  # the predecessor that a pin fixes, or NONE
        ("truck", "i8"),  # the truck that it is pinned to, or NONE
        ("taken", "i8"),  # whether a pin fixes its successor
    ]
)
LIFT = np.dtype(
    [
        ("planned", "i8"),
        ("earliest", "i8"),  # its start if no truck is ever late
        ("cycle", "i8"),
        ("handling", "i8"),
        ("crane", "i8"),
        ("first", "i8"),  # its first container
        ("size", "i8"),
        ("left", "i8"),  # lifts from this one to the crane's last
    ]
)
CRANE = np.dtype([("first", "i8"), ("end", "i8")])


class Rates(NamedTuple):
    """The weights as whole numbers. A *cost* is an objective in these units."""

    delay: int
    empty: int
    gap: int


class Problem(NamedTuple):
    nodes: Array
    lifts: Array
    cranes: Array
    travel: Array
    containers: int
    trucks: int
    rates: Rates
    unit: float  # the objective of one unit of cost

    def objective(self, cost: int) -> float:
        return round(cost * self.unit, 4)


def flatten(instance: Instance) -> Problem:
    place = {name: k for k, name in enumerate(instance.locations)}
    drive = instance.travel.item
    nodes: list[tuple[int, ...]] = []
    lifts: list[tuple[int, ...]] = []
    cranes = []
    for c, crane in enumerate(instance.cranes):
        cranes.append((len(lifts), len(lifts) + len(crane.lifts)))
        ready = crane.available
        for k, (lift, cycle) in enumerate(zip(crane.lifts, cycles(crane.lifts), strict=True)):
            quay, first, earliest = place[lift.location or crane.location], len(nodes), max(ready, lift.planned)
            for box in lift.containers:
                yard = place[box.yard]
                if lift.kind == "load":
                    trip = yard, box.yard_time + drive(yard, quay), quay, lift.handling
                else:
                    trip = quay, 0, yard, lift.handling + drive(quay, yard) + box.yard_time
                nodes.append((len(lifts), *trip, NONE, NONE, False))
            left = len(crane.lifts) - k
            lifts.append((lift.planned, earliest, cycle, lift.handling, c, first, len(lift.containers), left))
            ready = earliest + cycle
    containers, pool = len(nodes), place[instance.pool]
    for truck in instance.trucks:
        nodes.append((len(lifts), pool, 0, place[truck.location or instance.pool], truck.available, NONE, NONE, False))
    rates, unit = whole_weights(instance.weights)
    arrays = np.array(nodes, NODE), np.array(lifts, LIFT), np.array(cranes, CRANE), instance.travel.copy()
    problem = Problem(*arrays, containers, len(instance.trucks), Rates(*rates), unit)
    if any(truck.pinned or truck.retiring for truck in instance.trucks):
        number = container_numbers(instance)
        for k, truck in enumerate(instance.trucks):
            pin(problem, k, [number[box] for box in truck.pinned], truck.retiring)
    return problem


def pin(problem: Problem, truck: int, opening: list[int], retiring: bool) -> None:
    """Fix the opening of a truck's route."""
    previous = home = problem.containers + truck
    for node in [*opening, home] if retiring else opening:
        problem.nodes[node]["pinned"], problem.nodes[node]["truck"] = previous, truck
        problem.nodes[previous]["taken"] = True
        previous = node


def container_ids(instance: Instance) -> list[str]:
    return [box.id for crane in instance.cranes for lift in crane.lifts for box in lift.containers]


def container_numbers(instance: Instance) -> dict[str, int]:
    return {box: node for node, box in enumerate(container_ids(instance))}


def successors(links: Array) -> Array:
    after = np.empty_like(links)
    after[links] = np.arange(len(links), dtype=links.dtype)
    return after


def link_routes(problem: Problem, routes: list[list[int]]) -> Array:
    links = np.empty(len(problem.nodes), np.int64)
    for home, route in enumerate(routes, problem.containers):
        links[[*route, home]] = [home, *route]
    return links


def trace_routes(problem: Problem, links: Array) -> list[list[int]]:
    after = successors(links).tolist()
    routes: list[list[int]] = []
    for node in after[problem.containers :]:
        routes.append([])
        while node < problem.containers:
            routes[-1].append(node)
            node = after[node]
    return routes


def to_links(instance: Instance, problem: Problem, plan: Plan) -> Array:
    number = container_numbers(instance)
    return link_routes(problem, [[number[box] for box in plan.routes.get(t.id, ())] for t in instance.trucks])


def to_plan(instance: Instance, problem: Problem, links: Array) -> Plan:
    ids, routes = container_ids(instance), trace_routes(problem, links)
    return Plan({truck.id: [ids[node] for node in route] for truck, route in zip(instance.trucks, routes, strict=True)})
