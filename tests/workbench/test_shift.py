"""A step of the shift is typed, shown, and taken."""

import re
from pathlib import Path

import lxml.html

from cpsched.workbench.forms.reports import reports
from planners import TWO_SHIFTS, add_day, work_list


def left(planner):
    return set(re.findall(r"BOX\d+", planner.get("rest/files/dispatch-list.csv").text))


def test_every_report_is_an_event_that_the_shift_understands(shift, planner):
    values = {"truck": "T1", "crane": "QC1", "zone": "A", "vessel": "WREN", "location": "POOL", "yard": "B"}
    values |= {"container": "box106", "after": "BOX107", "until": "0820", "due": "09:00", "priority": "2"}
    refusals = {}
    for kind, report in reports({}).items():
        given = {field.name: values[field.name] for field in report.fields if field.name in values}
        if refusal := planner.preview("0810", {"type": kind, **given}):
            refusals[kind] = refusal
        else:
            assert shift.stored_preview.echoes or shift.stored_preview.warnings, kind
    assert sorted(refusals) == ["holding", "split"]  # for what they are: this day has no loads, and no tandem lifts
    assert all("BOX106" in message and "`" not in message for message in refusals.values())


def test_what_is_taken_is_what_was_last_shown(shift, planner):
    planner.preview("08:05", {"type": "cancel", "container": "BOX106"})
    shown = planner.page("shift").value("preview")
    planner.do("shift/draft", planner.step_form("08:05", {"type": "cancel", "container": "BOX107"}))
    assert planner.page("shift").text("changed") and not planner.page("shift").text("preview")
    assert "changed since it was shown" in planner.send("shift/keep", {"preview": shown})["error"]
    planner.take("08:05", {"type": "cancel", "container": "BOX107"})
    assert {"BOX106", "BOX107"} & left(planner) == {"BOX106"}


def test_a_step_is_not_taken_if_the_shift_has_changed_since_it_was_shown(shift, planner, cli):
    planner.preview("08:10")
    page = planner.page("shift")
    cli("replan", "--shift", shift.path, "--at", "08:05", "--work-limit", 0.002)
    stamp = shift.now.stamp
    assert "error" in planner.send("shift/keep", {"preview": page.value("preview")})
    planner.do("shift/undo", {"stamp": page.value("stamp")})
    assert ("has changed" in planner.page("shift").text("ended"), shift.now.stamp) == (True, stamp)


def test_a_typed_truck_is_matched_a_new_one_needs_a_yes_and_only_blocks_are_offered(shift, planner):
    planner.take("08:02", {"type": "truck_down", "truck": "T2"})
    planner.take("08:04", {"type": "truck_in", "truck": "t2"})
    new = {"type": "truck_in", "truck": "T22"}
    assert "Add it as a new truck?" in planner.preview("08:05", new)
    planner.do("shift/draft", planner.step_form("08:05", new) | {"yes": "yes"})
    planner.take("08:05", new)
    assert shift.view.names["trucks"] == ["T1", "T2", "T3", "T4", "T22"]
    assert "unknown block 'QC3'" in planner.preview("08:06", {"type": "move", "container": "BOX107", "yard": "QC3"})
    assert planner.page("shift").tree.xpath("//select[@name='1 yard']/option/@value") == ["", "A", "B"]


def test_a_newer_list_is_mended_in_place_and_has_none_of_the_days_corrections(day, planner, cli):
    planner.do("inputs/work", {"row 4": "out"})
    planner.work("plan")
    planner.work("shift/begin")
    assert "rows with faults" in planner.preview("07:50", work=work_list(lifts=9).replace("BOX208,A", "BOX208,"))
    page = planner.page("shift")
    assert "“Block” is empty" in page.text("newer")
    planner.do("shift/list", {"draft": page.value("draft"), "cell G19": "B"})
    planner.take("07:50")
    assert {"BOX102", "BOX108", "BOX208"} <= left(planner)
    Path("newer.csv").write_text(work_list(lifts=10))
    path = day.shift / "shift.db"
    assert (
        "BOX209"
        in cli(
            "replan", "--shift", path, "--at", "07:51", "--work", "newer.csv", "--work-limit", 0.002, "--json"
        ).stdout
    )


def test_the_sheets_during_a_shift_have_the_rosters_shifts(data, planner, cli):
    day = add_day(data, roster=TWO_SHIFTS.replace("T4,08:12", "T4,08:14"))
    planner.work("plan")
    planner.work("shift/begin")
    planner.take("08:01")
    cli("report", "--shift", day.shift / "shift.db", "--sheets", "sheets.html")
    for tree in planner.page("rest/sheets").tree, lxml.html.parse("sheets.html"):
        titles = tree.xpath("//h1/text()")
        assert titles[:2] == ["Shift 06:00 to 08:12", "Shift 08:12 to 16:00"]
        assert len(set(titles[2:])) < len(titles[2:]) and titles.count("Truck T4") == 2


def test_a_day_with_no_roster_file_has_its_shifts_too(data, planner, cli):
    day = add_day(data, roster=TWO_SHIFTS)
    add_day(
        data,
        work=cli("convert", day.file("work"), "--profile", day.folder / "profile.toml").stdout,
        roster="",
        travel="",
    )
    planner.here = "/days/2"
    planner.work("plan")
    planner.work("shift/begin")
    (data.day(2).shift / "plan" / "sheets.json").unlink()  # as in a folder of 0.3
    assert planner.page("rest/sheets?for=Foreman").tree.xpath("//h1/text()") == [
        "Shift 07:45 to 08:12",
        "Shift 08:12 to 16:00",
    ]


def test_a_step_after_the_last_lift_has_the_real_ends(day, planner, cli):
    planner.do("inputs/vessels", {"due WREN": "08:15"})
    planner.work("plan")
    ended = re.search(r"ends (08:\d\d)", planner.page().text("timeline"))[1]
    planner.work("shift/begin")
    planner.take("09:30")
    page = planner.page()
    assert f"the last ended at {ended}. WREN misses its departure" in page.text("verdict")
    assert "no crane ends a minute late" not in page.text() + planner.page("rest/report").text()
    assert "nothing to print" in planner.page("rest/sheets").text()
    assert f"ends at {ended}" in cli("report", "--shift", day.shift / "shift.db").stdout


def test_a_damaged_shift_file_keeps_only_its_own_page_from_opening(shift, planner):
    shift.path.write_bytes(b"no database" * 100)
    assert "the shift file cannot be read" in planner.page().text("stale") and planner.page("inputs").text("size")
    assert "not a shift file" in planner.get("shift").text
