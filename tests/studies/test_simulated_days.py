"""The simulated terminal on a day: it judges playback's rules, and every policy keeps to the roster."""

import pytest

import cpsched
from cases import awkward_day
from cpsched.engine.checking import time_plan
from cpsched.live.simulation.factors import draw_factors
from cpsched.live.simulation.runs import follow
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
            assert follow(timed, draw_factors(timed.problem, 0, 0)).score == result.score, seed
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


def test_the_last_shift_stays_until_the_work_is_done():
    day = cpsched.generate(cranes=2, lifts=20, trucks=6)
    day = day.replace(trucks=[cpsched.Truck(truck.id, until=1000) for truck in day.trucks])
    plan = cpsched.solve(day, method="first-to-arrive").plan
    table = cpsched.simulate(day, plan, policies=["follow", "dispatcher", "first-to-arrive"], **QUICK)
    assert (table.overtime > 6 * 1000).all()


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
