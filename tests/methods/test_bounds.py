import numpy as np
import pytest

import reference
from cases import little
from cpsched.methods import assignment, relaxation
from cpsched.methods.dispatch import FIRST_TO_ARRIVE, dispatch_rule
from cpsched.methods.prices import enumerate_plans, price_bound
from cpsched.problem import flatten
from cpsched.run import Clock, Run


def started(instance):
    run = Run(flatten(instance), Clock(repeatable=True), 100, 1, np.random.default_rng(0))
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
        assert run.problem.objective(run.board.bound or 0) <= reference.optimum(instance), name


@pytest.mark.parametrize("steps", [300, 5000])
@little(40)
def test_rounded_time_keeps_the_price_bound_valid(instance, steps, monkeypatch):
    monkeypatch.setattr(relaxation, "EXACT_STEPS", 0)
    monkeypatch.setattr(relaxation, "ROUGH_STEPS", steps)
    price_bound(run := started(instance), 80)
    assert run.problem.objective(run.board.bound or 0) <= reference.optimum(instance)


@little(120)
def test_full_enumeration_finds_and_proves_the_optimum(instance):
    enumeration(5000)(run := started(instance))
    assert run.proven
    assert run.problem.objective(run.best.cost) == reference.optimum(instance)
