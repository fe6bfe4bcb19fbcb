import importlib.util
import json
import pickle

import pytest

import cpsched
import reference
from cases import EXAMPLE_PLAN, ROOT, SHARED, awkward, example, little, needs_shared, plain_figures
from cpsched import InputError, Interrupted, Plan
from cpsched.solver.options import METHOD_NAMES

CALL = cpsched.generate(cranes=3, lifts=40, trucks=14, tandem_share=0.6)


@little(60)
def test_cp_sat_proves_the_brute_force_optimum(instance):
    result = cpsched.solve(instance, method="cp", hint="none", workers=1)
    assert (result.status, result.score.objective) == ("optimal", reference.optimum(instance))


@pytest.mark.parametrize("method", ["cp", "milp", "auto"])
@little(30)
def test_exact_methods_prove_the_brute_force_optimum_from_a_hint(instance, method):
    result = cpsched.solve(instance, method=method, work_limit=0.1 if method == "auto" else 20, workers=1)
    assert result.score.objective == reference.optimum(instance)
    assert result.lower_bound == result.score.objective


@little(12)
def test_the_milp_needs_no_hint(instance):
    result = cpsched.solve(instance, method="milp", hint="none")
    assert (result.status, result.score.objective) == ("optimal", reference.optimum(instance))


@pytest.mark.parametrize("method", METHOD_NAMES)
@pytest.mark.parametrize("seed", range(6))
def test_every_method_gives_a_feasible_plan_with_its_true_score(seed, method):
    instance = awkward(seed, 8 if method == "milp" else 24, 7, pins=bool(seed % 2))
    result = cpsched.solve(instance, method=method, work_limit=0.03, workers=1 + seed % 3)
    assert reference.objective(instance, result.plan.routes) == result.score.objective


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_no_lifts_and_no_time_still_give_plans(method):
    empty = cpsched.solve(example(cranes=[]), method=method)
    assert (empty.plan, empty.score.objective, empty.status) == (Plan({"T1": [], "T2": []}), 0, "optimal")
    for hint in (None, "none", "ga"):
        hurried = cpsched.solve(CALL, method=method, time_limit=0, hint=hint)
        assert cpsched.check(CALL, hurried.plan) == hurried.score


@pytest.mark.parametrize("method", ["auto", "cp", "ga", "search"])
def test_a_work_limit_makes_a_run_repeatable(method):
    first, again, other = (cpsched.solve(CALL, method=method, work_limit=0.2, seed=s, workers=2) for s in (1, 1, 2))
    assert first.plan == again.plan != other.plan


def test_no_method_ends_worse_than_its_hint():
    good = cpsched.solve(CALL, work_limit=0.3)
    for method in set(METHOD_NAMES) - {"milp"}:
        result = cpsched.solve(CALL, method=method, hint=good.plan, work_limit=0.02)
        assert result.score.objective <= good.score.objective


def test_a_large_call_is_improved_and_bounded_but_not_called_optimal():
    rules = min(cpsched.solve(CALL, method=rule).score.objective for rule in ("first-to-arrive", "nearest-in-time"))
    result = cpsched.solve(CALL, work_limit=0.5)
    assert 0 < result.lower_bound < result.score.objective < 0.8 * rules
    assert result.status == "feasible"
    assert result.notes == ()
    assert next(step for step in result.history if step.objective == result.score.objective).stage == result.found_by


def test_cp_windows_improve_the_hint_and_claim_no_bound():
    hint = cpsched.solve(CALL, method="first-to-arrive")
    result = cpsched.solve(CALL, method="cp", hint=hint.plan, work_limit=0.5)
    assert result.score.objective < hint.score.objective
    assert (result.found_by, result.lower_bound) == ("cp", None)
    assert "too many for one CP-SAT model" in result.notes[0]


@pytest.mark.parametrize(("name", "best"), [("tiny-12", 391.6), ("tiny-20", 945.5)])
def test_cp_proves_the_tiny_instances(name, best):
    result = cpsched.solve(cpsched.read_instance(ROOT / f"instances/bench/{name}.json"), method="cp", time_limit=300)
    assert (result.status, result.score.objective) == ("optimal", best)


def test_ctrl_c_keeps_the_best_plan(capsys):
    def press(step):
        if step.objective is not None:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as interrupted:
        cpsched.solve(CALL, time_limit=600, progress=press)
    result = pickle.loads(pickle.dumps(interrupted.value.partial))
    assert cpsched.check(CALL, result.plan) == result.score
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    "options",
    [
        {"method": "sa"},
        {"time_limit": float("nan")},
        {"seed": -1},
        {"workers": 0},
        {"hint": "x"},
        {"hint": EXAMPLE_PLAN},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        cpsched.solve(CALL, **options)


def test_a_milp_too_large_for_memory_is_refused():
    with pytest.raises(InputError, match="too many for a whole model"):
        cpsched.solve(cpsched.generate(lifts=200), method="milp")


@needs_shared
@pytest.mark.parametrize("path", sorted(SHARED.glob("*/*.json")), ids=lambda path: path.stem)
def test_the_referee_gives_the_same_score(path):
    spec = importlib.util.spec_from_file_location("referee", SHARED / "tools" / "referee.py")
    spec.loader.exec_module(referee := importlib.util.module_from_spec(spec))
    result = cpsched.solve(cpsched.read_instance(path), time_limit=0.2)
    routes = {truck: list(route) for truck, route in result.plan.routes.items()}
    assert referee.score(json.loads(path.read_text()), routes) == pytest.approx(plain_figures(result.score))
