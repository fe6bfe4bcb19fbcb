"""Breaks, stops and the ends of shifts: calling them off, and the trucks that wait because of them."""

import pytest
from msgspec.structs import replace

import cpsched
from cpsched import Break, InputError, Truck, Vessel, Zone
from shorthand import Quay, little_call


def tell(quay, time, kind, **fields):
    """The warnings."""
    quay.answer = quay.dispatcher.send([{"time": time, "type": kind, **fields}])
    return " ".join(quay.answer["warnings"])


def wait(quay, until):
    """The orders that come meanwhile."""
    orders = {}
    while quay.answer["wake"] and quay.answer["wake"] < until:
        orders |= quay(quay.answer["wake"])
        assert not quay.withdrawn
    return orders


@pytest.mark.parametrize("revise", [False, True])
def test_a_truck_that_waits_for_its_partner_is_not_overdue(revise):
    quay = Quay(little_call("LL", [Truck("T1"), Truck("T2", breaks=(Break(0, 1800),))], first=300), revise=revise)
    (box,) = (quay(0, "free T1 POOL") | wait(quay, 1800)).values()
    assert ("truck_overdue", "T1") not in quay.alerts
    assert quay(1800, "free T2 POOL") == {"T2": ({"C1", "C2"} - {box}).pop()}
    quay(2600)
    assert ("truck_overdue", "T1") in quay.alerts  # now its lift could have started


@pytest.mark.parametrize("planning", [True, False])
def test_a_lift_that_holds_a_loaded_truck_gets_one_at_the_end_of_the_shift(monkeypatch, planning):
    quay = Quay(little_call("L L", [Truck(name, until=1000) for name in ("T1", "T2", "T3")], first=500, step=100))
    quay(400, "holding T1 C1", "holding T2 C2", "free T3 POOL")
    if not planning:
        monkeypatch.setattr("cpsched.live.dispatch.planning.planner.Planner.plan", lambda *_: False)
    assert quay(850, "free T1 A", "truck_down T1") == {"T3": "C1"}


def test_what_is_pinned_to_a_driver_who_has_gone_home_goes_to_another():
    quay = Quay(little_call("D D", [Truck("T1", until=100, pinned=("C1", "C2")), Truck("T2")]))
    assert (quay(0, "free T2 POOL") | wait(quay, 400)) == {"T2": "C1"}


@pytest.mark.parametrize("truck", [Truck("T1", breaks=(Break(900, 2700),)), Truck("T1", until=1000)])
def test_a_trucks_time_off_is_called_off(truck):
    quay = Quay(little_call("D", [truck], first=1000))
    assert quay(10, "free T1 POOL") == {}
    assert "(call_off)" in tell(quay, 200, "truck_in", truck="T1")
    assert tell(quay, 210, "call_off", truck="T1") == ""
    wait(quay, 1000)
    assert quay.jobs == {"T1": "C1"}
    assert "has no time off ahead" in tell(quay, 1000, "call_off", truck="T1")


def test_a_break_is_chosen_by_its_beginning_and_can_be_cut_short():
    quay = Quay(little_call("D", [Truck("T1", breaks=(Break(100, 2000, "B"), Break(3000, 4000)))], first=500))
    quay(0, "free T1 POOL")
    assert "Give from as one of 100 s" in tell(quay, 10, "call_off", truck="T1", **{"from": 50})
    tell(quay, 20, "call_off", truck="T1", **{"from": 3000})
    quay(600)
    assert quay.dispatcher.state()["trucks"][0]["back"] == 2000
    tell(quay, 700, "call_off", truck="T1")
    assert quay.jobs == {"T1": "C1"}
    assert "no time off ahead" in tell(quay, 700, "call_off", truck="T1")


@pytest.mark.parametrize("when", [20, 300])
@pytest.mark.parametrize("rostered", [False, True])
@pytest.mark.parametrize(("field", "name", "stop"), [("crane", "Q", "crane_stop"), ("zone", "Z", "yard_stop")])
def test_a_machines_stop_is_called_off(field, name, stop, rostered, when):
    breaks = (Break(200, 4000),) * rostered
    call = little_call("D", first=1000, zones=[Zone("Z", ("A",), 1, breaks * (field == "zone"))])
    quay = Quay(call.replace(cranes=[replace(call.cranes[0], breaks=breaks * (field == "crane"))]))
    if not rostered:
        assert tell(quay, 10, stop, until=4000, **{field: name, "from": 200}) == ""
    assert "call that off (call_off)" in tell(quay, 15, stop, until=15, **{field: name})
    assert tell(quay, when, "call_off", **{field: name}) == ""
    quay(400)
    state = quay.dispatcher.state()
    assert (state[field + "s"][0]["stopped_until"], state["cranes"][0]["forecast_finish"]) == (None, 1030)


@pytest.mark.parametrize("fields", [{}, {"truck": "T1", "crane": "Q"}, {"truck": "T9"}, {"zone": "Q"}])
def test_a_call_off_names_one_thing_that_is_known(fields):
    with pytest.raises(InputError, match=r"events\[0\]"):
        tell(Quay(little_call("D")), 0, "call_off", **fields)


def test_the_forecast_knows_from_the_start_that_the_next_shift_is_too_thin():
    early = [Truck(f"E{k}", until=600) for k in range(6)]
    call = little_call("D " * 40, [*early, Truck("L", available=600)], step=60)
    lifts = tuple(replace(lift, vessel="V") for lift in call.cranes[0].lifts)
    quay = Quay(call.replace(cranes=[replace(call.cranes[0], lifts=lifts)], vessels=[Vessel("V", 4000)]))
    assert quay.dispatcher.state()["vessels"][0]["finish"] > 6000
    assert "Bring trucks in" in quay.alert("vessel_late")


def test_a_vessel_is_late_if_the_drivers_go_home_before_it_ends():
    call = cpsched.generate(cranes=1, lifts=20, trucks=4, vessels=1, slack=50)
    quay = Quay(call.replace(trucks=[replace(truck, until=1500) for truck in call.trucks]))
    assert "after the last drivers have gone home" in quay.alert("vessel_late")


def test_one_late_lift_is_not_spread_over_the_day():
    call = cpsched.generate(cranes=2, lifts=120, trucks=24, vessels=1)
    quay, first = Quay(call), call.cranes[0].lifts[0]
    before = quay.dispatcher.state()["cranes"][0]["forecast_finish"]
    quay(first.planned - 200, *(f"free {truck.id} POOL" for truck in call.trucks))
    quay(first.planned + 600, f"lift_started {first.containers[0].id}")
    assert 500 < quay.dispatcher.state()["cranes"][0]["forecast_finish"] - before < 660
