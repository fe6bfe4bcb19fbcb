import numpy as np
import pytest

import cpsched
from cases import EXAMPLE_PLAN, awkward, example, example_document
from cpsched import InputError
from cpsched.engine.checking import time_plan
from cpsched.engine.evaluator import evaluate
from cpsched.engine.flattening import flatten
from cpsched.engine.solution import to_links
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.simulation.baselines.following import FollowPlan
from cpsched.live.simulation.baselines.naming import plain_rule
from cpsched.live.simulation.baselines.periodic import Periodic
from cpsched.live.simulation.factors import draw_factors
from cpsched.live.simulation.quick.following import followed
from cpsched.live.simulation.reporting import Reporting
from cpsched.live.simulation.runs import as_policy
from cpsched.report.causes import Analysis
from cpsched.studies.statistics import margin


@pytest.mark.parametrize("seed", range(40))
def test_with_no_noise_a_plan_runs_exactly_as_evaluated(seed):
    instance = awkward(seed, 24, 7, pins=bool(seed % 2))
    result, problem = cpsched.solve(instance, method="heuristic", work_limit=0.001), flatten(instance)
    links = to_links(instance, problem, result.plan)
    send = as_policy(instance, FollowPlan(TerminalRules(), time_plan(instance, result.plan)))
    terminal = Reporting(instance, problem, draw_factors(problem, 0, seed), send)
    timing = evaluate(problem, links)
    assert terminal.run() == result.score
    assert (terminal.start.tolist(), terminal.arrival.tolist()) == (timing.start[:-1].tolist(), timing.arrival.tolist())


@pytest.mark.parametrize("seed", range(10))
def test_the_compiled_terminal_has_the_same_times_as_the_reporting_one(seed):
    call = awkward(seed, 24, 7, pins=bool(seed % 2)).with_yard_cranes(1)
    timed = time_plan(call, cpsched.solve(call, method="first-to-arrive").plan)
    factors = draw_factors(timed.problem, 0.3, seed)
    terminal = Reporting(call, timed.problem, factors, as_policy(call, FollowPlan(TerminalRules(), timed)))
    terminal.run()
    assert followed(timed.problem, timed.links, factors).finish.tolist() == terminal.ends.tolist()


def test_trucks_queue_for_a_yard_crane():
    cranes = example_document()["cranes"]
    cranes[0]["lifts"][0]["containers"][0]["yard"] = "B"
    finishes = [
        cpsched.simulate(
            example(cranes=cranes), EXAMPLE_PLAN, noise=0, yard_cranes=n, policies="follow", runs=1
        ).finish[0]
        for n in (1, 2)
    ]
    assert finishes == [480 + 90, 480]


@pytest.mark.parametrize("seed", range(16))
def test_every_policy_finishes_an_awkward_call(seed):
    instance = awkward(seed, 14, 5, pins=bool(seed % 2))
    plan = cpsched.solve(instance, method="first-to-arrive").plan
    table = cpsched.simulate(
        instance, plan, noise=0.5, yard_cranes=1, interval=150, replan_work=0.001, runs=1, seed=seed
    )
    assert {"follow", "replan", "dispatcher", "first-to-arrive", "nearest-in-time"} <= set(table.policy)
    assert (table.finish > max(lift.planned for crane in instance.cranes for lift in crane.lifts)).all()


@pytest.mark.parametrize("rolling", [True, False])
def test_a_policy_cannot_see_the_future(rolling):
    instance, rules = cpsched.generate(trucks=7, yard_cranes=1), TerminalRules()
    timed = time_plan(instance, cpsched.solve(instance, method="first-to-arrive").plan)
    problem = timed.problem

    def arrivals(last_handling):
        factors = draw_factors(problem, 0.2, 0)
        factors.handling[6] = last_handling
        policy = Periodic(rules, timed, 100, 0.002, 0.2) if rolling else plain_rule("nearest-in-time", rules)
        terminal = Reporting(instance, problem, factors, as_policy(instance, policy))
        terminal.run()
        return terminal.start[6], terminal.arrival

    (moment, usual), (_, disturbed) = arrivals(1.0), arrivals(30.0)
    assert np.array_equal(usual[usual <= moment], disturbed[usual <= moment])
    assert not np.array_equal(usual, disturbed)


def test_the_trades_rules_keep_to_their_cranes():
    call = cpsched.generate(cranes=2, lifts=30, trucks=8)
    problem, shares = flatten(call), []
    for name in "crane-pools", "fewest-coming":
        send = as_policy(call, plain_rule(name, TerminalRules()))
        terminal = Reporting(call, problem, draw_factors(problem, 0.2, 0), send)
        terminal.run()
        shares.append(len({(truck, node // 60) for node, truck in list(terminal.taken.items())[:80]}))
    assert shares[0] == 8 < shares[1]


@pytest.mark.parametrize("seed", range(30))
def test_the_trades_rules_never_stall(seed):
    call = awkward(seed, 14, 4, pins=bool(seed % 2))
    plan = cpsched.solve(call, method="first-to-arrive").plan
    assert (
        len(cpsched.simulate(call, plan, policies=["crane-pools", "fewest-coming", "earliest-departure"], runs=1)) == 3
    )


def test_the_draws_have_the_stated_spread():
    factors = draw_factors(flatten(cpsched.generate(lifts=5000)), 0.3, 0)
    assert (factors.yard.mean(), factors.yard.std()) == pytest.approx((1, 0.3), abs=0.01)


def test_a_simulation_is_repeatable_and_has_intervals():
    call = cpsched.generate(trucks=8)
    plan = cpsched.solve(call, work_limit=0.05).plan
    table, again = (cpsched.simulate(call, plan, runs=3, interval=300, replan_work=0.002) for _ in range(2))
    assert table.equals(again)
    assert (table.objective_ci > 0).all()
    assert table.attrs["finding"].startswith("Against the best rule")
    assert margin([1, 2, 3]) == pytest.approx(2.484, abs=1e-3)


@pytest.mark.parametrize(
    "options", [{"noise": 10}, {"yard_cranes": 0}, {"interval": 0}, {"policies": ["x"]}, {"runs": 0}]
)
def test_bad_conditions_are_refused(options):
    with pytest.raises(InputError):
        cpsched.simulate(example(), EXAMPLE_PLAN, **options)


def test_the_dispatchers_score_does_not_depend_on_the_other_policies():
    call = cpsched.generate(cranes=2, lifts=8, trucks=5, alternatives=2, classes=2, yard_cranes=1)
    plan = cpsched.solve(call, work_limit=0.05, method="search").plan
    tables = (
        cpsched.simulate(call, plan, policies=policies, runs=2, dispatch_work=0.0003).set_index("policy")
        for policies in (["dispatcher"], ["follow", "dispatcher"])
    )
    alone, in_company = (table.loc["dispatcher", "objective"] for table in tables)
    assert alone == in_company


def test_moves_an_hour_mean_the_same_in_a_plan_and_a_simulation():
    call = cpsched.generate(cranes=2, lifts=8, trucks=3)
    result = cpsched.solve(call, method="heuristic")
    simulated = cpsched.simulate(call, result.plan, policies=["follow"], runs=1, noise=0)["moves_per_hour"][0]
    assert simulated == pytest.approx(Analysis(call, result).moves_per_hour, abs=0.01)
