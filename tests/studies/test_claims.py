"""A finding says no more than was shown."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import cpsched
from cases import CHANGES, ROOT, with_planned
from cpsched.live.simulation.baselines.naming import plain_rule
from cpsched.solver.baselines import genetic
from cpsched.solver.incumbent import STRICT
from cpsched.studies.ranking import ranking

QUICK = {"work_limit": 0.03, "workers": 1}
RULES, CALL = ["first-to-arrive", "nearest-in-time"], cpsched.generate(lifts=8, trucks=9, yard_cranes=1)


@pytest.mark.parametrize("later", [900, 8 * 3600])
def test_gamma_does_not_depend_on_where_second_0_lies(later):
    now, then = (cpsched.cranes(with_planned(cpsched.generate(), s), trucks=[11], **QUICK) for s in (0, later))
    assert then.gamma[0] == pytest.approx(now.gamma[0], abs=0.01)
    assert then.attrs["ceiling"] == now.attrs["ceiling"] == pytest.approx(now.gamma[0], abs=0.02)
    assert "from the first planned lift" in then.attrs["finding"]


@pytest.mark.parametrize("change", CHANGES)
def test_no_study_depends_on_what_should_not_matter(change):
    def findings(call):
        plan = cpsched.solve(call, method=RULES[0]).plan
        studies = [
            cpsched.compare(call, methods=RULES, runs=3, **QUICK),
            cpsched.simulate(call, plan, noise=0, policies=["follow", *RULES], runs=2),
        ]
        if change != "a later clock":  # their fleets start at second 0
            studies += [study(call, trucks=[4, 8], method=RULES[0]) for study in (cpsched.fleet, cpsched.cranes)]
        return [table.attrs["finding"] for table in studies]

    assert findings(CHANGES[change](CALL)) == findings(CALL)


def test_simulate_says_why_the_dispatcher_can_beat_an_optimal_plan():
    call, plan = (
        cpsched.read_instance(ROOT / "instances/bench/pairs-40-t8.json"),
        ROOT / "instances/bench/plans/pairs-40-t8.json",
    )
    table = cpsched.simulate(call, cpsched.read_plan(plan), noise=0, policies=["follow", "dispatcher"], runs=1)
    assert table.objective[1] < table.objective[0] == 504.7
    assert "may hold a truck back, which a plan may not" in table.attrs["finding"]


def test_troubles_cost_something():
    call = cpsched.generate(lifts=30, trucks=12, yard_cranes=1)
    run = partial(cpsched.simulate, call, cpsched.solve(call, method=RULES[0]).plan, runs=1, dispatch_work=0.0003)
    policies = ["dispatcher", "nearest-free"]
    rough, clean = run(policies=policies, troubles=["all"], revise=True), run(policies=policies)
    assert clean.objective[0] < rough.objective[0] < rough.objective[1]


def test_the_simulated_rules_see_the_queues(monkeypatch):
    call = cpsched.generate(cranes=6, lifts=15, trucks=36, seed=5, yard_cranes=1)
    run = partial(cpsched.simulate, call, cpsched.solve(call, method=RULES[0]).plan, noise=0.3, policies=RULES, runs=3)
    seeing = run().objective
    monkeypatch.setattr("cpsched.studies.simulate.plain_rule", lambda name, rules, _: plain_rule(name, rules, False))
    assert (seeing < run().objective).all()


def test_the_interval_sets_how_often_the_baseline_plans():
    plan = cpsched.solve(CALL, method=RULES[0]).plan
    run = partial(cpsched.simulate, CALL, plan, noise=0.3, policies=["replan"], runs=1, replan_work=0.0002)
    assert run(interval=20).objective[0] != run(interval=600).objective[0]


@pytest.mark.parametrize("calls", [[CALL], [CALL, CALL.replace(name="again"), CALL]])
def test_runs_that_cannot_differ_are_one_sample(calls):
    table = cpsched.compare(calls, methods=RULES, runs=4, **QUICK)
    assert table["mean"].nunique() == 2
    assert [rank["p_value"] for rank in table.attrs["ranking"]] == [None, None]
    assert "too few to name a winner" in table.attrs["finding"]


def test_equally_good_methods_have_a_winner_in_under_one_trial_of_20():
    rng, methods = np.random.default_rng(0), 8
    runs = pd.DataFrame({"instance": "a", "seed": [*range(5)] * methods, "method": np.arange(methods).repeat(5)})
    trials = (ranking(runs.assign(objective=rng.normal(100, 5, len(runs)))) for _ in range(120))
    assert sum(any(rank["p_value"] < 0.05 for rank in ranks[1:]) for ranks in trials) <= 6


def test_fleet_says_what_it_did_not_find_or_try():
    finding = cpsched.fleet(cpsched.generate(), trucks=[8, 9], method=RULES[0]).attrs["finding"]
    assert "8 trucks are recommended" in finding
    assert "it is the smallest fleet tried" in finding
    assert "With 9 trucks the method found nothing better, so the row shows a smaller fleet's plan" in finding


@pytest.mark.parametrize("rate", [0, 0.5])
def test_a_mutation_rate_of_0_does_not_mutate(monkeypatch, rate):
    breed, novel = genetic._breed, []

    def watched(problem, genome, parents, wheel, children):
        breed(problem, genome, parents, wheel, children)
        novel.append(not set(map(bytes, children.chromosomes)) <= set(map(bytes, parents.chromosomes)))

    monkeypatch.setattr(genetic, "_breed", watched)
    cpsched.compare(cpsched.generate(), methods=[f"ga:crossover=0:mutation={rate}"], runs=1, **QUICK)
    assert (bool(novel), any(novel)) == (True, rate > 0)


def test_a_stage_that_fails_within_another_is_named(monkeypatch):
    monkeypatch.delenv(STRICT)
    monkeypatch.setattr("cpsched.solver.search.beam.tuner.matching_beam", None)
    assert "The stage matching failed" in cpsched.solve(cpsched.generate(), work_limit=0.3, workers=1).notes[0]
