"""An instance as arrays, and a plan as links: the forms that compiled code works on.

A *node* is a container or, after the containers, a truck. A plan's *links* give each node's predecessor. As a
predecessor, a truck's node is where and when that truck starts. As a successor, it is a drive back to the pool.
"""

from typing import NamedTuple

import numpy as np

from cpsched.engine.jit import Array
from cpsched.model.instance import Instance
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
STOP = np.dtype(  # two for each container; a second that it does not need takes no time
    [
        ("load", "i8"),
        ("block", "i8"),
        ("approach", "i8"),  # seconds to the block: from the pickup, the lift's start or the stop before
        ("seconds", "i8"),  # of a yard crane's work
        ("onward", "i8"),  # for a load's second stop, seconds from there to the crane
        ("zone", "i8"),  # NONE where there is no queue
        ("first", "i8"),  # the zone's yard cranes
        ("end", "i8"),
    ]
)
CRANE = np.dtype([("first", "i8"), ("end", "i8")])


class Rates(NamedTuple):
    """The weights as whole numbers. A *cost* is an objective in these units."""

    delay: int
    empty: int
    gap: int

    def cost(self, delay: int, empty: int, gap: int) -> int:
        return self.delay * delay + self.empty * empty + self.gap * gap


class Problem(NamedTuple):
    nodes: Array
    lifts: Array
    cranes: Array
    stops: Array
    travel: Array
    containers: int
    trucks: int
    yard_cranes: int  # 0 if no truck can ever queue
    rates: Rates
    unit: float  # the objective of one unit of cost

    def objective(self, cost: int) -> float:
        return round(cost * self.unit, 4)


def from_its_beginning(problem: Problem) -> Problem:
    """The problem with second 0 at its first truck or lift. Plans cost the same, and solvers see small numbers."""
    nodes, lifts = problem.nodes.copy(), problem.lifts.copy()
    available = nodes["tail"][problem.containers :]
    zero = min(np.concatenate([available, lifts["earliest"]]), default=0)
    for times in (available, lifts["earliest"], lifts["planned"]):
        times -= zero
    return problem._replace(nodes=nodes, lifts=lifts)


def trip_times(stops: Array) -> Array:
    """By container, the seconds from a load's pickup to its crane, or from a discharge's start until it is stacked."""
    seconds: Array = (stops["approach"] + stops["seconds"] + stops["onward"]).reshape(-1, 2).sum(axis=1)
    return seconds


def without_queues(problem: Problem) -> Problem:
    stops = problem.stops.copy()
    stops["zone"], stops["first"], stops["end"] = NONE, 0, 0
    return problem._replace(stops=stops, yard_cranes=0)


def pin(problem: Problem, truck: int, pinned: list[int], retiring: bool) -> None:
    """Fix the first containers of a truck's route."""
    previous = home = problem.containers + truck
    for node in [*pinned, home] if retiring else pinned:
        problem.nodes[node]["pinned"], problem.nodes[node]["truck"] = previous, truck
        problem.nodes[previous]["taken"] = True
        previous = node


def container_ids(instance: Instance) -> list[str]:
    return [box.id for box in instance.containers]


def container_numbers(instance: Instance) -> dict[str, int]:
    return {box: node for node, box in enumerate(container_ids(instance))}


def successors(links: Array) -> Array:
    after = np.empty_like(links)
    after[links] = np.arange(len(links), dtype=links.dtype)
    return after


def is_permutation(links: Array) -> bool:
    """Whether each node has one successor."""
    return bool(np.bincount(links, minlength=len(links))[: len(links)].all())


def is_well_formed(problem: Problem, links: Array) -> bool:
    """Whether each node has one successor, and the pins are kept."""
    pinned = problem.nodes["pinned"]
    return is_permutation(links) and bool(((pinned == NONE) | (pinned == links)).all())


def link_routes(problem: Problem, routes: list[list[int]]) -> Array:
    links = np.arange(len(problem.nodes))  # a container on no route follows itself
    for home, route in enumerate(routes, problem.containers):
        links[[*route, home]] = [home, *route]
    return links


def trace_routes(problem: Problem, links: Array) -> list[list[int]]:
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


def pinned_routes(problem: Problem) -> list[list[int]]:
    """Each truck's pinned containers, in order."""
    pinned = problem.nodes["pinned"][: problem.containers]
    after = {int(pinned[node]): int(node) for node in np.flatnonzero(pinned != NONE)}
    routes: list[list[int]] = []
    for node in range(problem.containers, len(problem.nodes)):
        routes.append([])
        while node in after:
            routes[-1].append(node := after[node])
    return routes


def to_links(instance: Instance, problem: Problem, plan: Plan) -> Array:
    number = container_numbers(instance)
    return link_routes(problem, [[number[box] for box in plan.routes.get(t.id, ())] for t in instance.trucks])


def to_plan(instance: Instance, problem: Problem, links: Array) -> Plan:
    ids, routes = container_ids(instance), trace_routes(problem, links)
    return Plan({truck.id: [ids[node] for node in route] for truck, route in zip(instance.trucks, routes, strict=True)})
