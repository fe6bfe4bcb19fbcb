"""An instance as arrays, and a plan as links: the forms that compiled code works on.

A *node* is a container or, after the containers, a truck. A plan's *links* give each node's predecessor. As a
predecessor, a truck's node is where and when that truck starts. As a successor, it is a drive back to the pool.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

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
_UNPINNED = {"pinned": NONE, "truck": NONE, "taken": False}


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


def records(kind: np.dtype[Any], **columns: ArrayLike) -> Array:
    """A table from its columns, by name. A single value fills a column."""
    assert columns.keys() == set(kind.names or ()), "every field needs a value"
    table = np.empty(np.broadcast_shapes(*map(np.shape, columns.values())), kind)
    for name, column in columns.items():
        table[name] = column
    return table


def _lifts(instance: Instance, cranes: Array) -> Array:
    work = [lift for crane in instance.cranes for lift in crane.lifts]
    crane = np.repeat(np.arange(len(cranes)), cranes["end"] - cranes["first"])
    size = np.array([len(lift.containers) for lift in work], np.int64)
    lifts = records(
        LIFT,
        planned=[lift.planned for lift in work],
        earliest=0,
        cycle=[cycle for crane in instance.cranes for cycle in cycles(crane.lifts)],
        handling=[lift.handling for lift in work],
        crane=crane,
        first=np.cumsum(size) - size,
        size=size,
        left=cranes["end"][crane] - np.arange(len(work)),
    )
    for quay_crane, (first, end) in zip(instance.cranes, cranes.tolist(), strict=True):
        own = lifts[first:end]
        worked = np.cumsum(own["cycle"]) - own["cycle"]
        own["earliest"] = worked + np.maximum.accumulate(np.maximum(own["planned"] - worked, quay_crane.available))
    return lifts


def _containers(instance: Instance, lifts: Array, place: dict[str, int]) -> Array:
    work = [(crane, lift, box) for crane in instance.cranes for lift in crane.lifts for box in lift.containers]
    lift = np.repeat(np.arange(len(lifts)), lifts["size"])
    load = np.array([move.kind == "load" for _, move, _ in work], bool)
    quay = np.array([place[move.location or crane.location] for crane, move, _ in work], np.int64)
    yard = np.array([place[box.yard] for *_, box in work], np.int64)
    pickup, drop = np.where(load, yard, quay), np.where(load, quay, yard)
    carrying = instance.travel[pickup, drop] + np.array([box.yard_time for *_, box in work], np.int64)
    lead, tail = carrying * load, lifts["handling"][lift] + carrying * ~load
    return records(NODE, lift=lift, pickup=pickup, lead=lead, drop=drop, tail=tail, **_UNPINNED)


def flatten(instance: Instance) -> Problem:
    place = {name: k for k, name in enumerate(instance.locations)}
    counts = np.array([len(crane.lifts) for crane in instance.cranes], np.int64)
    cranes = records(CRANE, first=np.cumsum(counts) - counts, end=np.cumsum(counts))
    lifts = _lifts(instance, cranes)
    containers = _containers(instance, lifts, place)
    trucks = records(
        NODE,
        lift=len(lifts),
        pickup=place[instance.pool],
        lead=0,
        drop=[place[truck.location or instance.pool] for truck in instance.trucks],
        tail=[truck.available for truck in instance.trucks],
        **_UNPINNED,
    )
    rates, unit = whole_weights(instance.weights)
    problem = Problem(
        nodes=np.concatenate([containers, trucks]),
        lifts=lifts,
        cranes=cranes,
        travel=instance.travel.copy(),
        containers=len(containers),
        trucks=len(trucks),
        rates=Rates(*rates),
        unit=unit,
    )
    if any(truck.pinned or truck.retiring for truck in instance.trucks):
        number = container_numbers(instance)
        for k, truck in enumerate(instance.trucks):
            pin(problem, k, [number[box] for box in truck.pinned], truck.retiring)
    return problem


def from_its_beginning(problem: Problem) -> Problem:
    """The problem with second 0 at its first truck or lift. Plans cost the same, and solvers see small numbers."""
    nodes, lifts = problem.nodes.copy(), problem.lifts.copy()
    available = nodes["tail"][problem.containers :]
    zero = min(np.concatenate([available, lifts["earliest"]]), default=0)
    for times in (available, lifts["earliest"], lifts["planned"]):
        times -= zero
    return problem._replace(nodes=nodes, lifts=lifts)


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


def is_well_formed(problem: Problem, links: Array) -> bool:
    """Whether each node has one successor, and the pins are kept."""
    pinned = problem.nodes["pinned"]
    return bool(np.bincount(links, minlength=len(links)).all() and ((pinned == NONE) | (pinned == links)).all())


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
