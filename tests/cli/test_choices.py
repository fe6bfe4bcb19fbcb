"""Choices of blocks and places, from a work list to an edited dispatch list."""

import json
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

import cpsched
from cases import EXAMPLE_FILE, LAYOUT, WORK, example_document

QUICK = ("--work-limit", 0.03, "--workers", 1)
CALL = (WORK, "--travel", LAYOUT, "--trucks", 10, "--yard-cranes", 1)
THREE = EXAMPLE_FILE.with_name("instance-3.json")


def boxes(shown):
    call = json.loads(shown.stdout)
    return {box["id"]: box for crane in call["cranes"] for lift in crane["lifts"] for box in lift["containers"]}


def stored(name, document):
    Path(name).write_text(json.dumps(document))
    return name


def test_the_worked_example_of_the_manual(cli):
    score = json.loads(cli("check", THREE, THREE.with_name("plan-2.json"), "--json").stdout)["score"]
    assert (score["objective"], score["delay"], score["empty"]) == (107, 230, 150)


def test_a_work_lists_freedoms_are_used_only_on_request(cli):
    plain = cli("convert", *CALL)
    assert "not used without --choose blocks" in plain.stderr
    assert not any("alternatives" in box for box in boxes(plain).values())
    for freedom, fields in {"blocks": {"alternatives"}, "places": {"class"}, "all": {"alternatives", "class"}}.items():
        own = boxes(cli("convert", *CALL, "--choose", freedom))
        assert {field for box in own.values() for field in box} & {"alternatives", "class"} == fields
    assert own["DEMO001"]["alternatives"] == ["B3", "C2"]


def test_a_class_can_be_made_of_other_columns(cli):
    own = boxes(cli("convert", *CALL, "--choose", "places", "--class-by", "size"))
    assert {box.get("class") for box in own.values()} == {None, "20+20", "40", "45"}
    assert "class" not in own["DEMO001"]


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_each_output_keeps_the_choices(cli, suffix):
    plan = json.loads(cli("solve", *CALL, "--choose", "all", *QUICK, "--json", "--out", f"plan.{suffix}").stdout)
    assert (plan["format"], bool(plan["yards"]), bool(plan["places"])) == (3, True, True)
    checked = json.loads(cli("check", WORK, f"plan.{suffix}", *CALL[1:], "--choose", "all", "--json").stdout)
    assert checked["score"] == plan["score"]


def test_an_edited_list_is_held_to_the_alternatives(cli):
    cli("solve", *CALL, "--choose", "blocks", *QUICK, "--out", "plan.csv")
    jobs = pd.read_csv("plan.csv", dtype=str)
    jobs.loc[jobs.container == "DEMO001", "to"] = "A1"
    jobs.to_csv("plan.csv", index=False)
    shown = cli("check", WORK, "plan.csv", *CALL[1:], "--choose", "blocks", code=1)
    assert "'DEMO001' may not go to 'A1'" in shown.output


def test_the_page_shows_the_changes_the_fill_and_on_request_their_worth(cli):
    cli("solve", THREE, *QUICK, "--out", "plain.html")
    cli("solve", THREE, *QUICK, "--worth", "--out", "worth.html")
    plain, worth = (Path(f"{name}.html").read_text("utf-8") for name in ("plain", "worth"))
    assert "A new block for 1 discharge" in plain
    assert "in this plan" in plain
    assert "objective without" in worth
    assert "objective without" not in plain


@pytest.mark.parametrize(
    ("number", "fields", "room", "message"),
    [
        (2, {"alternatives": ["A"]}, {}, "'C3'"),
        (0, {"alternatives": ["B"], "second": {"yard": "B", "yard_time": 5}}, {}, "'C1'"),
        (0, {"class": "K"}, {}, "'C1'"),
        (1, {"alternatives": ["Z"]}, {}, "'Z'"),
        (1, {}, {"Z": 1}, "'Z'"),
        (1, {"alternatives": ["A"]}, {"A": 1, "B": 0}, "room"),
    ],
)
def test_a_freedom_that_makes_no_sense_is_refused(cli, number, fields, room, message):
    call = example_document() | {"format": 3, "room": room}
    [box for lift in call["cranes"][0]["lifts"] for box in lift["containers"]][number].update(fields)
    assert message in cli("solve", stored("call.json", call), code=2).stderr


def test_check_names_each_forbidden_choice(cli):
    call = cpsched.generate(cranes=4, lifts=6, alternatives=1, classes=2)
    call = call.replace(room=Counter(box.yard for box in call.containers if box.alternatives))
    cpsched.write_instance(call, "call.json")
    routes = cpsched.solve(call, method="first-to-arrive").plan.routes
    loads = [[box for lift in crane.lifts for box in lift.containers if box.load_class] for crane in call.cranes]
    loads = [own for own in loads if own]
    one, far = loads[0][0], loads[1][0]
    unlike = next(box for box in loads[0] if box.load_class != one.load_class)
    discharges = [box for box in call.containers if box.alternatives]
    barred = next(block for block in call.room if block not in discharges[0].blocks)
    movable = next(box for box in discharges if box.alternatives[0] in call.room)
    for choices, message in [
        ({"yards": {discharges[0].id: barred}}, f"may not go to '{barred}'"),
        ({"yards": {movable.id: movable.alternatives[0]}}, "discharges, but has room for"),
        ({"places": {one.id: unlike.id, unlike.id: one.id}}, "they are of the classes"),
        ({"places": {one.id: far.id, far.id: one.id}}, "they are on the cranes"),
    ]:
        plan = {"format": 2, "routes": [{"truck": truck, "containers": own} for truck, own in routes.items()]}
        assert message in " ".join(cli("check", "call.json", stored("p.json", plan | choices), code=1).output.split())
