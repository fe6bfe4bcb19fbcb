"""Files that can be misread in silence. Each stands for a kind. All data is invented."""

import json
import shlex
import shutil
from pathlib import Path

import pytest

import cpsched

KINDS = Path(__file__).parent / "cases" / "kinds"


@pytest.fixture
def convert(cli):
    """Return the instance, if any, and what was said."""
    shutil.copytree(KINDS, ".", dirs_exist_ok=True)

    def convert(line, code=0):
        said = cli("convert", *shlex.split(line), "--out", "out.json", code=code).stderr
        return None if code else cpsched.read_instance("out.json"), said

    return convert


def loads(call):
    return ["|".join(box.id[-2:] for box in lift.containers) for crane in call.cranes for lift in crane.lifts]


def blocks_and_times(call):
    return [(box.yard, lift.planned) for lift in call.cranes[0].lifts for box in lift.containers]


@pytest.mark.parametrize(
    ("name", "routes"),
    [
        ("list-new-truck.csv", {"T1": ["K1", "K3", "K4"], "T2": ["K2", "K5"]}),
        ("list-two-edits.csv", {"T1": ["K2", "K1", "K4"], "T2": ["K3", "K5"]}),
        ("list-job-gaps.csv", {"T1": ["K1", "K3", "K2", "K4"], "T2": ["K5"]}),
    ],
)
def test_the_edits_of_a_dispatch_list_are_kept(cli, name, routes):
    shown = cli("report", KINDS / "list-call.csv", KINDS / name, "--drive", 60, "--trucks", 2, "--json")
    assert {route["truck"]: route["containers"] for route in json.loads(shown.stdout)["routes"]} == routes


def test_an_edit_that_is_not_taken_is_named(cli):
    shown = cli("report", KINDS / "list-call.csv", KINDS / "list-new-block.csv", "--drive", 60, "--trucks", 2)
    assert "row 2: the new block or crane is not taken" in shown.stderr


@pytest.mark.parametrize(
    ("work", "roster", "starts", "said"),
    [
        ("night-work.csv", "roster-night.csv", [0, 0, 0], ""),
        ("morning-work.csv", "roster-bare-clock.csv", [0, 2700, 22500], ""),
        ("morning-work.csv", "roster-flags.csv", [0, None, 0], "'TT2' off duty"),
        ("morning-work.csv", "roster-logon.csv", [0, None, 22500], "'TT2' off duty"),
        ("morning-work.csv", "roster-drivers.csv", [0, 0], "ignoring 'No', 'Name'"),
    ],
)
def test_a_roster_says_when_each_truck_begins(convert, work, roster, starts, said):
    call, told = convert(f"{work} --drive 60 --roster {roster}")
    begins = {truck.id: None if truck.retiring else truck.available for truck in call.trucks}
    assert begins == {f"TT{number}": start for number, start in enumerate(starts, 1)}
    assert said in told


def test_a_fence_around_a_roster_is_no_truck(convert):
    Path("fenced.csv").write_text("```csv\ntruck,available\nTT1,08:00\nTT2,08:00\n```\n")
    call, _ = convert("morning-work.csv --drive 60 --roster fenced.csv")
    assert [truck.id for truck in call.trucks] == ["TT1", "TT2"]


def test_the_columns_of_a_roster_can_be_named(convert):
    Path("odd.csv").write_text("Wagen,Beginn\nTT1,08:30\n")
    call, _ = convert(
        "morning-work.csv --drive 60 --roster odd.csv --roster-column truck=Wagen --roster-column available=Beginn"
    )
    assert call.trucks == (cpsched.Truck("TT1", available=2700),)


@pytest.mark.parametrize(
    ("line", "see", "right", "said"),
    [
        ("n4-queues-sorted.csv", loads, ["Z1", "Z2", "Z3", "Z4"], ""),
        ("n4-queues.txt", loads, ["11", "22", "33", "44", "55", "66"], ""),
        (
            "n4-queues.txt",
            blocks_and_times,
            [("1A", 900), ("1A", 1020), ("2B", 1140), ("2B", 1500), ("1A", 1620), ("2B", 1740)],
            "",
        ),
        ("n4-mixed.txt", blocks_and_times, [("3C", 900), ("3C", 1020), ("1A", 1620), ("1A", 1740)], ""),
        ("n4-len.txt", lambda call: [box.id for box in call.containers], ["Z1+Z2", "Z3"], ""),
        ("blank-crane.txt", lambda call: call.container_count, 6, "Warning: row 4: with no crane and no lift"),
        (
            "clock-change.csv --time-zone Europe/Berlin",
            lambda call: [time for _, time in blocks_and_times(call)],
            [900, 1020, 1140, 1260],
            "",
        ),
        ("fractional-seconds.csv", blocks_and_times, [("A2", 0), ("A4", 120)], ""),
        ("epoch-ms.csv", blocks_and_times, [("1L", 900), ("2R", 1020), ("1L", 1140)], "2026-03-02 08:00:00"),
        ("html-div.xls", loads, ["C1"], "a table in HTML or XML"),
        ("n4-query.xml --set crane=QC1 --set yard=A1", lambda call: call.container_count, 1, "a table in HTML or XML"),
    ],
)
def test_a_work_list_is_read_as_it_is_meant(convert, line, see, right, said):
    call, told = convert(f"{line} --drive 60 --trucks 4")
    assert see(call) == right
    assert said in told


def test_a_history_keeps_its_tandem_lifts(convert):
    assert loads(convert("tandem-history.csv")[0]) == ["Z1|Z2", "Z3|Z4"]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("movins.edi", "an EDIFACT MOVINS message"),
        ("clock-change.csv", "as when the clocks go back; give --time-zone"),
        ("slot-scientific.csv --block-pattern '^(..)'", "makes a number of a slot"),
    ],
)
def test_a_file_that_would_be_misread_is_refused(convert, line, said):
    assert said in convert(f"{line} --drive 60 --trucks 4", code=2)[1]


@pytest.mark.parametrize(
    ("table", "origin", "goal", "seconds", "said"),
    [
        ("matrix-to-from.csv", "QC1", "A1", 70, "as the corner says"),
        ("matrix-title-metres.csv", "QC1", "A1", 70, "distances in m"),
        ("matrix-zeros.csv", "QC1", "A1", 70, "has no road from"),
        ("layout-lat-first.csv", "POOL", "QC1", 44, "107.03 is no latitude"),
    ],
)
def test_a_travel_table_is_read_as_it_is_meant(convert, table, origin, goal, seconds, said):
    call, told = convert(f"four-boxes.csv --trucks 2 --travel {table}")
    assert call.travel[call.locations.index(origin), call.locations.index(goal)] == seconds
    assert said in told
