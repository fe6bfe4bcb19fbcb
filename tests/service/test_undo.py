"""A controller's request is taken out of the journal, whatever has happened since."""

import random
from contextlib import ExitStack
from itertools import count

import pytest

import cpsched
from cpsched.engine.flattening import flatten
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.shift.opening import open_shift
from cpsched.live.shift.served import ServedShift
from cpsched.live.simulation.factors import draw_factors
from cpsched.live.simulation.troubles import RoughDay

CALL = cpsched.generate(cranes=1, lifts=12, trucks=4, load_share=0, tandem_share=0, yard_cranes=1, vessels=1)
TICK = {"type": "tick"}


class Shift:
    def __init__(self, path):
        self.path, self.stack = path, ExitStack()
        self.restart()

    def restart(self):
        self.stack.close()
        file = self.stack.enter_context(open_shift(self.path, writing=True, serving=True))
        if not file.is_begun:
            file.begin(CALL, {})
        self.served = ServedShift(file, TerminalRules(), 0.0003, 0)
        self.send, self.undo, self.state = (
            lambda *events: self.served.request(list(events)),
            self.served.undo,
            self.served.overview,
        )

    def click(self, name, **event):
        self.served.request([event | {"id": name}], ordering=False)

    def truck(self, name):
        return next((truck for truck in self.state()["trucks"] if truck["id"] == name), None)

    def check_restart(self):
        """The journal alone gives the same state."""
        before = self.served.controller.state
        self.restart()
        after = self.served.controller.state
        assert (after.trucks, after.cranes, after.work.cranes) == (before.trucks, before.cranes, before.work.cranes)


@pytest.fixture
def shift(tmp_path):
    """T1 and T2 have orders, and T4 is out for good."""
    shift = Shift(tmp_path / "shift.db")
    shift.send({"type": "truck_out", "truck": "T4"}, {"type": "truck_out", "truck": "T3", "until": 9000})
    shift.send(*({"type": "free", "truck": name, "location": "POOL", "time": 600} for name in ("T1", "T2")))
    assert shift.truck("T1")["container"] and shift.truck("T2")["container"]
    yield shift
    shift.stack.close()


def test_a_longer_stop_that_the_terminal_has_reported_stays(shift):
    shift.click("stop", type="crane_stop", crane="QC1", until=1200)
    shift.send({"type": "crane_stop", "crane": "QC1", "until": 4000})
    shift.undo("stop")
    assert shift.state()["cranes"][0]["stopped_until"] == 4000
    shift.check_restart()


@pytest.mark.parametrize("name", ["T4", "T9"])
def test_a_truck_that_was_brought_in_by_mistake_loses_its_order(shift, name):
    before = shift.truck(name)
    shift.click("in", type="truck_in", truck=name, location="POOL")
    (box,) = [order["container"] for order in shift.send(TICK)["orders"] if order["truck"] == name]
    shift.undo("in")
    assert shift.truck(name) == before
    shift.check_restart()
    answer = shift.send(TICK)
    assert ([(own["truck"], own["container"]) for own in answer["withdrawn"]], answer["orders"]) == ([(name, box)], [])
    assert shift.served.feed(0)[-1]["type"] == "withdrawn"


def test_a_truck_that_has_reported_since_cannot_be_taken_back(shift):
    shift.click("in", type="truck_in", truck="T9", location="POOL")
    shift.send({"type": "free", "truck": "T9", "location": "POOL"})
    before = shift.state()
    with pytest.raises(cpsched.InputError, match="later reports rest on it"):
        shift.undo("in")
    assert shift.state() == before
    shift.check_restart()


def test_a_driver_who_was_told_to_stop_gets_the_order_again(shift):
    before = shift.truck("T1")
    shift.click("down", type="truck_down", truck="T1")
    assert [own["truck"] for own in shift.send(TICK)["withdrawn"]] == ["T1"]
    shift.undo("down")
    assert shift.truck("T1") == before
    assert [(own["truck"], own["container"]) for own in shift.send(TICK)["orders"]] == [("T1", before["container"])]


def test_a_box_whose_driver_has_turned_back_is_not_taken_for_delivered(shift):
    box = shift.truck("T1")["container"]
    shift.click("cancel", type="cancel", container=box)
    shift.send(TICK)
    shift.send({"type": "free", "truck": "T1", "location": "POOL", "time": 700})
    shift.undo("cancel")
    assert shift.served.find(box)["containers"][0]["status"] == "open"
    shift.check_restart()


def test_whoever_has_read_of_a_withdrawal_reads_of_the_order_again(shift):
    shift.click("down", type="truck_down", truck="T1")
    read = shift.served.feed(0)[-1]
    shift.undo("down")
    assert (read["type"], [own["type"] for own in shift.served.feed(read["number"])]) == ("withdrawn", ["order"])
    assert shift.send(TICK)["orders"] == []


def test_two_boards_take_their_clicks_back_in_any_order_and_past_a_snapshot(shift, monkeypatch):
    monkeypatch.setattr("cpsched.live.shift.journal.SNAPSHOT_EVERY", 4)
    before = shift.state()
    shift.click("one", type="truck_out", truck="T1")
    shift.click("two", type="truck_down", truck="T2")
    shift.undo("one")
    assert (shift.truck("T1")["out"], shift.truck("T2")["down"]) == (False, True)
    shift.check_restart()
    for _ in range(2):  # the second changes nothing
        shift.undo("two")
    shift.check_restart()
    assert shift.state()["trucks"] == before["trucks"]


def test_what_is_no_click_is_not_taken_back(shift, cli):
    shift.send({"type": "tick", "id": "told"})
    shift.click("early", type="truck_out", truck="T1")
    cli("replan", "--shift", shift.path, "--at", "700s", "--work-limit", 0.01)
    for name, why in {"told": '"orders": false', "never": "no event with that id", "early": "a planner"}.items():
        with pytest.raises(cpsched.InputError, match=why):
            shift.undo(name)


@pytest.mark.parametrize("seed", range(2))
def test_a_terminal_works_on_through_clicks_that_are_taken_back_late(seed):
    rng, waiting, turns = random.Random(seed), {}, count()

    def send(events):
        turn, state = next(turns), served.controller.state
        if name := waiting.pop(turn, None):
            served.undo(name)
            assert served.controller.state.trucks == served.journal.state().trucks
        elif not waiting and (boxes := [box for box in state.work.where if state.is_ahead(box)]):
            truck, box = {"truck": rng.choice(CALL.trucks).id}, {"container": rng.choice(boxes[1:4] or boxes)}
            kinds = {
                "truck_down": truck,
                "truck_out": truck,
                "cancel": box,
                "lift_started": box,
                "holding": truck | box,
            }
            kind = rng.choice(list(kinds))
            served.request([{"type": kind, "id": f"click {turn}", **kinds[kind]}], ordering=False)
            waiting[turn + rng.choice([1, 3, 8])] = f"click {turn}"
        return served.request(events)

    with open_shift(None, writing=True, serving=True) as file:
        file.begin(CALL, {})
        served, problem = ServedShift(file, TerminalRules(revise=bool(seed)), 0.0002, 0), flatten(CALL)
        (terminal := RoughDay(CALL, problem, draw_factors(problem, 0.3, seed), send, (), seed)).run()
    assert min(terminal.start) >= 0
