"""Format 4: the example of the manual, what is refused, and what is stored."""

import json
import re

import pytest

import cpsched
from cases import EXAMPLE_FILE, EXAMPLE_PLAN, awkward_day, example
from cpsched import Break, Container, Crane, InfeasiblePlanError, InputError, Lift, Plan, Truck, Vessel, Visit, Zone
from cpsched.files.stored import instance_json, parse_instance, read_stored_plan
from cpsched.model.parts import cycles

RESTING = example(trucks=[Truck("T1"), Truck("T2", breaks=(Break(300, 400, "POOL"),))])
FORMATS = EXAMPLE_FILE.parent


def crane(*vessels, **fields):
    lifts = (
        Lift("load", 100 * k, 30, (Container(f"C{k}", "A", 9, load_class="K"),), vessel=own)
        for k, own in enumerate(vessels)
    )
    return Crane("QC1", "QC1", tuple(lifts), **fields)


def test_the_example_with_a_break():
    score = cpsched.check(RESTING, Plan(EXAMPLE_PLAN.routes, breaks={"T2": [1]}))
    assert (score.delay, score.empty, score.overtime, score.objective) == (480, 310, 50, 50_223)


def test_a_truck_with_no_work_takes_no_break_and_costs_nothing():
    idle = Truck("T3", "A", 500, breaks=(Break(0, 10, "B"),), until=500)
    assert cpsched.check(example(trucks=[Truck("T1"), Truck("T2"), idle]), EXAMPLE_PLAN).objective == 123


@pytest.mark.parametrize(
    ("breaks", "message"),
    [
        ({}, "the break of truck 'T2' from 300 s is missing from its route"),
        ({"T2": [3]}, "comes after 3 containers; expected 0 to 2"),
        ({"T2": [1, 2]}, "has 1 breaks in the instance, but its route places 2"),
        ({"T2": [1], "T9": [0]}, "truck 'T9', which has breaks, is not in the fleet"),
    ],
)
def test_a_check_names_a_break_that_is_out_of_place(breaks, message):
    with pytest.raises(InfeasiblePlanError, match=re.escape(message)):
        cpsched.check(RESTING, Plan(EXAMPLE_PLAN.routes, breaks=breaks))


def test_a_deadlock_across_a_break_is_named():
    with pytest.raises(InfeasiblePlanError, match="truck 'T2' with 'C2', which must first carry 'C3'"):
        cpsched.check(RESTING, Plan({"T1": ["C1"], "T2": ["C3", "C2"]}, breaks={"T2": [1]}))


def test_a_default_cycle_leaves_out_breaks_and_ends_with_the_vessel():
    assert cycles(crane("U", "U", "V", "V", breaks=(Break(20, 50), Break(280, 900)))) == [70, 30, 80, 80]


def test_loads_trade_places_only_within_a_vessel():
    day = example(cranes=[crane("U", "V")], vessels=[Vessel("U"), Vessel("V")])
    with pytest.raises(InfeasiblePlanError, match="they are for the vessels 'U', 'V'"):
        cpsched.check(day, Plan({"T1": ["C1", "C0"]}, places={"C0": "C1", "C1": "C0"}))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"trucks": [Truck("T1"), Truck("T2", breaks=(Break(5, 4),))]},
            "trucks[1].breaks[0].until is 4; expected 5 or later",
        ),
        ({"trucks": [Truck("T1", breaks=(Break(1, 9), Break(8, 12))), Truck("T2")]}, "trucks[0].breaks[1].from is 8"),
        ({"trucks": [Truck("T1", available=9, until=8), Truck("T2")]}, "trucks[0].until is 8; expected 9 or later"),
        (
            {"trucks": [Truck("T1", breaks=(Break(1, 2, "X"),)), Truck("T2")]},
            "breaks[0].location: unknown location 'X'",
        ),
        ({"cranes": [crane(None, breaks=(Break(1, 2, "A"),))]}, "cranes[0].breaks[0].location: only a truck's"),
        ({"zones": [Zone("Z", ("A",), 1, (Break(5, 9), Break(1, 2)))]}, "zones[0].breaks[1].from is 1"),
        ({"cranes": [crane("U")]}, "cranes[0].lifts[0].vessel: unknown vessel 'U'"),
        ({"vessels": [Vessel("U"), Vessel("U")]}, "vessels[1].id: vessel 'U' is repeated"),
        ({"vessels": [Vessel("U", priority=101)]}, "vessels[0].priority is 101"),
        ({"zones": [Zone("Z", ("A",), 1, visits=(Visit(-1, 5),))]}, "zones[0].visits[0].at is -1"),
    ],
)
def test_a_wrong_day_is_refused_by_its_place(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        example(**changes)


@pytest.mark.parametrize("seed", range(8))
def test_a_day_survives_a_round_trip(seed):
    day = awkward_day(seed, 12, 4)
    assert parse_instance(instance_json(day), "", {}) == day


def test_a_stored_day_and_its_plan_open_whole(tmp_path):
    day, stored = cpsched.read_instance(FORMATS / "every-field-4.json"), read_stored_plan(FORMATS / "plan-3.json")
    cpsched.write_instance(day, tmp_path / "day.json")
    cpsched.write_result(day, stored.result(day, cpsched.check(day, stored.plan)), tmp_path / "plan.json")
    for copy, name in ("day.json", "every-field-4.json"), ("plan.json", "plan-3.json"):
        assert json.loads((tmp_path / copy).read_text()) | {"format": 0} == json.loads((FORMATS / name).read_text()) | {
            "format": 0
        }


def test_a_false_finish_is_named():
    day, stored = cpsched.read_instance(FORMATS / "every-field-4.json"), read_stored_plan(FORMATS / "plan-3.json")
    stored.score["finishes"]["AURORA"] += 1
    assert "the finish of 'AURORA'" in stored.false_claims(cpsched.check(day, stored.plan))[0]
