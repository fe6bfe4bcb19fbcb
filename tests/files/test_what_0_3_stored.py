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
from cpsched.workbench.results.what_ifs import WhatIfs
from cpsched.workbench.store.data import Data
from servers import Workbench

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


def test_each_page_of_that_folder_is_shown_as_up_to_date(tmp_path, page):
    app = Workbench(shutil.copytree(FORMATS / "workbench-1", tmp_path / "data"), forked=True)
    try:
        for path, text in {"": "WREN", "/plan": "on time", "/what-if": "2 yard cranes in A", "/shift": "08:"}.items():
            page.goto(f"{app.url}days/1{path}")
            assert text in page.inner_text("main")
            assert "has changed" not in page.inner_text("main")
    finally:
        app.kill()
