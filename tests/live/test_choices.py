"""Blocks and places that are chosen while the call is under way."""

import json
import random
import runpy
import sys
from collections import Counter

import pytest

import cpsched
import reference
from cases import SHARED, awkward, needs_shared, with_freedoms, with_yard
from cpsched import Container, Crane, Dispatcher, Instance, Lift
from cpsched.files.stored import instance_json
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.shift.opening import open_shift
from cpsched.live.shift.served import ServedShift
from shorthand import Quay

QUICK = {"work_limit": 0.02, "workers": 1, "method": "search"}


def one_crane(kind, boxes, **fields):
    """The block NEAR is 10 s from the crane, and FAR 500 s."""
    travel = [[0, 10, 500], [10, 0, 500], [500, 500, 0]]
    crane = Crane("K", "Q", [Lift(kind, 100 * k, 30, [box]) for k, box in enumerate(boxes)])
    return Instance(locations=["Q", "NEAR", "FAR"], travel=travel, pool="Q", trucks=1, cranes=[crane], **fields)


LOADS = one_crane("load", [Container("C1", "FAR", 20, load_class="K"), Container("C2", "NEAR", 20, load_class="K")])


def free(time=0, location="Q"):
    return {"type": "free", "truck": "T1", "location": location, "time": time}


def until_order(send, *events):
    answer = send(list(events))
    while not answer["orders"]:
        answer = send([{"type": "tick", "time": answer["wake"]}])
    return answer


def blocks_ordered(call, *news):
    send, blocks = Dispatcher(call, work_limit=0.002).send, []
    for k in range(call.container_count):
        (order,) = until_order(send, *news, free(2000 * k))["orders"]
        blocks.append(order["to"])
        news = [{"type": "lift_started", "container": order["container"], "time": 2000 * k + 300}]
    return blocks


def test_a_discharge_is_sent_to_a_near_block_unless_another_needs_the_room():
    boxes = [Container("C1", "FAR", 20, alternatives=["NEAR"]), Container("C2", "NEAR", 20)]
    assert blocks_ordered(one_crane("discharge", boxes)) == ["NEAR", "NEAR"]
    assert blocks_ordered(one_crane("discharge", boxes, room={"NEAR": 1})) == ["FAR", "NEAR"]


def test_a_block_that_the_terminal_names_stands():
    boxes = [Container("C1", "FAR", 20, alternatives=["NEAR"]), Container("C2", "NEAR", 20)]
    move = {"type": "move", "container": "C1", "yard": "FAR", "time": 0}
    assert blocks_ordered(one_crane("discharge", boxes), move) == ["FAR", "NEAR"]


def test_a_near_load_goes_first_unless_the_terminal_has_placed_it():
    answer = until_order(Dispatcher(LOADS, work_limit=0.002).send, free())
    assert ([sorted(pair) for pair in answer["swaps"]], answer["orders"][0]["container"]) == ([["C1", "C2"]], "C2")
    place = {"type": "place", "container": "C1", "of": "C1", "time": 0}
    answer = until_order(Dispatcher(LOADS, work_limit=0.002).send, place, free())
    assert (answer["swaps"], answer["orders"][0]["container"]) == ([], "C1")


def test_a_terminal_that_undoes_a_swap_gets_none_for_an_hour():
    boxes = [Container(f"C{k}", "NEAR" if k > 6 else "FAR", 20, load_class="K") for k in range(1, 13)]
    quay = Quay(one_crane("load", boxes))
    quay(0, "free T1 Q")
    ((first, _),) = quay.answer["swaps"]
    quay(30, f"place {first} {first}", "free T1 Q")
    for time in range(1100, 3600, 1100):
        assert (quay.answer["swaps"], "undone a swap" in quay.alert("swaps")) == ([], True)
        quay(time, f"lift_started {quay.jobs['T1']}", "free T1 Q")
    quay(4400, f"lift_started {quay.jobs['T1']}", "free T1 Q")
    assert (len(quay.answer["swaps"]), quay.alert("swaps")) == (1, "")


def test_a_swap_outlives_a_restart(tmp_path):
    def send(events):
        with open_shift(tmp_path / "today.db", writing=True, serving=True) as file:
            if not file.is_begun:
                file.begin(LOADS, {})
            return ServedShift(file, TerminalRules(), 0.002, 0).request(events)

    assert until_order(send, free())["swaps"]
    answer = send([{"type": "lift_started", "container": "C2", "time": 50}, free(80)])
    assert ([order["container"] for order in answer["orders"]], answer["swaps"]) == (["C1"], [])


@pytest.mark.parametrize("seed", range(16))
def test_a_new_plan_keeps_the_choices_of_begun_work_and_the_room(seed):
    call = awkward(seed, 24, 6, pins=seed % 4 == 0)
    call = with_freedoms(with_yard(call, seed) if seed % 2 else call, seed)
    old = cpsched.solve(call, **QUICK)
    jobs, at = cpsched.schedule(call, old.plan), random.Random(seed).randint(0, old.score.makespan)
    new = cpsched.replan(call, old.plan, at=at, **QUICK)
    assert reference.plan_objective(new.instance, new.result.plan) == new.result.score.objective
    assert new.result.score.objective <= new.carry_on.objective
    was, now = jobs.set_index("container"), cpsched.schedule(new.instance, new.result.plan).set_index("container")
    for box in new.instance.pinned:
        assert now.loc[box, ["from", "to", "crane"]].tolist() == was.loc[box, ["from", "to", "crane"]].tolist()
        assert box not in new.result.plan.places
    every = [*now.itertuples(), *was.drop(now.index).itertuples()]
    first_stop = {box.id: box.yard for box in call.containers if box.second}
    fill = Counter(first_stop.get(job.Index, job.to) for job in every if job.kind == "discharge")
    assert all(fill[block] <= room for block, room in call.room.items())


@needs_shared
@pytest.mark.parametrize("revise", [False, True])
@pytest.mark.parametrize("rough", [False, True])
def test_another_terminal_accepts_the_choices(monkeypatch, rough, revise):
    monkeypatch.syspath_prepend(SHARED / "tools")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    tools = runpy.run_path(str(SHARED / "tools" / "rough.py"))
    call = cpsched.generate(cranes=3, lifts=15, trucks=14, yard_cranes=1, alternatives=2, classes=2, room=6)
    send, document = Dispatcher(call, work_limit=0.0005, revise=revise).send, json.loads(instance_json(call))
    troubles = list(tools["TROUBLES"]) if rough else []
    terminal, wrongs = tools["Rough"](document, send, troubles=troubles, revise=revise), []
    terminal.wrong = wrongs.append
    score = terminal.run()
    assert score["swapped"] > 0
    # If a truck's report from its pickup is lost, nobody can know that its order may no longer change.
    assert [text for text in wrongs if not (rough and revise and text.endswith("cannot change"))] == []
