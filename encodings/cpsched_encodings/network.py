"""The links that a solver may choose among: for a whole instance, or for a window of lifts with the rest fixed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cpsched.engine.evaluator import Timing
from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE, Problem, successors
from cpsched.engine.rules import lateness_caps

HOME = -1  # as the head of an arc: back to the pool
WINDOW_SLIP = 300  # seconds by which a window may make a lift later
BYSTANDERS = 30


class Arc(NamedTuple):
    tail: int
    head: int
    drive: int
    lag: int  # seconds from the start of the tail's lift to the arrival at the head


@dataclass(frozen=True)
class Network:
    problem: Problem
    lifts: list[int]  # those that may move
    containers: list[int]  # theirs
    sources: dict[int, list[int]]  # nodes that come before them, grouped under one of those that are alike
    sinks: list[int]  # containers that come after them, and must not be held up
    homes: list[int]  # drives back to the pool that follow any of these
    arcs: list[Arc]
    earliest: list[int]  # by lift: the range of its start, a single value if it is fixed
    latest: list[int]
    in_time: Callable[[], bool] | None = None

    def check_time(self) -> None:
        """A large model takes seconds to build, so its loops call this."""
        if self.in_time and not self.in_time():
            raise TimeoutError

    def paced(self, arcs: list[Arc]) -> Iterator[Arc]:
        for first in range(0, len(arcs), 1000):
            self.check_time()
            yield from arcs[first : first + 1000]

    @property
    def tails(self) -> list[int]:
        return [*self.sources, *self.containers]

    @cached_property
    def lift_of(self) -> dict[int, int]:
        """By node. Model building asks this for every arc, and a lookup in an array would be a third of its time."""
        nodes = self.tails + self.sinks
        return dict(zip(nodes, self.problem.nodes["lift"][nodes].tolist(), strict=True))

    def halves(self, lift: int) -> range:
        first, size = self.problem.lifts[["first", "size"]][lift].item()
        return range(first, first + size)

    def follows(self, lift: int) -> bool:
        """Whether the lift's crane has one before it."""
        return bool(lift > self.problem.cranes["first"][self.problem.lifts["crane"][lift]])

    def capacity(self, arc: Arc) -> int:
        """Only the arc from a group of trucks straight back to the pool can be used more than once."""
        return len(self.sources[arc.tail]) if arc.head == HOME and arc.tail in self.sources else 1

    def arrival_range(self, arc: Arc) -> tuple[int, int]:
        lift = self.lift_of[arc.tail]
        return self.earliest[lift] + arc.lag, self.latest[lift] + arc.lag

    def arcs_by(self, end: str) -> dict[int, list[Arc]]:
        """The arcs by their "tail" or "head"."""
        groups = defaultdict(list)
        for arc in self.arcs:
            groups[getattr(arc, end)].append(arc)
        return groups

    def used_arcs(self, links: Array) -> Counter[tuple[int, int]]:
        """How often a plan uses each arc, by tail and head."""
        leader = {node: first for first, nodes in self.sources.items() for node in nodes}
        used = Counter((leader.get(int(links[node]), int(links[node])), node) for node in self.containers + self.sinks)
        left = Counter([*leader.values(), *self.containers]) - Counter(tail for tail, _ in used)
        return used + Counter({(tail, HOME): count for tail, count in left.items()})

    def to_links(self, chosen: Iterable[Arc], rest: Array | None) -> Array:
        """The plan with the chosen arcs, and outside the window the links of `rest`."""
        nodes = self.problem.nodes
        links = np.zeros(len(nodes), np.int64) if rest is None else rest.copy()
        waiting = {first: list(group) for first, group in self.sources.items()} | {c: [c] for c in self.containers}
        for arc in chosen:
            if arc.head != HOME:
                links[arc.head] = waiting[arc.tail].pop(0)
        done = [node for group in waiting.values() for node in group if not nodes["taken"][node]]
        for home in self.homes:
            links[home] = done.pop() if nodes["pinned"][home] == NONE else nodes["pinned"][home]
        return links


def whole_network(problem: Problem, cost: int | None = None) -> Network:
    """Every plan, or with a `cost` at least every plan that costs no more."""
    earliest = np.append(problem.lifts["earliest"], 0)
    latest = earliest + np.append(lateness_caps(problem, 2**61 if cost is None else cost), 0)
    trucks = list(range(problem.containers, len(problem.nodes)))
    return _network(problem, list(range(len(problem.lifts))), trucks, trucks, earliest, latest)


def window_network(problem: Problem, links: Array, timing: Timing, first: int, count: int) -> Network:
    """The plans that differ from `links` only in `count` lifts, from the `first` by start time."""
    order = np.argsort(timing.start[:-1], kind="stable")
    lifts = np.sort(order[first : first + count])
    inside = np.isin(problem.nodes["lift"], lifts)
    earliest, latest = _leeway(problem, timing.start, lifts, WINDOW_SLIP)
    for lift in lifts[::-1]:
        if problem.lifts["left"][lift] > 1:
            latest[lift] = min(latest[lift], latest[lift + 1] - problem.lifts["cycle"][lift])
    # Each truck enters the window once: after its last node before it, and before its first node after it.
    past = np.append(np.argsort(order) < first, True)[problem.nodes["lift"]]
    after = successors(links)
    sources = np.flatnonzero(past & (~past[after] | (after >= problem.containers)))
    sources = _without_bystanders(problem, timing.start, sources, inside[after[sources]], timing.start[lifts].min())
    exits = after[np.concatenate([sources, np.flatnonzero(inside)])]
    return _network(problem, lifts.tolist(), sources.tolist(), exits[~inside[exits]].tolist(), earliest, latest)


def fixed_time_network(problem: Problem, links: Array, timing: Timing, heads: Array) -> Network:
    """The plans in which `heads` trade their predecessors and no lift starts later: nearly an assignment."""
    return _network(problem, [], links[heads].tolist(), heads.tolist(), timing.start, timing.start)


def open_network(problem: Problem, links: Array, start: Array, lifts: Array, last: Array, slip: int) -> Network:
    """The ways to do `lifts` with trucks that come from their `last` nodes, as if no lift came after them.

    `links` and `start` are one such way. No lift starts more than `slip` seconds later than it does there.
    """
    earliest, latest = _leeway(problem, start, lifts, slip)
    involved = np.isin(last, links[np.isin(problem.nodes["lift"], lifts)])
    sources = _without_bystanders(problem, start, last, involved, earliest[lifts].min())
    network = _network(problem, lifts.tolist(), sources.tolist(), [], earliest, latest)
    return replace(network, arcs=network.arcs + [Arc(tail, HOME, 0, 0) for tail in network.tails])


def _leeway(problem: Problem, start: Array, lifts: Array, slip: int) -> tuple[Array, Array]:
    """The earliest and latest start of each lift, if only the sorted `lifts` may move."""
    earliest, latest = start.copy(), start.copy()
    earliest[lifts], latest[lifts] = problem.lifts["earliest"][lifts], start[lifts] + slip
    for lift in lifts[lifts > problem.cranes["first"][problem.lifts["crane"][lifts]]]:
        earliest[lift] = max(earliest[lift], earliest[lift - 1] + problem.lifts["cycle"][lift - 1])
    return earliest, latest


def _without_bystanders(problem: Problem, start: Array, sources: Array, involved: Array, begin: int) -> Array:
    """Arcs grow with the square of the trucks, so of those with no job in the window, keep the nearest in time."""
    free = start[problem.nodes["lift"][sources]] + problem.nodes["tail"][sources]
    nearest = np.argsort(np.where(involved, -1, np.abs(free - begin)), kind="stable")
    return np.sort(sources[nearest[: involved.sum() + BYSTANDERS]])


def _network(
    problem: Problem, lifts: list[int], sources: list[int], exits: list[int], earliest: Array, latest: Array
) -> Network:
    nodes = problem.nodes
    containers = np.flatnonzero(np.isin(nodes["lift"], lifts)).tolist()
    alike = defaultdict(list)  # grouping them breaks the symmetry of identical trucks
    for node in sources:
        unique = node < problem.containers or nodes["taken"][node]
        alike[node if unique else (nodes["drop"][node], nodes["tail"][node])].append(node)
    groups = {group[0]: group for group in alike.values()}
    sinks = [node for node in exits if node < problem.containers]
    homes = [node for node in exits if node >= problem.containers]
    arcs = _arcs(problem, np.array([*groups, *containers]), np.array(containers + sinks, int), earliest, latest)
    retired = set(nodes["pinned"][homes].tolist())
    for tail in [*groups, *containers] if homes else []:
        if not nodes["taken"][tail] or tail in retired:
            drive = problem.travel.item(nodes["drop"][tail], nodes["pickup"][-1]) if tail < problem.containers else 0
            arcs.append(Arc(tail, HOME, drive, 0))
    return Network(problem, lifts, containers, groups, sinks, homes, arcs, earliest.tolist(), latest.tolist())


def _arcs(problem: Problem, tails: Array, heads: Array, earliest: Array, latest: Array) -> list[Arc]:
    """The links that keep the pins and the cranes' order, and can arrive by the latest start."""
    tail, head = problem.nodes[tails][:, None], problem.nodes[heads]
    crane = np.append(problem.lifts["crane"], NONE)
    drive = problem.travel[tail["drop"], head["pickup"]].astype(np.int64)
    lag = tail["tail"] + drive + head["lead"]
    allowed = np.where(head["pinned"] == NONE, tail["taken"] == 0, head["pinned"] == tails[:, None])
    allowed &= (crane[tail["lift"]] != crane[head["lift"]]) | (tail["lift"] < head["lift"])
    allowed &= earliest[tail["lift"]] + lag <= latest[head["lift"]]
    rows, columns = np.nonzero(allowed)
    return list(map(Arc._make, np.stack([tails[rows], heads[columns], drive[allowed], lag[allowed]], axis=1).tolist()))
