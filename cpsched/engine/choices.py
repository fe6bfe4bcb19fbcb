"""The choices of blocks and places as arrays, for the solvers.

A node is a place in a lift. Each has *options*: a discharge one for each of its blocks, and a load one for each trip
that the loads of its class make. *Picks* give each node an option, and so turn a problem into another plain one.
"""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from cpsched.engine.flattening import flatten, give_yard_cranes, yard_cranes_by_place
from cpsched.engine.jit import Array, inline, kernel
from cpsched.engine.problem import NONE, Problem, container_ids
from cpsched.engine.solution import to_plan
from cpsched.model import limits
from cpsched.model.choices import has_choices
from cpsched.model.instance import Instance
from cpsched.model.plan import Plan

FREEDOM = np.dtype(
    [
        ("first", "i8"),  # its options
        ("end", "i8"),
        ("given", "i8"),  # the instance's
        ("open", "i8"),  # whether its pick may change
        ("rival_index", "i8"),  # for a load, where it stands in `rivals`
    ]
)
BATCH = 20_000  # options whose trips are worked out at once; more would not fit the processor's cache
MOST_SETS = 40  # of blocks, beyond which `optimistic` does not tell them apart


class Choices(NamedTuple):
    nodes: Array  # the freedom of each container's node
    stops: Array  # two for each option
    rival_index: Array  # by option of a discharge: where its node stands in `rivals`, among those for that block
    rivals: Array  # nodes that want the same: the places of each class, and the discharges for each block, by time
    picks: Array
    spare: Array  # by location: the room that these picks leave


def with_choices(
    instance: Instance, queued: Collection[str] = (), by_name: bool = False
) -> tuple[Problem, Choices | None]:
    """The problem as it is given, and its choices if any are open. See `flatten` for `queued`.

    Loads with the same trip share an option, unless they are to be told apart `by_name`.
    """
    if not has_choices(instance):
        return flatten(instance, queued), None
    reachable = set[str]().union(*(box.alternatives for box in instance.containers))
    queued = {*queued, *(zone.id for zone in instance.zones if reachable.intersection(zone.blocks))}
    problem = flatten(instance, queued)
    nodes, owner, block = _options(instance, problem, by_name)
    if not nodes["open"].any():
        return problem, None
    stops = problem.stops.reshape(-1, 2).take(owner, axis=0)
    elsewhere = block != stops["block"][:, 0]
    np.copyto(stops["block"], block[:, None], where=elsewhere[:, None])
    stops = stops.ravel()
    if problem.yard_cranes:
        give_yard_cranes(stops, yard_cranes_by_place(instance, problem.zones))
    rival_index, rivals = _rivals(problem, nodes, owner, block)
    room = np.array([instance.room.get(name, limits.ROOM) for name in instance.locations], np.int64)
    given = nodes["given"].copy()
    return problem, Choices(nodes, stops, rival_index, rivals, given, room - _fill(stops, given, len(room)))


def alike(instance: Instance, problem: Problem) -> list[list[int]]:
    """The nodes in groups that share their options. Loads that may trade places make one, and any other is alone."""
    boxes, pinned, groups = instance.containers, instance.pinned, defaultdict[object, list[int]](list)
    berths = problem.lifts[["crane", "vessel"]][problem.nodes["lift"][: len(boxes)]].tolist()
    for node, box in enumerate(boxes):
        groups[(berths[node], box.load_class) if box.load_class and box.id not in pinned else node].append(node)
    return list(groups.values())


def _options(instance: Instance, problem: Problem, by_name: bool) -> tuple[Array, Array, Array]:
    """The freedom of each node; and for each option, a node that has such a trip, and its block."""
    boxes, pinned = instance.containers, instance.pinned
    place = {name: k for k, name in enumerate(instance.locations)}
    nodes, owners, blocks = np.zeros(len(boxes), FREEDOM), list[int](), list[int]()
    trips = [box.id if by_name else (box.yard, box.yard_time, box.second) for box in boxes]
    for members in alike(instance, problem):
        first, known = len(blocks), dict[object, int]()
        for node in members:
            box = boxes[node]
            if trips[node] not in known:
                known[trips[node]] = len(blocks)
                blocks += map(place.__getitem__, [box.yard] if box.id in pinned else box.blocks)
                owners += [node] * (len(blocks) - len(owners))
        for node in members:
            nodes[node] = first, len(blocks), known[trips[node]], len(blocks) > first + 1, 0
    return nodes, np.array(owners), np.array(blocks)


def _rivals(problem: Problem, nodes: Array, owner: Array, block: Array) -> tuple[Array, Array]:
    """The `rival_index` and `rivals` of `Choices`. It also gives each node its own index."""
    planned = problem.lifts["planned"][problem.nodes["lift"][: len(nodes)]]
    is_open_discharge = (problem.stops["load"][::2] == 0) & (nodes["open"] == 1)
    by_class = np.argsort(nodes["first"], kind="stable")
    by_block = np.lexsort((planned[owner], block.astype(np.int16)))  # which NumPy sorts in linear time
    by_block = by_block[is_open_discharge[owner[by_block]]]
    nodes["rival_index"][by_class] = np.arange(len(nodes))
    rival_index = np.zeros(len(owner), np.int64)
    rival_index[by_block] = len(nodes) + np.arange(len(by_block))
    return rival_index, np.concatenate([by_class, owner[by_block]])


def _fill(stops: Array, picks: Array, locations: int) -> Array:
    picked = stops[2 * picks]
    return np.bincount(picked["block"][picked["load"] == 0], minlength=locations)


def with_picks(choices: Choices, picks: Array) -> Choices:
    """A copy with other picks, which a search may change."""
    freed, taken = (_fill(choices.stops, own, len(choices.spare)) for own in (choices.picks, picks))
    return choices._replace(picks=picks.copy(), spare=choices.spare + freed - taken)


def places_of(problem: Problem, choices: Choices | None) -> Array:
    """By container, the node whose place it has. The choices must be `by_name`."""
    places = np.arange(problem.containers)
    if choices:
        loads, holder = np.flatnonzero(problem.stops["load"][::2]), np.zeros(len(choices.stops), np.int64)
        holder[choices.picks[loads]] = loads
        places[loads] = holder[choices.nodes["given"][loads]]
    return places


def has_sound_picks(choices: Choices) -> bool:
    """Whether each node has an option of its own, and each load has one place."""
    nodes, picks = choices.nodes, choices.picks
    if not ((nodes["first"] <= picks) & (picks < nodes["end"])).all():
        return False
    load = choices.stops["load"][2 * picks] == 1
    return np.array_equal(np.sort(picks[load]), np.sort(nodes["given"][load]))


def is_allowed(choices: Choices) -> bool:
    """Whether the picks are sound, and no block is overfilled."""
    return has_sound_picks(choices) and bool(choices.spare.min() >= 0)


@inline
def take(problem: Problem, stops: Array, node: int, option: int) -> None:
    """Give a node the trip of an option, between that one's blocks and its own crane."""
    problem.stops[2 * node], problem.stops[2 * node + 1] = stops[2 * option], stops[2 * option + 1]
    own, one, other = problem.nodes[node], problem.stops[2 * node], problem.stops[2 * node + 1]
    in_yard = one.seconds + other.approach + other.seconds
    if one.load:
        other.onward = problem.travel[other.block, own.drop]
        own.pickup, own.lead = one.block, in_yard + other.onward
    else:
        one.approach = problem.lifts[own.lift].handling + problem.travel[own.pickup, one.block]
        own.drop, own.tail = other.block, one.approach + in_yard


@kernel
def take_all(problem: Problem, stops: Array, picks: Array) -> None:
    for node in range(len(picks)):
        take(problem, stops, node, picks[node])


def as_picked(problem: Problem, choices: Choices) -> Problem:
    problem = problem._replace(nodes=problem.nodes.copy(), stops=problem.stops.copy())
    take_all(problem, choices.stops, choices.picks)
    return problem


def trips_of(problem: Problem, choices: Choices, nodes: Array, options: Array) -> Problem:
    """Some nodes, each with an option, as the containers of a problem. A node may come more than once."""
    trips = problem._replace(nodes=problem.nodes.take(nodes), stops=np.zeros(2 * len(nodes), problem.stops.dtype))
    take_all(trips, choices.stops, options)
    return trips


def picks_of(instance: Instance, choices: Choices, plan: Plan) -> Array:
    """A plan's choices, which must be allowed."""
    boxes, given = instance.containers, choices.nodes["given"]
    number, picks = {box.id: node for node, box in enumerate(boxes)}, given.copy()
    for name, block in plan.yards.items():
        picks[number[name]] += boxes[number[name]].blocks.index(block)
    for name, other in plan.places.items():
        if name != other:
            picks[number[other]] = given[number[name]]
    return picks


def plan_of(instance: Instance, problem: Problem, choices: Choices | None, links: Array) -> Plan:
    """A load keeps its place wherever that has its trip. The others keep their order."""
    plan, ids = to_plan(instance, problem, links), container_ids(instance)
    if choices is None:
        return plan
    given, leaving, yards, takers = choices.nodes["given"], defaultdict(list), {}, {}
    changed = np.flatnonzero(choices.picks != given).tolist()
    for node in reversed(changed):
        leaving[given[node]].append(ids[node])
    for node in changed:
        if (stop := choices.stops[2 * choices.picks[node]])["load"]:
            takers[ids[node]] = leaving[choices.picks[node]].pop()
        else:
            yards[ids[node]] = instance.locations[stop["block"]]
    routes = {truck: [takers.get(box, box) for box in route] for truck, route in plan.routes.items()}
    return Plan(routes, yards, {box: place for place, box in takers.items()}, plan.breaks)


def optimistic(problem: Problem, choices: Choices) -> Problem:
    """A plain problem for bounds that hold over all picks.

    A node with a choice has its shortest trip, no queue, and a made-up block that is as near as the nearest of its own.
    That may widen a gap, so gaps are free.
    """
    nodes, stops, free = problem.nodes.copy(), problem.stops.copy(), np.flatnonzero(choices.nodes["open"])
    blocks = choices.stops["block"][::2]
    spans = choices.nodes[["first", "end"]][free].tolist()
    sets = _block_sets(blocks, set(spans))
    number = {own: len(problem.travel) + k for k, own in enumerate(sorted(set(sets.values()), key=sorted))}
    travel = np.vstack([problem.travel, *(problem.travel[sorted(own)].min(axis=0) for own in number)])
    travel = np.column_stack([travel, *(travel[:, sorted(own)].min(axis=1) for own in number)])
    made_up, load = np.array([number[sets[span]] for span in spans]), stops["load"][2 * free] == 1
    nodes["lead"][free], nodes["tail"][free] = trip_range(problem, choices, free)[0]
    nodes["pickup"][free[load]], nodes["drop"][free[~load]] = made_up[load], made_up[~load]
    stops["zone"][2 * free] = stops["zone"][2 * free + 1] = NONE
    return problem._replace(nodes=nodes, stops=stops, travel=travel, rates=problem.rates._replace(gap=0))


def _block_sets(blocks: Array, spans: set[tuple[int, int]]) -> dict[tuple[int, int], frozenset[int]]:
    """The blocks of each span of options. If too many differ, each span counts as having them all."""
    sets, unlike = {}, set()
    for span in spans:
        sets[span] = frozenset(blocks[slice(*span)].tolist())
        unlike.add(sets[span])
        if len(unlike) > MOST_SETS:
            every = np.bincount(np.concatenate([blocks[slice(*own)] for own in spans]))
            return dict.fromkeys(spans, frozenset(np.flatnonzero(every).tolist()))
    return sets


def trip_range(problem: Problem, choices: Choices, nodes: Array) -> Array:
    """The least and the most, over their options, of the `lead` and the `tail` of some nodes."""
    own, freedom = problem.nodes[nodes], choices.nodes[nodes]
    quay = np.where(problem.stops["load"][2 * nodes], own["drop"], own["pickup"])
    keys = np.column_stack([freedom["first"], quay, problem.lifts["handling"][own["lift"]]])
    _, unlike, kind = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    options = (freedom["end"] - freedom["first"])[unlike].sum()
    batches = np.array_split(nodes[unlike], min(options // BATCH + 1, len(unlike)))
    return np.concatenate([_extremes(problem, choices, batch) for batch in batches], axis=2)[:, :, kind]


def _extremes(problem: Problem, choices: Choices, nodes: Array) -> Array:
    first = choices.nodes["first"][nodes]
    counts = choices.nodes["end"][nodes] - first
    offsets = np.cumsum(counts) - counts
    options = np.repeat(first - offsets, counts) + np.arange(counts.sum())
    trips = trips_of(problem, choices, np.repeat(nodes, counts), options).nodes
    times = np.stack([trips["lead"], trips["tail"]])
    return np.stack([extreme.reduceat(times, offsets, axis=1) for extreme in (np.minimum, np.maximum)])
