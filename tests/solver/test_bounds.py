import numpy as np
import pytest

import reference
from cases import little
from cpsched.engine.drafting import FIRST_TO_ARRIVE
from cpsched.engine.problem import flatten
from cpsched.solver.baselines.rules import dispatch_rule
from cpsched.solver.bounds import assignment, relaxation
from cpsched.solver.bounds.prices import price_bound
from cpsched.solver.exact.enumeration import enumerate_plans
from cpsched.solver.run import Run, Stopwatch


def started(instance):
    run = Run(flatten(instance), Stopwatch(repeatable=True), 100, 1, np.random.default_rng(0))
    dispatch_rule(run, FIRST_TO_ARRIVE)
    return run


def enumeration(width):
    def bound(run):
        if market := price_bound(run, 30):
            enumerate_plans(run, market, width)

    return bound


BOUNDS = {
    "simple": assignment.simple_bound,
    "assignment": assignment.assignment_bound,
    "prices": lambda run: price_bound(run, 60),
    "narrow enumeration": enumeration(2),
}


@little(120)
def test_no_bound_exceeds_the_optimum(instance):
    for name, bound in BOUNDS.items():
        bound(run := started(instance))
        assert run.problem.objective(run.standings.bound or 0) <= reference.optimum(instance), name


@pytest.mark.parametrize("steps", [300, 5000])
@little(40)
def test_rounded_time_keeps_the_price_bound_valid(instance, steps, monkeypatch):
    monkeypatch.setattr(relaxation, "EXACT_STEPS", 0)
    monkeypatch.setattr(relaxation, "ROUGH_STEPS", steps)
    price_bound(run := started(instance), 80)
    assert run.problem.objective(run.standings.bound or 0) <= reference.optimum(instance)


@little(120)
def test_full_enumeration_finds_and_proves_the_optimum(instance):
    enumeration(5000)(run := started(instance))
    assert run.proven
    assert run.problem.objective(run.best.cost) == reference.optimum(instance)
