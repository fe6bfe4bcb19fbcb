"""What each control does to a day's files, and what a message says."""

import io
import json
import re
import shlex
from pathlib import Path

import openpyxl
import pytest

import cpsched
from cases import EXAMPLE_FILE, SHARED, needs_shared
from cpsched.files.preview import COLUMNS
from cpsched.files.settings import OPTIONS
from cpsched.workbench.wording import worded
from planners import HEADER, LAYOUT, ROSTER, add_day, instance, work_list

BAD_ROWS = work_list().replace("BOX101,B", "BOX101,").replace("BOX203,B,2026-05-26 08:09", "BOX203,B,soon")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def fleet(count="4", names="T1, T2, T3, T4", end="14:00"):
    return {"count": count, "names": names, "cell 0": "06:00", "cell 1": end, "cell 2": "", "cell 3": ""}


def converted(planner, cli):
    """By the command that the page shows."""
    return json.loads(cli(*shlex.split(planner.page("inputs").text("command"))[1:]).stdout)


def test_each_column_says_what_it_is_taken_for(day):
    tables = day.understood.tables
    assert tables["work"].fields == ["vessel", "due", "crane", "lift", "kind", "container", "yard", "planned"]
    assert (tables["work"].count, tables["roster"].fields) == (16, ["truck", "available", "until"])


def test_a_column_that_is_not_used_stays_so_on_the_command_line(day, planner, cli):
    planner.do("inputs/work", {"column 1": ""})
    assert day.profile.columns == {"due": "-"}
    assert "due" not in converted(planner, cli)["vessels"][0]


def test_a_meaning_goes_from_one_column_to_another(data, planner):
    day = add_day(data, work=work_list(f"{HEADER},Stack").replace(":00\n", ":00,B\n"))
    planner.do("inputs/work", {"column 8": "yard"})
    assert day.understood.tables["work"].fields[6:] == ["", "planned", "yard"]


@pytest.mark.parametrize(("title", "place", "field"), [("Yard Block", 6, "yard"), ("Sailing", 1, "due")])
def test_a_field_that_two_columns_could_be_is_chosen(data, planner, title, place, field):
    extra = {"yard": "B", "due": "2026-05-26 09:00"}[field]
    header, *rows = work_list(f"{HEADER},{title}").splitlines()
    day = add_day(data, work="\n".join([header, *(f"{row},{extra}" for row in rows)]))
    assert "could each be" in planner.page().text("faults") and field not in day.understood.tables["work"].fields
    planner.do("inputs/work", {f"column {place}": field})
    assert day.understood.faults == []


@pytest.mark.parametrize("given", [BAD_ROWS.encode(), workbook(Work=BAD_ROWS)], ids=["csv", "xlsx"])
def test_a_cell_is_corrected_and_a_row_left_out_and_the_file_stays_as_it_came(data, planner, cli, given):
    day = add_day(data, work=given)
    page = planner.page()
    assert "my work.csv, row 3: “Block” is empty; fill it in, or leave the row out" in page.text("faults")
    assert page.tree.xpath("//input[contains(@class, 'is-invalid')]/@name") == ["cell G3", "cell H13"]
    planner.do("inputs/work", {"cell G3": "b"})
    planner.do("inputs/work", {"row 13": "out"})
    boxes = {box.id: box.yard for box in instance(day).containers}
    assert (len(boxes), boxes["BOX101"], planner.get("inputs/work").content) == (15, "B", given)
    assert sum(len(crane["lifts"]) for crane in converted(planner, cli)["cranes"]) == 15
    planner.do("inputs/work", {"row 13": "in"})
    assert "row 13: “Planned Time”" in planner.page().text("faults")
    planner.do("inputs/files", work=work_list())
    assert day.profile.corrections == {}


def test_a_row_that_is_left_out_still_names_the_crane_of_those_below(data, planner):
    rows = [line if k in (0, 1, 9) else re.sub("QC.", "", line) for k, line in enumerate(work_list().splitlines())]
    day = add_day(data, work="\n".join(rows))
    planner.do("inputs/work", {"row 10": "out"})
    assert [len(crane.lifts) for crane in instance(day).cranes] == [8, 7]


def test_a_layout_and_a_roster_are_mended_in_place_too(data, planner):
    day = add_day(data, travel=LAYOUT.replace("B,200", "B,far"), roster=ROSTER + "T5,never,14:00\nT6,06:00,tea\n")
    planner.do("inputs/travel", {"cell B7": "200"})
    planner.do("inputs/roster", {"faulty": "out"})
    assert len(instance(day).trucks) == 4


@needs_shared
def test_foreign_files_with_three_bad_rows_become_a_day(data, planner):
    names = {"work": "work", "travel": "layout", "roster": "roster"}
    day = add_day(
        data, **{kind: (SHARED / f"cases/shift/foreign-{own}.csv").read_bytes() for kind, own in names.items()}
    )
    breaks = ["break from", "break until", "break 2 from", "break 2 until", "break 2 at"]
    columns = {
        "travel": ["location", "x", "y"],
        "work": ["vessel", "due", "crane", "lift", "kind", "container", "size", "yard", "stow", "planned"],
        "roster": ["truck", "available", "until", *breaks],
    }
    for kind, fields in columns.items():
        titles = day.understood.tables[kind].titles
        day.set(**{COLUMNS[kind]: dict(zip(fields[:-1], titles, strict=False))})
        planner.do(f"inputs/{kind}", {f"column {len(fields) - 1}": fields[-1]})
    for change in {"code Laden": "load"}, {"code Löschen": "discharge"}, {"cell G91": "40"}, {"faulty": "out"}:
        planner.do("inputs/work", change)
    assert re.match("2 vessels, 333 containers .* 12 trucks; 9 yard cranes", day.understood.facts.size)


def test_rows_of_a_strange_code_can_be_left_out(data, planner):
    day = add_day(data, work=work_list().replace("8,DSCH", "8,ZZ"))
    assert (day.understood.facts, day.understood.tables["work"].codes) == (None, ["ZZ"])
    planner.do("inputs/work", {"code ZZ": "left out"})
    assert "14 containers" in day.understood.facts.size


def test_a_matrix_has_no_columns_to_choose(data):
    places = ["POOL", "QC1", "QC2", "A", "B"]
    rows = [",".join([a, *(str(50 * (a != b)) for b in places)]) for a in places]
    found = add_day(data, travel="\n".join([",".join(["", *places]), *rows])).understood
    assert (found.faults, found.tables["travel"].is_fixed) == ([], True)


def test_another_sheet_is_chosen_from_a_list(day, planner):
    planner.do("inputs/files", work=workbook(Early=work_list(lifts=2), Late=work_list(lifts=3)))
    planner.do("inputs/work", {"sheet": "Late"})
    assert "6 containers" in day.understood.facts.size
    assert sorted(path.name for path in day.folder.glob("work.*")) == ["work.xlsx"]


def test_a_roster_with_a_sheet_for_each_day_asks_for_one_every_day(data, planner):
    day = add_day(data, roster=workbook(Monday=ROSTER, Tuesday=ROSTER + "T5,06:00,14:00"))
    assert planner.page().tree.xpath("//*[@id='faults']//a/@href")[0] == "/days/1/inputs#sheet-roster"
    planner.do("inputs/roster", {"sheet": "Tuesday"})
    assert len(instance(day).trucks) == 5
    planner.do("keep", {"part": "roster"})
    assert (data.terminal.profile.roster_sheet, data.terminal.understood.faults) == (None, [])


def test_a_kept_roster_with_yesterdays_dates_names_them(data, planner):
    add_day(data, roster=ROSTER.replace("Truck,", "Date,Truck,").replace("\nT", "\n2026-05-26,T"))
    planner.do("keep", {"part": ["travel", "roster"]})
    planner.do("/days", work=work_list().replace("05-26", "05-27"))
    assert "its dates are '2026-05-26'" in planner.page("/days/2").text("faults")


def test_a_json_instance_is_a_day(data, planner):
    add_day(data, work=EXAMPLE_FILE.read_text(), travel="", roster="")
    assert "3 containers" in planner.page().text("size") and planner.page("inputs").text("fleet")
    planner.work("plan")
    assert "All work" in planner.page().text("timeline")


@pytest.mark.parametrize("text", [" ", "Dear all,\nthe ship is late.\nRegards", '{"cranes": 3}'])
def test_what_is_no_table_makes_no_day(data, planner, text):
    assert planner.send("/days", work=text)["error"].startswith("my work.csv: ")
    assert data.days() == []


def test_the_fleet_is_typed_by_crews_and_the_roster_stays_as_it_came(day, planner):
    cells = {"cell 0": ["06:00"] * 2, "cell 1": ["14:00"] * 2, "cell 2": ["", "08:10"], "cell 3": ["", "08:20"]}
    typed = {"count": ["2", ""], "names": ["T1, T2, T3, T4", '"=A, B", t3'], **cells}
    assert "has no '=A, B'" in planner.send("inputs/fleet", typed)["question"]
    planner.do("inputs/fleet", typed | {"yes": "yes"})
    assert {own.id: len(own.breaks) for own in instance(day).trucks} == {"T1": 0, "T2": 0, "=A, B": 1, "T3": 1}
    assert planner.get("inputs/given-roster").text == ROSTER


def test_one_wrong_line_of_the_fleet_is_one_fault_that_names_no_row(day, planner):
    error = planner.send("inputs/fleet", fleet(count="30", end="tea"))["error"]
    assert re.fullmatch(r"The fleet, 'T1', .* and 22 more: “Shift end” is 'tea'[^\n]*", error) and "row" not in error


def test_changes_are_undone_and_redone_for_many_steps(day, planner):
    revisions = [day.revision]
    assert "soon" in planner.send("inputs/vessels", {"due WREN": "soon"})["error"]
    planner.do("inputs/name", {"name": "Other"})
    for form, fields, files in [
        ("vessels", {"due WREN": "09:00"}, {}),
        ("fleet", fleet("40"), {}),
        ("files", {}, {"work": workbook(Work=work_list(lifts=2))}),
        *(("settings", {"handling": 31 + k}, {}) for k in range(8)),
    ]:
        revisions.append(day.revision)
        planner.do(f"inputs/{form}", fields, **files)
    last = day.revision
    assert "changed elsewhere" in planner.send("undo", {"revision": revisions[0]})["error"]
    assert [planner.do("undo") and day.revision for _ in revisions] == revisions[::-1]
    assert (day.about.name, planner.send("undo")["error"]) == ("Tuesday", "There is no change to undo.")
    assert [planner.do("redo") and day.revision for _ in revisions][-1] == last


def test_a_file_that_is_edited_by_hand_is_read_again_and_is_a_version(day, planner):
    planner.do("inputs/settings", {"handling": "35"})
    day.file("work").write_text(work_list(lifts=3))
    assert "6 containers" in day.understood.facts.size
    planner.do("undo")
    planner.do("redo")
    assert "6 containers" in day.understood.facts.size


def test_a_day_of_a_newer_format_is_refused(day, planner):
    (day.folder / "about.json").write_text('{"format": 3}')
    assert "needs a newer cpsched" in planner.get().text and "needs a newer cpsched" in planner.page("/").text("days")


@pytest.mark.parametrize(("text", "due"), [("15.30", 27900), ("15", 26100), ("3pm", 26100), ("1530", 27900)])
def test_a_typed_departure_is_a_time_of_day(day, planner, text, due):
    planner.do("inputs/vessels", {"due WREN": text})
    assert day.understood.facts.vessels[0].due == due


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("give `crane_breaks` all=10:00..10:30 `crane_breaks` all=14:00..14:20", "10:00 to 10:30, 14:00 to 14:20"),
        ("name it with `columns` yard=HEADER", "name it with the choice “yard block” above its column"),
        ("'ETD', 'ETS' could each be due;", "could each be “departure”;"),
        ("'`due` <b>' is odd", "&#39;`due` &lt;b&gt;&#39; is odd"),
    ],
)
def test_messages_have_the_pages_words_and_users_text_stays_text(text, words):
    assert worded(text).endswith(words)


def test_each_option_that_a_message_can_name_leads_to_a_control(day, planner):
    sources = "".join(path.read_text() for path in (Path(cpsched.__file__).parent / "files").rglob("*.py"))
    planner.do(
        "inputs/files", **{kind: workbook(A=text, B="x") for kind, text in {"travel": LAYOUT, "roster": ROSTER}.items()}
    )
    planner.do("inputs/files", work=workbook(A=work_list(), B="x"))
    page = planner.page("inputs")
    for name in sorted(set(re.findall(r"`(\w+)`", sources)) & OPTIONS.keys()):
        (place,) = re.findall('href="here#(.*?)"', worded(f"give `{name}`", "here"))
        assert page.tree.xpath("//*[@id=$place]", place=place), name
