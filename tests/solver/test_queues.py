import json
import random
import runpy
from functools import partial

import pytest
from msgspec.structs import replace
from ortools.sat.python import cp_model

import cpsched
import reference
from cases import ROOT, SHARED, awkward, example, little_yards, needs_shared, plain_figures, with_yard
from cpsched import InputError
from cpsched.engine.drafting.dispatching import NEAREST_IN_TIME, Rule, dispatch_all
from cpsched.engine.evaluator import evaluate
from cpsched.engine.flattening import flatten
from cpsched.solver.options import METHOD_NAMES, RULE_NAMES
from cpsched_encodings.circuit import Circuit
from cpsched_encodings.windows import whole_network

METHODS = [method for method in METHOD_NAMES if method != "milp"]
CALL = cpsched.generate(cranes=3, lifts=30, trucks=16, yard_cranes=1)


@little_yards(32)
def test_cp_sat_proves_the_brute_force_optimum(instance):
    result = cpsched.solve(instance, method="cp", hint="none", workers=1)
    assert (result.status, result.score.objective) == ("optimal", reference.optimum(instance))


@little_yards(32)
def test_no_bound_exceeds_the_optimum(instance):
    result = cpsched.compare(instance, methods=["auto:no-cp"], work_limit=0.02, runs=1, workers=1).attrs["runs"][0]
    assert round(result["objective"] * (1 - result["proven_gap"]), 4) <= reference.optimum(instance)


@pytest.mark.parametrize("seed", range(10))
def test_a_hint_is_complete_and_feasible(seed):
    problem = flatten(with_yard(awkward(seed, 12, 6), seed))
    timing = evaluate(problem, links := dispatch_all(problem, Rule(NEAREST_IN_TIME)).links)
    circuit, solver = Circuit(whole_network(problem, timing.cost)), cp_model.CpSolver()
    circuit.hint(links, timing)
    assert sorted(circuit.model.proto.solution_hint.vars) == list(range(len(circuit.model.proto.variables)))
    solver.parameters.fix_variables_to_their_hinted_value, solver.parameters.num_workers = True, 1
    assert (solver.solve(circuit.model), solver.objective_value) == (cp_model.OPTIMAL, timing.cost)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(6))
def test_every_method_gives_a_feasible_plan_with_its_true_score(seed, method):
    instance = with_yard(awkward(seed, 40, 7, pins=bool(seed % 2)), seed)
    result = cpsched.solve(instance, method=method, work_limit=0.04, workers=1 + seed % 2)
    assert reference.objective(instance, result.plan.routes) == result.score.objective


@pytest.mark.parametrize("seed", range(38, 44))
def test_trucks_get_jobs_after_a_lift_that_is_wholly_pinned(seed):
    call, rng = cpsched.generate(cranes=12, lifts=6, trucks=20, tandem_share=0.3, seed=seed), random.Random(seed)
    routes = cpsched.solve(call, method="nearest-in-time").plan.routes
    fleet = [replace(truck, pinned=routes[truck.id][: rng.randint(0, 3)]) for truck in call.trucks]
    call = call.replace(trucks=fleet).with_yard_cranes(1)
    result = cpsched.solve(call, method="search", work_limit=0.1, workers=1)
    assert reference.objective(call, result.plan.routes) == result.score.objective


def test_auto_proves_a_small_call():
    call = cpsched.read_instance(ROOT / "instances/bench/tiny-12.json", yard_cranes=1)
    assert cpsched.solve(call, time_limit=60).status == "optimal"


@pytest.mark.parametrize("method", ["search", "heuristic", "ga", *RULE_NAMES])
def test_knowing_the_queues_pays(method):
    calls = [cpsched.generate(cranes=3, lifts=20, trucks=14, yard_cranes=1, seed=seed) for seed in range(6)]
    solve = partial(cpsched.solve, method=method, work_limit=0.06, workers=1)
    blind = sum(cpsched.check(call, solve(call.replace(zones=())).plan).objective for call in calls)
    assert sum(solve(call).score.objective for call in calls) < blind


def test_a_work_limit_makes_a_run_repeatable():
    first, again = (cpsched.solve(CALL, work_limit=0.2, workers=2) for _ in range(2))
    assert (first.plan, first.found_by) == (again.plan, again.found_by)


def test_the_milp_refuses_zones():
    with pytest.raises(InputError, match="no yard cranes"):
        cpsched.solve(example().with_yard_cranes(1), method="milp")


@pytest.mark.parametrize("seed", range(10))
def test_a_call_with_zones_can_be_replanned(seed):
    instance = with_yard(awkward(seed, 30, 7), seed)
    old = cpsched.solve(instance, method="first-to-arrive")
    jobs = cpsched.schedule(instance, old.plan)
    new = cpsched.replan(instance, old.plan, at=(at := int(jobs.start.median())), work_limit=0.02)
    rest = cpsched.schedule(new.instance, new.result.plan)
    assert dict(zip(rest.container, rest.label, strict=True)) == dict(
        jobs[jobs.start >= at][["container", "label"]].values
    )
    done = jobs[jobs.start < at]  # a discharge on its way may now meet a shorter queue
    assert (rest.set_off >= rest.truck.map((done.free - done.queue).groupby(done.truck).max()).fillna(0)).all()
    assert tuple(replace(zone, visits=()) for zone in new.instance.zones) == instance.zones
    assert set(new.instance.containers) <= set(instance.containers)  # no yard time has grown


@needs_shared
@pytest.mark.parametrize("name", ["bench/pairs-200-t14", "bench/mixed-2400", "real/shanghai-a", "real/psa-2000"])
def test_the_referee_gives_the_same_score(name):
    referee, path = runpy.run_path(str(SHARED / "tools" / "referee.py")), SHARED / f"{name}.json"
    result = cpsched.solve(cpsched.read_instance(path, yard_cranes=1), time_limit=0.3)
    document = referee["with_yard_cranes"](json.loads(path.read_text()), 1)
    assert referee["score"](document, {t: list(r) for t, r in result.plan.routes.items()}) == pytest.approx(
        plain_figures(result.score)
    )
