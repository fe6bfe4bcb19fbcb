"""A load waits at its block until its discharges are stacked."""

import json
import runpy
from functools import partial
from pathlib import Path

import pytest
from msgspec.structs import replace

import cpsched
import reference
from cases import SHARED, example, needs_shared, transshipments
from cpsched import InfeasiblePlanError, InputError, Plan
from cpsched.engine.checking import time_plan
from cpsched.files.stored import plan_document, to_json
from cpsched.live.simulation.factors import draw_factors
from cpsched.live.simulation.runs import simulated
from cpsched.model.choices import without_choices
from cpsched.model.parts import with_containers
from cpsched.solver.options import METHOD_NAMES
from shorthand import little_call, ordered

METHODS = [name for name in METHOD_NAMES if name != "milp"]
ONE_EACH = Plan({"T1": ["C1"], "T2": ["C2"], "T3": ["C3"]})
WORK = "vessel,crane,kind,container,yard,planned\nIN,QC1,D,X,A,06:15\nIN,QC1,D,Z,B,07:30\nOUT,QC2,L,X,A,07:30\n"


def changed(call, **boxes):
    return call.replace(cranes=with_containers(call.cranes, lambda box: replace(box, **boxes.get(box.id, {}))))


def test_the_manuals_example():
    call = changed(example(trucks=3), C3={"after": ("C2",)})
    jobs = cpsched.schedule(call, ONE_EACH).set_index("container")
    assert (jobs.start["C3"], cpsched.check(call, ONE_EACH).objective) == (450, 139)
    parts = jobs[["empty", "loaded", "yard_time", "queue", "wait", "handling"]].sum(axis=1)
    assert parts.equals(jobs.free - jobs.set_off)


@transshipments(40, 14, 5)
def test_the_evaluator_equals_the_reference(call):
    for method in METHODS[2:]:
        result = cpsched.solve(call, method=method, work_limit=0.01, workers=1)
        assert reference.plan_objective(call, result.plan) == pytest.approx(result.score.objective, abs=1e-3)


@transshipments(24, 4, 3)
def test_cp_sat_proves_the_brute_force_optimum_and_no_bound_exceeds_it(call):
    call = call.replace(weights=replace(call.weights, overdue=min(call.weights.overdue, 999)))
    result, optimum = cpsched.solve(call, method="cp", workers=1), reference.optimum(call)
    assert (result.status, result.score.objective) == ("optimal", pytest.approx(optimum, abs=1e-3))
    assert cpsched.solve(call, method="auto:no-cp", work_limit=0.05, workers=1).lower_bound <= optimum + 1e-3


@transshipments(6, 40, 6)
def test_windows_every_policy_and_a_new_plan_keep_the_waits(call):
    result = cpsched.solve(call, method="cp", hint="none", work_limit=0.15, workers=1)
    assert reference.plan_objective(call, result.plan) == pytest.approx(result.score.objective, abs=1e-3)
    assert len(cpsched.simulate(call, result.plan, runs=1, replan_work=0.001, dispatch_work=0.0005)) >= 8
    new = cpsched.replan(call, result.plan, at=result.score.makespan // 3, work_limit=0.02, workers=1)
    assert cpsched.check(new.instance, new.result.plan) == new.result.score


@transshipments(8, 14, 5)
def test_the_simulated_terminal_equals_the_evaluator(call):
    call = call.replace(trucks=[replace(truck, breaks=(), until=None) for truck in call.trucks])
    result = cpsched.solve(call, method="first-to-arrive")
    call = without_choices(time_plan(call, result.plan).instance)
    routes = {name: list(route) for name, route in result.plan.routes.items()}

    def send(events):
        """Unlike a policy, this sends for a load before its discharges have started, as a plan may."""
        trucks = (event["truck"] for event in events if event["type"] == "free" and routes.get(event["truck"]))
        jobs = [(name, next(box for box in call.containers if box.id == routes[name][0])) for name in trucks]
        orders = [{"truck": name, "container": routes[name].pop(0), "to": box.stops[-1].yard} for name, box in jobs]
        return {"orders": orders, "withdrawn": [], "swaps": [], "wake": None}

    assert simulated(call, partial(draw_factors, noise=0, seed=0), send).score == result.score


@needs_shared
@pytest.mark.parametrize("method", METHODS)
def test_the_referee_accepts_every_methods_plan(method):
    path = SHARED / "bench" / "departures" / "transshipment-300.json"
    result = cpsched.solve(cpsched.read_instance(path), method=method, work_limit=0.3)
    judge = runpy.run_path(SHARED / "tools" / "referee.py")["judge"]
    judged = judge(json.loads(path.read_text()), json.loads(to_json(plan_document(result))))
    assert judged["objective"] == pytest.approx(result.score.objective)


def test_a_work_lists_load_waits_for_its_box(tmp_path):
    (path := tmp_path / "work.csv").write_text(WORK)
    day = cpsched.read_instance(path, drive=60, trucks=2, crane_breaks=["QC1=06:00..08:00"])
    jobs = cpsched.schedule(day, cpsched.solve(day, work_limit=0.1).plan).set_index("container")
    assert jobs.start["X#2"] >= jobs.free["X"] + 90 + 60


def test_a_box_that_is_loaded_and_later_taken_off_the_same_vessel_waits_for_nothing(tmp_path):
    (path := tmp_path / "work.csv").write_text("crane,kind,container,yard\nQC1,L,X,A\nQC1,D,X,B\n")
    assert not any(box.after for box in cpsched.read_instance(path, drive=60, trucks=2).containers)


@pytest.mark.parametrize("how", ["--work out.csv", "--vessel-in OUT=out.csv"])
def test_a_later_lists_load_waits_for_a_discharge_of_the_shift(cli, how):
    header, *rows = WORK.splitlines()
    Path("in.csv").write_text("\n".join([header, *rows[:2]]))
    Path("out.csv").write_text("\n".join([header, rows[2]]))
    cli("solve", "in.csv", "--drive", 60, "--trucks", 2, "--shift", "s.db", "--work-limit", 0.01)
    cli("replan", "--shift", "s.db", "--at", "06:05", *how.split(), "--work-limit", 0.01, "--out-instance", "left.json")
    assert [box.after for box in cpsched.read_instance("left.json").containers] == [(), (), ("X",)]


def test_a_new_plan_allows_for_a_box_that_is_on_its_way_to_the_stack():
    call = changed(example(trucks=3), C3={"after": ("C2",)})
    new = cpsched.replan(call, ONE_EACH, at=70, work_limit=0.01)
    assert cpsched.schedule(new.instance, new.result.plan).start.tolist() == [450]


def test_the_dispatcher_orders_a_load_once_its_discharge_has_started():
    quay, carriers = ordered(little_call("D L", boxes={"C2": {"after": ("C1",)}}))
    assert list(carriers) == ["C1"]
    quay(60, "lift_started C1")
    assert "C2" in quay.carriers or "C2" in quay.until_order().values()


@pytest.mark.parametrize(
    ("kinds", "boxes", "message"),
    [
        ("D L", {"C2": {"after": ("C9",)}}, "'C2' waits for 'C9', which is no discharge"),
        ("L L", {"C2": {"after": ("C1",)}}, "'C2' waits for 'C1', which is no discharge"),
        ("D D", {"C2": {"after": ("C1",)}}, "'C2' is a discharge"),
        ("D L", {"C2": {"after": ("C1",), "load_class": "K"}}, "'C2' has a class"),
        ("D L", {"C1": {"alternatives": ("B",)}, "C2": {"after": ("C1",)}}, "'C1', which has alternatives"),
        ("L D", {"C1": {"after": ("C2",)}}, "no plan can keep .* 'C1' waits for the discharge of 'C2'"),
    ],
)
def test_a_wait_that_cannot_be_is_refused_with_its_boxes(kinds, boxes, message):
    with pytest.raises(InputError, match=message):
        little_call(kinds, boxes=boxes)


def test_a_deadlock_names_the_wait():
    (discharging,), (loading,) = little_call("D").cranes, little_call("L L").cranes
    load = replace(loading.lifts[1], containers=(replace(loading.lifts[1].containers[0], after=("C1",)),))
    call = little_call("D").replace(cranes=[discharging, replace(loading, id="R", lifts=(load,))])
    with pytest.raises(InfeasiblePlanError, match="'C2', which must wait at its block for the discharge 'C1'"):
        cpsched.check(call, Plan({"T1": ["C2", "C1"]}))


def test_the_mixed_integer_model_refuses_it():
    with pytest.raises(InputError, match="no loads that wait"):
        cpsched.solve(changed(example(), C3={"after": ("C2",)}), method="milp")
