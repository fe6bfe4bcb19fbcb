"""No valid call stops the solver, and no limit is overrun."""

import threading
import time
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import cpsched
import reference
from benchmarks import sweep
from cases import ROOT, awkward, later
from cpsched import Truck
from cpsched.engine.evaluator import evaluate
from cpsched.engine.flattening import flatten
from cpsched.engine.rules import lateness_carry
from cpsched.solver import portfolio
from cpsched.solver.bounds import assignment
from cpsched.solver.incumbent import STRICT
from cpsched.solver.options import METHOD_NAMES
from cpsched.solver.run import Run, Stopwatch
from cpsched.solver.search import polishing
from cpsched.solver.search.annealing import cooling as annealing
from cpsched.solver.search.annealing import incremental, rematch
from cpsched.solver.search.beam import tuner
from cpsched.solver.search.beam.matching_beam import matching_beam

CALL = cpsched.generate(cranes=3, lifts=20, trucks=9, tandem_share=0.6)
CALLS = Path(__file__).parent / "calls"


@pytest.mark.parametrize("seed", range(1000, 1006))
def test_a_slice_of_the_sweep(seed):
    sweep.try_call(seed, sweep.draw_call(seed, most=400), 0.1, timed=False)


@pytest.mark.parametrize(("cranes", "trucks"), [(20, 30), (30, 24), (40, 40)])
def test_a_scarce_fleet_wraps_the_ring_of_seats(cranes, trucks):
    problem = flatten(cpsched.generate(cranes=cranes, lifts=10, trucks=trucks))
    run = Run(problem, Stopwatch(repeatable=True), 100, 1, np.random.default_rng(0))
    assert evaluate(problem, matching_beam(run, 6, lateness_carry(problem), np.zeros(len(problem.lifts)))).feasible


@pytest.mark.parametrize("seed", range(6))
def test_calls_longer_than_every_window(seed, monkeypatch):
    monkeypatch.setattr(annealing, "WINDOW", 10)
    monkeypatch.setattr(rematch, "WINDOW", 7)
    monkeypatch.setattr(incremental, "LONGEST_RIPPLE", 5)
    monkeypatch.setattr(assignment, "MOST_ARCS", 10)
    call = awkward(seed, 150, 5, pins=bool(seed % 2))
    sweep.hold(call, cpsched.solve(call, work_limit=0.15, workers=2))


def test_a_huge_fleet_is_no_worse_than_an_ample_one():
    ample, huge = (
        cpsched.solve(cpsched.generate(lifts=12, trucks=n), method="search", work_limit=0.1) for n in (300, 2000)
    )
    assert (huge.score, len(huge.plan.routes)) == (ample.score, 2000)


def test_the_milp_is_right_on_a_late_clock():
    assert cpsched.solve(cpsched.read_instance(CALLS / "late-clock.json"), method="milp").lower_bound == 254.9
    call = cpsched.read_instance(CALLS / "late-clock-bound.json")
    assert cpsched.solve(call, method="milp").lower_bound == reference.optimum(call)


@pytest.mark.parametrize("seed", range(10))
def test_no_false_proof_when_times_lie_far_apart(seed):
    call = later(awkward(seed, 4), 30_000_000, trucks_too=False)
    bounds = [cpsched.solve(call, method=method, work_limit=0.05).lower_bound for method in ("milp", "cp", "auto")]
    assert bounds == [None, reference.optimum(call), reference.optimum(call)]  # SCIP's tolerances are too wide


def test_a_later_clock_changes_nothing():
    call = cpsched.read_instance(ROOT / "instances/bench/tiny-20.json")
    now, then = (cpsched.solve(c, work_limit=3, workers=1) for c in (call, later(call, 48 * 3600)))
    assert (then.status, then.plan, then.score.makespan) == ("optimal", now.plan, now.score.makespan + 48 * 3600)


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_every_method_stops_on_time(method, monkeypatch):
    """Each look at the clock takes a second, so a loop that does not heed it would run far past the limit."""
    looks = count()
    monkeypatch.setattr("cpsched.solver.run.now", lambda: float(next(looks)))
    result = cpsched.solve(CALL, method=method, time_limit=150, workers=1)
    assert result.runtime < 150 + 25
    sweep.hold(CALL, result)


def test_a_coarse_clock_gives_a_plan(monkeypatch):
    monkeypatch.setattr("cpsched.solver.run.now", lambda: time.perf_counter() // 0.0156 * 0.0156)
    call = cpsched.read_instance()
    sweep.hold(call, cpsched.solve(call, time_limit=0.5, workers=1))


def test_a_large_fleet_of_unlike_trucks_leaves_nothing_running():
    call = cpsched.generate(lifts=12).replace(trucks=[Truck(f"T{k}", available=k) for k in range(2000)])
    before = threading.active_count()
    cpsched.solve(call, time_limit=0.5)
    assert threading.active_count() <= before


def broken(*_, **__):
    raise MemoryError("no room")


@pytest.mark.parametrize(
    ("stage", "module", "name"),
    [
        ("matching", tuner, "matching_beam"),
        ("annealing", polishing, "cool"),
        ("rematch", polishing, "rematch"),
        ("ga", portfolio, "genetic"),
        ("prices", portfolio, "price_bound"),
        ("auto", portfolio, "_quick_methods"),
    ],
)
def test_a_failed_stage_costs_no_plan(stage, module, name, monkeypatch):
    monkeypatch.setattr(module, name, broken)
    with pytest.raises(MemoryError):
        cpsched.solve(CALL, work_limit=0.1, workers=2)
    monkeypatch.delenv(STRICT)
    result = cpsched.solve(CALL, work_limit=0.1, workers=2)
    assert result.notes[0] == f"The stage {stage} failed (no room), so the solve went on without it."
    sweep.hold(CALL, result)


def test_a_plan_that_loses_a_container_is_not_kept(monkeypatch):
    monkeypatch.delenv(STRICT)
    monkeypatch.setattr(tuner, "matching_beam", lambda run, *_: np.full(len(run.problem.nodes), CALL.container_count))
    assert "matching failed (its plan loses a container" in cpsched.solve(CALL, work_limit=0.1).notes[0]


def test_a_bound_above_a_plan_is_thrown_away(monkeypatch):
    monkeypatch.delenv(STRICT)
    monkeypatch.setattr(portfolio, "price_bound", lambda run, passes: run.prove(run.best.cost + 1))
    result = cpsched.solve(CALL, work_limit=0.1, workers=2)
    assert "prices failed (its lower bound was above a feasible plan)" in result.notes[0]
    assert result.status == "feasible"
    assert 0 < max(step.lower_bound or 0 for step in result.history) == result.lower_bound < result.score.objective
