"""What version 0.3 stored opens, with the same scores."""

import json
import shutil
from pathlib import Path

import cpsched
from cases import EXAMPLE_FILE
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.shift.opening import open_shift
from cpsched.live.shift.served import ServedShift
from cpsched.tasks.watching import Watcher
from cpsched.workbench.forms.what_ifs import Departure, Trucks
from cpsched.workbench.results.plans import DOWNLOADS
from cpsched.workbench.results.what_ifs import WhatIfs
from cpsched.workbench.store.data import Data
from planners import Planner, work_list

FORMATS = EXAMPLE_FILE.parent


def score_in(path):
    return json.loads(Path(path).read_text())["score"]


def test_a_profile(cli):
    folder = FORMATS / "profile-1"
    checked = cli("check", folder / "work.csv", folder / "plan.json", "--profile", folder / "profile.toml", "--json")
    assert json.loads(checked.stdout)["score"] == score_in(folder / "plan.json")


def test_a_newer_profile_is_refused(cli):
    Path("new.toml").write_text("format = 99\n")
    assert "newer" in cli("convert", FORMATS / "profile-1" / "work.csv", "--profile", "new.toml", code=2).stderr


def test_a_shift_with_its_archive(cli):
    shutil.copytree(FORMATS / "shift-3", ".", dirs_exist_ok=True)
    stored = json.loads(Path("answers.json").read_text())
    for at, score in stored["scores"].items():
        shown = cli("report", "--shift", "today.db", "--json", *["--at", at] * (at != "now"))
        assert json.loads(shown.stdout)["score"] == score
    with open_shift(Path("today.db"), writing=True) as file:
        assert ServedShift(file, TerminalRules(), 0.0003, 0).request(stored["request"]) == stored["answer"]


def test_a_workbenchs_folder(cli):
    day = Data(Path(shutil.copytree(FORMATS / "workbench-1", "data"))).day(1)
    call, stored = day.read(Watcher()).instance, day.folder / "plan"
    assert call == cpsched.read_instance(stored / "instance.json")
    assert (
        cpsched.check(call, cpsched.read_plan(stored / "plan.json")).objective
        == score_in(stored / "plan.json")["objective"]
    )
    assert [case.figures.objective for case in WhatIfs(day).cases] == [100, 100]
    shown = cli("report", "--shift", day.folder / "shift" / "shift.db", "--json")
    assert json.loads(shown.stdout)["score"] == score_in(day.folder / "shift" / "plan" / "plan.json")


def test_that_folder_opens_whole_and_up_to_date(tmp_path, monkeypatch):
    planner = Planner(data := Data(shutil.copytree(FORMATS / "workbench-1", tmp_path / "data")), monkeypatch)
    assert "Tue 26 May 2026 Tuesday Its shift stands at" in planner.page("/").text("days")
    shown = {"": "now 08:07", "what-if": "What if: 2 yard cranes in A", "shift": "T1 is out", "rest/sheets": "Truck T2"}
    for path, text in (shown | {"inputs": "Seconds under the crane: 35", "/terminal": "my travel.csv"}).items():
        assert text in (page := planner.page(path).text())
        assert "Out of date" not in page and "been changed" not in page
    for name in DOWNLOADS:
        assert planner.get(f"plan/files/{name}").status_code == planner.get(f"rest/files/{name}").status_code == 200
    for kind, name in {"work": "work.csv", "roster": "roster.csv", "profile.toml": "profile.toml"}.items():
        assert planner.get(f"inputs/{kind}").content == (FORMATS / "workbench-1/days/0001" / name).read_bytes()
    planner.do("undo")
    assert data.day(1).profile.handling is None
    planner.do("what-if/1/adopt")
    assert data.day(1).profile.zone_cranes == {"A": 2}
    planner.take("08:09", {"type": "truck_in", "truck": "T1"})
    planner.do("/days", work=work_list())
    assert data.day(2).understood.facts.shifts == [("06:00 to 14:00", 4)]


def test_its_what_ifs_get_the_values_of_their_headings(tmp_path):
    folder = shutil.copytree(FORMATS / "workbench-1", tmp_path / "data")
    stored = json.loads((path := folder / "days/0001/what-ifs.json").read_text())
    stored["cases"][1] |= {
        "changes": [{"type": "departure", "vessel": "WREN", "minutes": 10}, {"type": "trucks", "counts": {"0": 6}}],
        "said": ["WREN departs at 08:45, not 08:35", "6 trucks in the shift 07:45 to 14:00, in place of 4"],
    }
    path.write_text(json.dumps(stored))
    assert WhatIfs(Data(folder).day(1)).case(1).changes == [Departure("WREN", "08:45"), Trucks({"06:00 to 14:00": 6})]
