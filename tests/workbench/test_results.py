"""Plans and what-ifs: what the pages show of them, and that they say when they are out of date."""

import io
import json
import re
import shlex
from contextlib import closing
from pathlib import Path
from urllib.parse import unquote

import openpyxl
import pytest

from cpsched import InputError
from cpsched.workbench.background import orders
from cpsched.workbench.background.activity import CUT_OFF, Activity
from cpsched.workbench.results.answers import AnswerFolder
from cpsched.workbench.results.plans import DOWNLOADS, Jobs
from cpsched.workbench.store.records import save
from planners import HEADER, ROSTER, TWO_SHIFTS, add_day, instance, work_list


def marks(planner, whose):
    """By each thing that shows a plan, whether it says that it is out of date."""
    pages = [whose, *(f"{whose}/{own}" for own in ("cranes", "trucks", "jobs?find=T1", "report"))]
    found = {path: "Out of date:" in planner.page(path).text() for path in pages}
    sheets = planner.page(f"{whose}/sheets").tree.xpath("//section")
    found["each sheet"] = all("Out of date:" in sheet.text_content() for sheet in sheets)
    for name in DOWNLOADS:
        answer = planner.get(f"{whose}/files/{name}")
        found[f"the name of {name}"] = "OUT OF DATE" in unquote(answer.headers["content-disposition"])
        if name.endswith(".xlsx"):
            book = openpyxl.load_workbook(io.BytesIO(answer.content))
            found[name] = all("Out of date:" in str(list(book[own].values)) for own in ("Foreman", "Drivers"))
        elif not name.endswith(".json"):
            found[name] = "Out of date:" in answer.text
    return found


def test_all_that_shows_a_plan_says_when_the_day_has_changed(day, planner):
    planner.work("plan")
    assert not any(marks(planner, "plan").values())
    planner.do("inputs/vessels", {"due WREN": "08:10"})
    assert all(marks(planner, "plan").values())
    assert "Since then: WREN departs at 08:10" in planner.page().text("stale")
    assert "Out of date" in planner.page("/").text("days")
    planner.do("undo")
    assert re.search("Tue 26 May 2026 Tuesday . In this plan, WREN sails on time", planner.page("/").text("days"))


def test_all_that_shows_a_plan_says_when_the_shift_has_gone_on(shift, planner, cli):
    planner.take("08:05", {"type": "truck_down", "truck": "T1"})
    assert all(marks(planner, "plan").values()) and not any(marks(planner, "rest").values())
    cli("replan", "--shift", shift.path, "--at", "08:07", "--work-limit", 0.002)
    assert all(marks(planner, "rest").values())


def test_the_shift_says_what_it_lacks_and_a_later_plan_that_it_is_not_followed(shift, planner):
    planner.do("inputs/vessels", {"due WREN": "08:10"})
    assert "WREN departs at 08:10" in planner.page().text("passed-over")
    planner.work("plan")
    assert "the shift follows another plan" in planner.page("plan").text("stale")


def test_the_command_that_a_page_shows_gives_its_result(day, planner, cli):
    planner.work("plan")
    planner.do("inputs/settings", {"handling": "55"})
    planner.do("undo")
    cli(*shlex.split(planner.page().text("command"))[1:], "--out", "list.csv")
    assert Path("list.csv").read_bytes() == planner.get("plan/files/dispatch-list.csv").content
    converted = json.loads(cli("convert", day.file("work"), "--profile", day.folder / "profile.toml").stdout)
    assert planner.get("plan/files/instance.json").json() == converted | {"name": "Tuesday"}


def test_the_timeline_leads_to_the_cranes_the_trucks_and_one_trucks_jobs(data, planner):
    add_day(data, roster=TWO_SHIFTS)
    assert "WREN as in the work list" in planner.page().text("timeline")
    planner.work("plan")
    page, names = planner.page(), []
    assert re.search(r"WREN . .*to spare.*departs 08:30.*08:12 to 16:00.*Trucks on duty 4", page.text("timeline"))
    for _ in range(3):
        link = page.tree.xpath("//*[@id='timeline']//a")[0]
        page = planner.page(link.get("href"))
        names.append(link.text)
    assert names[:2] == ["WREN", "QC1"]
    assert set(page.tree.xpath("//*[@id='jobs']//td[1]/text()")) == {names[2]}
    printed = {
        whom: planner.page(f"plan/sheets?for={whom}").tree.xpath("//h1/text()") for whom in ("Foreman", "Drivers")
    }
    assert printed["Foreman"] == ["Shift 06:00 to 08:12", "Shift 08:12 to 16:00"]
    assert {title[:7] for title in printed["Drivers"]} == {"Truck T"}


def test_a_search_for_a_truck_finds_no_other():
    jobs = Jobs([], [["T1", "BOX7"], ["T10", "BOX8"], ["T1", "BOX9"]])
    assert [len(jobs.matching(words)) for words in ("t1", "box", "t1 x9", "T2", " ")] == [2, 3, 1, 0, 3]


def test_each_what_if_changes_what_it_names(data, planner):
    work = work_list(f"{HEADER},Alternatives").replace(",A,2026-05-26 08:00", ",A,2026-05-26 08:00,B")
    day = add_day(data, work=work, roster=ROSTER + "T9,14:00,22:00\n")
    changes = [
        {"kind": "trucks", "shift": "06:00 to 14:00", "count": 6},
        {"kind": "yard crane", "zone": "B", "count": 2},
        {"kind": "crane out", "crane": "QC1", "from": "08:10", "until": "08:20"},
        {"kind": "departure", "vessel": "WREN", "due": "8.45"},
        {"kind": "choices", "made": "yes"},
    ]
    before = instance(day)
    for base, change in enumerate(changes):
        planner.work("what-if", change | {"base": base})
    assert "2 yard cranes in B; and QC1 is out from 08:10 to 08:20; and WREN departs at 08:45" in planner.page().text(
        "timeline"
    )
    assert instance(day) == before
    planner.do("what-if/5/adopt")
    after = instance(day)
    assert (len(before.trucks), len(after.trucks)) == (5, 7)
    assert [zone.yard_cranes for zone in after.zones] == [1, 2]
    assert [pause.until - pause.since for pause in after.cranes[0].breaks] == [600]
    assert after.vessels[0].due - before.vessels[0].due == 900
    assert after.containers[0].alternatives
    assert "What if" not in planner.page().text("timeline") and planner.page("what-if").text("stale")


def test_a_what_if_does_what_its_heading_says_after_others_are_adopted(data, planner):
    day = add_day(data, roster=TWO_SHIFTS + "T8,16:00,22:00\nT9,16:00,22:00\n")
    for due in "08:40", "08:36":
        planner.work("what-if", {"kind": "departure", "vessel": "WREN", "due": due})
    for shift, count in ("06:00 to 08:12", 0), ("08:12 to 16:00", 3), ("06:00 to 08:12", 2):
        planner.work("what-if", {"kind": "trucks", "shift": shift, "count": count})
    for case in 1, 2, 3, 4:
        planner.do(f"what-if/{case}/adopt")
    assert planner.page("inputs").value("due WREN") == "2026-05-26 08:36"
    assert day.understood.facts.shifts == [("08:12 to 16:00", 3), ("16:00 to 22:00", 2)]
    assert planner.send("what-if/5/adopt")["error"] == "The day no longer has the shift 06:00 to 08:12."


def test_the_trucks_that_are_recommended_can_be_adopted_once(day, planner, threads, monkeypatch):
    monkeypatch.setattr("cpsched.workbench.background.planning.cpu_count", lambda: 1)
    planner.work("sizing", {"confidence": 50, "seconds": 2})
    answer = AnswerFolder(day.sizing).answer
    assert planner.get("answers/sizing/roster.csv").text.count("\n") == 1 + sum(answer.counts)
    planner.do("sizing/adopt")
    assert [count for _, count in day.understood.facts.shifts] == answer.counts != []
    planner.do("inputs/settings", {"handling": "55"})
    assert "Out of date" in planner.page("what-if").text("sizing")
    assert (planner.get("answers/sizing/roster.csv").status_code, "error" in planner.send("sizing/adopt")) == (
        409,
        True,
    )


def test_work_that_was_cut_off_says_so_and_blocks_nothing(day):
    (activity := Activity(day)).folder.mkdir()
    save(activity.status_file, orders.Status("gone", orders.PlanDay(30)))
    assert (activity.status.message, activity.running) == (CUT_OFF, None)
    with Activity(day).lock, pytest.raises(InputError, match="still under way"):
        activity.start(orders.PlanDay(1))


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
