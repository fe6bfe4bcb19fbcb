"""The simulated terminal on a day: it judges playback's rules, and every policy keeps to the roster."""

from functools import partial

import pytest

import cpsched
from cases import awkward_day
from cpsched.engine.checking import time_plan
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.simulation.baselines.following import FollowPlan
from cpsched.live.simulation.factors import draw_factors
from cpsched.live.simulation.quick.following import followed
from cpsched.live.simulation.runs import as_policy, simulated
from cpsched.model.choices import without_choices
from cpsched.solver.options import ALL_POLICIES
from cpsched.studies.likely_finish import with_likely_finish

DAY = cpsched.generate(
    cranes=4, lifts=36, trucks=16, tandem_share=0.5, yard_cranes=1, vessels=2, shift_hours=2, road_trucks=4, slack=1
)
QUICK = {"replan_work": 0.0005, "dispatch_work": 0.0003, "runs": 1, "noise": 0.2}


def test_with_no_noise_a_plan_that_keeps_to_the_roster_has_its_own_score():
    compared = 0
    for seed in range(150):
        day = awkward_day(seed, 8, 6, span=2500)
        result = cpsched.solve(day, method="first-to-arrive")
        if result.score.overtime == 0:
            timed = time_plan(day, result.plan)
            day = without_choices(timed.instance)
            exact, send = partial(draw_factors, noise=0, seed=0), as_policy(day, FollowPlan(TerminalRules(), timed))
            assert simulated(day, exact, send).score == result.score, seed
            assert followed(timed.problem, timed.links, exact(timed.problem)).finish.max() == result.score.makespan
            compared += 1
    assert compared > 60


@pytest.fixture(scope="module")
def planned():
    return cpsched.solve(DAY, method="search", work_limit=0.2, workers=1)


@pytest.mark.parametrize("policy", [*ALL_POLICIES, "nearest-free"])
def test_every_policy_works_through_breaks_and_a_change_of_shift(planned, policy):
    table = cpsched.simulate(DAY, planned.plan, policies=[policy], **QUICK)
    first, second = table.attrs["vessels"]
    assert (first["vessel"], second["vessel"], first["runs"]) == ("V1", "V2", 1)
    assert first["on_time"] == (first["finish"] <= DAY.vessels[0].due)
    assert table.finish[0] == max(first["finish"], second["finish"])
    # A plan that has fallen behind gives out jobs up to the start of a break, so it overruns most.
    a_truck = 400 if policy == "follow" else 240
    assert table.overtime[0] < (120 if policy == "dispatcher" else a_truck * len(DAY.trucks))


def test_a_plan_for_a_day_has_a_likely_finish(planned):
    likely = with_likely_finish(DAY, planned, 0.2).likely_finish
    assert planned.score.makespan < likely.earliest <= likely.latest


@pytest.mark.parametrize("policy", [*ALL_POLICIES, "nearest-free"])
def test_every_policy_meets_troubles(policy):
    call = cpsched.generate(cranes=2, lifts=25, trucks=9, yard_cranes=1, seed=3)
    plan = cpsched.solve(call, method="first-to-arrive").plan
    calm, rough = (cpsched.simulate(call, plan, policies=[policy], troubles=own, **QUICK) for own in ((), "all"))
    assert calm.finish[0] < rough.finish[0] < 6 * calm.finish[0]


def test_drivers_go_home_and_leave_work_undone():
    day = cpsched.generate(cranes=2, lifts=20, trucks=6, vessels=1)
    day = day.replace(trucks=[cpsched.Truck(truck.id, until=2000) for truck in day.trucks])
    plan = cpsched.solve(day, method="first-to-arrive").plan
    table = cpsched.simulate(day, plan, policies=["follow", "dispatcher", "first-to-arrive"], **QUICK)
    assert table.undone.between(30, 60).all()
    assert (table.overtime < 6 * 400).all()
    assert [row["on_time"] for row in table.attrs["vessels"]] == [0, 0, 0]
    assert "the last drivers went home with work left" in table.attrs["finding"]


def test_earliest_departure_first_serves_the_vessels_in_turn():
    day = cpsched.generate(cranes=4, lifts=16, trucks=5, vessels=2)
    for first, second in (0, 1), (1, 0):
        dues = {first: 5000, second: 20000}
        own = day.replace(vessels=[cpsched.Vessel(vessel.id, dues[k]) for k, vessel in enumerate(day.vessels)])
        plan = cpsched.solve(own, method="first-to-arrive").plan
        ends = [
            row["finish"]
            for row in cpsched.simulate(own, plan, policies=["earliest-departure"], **QUICK).attrs["vessels"]
        ]
        assert ends[first] + 1000 < ends[second]


@pytest.mark.parametrize("troubles", [(), "all"])
def test_the_dispatcher_makes_its_choices_live(troubles):
    call = cpsched.generate(cranes=3, lifts=24, trucks=12, yard_cranes=1, alternatives=3, classes=1)
    fixed = cpsched.generate(cranes=3, lifts=24, trucks=12, yard_cranes=1)
    plan = cpsched.solve(fixed, method="first-to-arrive").plan
    options = QUICK | {
        "policies": ["dispatcher"],
        "revise": True,
        "troubles": troubles,
        "runs": 2,
        "dispatch_work": 0.001,
    }
    free, given = (cpsched.simulate(own, plan, **options).objective[0] for own in (call, fixed))
    assert free < 0.9 * given
