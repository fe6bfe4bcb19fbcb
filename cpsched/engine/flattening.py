"""Turn an instance into the arrays of a `Problem`."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpsched.engine.jit import Array
from cpsched.engine.problem import CRANE, LIFT, NODE, NONE, STOP, Problem, Rates, container_numbers, pin, trip_times
from cpsched.model.instance import Instance
from cpsched.model.parts import Crane, cycles, whole_weights

_UNPINNED = {"pinned": NONE, "truck": NONE, "taken": False}
_UNZONED = {"zone": NONE, "first": 0, "end": 0}
_ZONING = np.dtype([(name, "i8") for name in _UNZONED])


def records(kind: np.dtype[Any], **columns: ArrayLike) -> Array:
    """A table from its columns, by name. A single value fills a column."""
    assert columns.keys() == set(kind.names or ()), "every field needs a value"
    table = np.empty(np.broadcast_shapes(*map(np.shape, columns.values())), kind)
    for name, column in columns.items():
        table[name] = column
    return table


def lift_records(quay_cranes: Sequence[Crane]) -> tuple[Array, Array]:
    """The lifts, and each crane's span of them."""
    work = [lift for crane in quay_cranes for lift in crane.lifts]
    counts = np.array([len(crane.lifts) for crane in quay_cranes], np.int64)
    cranes = records(CRANE, first=np.cumsum(counts) - counts, end=np.cumsum(counts))
    crane = np.repeat(np.arange(len(cranes)), cranes["end"] - cranes["first"])
    size = np.array([len(lift.containers) for lift in work], np.int64)
    lifts = records(
        LIFT,
        planned=[lift.planned for lift in work],
        earliest=0,
        cycle=[cycle for crane in quay_cranes for cycle in cycles(crane.lifts)],
        handling=[lift.handling for lift in work],
        crane=crane,
        first=np.cumsum(size) - size,
        size=size,
        left=cranes["end"][crane] - np.arange(len(work)),
    )
    for quay_crane, (first, end) in zip(quay_cranes, cranes.tolist(), strict=True):
        own = lifts[first:end]
        worked = np.cumsum(own["cycle"]) - own["cycle"]
        own["earliest"] = worked + np.maximum.accumulate(np.maximum(own["planned"] - worked, quay_crane.available))
    return lifts, cranes


def _containers(instance: Instance, lifts: Array, place: dict[str, int]) -> tuple[Array, Array]:
    """Their nodes and their stops."""
    work = [(crane, lift, box) for crane in instance.cranes for lift in crane.lifts for box in lift.containers]
    lift = np.repeat(np.arange(len(lifts)), lifts["size"])
    load = np.array([move.kind == "load" for _, move, _ in work], bool)
    quay = np.array([place[move.location or crane.location] for crane, move, _ in work], np.int64)
    twice = np.array([box.second is not None for *_, box in work], bool)
    block = np.array([place[stop.yard] for *_, box in work for stop in (box, box.second or box)], np.int64)
    seconds = [time for *_, box in work for time in (box.yard_time, box.second.yard_time if box.second else 0)]
    stops = records(STOP, load=load.repeat(2), block=block, seconds=seconds, approach=0, onward=0, **_UNZONED)
    one, other, handling = stops[::2], stops[1::2], lifts["handling"][lift]
    one["approach"] = ~load * (handling + instance.travel[quay, one["block"]])
    other["approach"] = twice * instance.travel[one["block"], other["block"]]
    other["onward"] = load * instance.travel[other["block"], quay]
    trip = trip_times(stops)
    nodes = records(
        NODE,
        lift=lift,
        pickup=np.where(load, one["block"], quay),
        lead=load * trip,
        drop=np.where(load, quay, other["block"]),
        tail=np.where(load, handling, trip),
        **_UNPINNED,
    )
    return nodes, stops


def yard_cranes_by_place(instance: Instance, stops: Array, queued: Collection[str]) -> Array:
    """By location, its zone and that one's yard cranes. A zone with one for every truck or visit has no queue."""
    zone, place = np.full(len(instance.locations), NONE), {name: k for k, name in enumerate(instance.locations)}
    for number, own in enumerate(instance.zones):
        zone[[place[block] for block in own.blocks]] = number
    visited = zone[stops["block"][stops["seconds"] > 0]]
    counts = np.array([*(own.yard_cranes for own in instance.zones), 0])
    visits = np.bincount(visited[visited != NONE], minlength=len(counts))
    kept = np.array([*(own.id in queued for own in instance.zones), False])
    counts = np.minimum(counts, len(instance.trucks)) * (kept | (counts < np.minimum(visits, len(instance.trucks))))
    end = np.cumsum(counts)[zone] * (counts[zone] > 0)
    return records(_ZONING, zone=np.where(counts[zone] > 0, zone, NONE), first=end - counts[zone], end=end)


def give_yard_cranes(stops: Array, by_place: Array) -> None:
    for name, unzoned in _UNZONED.items():
        stops[name] = np.where(stops["seconds"] > 0, by_place[name][stops["block"]], unzoned)


def flatten(instance: Instance, queued: Collection[str] = ()) -> Problem:
    """The instance with its blocks and places as they are.

    The zones named in `queued` keep their yard cranes even if they have enough for all visits, since those may stand
    or get more visits.
    """
    place = {name: k for k, name in enumerate(instance.locations)}
    lifts, cranes = lift_records(instance.cranes)
    containers, stops = _containers(instance, lifts, place)
    give_yard_cranes(stops, zoning := yard_cranes_by_place(instance, stops, queued))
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
        stops=stops,
        travel=instance.travel.copy(),
        containers=len(containers),
        trucks=len(trucks),
        yard_cranes=int(zoning["end"].max(initial=0)),
        rates=Rates(*rates),
        unit=unit,
    )
    if any(truck.pinned or truck.retiring for truck in instance.trucks):
        number = container_numbers(instance)
        for k, truck in enumerate(instance.trucks):
            pin(problem, k, [number[box] for box in truck.pinned], truck.retiring)
    return problem
