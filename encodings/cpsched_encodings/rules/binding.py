"""Tie a rulebook's facts to a circuit, for a whole instance or for a window.

The circuit's nodes are places in the lifts, and a load may take the place of a like one. Its arcs end at a break, and
a truck goes on after that. The variables here see through both.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations, product

import numpy as np
from ortools.sat.python.cp_model import Domain, IntVar, LinearExpr

from cpsched.engine.choices import Choices, places_of
from cpsched.engine.fines import barred_by_node
from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE
from cpsched.engine.solution import stints_by_truck, successors, trucks_and_predecessors
from cpsched_encodings.circuit import Circuit
from cpsched_encodings.network import HOME
from cpsched_encodings.rules.excerpt import Excerpt
from cpsched_encodings.rules.recording import ARRIVAL, FINISH, FOLLOWS, GAP, START, Fact
from cpsched_encodings.rules.rulebook import Rulebook
from cpsched_encodings.rules.verdict import Verdict


class Facts:
    """A window needs the `links` of the plan around it. The problem counts its seconds from `zero`."""

    def __init__(self, circuit: Circuit, choices: Choices | None, zero: int = 0, links: Array | None = None) -> None:
        self.circuit, self.model, self.network, self.zero = circuit, circuit.model, circuit.network, zero
        self.problem = problem = self.network.problem
        self.choices, self.links, self.places = choices, links, places_of(problem, choices)
        self.takers = defaultdict[int, list[tuple[int, list[IntVar]]]](list)  # by option of a load
        for (node, option), pick in circuit.choosing.picks.items():
            if problem.stops["load"][2 * node]:
                self.takers[option].append((node, [pick]))
        self.trucks = np.append(np.full(problem.containers, NONE), problem.stints["truck"])
        self.before = np.full(len(problem.nodes), NONE)
        if links is not None:
            self.trucks, self.before = trucks_and_predecessors(problem, links)

    def tie(self, variable: IntVar, fact: Fact) -> None:
        if fact.kind == FINISH:
            lifts = self.problem.lifts
            last = np.flatnonzero(self._may_end_last())
            ends = [self.circuit.start(lift) + int(lifts["handling"][lift]) + self.zero for lift in last.tolist()]
            self.model.add_max_equality(variable, ends)
        elif fact.kind == FOLLOWS:
            for (tail, here), (head, there) in product(self._places(fact.before), self._places(fact.container)):
                self.model.add(variable == self._follows(tail, head)).only_enforce_if([*here, *there])
        else:
            for place, takes in self._places(fact.container):
                self.model.add(variable == self._of_place(fact.kind, place)).only_enforce_if(takes)

    def _may_end_last(self) -> Array:
        handling = self.problem.lifts["handling"]
        return np.asarray(self.network.latest[:-1] + handling >= (self.network.earliest[:-1] + handling).max())

    def _places(self, container: int) -> list[tuple[int, list[IntVar]]]:
        """The places that a container may take, each with the condition on which it does."""
        takers = self.choices and self.takers.get(int(self.choices.nodes["given"][container]))
        return takers or [(int(self.places[container]), [])]

    def _of_place(self, kind: int, node: int) -> LinearExpr | int:
        lift = int(self.problem.nodes["lift"][node])
        if kind == START:
            return self.circuit.start(lift) + self.zero
        if kind == ARRIVAL:
            return self.circuit.arrival(node) + self.zero
        return self.circuit.gaps.get(lift, 0) if kind == GAP else self.labels.get(node, int(self.trucks[node]))

    @cached_property
    def labels(self) -> dict[int, IntVar]:
        """By container and sink, its truck. The number is handed on along the arcs."""
        network, model = self.network, self.model
        labels = {
            node: model.new_int_var(0, self.problem.trucks - 1, "") for node in network.containers + network.sinks
        }
        openings = defaultdict[tuple[int, int], list[IntVar]](list)
        for arc in network.paced([arc for arc in network.arcs if arc.head != HOME]):
            if len(network.sources.get(arc.tail, ())) > 1:
                openings[arc.tail, arc.head].append(self.circuit.uses[arc])
            else:
                truck = int(self.trucks[arc.tail]) if arc.tail in network.sources else labels[arc.tail]
                model.add(labels[arc.head] == truck).only_enforce_if(self.circuit.uses[arc])
        self._tell_trucks_apart(labels, openings)
        return labels

    def _tell_trucks_apart(self, labels: dict[int, IntVar], openings: dict[tuple[int, int], list[IntVar]]) -> None:
        """Trucks that are alike leave from one source, so the arcs do not say which of them begins with what."""
        firsts, by_truck = self.circuit.firsts, defaultdict[int, list[IntVar]](list)
        for (source, head), uses in openings.items():
            for node in self.network.sources[source]:
                firsts[node, head] = first = self.model.new_bool_var("")
                self.model.add(labels[head] == int(self.trucks[node])).only_enforce_if(first)
                by_truck[node].append(first)
            self.model.add(sum(firsts[node, head] for node in self.network.sources[source]) == sum(uses))
        for own in by_truck.values():
            self.model.add_at_most_one(own)

    def keep_the_rest(self, bars: Array, tied: Array) -> None:
        """The truck of a sink also does the rest of its route. It must not be barred there, or replace a tied one."""
        assert self.links is not None
        after, holders = successors(self.links).tolist(), np.argsort(self.places)
        for sink in self.network.sinks:
            rest, node = [], sink
            while node < self.problem.containers:
                rest.append(node)
                node = after[node]
            if np.isin(holders[rest], tied).any():
                self.model.add(self.labels[sink] == int(self.trucks[sink]))
            elif len(bars) and (barred := bars[holders[rest]].any(axis=0)).any():
                allowed = Domain.from_values([*np.flatnonzero(~barred).tolist(), int(self.trucks[sink])])
                self.model.add_linear_expression_in_domain(self.labels[sink], allowed)

    def keep_held_trucks(self) -> None:
        """A container that has the only truck which the problem allows it keeps that."""
        barred = barred_by_node(self.problem)
        for node in self.network.containers if len(barred) else ():
            if np.flatnonzero(~barred[node]).tolist() == [self.trucks[node]]:
                self.model.add(self.labels[node] == int(self.trucks[node]))

    def _follows(self, one: int, other: int) -> LinearExpr:
        if self.links is None:
            return self._linked(one, other) + LinearExpr.sum(list(self._over_a_break(one, other)))
        resumed = (
            node for node in self.network.sources if node >= self.problem.containers and self.before[node] == one
        )
        return LinearExpr.sum([self._linked(tail, other) for tail in (one, *resumed)])

    def _linked(self, tail: int, head: int) -> LinearExpr:
        return LinearExpr.sum([self.circuit.uses[arc] for arc in self.circuit.out_of[tail] if arc.head == head])

    def _over_a_break(self, one: int, other: int) -> Iterator[IntVar]:
        """For each two stints of a truck: whether `one` ends the first, and `other` is next, in the second."""
        if not self.circuit.roster:
            return
        ends, stint_node = defaultdict(list), self.problem.containers
        for ending in (ending for ending in self.circuit.roster.endings if ending.node == one):
            ends[ending.label].append(ending.chosen)
        for stints in stints_by_truck(self.problem):
            for first, last in combinations(range(len(stints)), 2):
                idle = [self._linked(stint_node + stint, HOME) for stint in stints[first + 1 : last]]
                opens = self._linked(stint_node + stints[last], other)
                over = self.model.new_bool_var("")
                self.model.add_min_equality(over, [sum(ends[stints[first]]), opens, *idle])
                yield over


def bind_whole(rulebook: Rulebook, circuit: Circuit) -> Excerpt:
    facts = Facts(circuit, circuit.network.choices, rulebook.zero(circuit.network.problem))
    every, free = np.ones(len(rulebook.clauses), bool), np.ones(len(rulebook.kind), bool)
    return _bound(rulebook, facts, every, ~every, free, np.zeros(len(free), np.int64))


def bind_window(
    rulebook: Rulebook, circuit: Circuit, choices: Choices | None, links: Array, verdict: Verdict, mending: bool = False
) -> Excerpt:
    """The clauses that the plan around the window breaks are soft. When `mending`, what comes later may be broken."""
    network = circuit.network
    facts = Facts(circuit, choices, rulebook.zero(network.problem), links)
    place = np.append(facts.places, NONE)[rulebook.container]
    moving = np.isin(place, network.containers) | ((rulebook.kind == FINISH) & verdict.known)
    if not mending:
        halves = [node for sink in network.sinks for node in network.halves(network.lift_of[sink])]
        moving |= np.isin(place, network.sinks) & np.isin(rulebook.kind, (ARRIVAL, FOLLOWS))
        moving |= np.isin(place, halves) & (rulebook.kind == GAP)
    tails = [*network.tails, *facts.before[list(network.sources)].tolist()]
    moving &= (rulebook.kind != FOLLOWS) | np.isin(facts.places[rulebook.before], tails)
    if len(rulebook.bars):
        facts.keep_the_rest(rulebook.bars[:0] if mending else rulebook.bars, rulebook.tied)
    if not (mending or verdict.known.all()):
        facts.keep_held_trucks()
    free = moving | rulebook.helpers_of(moving)
    clauses = rulebook.touching(free) & ~rulebook.touching(~verdict.known)
    return _bound(rulebook, facts, clauses, verdict.breaches > 0, free, verdict.values)


def _bound(rulebook: Rulebook, facts: Facts, clauses: Array, soft: Array, free: Array, values: Array) -> Excerpt:
    excerpt = Excerpt(rulebook, facts.model, clauses, soft, free, values)
    for variable in np.flatnonzero(free & rulebook.is_fact).tolist():
        fact = Fact(*(int(column[variable]) for column in (rulebook.kind, rulebook.container, rulebook.before)))
        facts.tie(excerpt.variables[variable], fact)
    return excerpt
