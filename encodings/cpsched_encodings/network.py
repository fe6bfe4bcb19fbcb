"""The links that a solver may choose among: for a whole instance, or for a window of lifts with the rest fixed.

`windows` has the ways to make one.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cpsched.engine.choices import Choices, trips_of
from cpsched.engine.evaluator import Timing, visit_times, with_waits
from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE, Problem, visit_zones

HOME = -1  # as the head of an arc: the end of a route
OTHER_OPTIONS = 2  # for each container of a window, since arcs grow with their square
LAST_STOP = 600  # seconds from a first stop within which a second one is taken to come


class Arc(NamedTuple):
    tail: int
    head: int
    drive: int
    lag: int  # seconds from the start of the tail's lift to the arrival at the head, or for HOME until it is done
    leaves: int = NONE  # the option of a tail that has a choice of blocks
    fetches: int = NONE  # and of a head that has a choice of loads

    @property
    def name(self) -> str:
        """No other arc of a network has it."""
        options = f"_{self.leaves + 1}_{self.fetches + 1}" * (self.leaves != NONE or self.fetches != NONE)
        return f"{self.tail}_{'end' if self.head == HOME else self.head}{options}"


class Booking(NamedTuple):
    """A visit to the yard that a window must take as it is."""

    zone: int
    arrival: int
    begin: int
    seconds: int
    number: int  # which tells it from another that is just like it


class Duties(NamedTuple):
    """What a network must know of a roster."""

    stint: dict[int, int]  # by source, the stint that it is on
    resumed: frozenset[int]  # the stints that begin here, after a break that ends another which is here too
    at_work: frozenset[int]  # the trucks that have work outside the network
    last_jobs: dict[int, tuple[int, int]]  # by sink: where and when the route that it goes on with is over
    pins: Sequence[tuple[list[int], bool]] = ()  # by truck, in place of the problem's: a break may come between them


@dataclass(frozen=True)
class Network:
    problem: Problem
    lifts: list[int]  # those that may move
    containers: list[int]  # theirs
    sources: dict[int, list[int]]  # nodes that come before them, grouped under one of those that are alike
    sinks: list[int]  # containers that come after them, and must not be held up
    homes: list[int]  # drives back to the pool that follow any of these
    earliest: list[int]  # by lift: the range of its start, a single value if it is fixed
    latest: list[int]
    in_time: Callable[[], bool] | None = None
    open_ended: bool = False  # any truck may end its work here, at no cost
    choices: Choices | None = None
    options: dict[int, list[int]] = field(default_factory=dict)  # by container that has a choice here
    bookings: Sequence[Booking] = ()
    waited: Array | None = None  # by stop, in the plan around a window
    road_trucks: dict[int, int] | None = None  # for a window, the visits that it may hold up, and how long they wait
    duties: Duties | None = None
    known: Array | None = None  # rows of links. If there are any, it has only the links that one of them has.

    def trips(self, nodes: Iterable[int], load: bool | None = None) -> tuple[Array, Array, Array, Array]:
        """The nodes with each of their options, or only those that are or are not a `load`: the rows that these make.

        Return each row's node, its option or NONE, its trip and, for a container, its two stops.
        """
        problem, is_load = self.problem, self.problem.stops["load"]
        varied = {node: own for node, own in self.options.items() if load in (None, is_load[2 * node])}
        pairs = [(node, option) for node in nodes for option in varied.get(node, [NONE])]
        node, option = np.array(pairs, np.int64).reshape(-1, 2).T
        trips, stops = problem.nodes[node], problem.stops.reshape(-1, 2)[np.minimum(node, problem.containers - 1)]
        if self.choices and (free := option != NONE).any():
            picked = trips_of(problem, self.choices, node[free], option[free])
            trips[free], stops[free] = picked.nodes, picked.stops.reshape(-1, 2)
        return node, option, trips, stops

    @cached_property
    def arcs(self) -> list[Arc]:
        """The links that keep the pins and the cranes' order, and can arrive by the latest start. Then those home."""
        problem, earliest, latest = self.problem, np.array(self.earliest), np.array(self.latest)
        tails, leaves, tail, _ = self.trips(self.tails, load=False)
        heads, fetches, head, _ = self.trips(self.containers + self.sinks, load=True)
        crane, lift = np.append(problem.lifts["crane"], NONE), tail["lift"][:, None]
        drive = problem.travel[tail["drop"][:, None], head["pickup"]].astype(np.int64)
        if self.duties:  # the model has variables for what a break adds to these
            resumed = np.isin(tails - problem.containers, list(self.duties.resumed))
            tail["tail"][resumed] = problem.stints["resume"][tails[resumed] - problem.containers]
            drive[np.isin(tails, self.roaming)] = 0
        lag = tail["tail"][:, None] + drive + head["lead"]
        allowed = np.where(head["pinned"] == NONE, tail["taken"][:, None] == 0, head["pinned"] == tails[:, None])
        allowed &= (crane[lift] != crane[head["lift"]]) | (lift < head["lift"])
        allowed &= earliest[lift] + lag <= latest[head["lift"]]
        if self.known is not None:
            allowed &= self._are_known(self.known, tails, heads)
        one, other = np.nonzero(allowed)
        arcs = np.stack([tails[one], heads[other], drive[allowed], lag[allowed], leaves[one], fetches[other]], axis=1)
        homeward = problem.travel[tail["drop"], problem.nodes["pickup"][-1]] * (tails < problem.containers)
        may_end = (tail["taken"] == 0) | np.isin(tails, problem.nodes["pinned"][self.homes])
        ends = np.stack([tails, homeward * (not (self.open_ended or self.duties)), tail["tail"], leaves], axis=1)
        ends = ends[may_end & bool(self.homes) | self.open_ended].tolist()
        return [
            *map(Arc._make, arcs.tolist()),
            *(Arc(node, HOME, way, free, option) for node, way, free, option in ends),
        ]

    def _are_known(self, known: Array, tails: Array, heads: Array) -> Array:
        """[tail, head]. A container that has begun a route may begin any."""
        first = self.problem.containers
        return np.asarray((np.minimum(known[:, None, heads], first) == np.minimum(tails, first)[:, None]).any(axis=0))

    @cached_property
    def roaming(self) -> list[int]:
        """The sources that begin wherever the stint before them ends."""
        stints, resumed = self.problem.stints, sorted(self.duties.resumed) if self.duties else []
        return [self.problem.containers + own for own in resumed if stints["goal"][stints["previous"][own]] == NONE]

    def choosing(self, choices: Choices | None, rng: np.random.Generator | None = None) -> "Network":
        """With the choices of its containers. With `rng`, each has only a few options beside its present one."""
        if choices is None:
            return self
        free = [node for node in self.containers if choices.nodes["open"][node]]
        held, options = set(choices.picks[free].tolist()), {}
        for node in free:
            pick, is_load = int(choices.picks[node]), self.problem.stops["load"][2 * node]
            every = range(*choices.nodes[["first", "end"]][node].item())
            others = [option for option in every if option != pick and (option in held or not is_load)]
            options[node] = [pick, *(rng.permutation(others)[:OTHER_OPTIONS].tolist() if rng else others)]
        return replace(self, choices=choices, options={node: own for node, own in options.items() if len(own) > 1})

    def in_the_yard_of(self, timing: Timing) -> "Network":
        """A window whose own containers queue, around the visits that all the others make in a plan."""
        problem, stops = self.problem, self.problem.stops
        around = with_waits(problem, timing, np.array(self.containers))
        if not problem.yard_cranes:
            return replace(self, problem=around)
        sources, lift = around.nodes[list(self.sources)], problem.nodes["lift"][: problem.containers]
        since = (timing.start[sources["lift"]] + sources["tail"]).min()
        until = max(self.latest[own] for own in self.lifts) + stops["approach"].max() + LAST_STOP
        arrival, begin = visit_times(problem, timing)
        outside = ((timing.start[lift] != NONE) & ~np.isin(lift, self.lifts)).repeat(2)
        near = outside & (stops["zone"] != NONE) & (begin + stops["seconds"] > since) & (arrival <= until)
        bookings = np.stack([stops["zone"], arrival, begin, stops["seconds"]], axis=1)[near].tolist()
        at, seconds = problem.visits["at"], problem.visits["seconds"]
        ahead = (at < since) & (timing.served + seconds > since) & (seconds > 0)
        bookings += np.stack([visit_zones(problem), at, timing.served, seconds], axis=1)[ahead].tolist()
        among = np.flatnonzero((since <= at) & (at <= until))
        road_trucks = dict(zip(among.tolist(), (timing.served - at)[among].tolist(), strict=True))
        return replace(
            self,
            problem=around,
            waited=timing.waited,
            bookings=[Booking._make([*booking, number]) for number, booking in enumerate(bookings)],
            road_trucks=road_trucks,
        )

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
        first, size = self.problem.lifts[["first", "boxes"]][lift].item()
        return range(first, first + size)

    def follows(self, lift: int) -> bool:
        """Whether the lift's crane has one before it."""
        return bool(lift > self.problem.cranes["first"][self.problem.lifts["crane"][lift]])

    def capacity(self, arc: Arc) -> int:
        """Only the arc from a group of trucks straight back to the pool can be used more than once."""
        return len(self.sources[arc.tail]) if arc.head == HOME and arc.tail in self.sources else 1

    def arrival_range(self, arc: Arc) -> tuple[int, int]:
        lift = self.lift_of[arc.tail]
        held = self.end_of_time if self.is_resumed(arc.tail) else 0
        return self.earliest[lift] + arc.lag, self.latest[lift] + arc.lag + held

    def is_resumed(self, node: int) -> bool:
        """Whether it is a stint whose beginning depends on the network's own routes."""
        return self.duties is not None and node - self.problem.containers in self.duties.resumed

    @cached_property
    def first_set_off(self) -> int:
        """No truck sets off sooner."""
        begins = (self.earliest[self.lift_of[node]] for node in self.tails if node < self.problem.containers)
        stints = [node - self.problem.containers for node in self.sources if node >= self.problem.containers]
        return int(min([*begins, *self.problem.stints["resume"][stints].tolist()]))

    @cached_property
    def end_of_time(self) -> int:
        """A second by which every truck is home."""
        problem, drive = self.problem, int(self.problem.travel.max())
        moments = np.concatenate([self.latest, problem.stints["resume"], problem.breaks["until"], problem.visits["at"]])
        in_the_yard = problem.stops["seconds"].sum() + problem.visits["seconds"].sum()
        return int(moments.max() + problem.lifts["handling"].max() + in_the_yard) + (len(problem.stints) + 3) * drive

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

    def to_links(self, chosen: Iterable[Arc], rest: Array | None, firsts: Mapping[int, int] | None = None) -> Array:
        """The plan with the chosen arcs, and outside the window the links of `rest`.

        Of trucks that are alike, any takes a container, unless `firsts` has a node for that.
        """
        nodes = self.problem.nodes
        links = np.zeros(len(nodes), np.int64) if rest is None else rest.copy()
        waiting = {first: list(group) for first, group in self.sources.items()} | {c: [c] for c in self.containers}
        for arc in chosen:
            if arc.head != HOME:
                links[arc.head] = tail = (firsts or {}).get(arc.head, waiting[arc.tail][0])
                waiting[arc.tail].remove(tail)
        done = [node for group in waiting.values() for node in group if not nodes["taken"][node]]
        for home in self.homes:
            links[home] = done.pop() if nodes["pinned"][home] == NONE else nodes["pinned"][home]
        return links
