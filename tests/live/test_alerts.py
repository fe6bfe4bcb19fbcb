"""Each alert says what to do, and ends when that is done. `shift_file` is tested with the server."""

import re

import pytest

import cpsched
from cases import ROOT
from cpsched import Truck
from cpsched.engine.flattening import flatten
from cpsched.live.dispatch.watching.alerts import KINDS
from cpsched.live.simulation.factors import draw_factors
from cpsched.live.simulation.troubles import RoughDay
from shorthand import Quay, little_call, manned, ordered


def overdue_truck():
    quay = manned(little_call("D D", trucks=1))
    quay(60, "lift_started C1")
    quay(700)
    return quay


def silent_truck():
    quay, _ = ordered(little_call("L", trucks=1), revise=True)
    while not quay.withdrawn:
        quay(quay.answer["wake"])
    assert "no new order until it reports that it is free" in quay.answer["withdrawn"][0]["reason"]
    for time in 5000, 5100, 80_000:
        quay(time)
    return quay


def crane_with_no_truck():
    quay = Quay(little_call("D D", trucks=1))
    quay(0, "truck_down T1")
    quay(400)
    return quay


def crane_with_a_late_truck():
    quay = manned(little_call("D D", trucks=2))
    quay(440, "at_crane T2")
    return quay


def crane_with_its_truck():
    quay = manned(little_call("D D", trucks=2))
    quay(60, "at_crane T1")
    quay(400, "at_crane T2")
    return quay


def crane_with_a_pinned_box():
    quay = Quay(little_call("D D", trucks=[Truck("T1", pinned=("C1",)), Truck("T2")]))
    quay(400, "free T2 Q")
    return quay


def crane_beyond_the_window():
    quay = manned(little_call("D D D D", trucks=2), window=2)
    quay(60, "lift_started C1")
    quay(100, "truck_down T1", "lift_started C2")
    quay(330, "free T2 A")
    quay(1000)
    assert "window of 2 lifts while T1 has C1" in quay.alert("crane_overdue")
    return quay


def stranded_load():
    quay = manned(little_call("L L", trucks=1))
    quay(10, "truck_down T1", "truck_in T2 Q")
    return quay


def passed_over():
    quay = Quay(little_call("D D D D"))
    quay(90, "lift_started C2")
    return quay


def unconfirmed():
    quay = manned(little_call("D D D D"))
    quay(90, "lift_started C2")
    return quay


def astray():
    quay = manned(little_call("D D D", trucks=2))
    quay(60, "lift_started C1")
    quay(90, "lift_started C2")
    quay(100, "holding T1 C2")
    return quay


def short_fleet():
    quay = Quay(little_call("DD D", trucks=2))
    quay(0, "truck_down T1", "holding T2 C3")
    return quay


def fleet_on_later_lifts():
    quay = Quay(little_call("D D D", trucks=2))
    quay(0, "holding T1 C2", "holding T2 C3")
    return quay


ADVICE = [  # how the alert comes about, its kind, what it advises, and the events that follow that
    (overdue_truck, "truck_overdue", "(free)", ["free T1 A"]),
    (overdue_truck, "truck_overdue", "(truck_down)", ["truck_down T1"]),
    (silent_truck, "truck_overdue", "gets no order until", ["free T1 A"]),
    (crane_with_no_truck, "crane_overdue", "(truck_in)", ["truck_in T9 Q"]),
    (crane_with_a_late_truck, "crane_overdue", "Call the driver", ["at_crane T1"]),
    (crane_with_a_late_truck, "crane_overdue", "(postpone)", ["postpone C1 C2"]),
    (crane_with_its_truck, "crane_overdue", "(lift_started)", ["lift_started C1"]),
    (crane_with_its_truck, "crane_overdue", "a stop", ["crane_stop Q 900"]),
    (crane_with_its_truck, "crane_overdue", "(postpone)", ["postpone C1 C2"]),
    (crane_with_a_pinned_box, "crane_overdue", "(free)", ["free T1 Q"]),
    (crane_with_a_pinned_box, "crane_overdue", "(holding)", ["holding T2 C1"]),
    (crane_beyond_the_window, "crane_overdue", "(free)", ["free T1 A"]),
    (crane_beyond_the_window, "crane_overdue", "(holding)", ["holding T2 C1", "free T2 A"]),
    (crane_beyond_the_window, "load_stranded", "(holding)", ["holding T2 C1"]),
    (stranded_load, "load_stranded", "(holding)", ["holding T2 C1"]),
    (stranded_load, "load_stranded", "(truck_in)", ["truck_in T1"]),
    (passed_over, "lift_passed_over", "(postpone)", ["postpone C1 C4"]),
    (passed_over, "lift_passed_over", "(lift_started)", ["lift_started C1"]),
    (passed_over, "lift_passed_over", "cancel", ["cancel C1"]),
    (unconfirmed, "lift_unconfirmed", "(lift_started)", ["lift_started C1"]),
    (unconfirmed, "lift_unconfirmed", "(postpone)", ["postpone C1 C3"]),
    (astray, "box_astray", "(holding)", ["holding T2 C1"]),
    (astray, "box_astray", "(move)", ["move C1 B"]),
    (short_fleet, "fleet_short", "bring one in", ["truck_in T8", "truck_in T9"]),
    (fleet_on_later_lifts, "fleet_short", "free one that waits", ["free T2 Q"]),
]


@pytest.mark.parametrize(("trouble", "kind", "advice", "events"), ADVICE)
def test_following_the_advice_ends_the_alert(trouble, kind, advice, events):
    quay = trouble()
    assert advice in quay.alert(kind)
    quay(quay.dispatcher.state()["time"] + 1, *events)
    assert quay.alert(kind) == ""


def test_putting_a_stranded_load_off_lets_the_crane_go_on_and_is_advised_only_where_it_can():
    quay = stranded_load()
    assert "(postpone)" in quay.alert("load_stranded")
    quay(20, "postpone C1 C2")
    assert (quay.coming, quay.jobs["T2"], "postpone" in quay.alert("load_stranded")) == (["C2", "C1"], "C2", False)
    assert "postpone" not in crane_beyond_the_window().alert("load_stranded")


def test_the_alert_about_a_driver_who_has_gone_home_ends_by_itself():
    quay = manned(little_call("D", trucks=1))
    quay(60, "at_crane T1", "lift_started C1")
    quay(150, "truck_out T1", "at_block T1")
    quay(210, "left_block T1")
    seen = set()
    while quay.answer["wake"]:
        quay(quay.answer["wake"])
        seen |= quay.alerts
    assert (seen, quay.alerts, quay.jobs) == ({("truck_overdue", "T1")}, set(), {})


def test_the_alert_about_a_clock_ends_ten_minutes_after_it_is_set():
    quay = Quay(little_call("D", first=5000))
    quay.dispatcher.send([{"type": "free", "truck": "T1", "location": "A", "time": 400}, {"type": "tick", "time": 100}])
    assert "Have that clock set" in quay.alert("clock")
    quay(700, "free T1 A", "tick")
    assert quay.alert("clock") == ""


def test_trucks_that_are_free_where_they_set_off_raise_an_alert_until_they_say_where_they_delivered():
    quay, _ = ordered(little_call("D " * 14, trucks=1, step=300))
    for lift in range(14):
        assert bool(quay.alert("stands")) == (lift in (8, 9))
        quay(300 * lift + 60, f"lift_started {quay.jobs['T1']}")
        quay(300 * lift + 290, f"free T1 {'POOL' if lift < 9 else 'A'}")


def test_failing_forecasts_raise_an_alert_unless_the_instance_has_the_right_times():
    wrong = cpsched.generate(cranes=2, lifts=40, trucks=8)
    right = wrong.replace(travel=4 * wrong.travel)
    problem, kinds = flatten(right), []
    for call in wrong, right:
        dispatcher, seen = cpsched.Dispatcher(call, work_limit=0.0002), set()

        def send(events, dispatcher=dispatcher, seen=seen):
            answer = dispatcher.send(event for event in events if event["type"] in ("free", "lift_started", "tick"))
            seen.update(alert["kind"] for alert in dispatcher.state()["alerts"])
            return answer

        RoughDay(right, problem, draw_factors(problem, 0.1, 0), send, [], 0).run()
        kinds.append("forecasts" in seen)
    assert kinds == [True, False]


def test_the_manual_lists_every_kind():
    table = (ROOT / "docs" / "dispatch.md").read_text().split("### Alerts")[1].split("\n## ")[0]
    assert re.findall(r"^\| `(\w+)` \| [A-Z]", table, re.M)[1:] == list(KINDS)
