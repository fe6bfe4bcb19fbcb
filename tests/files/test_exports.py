"""Files in the shapes of real exports. All data is invented."""

import csv
import shlex
import shutil
import zipfile
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

import cpsched
from cases import SHARED, needs_shared
from cpsched.clock.written import date_order
from cpsched.files.sheets import times
from cpsched.files.sheets.cells import Names
from cpsched.files.sheets.writing import workbook_bytes
from cpsched.files.work import codes

CASES = Path(__file__).parent / "cases"


@pytest.fixture
def convert(cli, monkeypatch):
    """Return the instance, if any, and what was said."""
    shutil.copytree(CASES, ".", dirs_exist_ok=True)
    monkeypatch.setattr(times, "date", type("Today", (), {"today": lambda: date(2026, 12, 1)}))

    def convert(line, code=0):
        words = shlex.split(line) + ["--travel", "layout.csv"] * ("--travel " not in line and "--drive" not in line)
        said = cli("convert", *words, "--trucks", 4, "--out", "out.json", code=code).stderr
        return None if code else cpsched.read_instance("out.json"), said

    return convert


def loads(call):
    return [["|".join(box.id for box in lift.containers) for lift in crane.lifts] for crane in call.cranes]


def planned(call):
    return [lift.planned for crane in call.cranes for lift in crane.lifts]


STEADY = [900, 1020, 1140, 1260, 1380]


@pytest.mark.parametrize(
    ("line", "see", "right", "said"),
    [
        ("xml-2003.xls", lambda call: call.container_count, 6, "a table in HTML or XML"),
        ("move-history.csv", loads, [["BOX1+BOX2", "BOX3"], ["BOX6"]], "2 other moves"),
        (
            "move-history.csv",
            lambda c: (c.origin, planned(c)),
            ("2026-09-11T07:47:00", [900, 1020, 2040]),
            "N4 move history",
        ),
        ("move-history.csv", lambda c: [box.yard for box in c.containers], ["7A", "7B", "7B"], "assumed: yard times"),
        ("move-history.csv --vessel bbb", loads, [["BOX6"]], "3 rows of other vessels"),
        (
            "year-first-date.csv",
            lambda c: (c.origin, planned(c)),
            ("2025-03-07T23:39:00", STEADY),
            "to 2025-03-08 00:02",
        ),
        ("year-first-month-name.csv", lambda c: c.origin, "2026-09-11T07:45:00", "nearer to today"),
        ("clock-without-colon.csv", lambda c: (c.origin, planned(c)), ("07:41:00", STEADY), "from 07:56:00"),
        ("dst.csv", planned, STEADY, "03:04:00+02:00"),
        ("newest-first.csv --column planned=-", loads, [["BOX5", "BOX4", "BOX3", "BOX2", "BOX1"]], ""),
        ("newest-first-planned.csv", loads, [["BOX1", "BOX2", "BOX3", "BOX4", "BOX5"]], ""),
        ("iso-size-ignored.csv", loads, [["BOX1+BOX2", "BOX3+BOX4", "BOX5"]], "size = Unit Type ISO"),
        ("size-codes.csv", lambda c: c.container_count, 6, ""),
        ("twin-no-lift-column.csv", loads, [["BOX1+BOX2", "BOX3+BOX4", "BOX5"]], ""),
        (
            "twin-two-blocks.csv",
            lambda c: c.containers[0],
            cpsched.Container("BOX1+BOX2", "7A", 90, cpsched.Stop("7B", 90)),
            "",
        ),
        ("seq-restarts.csv", loads, [[f"BOX{k}" for k in range(1, 7)]], ""),
        ("row-for-each-leg.csv --where 'Carry CHE Name=V*'", loads, [["BOX1", "BOX2", "BOX3"]], "3 rows that --where"),
        ("no-kind-column.csv --set kind=load", lambda c: {lift.kind for lift in c.cranes[1].lifts}, {"load"}, ""),
        (
            "kind-codes.csv --code kind:0=L --code kind:1=D",
            lambda c: [x.kind[0] for x in c.cranes[0].lifts],
            list("ldl"),
            "",
        ),
        ("other-headers.csv", loads, [["BOX1|BOX2", "BOX3"], ["BOX4"]], "handling = Handling (min)"),
        (
            "other-headers.csv",
            lambda c: [(x.id, x.handling) for k in c.cranes for x in k.lifts],
            [("10", 60), ("20", 60), ("10", 60)],
            "",
        ),
        ("filtered-rows.xlsx", lambda c: c.container_count, 6, "Warning: 3 rows are hidden"),
        ("filtered-rows.xlsx --skip-hidden", lambda c: c.container_count, 3, "3 rows that are hidden"),
    ],
)
def test_a_work_list(convert, line, see, right, said):
    call, told = convert(f"work/{line}")
    assert (see(call), said in told) == (right, True), told


@pytest.mark.parametrize(
    ("name", "messages"),
    [
        ("box-loaded-twice.csv", ["row 6: container 'BOX1' is repeated"]),
        ("error-cells.xlsx", ["row 3: yard_time is '#DIV/0!'", "row 5: crane is '#N/A'"]),
        ("formula-no-value.xlsx", ["formula with no stored value; open the workbook"]),
        ("no-kind-column.csv", ["--set kind=VALUE", "The headers are 'crane', 'yard', 'container'"]),
        ("kind-codes.csv", ["--code kind:CODE=load"]),
        ("newest-first.csv", ["'Time Completed' falls", '--column "planned=Time Completed"']),
        ("numeric-names.csv --travel travel/numeric-names.csv", ["crane '1' and block '1' would be one place"]),
        ("../clean.csv --travel travel/layout-in-mm.csv", ["a drive typically takes 25 h", "--travel-unit"]),
    ],
)
def test_a_work_list_that_is_refused(convert, name, messages):
    told = convert(f"work/{name}", code=2)[1]
    assert all(message in told for message in messages), told


@pytest.mark.parametrize(
    ("line", "seconds", "warning"),
    [
        ("matrix-in-metres.csv --speed 4", 150, "--travel-unit"),
        ("matrix-in-metres.csv", 150, "--travel-unit"),
        ("matrix-in-metres.csv --speed 4 --travel-unit m", 38, None),
        ("layout-headers.csv", 30, None),
        ("layout-in-mm.csv --travel-unit mm", 30, None),
        ("layout-in-degrees.csv", 33, "longitude and latitude"),
        ("matrix-diagonal.csv", 30, None),
    ],
)
def test_a_travel_table(convert, line, seconds, warning):
    call, told = convert(f"clean.csv --travel travel/{line}")
    assert call.travel[0, 1] == seconds
    assert warning in told.partition("Warning: ")[2] if warning else "Warning" not in told


def test_sizes_and_slots():
    assert list(map(codes.size, ["22G1", "45G1", "L5G1", "4510", "NOM20", "NOM40", "45HC"])) == [
        20,
        40,
        45,
        40,
        20,
        40,
        45,
    ]
    slots = {
        "Y-ZZT-4G27C.3": "4G",
        "Y-ZZT-10A27C.3": "10A",
        "Y-ZZT-1A4608.3": "1A",
        "Y-ZZT-3CA40": "3C",
        "A01-12-C-3": "A01",
        "B0112A.3": "B01",
        "A-1": "A-1",
    }
    assert {slot: codes.block(Names([], "", open=True), None, slot) for slot in slots} == slots
    assert codes.block(Names(["N7"], ""), r"^(\w)\w*/(\d)", "North/712") == "N7"


@pytest.mark.parametrize(
    ("cells", "order"),
    [
        (["27.05.26"], "dmy"),
        (["27-May-26"], "dmy"),
        (["24-10-02", "24-10-04"], "ymd"),
        (["26/05/27", "27/05/27"], "dmy"),
        (["05/26/26"], "mdy"),
    ],
)
def test_a_year_of_two_digits(cells, order):
    assert date_order(enumerate(cells), date(2026, 12, 1))[0] == order


def test_a_list_with_its_clock_set_forward_carries_its_offset(convert, cli):
    convert("work/dst.csv")
    cli("solve", "out.json", "--work-limit", 0.01, "--out", "list.csv")
    assert {row["utc_offset"] for row in csv.DictReader(Path("list.csv").read_text().splitlines())} == {
        "'+01:00",
        "'+02:00",
    }


@pytest.mark.parametrize(
    "name", ["clean.csv", "work/other-headers.csv", "work/move-history.csv", "layout.csv", "travel/matrix-diagonal.csv"]
)
@pytest.mark.parametrize("way", ["total", "units", "remarks"])
def test_totals_units_and_remarks_change_nothing(convert, name, way):
    line = f"clean.csv --travel {name}" if "layout" in name or "travel" in name else name
    clean, (header, *rows) = convert(line)[0], list(csv.reader(Path(name).read_text().splitlines()))
    units = ["(m)" if title in ("x", "y") else "s" if title == "K1" else "-" for title in header]
    changed = {
        "total": [header, *rows, ["Grand Total", len(rows)]],
        "units": [header, units, *rows],
        "remarks": [[*header, "Remarks"], *([*row, "ask 2nd shift" * (row[0] != "Total")] for row in rows)],
    }
    Path(name).write_text("\n".join(",".join(map(str, row)) for row in changed[way]))
    assert convert(line)[0] == clean


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("crane,kind,yard\n", "there are no rows"),
        (
            "crane,kind,yard,planned\nK1,D,7A,2026-05-06 08:00\nK2,D,7A,2026-06-05 08:00\n",
            "begins 30 days from the others",
        ),
    ],
)
def test_what_is_hard_to_believe_gets_a_warning(convert, text, warning):
    Path("odd.csv").write_text(text)
    assert warning in convert("odd.csv")[1].partition("Warning: ")[2]


def test_numbers_that_may_be_times_of_day_are_asked_about(convert):
    Path("odd.csv").write_text("crane,kind,yard,planned\nK1,D,7A,1356\nK1,D,7A,1358\n")
    assert "give --clock" in convert("odd.csv", code=2)[1]
    assert planned(convert("odd.csv --clock")[0]) == [900, 1020]


def test_the_plainer_of_two_headers_wins(convert):
    Path("both.csv").write_text("Quay Crane,QC,kind,yard,Length,size\nK2,K1,D,7A,17,40\n")
    assert [crane.id for crane in convert("both.csv")[0].cranes] == ["K1"]


def test_a_profile_a_roster_and_one_drive_time(convert, cli):
    Path("site").mkdir()
    Path("site/crew.csv").write_text("Truck No;Start place;Shift start\nTT07;7a;08:10\n012;;0700\n")
    Path("site/our.toml").write_text(
        'roster = "crew.csv"\ndrive = 75\nclock = true\n[column]\nyard = "Stack"\n[code.kind]\n0 = "load"\n'
    )
    Path("day.csv").write_text("crane,kind,Stack,planned\nK1,0,Y-ZZT-7A05A.1,815\n")
    cli("convert", "day.csv", "--profile", "site/our.toml", "--drive", 60, "--out", "out.json")
    call = cpsched.read_instance("out.json")
    assert call.trucks == (cpsched.Truck("TT07", "7A", 600), cpsched.Truck("012"))
    assert (call.origin, call.cranes[0].lifts[0].kind, set(call.travel.ravel())) == ("08:00:00", "load", {0, 60})
    Path("site/our.toml").write_text("drve = 5")
    assert "our.toml: unknown field 'drve'" in cli("convert", "day.csv", "--profile", "site/our.toml", code=2).stderr


def test_a_history_in_a_report_with_bad_rows_and_a_box_that_moves_twice(convert):
    moves = pd.read_csv("work/move-history.csv", dtype=str).fillna("")
    moves.loc[0, "Unit Nbr"], moves.loc[6] = "BOX3", moves.loc[4].replace({"BOX2": "BOX9", "26-Sep-11 0802": "soon"})
    summary = pd.DataFrame({"QC": ["K1"], "Move Kind": ["Load"], "Block": ["7A"]})
    Path("report.xlsx").write_bytes(workbook_bytes({"Summary": summary, "Raw": moves}))
    call, told = convert("report.xlsx")
    assert loads(call) == [["BOX1+BOX2", "BOX3"], ["BOX3#2"]]
    assert "1 rows cannot be used, and are left out. row 8: planned is 'soon'" in told


def blocks(call):
    return [box.yard for box in call.containers]


def drives(call):
    place = call.locations.index
    return [call.travel[place(a), place(b)] for a, b in (("QC1", "A1"), ("A1", "QC1"), ("B1", "QC2"), ("QC1", "QC2"))]


OTHER_SHAPES = [
    (
        "yard-legs-history.csv",
        lambda call: (loads(call), call.cranes[0].id),
        ([["BOX1", "BOX2"]], "QC1"),
        "2 other moves",
    ),
    ("from-to-blocks.csv", blocks, ["A1", "B2", "C1", "C2"], ""),
    ("from-to-positions.csv", blocks, ["A1", "B2", "C1", "C2"], ""),
    (
        "from-to-blocks.csv --column yard=TO_BLOCK",
        lambda call: blocks(call)[-1],
        "SHIP7",
        "Warning: block 'SHIP7' is named like a vessel",
    ),
    ("from-to-blocks.csv --column from=FM_BLOCK --column to=TO_BLOCK", blocks, ["A1", "B2", "C1", "C2"], ""),
    ("digit-slots.csv", lambda call: len(set(blocks(call))), 4, "Warning: no block is used twice"),
    ("digit-slots.csv --block-pattern ^(..)", blocks, ["52"] * 4, ""),
    ("seq-restarts-by-hatch.csv", loads, [["BOX1", "BOX2", "BOX3", "BOX4"]], ""),
    ("twins-same-time.csv --twins", lambda call: (len(loads(call)[0]), loads(call)[0][0]), (12, "BOX1+BOX2"), ""),
    ("completed-only-history.csv", loads, [["BOX2", "BOX1", "BOX3"]], "Warning: there is no Time of Fetch"),
    ("compact-times.csv", lambda call: (call.origin, planned(call)), ("2026-03-02T07:45:00", [900, 1035]), ""),
    ("durations.csv", lambda call: [lift.handling for lift in call.cranes[0].lifts], [45, 70], ""),
    ("two-cranes.csv --travel cranes-by-blocks.csv --drive 99", drives, [60, 60, 70, 99], ""),
]


@pytest.mark.parametrize("resaved", [False, True])
@pytest.mark.parametrize(("line", "see", "right", "said"), OTHER_SHAPES, ids=[shape[0] for shape in OTHER_SHAPES])
def test_other_terminals_shapes(convert, monkeypatch, line, see, right, said, resaved):
    monkeypatch.chdir("work")
    for name in [word for word in line.split() if word.endswith(".csv")] * resaved:
        pd.read_csv(name, header=None, dtype=object).to_excel(
            book := name.replace(".csv", ".xlsx"), header=False, index=False
        )
        line = line.replace(name, book)
    call, notices = convert(line + " --drive 60" * ("--drive" not in line))
    assert (see(call), said in notices, "Warning" in notices) == (right, True, "Warning" in said), notices


@pytest.mark.parametrize(
    "option",
    [
        "--twins", "--clock", "--skip-hidden", "--where crane=QC1", "--code kind:0=load", "--date-order dmy",
        "--decimal comma", "--handling 40", "--speed 3", "--travel-unit m", "--travel-sheet Drives",
    ],
)  # fmt: skip
def test_an_option_that_has_no_effect_says_so(convert, option):
    assert f"Warning: {option.split()[0]} has no effect, since" in convert(f"work/durations.csv --drive 60 {option}")[1]


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (["crane,kind,yard,truck", "QC1,L,A,T1", "T1,L,A,T2"], "'T1': taken as a quay crane, but also a truck"),
        (
            ["crane,kind,yard", *(f"Y{k},L,A" for k in range(25))],
            "25 cranes with about 1 lifts each are more than a quay",
        ),
        (["crane,kind,yard,seq", "Q,L,A,1", "Q,L,A,2", "Q,L,A,1"], "rows that lie apart or differ in hatch or bay"),
        (["crane,kind,yard,seq,bay", "Q,L,A,1,10", "Q,L,A,1,14"], "rows that lie apart or differ in hatch or bay"),
    ],
)
def test_unlikely_machines_and_pairs_get_a_warning(convert, rows, said):
    Path("odd.csv").write_text("\n".join(rows))
    assert said in convert("odd.csv --drive 60")[1]


def test_what_a_workbook_reader_cannot_do_is_refused(convert):
    for name, repeats in (("near.ods", 1), ("far.ods", 1_000_000)):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
        rows = [f"<table:table-row>{''.join(map(cell, row.split()))}" for row in ("crane kind yard", "QC1 load A1")]
        far = f'<table:table-row table:number-rows-repeated="{repeats}"><table:table-cell/></table:table-row>'
        far += f'<table:table-row><table:table-cell table:number-columns-repeated="1000"/>{cell("x")}</table:table-row>'
        table = "</table:table-row>".join([*rows, far * (repeats > 1)])
        with zipfile.ZipFile(name, "w") as book:
            book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
            book.writestr(
                "content.xml",
                f'<office:spreadsheet><table:table table:name="S">{table}</table:table></office:spreadsheet>',
            )
    assert blocks(convert("near.ods --drive 60")[0]) == ["A1"]
    assert "cells from A1 to the last filled row and column" in convert("far.ods --drive 60", code=2)[1]
    for name in ("near.ods", "work/hidden-row.xls"):
        assert "hidden rows can be seen only in .xlsx" in convert(f"{name} --drive 60 --skip-hidden", code=2)[1]


@needs_shared
def test_the_real_exports():
    call = cpsched.read_instance(SHARED / "real" / "cmit-history.csv")
    assert (call.container_count, sum(len(crane.lifts) for crane in call.cranes), len(call.cranes)) == (1802, 1802, 7)
    options = {"sheet": "Sheet3", "constants": {"kind": "discharge"}, "trucks": 60}
    assert cpsched.read_instance(SHARED / "real" / "tsct-discharges.xlsx", **options).origin.startswith("2024-10")
