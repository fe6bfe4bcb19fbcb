import json
from pathlib import Path

import pytest
from msgspec.structs import replace

import cpsched
from cases import EXAMPLE_FILE, LAYOUT, WORK

QUICK = ("--work-limit", 0.05)


def test_a_zone_that_holds_the_call_back_is_named(cli):
    call = cpsched.generate(cranes=3, lifts=20, trucks=20)

    def crowded(lift):
        return replace(lift, containers=[replace(box, yard="B02") for box in lift.containers])

    cpsched.write_instance(call, "even.json")
    cpsched.write_instance(
        call.replace(cranes=[replace(c, lifts=list(map(crowded, c.lifts))) for c in call.cranes]), "one.json"
    )
    assert (
        "Zone B02 holds the call back: with no queue there"
        in cli("solve", "one.json", "--yard-cranes", 1, *QUICK).stdout
    )
    scarce = cli("solve", "even.json", "--yard-cranes", 1, "--trucks", 4, *QUICK).stdout
    assert "holds the call back" not in scarce
    assert "mean wait" in scarce
    assert "--yard-cranes 1" in cli("solve", "even.json", *QUICK).stdout


def test_yard_cranes_replace_zones_and_say_so(cli):
    shown = cli("convert", EXAMPLE_FILE.with_name("instance-2.json"), "--yard-cranes", 2)
    assert "--yard-cranes replaces" in shown.stderr
    assert json.loads(shown.stdout)["zones"] == [{"id": block, "blocks": [block], "yard_cranes": 2} for block in "AB"]


def zoned_layout(cells):
    header, *rows = LAYOUT.read_text().splitlines()
    Path("layout.csv").write_text(
        "\n".join([f"{header},zone,yard_cranes", *(f"{r},{cells.get(r[:2], ',')}" for r in rows)])
    )
    return "convert", WORK, "--travel", "layout.csv", "--trucks", 9


def test_a_layout_gives_zones(cli):
    zones = json.loads(cli(*zoned_layout({"A1": "West,2", "A2": "West,", "B1": ",1"})).stdout)["zones"]
    assert zones == [
        {"id": "West", "blocks": ["A1", "A2"], "yard_cranes": 2},
        {"id": "B1", "blocks": ["B1"], "yard_cranes": 1},
    ]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"A1": "West,0"}, "row 6: yard_cranes of zone 'West' is '0'"),
        ({"A1": "West,"}, "zone 'West' has no yard crane"),
        ({"A1": "West,1", "A2": "West,2"}, "row 7: zone 'West' has 1 yard cranes above, and 2 here"),
    ],
)
def test_a_wrong_zone_in_a_layout_is_named(cli, cells, message):
    assert message in cli(*zoned_layout(cells), code=2).stderr


def test_noise_gives_a_likely_finish(cli):
    plan = json.loads(cli("solve", "--yard-cranes", 1, "--noise", 0.3, *QUICK, "--json").stdout)
    assert plan["score"]["makespan"] < plan["likely_finish"]["earliest"] < plan["likely_finish"]["latest"]


def test_fleet_sweeps_the_yard_cranes(cli):
    study = json.loads(
        cli("fleet", "--trucks", "6,8", "--yard-cranes", "1,9", *QUICK, "--json", "--out", "f.html").stdout
    )
    assert [(row["yard_cranes"], row["trucks"], row["queue"] > 0) for row in study["rows"]] == [
        (1, 6, True),
        (1, 8, True),
        (9, 6, False),
        (9, 8, False),
    ]
    assert list(study["by_yard_cranes"]) == ["1", "9"]
