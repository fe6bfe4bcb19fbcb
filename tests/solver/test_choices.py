import json
import runpy

import pytest
from ortools.sat.python import cp_model

import cpsched
import reference
from cases import SHARED, awkward, little_choices, needs_shared, plain_figures, with_freedoms, with_yard
from cpsched import InfeasiblePlanError, InputError, Plan
from cpsched.engine.checking import time_plan
from cpsched.engine.choices import as_picked, picks_of, with_choices, with_picks
from cpsched.engine.evaluator import evaluate
from cpsched.files.stored import plan_document, to_json
from cpsched.model.choices import without_choices
from cpsched.solver.options import METHOD_NAMES
from cpsched_encodings.circuit import Circuit
from cpsched_encodings.windows import whole_network

CHOOSING = ("auto", "search", "cp")
METHODS = [method for method in METHOD_NAMES if method != "milp"]


def middling(seed):
    call = awkward(seed, 40, 7, pins=bool(seed % 2))
    return with_freedoms(with_yard(call, seed) if seed % 3 else call, seed)


@little_choices(24)
def test_the_evaluator_agrees_with_the_reference_on_every_choice(instance):
    routes = cpsched.solve(instance, method="first-to-arrive").plan.routes
    for yards, places in reference.every_choice(instance):
        plan = Plan(routes, yards, places)
        try:
            objective = cpsched.check(instance, plan).objective
        except InfeasiblePlanError:
            objective = None
        assert objective == reference.plan_objective(instance, plan)


@little_choices(40)
def test_cp_sat_proves_the_optimum_and_no_bound_exceeds_it(instance):
    result = cpsched.solve(instance, method="cp", hint="none", workers=1)
    assert (result.status, result.score.objective) == ("optimal", reference.optimum(instance))
    assert reference.plan_objective(instance, result.plan) == result.score.objective
    result = cpsched.compare(instance, methods=["auto:no-cp"], work_limit=0.03, runs=1, workers=1).attrs["runs"][0]
    assert round(result["objective"] * (1 - result["proven_gap"]), 4) <= reference.optimum(instance)


@pytest.mark.parametrize("seed", range(6))
def test_a_hint_is_complete_and_feasible(seed):
    call = with_freedoms(with_yard(awkward(seed, 10, 6), seed), seed)
    plan = cpsched.solve(call, method="search", work_limit=0.01, workers=1).plan
    (problem, choices), timed = with_choices(call), time_plan(call, plan)
    choices = with_picks(choices, picks_of(call, choices, plan))
    problem = as_picked(problem, choices)
    timing = evaluate(problem, timed.links)
    circuit, solver = Circuit(whole_network(problem, timing.cost, choices)), cp_model.CpSolver()
    circuit.hint(timed.links, timing)
    assert sorted(circuit.model.proto.solution_hint.vars) == list(range(len(circuit.model.proto.variables)))
    solver.parameters.fix_variables_to_their_hinted_value, solver.parameters.num_workers = True, 1
    assert (solver.solve(circuit.model), solver.objective_value) == (cp_model.OPTIMAL, timed.timing.cost)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(6))
def test_every_method_gives_an_allowed_plan_with_its_true_score(seed, method):
    result = cpsched.solve(call := middling(seed), method=method, work_limit=0.05, workers=1 + seed % 2)
    assert reference.plan_objective(call, result.plan) == result.score.objective
    assert (method in CHOOSING) != any("chooses only trucks" in note for note in result.notes)
    assert method in CHOOSING or not result.plan.places


@pytest.mark.parametrize("yard_cranes", [None, 1])
@pytest.mark.parametrize("freedom", ["alternatives", "classes"])
def test_each_freedom_pays(freedom, yard_cranes):
    call = cpsched.generate(cranes=3, lifts=25, trucks=12, yard_cranes=yard_cranes, room=16, **{freedom: 3})
    free, fixed = (cpsched.solve(own, work_limit=0.15, workers=1) for own in (call, without_choices(call)))
    assert free.score.objective < 0.97 * fixed.score.objective


def test_a_hint_keeps_its_choices():
    first = cpsched.solve(call := middling(2), method="search", work_limit=0.05, workers=1)
    again = cpsched.solve(call, method="ga", hint=first.plan, work_limit=0)
    assert first.plan.yards and (again.plan, again.score) == (first.plan, first.score)


def test_the_milp_refuses_choices():
    with pytest.raises(InputError, match="no choice of blocks"):
        cpsched.solve(cpsched.generate(alternatives=1), method="milp")


@needs_shared
@pytest.mark.parametrize("name", ["bench/choices/choices-200", "real/choices/shanghai-b-choices"])
def test_the_referee_accepts_the_plan(name):
    referee, path = runpy.run_path(str(SHARED / "tools" / "referee.py")), SHARED / f"{name}.json"
    instance = cpsched.read_instance(path, yard_cranes=1)
    result = cpsched.solve(instance, time_limit=0.5)
    call = referee["with_yard_cranes"](json.loads(path.read_text()), 1)
    document = json.loads(to_json(plan_document(result)))
    assert referee["judge"](call, document) == pytest.approx(plain_figures(result.score))
