"""Whatever a planner does, and wherever the workbench is killed, the day is whole and its pages are true."""

import csv
import errno
import os
import random
import re
import signal
import sqlite3
import sys
from contextlib import closing
from itertools import count, pairwise

import pytest

import cpsched
from cpsched.live.shift.opening import open_shift
from cpsched.live.shift.plans import standing
from cpsched.workbench.results.what_ifs import WhatIfs
from planners import LAYOUT, TWO_SHIFTS, add_day, instance, work_list

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="it kills copies of this process"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]


def killed(act, moves, counts=lambda path: "activity" not in path):
    """Act in a process that is killed just before it renames or removes one file more. Return whether it was."""
    if (child := os.fork()) == 0:
        done = count()

        def watch(event, details):
            is_a_move = event == "os.rename" or (event == "os.remove" and os.path.lexists(details[0]))
            if is_a_move and counts(str(details[0])) and next(done) == moves:
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(watch)
        try:
            act()
            os._exit(0)
        finally:
            os._exit(1)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert code in (0, -signal.SIGKILL)
    return code != 0


def pair(mark):
    """A list and a layout that belong together."""
    return {"work": work_list(lifts=4).replace("BOX", f"M{mark}X"), "travel": f"{LAYOUT}M{mark},9,9,\n"}


def mark_of(planner):
    listed, laid_out = (re.search(r"M(\d+)", planner.get(f"inputs/{kind}").text)[1] for kind in ("work", "travel"))
    assert listed == laid_out
    return int(listed)


def steps_of(day):
    if not (path := day.shift / "shift.db").exists():
        return 0
    with closing(sqlite3.connect(path)) as db:
        return db.execute("SELECT count(*) FROM steps").fetchone()[0]


def test_two_files_are_saved_both_or_neither_wherever_that_is_killed(data, planner):
    add_day(data, **pair(0))
    outcomes = [0]
    for moves in count():
        was_killed = killed(lambda: planner.do("inputs/files", **pair(outcomes[-1] + 1)), moves)
        outcomes.append(mark_of(planner))
        if not was_killed:
            break
    assert {later - earlier for earlier, later in pairwise(outcomes)} == {0, 1}
    assert outcomes[-1] > 3  # so some were killed while their files were being moved into place


def test_two_files_are_saved_both_or_neither_wherever_the_disk_fills(data, planner, monkeypatch):
    add_day(data, **pair(0))
    for room in count():
        writes = count()

        def write(_, writes=writes, room=room):
            if next(writes) >= room:
                raise OSError(errno.ENOSPC, "No space left on device")

        with monkeypatch.context() as patch:
            patch.setattr("cpsched.files.output._to_disk", write)
            answer = planner.send("inputs/files", **pair(1))
            assert planner.get("inputs").status_code == 200
        assert mark_of(planner) == ("go" in answer)
        if "go" in answer:
            break
        assert answer["error"] == "The workbench's folder cannot be written: No space left on device"


def test_a_step_that_is_stored_is_said_to_be_and_is_not_taken_twice(shift, planner):
    planner.preview("08:05", {"type": "cancel", "container": "BOX107"})
    shown = {"preview": planner.page("shift").value("preview")}
    assert killed(lambda: planner.send("shift/keep", shown), 0)
    page = planner.page("shift")
    assert (steps_of(shift.day), page.value("at")) == (2, "")
    assert "The step was taken" in page.text("ended") and "Out of date" in page.text("stale")
    assert "error" in planner.send("shift/keep", shown)
    planner.work("shift/look")
    assert "BOX107 is cancelled" in planner.page("shift").text("last-step")


class Day:
    """What a planner may do next, and what must hold after it."""

    def __init__(self, day, planner, rng):
        self.day, self.planner, self.rng, self.minutes = day, planner, rng, count(1)

    def edit(self):
        change = self.rng.choice([
            ("vessels", {"due WREN": f"08:{self.rng.randint(10, 59)}"}, {}),
            ("settings", {"handling": self.rng.randint(20, 60)}, {}),
            ("work", {"row 3": self.rng.choice(["in", "out"])}, {}),
            ("files", {}, pair(self.rng.randint(1, 99))),
        ])  # fmt: skip
        return lambda: self.planner.do(f"inputs/{change[0]}", change[1], **change[2])

    def undo(self):
        which = self.rng.choice(["undo", "undo", "redo"])
        return lambda: self.planner.send(which)

    def plan(self):
        return lambda: self.planner.work("plan")

    def ask(self):
        shift = self.rng.choice(self.day.understood.facts.shifts)[0]
        change = self.rng.choice([
            {"kind": "departure", "vessel": "WREN", "due": f"08:{self.rng.randint(10, 59)}"},
            {"kind": "trucks", "shift": shift, "count": self.rng.randint(2, 6)},
        ])  # fmt: skip
        return lambda: self.planner.send("what-if", change)

    def adopt(self):
        case = self.rng.choice(WhatIfs(self.day).cases)

        def act():
            self.planner.do(f"what-if/{case.number}/adopt")
            shifts = [f"{count} trucks in the shift {name}" for name, count in self.day.understood.facts.shifts]
            assert case.title in (f"WREN departs at {self.planner.page('inputs').value('due WREN')[11:]}", *shifts)

        return act if case.changes else self.ask()

    def step(self):
        if not steps_of(self.day):
            return lambda: (self.planner.work("plan"), self.planner.work("shift/begin"))
        if self.planner.page("shift").text("stale"):
            return lambda: self.planner.work("shift/look")
        if self.rng.random() < 0.3:
            return lambda: self.planner.send("shift/undo", {"stamp": self.planner.page("shift").value("stamp")})
        at = f"07:{45 + next(self.minutes)}"
        return lambda: self.planner.take(at, {"type": "crane_stop", "crane": "QC1", "until": "08:05"})

    def is_marked(self, whose):
        found = [self.planner.get(f"{whose}/{own}").text for own in ("jobs", "sheets", "files/dispatch-list.csv")]
        (is_marked,) = {"Out of date:" in text for text in found}
        return is_marked

    def check(self):
        day, planner = self.day, self.planner
        mark_of(planner)
        assert day.understood.faults == [] and day.history.versions[-1].revision == day.revision
        for path in "/", "", "what-if", "shift", "inputs":
            planner.page(path)
        if (answer := planner.get("plan/files/instance.json")).status_code == 200 and not self.is_marked("plan"):
            (path := day.folder.parent / "shown.json").write_bytes(answer.content)
            assert cpsched.read_instance(path) == instance(day) and steps_of(day) <= 1
            return "plan"
        if steps_of(day) and not self.is_marked("rest"):
            routes = {}
            for row in csv.DictReader(planner.get("rest/files/dispatch-list.csv").text.splitlines()):
                routes.setdefault(row["truck"], []).extend([row["container"]] * (row["kind"] != "break"))
            with open_shift(day.shift / "shift.db", writing=False) as file:
                assert routes == {truck: list(own) for truck, own in standing(file).result.plan.routes.items() if own}
            return "rest"
        return "marked"


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 1))))
def test_a_random_day_with_kills(data, planner, seed):
    rng, day = random.Random(seed), add_day(data, **pair(0), roster=TWO_SHIFTS)
    planner.do("keep", {"part": ["travel", "roster"]})
    planner.do("inputs/settings", {"handling": 33})
    terminal, model = {path: path.read_bytes() for path in data.terminal.paths}, Day(day, planner, rng)
    early, late = [model.edit, model.undo, model.plan, model.ask, model.adopt], [model.step] * 3
    kills, shown = 0, set()
    for turn in range(32):
        before, kind = day.history, rng.choice(early + late * (turn > 12))
        if rng.random() < 0.4:
            kills += killed(kind(), rng.randrange(16))
        else:
            kind()()
        shown.add(model.check())
        kept = min(len(before.versions), len(day.history.versions))
        assert before.versions[:kept] == day.history.versions[:kept] and len(before.versions) - kept <= 1
        assert {path: path.read_bytes() for path in data.terminal.paths} == terminal
    assert seed or (kills > 4 and shown == {"plan", "rest", "marked"})
