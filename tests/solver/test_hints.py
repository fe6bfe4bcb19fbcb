"""A hint guides CP-SAT's forward build."""

import numpy as np
import pytest

import cpsched
from cpsched.engine.checking import time_plan
from cpsched.engine.flattening import flatten
from cpsched.engine.solution import Solution
from cpsched.solver.cp.guide import Guide, trucking_costs
from cpsched.solver.cp.rolling_horizon import FIRST_TRIES, PartialPlan, forward
from cpsched.solver.run import Run, Stopwatch


def hinted(method, trucks=9):
    call = cpsched.generate(cranes=3, lifts=40, trucks=trucks, tandem_share=0.7, seed=2)
    plan = cpsched.solve(call, method=method, work_limit=0.4, workers=1).plan
    run = Run(flatten(call), Stopwatch(repeatable=True), 1, 1, np.random.default_rng(0))
    return run, run.offer(Solution(time_plan(call, plan).links))


def test_a_lifts_trucking_is_its_gap_and_its_drives():
    run, hint = hinted("heuristic")
    problem, rates = run.problem, run.problem.rates
    last, homes = problem.nodes[hint.links[problem.containers :]], problem.nodes[problem.containers :]
    homeward = problem.travel[last["drop"], homes["pickup"]].sum()
    expected = rates.gap * hint.timing.gap + rates.empty * (hint.timing.empty - homeward)
    assert trucking_costs(problem, hint.links, hint.timing).sum() == pytest.approx(expected)


def test_the_build_gives_way_to_a_good_hint_and_leaves_its_time():
    run, hint = hinted("search", trucks=16)
    forward(run, Guide(hint))
    assert run.best is hint
    assert run.left > 0.4


def test_the_build_goes_on_past_a_poor_hint():
    run, hint = hinted("first-to-arrive")
    assert PartialPlan(run, *FIRST_TRIES[0]).complete(run, Guide(hint)).cost < hint.cost


def test_the_build_gets_its_time_where_the_hint_lost_most():
    _, hint = hinted("heuristic")
    guide, order = Guide(hint), np.argsort(hint.timing.start[:-1], kind="stable")
    worst = int(guide.waiting[order].argmax())
    assert guide.claim(order[:worst]) > 1.2
