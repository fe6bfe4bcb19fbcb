"""All of a user's rules for one call: their clauses and costs, and which variables bear on which.

A variable is a *fact* of the plan, such as a start, or a *helper* that a rule has made for itself.
"""

import math
from collections import defaultdict
from itertools import chain, count

import numpy as np
from ortools.sat.python.cp_model import Domain
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import connected_components

from cpsched.engine.choices import Choices, alike, places_of
from cpsched.engine.evaluator import Timing, makespan
from cpsched.engine.fines import with_fines
from cpsched.engine.jit import Array
from cpsched.engine.problem import NEVER, NONE, NONE_BARRED, Problem, Rates, container_ids
from cpsched.engine.solution import trucks_and_predecessors
from cpsched.errors import InputError, require
from cpsched.model.instance import Instance
from cpsched_encodings.rules.clauses import clauses_of
from cpsched_encodings.rules.recording import ARRIVAL, FINISH, FOLLOWS, GAP, START, TRUCK, UNNAMED, Fact, Record

FINEST = 10_000  # parts of one unit of the objective, as for the weights


class Rulebook:
    """`kind`, `container` and `before` are by variable. A helper's are NONE."""

    def __init__(self, record: Record) -> None:
        if record.has_another_objective:
            raise InputError("the model's objective has been changed; add to it with add_cost, or change the weights")
        if fault := record.model.validate():
            raise InputError(f"CP-SAT refuses the model: {fault[:200]}")
        self.ids, self.choices = container_ids(record.instance), record.choices
        number = defaultdict[int, int](count().__next__)  # by the record's index, for the variables that are used
        self.clauses = [
            clause._replace(references=[number[own] if own >= 0 else ~number[~own] for own in clause.references])
            for clause in clauses_of(record)
        ]
        authors = [author for _, author in record.authors if author not in (None, UNNAMED)]
        is_added_to = any(clause.rule == UNNAMED for clause in self.clauses) or (record.costs and not authors)
        self.names = tuple(dict.fromkeys(filter(None, [*authors, UNNAMED if is_added_to else None])))
        weights = defaultdict[int, float](float)
        for cost in record.costs:
            for variable, weight in zip(cost.vars, cost.coeffs, strict=True):
                weights[number[variable.index]] += weight
        self.indices, variables = list(number), record.model.proto.variables
        self.domains = [list(variables[index].domain) for index in number]
        facts = {variable.index: fact for fact, variable in record.variables.items()}
        table = np.array([facts.get(index, Fact(NONE)) for index in number], np.int64).reshape(-1, 3)
        self.kind, self.container, self.before = table.T.copy()
        self.is_fact = self.kind != NONE
        self.is_conditional = np.array([own.parts[-1].startswith("enforcement") for own in self.clauses], bool)
        self._relate_variables()
        self._read_costs(record.problem, weights, sum(cost.offset for cost in record.costs))
        self._read_bars_and_limits(record.instance)

    def _relate_variables(self) -> None:
        """A helper is *inner* if it shares no clause with a fact. Inner ones that share clauses make a family."""
        references = np.fromiter(chain.from_iterable(clause.references for clause in self.clauses), np.int64)
        rows = np.repeat(np.arange(len(self.clauses)), [len(clause.references) for clause in self.clauses])
        entries = np.ones(len(rows), bool), (rows, np.maximum(references, ~references))
        self.uses = csr_array(entries, shape=(len(self.clauses), len(self.kind)))  # [clause, variable]
        self.is_inner = ~self.is_fact & ~self.beside(self.is_fact)
        inner = self.uses.multiply(self.is_inner).tocsr()
        inner.eliminate_zeros()
        self.family = connected_components(block_array([[None, inner.T], [inner, None]]))[1][: len(self.kind)]

    def _read_costs(self, problem: Problem, weights: dict[int, float], constant: float) -> None:
        """As whole numbers. The problem gets a unit of cost that is fine enough for them."""
        for weight in (*weights.values(), constant):
            require(math.isclose(weight, round(weight, 4), abs_tol=1e-9), "a cost's factor", weight, "four decimals")
        *whole, offset, unit = (round(FINEST * weight) for weight in (*weights.values(), constant, problem.unit))
        common = math.gcd(unit, offset, *whole)
        self.costs, self.offset = np.zeros(len(self.kind), np.int64), offset // common
        self.costs[list(weights)] = [weight // common for weight in whole]
        ends = ((int(self.costs[variable]), self.domains[variable]) for variable in weights)
        self.least = self.offset + sum(min(rate * domain[0], rate * domain[-1]) for rate, domain in ends)
        rates = Rates(*(rate * unit // common for rate in problem.rates))
        self.problem = problem._replace(rates=rates, unit=common / FINEST)

    def _read_bars_and_limits(self, instance: Instance) -> None:
        """Most clauses only bar some trucks from a container, or cap a time. The search can be fined for those."""
        problem, is_truck = self.problem, self.kind == TRUCK
        self.bars = np.zeros((problem.containers, problem.trucks), bool) if is_truck.any() else NONE_BARRED
        self.is_fined = np.zeros(len(self.clauses), bool)
        most = np.full(len(self.kind), NEVER)  # by variable
        for number, clause in enumerate(self.clauses):
            variable = clause.references[0] if len(clause.references) == 1 else NONE
            if variable < 0 or self.kind[variable] in (NONE, FOLLOWS) or (domain := clause.domain) is None:
                continue
            if is_truck[variable]:
                self.bars[self.container[variable]] |= [not domain.contains(own) for own in range(problem.trucks)]
            most[variable] = min(most[variable], max(domain.max(), 0))
            is_cap = self.kind[variable] != ARRIVAL and Domain(0, domain.max()).is_included_in(domain)
            self.is_fined[number] = is_truck[variable] or is_cap
        otherwise_used = (self.uses.T @ ~self.is_fined) | (self.costs != 0)
        self.tied = self.container[is_truck & otherwise_used]  # containers whose truck matters in any other way
        start, gap, finish = (self._caps(most, kind) for kind in (START, GAP, FINISH))
        groups = alike(instance, problem) if self.choices else []
        self.problem = with_fines(problem, groups, self.bars, start, gap, int(finish[0]))

    def _caps(self, most: Array, kind: int) -> Array:
        """By container, the cap on a kind of fact. The finish has one entry."""
        caps = np.full(self.problem.containers + 1, NEVER)
        caps[self.container[self.kind == kind]] = most[self.kind == kind]
        return caps[-1:] if kind == FINISH else caps[:-1]

    def touching(self, variables: Array) -> Array:
        """The clauses that have any of some variables. Both are masks."""
        return np.asarray(self.uses @ variables, bool)

    def beside(self, variables: Array) -> Array:
        return np.asarray(self.uses.T @ self.touching(variables), bool)

    def helpers_of(self, facts: Array) -> Array:
        """The helpers that may have to change if some facts do."""
        near = self.beside(facts) & ~self.is_fact
        inner = self.is_inner & np.isin(self.family, self.family[self.beside(near) & self.is_inner])
        return np.asarray(near | inner)

    def containers_in(self, clause: int) -> Array:
        """Those that a clause names, or else its helpers do."""
        variables = self.uses[[clause]].toarray()[0]
        for _ in range(3):  # such as from a bound on a sum, by the sum and its terms, to the trucks
            if not (variables & self.is_fact).any():
                variables = self.beside(variables)
        named = np.concatenate([self.before[variables], self.container[variables]])
        return np.array(list(dict.fromkeys(named[named != NONE].tolist())), np.int64)

    def zero(self, problem: Problem) -> int:
        """The second on the instance's clock from which a solver's problem counts."""
        return int((self.problem.lifts["planned"][:1] - problem.lifts["planned"][:1]).sum())

    def facts(self, problem: Problem, choices: Choices | None, links: Array, timing: Timing) -> tuple[Array, Array]:
        """By variable, its value in a plan, and whether that is known. A partial plan lacks some containers."""
        places, zero = np.append(places_of(problem, choices), NONE), self.zero(problem)
        trucks, before = trucks_and_predecessors(problem, links)
        values, is_there = np.zeros(len(self.kind), np.int64), trucks[: problem.containers] != NONE
        values[self.kind == FINISH] = makespan(problem, timing) + zero
        known = (self.kind == FINISH) & is_there.all()
        named = np.flatnonzero(self.container != NONE)
        node = places[self.container[named]]
        lift = problem.lifts[problem.nodes["lift"][node]]
        by_kind = {
            START: timing.start[problem.nodes["lift"][node]] + zero,
            ARRIVAL: timing.arrival[node] + zero,
            GAP: np.abs(timing.arrival[lift["first"]] - timing.arrival[lift["first"] + lift["boxes"] - 1]),
            TRUCK: trucks[node],
            FOLLOWS: before[node] == places[self.before[named]],
        }
        values[named] = np.select([self.kind[named] == kind for kind in by_kind], list(by_kind.values()))
        known[named] = is_there[node]
        return values, known
