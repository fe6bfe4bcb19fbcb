"""Reports that are lost, late or wrong, on one crane with 14 lifts and three trucks."""

import random
import re
from pathlib import Path

import pytest

import cpsched
from cpsched import Dispatcher, InputError
from cpsched.engine.flattening import flatten
from cpsched.live.simulation.factors import draw_factors
from cpsched.live.simulation.troubles import RoughDay
from cpsched.solver.options import TROUBLES
from shorthand import Quay

LOADS, DISCHARGES = (
    cpsched.read_instance(Path(__file__).with_name(f"{kind}.json")) for kind in ("loads", "discharges")
)


def with_t1_on_c1(call=LOADS, trucks=1, **rules):
    quay = Quay(call.replace(trucks=trucks), **rules)
    assert (quay(0, "free T1 QC1") or quay.until_order()) == {"T1": "C1"}
    return quay


def test_a_missed_order_leaves_its_box_to_be_fetched():
    quay = with_t1_on_c1()
    assert (quay(60, "free T1 QC1"), quay.started) == ({"T1": "C1"}, 0)


def test_a_late_stage_belongs_to_the_earlier_job():
    quay = with_t1_on_c1(DISCHARGES)
    quay(60, "lift_started C1")
    quay(160, "at_block T1")
    assert quay(220, "free T1 A") == {"T1": "C2"}
    for time in (220, 221):
        quay(time, "left_block T1")
        assert (quay.started, quay.jobs) == (1, {"T1": "C2"})


def test_holding_a_box_that_was_delivered_changes_nothing():
    quay = with_t1_on_c1()
    quay(200, "lift_started C1")
    quay(230, "free T1 QC1")
    quay(240, "holding T1 C1")
    assert (quay.jobs, quay.withdrawn, "has been delivered" in quay.answer["warnings"][0]) == ({"T1": "C2"}, [], True)


def test_a_clock_that_ran_ahead_comes_back():
    quay = with_t1_on_c1()
    quay("18:00")
    quay("08:03:20", "lift_started C1")
    assert quay("08:03:50", "free T1 QC1") == {"T1": "C2"}
    assert (quay.dispatcher.state()["time"], quay.alerts) == (230, {("clock", "")})


def test_a_stamp_after_the_tick_is_read_as_the_tick():
    dispatcher = Dispatcher(LOADS)
    dispatcher.send([{"type": "free", "truck": "T1", "location": "A", "time": 10**12}, {"type": "tick", "time": 5}])
    state = dispatcher.state()
    assert (state["time"], state["alerts"][0]["kind"], state["alerts"][0]["subject"]) == (5, "clock", "T1")


def test_no_job_is_kept_for_a_truck_that_is_overdue():
    travel = [[0, 900, 900, 900], *(row for row in LOADS.travel.tolist()[1:])]
    quay = with_t1_on_c1(
        LOADS.replace(travel=travel, cranes=[cpsched.Crane("QC1", "QC1", LOADS.cranes[0].lifts[:2])]), 2
    )
    assert quay(200, "lift_started C1", "free T2 POOL") == {}
    assert quay.until_order() == {"T2": "C2"}
    assert quay.dispatcher.state()["time"] < 400
    assert ("truck_overdue", "T1") in quay.alerts
    quay(410, "free T1 QC1")
    assert ("truck_overdue", "T1") not in quay.alerts


def test_the_work_goes_on_if_the_only_truck_never_says_that_it_is_free():
    quay = with_t1_on_c1()
    quay(200, "lift_started C1")
    assert quay.until_order() == {"T1": "C2"}


def test_a_breakdown_hands_the_job_on_or_strands_the_load():
    quay = with_t1_on_c1(trucks=2)
    assert (quay(30, "truck_down T1", "free T2 A"), quay.withdrawn) == ({"T2": "C1"}, [("T1", "C1")])
    quay(100, "left_block T2")
    quay(110, "truck_down T2")
    assert (quay.withdrawn, ("load_stranded", "T2") in quay.alerts) == ([], True)
    quay(400, "truck_in T1", "holding T1 C1")
    assert (quay.jobs, ("load_stranded", "T2") in quay.alerts) == ({"T1": "C1"}, False)


@pytest.mark.parametrize("revise", [False, True])
def test_a_silent_truck_raises_an_alert_and_loses_its_order_only_with_revise(revise):
    quay, withdrawn = with_t1_on_c1(revise=revise), []
    while quay.answer["wake"]:
        quay(quay.answer["wake"])
        withdrawn += quay.withdrawn
    assert quay.alerts >= {("truck_overdue", "T1"), ("crane_overdue", "QC1")}
    assert withdrawn == [("T1", "C1")] * revise


def test_a_driver_hears_of_each_change():
    quay = with_t1_on_c1(trucks=2)
    assert (quay(10, "move C1 B"), quay.answer["orders"][0]["from"]) == ({"T1": "C1"}, "B")
    quay(20, "holding T2 C1")
    assert quay.withdrawn == [("T1", "C1")]
    quay(30, "cancel C1")
    assert quay.withdrawn == [("T2", "C1")]


def test_holding_a_discharge_is_no_lift():
    quay = Quay(DISCHARGES)
    quay(10, "holding T1 C4")
    assert (quay.started, quay.jobs) == (0, {"T1": "C4"})


@pytest.mark.parametrize("call", [LOADS, DISCHARGES])
def test_no_truck_is_sent_for_a_lift_that_was_passed_over(call):
    quay = with_t1_on_c1(call)
    for time, box in ((200, "C1"), (320, "C3"), (440, "C4")):
        quay(time, f"lift_started {box}")
    assert (quay(470, "free T1 A"), ("lift_passed_over", "QC1") in quay.alerts) == ({"T1": "C5"}, True)
    quay(480, "postpone C2 C5")
    assert [lift["containers"] for lift in quay.dispatcher.state()["cranes"][0]["coming"][:2]] == [["C5"], ["C2"]]
    assert ("lift_passed_over", "QC1") not in quay.alerts


@pytest.mark.parametrize("revise", [False, True])
def test_a_truck_that_waits_for_such_a_lift_is_released_with_revise(revise):
    quay = Quay(DISCHARGES.replace(trucks=1), revise=revise)
    quay(60, "lift_started C1")
    assert quay(150, "free T1 QC1") == {"T1": "C2"}
    quay(300, "lift_started C3")
    quay(420, "lift_started C4")
    assert (quay.withdrawn, ("lift_passed_over", "QC1") in quay.alerts) == ([("T1", "C2")] * revise, True)


def test_an_order_changes_for_a_clear_gain_but_not_for_a_truck_on_its_last_job():
    far = [[0 if a == b else 2000 if 0 in (a, b) else 60 for b in range(4)] for a in range(4)]
    call = LOADS.replace(travel=far, trucks=[cpsched.Truck("T1", "QC1"), cpsched.Truck("T2", available=10**5)])
    changes = []
    for more in ([], ["truck_out T1"]):
        quay = Quay(call, revise=True)
        quay(0, "free T1 QC1")
        for time, stage in ((60, "at_block"), (120, "left_block"), (180, "at_crane")):
            quay(time, f"{stage} T1")
        quay(180, "lift_started C1")
        assert quay(210, "free T1 POOL") == {"T1": "C2"}
        quay(220, *more, "free T2 A")
        changes.append((quay.jobs.get("T2") == "C2", quay.withdrawn, quay.dispatcher.state()["changed_orders"]))
    assert changes == [(True, [("T1", "C2")], 1), (False, [], 0)]


def test_waiting_is_not_learnt_as_driving():
    quay, time = with_t1_on_c1(DISCHARGES), 0
    for lift in DISCHARGES.cranes[0].lifts:
        box, time = lift.containers[0], time + 670
        quay(time, "at_crane T1", f"lift_started {box.id}")
        quay(time := time + 30 + DISCHARGES.travel.item(1, DISCHARGES.locations.index(box.yard)), "at_block T1")
        quay(time := time + 60, "left_block T1", f"free T1 {box.yard}")
    assert quay.dispatcher.state()["pace"] == pytest.approx({"drives": 1, "yard": 1}, abs=0.05)


def test_python_treats_ids_as_the_server_does():
    dispatcher, add = Dispatcher(LOADS), {"kind": "load", "containers": [{"id": "X", "yard": "A", "yard_time": 9}]}
    events = [
        {"id": 1, "type": "add", "crane": "QC1", "lift": add},
        {"id": 2, "type": "free", "truck": "T1", "location": "A"},
    ]
    answer = dispatcher.send(events)
    assert (dispatcher.send(events), dispatcher.state()["cranes"][0]["lifts"]) == (answer, 15)
    with pytest.raises(InputError, match="id came before"):
        dispatcher.send([{"id": 1, "type": "cancel", "container": "X"}])
    assert dispatcher.state()["cranes"][0]["lifts"] == 15


@pytest.mark.parametrize(
    ("origin", "times", "now"),
    [
        ("08:00", [14.5], 14),
        ("2026-05-26T08:00+02:00", ["13:06Z"], 7 * 3600 + 360),
        ("2026-05-26T08:00+02:00", ["2026-05-26T07:30+01:00"], 1800),
        ("08:00", ["08:10", "21:10"], 13 * 3600 + 600),
        ("08:00", ["20:00", "03:02"], 19 * 3600 + 120),
    ],
)
def test_a_time_is_read_as_its_sender_means_it(origin, times, now):
    quay = Quay(LOADS.replace(origin=origin))
    for time in times:
        quay(time)
    assert quay.dispatcher.state()["time"] == now


def test_a_stop_ends_tomorrow_and_an_offset_needs_one_in_the_origin():
    quay = Quay(LOADS)
    quay("18:00", "crane_stop QC1 07:00")
    assert quay.dispatcher.state()["cranes"][0]["stopped_until"] == 23 * 3600
    for time in ("13:06Z", "19:00+02:00"):
        with pytest.raises(InputError, match="do not say which zone they are in"):
            quay(time)


def test_a_second_vessel_brings_a_new_crane():
    quay, lift = (
        Quay(LOADS.replace(cranes=[])),
        {"kind": "discharge", "containers": [{"id": "X", "yard": "A", "yard_time": 9}]},
    )
    with pytest.raises(InputError, match=re.escape("lift.location must say where it stands")):
        quay.dispatcher.send([{"type": "add", "crane": "QC2", "lift": lift}])
    quay.dispatcher.send([{"type": "add", "crane": "QC2", "lift": lift | {"location": "B"}}])
    assert (quay(0, "free T1 B"), quay.answer["orders"][0]["from"]) == ({"T1": "X"}, "B")


def test_a_stopped_zone_shows_in_the_forecast():
    finishes = []
    for events in ([], ["yard_stop A 08:25"]):
        quay = Quay(LOADS.with_yard_cranes(3))
        quay(0, *events, *(f"free T{k} POOL" for k in (1, 2, 3)))
        finishes.append(quay.dispatcher.state()["cranes"][0]["forecast_finish"])
    assert finishes[1] - finishes[0] == pytest.approx(1440, abs=100)


def rough_day(call, troubles, seed=0, heard=lambda answer, state: None, slow=1.0, **rules):
    problem, dispatcher = flatten(call), Dispatcher(call, work_limit=0.0002, **rules)

    def send(events):
        heard(answer := dispatcher.send(events), events)
        return answer

    day = RoughDay(call, problem, draw_factors(problem, 0.3, seed, slow), send, troubles, seed)
    day.run()
    return day, dispatcher.state()


@pytest.mark.parametrize("seed", range(12))
def test_every_rough_call_ends_and_no_box_has_two_trucks(seed):
    rng, carriers, known = random.Random(seed), {}, set()
    cranes, troubles = rng.randint(1, 3), [name for name in TROUBLES if rng.random() < 0.6]
    call = cpsched.generate(
        cranes=cranes, lifts=25, trucks=rng.randint(3, 8 * cranes), tandem_share=0.5, seed=seed, yard_cranes=1
    )

    def heard(answer, events):
        if not known >= (ids := {event["id"] for event in events}):
            known.update(ids)
            for entry in answer["withdrawn"]:
                if carriers.get(entry["container"]) == entry["truck"]:
                    del carriers[entry["container"]]
            for order in answer["orders"]:
                assert carriers.setdefault(order["container"], order["truck"]) == order["truck"]

    day, _ = rough_day(call, troubles, seed, heard, revise=seed % 2 == 0, in_sequence=seed % 5 == 0)
    assert len(day.taken) == call.container_count


@pytest.mark.parametrize("revise", [False, True])
def test_orders_keep_to_the_sequence_and_the_window(revise):
    call, jobs, done = cpsched.generate(cranes=2, lifts=20, trucks=14, tandem_share=0.5, yard_cranes=1), {}, set()
    lifts = {
        box.id: (c, k)
        for c, crane in enumerate(call.cranes)
        for k, lift in enumerate(crane.lifts)
        for box in lift.containers
    }

    def heard(answer, events):
        done.update(jobs.pop(event["truck"], None) for event in events if event["type"] == "free")
        for entry in answer["withdrawn"]:
            jobs.pop(entry["truck"], None)
        jobs.update((order["truck"], order["container"]) for order in answer["orders"])
        for crane, number in (lifts[order["container"]] for order in answer["orders"]):
            earlier = {box: k for box, (c, k) in lifts.items() if c == crane and k < number and box not in done}
            assert earlier.keys() <= set(jobs.values())
            assert number - min(earlier.values(), default=number) < 3

    rough_day(call, [], heard=heard, revise=revise, in_sequence=True, window=3)
    assert len(done - {None}) + len(jobs) == call.container_count


def test_one_slow_zone_is_told_from_the_others():
    call = cpsched.generate(cranes=3, lifts=50, trucks=18, yard_cranes=1)
    state = rough_day(call, ["slow-block"])[1]
    *others, slowest = sorted(zone["pace"] for zone in state["zones"])
    assert (slowest, others[-1], state["pace"]["drives"]) == (
        pytest.approx(2.5, 0.2),
        pytest.approx(1, 0.25),
        pytest.approx(1, 0.1),
    )


def test_it_says_when_its_forecasts_keep_failing():
    call = cpsched.generate(cranes=2, lifts=40, trucks=16)
    problem, kinds = flatten(call), []
    for handling in (1, 12):
        dispatcher, factors = Dispatcher(call, work_limit=0.0002), draw_factors(problem, 0.1, 0)
        erratic = factors.handling * [random.Random(k).choice([1, 1, handling]) for k in range(len(problem.lifts))]
        RoughDay(call, problem, factors._replace(handling=erratic), dispatcher.send, [], 0).run()
        kinds.append("forecasts" in [alert["kind"] for alert in dispatcher.state()["alerts"]])
    assert kinds == [False, True]
