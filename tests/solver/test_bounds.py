import numpy as np
import pytest

import cpsched
import reference
from cases import ROOT, little, little_choices, little_yards
from cpsched import Container, Crane, Instance, Lift, Truck, Weights
from cpsched.engine.choices import as_picked, picks_of, with_choices, with_picks
from cpsched.engine.drafting.dispatching import FIRST_TO_ARRIVE
from cpsched.engine.problem import NONE
from cpsched.model.choices import mended
from cpsched.solver.baselines.rules import dispatch_rule
from cpsched.solver.bounds import assignment, subgradient
from cpsched.solver.bounds.enumeration import enumerate_plans
from cpsched.solver.bounds.subgradient import price_bound
from cpsched.solver.run import Run, Stopwatch
from cpsched.solver.search.beam import dispatch_beam as beam


def started(instance):
    problem, choices = with_choices(instance)
    run = Run(problem, Stopwatch(repeatable=True), 100, 1, np.random.default_rng(0))
    if choices:
        run.choices = with_picks(choices, picks_of(instance, choices, cpsched.Plan({}, mended(instance))))
        run.problem = as_picked(problem, run.choices)
    dispatch_rule(run, FIRST_TO_ARRIVE)
    return run


def proven_bound(run):
    """None is promised if the plan costs nothing, or if the pins leave nothing to decide."""
    if run.best.cost == 0 or (run.problem.nodes["pinned"][: run.problem.containers] != NONE).all():
        return 0
    assert run.incumbent.bound is not None, "there is no bound"
    return run.problem.objective(run.incumbent.bound)


def enumeration(width):
    def bound(run):
        if relaxation := price_bound(run, 30):
            enumerate_plans(run, relaxation, width)

    return bound


BOUNDS = {
    "simple": assignment.simple_bound,
    "assignment": assignment.assignment_bound,
    "prices": lambda run: price_bound(run, 60),
    "narrow enumeration": enumeration(2),
}


@little(70)
def test_no_bound_exceeds_the_optimum(instance):
    for name, bound in BOUNDS.items():
        bound(run := started(instance))
        assert proven_bound(run) <= reference.optimum(instance), name


def with_steps(steps, monkeypatch):
    """Make the ticks as long as on a long call."""
    monkeypatch.setattr(subgradient, "FEW_LIFTS", 0)
    monkeypatch.setattr(subgradient, "LADDER", [(steps, 1.0, 1.0)])
    monkeypatch.setattr(subgradient, "PROVING", 0)
    monkeypatch.setattr(subgradient, "LEAST_STEPS", steps)


def check_the_yard_prices(instance, monkeypatch):
    for steps in (300, 5000, 100_000):
        with_steps(steps, monkeypatch)
        price_bound(run := started(instance), 100)
        assignment.assignment_bound(run)
        assert proven_bound(run) <= reference.optimum(instance)


@little_yards(30)
def test_prices_for_the_yard_keep_the_bound_valid(instance, monkeypatch):
    check_the_yard_prices(instance, monkeypatch)


@little_choices(24)
def test_the_bounds_hold_over_all_choices(instance, monkeypatch):
    check_the_yard_prices(instance, monkeypatch)


@pytest.mark.parametrize(("yard_cranes", "optimum"), [(1, 600), (2, 200), (4, 0)])
def test_the_bound_sees_a_queue(yard_cranes, optimum):
    """Four cranes want a load each after 100 s, and each load takes a yard crane for so long."""
    cranes = [Crane(f"K{k}", "Q", [Lift("load", 100, 10, [Container(f"C{k}", "Y", 100)])]) for k in range(4)]
    call = Instance(
        locations=["Q", "Y"],
        travel=[[0, 0], [0, 0]],
        pool="Q",
        trucks=4,
        cranes=cranes,
        weights=Weights(1, 0, 0),
        zones=[cpsched.Zone("Z", ["Y"], yard_cranes)],
    )
    price_bound(run := started(call), 400)
    assert 0.8 * optimum <= proven_bound(run) <= run.best.cost == optimum


@pytest.mark.parametrize("steps", [300, 5000])
@little(40)
def test_rounded_time_keeps_the_price_bound_valid(instance, steps, monkeypatch):
    with_steps(steps, monkeypatch)
    if rough := price_bound(run := started(instance), 80):
        subgradient.refined_bound(run.part("prices", 0.01), rough)
    assert proven_bound(run) <= reference.optimum(instance)


@little(70)
def test_full_enumeration_finds_and_proves_the_optimum(instance):
    enumeration(5000)(run := started(instance))
    assert run.proven
    assert run.problem.objective(run.best.cost) == reference.optimum(instance)


@little(30)
def test_a_proof_does_not_rest_on_hashes(instance, monkeypatch):
    monkeypatch.setattr(beam, "HASH_BITS", 2)
    enumeration(5000)(run := started(instance))
    assert run.proven
    assert run.problem.objective(run.best.cost) == reference.optimum(instance)


def shuttle(planned, trucks):
    """Discharges at Q, 100 s from the pool and from the block. A truck needs 230 s from one lift to the next."""
    lifts = tuple(Lift("discharge", time, 10, (Container(f"C{time}", "Y", 20),), cycle=0) for time in planned)
    travel = [[0, 100, 50], [100, 0, 100], [50, 100, 0]]
    return Instance(locations=["P", "Q", "Y"], travel=travel, pool="P", trucks=trucks, cranes=[Crane("K", "Q", lifts)])


def test_the_assignment_bound_sees_the_lateness_that_a_link_forces():
    assignment.assignment_bound(run := started(shuttle([100, 200], trucks=1)))
    assert run.problem.objective(run.incumbent.bound) == 0.4 * 130 + 0.1 * 250


def test_long_ticks_never_round_lateness_up(monkeypatch):
    """A truck that is a second late must not be charged a whole tick, wherever the ticks fall."""
    with_steps(1, monkeypatch)
    for planned in range(100):
        call = shuttle([planned], [Truck("T", "Q", available=planned + 1)]).replace(weights=Weights(1, 0, 0))
        price_bound(run := started(call), 20)
        assert run.incumbent.bound <= run.best.cost == 1


@pytest.mark.parametrize("arcs", [6, 12, 30])
@little(60)
def test_stretches_keep_the_assignment_bound_valid(instance, arcs, monkeypatch):
    monkeypatch.setattr(assignment, "LEAST_ARCS", arcs)
    monkeypatch.setattr(assignment, "MOST_ARCS", arcs)
    assignment.assignment_bound(run := started(instance))
    assert proven_bound(run) <= reference.optimum(instance)


@pytest.mark.parametrize("name", ["pairs-40-t4", "pairs-200-t14", "pairs-200-t22", "mixed-2400"])
def test_no_bound_exceeds_the_best_plan_of_a_long_call(name, monkeypatch):
    instance = cpsched.read_instance(ROOT / f"instances/bench/{name}.json")
    best = reference.objective(instance, cpsched.read_plan(ROOT / f"instances/bench/plans/{name}.json").routes)
    run = started(instance)
    assignment.assignment_bound(run.part("whole"))
    monkeypatch.setattr(assignment, "MOST_ARCS", 2000)
    assignment.assignment_bound(cut := started(instance))
    subgradient.refined_bound(run.part("refined", 0.5), price_bound(run.part("rough"), 100))
    assert 0 < cut.incumbent.bound <= run.incumbent.bounds["whole"]
    assert run.problem.objective(run.incumbent.bound) <= best


def test_weights_that_need_many_digits_do_not_wrap_the_assignment_bound():
    call, bounds = cpsched.generate(cranes=2, lifts=10, trucks=4), []
    for delay in 400, 400.0001:
        run = started(call.replace(weights=Weights(delay=delay, empty=2000)))
        assignment.assignment_bound(run)
        bounds.append(run.problem.objective(run.incumbent.bound))
    assert bounds[1] == pytest.approx(bounds[0], rel=1e-4)
