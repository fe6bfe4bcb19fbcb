"""The networks of a whole instance, and of the windows that a search solves one after another."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cpsched.engine.choices import Choices, trip_range
from cpsched.engine.evaluator import Timing
from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.rules import lateness_caps
from cpsched.engine.solution import pins_by_truck, stint_of, successors, trace_routes, without_pins
from cpsched_encodings.network import Duties, Network

WINDOW_SLIP = 300  # seconds by which a window may make a lift later
BYSTANDERS = 30


def latest_starts(problem: Problem, cost: int | None, choices: Choices | None) -> Array:
    """By lift, in any plan that costs no more. The stints' spare lift comes last."""
    slowest = problem.nodes.copy()
    if choices:
        boxes = np.arange(problem.containers)
        slowest["lead"][boxes], slowest["tail"][boxes] = trip_range(problem, choices, boxes)[1]
    caps = lateness_caps(problem._replace(nodes=slowest), 2**61 if cost is None else cost)
    return np.append(problem.lifts["earliest"] + caps, 0)


def whole_network(problem: Problem, cost: int | None = None, choices: Choices | None = None) -> Network:
    """Every plan, or with a `cost` at least every plan that costs no more."""
    earliest, latest = np.append(problem.lifts["earliest"], 0), latest_starts(problem, cost, choices)
    lifts, stints = list(range(len(problem.lifts))), list(range(problem.containers, len(problem.nodes)))
    duties = None
    if problem.has_roster:
        resumed = frozenset(range(problem.trucks, len(stints)))
        duties = Duties({node: stint for stint, node in enumerate(stints)}, resumed, frozenset(), {})
    if duties and problem.has_breaks:
        duties, problem = duties._replace(pins=pins_by_truck(problem)), without_pins(problem)
    return _network(problem, lifts, stints, stints, earliest, latest, duties).choosing(choices)


class Opening(NamedTuple):
    """How a window differs from the usual one."""

    slip: int = WINDOW_SLIP
    give: int = 0  # seconds by which it may hold up later lifts
    bystanders: int = BYSTANDERS  # trucks that it has beside those with a job in it
    wanted: Array | None = None  # by node, whether its truck goes first among those


USUAL = Opening()


def window_network(
    problem: Problem, links: Array, timing: Timing, first: int, count: int, opening: Opening = USUAL
) -> Network:
    """The plans that differ from `links` only in `count` lifts, from the `first` by start time."""
    order = np.argsort(timing.start[:-1], kind="stable")
    lifts = np.sort(order[first : first + count])
    inside = np.isin(problem.nodes["lift"], lifts)
    earliest, latest = _leeway(problem, timing.start, lifts, opening.slip)
    latest[order[first:]] += opening.give
    for lift in lifts[::-1]:
        if problem.lifts["left"][lift] > 1:
            latest[lift] = min(latest[lift], latest[lift + 1] - problem.lifts["cycle"][lift])
    # Each truck enters the window once: after its last node before it, and before its first node after it.
    past = np.append(np.argsort(order) < first, True)[problem.nodes["lift"]]
    after = successors(links)
    sources = np.flatnonzero(past & (~past[after] | (after >= problem.containers)))
    roster = _PlannedRoster(problem, links, timing.start) if problem.has_roster else None
    if roster:
        sources = sources[
            inside[after[sources]] | roster.is_on_duty(sources, earliest[lifts].min(), latest[lifts].max())
        ]
    involved = inside[after[sources]]
    sources = _without_bystanders(problem, timing.start, sources, involved, timing.start[lifts].min(), opening)
    exits = after[np.concatenate([sources, np.flatnonzero(inside)])]
    exits = exits[~inside[exits]].tolist()
    duties = (
        None
        if roster is None
        else roster.duties(sources.tolist(), inside, [node for node in exits if node < problem.containers])
    )
    return _network(problem, lifts.tolist(), sources.tolist(), exits, earliest, latest, duties)


def fixed_time_network(problem: Problem, links: Array, timing: Timing, heads: Array) -> Network:
    """The plans in which `heads` trade their predecessors and no lift starts later: nearly an assignment.

    With a roster, only those trade whose stints end like that of the first head.
    """
    if problem.has_roster:
        ends = problem.stints[["deadline", "goal"]][stint_of(problem, trace_routes(problem, links))[heads]]
        heads = heads[ends == ends[0]]
    return _network(problem, [], links[heads].tolist(), heads.tolist(), timing.start, timing.start)


def open_network(problem: Problem, links: Array, start: Array, lifts: Array, last: Array, slip: int) -> Network:
    """The ways to do `lifts` with trucks that come from their `last` nodes, as if no lift came after them.

    `links` and `start` are one such way. No lift starts more than `slip` seconds later than it does there.
    """
    earliest, latest = _leeway(problem, start, lifts, slip)
    inside = np.isin(problem.nodes["lift"], lifts)
    roster = _PlannedRoster(problem, links, start) if problem.has_roster else None
    if roster:
        last = np.append(last, roster.stints_after(last))
        last = last[np.isin(last, links[inside]) | roster.is_on_duty(last, earliest[lifts].min(), latest[lifts].max())]
    sources = _without_bystanders(problem, start, last, np.isin(last, links[inside]), earliest[lifts].min()).tolist()
    duties = None if roster is None else roster.duties(sources, inside, [])
    return replace(_network(problem, lifts.tolist(), sources, [], earliest, latest, duties), open_ended=True)


class _PlannedRoster:
    """The stints of the plan around a window."""

    def __init__(self, problem: Problem, links: Array, start: Array) -> None:
        self.problem, self.start, self.routes = problem, start, trace_routes(problem, links)
        self.stint = stint_of(problem, self.routes)

    def is_on_duty(self, nodes: Array, since: int, until: int) -> Array:
        stints = self.problem.stints[self.stint[nodes]]
        overlaps: Array = (stints["resume"] <= until) & (since <= stints["deadline"])
        return overlaps

    def stints_after(self, last: Array) -> Array:
        """The nodes of the stints that follow each truck's `last` node."""
        stints = self.problem.stints
        return self.problem.containers + np.flatnonzero(np.arange(len(stints)) > self.stint[last][stints["truck"]])

    def duties(self, sources: list[int], inside: Array, sinks: list[int]) -> Duties:
        problem, stints = self.problem, self.problem.stints
        stint = dict(zip(sources, self.stint[sources].tolist(), strict=True))
        begun = {node - problem.containers for node in sources if node >= problem.containers}
        resumed = frozenset(begun.intersection(stints["next"][list(stint.values())].tolist()))
        elsewhere = self.stint[: problem.containers][~inside[: problem.containers]]
        at_work = frozenset(np.unique(stints["truck"][elsewhere[elsewhere != NONE]]).tolist())
        return Duties(stint, resumed, at_work, {sink: self._last_job(sink) for sink in sinks})

    def _last_job(self, node: int) -> tuple[int, int]:
        last = self.problem.nodes[self.routes[self.stint[node]][-1]]
        return int(last["drop"]), int(self.start[last["lift"]] + last["tail"])


def _leeway(problem: Problem, start: Array, lifts: Array, slip: int) -> tuple[Array, Array]:
    """The earliest and latest start of each lift, if only the sorted `lifts` may move."""
    earliest, latest = start.copy(), start.copy()
    earliest[lifts], latest[lifts] = problem.lifts["earliest"][lifts], start[lifts] + slip
    for lift in lifts[lifts > problem.cranes["first"][problem.lifts["crane"][lifts]]]:
        earliest[lift] = max(earliest[lift], earliest[lift - 1] + problem.lifts["cycle"][lift - 1])
    return earliest, latest


def _without_bystanders(
    problem: Problem, start: Array, sources: Array, involved: Array, begin: int, opening: Opening = USUAL
) -> Array:
    """Arcs grow with the square of the trucks, so of those with no job in the window, keep the nearest in time."""
    free = start[problem.nodes["lift"][sources]] + problem.nodes["tail"][sources]
    unwanted = np.zeros(len(sources), bool) if opening.wanted is None else ~opening.wanted[sources]
    nearest = np.lexsort((np.abs(free - begin), unwanted, ~involved))
    return np.sort(sources[nearest[: involved.sum() + opening.bystanders]])


def _network(
    problem: Problem,
    lifts: list[int],
    sources: list[int],
    exits: list[int],
    earliest: Array,
    latest: Array,
    duties: Duties | None = None,
) -> Network:
    containers = np.flatnonzero(np.isin(problem.nodes["lift"], lifts)).tolist()
    groups = _alike(problem, sources, duties.pins if duties else ())
    sinks = [node for node in exits if node < problem.containers]
    homes = [node for node in exits if node >= problem.containers]
    return Network(problem, lifts, containers, groups, sinks, homes, earliest.tolist(), latest.tolist(), duties=duties)


def _alike(problem: Problem, sources: list[int], pins: Sequence[tuple[list[int], bool]]) -> dict[int, list[int]]:
    """The sources in groups, each under its first. That breaks the symmetry of identical trucks that have no breaks."""
    nodes, groups = problem.nodes, defaultdict[object, list[int]](list)
    for node in sources:
        truck = node - problem.containers
        is_plain_truck = 0 <= truck < problem.trucks and problem.stints["next"][truck] == NONE
        if is_plain_truck and not (nodes["taken"][node] or (pins and any(pins[truck]))):
            groups[nodes["drop"][node], nodes["tail"][node], problem.stints["deadline"][truck]].append(node)
        else:
            groups[node].append(node)
    return {group[0]: group for group in groups.values()}
