"""`CpModel`, and the models that are exported, against brute force."""

import csv
import random
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import pytest
from ortools.linear_solver.python import model_builder
from ortools.sat.python import cp_model

import cpsched
import reference
from cases import EXAMPLE_FILE, awkward, awkward_day, example, later, with_freedoms, with_yard
from cpsched import InputError, Plan

CALLS = {
    **{f"plain {seed}": later(awkward(seed, 4, pins=seed % 2 == 1), 5000 * seed) for seed in range(4)},
    **{f"queues {seed}": with_yard(awkward(seed, 4), seed) for seed in range(3)},
    **{f"choices {seed}": with_freedoms(with_yard(awkward(seed, 4, 2), seed), seed) for seed in range(5)},
    **{f"day {seed}": awkward_day(seed, 4, 2) for seed in range(7)},
}


class Outcome(NamedTuple):
    objective: float
    plan: Plan
    values: dict  # by the name of a mapping of `CpModel`, and its key


def outcome(instance, plan):
    plain = reference.chosen(instance, plan.yards, plan.places)
    if plain is None or (objective := reference.objective(plain, plan.routes, plan.breaks)) is None:
        return None
    timed, values = reference.times(plain, plan.routes, plan.breaks)[0], {}
    for lift in (lift for crane in plain.cranes for lift in crane.lifts):
        arrivals = [timed[box.id][1] for box in lift.containers]
        for box in (box.id for box in lift.containers):
            values["start", box], values["arrival", box] = timed[box][:2]
            values["gap", box] = max(arrivals) - min(arrivals)
    linked = {pair for route in plan.routes.values() for pair in pairwise(route)}
    return Outcome(
        objective, plan, values | {("follows", (a, b)): (a, b) in linked for a in timed for b in timed if a != b}
    )


@cache
def outcomes(name):
    """Of every plan, the best first."""
    instance = CALLS[name]
    plans = (
        Plan(routes, yards, places, breaks)
        for yards, places in reference.every_choice(instance)
        if reference.chosen(instance, yards, places)
        for routes in reference.every_plan(instance)
        for breaks in reference.every_placing(instance, routes)
    )
    return sorted(filter(None, (outcome(instance, plan) for plan in plans)), key=lambda own: own.objective)


@pytest.mark.parametrize("kind", ["start", "arrival", "gap", "follows"])
@pytest.mark.parametrize("name", CALLS)
def test_with_a_random_constraint_it_equals_brute_force(name, kind):
    """The constraint is one that the best plan breaks."""
    rng, (best, *others) = random.Random(name + kind), outcomes(name)
    keys = [key for key in best.values if key[0] == kind]
    key = rng.choice([key for key in keys if any(own.values[key] != best.values[key] for own in others)] or keys)
    limit = rng.choice(sorted({own.values[key] for own in others} - {best.values[key]}) or [best.values[key] + 1])
    sign = 1 if limit > best.values[key] else -1
    allowed = [own for own in others if sign * own.values[key] >= sign * limit]

    model = cpsched.CpModel(CALLS[name])
    model.model.add(sign * getattr(model, kind)[key[1]] >= sign * int(limit))
    for hint in (best.plan, "none", *(own.plan for own in allowed[-1:])):
        if not allowed:
            with pytest.raises(InputError, match="infeasible"):
                model.solve(hint=hint, workers=1)
            continue
        result = model.solve(hint=hint, workers=1)
        found = outcome(CALLS[name], result.plan)
        assert (result.status, result.lower_bound) == ("optimal", result.score.objective)
        assert result.score.objective == found.objective == allowed[0].objective
        assert sign * found.values[key] >= sign * limit


def test_with_no_time_a_hint_is_returned_only_if_it_meets_the_constraints():
    call = cpsched.generate(cranes=2, lifts=6)
    hint = cpsched.solve(call, method="heuristic", work_limit=0.01).plan
    one, other = next(route for route in hint.routes.values() if len(route) > 1)[:2]
    model = cpsched.CpModel(call)
    model.model.add(model.follows[one, other] == 1)
    assert model.solve(time_limit=0, hint=hint).score == cpsched.check(call, hint)
    model = cpsched.CpModel(call)
    model.model.add(model.follows[one, other] == 0)
    with pytest.raises(TimeoutError):
        model.solve(time_limit=0, hint=hint)


def test_a_solver_of_ones_own_gives_a_plan_and_may_have_its_own_objective():
    model, solver = cpsched.CpModel(example()), cp_model.CpSolver()
    solver.solve(model.model)
    assert cpsched.check(example(), model.plan(solver)).objective == pytest.approx(solver.objective_value)
    model.model.minimize(model.start["C3"])
    with pytest.raises(InputError, match="objective has been changed"):
        model.solve()
    with pytest.raises(KeyError, match="no container 'C9'"):
        model.gap["C9"]


@pytest.mark.parametrize("line", ["{} {:g}", "  7 {}   {:g}   0.1", '<variable name="{}" index="3" value="{:g}"/>'])
def test_a_milp_solvers_solution_is_a_plan_and_the_map_tells_the_same(cli, line):
    call = later(example(), 5000)
    cpsched.write_instance(call, "call.json")
    cli("export", "call.json", "--out", "model.mps")
    model, solver = model_builder.Model(), model_builder.Solver("scip")
    assert model.import_from_mps_file("model.mps") and solver.solve(model) == model_builder.SolveStatus.OPTIMAL
    values = {variable.name: solver.value(variable) for variable in model.get_variables()}
    Path("found.sol").write_text("\n".join(line.format(*pair) for pair in values.items()))
    cli("report", "call.json", "found.sol", "--out", "plan.json")
    plan = cpsched.read_plan("plan.json")
    assert cpsched.check(call, plan).objective == reference.optimum(call)

    rows = list(csv.DictReader(Path("model.mps.map.csv").read_text().splitlines()))
    starts = {
        row["container"]: round(values[row["variable"]]) + int(row["add"]) for row in rows if row["kind"] == "start"
    }
    used = [row for row in rows if row["kind"] == "link" and values[row["variable"]] > 0.5]
    assert starts == cpsched.schedule(call, plan).set_index("container")["start"].to_dict()
    assert {(row["after"], row["container"]) for row in used if row["after"] and row["container"]} == {
        pair for route in plan.routes.values() for pair in pairwise(route)
    }


@pytest.mark.parametrize("name", ["choices 1", "choices 2", "day 2", "day 6"])
def test_cp_sats_response_is_a_plan(cli, name):
    cpsched.write_instance(CALLS[name], "call.json")
    cli("export", "call.json", "--out", "model.pbtxt")
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    model.proto.parse_text_format(Path("model.pbtxt").read_text())
    solver.solve(model)
    Path("found.sol").write_text(str(solver.response_proto))
    cli("report", "call.json", "found.sol", "--out", "plan.json")
    assert cpsched.check(CALLS[name], cpsched.read_plan("plan.json")).objective == outcomes(name)[0].objective


@pytest.mark.parametrize(
    ("text", "fault"), [("infeasible", "no solution in it"), ("x_3_0 1", "not a solution of this")]
)
def test_what_is_no_solution_is_refused(cli, text, fault):
    Path("found.sol").write_text(text)
    assert fault in cli("check", EXAMPLE_FILE, "found.sol", code=2).stderr


def test_a_solver_with_no_solution_has_no_plan():
    (model := cpsched.CpModel(example())).model.add_bool_or([])
    (solver := cp_model.CpSolver()).solve(model.model)
    with pytest.raises(RuntimeError, match="no solution"):
        model.plan(solver)
