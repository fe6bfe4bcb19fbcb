"""Methods and policies of one's own."""

import json
import multiprocessing
import random
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest

import cpsched
from cases import EXAMPLE_FILE, EXAMPLE_PLAN, awkward, example, with_freedoms
from cpsched import InputError, Plan
from cpsched.live.simulation import own_policy

MODULE = """
import cpsched

def fixed(instance, seconds):
    return cpsched.Plan({"T1": ["C1"], "T2": ["C2", "C3"]})

def ours(instance):
    return cpsched.Dispatcher(instance)
"""


def fixed(instance, seconds):
    return EXAMPLE_PLAN


def raising(instance, seconds):
    return {}["truck"]


def spinning(instance, seconds):
    while True:
        pass


def careless(instance, seconds):
    return Plan({"T1": ["C1"]})


def leaving(instance, seconds):
    sys.exit(3)


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """A module in the working folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    Path("mine.py").write_text(MODULE)
    yield
    sys.modules.pop("mine", None)


def test_a_function_is_a_method_and_a_hint():
    result = cpsched.solve(example(), method=fixed)
    assert (result.plan.routes, result.score) == (EXAMPLE_PLAN.routes, cpsched.check(example(), EXAMPLE_PLAN))
    assert (result.method, result.found_by, result.status) == ("fixed", "fixed", "feasible")
    assert cpsched.solve(example(), method="cp", hint=fixed, workers=1).history[0].stage == "fixed"


def test_of_the_plans_that_it_yields_in_time_the_best_counts_with_its_choices():
    call = with_freedoms(awkward(2, 6), 2)
    worse, better = (cpsched.solve(call, method=name, work_limit=0.05) for name in ("first-to-arrive", "auto"))

    def improving(instance, seconds):
        yield from (worse.plan, better.plan, worse.plan)
        spinning(instance, seconds)

    result = cpsched.solve(call, method=improving, time_limit=0.5)
    assert [step.objective for step in result.history] == [worse.score.objective, better.score.objective]
    assert result.score == better.score and (better.plan.yards or better.plan.places)


def test_it_gets_the_studys_seeds_and_the_callers_random_numbers_are_left_alone():
    seen = []

    def noting(instance, seconds, seed):
        seen.append((seed, random.random()))
        return EXAMPLE_PLAN

    before = random.getstate()
    cpsched.compare(example(), methods=[noting], runs=2, seed=7)
    assert seen == [(seed, random.Random(seed).random()) for seed in (7, 8)]
    assert random.getstate() == before


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (raising, r"raising raised KeyError: 'truck' \(.*test_own_functions.py, line \d+\)"),
        (spinning, "spinning overran its time"),
        (careless, "careless returned an infeasible plan: .*'C2' is on no route"),
        (leaving, "leaving raised SystemExit"),
        (lambda instance, seconds: None, "returned NoneType, and not a Plan"),
        (lambda instance, seconds: iter(()), "yielded no plan"),
        (lambda instance: None, "raised TypeError"),
    ],
)
def test_a_failure_is_named_with_its_cause_and_the_study_goes_on(function, cause):
    threads = threading.active_count()
    with pytest.raises(InputError, match=cause):
        cpsched.solve(example(), method=function, time_limit=0.05)
    table = cpsched.compare(example(), methods=[function, "heuristic"], runs=1, time_limit=0.05)
    assert list(table["method"]) == ["heuristic"]
    assert [(own["method"], own["seed"]) for own in table.attrs["failures"]] == [(function.__name__, 0)]
    assert f"{function.__name__} failed in 1 run: " in table.attrs["finding"]
    time.sleep(0.05)
    assert threading.active_count() <= threads


def test_on_the_command_line_it_is_module_dot_function(cli, mine):
    assert json.loads(cli("solve", EXAMPLE_FILE, "--method", "mine.fixed", "--json").stdout)["method"] == "mine.fixed"
    cli("solve", EXAMPLE_FILE, "--method", "cp", "--hint", "mine.fixed")
    rows = json.loads(
        cli("compare", EXAMPLE_FILE, "--methods", "mine.fixed,cp:mine.fixed", "--runs", 1, "--json").stdout
    )
    assert [(row["method"], row["hint"]) for row in rows["rows"]] == [
        ("mine.fixed", "none"),
        ("cp:mine.fixed", "mine.fixed"),
    ]
    assert "mine.ours" in cli("simulate", EXAMPLE_FILE, "--policies", "mine.ours,first-to-arrive", "--runs", 1).stdout
    assert "cannot be loaded: AttributeError" in cli("solve", "--method", "mine.other", code=2).stderr
    assert "mine.ours failed in 1 run" in cli("compare", EXAMPLE_FILE, "--methods", "mine.ours", "--runs", 1).stdout
    assert "no such file" in cli("solve", "--hint", "plan.json", code=2).stderr.lower()


def test_they_run_in_other_processes_and_one_that_cannot_be_sent_is_named(mine):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        methods = ["mine.fixed", lambda instance, seconds: EXAMPLE_PLAN]
        table = cpsched.compare(example(), methods=methods, runs=1, work_limit=1, executor=pool)
        played = cpsched.simulate(example(), EXAMPLE_PLAN, policies=["mine.ours"], runs=1, executor=pool)
    assert (list(table["method"]), list(played["policy"])) == (["mine.fixed"], ["mine.ours"])
    assert "pickle" in table.attrs["failures"][0]["cause"].lower()


def test_the_whole_model_can_be_run_alone():
    table = cpsched.compare(cpsched.generate(lifts=8), methods=["cp", "cp:none:no-windows"], runs=1, work_limit=0.3)
    assert "windows" in table["model"][0] and table["model"][1] == "whole model"


def test_a_policy_meets_the_same_terminal_as_the_dispatcher():
    call = cpsched.generate(lifts=6, yard_cranes=1, alternatives=1, classes=2)
    plan = cpsched.solve(call, method="heuristic", work_limit=0.01).plan
    table = cpsched.simulate(call, plan, policies=["dispatcher", cpsched.Dispatcher], runs=1, noise=0.3)
    assert list(table["policy"]) == ["dispatcher", "Dispatcher"]
    assert table["objective"].nunique() == 1


class Answering:
    def __init__(self, answer):
        self.send = answer


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda events: 1 / 0, "raised ZeroDivisionError"),
        (lambda events: spinning(None, 0), "overran its time"),
        (lambda events: None, "its answer is"),
        (lambda events: {}, "the work stops for good"),
        (lambda events: {"wake": "soon"}, "seconds, or None"),
        (lambda events: {"orders": [{"truck": "T9", "container": "C1"}]}, "a truck and a container of the call"),
        (lambda events: {"swaps": [("C1", "C3")]}, "may not take the place"),
    ],
)
def test_a_policy_that_fails_is_named_and_the_others_go_on(monkeypatch, answer, cause):
    def policy(instance):
        return Answering(answer)

    monkeypatch.setattr(own_policy, "PATIENCE", 2 if cause.startswith("overran") else 60)
    table = cpsched.simulate(example(), EXAMPLE_PLAN, policies=[policy, "follow"], runs=1)
    assert list(table["policy"]) == ["follow"]
    assert table.attrs["failures"][0]["cause"].startswith("policy") and cause in table.attrs["finding"]
