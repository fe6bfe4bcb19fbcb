"""What is left of a call is an instance of format 4, in which the old plan has its old times."""

import random

import pytest

import cpsched
from cases import EXAMPLE_PLAN, awkward_day, example
from cpsched import Break, InputError, Plan, Truck
from cpsched.files.stored import instance_json, parse_instance
from cpsched.live.replan.replanning import Situation
from cpsched.live.replan.reports import PlannersStep
from cpsched.live.shift.older.plans import with_real_trucks
from cpsched.live.state.call import CallState
from cpsched.live.state.remainder.timetable import Timetable

QUICK = {"work_limit": 0.02, "workers": 1, "method": "search"}


def day(seed):
    if seed % 2:
        return awkward_day(seed // 2, 30, 7, span=2500)
    day = {"yard_cranes": 1 + seed % 8 // 6, "vessels": 2, "shift_hours": 2, "road_trucks": 8, "seed": seed}
    return cpsched.generate(cranes=4, lifts=24, trucks=12, tandem_share=0.5, **day)


def times(timetable, at):
    return {box: (start, timetable.free[box]) for box, start in timetable.start.items() if start >= at}


@pytest.mark.parametrize("in_a_shift", [True, False])
@pytest.mark.parametrize("seed", range(40))
def test_with_no_news_each_step_keeps_the_times_to_the_second(seed, in_a_shift):
    call, rng = day(seed), random.Random(seed)
    first = old = Timetable(call, cpsched.solve(call, method="first-to-arrive").plan)
    state, given = CallState.of(call), {box.id: box.yard_time for box in call.containers}
    for at in sorted(
        rng.choice([rng.randint(0, first.makespan), rng.choice([*first.free.values()])]) for _ in range(4)
    ):
        state = PlannersStep(state, at, [], old, None).state
        situation = Situation(state, old)
        rest = parse_instance(instance_json(situation.instance), "", {})
        old = Timetable(rest, situation.carried_on)
        assert times(old, 0) == times(first, at)
        assert [truck.id for truck in rest.trucks] == [truck.id for truck in call.trucks]
        assert all(box.yard_time == given[box.id] for box in rest.containers)
        state = state if in_a_shift else CallState.of(rest)


@pytest.mark.parametrize("seed", range(16))
def test_a_day_can_be_replanned_with_news(seed):
    call, rng = day(seed), random.Random(seed)
    old = cpsched.solve(call, method="nearest-in-time")
    at, truck = rng.randint(0, old.score.makespan), rng.choice(call.trucks).id
    news = {"crane_stops": {call.cranes[0].id: at + 400}, "trucks_in": ["X", "Y"]}
    events = [{"type": "truck_out", "truck": truck, "from": at + rng.choice([0, 100]), "until": at + 900}]
    new = cpsched.replan(call, old.plan, at=at, events=events, **news, **QUICK)
    assert cpsched.check(parse_instance(instance_json(new.instance), "", {}), new.result.plan) == new.result.score
    assert new.result.score.objective <= new.carry_on.objective
    jobs = cpsched.schedule(new.instance, new.result.plan)
    assert set(jobs.container[jobs.set_off < at]) <= new.instance.pinned


def test_an_announced_break_is_a_break_of_the_same_truck():
    call = cpsched.generate(cranes=2, lifts=20, trucks=6)
    old = cpsched.solve(call, **QUICK)
    events = [{"type": "truck_out", "truck": "T1", "from": 1500, "until": 2100}]
    new = cpsched.replan(call, old.plan, at=600, events=events, **QUICK)
    assert (len(new.instance.trucks), new.instance.trucks[0].breaks) == (6, (Break(1500, 2100),))
    own = cpsched.schedule(new.instance, new.result.plan).query("truck == 'T1'")
    assert new.result.score.overtime == 0
    assert ((own.free <= 1500) | (own.set_off >= 2100)).all() and own.free.min() <= 1500 < own.free.max()


def test_a_truck_that_is_told_to_stop_delivers_first_and_that_is_no_overtime():
    events = [{"type": "truck_out", "truck": "T2", "until": 900}]
    new = cpsched.replan(example(), EXAMPLE_PLAN, at=300, events=events, **QUICK)
    assert (new.instance.trucks[1].breaks, new.result.plan.breaks) == ((Break(480, 900),), {"T2": (1,)})
    assert (new.result.score.makespan, new.result.score.overtime) == (480, 0)


def test_python_takes_every_event_of_the_command():
    lift = {"kind": "load", "containers": [{"id": "C4", "yard": "A", "yard_time": 60}]}
    events = [
        {"type": "add", "crane": "QC1", "lift": lift},
        {"type": "cancel", "container": "C2"},
        {"type": "move", "container": "C3", "yard": "A"},
    ]
    new = cpsched.replan(example(), EXAMPLE_PLAN, at=10, events=events, **QUICK)
    assert [(box.id, box.yard) for box in new.instance.containers] == [("C1", "A"), ("C3", "A"), ("C4", "A")]
    lifted = cpsched.replan(
        example(), EXAMPLE_PLAN, at=10, events=[{"type": "lift_started", "container": "C1"}], **QUICK
    )
    assert [box.id for box in lifted.instance.containers] == ["C3"]
    with pytest.raises(InputError, match="type is 'tick'; expected one of 'done'"):
        cpsched.replan(example(), EXAMPLE_PLAN, at=10, events=[{"type": "tick"}])


def test_a_released_plan_that_names_a_truck_after_its_break_still_carries_on():
    trucks = [Truck("T1"), Truck("T2", pinned=("C2",), retiring=True), Truck("T2 (after break)", "B", 400)]
    call, plan = example(trucks=trucks), Plan({"T1": ["C1"], "T2": ["C2"], "T2 (after break)": ["C3"]})
    real, joined = with_real_trucks(call, plan)
    assert real.trucks[1:] == (Truck("T2", pinned=("C2",), breaks=(Break(270, 400),)),)
    assert Timetable(real, joined).start == Timetable(call, plan).start == {"C1": 60, "C2": 60, "C3": 580}
    new = cpsched.replan(real, joined, at=100, trucks_out=["T1"], **QUICK)
    assert (new.result.plan.routes, new.result.score.makespan) == ({"T1": (), "T2": ("C3",)}, 610)
