import json
import random
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

import openpyxl
import pytest

import cpsched
from cases import EXAMPLE_FILE, LAYOUT, WORK
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.shift.file import ShiftFile
from cpsched.live.shift.opening import open_shift
from cpsched.live.shift.served import ServedShift

QUICK = ("--work-limit", 0.02, "--workers", 1, "--method", "search")
SHIFT = ("--shift", "today.db")


def start(cli, *more):
    return cli("solve", WORK, "--travel", LAYOUT, "--trucks", 10, *SHIFT, *QUICK, *more)


def replan(cli, line, code=0):
    return cli("replan", *SHIFT, *line.split(), *QUICK, code=code)


def jobs(cli):
    return {job["container"]: job for job in json.loads(cli("report", *SHIFT, "--json", "--jobs").stdout)["jobs"]}


def minutes(count):
    return 900 + 60 * count


def test_a_whole_shift(cli):
    start(cli)
    labels = {box: job["label"] for box, job in jobs(cli).items()}
    assert "this shift has begun" in cli("solve", *SHIFT, code=2).stderr

    assert "T3 is out from 2026-05-26 08:05:00 on" in replan(cli, "--at 08:05 --truck-out T3").stderr
    said = replan(cli, "--at 0810 --truck-out T5@0820..0830 --lifted DEMO008").stderr
    assert "QC1 has got as far as lift" in said
    assert "T5 is out from 2026-05-26 08:20:00 until 2026-05-26 08:30:00" in said
    left = jobs(cli)
    assert "DEMO008" not in left
    assert not [
        job for job in left.values() if job["truck"].startswith("T5") and minutes(20) <= job["set_off"] < minutes(30)
    ]

    replan(cli, "--at 08:12 --crane-stop QC2=0835")
    assert min(job["start"] for job in jobs(cli).values() if job["crane"] == "QC2") >= minutes(35)
    before = jobs(cli)
    said = replan(cli, f"--at 08:15 --work {WORK.with_name('work-revised.csv')}").stderr
    assert all(text in said for text in ("1 added: 'DEMO104'", "1 cancelled: 'DEMO034'", "1 moved: 'DEMO063'"))
    left = jobs(cli)
    assert ("DEMO034" in left, left["DEMO063"]["from"], left["DEMO104"]["label"]) == (False, "B2", "21")
    assert min(job["start"] for job in left.values() if job["crane"] == "QC2") >= minutes(35)
    assert "T3" not in {job["truck"] for job in left.values()}
    assert all(labels.get(box, "21") == job["label"] for box, job in left.items())

    replan(cli, "--undo")
    assert jobs(cli) == before
    assert "before the last step" in replan(cli, "--at 08:11", code=2).stderr

    cli("report", *SHIFT, "--out", "list.xlsx")
    book = openpyxl.load_workbook("list.xlsx")
    last = max(
        (row for row in book["Trucks"].iter_rows(min_row=2) if row[9].value is None), key=lambda row: row[8].value
    )
    last[0].value = "T3"
    book.save("list.xlsx")
    assert f"truck 'T3' is retiring, but takes '{last[2].value}'" in cli("check", *SHIFT, "list.xlsx", code=1).stdout
    last[0].value = "T1"
    book.save("list.xlsx")
    assert "The plan is feasible" in cli("check", *SHIFT, "list.xlsx").stdout
    replan(cli, "list.xlsx --at 08:31")
    assert {job["truck"] for job in jobs(cli).values()} == {f"T{k}" for k in range(1, 11)} - {"T3"}
    assert sorted(path.name for path in Path().iterdir()) == ["list.xlsx", "today.db"]


def test_the_true_count_holds_even_if_the_last_replan_took_more_as_done(cli):
    start(cli)
    replan(cli, "--at 08:20")
    replan(cli, "--at 08:25 --done QC1=3")
    assert {int(job["label"]) for job in jobs(cli).values() if job["crane"] == "QC1"} == set(range(4, 21))


@pytest.mark.parametrize("seed", range(5))
def test_no_chain_of_replans_loses_repeats_or_relabels_a_box_or_revives_a_truck(cli, seed):
    rng, (header, *rows) = random.Random(seed), WORK.read_text().splitlines()
    start(cli, *["--yard-cranes", 1] * (seed % 2))
    labels, out, split, at = {box: job["label"] for box, job in jobs(cli).items()}, {}, set(), 900
    for _ in range(5):
        before, at = jobs(cli), at + rng.randint(0, 420)
        ahead, truck = sorted(box for box, job in before.items() if job["start"] >= at), f"T{rng.randint(1, 10)}"
        box, words = rng.choice(ahead), [f"--at {clock(at)}"]
        match rng.choice(["out", "break", "later", "stop", "split", "work"]):
            case "out":
                out.setdefault(truck, at)
                words.append(f"--truck-out {truck}")
            case "break":
                words.append(f"--truck-out {truck}..{clock(at + 600)}")
            case "later":
                words.append(f"--truck-out {truck}@{clock(at + 500)}..{clock(at + 900)}")
            case "stop":
                words.append(f"--crane-stop QC{rng.randint(1, 3)}={clock(at + 500)}")
            case "split" if before[box]["partner"]:
                split |= {
                    other
                    for other in before
                    if (before[other]["crane"], before[other]["label"]) == (before[box]["crane"], before[box]["label"])
                }
                words.append(f"--split {box}")
            case "work":
                rows = [row for row in rows if not any(part in row for part in box.split("+"))]
                Path("new.csv").write_text("\n".join([header, *rows]))
                ahead.remove(box)
                words.append("--work new.csv")
        replan(cli, " ".join(words))
        left = jobs(cli)
        assert sorted(left) == ahead
        assert all(job["label"] in (labels[box], labels[box] + "b" * (box in split)) for box, job in left.items())
        assert not any(left[box]["partner"] for box in split if box in left)
        assert all(job["set_off"] < out.get(job["truck"].split()[0], 10**9) for job in left.values())
        for name in {job["truck"].split()[0] for job in left.values()}:
            own = sorted((job["set_off"], job["free"]) for job in left.values() if job["truck"].split()[0] == name)
            assert all(one[1] <= other[0] for one, other in pairwise(own))


def clock(seconds):
    return f"{datetime(2026, 5, 26, 7, 45) + timedelta(seconds=seconds):%H:%M:%S}"


def test_a_change_to_work_that_is_done_or_under_way_is_named(cli):
    start(cli)
    held = next(
        job
        for job in jobs(cli).values()
        if job["kind"] == "load" and job["set_off"] + job["empty"] < minutes(22) < job["start"]
    )
    text = (
        WORK.read_text()
        .replace("DEMO001,40,A2", "DEMO001,40,B2")
        .replace("QC1,19,", "QC1,0,")
        .replace("QC1,20,", "QC1,19,")
    )
    rows = [row for row in text.splitlines() if held["container"].split("+")[0] not in row]
    Path("new.csv").write_text("\n".join(row.rsplit(",", 3)[0] for row in rows))
    said = replan(cli, "--at 08:22 --work new.csv").stderr
    assert "'DEMO001': changed in the list but lifted already" in said
    assert f"'{held['container']}': cancelled while a truck is on its way" in said
    assert "reordered: 'DEMO033', 'DEMO034'" in said


def test_a_crash_leaves_the_old_state(cli, monkeypatch):
    start(cli)
    before, add = jobs(cli), ShiftFile.add

    def crash(*arguments):
        add(*arguments)
        raise sqlite3.OperationalError("disk I/O error")

    monkeypatch.setattr(ShiftFile, "add", crash)
    assert "cannot be read or written" in replan(cli, "--at 08:20", code=2).stderr
    assert jobs(cli) == before
    assert "cannot be read or written" in cli("solve", "--shift", "other.db", *QUICK, code=2).stderr
    assert not Path("other.db").exists()


def test_the_planner_and_the_server_share_a_shift(cli):
    start(cli)
    replan(cli, "--at 08:10 --truck-out T3")
    with open_shift(Path("today.db"), writing=True) as shift:
        desk = ServedShift(shift, TerminalRules(), 0.0005, 0)
        orders = desk.request(
            [{"type": "free", "truck": f"T{k}", "location": "POOL", "time": "08:14"} for k in range(1, 11)]
        )["orders"]
    assert orders
    replan(cli, "--at 08:14")
    left = jobs(cli)
    assert all(left[order["container"]]["truck"] == order["truck"] for order in orders)
    assert "T3" not in {job["truck"] for job in left.values() if job["job"] > 1}


def test_a_stored_shift_opens(cli):
    with closing(sqlite3.connect("today.db")) as db:
        db.executescript((EXAMPLE_FILE.parent / "shift-1.sql").read_text())
    assert [(box, job["truck"], job["label"]) for box, job in jobs(cli).items()] == [("C3", "T3", "2")]
    assert "cannot be taken back" in replan(cli, "--undo", code=2).stderr
    with open_shift(Path("today.db"), writing=True) as shift:
        event = {"id": "e1", "type": "truck_in", "truck": "T3", "location": "B", "time": 120}
        assert ServedShift(shift, TerminalRules(), 0, 0).request([event])["orders"][0]["container"] == "C3"


def test_a_replan_with_no_shift_file_warns_of_its_traps(cli):
    listed = WORK, "--travel", LAYOUT, "--trucks", 10
    cli("solve", *listed, *QUICK, "--out", "plan.json")
    first = [
        "replan",
        WORK,
        "plan.json",
        *listed[1:],
        "--at",
        "08:10",
        "--truck-out",
        "T3",
        *QUICK,
        "--out",
        "new.json",
    ]
    assert "keep that too with --out-instance" in cli(*first).stderr
    assert "Warning" not in cli(*first, "--out-instance", "rest.json", "--done", "QC1=4").stderr
    again = ["replan", "rest.json", "new.json", "--at", "08:20", *QUICK]
    assert "--done counts the lifts of QC1 in this file" in cli(*again, "--done", "QC1=9").stderr
    assert "trucks that are out come back" in cli(*again, "--trucks", 10).stderr
    said = cli(*again, "--crane-stop", "QC2=1435", "--crane-stop", "QC1=0835", "--truck-out", "T3").stderr
    for text in "QC2 stands until 2026-05-26 14:35:00", "QC1 stands until 2026-05-26 08:35:00", "T3 is out already":
        assert text in said


@pytest.mark.parametrize("origin", [None, "23:50", "2026-05-26T23:50"])
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_dispatch_list_comes_back_as_its_plan(tmp_path, origin, kind):
    call = cpsched.generate(trucks=6).replace(origin=origin)
    result = cpsched.solve(call, method="first-to-arrive")
    cpsched.write_result(call, result, tmp_path / f"list.{kind}")
    assert cpsched.read_plan(tmp_path / f"list.{kind}") == result.plan


@pytest.mark.parametrize(
    ("rows", "routes"),
    [
        ("T1,1,a,10 T1,2,b,30 T1,1,c,20 T2,2,d,40", {"T1": "acb", "T2": "d"}),  # another truck
        ("T1,2,a,10 T1,1,b,30 T2,1,c,20", {"T1": "ba", "T2": "c"}),  # other numbers
        ("T1,2,b,30 T1,1,a,10 T2,1,c,20", {"T1": "ba", "T2": "c"}),  # moved rows
        ("T1,2,b,30 T2,1,c,20 T1,1,a,10", {"T1": "ab", "T2": "c"}),  # sorted by another column
        ("T1,1,a,23:58 T1,2,b,00:04 T1,1,c,00:01", {"T1": "acb"}),
        ("'=T,1,a, '=T,,b,", {"=T": "ab"}),
    ],
)
def test_the_ways_to_edit_a_dispatch_list(tmp_path, rows, routes):
    (tmp_path / "list.csv").write_text("\n".join(["truck,job,container,start", *rows.split()]))
    assert cpsched.read_plan(tmp_path / "list.csv") == cpsched.Plan(routes)


@pytest.mark.parametrize(
    "words",
    [
        ["solve", "nothing.json"],
        ["solve", "--colour"],
        ["solve", WORK, "--travel", LAYOUT, "--trucks", 3, "--hint", "no.json"],
    ],
)
def test_errors_are_json_too(words):
    done = subprocess.run([sys.executable, "-m", "cpsched", *map(str, words), "--json"], capture_output=True, text=True)
    assert (done.returncode, done.stdout, json.loads(done.stderr)["exit_code"]) == (2, "", 2)


@pytest.mark.parametrize(
    "words",
    ["simulate --runs 2 --dispatch-work 0", "fleet --trucks 4-5 --yard-cranes 1-2", "compare --runs 2", "cranes"],
)
def test_every_table_fits_80_columns(cli, words):
    assert max(map(len, cli(*words.split(), "--work-limit", 0.01).stdout.splitlines())) <= 80


def next_list(name="next.csv", vessel=""):
    rows = [f"{vessel},QC1,discharge,NEXT{k},A1,2026-05-26 12:0{2 * k}\n" for k in range(3)]
    Path(name).write_text("".join(["vessel,crane,kind,container,yard,planned\n", *rows]))


def test_another_vessels_list_is_added(cli):
    start(cli)
    replan(cli, "--at 08:05")
    left = jobs(cli)
    next_list(vessel="PETREL")
    assert "added as another vessel's" in replan(cli, "--at 08:05 --work next.csv").stderr
    assert jobs(cli).keys() == {*left, "NEXT0", "NEXT1", "NEXT2"}


def test_cancelling_most_of_the_work_needs_a_yes(cli):
    start(cli)
    before = jobs(cli)
    Path("few.csv").write_text("".join(WORK.read_text().splitlines(keepends=True)[:5]))
    assert "if that is meant, give --yes" in replan(cli, "--at 07:50 --work few.csv", code=2).stderr
    assert jobs(cli) == before
    replan(cli, "--at 07:50 --work few.csv --yes")
    assert len(jobs(cli)) < 12


def test_a_newer_list_is_planned_with_its_own_drives(cli):
    start(cli)
    replan(cli, f"--at 07:46 --work {WORK} --travel {LAYOUT} --speed 2.5 --out-instance left.json")
    slower, usual = cpsched.read_instance("left.json"), cpsched.read_instance(WORK, travel=LAYOUT, trucks=2)
    drives = [call.travel[call.locations.index("QC1"), call.locations.index("A1")] for call in (slower, usual)]
    assert drives == [84, 42]
