"""Copy the part of a rulebook that bears on some variables into a CP-SAT model."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np
from ortools.sat.python.cp_model import CpModel, CpSolver, IntVar, LinearExpr

from cpsched.engine.jit import Array
from cpsched_encodings.rules.recording import TRUCK
from cpsched_encodings.rules.rulebook import Rulebook

MOST_SLACK = 10**5  # by which a sum may miss its range: over a day, in seconds
WAIVER = 100  # how much any other broken clause counts for, beside one unit of slack


class Excerpt:
    """The `free` variables are copied, and all others become constants.

    Of the `clauses`, those that are `soft` may be broken. `breach` says by how much.
    """

    def __init__(
        self,
        rulebook: Rulebook,
        model: CpModel,
        clauses: Array,
        soft: Array,
        free: Array,
        values: Array,
    ) -> None:
        self.model, self.free = model, np.flatnonzero(free)
        self.index = np.zeros(len(free), np.int64)  # by variable of the rulebook, the model's
        for variable in self.free.tolist():
            self.index[variable] = self._new(*rulebook.domains[variable])
        fixed = (rulebook.uses.T @ clauses) & ~free
        constants, which = np.unique(values[fixed], return_inverse=True)
        self.index[fixed] = np.array([self._new(value, value) for value in constants.tolist()], np.int64)[which]
        self.excesses: list[tuple[int, int, int]] = []  # a clause, a variable that measures its breach, and a weight
        self._copy(rulebook, np.flatnonzero(clauses).tolist(), soft)
        priced = self.free[rulebook.costs[self.free] != 0]
        self.cost = self._sum(self.index[priced].tolist(), rulebook.costs[priced].tolist())
        self.breach = self._sum([own[1] for own in self.excesses], [own[2] for own in self.excesses])

    @cached_property
    def variables(self) -> dict[int, IntVar]:
        """By free variable of the rulebook, the model's."""
        copies = map(self.model.get_int_var_from_proto_index, self.index[self.free].tolist())
        return dict(zip(self.free.tolist(), copies, strict=True))

    def _new(self, *domain: int) -> int:
        self.model.proto.variables.add().domain.extend(domain)
        return len(self.model.proto.variables) - 1

    def _sum(self, variables: list[int], weights: list[int]) -> LinearExpr:
        return LinearExpr.weighted_sum(list(map(self.model.get_int_var_from_proto_index, variables)), weights)

    def _copy(self, rulebook: Rulebook, clauses: list[int], soft: Array) -> None:
        index, position, texts = self.index.tolist(), len(self.model.proto.constraints), []
        on_trucks = rulebook.touching(rulebook.kind == TRUCK)  # no truck is nearer to being the right one than another
        for number in clauses:
            clause = rulebook.clauses[number]
            references = [index[own] if own >= 0 else ~index[~own] for own in clause.references]
            softening = self._soften(number, clause.is_sum and not on_trucks[number]) if soft[number] else []
            texts.append(clause.text(references, position, *softening))
            position += len(clause.parts)
        self.model.proto.merge_text_format("".join(texts))

    def _soften(self, clause: int, is_sum: bool) -> list[str]:
        waived = self._new(0, 1)
        self.excesses.append((clause, waived, MOST_SLACK if is_sum else WAIVER))
        if not is_sum:
            return [f"enforcement_literal: {~waived}"]
        short, over = self._new(0, MOST_SLACK), self._new(0, MOST_SLACK)
        self.excesses += [(clause, short, 1), (clause, over, 1)]
        return [f"enforcement_literal: {~waived}", f"vars: [{short}, {over}] coeffs: [1, -1]"]

    def read(self, solver: CpSolver, values: Array, breaches: Array) -> None:
        """Put a solution's values in, and add its breaches."""
        solution = np.array(solver.response_proto.solution, np.int64)
        values[self.free] = solution[self.index[self.free]]
        clause, variable, weight = np.array(self.excesses, np.int64).reshape(-1, 3).T
        np.add.at(breaches, clause, weight * solution[variable])

    @contextmanager
    def strictly(self, clause: int | None = None) -> Iterator[None]:
        """Meanwhile a soft clause is hard, or by default all are."""
        variables = self.model.proto.variables
        most = {own: variables[own].domain[1] for number, own, _ in self.excesses if clause in (None, number)}
        for own in most:
            variables[own].domain[1] = 0
        yield
        for own, value in most.items():
            variables[own].domain[1] = value
