"""If the departures can be met, the plan meets them. If not, it says whether that is proven."""

from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

import cpsched
from cases import DAY, ROOT, awkward_day, with_after
from cpsched import Container, Crane, Instance, Lift, Vessel, Weights
from cpsched.engine.capacity import shortage
from cpsched.engine.chance import new_stream
from cpsched.engine.drafting.dispatching import FIRST_TO_ARRIVE, Rule, dispatch_all
from cpsched.engine.evaluator import evaluate
from cpsched.engine.flattening import flatten
from cpsched.engine.solution import is_well_formed, pinned_as_in, with_own_homes
from cpsched.report.briefing import Briefing
from cpsched.report.causes import BUSY_TRUCKS, FEW_TRUCKS, IN_TURN, NEW_SHIFT
from cpsched.solver.search.whole.annealing import anneal_list
from cpsched.solver.search.whole.listing import new_listing, time_listing
from cpsched.tasks.planning import Wanted, explain
from cpsched.tasks.watching import Watcher

SHIPS = Path(__file__).parent / "cases" / "ships"


def ships(trucks=8):
    return cpsched.read_instance(SHIPS / "work.csv", travel=SHIPS / "layout.csv", trucks=trucks)


def one_machine(jobs, **weights):
    """Each job, of some seconds and with a departure and a priority, is a vessel with one lift."""
    cranes = [
        Crane(f"Q{k}", "P", (Lift("discharge", 0, seconds, (Container(f"C{k}", "P", 0),), vessel=f"V{k}"),))
        for k, (seconds, _, _) in enumerate(jobs)
    ]
    vessels = [Vessel(f"V{k}", due, priority) for k, (_, due, priority) in enumerate(jobs)]
    return Instance(
        locations=["P"], travel=[[0]], pool="P", trucks=1, cranes=cranes, vessels=vessels, weights=Weights(**weights)
    )


@pytest.mark.parametrize("seed", range(40))
def test_a_list_keeps_the_evaluators_cost_and_the_pins_through_any_moves(seed):
    day = awkward_day(seed, 30, 2 + seed % 5, span=2000)
    given = flatten(with_after(day, seed) if seed % 2 else day)
    links = with_own_homes(given, dispatch_all(given, Rule(FIRST_TO_ARRIVE)).links)
    problem = pinned_as_in(given, links)
    problem = problem._replace(nodes=problem.nodes.copy())
    listing, stream = new_listing(problem, links, evaluate(given, links).start), new_stream(np.random.default_rng(seed))
    cost = least = time_listing(problem, listing)
    for temperature in 1e9, 1e4, 1e2, 1.0:
        cost, least = anneal_list(problem, listing, stream, cost, least, temperature, 20_000)
        for own, claimed in (listing.links, cost), (listing.best, least):
            timing = evaluate(given, own)
            assert (timing.feasible, is_well_formed(given, own), timing.cost) == (True, True, claimed)


@pytest.mark.parametrize("name", ["ships", "in-turn-400", "three-ships-180"])
def test_departures_that_conflict_are_all_met(name):
    day = ships() if name == "ships" else cpsched.read_instance(ROOT / "instances/bench/departures" / f"{name}.json")
    score = cpsched.solve(day, work_limit=0.5, workers=2).score
    assert (score.overdue, score.overtime) == (0, 0)


def test_the_plain_rule_serves_the_vessels_in_the_order_of_their_departures():
    finishes = cpsched.solve(day := ships(), method="earliest-departure").score.finishes
    assert sorted(finishes, key=finishes.get) == [vessel.id for vessel in sorted(day.vessels, key=lambda own: own.due)]


@pytest.mark.parametrize("seed", range(4))
def test_weighted_tardiness_reaches_the_best_of_all_orders(seed):
    jobs = np.random.default_rng(seed).integers(1, [100, 250, 10], (7, 3))
    ends = [(order := jobs[list(own)], np.cumsum(order[:, 0])) for own in permutations(range(7))]
    best = min(((end - order[:, 1]).clip(0) @ order[:, 2]) for order, end in ends)
    call = one_machine(jobs.tolist(), delay=0, empty=0, gap=0, overdue=1)
    assert cpsched.solve(call, method="search", work_limit=0.1, workers=1).score.objective == best


@pytest.mark.parametrize("method", ["auto", "search", "cp", "ga", "heuristic"])
def test_no_saving_in_delay_is_worth_a_departure_unless_the_user_prices_it_lower(method):
    jobs = [(5000, 5000, 1), (1, None, 100)]  # the short one first saves 200,000, and costs a second overdue
    kept = cpsched.solve(one_machine(jobs), method=method, work_limit=0.1, workers=1)
    assert (kept.score.overdue, kept.status) == (0, "feasible")
    if method in ("auto", "cp"):
        assert cpsched.solve(one_machine(jobs, overdue=999), method=method, work_limit=0.1).score.overdue == 1


@pytest.mark.parametrize(
    ("jobs", "said"),
    [
        ([(100, 40, 1)], "It is proven that V0 misses its departure: its cranes alone end 1 min 00 s after it."),
        ([(100, 150, 1), (100, 150, 1)], "the trucks lack 50 s in all."),
    ],
)
def test_a_miss_that_no_plan_avoids_is_called_proven(jobs, said):
    assert said in cpsched.solve(one_machine(jobs), method="heuristic").notes[-1]


def test_a_miss_that_can_be_avoided_is_not_called_proven():
    assert "not proven" in cpsched.solve(ships(), method="first-to-arrive").notes[-1]


@pytest.mark.parametrize("seed", range(60))
def test_a_departure_that_some_plan_keeps_shows_no_shortage(seed):
    day = awkward_day(seed, 12, 2 + seed % 2, span=20_000)
    day = day.replace(trucks=[replace(truck, until=None) for truck in day.trucks]) if seed % 2 else day
    score = cpsched.solve(day, method="first-to-arrive").score
    kept = day.replace(vessels=[replace(own, due=score.finishes[own.id]) for own in day.vessels])
    if not (score.overtime or any(box.alternatives or box.load_class for box in day.containers)):
        assert shortage(flatten(kept)) is None


def causes(day, result, remedies):
    briefing = explain(Briefing(day, result), Wanted(rule=False, remedies=remedies), Watcher())
    return {crane.crane: list(crane.losses) for crane in briefing.cranes}


def test_too_few_trucks_is_said_only_once_more_have_helped():
    result = cpsched.solve(call := cpsched.generate(), work_limit=0.3)
    assert [causes(call, result, tried)["QC1"][0] for tried in (False, True)] == [BUSY_TRUCKS, FEW_TRUCKS]


def test_a_vessel_that_waits_for_its_turn_is_told_so():
    found = causes(day := ships(), cpsched.solve(day, method="earliest-departure"), remedies=False)
    last = max(day.vessels, key=lambda own: own.due).id
    assert {found[crane.id][0] for crane in day.cranes if crane.lifts[0].vessel == last} == {IN_TURN}


def test_the_change_of_shift_is_named_and_costs_time():
    day = cpsched.read_instance(DAY / "work.csv", profile=DAY / "profile.toml")
    result = cpsched.solve(day, work_limit=0.5, workers=2)
    assert NEW_SHIFT in causes(day, result, remedies=False)["QC3"][:2]
    staying = day.replace(
        trucks=[replace(own, breaks=tuple(b for b in own.breaks if b.since < b.until)) for own in day.trucks]
    )
    assert cpsched.solve(staying, work_limit=0.5, workers=2).score.delay < result.score.delay
