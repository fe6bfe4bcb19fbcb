"""`CpModel`, and the models that are exported, against brute force."""

import csv
import random
from itertools import pairwise
from pathlib import Path

import pytest
from ortools.linear_solver.python import model_builder
from ortools.sat.python import cp_model

import cpsched
import reference
from brute_force import CALLS, outcome, outcomes, variable
from cases import EXAMPLE_FILE, example, later
from cpsched import InputError

KINDS = ["start", "arrival", "gap", "follows", "truck", "finish"]


@pytest.mark.parametrize(("name", "kind"), [(name, kind) for k, name in enumerate(CALLS) for kind in KINDS[k % 2 :: 2]])
def test_with_a_random_constraint_it_equals_brute_force(name, kind):
    """The constraint is one that the best plan breaks."""
    rng, (best, *others) = random.Random(name + kind), outcomes(name)
    keys = [key for key in best.values if key[0] == kind]
    key = rng.choice([key for key in keys if any(own.values[key] != best.values[key] for own in others)] or keys)
    limit = rng.choice(sorted({own.values[key] for own in others} - {best.values[key]}) or [best.values[key] + 1])
    sign = 1 if limit > best.values[key] else -1
    allowed = [own for own in others if sign * own.values[key] >= sign * limit]

    model = cpsched.CpModel(CALLS[name])
    model.model.add(sign * variable(model, key) >= sign * int(limit))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(model.model) == (cp_model.OPTIMAL if allowed else cp_model.INFEASIBLE)
    if allowed:
        found = outcome(CALLS[name], model.plan(solver))
        assert found.objective == allowed[0].objective and sign * found.values[key] >= sign * limit
    hint = rng.choice([best.plan, "none", *(own.plan for own in allowed[-1:])])
    if not allowed:
        with pytest.raises(InputError, match="infeasible"):
            model.solve(hint=hint, workers=1, work_limit=2)
        return
    result = model.solve(hint=hint, workers=1, work_limit=2)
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
    model.model.add(model.start[other] == cpsched.schedule(call, hint).set_index("container")["start"][other])
    with pytest.raises(TimeoutError):
        model.solve(time_limit=0, hint=hint)


def test_a_solver_of_ones_own_gives_a_plan_and_may_have_its_own_objective():
    model, solver = cpsched.CpModel(example()), cp_model.CpSolver()
    solver.solve(model.model)
    assert cpsched.check(example(), model.plan(solver)).objective == pytest.approx(solver.objective_value)
    for _ in range(2):
        model.add_cost(0.25 * model.start["C3"] + 1)
    solver.solve(model.model)
    assert model.solve(workers=1).score.objective == pytest.approx(solver.objective_value)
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


def test_a_constraint_on_the_circuits_own_variables_is_not_passed_over():
    model = cpsched.CpModel(example())
    model.model.add(model.model.get_int_var_from_proto_index(0) == 0)
    with pytest.raises(InputError, match="no mapping gives"):
        model.solve()


def test_a_model_of_a_long_call_takes_constraints_and_says_that_it_has_no_circuit():
    call = cpsched.generate(cranes=3, lifts=70, trucks=18)
    model = cpsched.CpModel(call, rules=[lambda own: own.model.add(own.truck["C1"] == 7)])
    model.model.add(model.truck["C300"] == 7)
    assert {"C1", "C300"} <= set(model.solve(work_limit=0.3, workers=1).plan.routes["T8"])
    with pytest.raises(InputError, match="too many for a whole model"):
        model.plan(cp_model.CpSolver())
