"""A box is lifted only on evidence, and what the terminal says late still stands."""

import pytest

from cpsched import Dispatcher, InputError
from shorthand import Quay, little_call, manned, ordered

EITHER_BLOCK = {f"C{k}": {"alternatives": ["B"]} for k in range(1, 5)}


def with_c1_skipped(kinds, **rules):
    quay, trucks = ordered(little_call(kinds, first=100), time=60, **rules)
    quay(180, f"at_crane {trucks['C2']}", f"at_crane {trucks['C3']}", "lift_started C2")
    assert "C1" in quay.alert("lift_unconfirmed")
    return quay, trucks


def test_a_skipped_box_whose_driver_calls_again_is_ordered_again():
    quay, trucks = with_c1_skipped("D D D")
    quay(190, "lift_started C3")
    assert (quay(200, f"free {trucks['C1']} POOL"), quay.started) == ({trucks["C1"]: "C1"}, 2)


@pytest.mark.parametrize("kinds", ["D D D", "L L L"])
def test_a_skipped_box_is_not_on_a_truck_that_broke_down_on_its_way(kinds):
    quay, trucks = with_c1_skipped(kinds)
    quay(200, f"truck_down {trucks['C1']}")
    assert (quay.withdrawn, quay.alert("load_stranded")) == ([(trucks["C1"], "C1")], "")
    assert "C1" in quay.alert("lift_passed_over")
    quay(210, "lift_started C3")
    assert (quay(400, f"free {trucks['C2']} A"), quay.started) == ({trucks["C2"]: "C1"}, 2)


def test_a_skipped_box_stays_in_an_alert_for_as_long_as_nothing_is_heard():
    quay, _ = with_c1_skipped("D D D D D")
    for _ in range(8):
        quay(quay.answer["wake"] or 10_000)
        assert "C1" in quay.alert("lift_unconfirmed") + quay.alert("lift_passed_over") or "C1" in quay.coming


@pytest.mark.parametrize("report", ["at_block {}", "free {} A", "lift_started C1"])
def test_a_later_report_confirms_a_lift_whose_own_was_lost(report):
    quay, trucks = with_c1_skipped("D D D")
    quay(270, report.format(trucks["C1"]))
    assert (quay.started, quay.alert("lift_unconfirmed"), quay.alert("lift_passed_over")) == (2, "", "")


@pytest.mark.parametrize(("count", "passed"), [(1, True), (2, False)])
def test_a_count_says_whether_a_skipped_lift_was_done(count, passed):
    quay, _ = with_c1_skipped("D D D")
    answer = quay.dispatcher.send([{"type": "done", "crane": "Q", "lifts": count}])
    assert (answer["warnings"], quay.alert("lift_unconfirmed")) == ([], "")
    assert ("C1" in quay.alert("lift_passed_over")) == passed


def test_a_count_does_not_write_off_a_box_that_had_no_truck():
    quay = Quay(little_call("D D D D"))
    quay(90, "lift_started C2")
    for count, passed in (2, True), (4, False):
        quay.dispatcher.send([{"type": "done", "crane": "Q", "lifts": count}])
        assert ("C1" in quay.alert("lift_passed_over")) == passed


def test_one_sign_leaves_a_lift_open_and_two_confirm_it():
    for report, started in ("holding T2 C1", 0), ("lift_started C2", 2):
        quay, _ = ordered(little_call("D D", trucks=1))
        quay(210, "free T1 A")
        assert (quay.started, "C1" in quay.alert("lift_unconfirmed")) == (1, True)
        quay(270, "truck_in T2", report)
        assert (quay.started, quay.alert("lift_unconfirmed")) == (started, "")


def test_a_truck_that_was_at_a_block_for_another_job_has_not_shown_a_lift():
    quay = manned(little_call("D L", trucks=1))
    quay(60, "at_crane T1")
    quay(150, "at_block T1", "holding T1 C2")
    assert (quay.started, quay.coming, quay.jobs) == (0, ["C1", "C2"], {"T1": "C2"})


def swapped(kinds, one, other):
    """Every load has its truck, and the dispatcher has been told that two of them have traded places."""
    quay = manned(little_call(kinds, trucks=len(kinds.replace(" ", "")), first=200))
    quay(10, f"place {one} {other}")
    return quay


def test_a_late_place_takes_back_the_lift_that_only_a_misplaced_load_had_shown():
    quay = swapped("LL LL", "C2", "C3")
    quay(340, "at_crane T1", "at_crane T2", "lift_started C1")
    quay(370, "free T1 Q", "free T2 Q")
    assert quay.started == 2
    quay(380, "place C2 C2")
    assert (quay.started, quay.coming, quay.jobs) == (1, ["C3 C4"], {"T3": "C3", "T4": "C4"})


@pytest.mark.parametrize("other", ["C2", "C3", "C5"])
def test_a_late_place_puts_the_lifts_back_in_their_order(other):
    quay = swapped("L L L L L", "C1", other)
    quay(360, "at_crane T1", "lift_started C1")
    quay(370, "place C1 C1")
    assert (quay.started, quay.coming) == (1, ["C2", "C3", "C4", "C5"])
    assert not quay.alert("lift_unconfirmed") + quay.alert("lift_passed_over")


def test_a_driver_who_calls_again_does_not_show_that_a_load_was_lifted():
    quay = Quay(little_call("LL LL", trucks=4, first=200))
    quay(0, "holding T1 C1", "holding T2 C2", "holding T3 C3", "free T4 Q", "place C1 C3")
    assert (quay.answer["orders"] or quay.until_order()) and quay.jobs["T4"] == "C4"
    quay(340, "at_crane T1", "at_crane T2", "lift_started C1")
    quay(370, "free T1 Q", "free T2 Q", "free T4 Q")  # T4 never heard its order
    quay(380, "place C1 C1")
    assert (quay.started, quay.coming) == (1, ["C3 C4"])


@pytest.mark.parametrize("freed_in", ["A", "B"])
def test_a_late_move_counts_against_the_room(freed_in):
    boxes = {"C1": {"alternatives": ["B"]}, "C2": {"yard": "B", "alternatives": ["A"]}}
    quay = manned(little_call("D D", trucks=1, step=600, boxes=boxes, room={"A": 1, "B": 1}))
    quay(60, "lift_started C1")
    quay(210, f"free T1 {freed_in}", "move C1 B")
    assert quay.answer["warnings"] == []
    assert (quay.answer["orders"] or (quay.until_order() and quay.answer["orders"]))[0]["to"] == "A"


def test_a_truck_that_is_free_in_another_block_takes_room_in_both_until_a_move_settles_it():
    quay = manned(little_call("D D", trucks=1, step=600, boxes=EITHER_BLOCK, room={"A": 2, "B": 1}))
    quay(60, "lift_started C1")
    quay(210, "free T1 B")
    state = quay.dispatcher._controller.state
    assert (state.work.container("C1").yard, state.room_limits()) == ("B", {"A": 1, "B": 1})
    quay(220, "move C1 B")
    assert quay.dispatcher._controller.state.room_limits() == {"A": 2, "B": 1}


def test_an_add_or_a_move_that_overfills_a_block_gets_a_warning():
    quay = Quay(little_call("D D", boxes={"C2": {"yard": "B"}}, room={"A": 1}))
    lift = {"kind": "discharge", "containers": [{"id": "X", "yard": "A", "yard_time": 60}]}
    (warning,) = quay.dispatcher.send([{"type": "add", "crane": "Q", "lift": lift}])["warnings"]
    assert warning.startswith("2 discharges must now go to 'A', which has room for 1.")
    quay(0, "move C2 A")
    assert quay.answer["warnings"][0].startswith("3 discharges")


def test_two_trucks_with_each_others_discharges_are_both_tracked():
    quay = manned(little_call("D D D", trucks=2))
    quay(60, "lift_started C1")
    quay(90, "lift_started C2")
    quay(100, "holding T1 C2", "holding T2 C1")
    assert (quay.jobs, quay.answer["warnings"], quay.alerts) == ({"T1": "C2", "T2": "C1"}, [], set())


@pytest.mark.parametrize("ticks", [(300, 500, 700, 900), (900, 1800, 2700), (150, 9000, 9060, 9120, 13_000, 13_060)])
def test_steady_ticks_outweigh_late_reports(ticks):
    quay = manned(little_call("D D D D D D D D"), revise=True)
    for time, box in (60, "C1"), (90, "C2"), (120, "C3"):
        quay(time, f"lift_started {box}")
    for time in ticks:
        quay(time)
    for time, truck in (210, "T1"), (240, "T2"), (270, "T3"):
        quay(time, f"free {truck} A")
    assert (quay.dispatcher.state()["time"], quay.alert("clock")) == (ticks[-1], "")


@pytest.mark.parametrize("spell", [120, 7200])
def test_a_clock_that_ticked_while_it_was_ahead_still_comes_back(spell):
    quay = Quay(little_call("D", first=10**5))
    quay(100, "free T1 A")
    for time in range(20_000, 20_000 + spell + 1, 60):
        quay(time, "free T1 A", "tick")
    for time in range(3):
        quay(200 + spell + time, "free T1 A")
    assert quay.dispatcher.state()["time"] == 202 + spell


@pytest.mark.parametrize(
    ("times", "now"), [(["19:00"], 19 * 3600), (["23:50"], 85_800), (["2026-05-26T23:45", "23:50"], 85_800)]
)
def test_with_an_origin_at_midnight_a_time_of_day_is_that_evening(times, now):
    quay = Quay(little_call("D D", first=19 * 3600 + 300, origin="2026-05-26T00:00"))
    for time in times:
        quay(time)
    assert quay.dispatcher.state()["time"] == now


def test_a_time_just_before_the_start_is_still_refused():
    with pytest.raises(InputError, match="before the start"):
        Quay(little_call("D D", origin="08:00"))("07:55")


@pytest.mark.parametrize("revise", [False, True])
def test_a_driver_who_has_gone_home_keeps_no_box_waiting(revise):
    quay, _ = ordered(little_call("D", trucks=1), revise=revise)
    quay(10, "truck_out T1", "truck_in T2 Q")
    assert quay.until_order() == {"T2": "C1"}


def test_an_order_is_withdrawn_at_once_if_its_driver_had_gone_home_before_it():
    quay, _ = ordered(little_call("D", trucks=1), time=50)
    quay(40, "truck_out T1")
    assert quay.withdrawn == [("T1", "C1")]


def test_added_lifts_get_short_labels():
    dispatcher = Dispatcher(little_call("D"))

    def add(name, **more):
        lift = {"kind": "discharge", "containers": [{"id": name, "yard": "A", "yard_time": 60}]}
        return {"type": "add", "crane": "Q", "lift": lift, **more}

    dispatcher.send([*(add(f"X{k}") for k in range(1200)), add("Y", after="1b2")])
    coming = dispatcher.state()["cranes"][0]["coming"]
    assert [lift["lift"] for lift in coming[:5]] == ["1", "1b", "1b2", "1b1201", "1b3"]
