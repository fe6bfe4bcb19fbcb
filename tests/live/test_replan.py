import random
import re

import pytest

import cpsched
import reference
from cases import EXAMPLE_PLAN, awkward, example, with_yard
from cpsched import InputError, Plan, Truck
from cpsched.engine.flattening import flatten
from cpsched.engine.solution import to_links, to_plan
from cpsched.live.replan.continuity import spare_diversions
from cpsched.live.replan.replanning import Situation
from cpsched.live.replan.reports import PlannersStep
from cpsched.live.state.call import CallState
from cpsched.live.state.remainder.timetable import Timetable

QUICK = {"work_limit": 0.02, "workers": 1, "method": "search"}


def under_way(seed):
    instance = (
        awkward(seed, 24, 7, pins=seed % 3 == 0)
        if seed % 2
        else cpsched.generate(trucks=6, tandem_share=0.5, seed=seed)
    )
    old = cpsched.solve(instance, method=("first-to-arrive", "heuristic")[seed % 4 < 2], work_limit=0.01)
    jobs, rng = cpsched.schedule(instance, old.plan), random.Random(seed)
    at = rng.choice(
        [rng.randint(0, old.score.makespan), *(rng.choice(jobs[edge].tolist()) for edge in ("start", "free"))]
    )
    return instance, old.plan, jobs, at


def starts(instance, plan):
    return dict(cpsched.schedule(instance, plan)[["container", "start"]].to_numpy().tolist())


@pytest.mark.parametrize("seed", range(60))
def test_with_no_event_the_past_is_kept_and_the_plan_is_no_worse(seed):
    instance, old, jobs, at = under_way(seed)
    new = cpsched.replan(instance, old, at=at, **QUICK)
    left = jobs[jobs.start >= at]
    assert sorted(reference.containers(new.instance)) == sorted(left.container)

    rest = Plan({truck: left.container[left.truck == truck].tolist() for truck in old.routes})
    assert starts(new.instance, rest) == dict(zip(left.container, left.start, strict=True))
    assert cpsched.check(new.instance, rest) == new.carry_on
    assert reference.objective(new.instance, new.result.plan.routes) == new.result.score.objective
    assert new.result.score.objective <= new.carry_on.objective

    planned = cpsched.schedule(new.instance, new.result.plan)
    assert (planned.start >= at).all()
    held = left[(left.kind == "load") & (left.set_off + left["empty"] < at)]
    assert all(new.result.plan.routes[job.truck][0] == job.container for job in held.itertuples())
    busy_until = jobs[jobs.start < at].groupby("truck").free.max()
    assert (planned.set_off >= planned.truck.map(busy_until).fillna(0)).all()
    assert set(planned.container[planned.set_off < at]) <= {
        box for truck in new.instance.trucks for box in truck.pinned
    }


@pytest.mark.parametrize("seed", range(0, 60, 2))
def test_events_combine_and_the_result_can_be_replanned(seed):
    instance, old, jobs, at = under_way(seed)
    left, rng = jobs[jobs.start >= at], random.Random(seed)
    done = {"QC2": rng.randint(0, 10)}
    splits = left.container[(left.partner != "") & (left.crane == "QC1")].tolist()[:1]
    events = {"trucks_out": ["T1", "T2", "T3"], "crane_stops": {"QC1": at + 600}, "splits": splits, "done": done}
    new = cpsched.replan(instance, old, at=at, trucks_in=["X"] * (seed % 4), trucks_at={"T4": "B01"}, **events, **QUICK)
    assert reference.objective(new.instance, new.result.plan.routes) == new.result.score.objective
    planned = cpsched.schedule(new.instance, new.result.plan)
    assert len(new.instance.cranes[1].lifts) == 10 - done["QC2"]
    assert (planned.start[planned.crane == "QC1"] >= at + 600).all()
    assert (planned.partner[planned.container.isin(splits)] == "").all()
    leaving = planned[planned.truck.isin(events["trucks_out"])]
    assert ((leaving.job == 1) & (leaving.kind == "load") & (leaving.set_off < at)).all()
    again = cpsched.replan(new.instance, new.result.plan, at=at + 300, **QUICK)
    assert again.instance.container_count == (planned.start >= at + 300).sum()


def test_a_truck_that_is_out_delivers_what_it_holds():
    new = cpsched.replan(example(), EXAMPLE_PLAN, at=300, trucks_out=["T2"], **QUICK)
    assert new.instance.trucks[1] == Truck("T2", "B", 270, ("C3",), retiring=True)
    assert (new.result.score.makespan, new.changed) == (480, {})


def test_a_truck_that_is_out_hands_on_what_it_does_not_hold():
    new = cpsched.replan(example(), EXAMPLE_PLAN, at=200, trucks_out="T2", **QUICK)
    assert new.changed == {"T1": (None, "C3"), "T2": ("C3", None)}
    assert new.result.score.makespan == 250 + 40 + 90 + 90 + 30


def test_a_joining_truck_is_used_when_it_pays():
    new = cpsched.replan(example(), EXAMPLE_PLAN, at=100, trucks_in=[Truck("T3", "B")], **QUICK)
    assert starts(new.instance, new.result.plan) == {"C3": 280}


def test_observations_overrule_the_plan():
    seen = {"holding": {"T1": "C3"}, "trucks_at": {"T1": ("A", 330)}}
    new = cpsched.replan(example(), EXAMPLE_PLAN, at=300, **seen, **QUICK)
    assert (new.result.plan.routes["T1"], starts(new.instance, new.result.plan)) == (("C3",), {"C3": 400})
    late = cpsched.replan(example(), EXAMPLE_PLAN, at=300, done={"QC1": 0}, **QUICK)
    assert starts(late.instance, late.result.plan)["C1"] == 300


def test_a_load_goes_back_to_the_yard_when_no_other_truck_is_left():
    call = example(trucks=3)
    new = cpsched.replan(
        call, Plan({"T1": ["C1"], "T2": ["C2"], "T3": ["C3"]}), at=90, done={"QC1": 0}, trucks_out=["T1"], **QUICK
    )
    assert new.instance.trucks[2] == Truck("T3", "B", 80 + 180 + 180)
    assert "takes 'C3' back to the yard" in new.result.notes[0]


def test_a_diversion_that_saves_nothing_is_undone():
    call = example()
    problem, swapped = flatten(call), Plan({"T2": ["C1"], "T1": ["C2", "C3"]})
    kept = spare_diversions(problem, to_links(call, problem, swapped), to_links(call, problem, EXAMPLE_PLAN))
    assert to_plan(call, problem, kept) == EXAMPLE_PLAN


def queueing(count, planned):
    """Discharges that reach block A 100 s after they start, and take 100 s there."""
    lifts = [
        cpsched.Lift("discharge", time, 30, (cpsched.Container(f"C{k}", "A", 100),)) for k, time in enumerate(planned)
    ]
    return example(trucks=count, cranes=[cpsched.Crane("QC1", "QC1", lifts)]).with_yard_cranes(1)


def test_a_truck_whose_lift_is_over_still_takes_its_turn_in_the_yard():
    call, plan = queueing(3, [30, 60, 90]), Plan({"T1": ["C0"], "T2": ["C1"], "T3": ["C2"]})
    new = cpsched.replan(call, plan, at=80, **QUICK)
    assert cpsched.schedule(new.instance, new.result.plan).free.tolist() == [130 + 3 * 100]
    assert [truck.available for truck in new.instance.trucks[:2]] == [230, 330]


@pytest.mark.parametrize("seed", range(12))
def test_with_queues_carrying_on_keeps_the_old_times(seed):
    call = cpsched.generate(cranes=3, trucks=12, tandem_share=0.5, load_share=seed % 3 / 2, seed=seed, yard_cranes=1)
    call = with_yard(awkward(seed, 30, 7), seed) if seed % 2 else call
    plan = cpsched.solve(call, method="first-to-arrive").plan
    old = Timetable(call, plan)
    situation = Situation(PlannersStep(CallState.of(call), 700, [], old, None).state, old)
    kept = starts(situation.instance, situation.carried_on)
    assert kept == {box: start for box, start in starts(call, plan).items() if start >= 700}


def test_a_yard_stop_a_breakdown_and_a_lift_put_off():
    call, plan = queueing(2, [30, 60, 90]), Plan({"T1": ["C0", "C2"], "T2": ["C1"]})
    new = cpsched.replan(call, plan, at=10, yard_stops={"A": 1000}, postponed={"C0": "C1"}, trucks_down=["T2"], **QUICK)
    jobs = cpsched.schedule(new.instance, new.result.plan)
    assert (jobs.container.tolist(), set(jobs.truck), jobs.free[0]) == (["C1", "C0", "C2"], {"T1"}, 1100)
    stranded = cpsched.replan(example(), EXAMPLE_PLAN, at=400, trucks_down=["T2"], **QUICK)
    assert (stranded.result.plan.routes["T1"], "which is down" in stranded.result.notes[0]) == (("C3",), True)


def test_clock_times_cross_midnight():
    new = cpsched.replan(example(origin="23:58"), EXAMPLE_PLAN, at="00:01", crane_stops={"QC1": "00:28"}, **QUICK)
    assert (new.at, new.instance.cranes[0].available) == (180, 1800)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": -1}, "before the start"),
        ({"at": "07:50"}, "'07:50' is before the start, 08:00:00"),
        ({"at": "soon"}, "is not a time"),
        ({"trucks_out": ["T9"]}, "`truck_out`: unknown truck 'T9'"),
        ({"trucks_out": ["T1"]}, "a tandem lift needs 2 trucks"),
        ({"trucks_in": ["T1"]}, "at work already"),
        ({"crane_stops": {"QC9": 5}}, "unknown crane 'QC9'"),
        ({"splits": ["C3"]}, "expected a container of a tandem lift"),
        ({"at": 100, "splits": ["C1"]}, "has started by then"),
        ({"done": {"QC1": 3}}, "expected 0 to 2 lifts"),
        ({"plan": Plan({"T1": ["X"]})}, "the plan does not fit this instance"),
    ],
)
def test_a_wrong_event_is_refused(options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        cpsched.replan(example(origin="08:00"), **{"plan": EXAMPLE_PLAN, "at": 10} | options)
