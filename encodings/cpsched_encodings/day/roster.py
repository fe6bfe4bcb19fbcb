"""A roster in the CP-SAT model: each route ends at a break or at the pool, and a break starts the truck's next route.

The circuit does not know whose route a container is on. So a *label* is handed along the arcs, which says how the route
must end. Stints that end alike share one, unless the next stint depends on them.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import CpModel, Domain, IntVar, LinearExpr

from cpsched.engine.evaluator import Timing
from cpsched.engine.jit import Array
from cpsched.engine.problem import NEVER, NONE
from cpsched.engine.solution import stint_of, stints_by_truck, trace_routes
from cpsched_encodings.day.resuming import Resumption
from cpsched_encodings.network import HOME, Arc, Duties, Network

OPEN_MARGIN = 120  # seconds by which a truck should be early where lifts that are not planned yet may hold it up
FAR_OFF = 1800  # seconds after an open window's last lift, beyond which a deadline has no bearing on it


class Ending(NamedTuple):
    """One way for a route to end: by an arc to HOME, or with all that follows a sink."""

    node: int
    arc: Arc | None
    label: int
    chosen: IntVar


class Roster:
    """A label is the number of a stint that has it."""

    def __init__(self, model: CpModel, network: Network, duties: Duties, uses: Mapping[Arc, IntVar]) -> None:
        self.model, self.network, self.duties, self.uses = model, network, duties, uses
        self.problem, self.stints = network.problem, network.problem.stints
        self.margin = OPEN_MARGIN if network.open_ended and self.problem.yard_cranes else 0
        self.out_of = network.arcs_by("tail")
        self.label_of = self._labels()  # by stint
        values = Domain.from_values(sorted(set(self.label_of.values())))
        self.labels = {
            node: model.new_int_var_from_domain(values, f"stint_{node}") for node in network.containers + network.sinks
        }
        self.resumptions = {stint: Resumption(model, network, stint, uses) for stint in sorted(duties.resumed)}
        self.works: dict[int, IntVar] = {}  # by truck that may have no work at all
        self.endings: list[Ending] = []
        self.overtimes: dict[int, IntVar] = {}  # by the node that ends a route
        self.idle_drives: dict[int, IntVar] = {}  # by stint's node: the drives that only a truck with work makes
        self.drives: list[LinearExpr] = []

    def _labels(self) -> dict[int, int]:
        network, firsts, labels = self.network, dict[object, int](), {}
        far = max(network.latest) + FAR_OFF if network.open_ended else NEVER
        for stint in sorted(self.duties.stint.values()):
            truck, later, deadline, goal = self.stints[["truck", "next", "deadline", "goal"]][stint].item()
            is_pinned = self.duties.pins and any(self.duties.pins[truck])
            alike = None if deadline > far else (deadline, goal)
            labels[stint] = stint if later in self.duties.resumed or is_pinned else firsts.setdefault(alike, stint)
        return labels

    def _label(self, node: int) -> IntVar | int:
        return self.labels[node] if node in self.labels else self.label_of[self.duties.stint[node]]

    def held(self, node: int) -> LinearExpr | int:
        """What a break adds to the time at which a source's truck sets off."""
        resumption = self.resumptions.get(node - self.problem.containers)
        return resumption.held if resumption else 0

    def add_rules(self, done: Callable[[int], LinearExpr | int]) -> None:
        """`done` gives the time to which an arc's `lag` is added."""
        self._hand_on_labels()
        self._add_work()
        self._add_pins()
        for node in self.network.tails:
            for arc in (arc for arc in self.out_of[node] if arc.head == HOME):
                self._add_endings(arc, done(node) + arc.lag)
        for sink, (place, free) in self.duties.last_jobs.items():
            for ending in self._choose_ending(sink, None):
                self._end(ending, place, free)

    def _hand_on_labels(self) -> None:
        if len(set(self.label_of.values())) > 1:
            for arc in self.network.paced(self.network.arcs):
                if arc.head != HOME:
                    self.model.add(self.labels[arc.head] == self._label(arc.tail)).only_enforce_if(self.uses[arc])

    def _add_work(self) -> None:
        """A truck with no work takes no break, and is never late."""
        jobs: dict[int, list[IntVar]] = {}
        for node, stint in self.duties.stint.items():
            truck = int(self.stints["truck"][stint])
            if truck not in self.duties.at_work and self.problem.has_breaks and not self._is_lone_stint(node):
                jobs.setdefault(truck, []).extend(self.uses[arc] for arc in self.out_of[node] if arc.head != HOME)
        for truck, own in jobs.items():
            self.works[truck] = self.model.new_bool_var(f"works_{truck}")
            self.model.add_max_equality(self.works[truck], [0, *own])

    def _is_lone_stint(self, node: int) -> bool:
        """Whether a source is the beginning of a truck that has no break."""
        truck = node - self.problem.containers
        return bool(0 <= truck < self.problem.trucks and self.stints["next"][truck] == NONE)

    def _add_pins(self) -> None:
        """A truck's pinned containers come first and in order, with its breaks anywhere between them."""
        owner = {node: truck for truck, (pinned, _) in enumerate(self.duties.pins) for node in pinned}
        allowed = set[tuple[int, int]]()
        closed = set[int]()  # the nodes that only a pinned container may follow
        for stints, (pinned, retiring) in zip(stints_by_truck(self.problem), self.duties.pins, strict=False):
            first, *later = beginnings = [self.problem.containers + stint for stint in stints]
            allowed |= {*pairwise([first, *pinned]), *((node, head) for node in later for head in pinned)}
            closed |= {*beginnings, *pinned} if retiring else set([first, *pinned][:-1])
            if pinned:
                self._keep_in_order(pinned, later, owner)
        for arc, use in self.uses.items():
            if arc.head != HOME and (arc.head in owner or arc.tail in closed) and (arc.tail, arc.head) not in allowed:
                self.model.add(use == 0)

    def _keep_in_order(self, pinned: list[int], later_stints: list[int], owner: Mapping[int, int]) -> None:
        for one, other in pairwise(pinned):
            self.model.add(self.labels[one] <= self.labels[other])
        for node in later_stints:
            for arc in self.out_of[node]:
                if arc.head != HOME and arc.head not in owner:
                    self.model.add(self.labels[pinned[-1]] < self._label(node)).only_enforce_if(self.uses[arc])

    def _add_endings(self, arc: Arc, free: LinearExpr | int) -> None:
        if self._is_lone_stint(arc.tail):
            return  # such a truck has no work at all
        nodes, options, trips, _ = self.network.trips([arc.tail], load=False)
        place = int(trips["drop"][(nodes == arc.tail) & (options == arc.leaves)][0])
        for ending in self._choose_ending(arc.tail, arc):
            self._end(ending, place, free)

    def _choose_ending(self, node: int, arc: Arc | None) -> Iterator[Ending]:
        """A literal for each label with which a route can end there."""
        if node not in self.labels:
            assert arc is not None
            yield Ending(node, arc, self.label_of[self.duties.stint[node]], self.uses[arc])
            return
        endings = [
            Ending(node, arc, label, self.model.new_bool_var(f"ends_{node}_{label}"))
            for label in sorted(set(self.label_of.values()))
        ]
        self.model.add(LinearExpr.sum([ending.chosen for ending in endings]) == (1 if arc is None else self.uses[arc]))
        for ending in endings:
            self.model.add(self.labels[node] == ending.label).only_enforce_if(ending.chosen)
        self.endings += endings
        yield from endings

    def _end(self, ending: Ending, place: int, free: LinearExpr | int) -> None:
        """A truck that is `free` in a place drives to its break or to the pool."""
        node, (truck, later, deadline, goal) = (
            ending.node,
            self.stints[["truck", "next", "deadline", "goal"]][ending.label].item(),
        )
        roaming = self.resumptions[node - self.problem.containers] if node in self.network.roaming else None
        drive = 0 if goal == NONE or roaming else int(self.problem.travel[place, goal])
        conditions = [ending.chosen]
        if node >= self.problem.containers:
            truck = int(self.stints["truck"][node - self.problem.containers])
            conditions += [self.works[truck]] if truck in self.works else []
            self._add_idle_drive(node, roaming.drive if roaming else drive, conditions[1:] if roaming else conditions)
        elif not self.network.open_ended:
            self.drives.append(drive * ending.chosen)
        if deadline < self.network.end_of_time + self.margin:
            late = free + drive + self.margin - deadline
            self.model.add(self._overtime(node) >= late).only_enforce_if(conditions)
        if later in self.resumptions:
            self.resumptions[later].follow(free + drive, roaming.origin if roaming else place, ending.chosen)

    def _add_idle_drive(self, node: int, seconds: LinearExpr | int, conditions: list[IntVar]) -> None:
        if not self.network.open_ended or node in self.network.roaming:
            self.idle_drives[node] = self.model.new_int_var(0, int(self.problem.travel.max()), f"drive_{node}")
            self.model.add(self.idle_drives[node] >= seconds).only_enforce_if(conditions)

    def _overtime(self, node: int) -> IntVar:
        if node not in self.overtimes:
            most = self.network.end_of_time + self.margin - min(int(self.stints["deadline"].min()), 0)
            self.overtimes[node] = self.model.new_int_var(0, most, f"overtime_{node}")
        return self.overtimes[node]

    @property
    def cost(self) -> LinearExpr:
        rates = self.problem.rates
        driven = LinearExpr.sum([*self.drives, *self.idle_drives.values()])
        return rates.empty * driven + rates.overtime * LinearExpr.sum(list(self.overtimes.values()))

    def hint(self, links: Array, timing: Timing, used: Mapping[Arc, int]) -> None:
        problem, give = self.problem, self.model.add_hint
        routes = trace_routes(problem, links)
        stint = stint_of(problem, routes).tolist()
        at_work = set(self.stints["truck"][[bool(route) for route in routes]].tolist())
        for node, label in self.labels.items():
            give(label, self.label_of[stint[node]])
        for truck, works in self.works.items():
            give(works, truck in at_work)
        for node, arc, label_, chosen in self.endings:
            give(chosen, label_ == self.label_of[stint[node]] and (arc is None or used[arc] > 0))
        ends = {*self.duties.last_jobs, *(arc.tail for arc, count in used.items() if count and arc.head == HOME)}
        late = np.maximum(timing.stints["reached"] + self.margin - self.stints["deadline"], 0)
        for node, overtime in self.overtimes.items():
            counts = node in ends and self.stints["truck"][stint[node]] in at_work
            give(overtime, int(late[stint[node]]) * counts)
        first_drives = {
            problem.containers + own: resumption.hint(timing, used) for own, resumption in self.resumptions.items()
        }
        for node, drive in self.idle_drives.items():
            seconds = (
                first_drives[node]
                if node in self.network.roaming
                else int(timing.stints["drive"][stint[node]]) * (node in ends)
            )
            give(drive, seconds * (self.stints["truck"][stint[node]] in at_work))
