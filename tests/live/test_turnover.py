"""Vessels that come and go, and a yard that changes."""

import json
from pathlib import Path

import pytest

import cpsched
from cpsched import InputError, Zone
from shorthand import Quay, little_call

EMPTY = little_call("", origin="08:00", zones=[Zone("Z", ("A",), 1)])


def lift(name, kind="discharge", planned=60, **box):
    return {"kind": kind, "planned": planned, "containers": [{"id": name, "yard": "A", "yard_time": 60} | box]}


def vessel_in(name, *lifts, crane="Q", **fields):
    return {"type": "vessel_in", "vessel": {"id": name, **fields}, "cranes": [{"id": crane, "lifts": list(lifts)}]}


class Port(Quay):
    def tell(self, time, *events):
        self.answer = self.dispatcher.send([{"time": time} | event for event in events])
        return " ".join(self.answer["warnings"])

    def sail(self, time, vessel):
        return self.tell(time, {"type": "vessel_out", "vessel": vessel})

    def discharge(self, time, box):
        """Have a box lifted and stacked, and return its block."""
        self(time, f"holding T1 {box}" if box not in self.carriers else "tick")
        truck = next(own for own in self.state["trucks"] if own["container"] == box)
        self(time + 100, f"lift_started {box}")
        self(time + 300, f"free {truck['id']} {truck['to']}")
        return truck["to"]

    @property
    def state(self):
        return self.dispatcher.state()

    @property
    def vessels(self):
        return {vessel["id"]: vessel for vessel in self.state["vessels"]}


def test_an_order_carries_its_vessel_and_labels_and_times_may_be_on_the_clock():
    port = Port(EMPTY)
    port.tell(0, vessel_in("V", lift("C1", planned="08:01", unit="U7", slot="A-1", stow="14-02"), due="09:00"))
    port(0, "free T1 POOL")
    assert port.answer["orders"][0].items() >= {"vessel": "V", "unit": "U7", "slot": "A-1", "stow": "14-02"}.items()
    assert (port.vessels["V"]["due"], port.state["cranes"][0]["planned_finish"]) == (3600, 90)
    port(5, "move C1 B")
    assert "slot" not in port.answer["orders"][0]


def test_a_long_vessels_times_of_day_run_on_over_midnight():
    port = Port(EMPTY)
    times = ["09:00", "18:00", "03:00", "10:00"]
    port.tell(0, vessel_in("V", *(lift(f"C{k}", planned=time) for k, time in enumerate(times)), due="11:00"))
    assert (port.vessels["V"]["finish"], port.vessels["V"]["due"]) == (26 * 3600 + 30, 27 * 3600)


def test_news_of_a_known_vessel_changes_only_what_it_gives_and_its_lifts_stay_together():
    port = Port(EMPTY)
    port.tell(0, vessel_in("V", lift("C1"), due=900, priority=3), vessel_in("W", lift("C2", planned=5000)))
    port.tell(1, vessel_in("V", lift("C3", planned=200), due=1200))
    port.tell(2, {"type": "add", "crane": "Q", "lift": lift("C4", planned=300) | {"vessel": "V"}})
    assert (port.vessels["V"]["due"], port.vessels["V"]["priority"]) == (1200, 3)
    assert port.coming == ["C1", "C3", "C4", "C2"]
    port.tell(3, {"type": "vessel_in", "vessel": {"id": "V", "due": None}})
    assert port.vessels["V"]["due"] is None


NEW_PLACE = [{"from": "N", "to": place, "seconds": 9} for place in EMPTY.locations]


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (vessel_in("W", lift("C2"), lift("C1")), r"cranes\[0\].lifts\[1\].containers\[0\].id: 'C1' is in the work"),
        (vessel_in("W", lift("C2"), lift("C2")), r"lifts\[1\].containers\[0\].id"),
        (vessel_in("W", lift("C2") | {"id": 1}), r"lifts\[0\].id is 1"),
        (vessel_in("W", lift("C2"), crane="Q9"), r"cranes\[0\].id: unknown crane 'Q9'"),
        (vessel_in("W", lift("C2", yard="X")), r"containers\[0\]: unknown location 'X'"),
        (vessel_in("W", lift("C2", planned=500), lift("C3", planned=400)), r"lifts\[1\].planned is 400"),
        (vessel_in("W", lift("C2") | {"vessel": "V"}), r"lifts\[0\].vessel is 'V'"),
        (vessel_in("W", lift("C2"), due="soon"), "vessel.due: 'soon' is not a time"),
        (vessel_in("W", lift("C2"), priority=0), "vessel.priority is 0"),
        ({"type": "vessel_out", "vessel": "W"}, "unknown vessel 'W'"),
        ({"type": "add", "crane": "Q", "lift": lift("C2") | {"vessel": "W"}}, "lift.vessel: 'W'"),
        ({"type": "room", "block": "X", "room": 1}, "block: 'X'"),
        ({"type": "room", "block": "A", "room": -1}, "room is -1"),
        ({"type": "drives", "drives": NEW_PLACE}, "drives: 'N' is a new location, and there is no drive from 'POOL'"),
        ({"type": "drives", "zones": [{"id": "Y", "blocks": ["X"], "yard_cranes": 1}]}, r"zones\[0\].blocks: 'X'"),
        ({"type": "crane_stop", "crane": "Q", "from": 900, "until": 800}, "until is 800"),
    ],
)
def test_a_bad_event_names_its_field_and_changes_nothing(event, message):
    port = Port(EMPTY)
    port.tell(0, vessel_in("V", lift("C1")))
    before = port.state
    with pytest.raises(InputError, match=message):
        port.tell(10, event)
    assert port.state == before


def test_when_a_vessel_sails_what_is_on_a_truck_is_delivered_and_the_rest_is_cancelled():
    port = Port(EMPTY)
    port.tell(0, vessel_in("V", lift("C1"), lift("C2", "load"), lift("C3"), lift("C4")))
    port(0, "holding T1 C1", "holding T2 C2", "holding T3 C3")
    port(100, "lift_started C1")
    warnings = port.sail(110, "V")
    assert "without 'C3', 'C4'" in warnings and "still has 'C2'" in warnings
    assert (port.withdrawn, port.jobs, port.vessels["V"]["out"]) == ([("T3", "C3")], {"T1": "C1", "T2": "C2"}, True)
    with pytest.raises(InputError, match=r"vessel.id: 'V' has sailed"):
        port.tell(120, vessel_in("V"))
    port(300, "free T1 A")
    port(400, "free T2 B")  # it has taken its load back
    assert (port.vessels, port.jobs, port.coming, port.alerts - {("truck_overdue", "T3")}) == ({}, {}, [], set())


def test_names_come_again_and_a_late_report_is_not_taken_for_the_new_box():
    port = Port(EMPTY)
    port.tell(0, vessel_in("V", lift("C1"), lift("C2", planned=70)))
    port.discharge(0, "C1")
    port.sail(1000, "V")
    for event in {"type": "lift_started", "container": "C1"}, {"type": "cancel", "container": "C2"}:
        assert "when 'V' sailed" in port.tell(1100, event)
    assert "'V' has sailed" in port.sail(1100, "V")
    port.tell(1200, vessel_in("V", lift("C1", "load", 1500) | {"id": 1}))
    assert "when 'V' sailed" in port.tell(1150, {"type": "lift_started", "container": "C1"})
    assert "'V' has sailed" in port.sail(1000, "V")
    assert (port.started, port.coming) == (0, ["C1"])
    port.tell(1600, {"type": "done", "crane": "Q", "lifts": 2})  # of the whole call
    assert (port.started, port.state["cranes"][0]["earlier_lifts"]) == (1, 1)


def test_a_pin_leaves_with_its_vessel():
    call = little_call("D", trucks=[cpsched.Truck("T1", pinned=("C1",)), cpsched.Truck("T2")])
    crane = call.cranes[0]
    lifts = [cpsched.Lift("discharge", 60, 30, crane.lifts[0].containers, vessel="V")]
    port = Port(call.replace(cranes=[cpsched.Crane("Q", "Q", lifts)], vessels=[cpsched.Vessel("V")]))
    port.sail(0, "V")
    port.tell(0, vessel_in("W", lift("C1", alternatives=["B"])), {"type": "room", "block": "A", "room": 0})
    port(0, "free T2 POOL")
    assert [(order["truck"], order["to"]) for order in port.answer["orders"]] == [("T2", "B")]


def test_room_stays_taken_when_a_vessel_sails_and_is_freed_by_the_terminals_word():
    port = Port(EMPTY.replace(room={"A": 1, "B": 0}, trucks=1))
    port.tell(0, vessel_in("V", lift("C1", alternatives=["B"])))
    assert port.discharge(0, "C1") == "A"
    port.sail(400, "V")
    assert "room for 0" in port.tell(400, vessel_in("W", lift("C1", planned=5000, alternatives=["B"])))
    assert ("yard_full", "A") in port.alerts
    port.tell(500, {"type": "room", "block": "B", "room": 1})
    port.until_order()
    assert (port.answer["orders"][0]["to"], port.alerts) == ("B", set())


def test_room_counts_from_the_boxes_that_have_reached_the_block():
    port = Port(EMPTY)
    port.tell(0, vessel_in("V", lift("C1"), lift("C2"), lift("C3")))
    port.discharge(0, "C1")
    port(400, "holding T1 C2", "lift_started C2")
    assert port.tell(410, {"type": "room", "block": "A", "room": 2}) == ""
    assert "3 discharges must now go to 'A'" in port.tell(410, {"type": "room", "block": "A", "room": 1})


def test_new_drives_count_at_once_and_a_new_block_can_have_a_zone():
    port = Port(EMPTY)
    back = [{"from": drive["to"], "to": "N", "seconds": 9} for drive in NEW_PLACE]
    zones = [{"id": "Y", "blocks": ["N", "A"], "yard_cranes": 2, "breaks": [{"from": "08:00", "until": "08:01"}]}]
    closed = {"from": "POOL", "to": "Q", "seconds": 900}
    port.tell(0, {"type": "drives", "drives": [*NEW_PLACE, *back, closed], "zones": zones})
    port.tell(0, vessel_in("V", lift("C1", yard="N")))
    assert port(0, "free T1 POOL", "free T2 B") == {"T2": "C1"}
    assert [(zone["id"], zone["blocks"], zone["stopped_until"]) for zone in port.state["zones"]] == [
        ("Y", ["N", "A"], 60)
    ]


def after_a_vessel():
    port = Port(EMPTY)
    port.tell(0, vessel_in("OLD", lift("C1"), lift("C2"), lift("C3")))
    port.sail(0, "OLD")
    return port


def test_names_that_came_again_with_a_wrong_stamp_count_once_the_clock_is_set_back():
    port = after_a_vessel()
    port(990)
    port.tell(4600, vessel_in("NEW", lift("C1", planned=1300), lift("C2", planned=1400)))
    for time in 1010, 1020, 1030:
        port(time)
    port(1100, "cancel C1")
    assert (port.coming, port.answer["warnings"]) == (["C2"], [])


def test_each_name_counts_from_when_it_came_again_itself():
    port = after_a_vessel()
    port.tell(1000, vessel_in("NEW", lift("C1", planned=1300)))
    port.tell(1110, {"type": "add", "crane": "Q", "lift": lift("C3", planned=1600) | {"vessel": "NEW"}})
    port(1100, "cancel C1", "cancel C3")
    assert port.coming == ["C3"]


def test_new_lifts_are_never_dropped():
    port = after_a_vessel()
    with pytest.raises(InputError, match="'OLD' has sailed; its next call begins with vessel_in"):
        port.tell(10, {"type": "add", "crane": "Q", "lift": lift("B0") | {"vessel": "OLD"}})
    port.tell(5001, vessel_in("OLD", lift("B2", planned=6120)))
    port.tell(5000, vessel_in("OLD", lift("B1", planned=6000)))
    port.tell(4999, {"type": "add", "crane": "Q", "lift": lift("B3", planned=6300) | {"vessel": "OLD"}})
    assert port.coming == ["B2", "B1", "B3"]


@pytest.mark.parametrize("told", [False, True])
def test_a_load_frees_its_place_once(told):
    port = Port(EMPTY.replace(room={"A": 0}))
    port.tell(0, vessel_in("V", lift("L1", "load")))
    port(10, "holding T1 L1")
    port(200, "lift_started L1")
    port(300, "free T1 Q")
    if told:
        port.tell(300, {"type": "room", "block": "A", "room": 1})
    port.sail(400, "V")
    assert port.tell(500, vessel_in("W", lift("D1", planned=900))) == ""
    assert "has room for 1" in port.tell(500, vessel_in("W", lift("D2", planned=1000)))


def test_a_stop_that_is_announced_moves_the_forecast_and_can_be_ended():
    port = Port(EMPTY)
    port.tell(0, vessel_in("V", lift("C1"), lift("C2", planned=1000), due=1500))
    port.tell(0, {"type": "crane_stop", "crane": "Q", "from": 900, "until": 2000})
    assert (port.vessels["V"]["finish"], port.state["cranes"][0]["stopped_until"]) == (2030, None)
    assert "8 min 50 s after its departure" in port.alert("vessel_late") and "No fleet" in port.alert("vessel_late")
    port(60, "lift_started C1")
    port(950)
    assert port.state["cranes"][0]["stopped_until"] == 2000
    port(960, "crane_stop Q 960")
    assert (port.vessels["V"]["finish"], port.alert("vessel_late")) == (1048, "")  # no truck has set off for it yet
    port(1100, "lift_started C2")
    assert port.vessels["V"]["finish"] == 1130


def test_a_vessel_that_keeps_losing_time_is_named_long_before_it_is_late():
    port = Port(EMPTY)
    port.tell(0, vessel_in("V", *(lift(f"C{k}", planned=100 * k) for k in range(1, 101)), due=11_500))
    for k in range(1, 11):
        port(150 * k, f"lift_started C{k}")
    assert "Bring trucks in" in port.alert("vessel_late")


def test_a_truck_that_has_gone_for_good_leaves_and_can_come_back():
    port = Port(EMPTY)
    port(0, "truck_out T3")
    for hour in range(1, 10):
        port(3600 * hour)
    assert [truck["id"] for truck in port.state["trucks"]] == ["T1", "T2"]
    port(33_000, "free T3 A")
    assert "gone out for good" in port.answer["warnings"][0]
    port.tell(33_000, vessel_in("V", lift("C1")))
    assert port(33_000, "truck_in T3 POOL") == {"T3": "C1"}


def test_a_planner_has_options_for_all_of_it(cli):
    def replan(*options, code=0):
        return cli("replan", "--shift", "s.db", *options, "--work-limit", 0.01, "--json", "--jobs", code=code)

    Path("one.csv").write_text("crane,lift,kind,container,yard,planned\nQ,1,load,C1,A,08:15\nQ,2,load,C2,A,08:17\n")
    Path("two.csv").write_text(
        "crane,lift,kind,container,yard,planned\nQ,1,discharge,D1,N,10:00\nR,1,load,D2,A,10:00\n"
    )
    cli("solve", "one.csv", "--drive", 60, "--trucks", 2, "--shift", "s.db", "--time-limit", 0)
    step = replan("--at", "08:01", "--vessel-in", "W=two.csv,due=10:01,priority=2", "--crane-stop", "R=09:55..10:10")
    assert "W has 2 new lifts on Q, R, and is due at 10:01:00, and has priority 2" in step.stderr
    plan = json.loads(step.stdout)
    assert (len(plan["jobs"]), plan["score"]["finishes"], plan["score"]["overdue"]) == (4, {"W": 7830}, 570)
    step = replan("--at", "08:02", "--vessel-in", "W,due=11:00", "--drives", "Q..N=500", "--block-room", "N=0")
    assert json.loads(step.stdout)["score"]["overdue"] == 0 and "room for 0" in step.stderr
    assert [job["free"] for job in json.loads(step.stdout)["jobs"] if job["container"] == "D1"] == [
        7200 + 30 + 500 + 90
    ]
    assert {job["container"] for job in json.loads(replan("--at", "08:03", "--vessel-out", "W").stdout)["jobs"]} == {
        "C1",
        "C2",
    }
    assert "expected VESSEL" in replan("--at", "08:04", "--vessel-in", "W,due=", code=2).stderr
