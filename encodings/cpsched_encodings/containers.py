"""The variables of a whole model, by container.

The circuit's nodes are places in the lifts, and a load may take the place of a like one. Its arcs end at a break, and
a truck goes on after that. The variables that see through both are made only when they are asked for, since they slow
a proof.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations, product

from ortools.sat.python.cp_model import IntVar, LinearExpr

from cpsched.engine.solution import stints_by_truck
from cpsched_encodings.choosing import Values
from cpsched_encodings.circuit import Circuit
from cpsched_encodings.network import HOME


class ContainerVariables:
    """A container has the number of the node whose place the instance gives it."""

    def __init__(self, circuit: Circuit, alike: Iterable[Sequence[int]]) -> None:
        """Each group that is `alike` has loads that may trade places."""
        self.circuit, self.model, self.network = circuit, circuit.model, circuit.network
        self.group_of = {node: group for group in alike if len(group) > 1 for node in group}
        self.takes: dict[tuple[int, int], IntVar] = {}  # by container and place, for the groups that were asked about
        self._next: dict[tuple[int, int], IntVar] = {}  # by two places

    def start(self, container: int) -> IntVar:
        return self._at_its_place(container, lambda place: self.circuit.starts[self.network.lift_of[place]])

    def arrival(self, container: int) -> IntVar:
        return self._at_its_place(container, self.circuit.arrivals.__getitem__)

    def gap(self, container: int) -> IntVar:
        gaps, none = self.circuit.gaps, self.model.new_constant(0)
        return self._at_its_place(container, lambda place: gaps.get(self.network.lift_of[place], none))

    def follows(self, one: int, other: int) -> IntVar:
        if one not in self.group_of and other not in self.group_of:
            return self._place_follows(one, other)
        follows = self.model.new_bool_var("")
        for (here, takes), (there, other_takes) in product(self._places(one), self._places(other)):
            self.model.add(follows == self._place_follows(here, there)).only_enforce_if(takes, other_takes)
        return follows

    def places(self, values: Values) -> dict[int, int]:
        """By container of a group that was asked about, its place in a solution."""
        return {container: place for (container, place), takes in self.takes.items() if values.value(takes)}

    def _at_its_place(self, container: int, variable: Callable[[int], IntVar]) -> IntVar:
        if container not in self.group_of:
            return variable(container)
        own = self.model.new_int_var(min(self.network.first_set_off, 0), max(self.network.latest), "")
        for place, takes in self._places(container):
            self.model.add(own == variable(place)).only_enforce_if(takes)
        return own

    def _places(self, container: int) -> list[tuple[int, IntVar]]:
        """Each that it may have, and whether it has."""
        if (group := self.group_of.get(container)) is None:
            return [(container, self.model.new_constant(1))]
        if (container, container) not in self.takes:
            self._add_assignment(group)
        return [(place, self.takes[container, place]) for place in group]

    def _add_assignment(self, group: Sequence[int]) -> None:
        choices, picks = self.network.choices, self.circuit.choosing.picks
        for container, place in product(group, group):
            takes = self.takes[container, place] = self.model.new_bool_var(f"takes_{container}_{place}")
            if choices and place in self.network.options:  # the trip to a place is that of the load which has it
                self.model.add_implication(takes, picks[place, int(choices.nodes["given"][container])])
        for own in group:
            self.model.add_exactly_one(self.takes[own, place] for place in group)
            self.model.add_exactly_one(self.takes[container, own] for container in group)

    def _place_follows(self, one: int, other: int) -> IntVar:
        if (one, other) not in self._next:
            self._next[one, other] = follows = self.model.new_bool_var(f"follows_{one}_{other}")
            self.model.add(follows == self._linked(one, other) + LinearExpr.sum(list(self._over_a_break(one, other))))
        return self._next[one, other]

    def _linked(self, tail: int, head: int) -> LinearExpr:
        return LinearExpr.sum([self.circuit.uses[arc] for arc in self.circuit.out_of[tail] if arc.head == head])

    def _over_a_break(self, one: int, other: int) -> Iterator[IntVar]:
        """For each two stints of a truck: whether `one` ends the first, and `other` is next, in the second."""
        if not self.circuit.roster:
            return
        ends, stint_node = defaultdict(list), self.network.problem.containers
        for ending in (ending for ending in self.circuit.roster.endings if ending.node == one):
            ends[ending.label].append(ending.chosen)
        for stints in stints_by_truck(self.network.problem):
            for first, last in combinations(range(len(stints)), 2):
                idle = [self._linked(stint_node + stint, HOME) for stint in stints[first + 1 : last]]
                opens = self._linked(stint_node + stints[last], other)
                self.model.add_min_equality(
                    over := self.model.new_bool_var(""), [sum(ends[stints[first]]), opens, *idle]
                )
                yield over
