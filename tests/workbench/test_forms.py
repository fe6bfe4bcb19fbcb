"""What each form does to a day's files."""

import io
import json

import openpyxl
import pytest

from cases import EXAMPLE_FILE
from cpsched import InputError
from cpsched.tasks.watching import Watcher
from cpsched.workbench.forms import files, fleet, settings, times
from cpsched.workbench.forms.what_ifs import Choices, CraneOut, LaterDeparture, Trucks, YardCrane, apply_all
from cpsched.workbench.store.inputs import Upload
from cpsched.workbench.store.records import ConflictError
from cpsched.workbench.wording import worded
from planners import HEADER, ROSTER, add_day, typed, work_list


def send(day, form, may_break=False, **values):
    day.change(day.revision, lambda draft: form(draft, typed(**values)), may_break)
    return day.understood


def instance(day):
    return day.read(Watcher()).instance


def choose(day, kind="work", **fields):
    table = day.understood.tables[kind]
    chosen = [fields.get(title, field) for title, field in zip(table.titles, table.fields, strict=True)]
    return send(day, files.set_columns, True, kind=kind, title=table.titles, field=chosen)


def test_each_column_says_what_it_is_taken_for(day):
    tables = day.understood.tables
    assert tables["work"].fields == ["vessel", "due", "crane", "lift", "kind", "container", "yard", "planned"]
    assert (tables["work"].count, tables["roster"].fields) == (16, ["truck", "available", "until"])


def test_a_column_that_is_not_used_stays_so_on_the_command_line(day, cli):
    assert choose(day, ETD="").facts.vessels[0].due is None
    assert day.profile.columns == {"due": "-"}
    converted = cli("convert", day.file("work"), "--profile", day.folder / "profile.toml").stdout
    assert "due" not in json.loads(converted)["vessels"][0]


def test_one_field_in_two_columns_is_refused(day):
    with pytest.raises(InputError, match="Both 'Crane' and 'Block' are chosen as “crane”"):
        choose(day, Block="crane")


def test_a_fault_stands_beside_its_row(data):
    found = add_day(data, work=work_list().replace("08:18", "25:61")).understood
    assert [line.row for line in found.tables["work"].lines if line.remarks] == [8, 16]
    assert found.faults[0].startswith("my work.csv: ")


def test_rows_of_a_strange_code_can_be_left_out(data):
    day = add_day(data, work=work_list().replace("8,DSCH", "8,ZZ"))
    assert (day.understood.facts, day.understood.tables["work"].codes) == (None, ["ZZ"])
    assert "14 containers" in send(day, files.set_columns, kind="work", code="ZZ", meaning="left out").facts.size


def test_a_matrix_has_no_columns_to_choose(data):
    places = ["POOL", "QC1", "QC2", "A", "B"]
    rows = [",".join([a, *(str(50 * (a != b)) for b in places)]) for a in places]
    found = add_day(data, travel="\n".join([",".join(["", *places]), *rows])).understood
    assert (found.faults, found.tables["travel"].is_matrix) == ([], True)


def test_another_sheet_is_chosen_from_a_list(day):
    book = openpyxl.Workbook()
    for title, lifts in {"Early": 2, "Late": 3}.items():
        sheet = book.create_sheet(title)
        for line in work_list(lifts=lifts).splitlines():
            sheet.append(line.split(","))
    book.save(saved := io.BytesIO())
    day.change(day.revision, lambda draft: draft.take("work", Upload("both.xlsx", saved.getvalue())), may_break=True)
    assert "6 containers" in send(day, files.set_columns, kind="work", sheet="Late").facts.size
    assert sorted(path.name for path in day.folder.glob("work.*")) == ["work.xlsx"]


def test_a_json_instance_is_a_day(data):
    assert "3 containers" in add_day(data, work=EXAMPLE_FILE.read_text(), travel="", roster="").understood.facts.size


@pytest.mark.parametrize("text", ["", "Dear all,\nthe ship is late.\nRegards", '{"cranes": 3}'])
def test_what_is_no_table_makes_no_day(data, text):
    with pytest.raises(InputError, match=r"^my work\.csv: "):
        data.add(data.terminal, "x", lambda draft: files.take_files(draft, typed({"work": text})))
    assert data.days() == []


def test_the_fleet_is_typed_by_crews(day):
    cells = {"cell 0": ["06:00"] * 2, "cell 1": ["14:00"] * 2, "cell 2": ["", "08:10"], "cell 3": ["", "08:20"]}
    send(day, fleet.set_fleet, count=["2", ""], names=["T1, T2, T3, T4", '"=A, B", C'], **cells)
    assert [(truck.id, len(truck.breaks)) for truck in instance(day).trucks] == [
        ("T1", 0),
        ("T2", 0),
        ("=A, B", 1),
        ("C", 1),
    ]


def test_an_edit_that_would_break_the_day_is_refused_and_the_last_is_undone(day):
    row = {"vessel": "WREN", "old due": "2026-05-26 08:30", "priority": "1", "old priority": "1"}
    before, due = day.revision, instance(day).vessels[0].due
    with pytest.raises(InputError, match="soon"):
        send(day, times.set_vessels, due="soon", **row)
    assert day.revision == before
    assert send(day, times.set_vessels, due="09:00", **row).facts.vessels[0].due == due + 1800
    with pytest.raises(ConflictError):
        day.undo(before)
    day.undo(day.revision)
    assert day.revision == before


def test_only_what_is_the_terminals_is_kept_for_later_days(data, day):
    spans = {"from": ["08:10", "08:20"], "until": ["08:15", "08:25"]}
    send(day, times.set_breaks, machine=["crane_breaks=all", "crane_breaks=QC2"], **spans)
    send(day, settings.set_settings, speed="2,5", zone_cranes="A=2")
    data.keep(day, ["crane_breaks", "travel", "roster", *settings.set_settings(day, typed())])
    later = instance(add_day(data, travel="", roster=""))
    assert [len(crane.breaks) for crane in instance(day).cranes] == [1, 2]
    assert [len(crane.breaks) for crane in later.cranes] == [1, 1]
    assert [zone.yard_cranes for zone in (*instance(day).zones, *later.zones)] == [2, 1, 1, 1]
    assert (later.travel == instance(day).travel).all()


def test_each_what_if_changes_what_it_names(data):
    work = work_list(f"{HEADER},Alternatives").replace(",A,2026-05-26 08:00", ",A,2026-05-26 08:00,B")
    day = add_day(data, work=work, roster=ROSTER + "T9,14:00,22:00\n")
    changes = [Trucks({0: 6}), YardCrane("B"), CraneOut("QC1", "08:10", "08:20"), LaterDeparture("WREN", 15)]
    with day.snapshot() as copy:
        said, before, after = apply_all([*changes, Choices(True)], copy), instance(day), instance(copy)
    assert said[1:4] == [
        "2 yard cranes in B, in place of 1",
        "QC1 is out from 08:10 to 08:20",
        "WREN departs at 08:45, not 08:30",
    ]
    assert (len(before.trucks), len(after.trucks)) == (5, 7)
    assert [zone.yard_cranes for zone in after.zones] == [1, 2]
    assert [pause.until - pause.since for pause in after.cranes[0].breaks] == [600]
    assert after.vessels[0].due - before.vessels[0].due == 900
    assert after.containers[0].alternatives


def test_a_file_that_is_edited_by_hand_is_read_again(day):
    assert "16 containers" in day.understood.facts.size
    day.file("work").write_text(work_list(lifts=3))
    assert "6 containers" in day.understood.facts.size


def test_a_day_of_a_newer_format_is_refused(day):
    day.describe(format=2)
    with pytest.raises(InputError, match="needs a newer cpsched"):
        day.read(Watcher())


def test_messages_name_controls_and_not_options():
    assert worded("give `date_order`") == "give the setting “Order of dates”"
    assert worded("give `crane_breaks` all=10:00..10:30 `crane_breaks` all=14:00..14:20") == (
        "give it under “Breaks of the cranes”: 10:00 to 10:30, 14:00 to 14:20"
    )
    assert worded("name it with `columns` yard=HEADER") == "name it with the choice “yard block” above its column"


@pytest.mark.parametrize(("text", "due"), [("15.30", 27900), ("15", 26100), ("3pm", 26100), ("1530", 27900)])
def test_a_typed_departure_is_a_time_of_day(day, text, due):
    row = {"vessel": "WREN", "due": text, "old due": "08:30", "priority": "1", "old priority": "1"}
    assert send(day, times.set_vessels, **row).facts.vessels[0].due == due
