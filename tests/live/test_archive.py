"""A shift that runs for days: what leaves the state and the file, and where it can still be read."""

import json
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

import cpsched
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.shift import archive
from cpsched.live.shift.file import ShiftFile
from cpsched.live.shift.journal import ShiftJournal
from cpsched.live.shift.opening import open_shift
from cpsched.live.shift.served import ServedShift
from endless import BETWEEN_VESSELS, EMPTY_TERMINAL, Endless

SHIFT, ARCHIVE = Path("today.db"), Path("today.db.archive")


@contextmanager
def serving(path=SHIFT):
    with open_shift(path, writing=True, serving=True) as file:
        if not file.is_begun:
            file.begin(EMPTY_TERMINAL, {})
        yield ServedShift(file, TerminalRules(), 0.0001, 0)


def run(terminal, vessels):
    for _ in range(vessels):
        terminal.serve_a_vessel()
    return terminal


def stored_orders():
    entries = {}
    for path in [*sorted(ARCHIVE.glob("*.db")), SHIFT]:
        with ShiftFile(path, create=False) as file:
            entries |= {entry["number"]: entry for entry in ShiftJournal(file).feed(0)}
    return [(entries[number]["truck"], entries[number]["container"]) for number in range(1, len(entries) + 1)]


def given(terminal):
    return [(order["truck"], order["container"]) for order in terminal.orders]


def rows(file):
    return [file.one(f"SELECT count(*) FROM {table}") for table in ("steps", "seen", "feed", "snapshots", "marks")]


@pytest.mark.parametrize("path", [SHIFT, None])
def test_neither_the_state_nor_the_file_grows(cli, path):
    with serving(path) as server:
        terminal = run(Endless(server.request, lifts=4), 5)
        early, trucks = rows(server.file), len(server.overview()["trucks"])
        run(terminal, 10)
        state = server.overview()
        assert all(late <= 1.3 * count for late, count in zip(rows(server.file), early, strict=True))
        assert (state["vessels"], len(state["trucks"]), state["cranes"][0]["lifts"]) == ([], trucks, 0)
        assert (state["cranes"][0]["earlier_lifts"], len(server.controller.state.sailed)) == (60, 5)
        assert server.journal.state() == server.controller.state.copy()
    assert (stored_orders() == given(terminal)) if path else not list(Path().iterdir())


def test_ids_and_orders_are_kept_for_a_day_and_no_longer(cli):
    dispatcher = cpsched.Dispatcher(EMPTY_TERMINAL, work_limit=0.0001)
    with serving() as server:
        for send, journal in (server.request, server.journal), (dispatcher.send, dispatcher._controller.journal):
            terminal = run(Endless(send, lifts=4), 5)
            name, count = str(terminal.last_request[0]["id"]).encode(), len(terminal.orders)
            assert journal.seen(b"0") is None
            run(terminal, 1)
            assert journal.seen(name) is not None
        assert 1 < server.feed(0)[0]["number"] <= count - 8 + 1


def test_day_400_is_like_any_other(cli):
    with serving() as server:
        terminal = Endless(server.request, lifts=4)
        for terminal.vessels in 0, 300, 533:
            terminal.serve_a_vessel()
    assert terminal.now > 399 * 86400
    began = 533 * BETWEEN_VESSELS
    jobs = json.loads(cli("report", "--shift", SHIFT, "--at", began, "--json", "--jobs").stdout)["jobs"]
    assert len(jobs) == 8 and min(job["start"] for job in jobs) >= began + 120
    assert (
        "a year ahead"
        in cli("replan", "--shift", SHIFT, "--at", terminal.now, "--crane-stop", "Q1=1500000000s", code=2).stderr
    )


def test_report_reads_the_archive(cli):
    with serving() as server:
        terminal = run(Endless(server.request, lifts=4), 7)
    for vessel in 0, 2, 6:
        at = vessel * BETWEEN_VESSELS + 60
        jobs = json.loads(cli("report", "--shift", SHIFT, "--at", at, "--json", "--jobs").stdout)["jobs"]
        assert len(jobs) == 8 and {job["truck"].split(".")[0] for job in jobs} == {f"T{vessel + 1}"}
    assert terminal.orders[8]["truck"] in cli("report", "--shift", SHIFT, "--at", "2027-01-02T00:01", "--json").stdout
    first, *_ = sorted(ARCHIVE.iterdir())
    assert first.name == "0000000001_2027-01-02.db"
    cli("report", "--shift", first, "--out", "old.html")
    first.unlink()
    assert "are not in today.db.archive" in cli("report", "--shift", SHIFT, "--at", 60, code=2).stderr
    SHIFT.unlink()
    assert "archive of another shift" in cli("solve", "--shift", SHIFT, "--time-limit", 0, code=2).stderr


@pytest.mark.parametrize("written", [False, True])
def test_a_crash_while_archiving_loses_nothing(cli, monkeypatch, written):
    store, terminal = archive._store, Endless(None, lifts=4)

    def crash(path, content):
        if written:
            store(path, content)
        raise KeyboardInterrupt

    def send(events):
        with monkeypatch.context() as patch, serving() as server:
            patch.setattr(archive, "_store", crash)
            try:
                return server.request(events)
            except KeyboardInterrupt:
                crashes.append(events)
        with serving() as server:
            return server.request(events)

    terminal.send, crashes = send, []
    run(terminal, 7)
    assert len(crashes) >= 2 and len(list(ARCHIVE.iterdir())) == len(crashes)
    assert stored_orders() == given(terminal)


def test_an_archive_that_cannot_be_written_costs_no_request(cli):
    ARCHIVE.write_text("in the way")
    with serving() as server:
        terminal = run(Endless(server.request, lifts=4), 5)
        assert [alert["kind"] for alert in server.overview()["alerts"]] == ["archive"]
        ARCHIVE.unlink()
        run(terminal, 2)
        assert server.overview()["alerts"] == []
    assert stored_orders() == given(terminal)


def test_a_clock_that_leaps_ahead_for_a_moment_archives_nothing(cli):
    with serving() as server:
        run(Endless(server.request, lifts=4), 2)
        now = server.controller.state.now
        for time in now + 10 * 86400, now + 5, now + 6:
            server.request([{"type": "tick", "time": time}])
        assert (server.controller.state.now, ARCHIVE.exists(), server.feed(0)[0]["number"]) == (now + 6, False, 1)


def test_a_planners_shift_is_archived_too_and_its_last_step_stays(cli):
    cli("solve", "--shift", SHIFT, "--time-limit", 0)
    for day in 1, 2, 4:
        cli("replan", "--shift", SHIFT, "--at", day * 86400, "--time-limit", 0)
    with closing(sqlite3.connect(SHIFT)) as db:
        assert (db.execute("SELECT min(number) FROM steps").fetchone(), len(list(ARCHIVE.iterdir()))) == ((2,), 1)
    cli("replan", "--shift", SHIFT, "--undo")
    cli("replan", "--shift", SHIFT, "--undo")
    assert "no re-plan to take back" in cli("replan", "--shift", SHIFT, "--undo", code=2).stderr
    assert len(json.loads(cli("report", "--shift", SHIFT, "--at", 0, "--json", "--jobs").stdout)["jobs"]) == 40
