import json
import math
from itertools import combinations

import numpy as np
import pytest

import cpsched
import reference
from cases import ROOT, awkward
from cpsched.engine.checking import time_plan
from cpsched.engine.evaluator import evaluate
from cpsched.engine.flattening import flatten
from cpsched.engine.rules import head_starts
from cpsched.engine.solution import Solution
from cpsched.solver import portfolio
from cpsched.solver.cp.neighbourhoods import recombine
from cpsched.solver.options import Options
from cpsched.solver.run import Run, Stopwatch
from cpsched.solver.solving import solve_with

BENCH = ROOT / "instances" / "bench"


@pytest.mark.parametrize("hint", ["none", "heuristic"])
@pytest.mark.parametrize("seed", range(5))
def test_windows_keep_the_pins_of_a_long_call(seed, hint):
    instance = awkward(seed, 130, [3, 5, 12, 60][seed % 4], pins=True)
    result = cpsched.solve(instance, method="cp", hint=hint, work_limit=0.4, workers=1)
    assert result.score.objective == reference.objective(instance, result.plan.routes)
    assert (result.models, result.lower_bound) == (("windows",), None)


@pytest.mark.parametrize("yard_cranes", [None, 1])
def test_cp_sat_beats_its_hint_on_a_long_call(yard_cranes):
    instance = cpsched.generate(cranes=3, lifts=20, trucks=14, seed=2, yard_cranes=yard_cranes)
    hint = cpsched.solve(instance, method="heuristic", work_limit=0.2, workers=1)
    result = cpsched.solve(instance, method="cp", hint=hint.plan, work_limit=2, workers=1)
    assert result.score.objective < 0.97 * hint.score.objective
    assert result.found_by == "cp"


def test_a_load_brings_forward_the_discharges_before_it():
    def lift(kind, planned):
        return cpsched.Lift(kind, planned, 30, (cpsched.Container(f"C{planned}", "A", 90),))

    lifts = lift("discharge", 600), lift("discharge", 900), lift("load", 960), lift("discharge", 1000)
    crane = cpsched.Crane("Q", "Q", lifts)
    call = cpsched.Instance(locations=["Q", "A"], travel=[[0, 70], [70, 0]], pool="Q", trucks=2, cranes=[crane])
    assert head_starts(flatten(call), 1.0).tolist() == [0, 100, 160, 0]


@pytest.mark.parametrize(("method", "models"), [("auto", ("windows",)), ("auto:no-cp", ()), ("search", ())])
def test_auto_ends_with_windows_on_a_call_with_choices(monkeypatch, method, models):
    monkeypatch.setattr(portfolio, "LOADING_CP", 0)
    call = cpsched.generate(cranes=3, lifts=20, trucks=14, alternatives=2, classes=2, yard_cranes=1)
    result = solve_with(call, Options(work_limit=0.5, workers=1).named(method, 0))
    assert result.models == models
    assert cpsched.check(call, result.plan) == result.score


@pytest.mark.parametrize("workers", [1, 2])
def test_the_default_gives_cp_sat_the_whole_of_a_short_call_and_still_proves_it(workers):
    log = []
    result = cpsched.solve(cpsched.read_instance(), work_limit=4, workers=workers, log=log.append)
    assert (result.status, result.models) == ("optimal", ("whole model",))
    assert any("solution hint is complete and is feasible" in line for line in log)


def test_cp_sat_takes_the_best_stretch_of_each_of_two_plans():
    """Each plan is the best one, spoilt in one place."""
    call = cpsched.read_instance(BENCH / "pairs-200-t22.json")
    problem, best = time_plan(call, cpsched.read_plan(BENCH / "plans" / "pairs-200-t22.json"))[1:3]
    run = Run(problem, Stopwatch(repeatable=True), 5, 1, np.random.default_rng(0))
    least, spoilt = run.judge(Solution(best)), {}
    for one, other in combinations(range(problem.containers), 2):
        links = best.copy()
        links[[one, other]] = best[[other, one]]
        timing = evaluate(problem, links)
        if np.array_equal(timing.start, least.timing.start) and 0 < timing.cost - least.cost < 0.02 * least.cost:
            spoilt[timing.start[problem.nodes["lift"][one]]] = links
    for links in spoilt[min(spoilt)], spoilt[max(spoilt)]:
        run.incumbent.remember(links, run.offer(Solution(links)).cost)
    assert run.best.cost > least.cost
    recombine(run.part("cp"))
    assert (run.best.cost, run.best.stage) == (least.cost, "cp") and run.left > 0


@pytest.mark.parametrize(("method", "models"), [("auto", ("windows",)), ("auto:no-cp", ())])
def test_the_default_recombines_a_long_call_and_the_screen_says_what_each_stage_gave(cli, monkeypatch, method, models):
    monkeypatch.setattr(portfolio, "LOADING_CP", 0.05)
    shown = cli("solve", BENCH / "pairs-200-t22.json", "--method", method, "--work-limit", 0.6).stdout
    (line,) = [line for line in shown.splitlines() if line.startswith("Gain of each stage: heuristic")]
    assert "search" in line and ("CP-SAT" in line) == bool(models)


def test_the_stages_gains_multiply_to_the_whole():
    result = cpsched.solve(cpsched.generate(cranes=3, lifts=12, trucks=10), work_limit=0.3, workers=1)
    first = next(step.objective for step in result.history if step.objective)
    left = math.prod(1 - gain for gain in result.gains.values())
    assert len(result.gains) > 2 and first * left == pytest.approx(result.score.objective, rel=1e-5)


def test_a_solve_stops_at_a_proven_gap_or_when_it_gains_no_more():
    call, fixed = cpsched.generate(cranes=3, lifts=12, trucks=20), {"work_limit": 3, "workers": 1}
    close = cpsched.solve(call, stop_at_gap=0.6, **fixed)
    assert 0 < close.proven_gap <= 0.6 and "proven gap of 60.0%" in close.notes[0]
    assert close.history[-1].lower_bound > close.history[-2].lower_bound
    stalled = cpsched.solve(call, method="ga", patience=0.05, work_limit=1000, workers=1)
    assert stalled.notes == ("It stopped after 0.05 units of work with no better plan.",)
    for wrong in ({"stop_at_gap": 5}, {"patience": 0}):
        with pytest.raises(cpsched.InputError, match=next(iter(wrong))):
            cpsched.solve(call, **wrong)


def test_cp_sats_log_goes_to_standard_error(cli):
    shown = cli("solve", BENCH / "tiny-12.json", "--method", "cp", "--log", "--json")
    assert "CpSolverResponse summary" in shown.stderr and json.loads(shown.stdout)["status"] == "optimal"
