"""Judge a plan by a rulebook. CP-SAT finds values for the helpers, or else the least breach."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from cpsched.engine.choices import Choices
from cpsched.engine.evaluator import Timing
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem
from cpsched.errors import InputError, listed
from cpsched_encodings.rules.excerpt import WAIVER, Excerpt
from cpsched_encodings.rules.recording import FINISH, TRUCK
from cpsched_encodings.rules.rulebook import Rulebook

SOLVED = cp_model.OPTIMAL, cp_model.FEASIBLE
CHECKING, EXCUSING = 30.0, 2.0  # CP-SAT's units of work, of a few seconds each: for a verdict, and for the least breach


class Verdict(NamedTuple):
    values: Array  # by variable
    known: Array  # by variable. A partial plan leaves some open.
    breaches: Array  # by clause: by how much the plan breaks it
    own: int  # the rules' cost


def judge(
    rulebook: Rulebook,
    problem: Problem,
    choices: Choices | None,
    links: Array,
    timing: Timing,
    like: Verdict | None = None,
) -> Verdict:
    """With the verdict on a `like` plan, only what differs is looked at. Its `own` may then be higher than need be."""
    values, known = rulebook.facts(problem, choices, links, timing)
    known |= ~rulebook.is_fact
    if like is None:
        free, breaches = ~rulebook.is_fact, np.zeros(len(rulebook.clauses), np.int64)
        clauses = ~rulebook.touching(~known)
    else:
        values = np.where(rulebook.is_fact, values, like.values)
        changed = known & ((values != like.values) | ~like.known)
        free = rulebook.helpers_of(changed)
        clauses = rulebook.touching(changed | free) & ~rulebook.touching(~known)
        breaches = like.breaches * ~clauses
    if clauses.any() or free.any():
        _settle(rulebook, clauses, free, values, breaches)
    return Verdict(values, known, breaches, int(rulebook.costs @ values) + rulebook.offset)


def _settle(rulebook: Rulebook, clauses: Array, free: Array, values: Array, breaches: Array) -> None:
    """A clause with a condition mostly defines a helper, so it is the last to be excused."""
    excerpt = Excerpt(rulebook, cp_model.CpModel(), clauses, np.zeros_like(clauses), free, values)
    solver, status = _minimise(excerpt.model, excerpt.cost, CHECKING)
    if status not in (cp_model.OPTIMAL, cp_model.INFEASIBLE):
        raise InputError("the rules are too hard: even with a plan given, CP-SAT cannot settle their own variables")
    for soft in (~rulebook.is_conditional, clauses):
        if status not in SOLVED:
            excerpt = Excerpt(rulebook, cp_model.CpModel(), clauses, soft, free, values)
            solver, status = _minimise(excerpt.model, excerpt.breach, EXCUSING)
    if status in SOLVED:
        excerpt.read(solver, values, breaches)
    else:
        breaches[clauses] = WAIVER


def _minimise(model: cp_model.CpModel, cost: cp_model.LinearExpr, work: float) -> tuple[cp_model.CpSolver, object]:
    model.minimize(cost)
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.catch_sigint_signal, parameters.num_workers, parameters.max_deterministic_time = False, 1, work
    parameters.symmetry_level = parameters.cp_model_probing_level = 0
    return solver, solver.solve(model)


def contradictions(rulebook: Rulebook, work: float) -> Array:
    """By clause, whether it is among some that no plan can keep together with the others, whatever its routes.

    All that is used of the call is each variable's range, and that a tandem lift takes two trucks.
    """
    values, breaches = np.zeros(len(rulebook.kind), np.int64), np.zeros(len(rulebook.clauses), np.int64)
    clauses, free = np.ones(len(breaches), bool), np.ones(len(values), bool)
    for soft in (~clauses, clauses):
        excerpt = Excerpt(rulebook, cp_model.CpModel(), clauses, soft, free, values)
        _keep_halves_apart(rulebook, excerpt, _settled_lifts(rulebook), values)
        solver, status = _minimise(excerpt.model, excerpt.breach, work)
        if status != cp_model.INFEASIBLE:
            break
    if soft is clauses and status in SOLVED:
        excerpt.read(solver, values, breaches)
    return breaches > 0


def _settled_lifts(rulebook: Rulebook) -> Array:
    """By container, its lift. A load that may take another place gets a number of its own."""
    problem, choices = rulebook.problem, rulebook.choices
    lifts = problem.nodes["lift"][: problem.containers]
    may_move = choices.nodes["open"] * problem.stops["load"][::2] if choices else 0
    return np.where(may_move, -1 - np.arange(len(lifts)), lifts)


def _keep_halves_apart(rulebook: Rulebook, excerpt: Excerpt, lifts: Array, values: Array) -> None:
    trucks = defaultdict[int, list[cp_model.LinearExpr | int]](list)
    for variable in np.flatnonzero(rulebook.kind == TRUCK).tolist():
        trucks[lifts[rulebook.container[variable]]].append(excerpt.variables.get(variable, int(values[variable])))
    for one, *other in trucks.values():
        if other:
            excerpt.model.add(one != other[0])


def other_trucks(rulebook: Rulebook, verdict: Verdict, containers: Array, lifts: Array, work: float) -> Verdict:
    """The verdict if some containers could have any truck, whatever that does to the times. Few are changed.

    `lifts` has each container's lift.
    """
    moving = (rulebook.kind == TRUCK) & np.isin(rulebook.container, containers)
    free, values = moving | rulebook.helpers_of(moving), verdict.values.copy()
    clauses = rulebook.touching(free)
    excerpt = Excerpt(rulebook, model := cp_model.CpModel(), clauses, verdict.breaches > 0, free, values)
    _keep_halves_apart(rulebook, excerpt, lifts, values)
    changes = [model.new_bool_var("") for _ in range(moving.sum())]
    for variable, changed in zip(np.flatnonzero(moving).tolist(), changes, strict=True):
        model.add(excerpt.variables[variable] == int(values[variable])).only_enforce_if(~changed)
    solver, status = _minimise(model, len(changes) * excerpt.breach + sum(changes), work)
    if status not in SOLVED:
        return verdict
    excerpt.read(solver, values, breaches := verdict.breaches * ~clauses)
    return verdict._replace(values=values, breaches=breaches)


def violations(rulebook: Rulebook, broken: Array) -> list[str]:
    """For each rule with a `broken` clause, its name and the containers in question."""
    by_rule: dict[str, list[int]] = {}
    for clause in np.flatnonzero(broken).tolist():
        by_rule.setdefault(rulebook.clauses[clause].rule, []).append(clause)
    return [f"the rule {rule}{_where(rulebook, clauses)}" for rule, clauses in by_rule.items()]


def _where(rulebook: Rulebook, clauses: list[int]) -> str:
    named = dict.fromkeys(rulebook.ids[box] for clause in clauses for box in rulebook.containers_in(clause))
    if named:
        return f" at {listed(named)}"
    return " at the finish" if rulebook.touching(rulebook.kind == FINISH)[clauses].any() else ""
