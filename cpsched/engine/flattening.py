"""Turn an instance into the arrays of a `Problem`."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpsched.engine.jit import Array
from cpsched.engine.problem import (
    BREAK,
    LIFT,
    NEVER,
    NODE,
    NONE,
    SPAN,
    STINT,
    STOP,
    VESSEL,
    VISIT,
    ZONE,
    Problem,
    Rates,
    container_numbers,
)
from cpsched.engine.rules import time_trips
from cpsched.engine.solution import pin, stints_by_truck
from cpsched.engine.transshipment import wait_records
from cpsched.model.day import has_day_rules, puts_ships_first, whole_weights
from cpsched.model.instance import Instance
from cpsched.model.parts import Break, Crane, Vessel, Zone, cycles

_UNPINNED = {"pinned": NONE, "truck": NONE, "taken": False}
_UNZONED = {"zone": NONE, "first": 0, "end": 0}
_ZONING = np.dtype([(name, "i8") for name in _UNZONED])
_NO_BREAKS = np.zeros(0, BREAK)


def records(kind: np.dtype[Any], **columns: ArrayLike) -> Array:
    """A table from its columns, by name. A single value fills a column."""
    assert columns.keys() == set(kind.names or ()), "every field needs a value"
    table = np.empty(np.broadcast_shapes(*map(np.shape, columns.values())), kind)
    for name, column in columns.items():
        table[name] = column
    return table


def _spans(counts: list[int]) -> Array:
    ends = np.cumsum(counts, dtype=np.int64)
    return records(SPAN, first=ends - counts, end=ends)


def break_records(breaks: Sequence[Break]) -> Array:
    """One machine's breaks, with those that touch joined."""
    spans: list[list[int]] = []
    for pause in breaks:
        if spans and pause.since <= spans[-1][1]:
            spans[-1][1] = max(spans[-1][1], pause.until)
        elif pause.since < pause.until:
            spans.append([pause.since, pause.until])
    since, until = np.array(spans, np.int64).reshape(-1, 2).T
    return records(BREAK, since=since, until=until, before=np.cumsum(until - since) - (until - since))


def stoppage_records(machines: Sequence[Crane | Zone]) -> tuple[Array, Array]:
    """The breaks of all, and each one's span of them."""
    breaks = [break_records(machine.breaks) if machine.breaks else _NO_BREAKS for machine in machines]
    return np.concatenate([_NO_BREAKS, *filter(len, breaks)]), _spans(list(map(len, breaks)))


def vessel_records(vessels: Sequence[Vessel]) -> Array:
    return np.array([(NEVER if vessel.due is None else vessel.due, vessel.priority) for vessel in vessels], VESSEL)


def lift_records(quay_cranes: Sequence[Crane], vessels: Sequence[Vessel]) -> tuple[Array, Array]:
    """The lifts, and each crane's span of them."""
    work = [lift for crane in quay_cranes for lift in crane.lifts]
    cranes = _spans([len(crane.lifts) for crane in quay_cranes])
    crane = np.repeat(np.arange(len(cranes)), cranes["end"] - cranes["first"])
    size = np.array([len(lift.containers) for lift in work], np.int64)
    number: dict[str | None, int] = {vessel.id: k for k, vessel in enumerate(vessels)}
    vessel = np.array([number.get(lift.vessel, NONE) for lift in work], np.int64)
    lifts = records(
        LIFT,
        planned=[lift.planned for lift in work],
        earliest=0,
        cycle=[cycle for crane in quay_cranes for cycle in cycles(crane)],
        handling=[lift.handling for lift in work],
        crane=crane,
        first=np.cumsum(size) - size,
        boxes=size,
        left=cranes["end"][crane] - np.arange(len(work)),
        vessel=vessel,
        priority=np.array([*(own.priority for own in vessels), 1])[vessel],
    )
    for quay_crane, (first, end) in zip(quay_cranes, cranes.tolist(), strict=True):
        own = lifts[first:end]
        own["earliest"] = earliest_starts(own["planned"], own["cycle"], quay_crane.available, quay_crane.breaks)
    return lifts, cranes


def earliest_starts(planned: Array, cycle: Array, ready: float, breaks: Iterable[Break]) -> Array:
    """When a crane starts its lifts if no truck is ever late. The breaks are sorted by when they begin."""
    worked = np.cumsum(cycle) - cycle
    starts: Array = worked + np.maximum.accumulate(np.maximum(planned - worked, ready))
    for pause in breaks:
        held = np.searchsorted(starts, pause.since)
        if held == len(starts):
            break
        if starts[held] < pause.until:
            starts[held:] = np.maximum(starts[held:], pause.until + worked[held:] - worked[held])
    return starts


def _containers(instance: Instance, lifts: Array, place: dict[str, int]) -> tuple[Array, Array]:
    """Their nodes and their stops."""
    work = [(crane, lift, box) for crane in instance.cranes for lift in crane.lifts for box in lift.containers]
    lift = np.repeat(np.arange(len(lifts)), lifts["boxes"])
    load = np.array([move.kind == "load" for _, move, _ in work], bool)
    quay = np.array([place[move.location or crane.location] for crane, move, _ in work], np.int64)
    twice = np.array([box.second is not None for *_, box in work], bool)
    block = np.array([place[stop.yard] for *_, box in work for stop in (box, box.second or box)], np.int64)
    seconds = [time for *_, box in work for time in (box.yard_time, box.second.yard_time if box.second else 0)]
    owners = np.arange(len(work)).repeat(2)
    stops = records(
        STOP, load=load[owners], container=owners, block=block, seconds=seconds, approach=0, onward=0, **_UNZONED
    )
    one, other, handling = stops[::2], stops[1::2], lifts["handling"][lift]
    one["approach"] = ~load * (handling + instance.travel[quay, one["block"]])
    other["approach"] = twice * instance.travel[one["block"], other["block"]]
    other["onward"] = load * instance.travel[other["block"], quay]
    nodes = records(
        NODE,
        lift=lift,
        pickup=np.where(load, one["block"], quay),
        lead=0,
        drop=np.where(load, quay, other["block"]),
        tail=0,
        **_UNPINNED,
    )
    time_trips(nodes, stops, handling)
    return nodes, stops


def _stints(instance: Instance, place: dict[str, int], spare_lift: int) -> tuple[Array, Array]:
    """Their nodes and their table. After a break with no location, only playback knows where a stint begins."""
    pool, count = place[instance.pool], len(instance.trucks)
    stints = np.zeros(count + sum(len(truck.breaks) for truck in instance.trucks), STINT)
    origins, unused = np.zeros(len(stints), np.int64), iter(range(count, len(stints)))
    for number, truck in enumerate(instance.trucks):
        stint, previous, resume = number, NONE, truck.available
        origins[stint] = place[truck.location or instance.pool]
        for pause in truck.breaks:
            later, goal = next(unused), NONE if pause.location is None else place[pause.location]
            stints[stint] = number, previous, later, resume, pause.since, goal
            origins[later] = origins[stint] if goal == NONE else goal
            stint, previous, resume = later, stint, pause.until
        stints[stint] = number, previous, NONE, resume, NEVER if truck.until is None else truck.until, pool
    nodes = records(NODE, lift=spare_lift, pickup=pool, lead=0, drop=origins, tail=stints["resume"], **_UNPINNED)
    return nodes, stints


def _zone_numbers(instance: Instance) -> Array:
    """By location, its zone or NONE."""
    zone, place = np.full(len(instance.locations), NONE), {name: k for k, name in enumerate(instance.locations)}
    for number, own in enumerate(instance.zones):
        zone[[place[block] for block in own.blocks]] = number
    return zone


def _yard_cranes(instance: Instance, stops: Array, queued: Collection[str]) -> list[int]:
    """By zone, the yard cranes that count. One that can never keep a truck waiting has none."""
    visited = _zone_numbers(instance)[stops["block"][stops["seconds"] > 0]]
    visits = np.bincount(visited[visited != NONE], minlength=len(instance.zones)).tolist()
    counts = []
    for zone, own in zip(instance.zones, visits, strict=True):
        most_at_once = min(own, len(instance.trucks)) + len(zone.visits)
        may_queue = zone.id in queued or (own > 0 and (bool(zone.breaks) or zone.yard_cranes < most_at_once))
        counts.append(min(zone.yard_cranes, len(instance.trucks) + len(zone.visits)) * may_queue)
    return counts


def _zones(zones: Sequence[Zone], yard_cranes: list[int]) -> tuple[Array, Array]:
    """Their table, and the visits of those that have a queue."""
    pairs = zip(zones, yard_cranes, strict=True)
    visits = [sorted(zone.visits, key=lambda visit: visit.at) if count else [] for zone, count in pairs]
    served, spans = _spans(yard_cranes), _spans(list(map(len, visits)))
    table = records(ZONE, first=served["first"], end=served["end"], first_visit=spans["first"], end_visit=spans["end"])
    return table, np.array([(visit.at, visit.seconds) for own in visits for visit in own], VISIT)


def yard_cranes_by_place(instance: Instance, zones: Array) -> Array:
    """By location, its zone and that one's yard cranes, if it has a queue."""
    zone = _zone_numbers(instance)
    own = np.append(zones, np.zeros(1, ZONE))[zone]
    has_queue = own["first"] < own["end"]
    return records(
        _ZONING, zone=np.where(has_queue, zone, NONE), first=own["first"] * has_queue, end=own["end"] * has_queue
    )


def give_yard_cranes(stops: Array, by_place: Array) -> None:
    for name, unzoned in _UNZONED.items():
        stops[name] = np.where(stops["seconds"] > 0, by_place[name][stops["block"]], unzoned)


def flatten(instance: Instance, queued: Collection[str] = ()) -> Problem:
    """The instance with its blocks and places as they are.

    The zones named in `queued` keep their yard cranes even if they have enough for all visits, since those may stand
    or get more visits.
    """
    place = {name: k for k, name in enumerate(instance.locations)}
    lifts, cranes = lift_records(instance.cranes, instance.vessels)
    containers, stops = _containers(instance, lifts, place)
    stint_nodes, stints = _stints(instance, place, len(lifts))
    zones, visits = _zones(instance.zones, _yard_cranes(instance, stops, queued))
    give_yard_cranes(stops, yard_cranes_by_place(instance, zones))
    breaks, stoppages = stoppage_records([*instance.cranes, *instance.zones])
    rates, unit = whole_weights(instance)
    problem = Problem(
        nodes=np.concatenate([containers, stint_nodes]),
        lifts=lifts,
        cranes=cranes,
        stops=stops,
        travel=instance.travel.copy(),
        stints=stints,
        vessels=vessel_records(instance.vessels),
        zones=zones,
        visits=visits,
        breaks=breaks,
        stoppages=stoppages,
        waits=wait_records(instance),
        containers=len(containers),
        trucks=len(instance.trucks),
        yard_cranes=int(zones["end"].max(initial=0)),
        day=has_day_rules(instance),
        ships_first=puts_ships_first(instance),
        rates=Rates(*rates),
        unit=unit,
    )
    if any(truck.pinned or truck.retiring for truck in instance.trucks):
        _pin_trucks(instance, problem)
    return problem


def _pin_trucks(instance: Instance, problem: Problem) -> None:
    number = container_numbers(instance)
    for truck, (first, *later) in zip(instance.trucks, stints_by_truck(problem), strict=True):
        pin(problem, first, [number[box] for box in truck.pinned], truck.retiring)
        for stint in later:
            pin(problem, stint, [], truck.retiring)
