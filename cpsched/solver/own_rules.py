"""A user's own rules: write them down for a call, and check a plan against them. OR-Tools is loaded only for those."""

import inspect
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from cpsched.engine import checking
from cpsched.engine.choices import as_picked, picks_of, with_picks
from cpsched.engine.evaluator import evaluate
from cpsched.engine.problem import Problem
from cpsched.errors import InfeasiblePlanError
from cpsched.model.instance import Instance
from cpsched.model.plan import Plan, Score
from cpsched.solver.functions import Function, FunctionError, Rules, described, find_rules

if TYPE_CHECKING:
    from cpsched_encodings.rules.recording import RuleModel
    from cpsched_encodings.rules.rulebook import Rulebook


def rulebook_of(instance: Instance, rules: Iterable[Function]) -> "Rulebook":
    from cpsched_encodings.rules.recording import Record, RuleModel
    from cpsched_encodings.rules.rulebook import Rulebook

    record = Record(instance)
    for rule in rules:
        with record.written_by(rule.name):
            apply_rule(rule, RuleModel(record))
    return Rulebook(record)


def apply_rule(rule: Function, model: "RuleModel") -> None:
    from ortools.sat.python.cp_model import BoundedLinearExpression, LinearExpr

    try:
        returned = rule.call(model)
    except (Exception, SystemExit) as error:
        raise FunctionError(f"the rule {rule.name} raised {described(error)}") from error
    if isinstance(returned, BoundedLinearExpression | LinearExpr):
        raise FunctionError(f"the rule {rule.name} returned an expression; give it to model.model.add or add_cost")
    if inspect.isgenerator(returned) or inspect.iscoroutine(returned):
        raise FunctionError(f"the rule {rule.name} yields; expected one that adds to the model and returns")


def check(instance: Instance, plan: Plan, *, rules: Rules = ()) -> Score:
    """Score a plan.

    Args:
        instance: The call.
        plan: Its routes, choices and breaks.
        rules: Your own, as for `solve`.

    Raises:
        InfeasiblePlanError: The plan breaks the call's rules, or yours.
        InputError: A rule of yours has failed.
    """
    if functions := find_rules(rules):
        return check_against(rulebook_of(instance, functions), instance, plan)
    return checking.check(instance, plan)


def check_against(rulebook: "Rulebook", instance: Instance, plan: Plan) -> Score:
    from cpsched_encodings.rules.verdict import judge, violations

    score, links = checking.check(instance, plan), checking.time_plan(instance, plan).links
    problem, choices = rulebook.problem, rulebook.choices
    if choices:
        problem = as_picked(problem, choices := with_picks(choices, picks_of(instance, choices, plan)))
    timing = evaluate(problem, links)
    verdict = judge(rulebook, problem, choices, links, timing)
    if verdict.breaches.any():
        raise InfeasiblePlanError([f"the plan breaks {where}" for where in violations(rulebook, verdict.breaches)])
    return with_own_costs(score, problem, timing.cost, verdict.own)


def with_own_costs(score: Score, problem: Problem, cost: int, own: int) -> Score:
    return replace(score, objective=problem.objective(cost + own), own=problem.objective(own))
