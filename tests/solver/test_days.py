"""Every method on days with vessels, breaks, shifts and road trucks, against the plain reference and brute force."""

import dataclasses
import json
import random
import runpy

import pytest
from msgspec.structs import replace
from ortools.sat.python import cp_model

import cpsched
import reference
from cases import SHARED, awkward_day, example, needs_shared
from cpsched import Break, InputError, Plan, Truck, Vessel
from cpsched.engine.drafting.dispatching import NEAREST_IN_TIME, Rule, dispatch_all
from cpsched.engine.evaluator import evaluate, with_waits
from cpsched.engine.flattening import flatten
from cpsched.engine.solution import pinned_as_in
from cpsched.files.stored import instance_json, plan_document, to_json
from cpsched.solver.options import METHOD_NAMES
from cpsched_encodings.circuit import Circuit
from cpsched_encodings.windows import whole_network, window_network

METHODS = [method for method in METHOD_NAMES if method != "milp"]
DAY = {"cranes": 4, "lifts": 40, "trucks": 16, "yard_cranes": 1, "vessels": 2, "shift_hours": 2, "road_trucks": 4}


@pytest.mark.parametrize("seed", range(120))
def test_the_evaluator_equals_the_reference_wherever_the_breaks_are(seed):
    day, rng = awkward_day(seed, 14, 5, span=1500), random.Random(seed)
    plan = cpsched.solve(day, method="first-to-arrive").plan
    for _ in range(4):
        assert cpsched.check(day, plan).objective == pytest.approx(reference.plan_objective(day, plan), abs=1e-3)
        breaks = {
            truck: sorted(rng.randint(0, len(plan.routes[truck])) for _ in own) for truck, own in plan.breaks.items()
        }
        plan = Plan(plan.routes, plan.yards, plan.places, breaks)


@pytest.mark.parametrize("seed", range(24))
def test_cp_sat_proves_the_brute_force_optimum(seed):
    day = awkward_day(seed, 3 + seed % 5 // 3)
    result = cpsched.solve(day, method="cp", hint=["none", "heuristic"][seed % 2], workers=1)
    assert (result.status, result.score.objective) == ("optimal", pytest.approx(reference.optimum(day), abs=1e-3))


@pytest.mark.parametrize("seed", range(40))
def test_no_bound_exceeds_the_optimum(seed):
    day = awkward_day(seed, 3 + seed % 5 // 3)
    run = cpsched.compare(day, methods=["auto:no-cp"], work_limit=0.02, runs=1, workers=1).attrs["runs"][0]
    assert run["objective"] * (1 - run["proven_gap"]) <= reference.optimum(day) + 1e-3


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("seed", range(36))
def test_a_hint_is_complete_and_feasible(seed, whole):
    problem = flatten(awkward_day(seed, 12, 5, span=1500))
    timing = evaluate(problem, links := dispatch_all(problem, Rule(NEAREST_IN_TIME)).links)
    if whole:
        circuit = Circuit(whole_network(problem, timing.cost))
    else:
        pinned = pinned_as_in(problem, links)
        network = window_network(with_waits(pinned, timing), links, timing, seed % 3, 4)
        circuit = Circuit(dataclasses.replace(network, problem=pinned).in_the_yard_of(timing), timing.arrival)
    circuit.hint(links, timing)
    assert sorted(circuit.model.proto.solution_hint.vars) == list(range(len(circuit.model.proto.variables)))
    solver = cp_model.CpSolver()
    solver.parameters.fix_variables_to_their_hinted_value, solver.parameters.num_workers = True, 1
    assert solver.solve(circuit.model) == cp_model.OPTIMAL
    assert evaluate(problem, circuit.solution(solver, links).links).cost == timing.cost
    assert not whole or solver.objective_value == timing.cost


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(6))
def test_every_method_gives_a_feasible_plan_with_its_true_score(seed, method):
    day = awkward_day(seed, 40, 7, span=3000)
    result = cpsched.solve(day, method=method, work_limit=0.08, workers=1 + seed % 2)
    assert reference.plan_objective(day, result.plan) == pytest.approx(result.score.objective, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_windows_keep_the_pins_of_a_long_day(seed):
    day = awkward_day(3 * seed + 1, 120, [3, 5, 12][seed % 3], span=8000)
    result = cpsched.solve(day, method="cp", hint="none", work_limit=0.6, workers=1)
    assert reference.plan_objective(day, result.plan) == pytest.approx(result.score.objective, abs=1e-3)


@pytest.mark.parametrize("method", ["search", "heuristic", "first-to-arrive", "nearest-in-time"])
def test_drivers_eat_and_go_home_on_time(method):
    result = cpsched.solve(cpsched.generate(**DAY, slack=3), method=method, work_limit=0.3, workers=1)
    assert (result.score.overtime, result.score.overdue) == (0, 0)
    assert any(0 < count < len(result.plan.routes[truck]) for truck, (count,) in result.plan.breaks.items())


def test_a_departure_is_kept_that_plain_delay_would_miss():
    day = cpsched.generate(**DAY | {"trucks": 15}, slack=0.35)
    first, second = day.vessels
    pressed = day.replace(vessels=[replace(first, due=None), second])
    blind = cpsched.solve(day.replace(vessels=[Vessel("V1"), Vessel("V2")]), method="search", work_limit=0.4, workers=1)
    assert cpsched.check(pressed, blind.plan).overdue > 300
    assert cpsched.solve(pressed, method="search", work_limit=0.4, workers=1).score.overdue == 0


@pytest.mark.parametrize("favoured", ["V1", "V2"])
def test_vessels_that_are_due_on_arrival_are_served_in_turn(favoured):
    day = cpsched.generate(cranes=6, lifts=25, trucks=12, yard_cranes=1, vessels=2)
    day = day.replace(vessels=[Vessel(vessel.id, 0, 1 + (vessel.id == favoured)) for vessel in day.vessels])
    finishes = dict(cpsched.solve(day, method="search", work_limit=0.5, workers=1).score.finishes)
    assert finishes.pop(favoured) < 0.75 * finishes.popitem()[1]


def test_a_day_that_cannot_be_met_still_gets_a_plan():
    day = cpsched.generate(cranes=2, lifts=30, trucks=6, yard_cranes=1)
    day = day.replace(trucks=[replace(truck, until=1000) for truck in day.trucks])
    result = cpsched.solve(day, work_limit=0.2, workers=1)
    assert result.score.overtime > 0
    assert result.score.objective < cpsched.solve(day, method="first-to-arrive").score.objective


def test_the_milp_refuses_a_day():
    with pytest.raises(InputError, match="no departures, priorities, breaks or shifts"):
        cpsched.solve(example(trucks=[Truck("T1"), Truck("T2", breaks=(Break(300, 400),))]), method="milp")


@needs_shared
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["bench/days/day-300", "bench/days/day-2600-all-stop", "real/days/shanghai-b-day"])
def test_the_referee_gives_the_same_score(name, method):
    referee, path = runpy.run_path(str(SHARED / "tools" / "referee.py")), SHARED / f"{name}.json"
    day = cpsched.read_instance(path)
    document = json.loads(to_json(plan_document(cpsched.solve(day, method=method, time_limit=0.2))))
    true = referee["judge"](json.loads(path.read_text()), document)
    assert true.pop("finishes") == document["score"].pop("finishes")
    assert true == pytest.approx(document["score"])


@needs_shared
@pytest.mark.parametrize("seed", range(30))
def test_the_referee_agrees_on_awkward_days(seed):
    referee, day = runpy.run_path(str(SHARED / "tools" / "referee.py")), awkward_day(seed, 14, 5, span=1500)
    result = cpsched.solve(day, method="nearest-in-time")
    document = json.loads(to_json(plan_document(result)))
    assert referee["judge"](json.loads(instance_json(day)), document)["objective"] == pytest.approx(
        result.score.objective
    )
