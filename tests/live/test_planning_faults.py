"""No state that events can bring about harms the compiled planner, and a fault in it costs one decision."""

import os
import subprocess
import sys

import numpy as np
import pytest

import cpsched
import fuzzing
from cases import ROOT
from cpsched.engine.chance import new_stream
from cpsched.engine.drafting.dispatching import FIRST_TO_ARRIVE, Rule, dispatch_all
from cpsched.engine.flattening import flatten
from cpsched.engine.playback.terminal import UNDER_CRANE
from cpsched.engine.playback.uncertainty import Uncertainty
from cpsched.engine.solution import pin, trace_routes
from cpsched.live.dispatch.planning import lookahead, planner
from cpsched.live.dispatch.positions import Position, Positions
from cpsched.solver.incumbent import STRICT
from cpsched.solver.search.rolling.annealing import anneal_ahead
from cpsched.solver.search.rolling.checking import check_horizon
from cpsched.solver.search.rolling.growth import extend
from cpsched.solver.search.rolling.horizon import Pricing, new_horizon
from shorthand import Quay, little_call, manned, ordered

PROBLEM = flatten(little_call("D D D D D D", trucks=2).with_yard_cranes(1))
PRICING = Pricing(np.zeros(6), rent=0.0, busy_until=0.0, homeward=0.0, uncertainty=Uncertainty())


def run_python(script, **environment):
    return subprocess.run(
        [sys.executable, *script], env=os.environ | environment, capture_output=True, text=True, check=False
    )


def test_no_kernel_changes_a_plan_that_deadlocks():
    horizon = new_horizon(PROBLEM, [[1, 0], [2, 3]], np.array([4]))
    links, stream = horizon.links.copy(), new_stream(np.random.default_rng(0))
    assert extend(PROBLEM, horizon, PRICING, 6, np.zeros(6)) == 0
    assert anneal_ahead(PROBLEM, horizon, PRICING, stream, 1.0, 1.0, 10_000, 4, None) == np.inf
    assert (horizon.links.tolist(), horizon.end.tolist()) == (links.tolist(), [4])


def test_loops_along_broken_links_end_with_an_error():
    horizon = new_horizon(PROBLEM, [[0, 1], []], np.array([2]))
    horizon.after[1] = 0
    with pytest.raises(RuntimeError, match="ring"):
        extend(PROBLEM, horizon, PRICING, 6, np.zeros(6))
    horizon.links[2] = 0
    with pytest.raises(RuntimeError, match="one predecessor"):
        trace_routes(PROBLEM, horizon.links)


def test_a_rule_stops_at_pins_that_deadlock():
    problem = PROBLEM._replace(nodes=PROBLEM.nodes.copy())
    pin(problem, 0, [1, 0], retiring=False)
    with pytest.raises(RuntimeError, match="no lift that can be served"):
        dispatch_all(problem, Rule(FIRST_TO_ARRIVE))


@pytest.mark.parametrize(
    ("part", "value", "fault"),
    [
        (lambda horizon: horizon.links, 3, "on two routes"),
        (lambda horizon: horizon.after, 5, "differ both ways"),
        (lambda horizon: horizon.terminal.trucks["node"], 99, "two trucks"),
        (lambda horizon: horizon.terminal.trucks["next"], UNDER_CRANE, "stop of another"),
        (lambda horizon: horizon.terminal.trucks["time"], np.nan, "not a number"),
        (lambda horizon: horizon.terminal.turns["lift"], -1, "outside its lifts"),
        (lambda horizon: horizon.end, 7, "outside its lifts"),
    ],
)
def test_a_horizon_is_checked_before_a_kernel_sees_it(part, value, fault):
    horizon = new_horizon(PROBLEM, [[0, 1], [2, 3]], np.array([4]))
    check_horizon(PROBLEM, horizon)
    part(horizon)[0] = value
    with pytest.raises(RuntimeError, match=fault):
        check_horizon(PROBLEM, horizon)


def test_a_plan_that_events_have_deadlocked_is_made_anew(monkeypatch):
    quay, costs = manned(little_call("D D D D D D", trucks=1)), []
    quay(0, "truck_in T2 POOL", "truck_out T2", "truck_in T3 POOL")
    quay(1, "truck_down T3", "truck_in T2 POOL")
    monkeypatch.setattr(lookahead, "anneal_ahead", lambda *all: costs.append(anneal_ahead(*all)) or costs[-1])
    quay(2, "postpone C1 C6", "truck_in T3 POOL")
    assert (costs[0], costs[-1] < np.inf, quay.jobs) == (np.inf, True, {"T1": "C1", "T2": "C2", "T3": "C3"})


def test_late_places_among_loads_on_their_way():
    """Once the annealer had tied a deadlocked plan into a ring, this wrote beyond the end of an array."""
    call = cpsched.generate(
        cranes=2, lifts=20, trucks=10, tandem_share=0.5, load_share=1, seed=9, classes=2, yard_cranes=1
    )
    quay = Quay(call, revise=True, work_limit=0.0003)
    quay(200, *(f"free {truck.id} POOL" for truck in call.trucks))
    quay(218)
    quay(298, "at_block T8")
    quay(323, "at_block T9")
    quay(328, "at_block T6", "place C28 C10")
    quay.dispatcher.send([{"time": 328, "type": "left_block", "truck": "T2", "container": "C26"}])
    quay(348, "place C35 C35", "free T8 B05")
    assert quay.jobs["T2"] == "C26"


def broken(*_):
    raise ZeroDivisionError("no luck")


def giving_one_box_twice(problem, horizon, *more):
    cost = anneal_ahead(problem, horizon, *more)
    horizon.links[0] = horizon.links[1]
    return cost


@pytest.mark.parametrize(
    ("name", "fault"), [("anneal_ahead", broken), ("anneal_ahead", giving_one_box_twice), ("LiftWindow", broken)]
)
def test_a_decision_that_fails_costs_one_decision(monkeypatch, name, fault):
    boxes = {"C1": {"alternatives": ["B"]}}
    quay = Quay(little_call("D D D D", first=200, boxes=boxes, room={"A": 3}))
    with monkeypatch.context() as patch:
        patch.setattr(planner if name == "LiftWindow" else lookahead, name, fault)
        with pytest.raises((ZeroDivisionError, RuntimeError)):
            quay(0, "free T1 Q")
        patch.delenv(STRICT)
        assert quay(0, "free T1 Q") == {"T1": "C1"}
    assert (quay.answer["orders"][0]["to"], "next of Q" in quay.answer["orders"][0]["reason"]) == ("B", True)
    assert "Planning failed" in quay.alert("planning_failed")
    assert (quay(150, "free T2 POOL") or quay.until_order()) == {"T2": "C2"}
    assert "in time for lift 2" in quay.answer["orders"][0]["reason"]
    quay(601)
    assert quay.alert("planning_failed") == ""


def test_an_order_that_breaks_the_rules_never_goes_out(monkeypatch):
    monkeypatch.delenv(STRICT)
    monkeypatch.setattr("cpsched.live.dispatch.orders.PlannedOrdering._wanted_blocks", lambda *_: ["POOL"])
    quay, _ = ordered(little_call("D", trucks=1, boxes={"C1": {"alternatives": ["B"]}}))
    assert (quay.answer["orders"][0]["to"], "breaks the terminal's rules" in quay.alert("planning_failed")) == (
        "A",
        True,
    )


FIRST_CHOICE = """
import cpsched
from cpsched.engine.choices import take_all
from cpsched.solver.search.rolling.annealing import anneal_ahead

dispatcher = cpsched.Dispatcher(cpsched.generate())
loaded = len(anneal_ahead.signatures), len(take_all.signatures)
box = {"id": "X", "yard": "B01", "yard_time": 60, "alternatives": ["B02"]}
add = {"type": "add", "crane": "QC1", "lift": {"kind": "discharge", "containers": [box]}}
dispatcher.send([add, {"type": "free", "truck": "T1", "location": "POOL"}])
print(loaded, (len(anneal_ahead.signatures), len(take_all.signatures)))
"""


def test_the_first_add_with_alternatives_finds_its_kernels_loaded():
    assert run_python(["-c", FIRST_CHOICE]).stdout == "(2, 1) (2, 1)\n"


def test_the_fuzzer_finds_the_doubled_box_if_a_truck_that_waits_for_its_partner_can_be_overdue(monkeypatch):
    def fuzz():
        for seed in range(6):
            fuzzing.fuzz_unheard(seed)

    def due_alone(positions):
        for name, (box, leg) in positions._unheard.items():
            time, state = positions.trucks[name].time, positions.state
            positions.trucks[name] = Position(UNDER_CRANE, time, max(time, state.ready(state.work.where[box][0])), leg)

    fuzz()
    monkeypatch.setattr(Positions, "_await_lifts", due_alone)
    with pytest.raises(AssertionError, match="is on a truck already"):
        fuzz()


def test_a_slice_of_the_fuzzer_with_bounds_checks():
    ended = run_python([ROOT / "tests" / "benchmarks" / "fuzz.py", "3000", "0"])
    assert (ended.returncode, "failed seeds: none" in ended.stdout) == (0, True), ended.stdout + ended.stderr
