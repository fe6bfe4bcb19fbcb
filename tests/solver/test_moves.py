import numpy as np
import pytest

import cpsched
import reference
from cases import ROOT, awkward, little
from cpsched import Container, Crane, Instance, Lift, Truck
from cpsched.engine.chance import new_stream
from cpsched.engine.drafting.dispatching import CLOSEST_PAIR, FIRST_TO_ARRIVE, NEAREST_IN_TIME, Rule, dispatch_all
from cpsched.engine.evaluator import evaluate
from cpsched.engine.flattening import flatten
from cpsched.engine.problem import NONE
from cpsched.engine.solution import Solution, to_plan
from cpsched.solver.cp.rolling_horizon import forward
from cpsched.solver.run import Run, Stopwatch
from cpsched.solver.search.annealing.cooling import by_need, free_homes
from cpsched.solver.search.annealing.incremental import new_timed
from cpsched.solver.search.annealing.moves import Window, anneal
from cpsched.solver.search.annealing.rematch import rematch
from cpsched.solver.search.beam.ordering import OrderingTuner
from cpsched.solver.search.beam.tuner import MatchingTuner
from cpsched.solver.search.effort import Effort, effort_by_lift


@pytest.mark.parametrize("seed", range(40))
def test_incremental_scores_equal_full_ones(seed):
    instance = awkward(seed, 30, 8, pins=bool(seed % 2))
    problem = flatten(instance)
    links = dispatch_all(problem, Rule(FIRST_TO_ARRIVE)).links
    timing = evaluate(problem, links)
    nodes, owner = np.concatenate([by_need(problem, timing), free_homes(problem)]), np.full(len(links), NONE)
    owner[nodes] = 0
    window = Window(nodes, owner, 0, 0, len(problem.lifts), 8)
    timed, stream, cost = new_timed(problem, links, timing), new_stream(np.random.default_rng(seed)), timing.cost
    for temperature in (1e6, 3000.0, 50.0, 1.0):
        cost += anneal(problem, timed, window, stream, temperature, 3000)
        full = evaluate(problem, timed.links)
        assert (full.cost, full.start.tolist()) == (cost, timed.start.tolist())
    assert not np.array_equal(timed.links, links)
    assert reference.objective(instance, to_plan(instance, problem, timed.links).routes) == problem.objective(cost)


@pytest.mark.parametrize("seed", range(30))
def test_builders_and_rematching_keep_the_rules(seed):
    instance = awkward(seed, 30, 8, pins=bool(seed % 2))
    run = Run(flatten(instance), Stopwatch(repeatable=True), 100, 1, np.random.default_rng(seed))
    built = MatchingTuner()(run.part("build", 0.02))
    matched = rematch(run, built)
    assert matched.cost <= built.cost
    for plan in (built, matched):
        routes = to_plan(instance, run.problem, plan.links).routes
        assert reference.objective(instance, routes) == run.problem.objective(plan.cost)


def test_cp_sat_rebuilds_a_better_plan():
    run = Run(flatten(cpsched.generate(lifts=5)), Stopwatch(repeatable=True), 0.5, 1, np.random.default_rng(0))
    first = run.offer(Solution(dispatch_all(run.problem, Rule(FIRST_TO_ARRIVE)).links))
    forward(run)
    assert run.best.cost < first.cost


@pytest.mark.parametrize(
    ("rule", "planned", "truck"),
    [("first-to-arrive", 500, "far"), ("nearest-in-time", 500, "near"), ("nearest-in-time", 60, "far")],
)
def test_the_dispatch_rules(rule, planned, truck):
    crane = Crane("K", "Q", (Lift("discharge", planned, 5, (Container("C", "Y", 5),)),))
    fleet = [Truck("near", "Q", available=100), Truck("far", "Y")]
    instance = Instance(locations=["Q", "Y"], travel=[[0, 80], [80, 0]], pool="Q", trucks=fleet, cranes=[crane])
    assert cpsched.solve(instance, method=rule).plan.routes[truck] == ("C",)


def test_the_genetic_algorithm_improves_on_its_first_generation():
    call = cpsched.generate(trucks=4)
    first, bred = (cpsched.solve(call, method="ga", work_limit=work, workers=1) for work in (0.0004, 0.2))
    assert bred.score.objective < 0.95 * first.score.objective


@pytest.mark.parametrize("kind", [FIRST_TO_ARRIVE, NEAREST_IN_TIME, CLOSEST_PAIR])
def test_the_genetic_algorithm_is_no_worse_than_a_rule_in_priority_order(kind):
    call = cpsched.generate(cranes=4, lifts=50, trucks=22)
    problem = flatten(call)
    ruled = to_plan(call, problem, dispatch_all(problem, Rule(kind), problem.lifts["planned"].copy()).links)
    bred = cpsched.solve(call, method="ga", work_limit=0.001, workers=1)
    assert bred.score.objective <= cpsched.check(call, ruled).objective


def test_one_truck_serves_many_cranes_in_a_good_order():
    call = cpsched.read_instance(ROOT / "instances" / "bench" / "scarce" / "one-truck-60.json")
    ordered, without = (
        cpsched.solve(call, method=method, work_limit=0.3, workers=1).score.objective
        for method in ("search", "search:no-beam")
    )
    assert ordered < 0.6 * without


@little(6)
def test_a_wide_beam_at_flat_prices_finds_the_optimum(instance):
    run = Run(flatten(instance), Stopwatch(repeatable=True), 0.05, 1, np.random.default_rng(0))
    assert run.problem.objective(OrderingTuner()(run).cost) == reference.optimum(instance)


def test_a_pass_gets_its_time_where_cranes_lost_theirs():
    problem = flatten(cpsched.generate(cranes=1, lifts=60, trucks=4))
    run = Run(problem, Stopwatch(repeatable=True), 1, 1, np.random.default_rng(0))
    plan = run.offer(Solution(dispatch_all(problem, Rule(FIRST_TO_ARRIVE)).links))
    effort = effort_by_lift(plan, [0.5 * (np.arange(60) == 20)])
    assert (effort.argmax(), effort.min(), effort.mean()) == (20, 0.5, pytest.approx(1))
    assert (effort_by_lift(plan, []) == 1).all()
    weighed, at = Effort(plan, [0.5 * (np.arange(60) == 20)]), lambda lift: (np.array([lift]), np.array([lift + 1]))
    assert (weighed.strain(*at(50)), weighed.claim(*at(50))) == pytest.approx((1, 1))
    assert weighed.strain(*at(20)) == pytest.approx(effort[20] / 0.5)
