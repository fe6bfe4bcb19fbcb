"""The dispatcher in a simulated terminal that has departures, a roster, or rules of its own."""

import numpy as np
import pytest
from msgspec.structs import replace

import cpsched
from cases import SHARED, needs_shared
from cpsched import Break, Truck, Vessel
from cpsched.engine.flattening import flatten
from cpsched.live.simulation.quick.dispatched import urgency_of
from shorthand import Quay, little_call

TWO_SHIPS = cpsched.generate(cranes=6, lifts=16, trucks=14, tandem_share=0.3, vessels=2, seed=3)


def dispatch(call, **options):
    plan = cpsched.solve(call, method="first-to-arrive").plan
    return cpsched.simulate(call, plan, policies=["dispatcher"], runs=1, noise=0.2, dispatch_work=0.001, **options)


@pytest.mark.parametrize("forecasts_fail", [False, True])
@pytest.mark.parametrize("first", ["V1", "V2"])
def test_the_vessel_that_is_due_is_favoured(monkeypatch, first, forecasts_fail):
    if forecasts_fail:
        monkeypatch.setattr("cpsched.live.state.measured.FAILING", -1)
        monkeypatch.setattr("cpsched.live.state.measured.RECOVERED", -1)

    def finish(due):
        vessels = [Vessel(vessel.id, due if vessel.id == first else None) for vessel in TWO_SHIPS.vessels]
        rows = dispatch(TWO_SHIPS.replace(vessels=vessels)).attrs["vessels"]
        return next(row["finish"] for row in rows if row["vessel"] == first)

    assert finish(due=0) < 0.9 * finish(due=None)


def test_a_vessel_with_no_departure_is_favoured_when_the_last_shift_runs_short():
    def prices(until):
        fleet = [replace(truck, until=until) for truck in TWO_SHIPS.trucks]
        call = TWO_SHIPS.replace(vessels=[Vessel("V1", 20_000), Vessel("V2")], trucks=fleet)
        problem = flatten(call)
        return urgency_of(problem).prices(problem.cranes["first"], np.full(6, 1500), 1500, 10.0)[-1]

    last_lift = max(crane.lifts[-1].planned for crane in TWO_SHIPS.cranes)
    assert prices(until=last_lift + 1200) > 5 * prices(until=None)
    assert prices(until=last_lift + 40_000) == pytest.approx(prices(until=None), rel=0.01)
    assert prices(until=last_lift - 100) == prices(until=None)  # so more shifts must be coming


@needs_shared
def test_three_tight_departures_are_kept():
    day = cpsched.read_instance(SHARED / "bench" / "departures" / "three-ships-180.json")
    plan = cpsched.solve(day, method="first-to-arrive").plan
    table = cpsched.simulate(day, plan, policies=["dispatcher", "earliest-departure"], runs=3, dispatch_work=0.0003)
    assert table.overdue[0] == 0
    assert table.objective[0] < 0.85 * table.objective[1]


def test_no_order_runs_into_a_break():
    call = little_call("D", trucks=[Truck("T1", breaks=(Break(150, 900),)), Truck("T2", until=200)])
    quay = Quay(call)
    assert quay(0, "free T1 Q", "free T2 Q") == {}
    assert quay(900, "free T1 Q") == {"T1": "C1"}


@pytest.mark.parametrize(("window", "finish"), [(None, 3 * 30 + 180), (1, 3 * (180 + 30))])
def test_the_plan_knows_the_window(window, finish):
    """A load takes 180 s to fetch and 30 s to lift. With a window of one, the next is ordered only after that."""
    quay = Quay(little_call("L L L", first=0), in_sequence=True, window=window)
    quay(0, *(f"free T{k} POOL" for k in (1, 2, 3)))
    assert finish <= quay.dispatcher.state()["cranes"][0]["forecast_finish"] < 1.25 * finish


def test_where_trucks_are_called_to_the_crane_none_is_bound_early():
    call = little_call("D " * 30, trucks=4, step=200)
    crane = replace(call.cranes[0], lifts=tuple(replace(lift, cycle=200) for lift in call.cranes[0].lifts))
    quay, ready, early = Quay(call.replace(cranes=[crane])), 60, []
    quay(0, *(f"free T{k} A" for k in range(1, 5)))
    for box in (f"C{k}" for k in range(1, 31)):
        for time in range(ready - 50, ready, 10):
            quay(time)
        early.append(box in quay.carriers)
        quay(ready)
        truck = quay.carriers[box]  # which only now sets off
        quay(ready + 60, f"at_crane {truck}", f"lift_started {box}")
        quay(ready + 200, f"free {truck} A")
        ready += 260
    assert all(early[:3]) and not any(early[-15:])


@needs_shared
@pytest.mark.parametrize("announce", [None, 600])
def test_a_terminal_that_we_did_not_write_plays_a_day(monkeypatch, announce):
    monkeypatch.syspath_prepend(SHARED / "tools")
    import day

    document = day.referee.load(SHARED / "bench" / "days" / "day-300.json")
    call = cpsched.read_instance(SHARED / "bench" / "days" / "day-300.json")
    empty = call.replace(vessels=[], cranes=[replace(crane, lifts=()) for crane in call.cranes])
    dispatcher = cpsched.Dispatcher(empty if announce else call, revise=True, work_limit=0.001)
    played = day.Day(document, dispatcher.send, announce=announce, revise=True, seed=7).run()
    assert played["work"] < 0.7 * 96_312 and played["mean_overrun"] < 60
