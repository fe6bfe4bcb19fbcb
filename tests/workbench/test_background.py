"""The work that is done in the background, and the server's answers to what no page would send."""

import json
import sqlite3
from contextlib import closing

import pytest

from cpsched import InputError
from cpsched.workbench.background import orders
from cpsched.workbench.background.activity import CUT_OFF, Activity
from cpsched.workbench.forms.reports import reports
from cpsched.workbench.forms.what_ifs import LaterDeparture, Trucks, YardCrane, apply_all
from cpsched.workbench.results.answers import AnswerFolder
from cpsched.workbench.results.plans import DOWNLOADS, Jobs, PlanFolder
from cpsched.workbench.results.shifts import Draft, Shift
from cpsched.workbench.results.what_ifs import WhatIfs
from cpsched.workbench.store.records import save
from planners import carried_out, work_list
from servers import Server


@pytest.fixture
def shift(day):
    for order in (orders.PlanDay(1), orders.BeginShift()):
        assert carried_out(day, order).state == "done"
    return Shift(day)


def previewed(shift, at, *reported, **more):
    shift.set_draft(Draft(at, list(reported), **more))
    return carried_out(shift.day, orders.PreviewStep(0))


def test_a_saved_day_is_the_same_instance_on_the_command_line_with_every_download(day, cli):
    carried_out(day, orders.PlanDay(1))
    files = {name: PlanFolder(day.plan).download(name, "Tuesday") for name in DOWNLOADS}
    converted = json.loads(cli("convert", day.file("work"), "--profile", day.folder / "profile.toml").stdout)
    assert json.loads(files["instance.json"]) == converted | {"name": "Tuesday"}
    assert [files[name][:2] for name in ("plan.xlsx", "sheets.xlsx", "plan.html", "sheets.html")] == [b"PK"] * 2 + [
        b"<!"
    ] * 2


def test_a_search_for_a_truck_finds_no_other():
    jobs = Jobs([], [["T1", "BOX7"], ["T10", "BOX8"], ["T1", "BOX9"]])
    assert [len(jobs.matching(words)) for words in ("t1", "box", "t1 x9", "T2", " ")] == [2, 3, 1, 0, 3]


def test_the_trucks_that_are_recommended_can_be_adopted(day):
    carried_out(day, orders.SizeShifts(0.5, 2))
    answer = AnswerFolder(day.sizing).answer
    day.change(day.revision, lambda draft: apply_all([Trucks(dict(enumerate(answer.counts)))], draft))
    assert [count for _, count in day.understood.facts.shifts] == answer.counts != []
    assert AnswerFolder(day.sizing).download("roster.csv").count(b"\n") == 1 + sum(answer.counts)


def test_an_adopted_change_is_not_made_again_by_what_stood_on_it(day):
    what_ifs, crane, later = WhatIfs(day), YardCrane("A"), LaterDeparture("WREN", 5)
    for changes in ([crane], [crane, later], [later]):
        what_ifs.add(changes, [""] * len(changes))
    what_ifs.adopted(what_ifs.case(1))
    assert [(case.number, case.changes) for case in what_ifs.cases] == [(0, []), (2, [later]), (3, [later])]


def test_work_that_was_cut_off_says_so_and_blocks_nothing(day):
    (activity := Activity(day)).folder.mkdir()
    save(activity.status_file, orders.Status("gone", orders.PlanDay(30)))
    assert (activity.status.message, activity.running) == (CUT_OFF, None)
    with Activity(day).lock, pytest.raises(InputError, match="still under way"):
        activity.start(orders.PlanDay(1))


def test_every_report_is_an_event_that_the_shift_understands(shift):
    values = {"truck": "T1", "crane": "QC1", "zone": "A", "vessel": "WREN", "location": "POOL", "yard": "B"}
    values |= {"container": "BOX106", "after": "BOX107", "until": "0820", "due": "09:00", "priority": "2"}
    refusals = {}
    for kind, report in reports({}).items():
        given = {field.name: values[field.name] for field in report.fields if field.name in values}
        if (status := previewed(shift, "0810", {"type": kind, **given})).state == "done":
            assert shift.preview.echoes or shift.preview.warnings, kind
        else:
            refusals[kind] = status.message
    assert sorted(refusals) == ["holding", "split"]  # for what they are: this day has no loads, and no tandem lifts
    assert all("BOX106" in message for message in refusals.values())


def test_a_step_is_not_taken_if_the_shift_has_changed_since_it_was_shown(shift, cli):
    previewed(shift, "08:10")
    cli("replan", "--shift", shift.path, "--at", "08:05", "--work-limit", 0.01)
    assert "has changed" in carried_out(shift.day, orders.KeepStep()).message
    assert "has changed" in carried_out(shift.day, orders.UndoStep(shift.view.stamp)).message
    with closing(sqlite3.connect(shift.path)) as db:
        assert db.execute("SELECT count(*) FROM steps").fetchone() == (2,)


def test_the_command_line_reads_a_newer_list_as_the_workbench_does(shift, cli, tmp_path):
    (tmp_path / "newer.csv").write_text(work_list(lifts=9))
    plan = cli("replan", "--shift", shift.path, "--at", "07:50", "--work", "newer.csv", "--work-limit", 0.01, "--json")
    assert "BOX208" in plan.stdout


def test_a_step_reaches_a_server_that_has_gone_on_meanwhile(shift):
    server = Server("--shift", shift.path)
    try:
        previewed(shift, "07:55", {"type": "truck_down", "truck": "T2"})
        assert (
            server.ask("/events", {"events": [{"type": "free", "truck": "T1", "location": "POOL", "time": 60}]})[0]
            == 200
        )
        assert carried_out(shift.day, orders.KeepStep()).state == "done"
        assert [truck["id"] for truck in server.ask("/state")[1]["trucks"] if truck["down"]] == ["T2"]
        with pytest.raises(InputError, match="A server is giving orders"):
            shift.check_not_served()
    finally:
        server.kill()


def test_other_origins_hosts_and_paths_are_refused(workbench, day, cli):
    app = workbench()

    def status(method, path, **headers):
        with closing(app.connect()) as connection:
            connection.request(method, path, headers=headers)
            return connection.getresponse().status

    assert status("GET", "/days/1") == 200
    assert status("GET", "/days/1", Host="example.org") == 403
    assert status("POST", "/days/1/delete", Origin="http://127.0.0.1:1") == 403
    assert status("POST", "/days", **{"Content-Length": str(10**9)}) == 413
    for path in ("/days/2", "/days/x", "/days/1/inputs/about.json", "/days/1/plan/files/..%2Fwork.csv", "/static/a.js"):
        assert status("GET", path) == 404
    assert "another workbench" in cli("app", "--data", app.data, "--port", 0, "--no-browser", code=2).stderr
    assert "CPSCHED_TOKEN" in cli("app", "--data", "other", "--host", "0.0.0.0", "--no-browser", code=2).stderr
