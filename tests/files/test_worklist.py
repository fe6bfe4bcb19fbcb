import csv
import io
import re
from datetime import datetime, time
from pathlib import Path

import openpyxl
import pytest
from msgspec.structs import replace

import cpsched
from cases import SHARED, needs_shared
from cpsched import Container, Crane, InputError, Lift
from cpsched.model import limits

LAYOUT = "location,x,y\nPOOL,0,0\nQC1,50,0\nQC2,150,0\nNA,0,100\n01,100,100\nSüd,202.5,100\n"
ROWS = [
    ["crane", "lift", "kind", "container", "size", "yard", "planned"],
    ["QC1", "2", "discharge", "A1", "20", "NA", "2026-05-26T23:56:00"],
    ["QC1", "2", "discharge", "A2", "20", "NA", "2026-05-26T23:56:00"],
    ["QC1", "2", "discharge", "A3", "40", "01", "2026-05-26T23:56:00"],
    ["QC1", "10", "load", "A4", "45", "Süd", "2026-05-27T00:01:00"],
    ["QC2", "1", "load", "007", "20", "01", "2026-05-27T00:00:00"],
]
CRANES = (
    Crane(
        "QC1",
        "QC1",
        (
            Lift("discharge", 900, 30, (Container("A1+A2", "NA", 90), Container("A3", "01", 90)), id="2"),
            Lift("load", 1200, 30, (Container("A4", "Süd", 90),), id="10"),
        ),
    ),
    Crane("QC2", "QC2", (Lift("load", 1140, 30, (Container("007", "01", 90),)),)),
)


def text(rows=ROWS, **dialect):
    csv.writer(buffer := io.StringIO(), **dialect).writerows(rows)
    return buffer.getvalue()


def changed(column, change):
    k = ROWS[0].index(column)
    return [ROWS[0], *([*row[:k], change(row[k]), *row[k + 1 :]] for row in ROWS[1:])]


def dates(form):
    return changed("planned", lambda cell: datetime.fromisoformat(cell).strftime(form))


def workbook(merge=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for cells in merge:
        sheet.merge_cells(cells)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(work=None, travel=LAYOUT, **options):
        for name, content in (("work.csv", text() if work is None else work), ("travel.csv", travel)):
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return cpsched.read_instance(tmp_path / "work.csv", travel=tmp_path / "travel.csv", trucks=2, **options)

    return read


def test_a_clean_list(read):
    lines = []
    instance = read(notice=lines.append)
    assert (instance.cranes, instance.origin) == (CRANES, "2026-05-26T23:41:00")
    assert instance.travel[1].tolist() == [10, 0, 20, 30, 30, 50]
    [line] = lines
    assert "3 lifts on 2 cranes" in line
    assert "defaults: handling 30 s, yard time 90 s" in line


CHINESE = text([["岸桥", "作业顺序", "作业类型", "箱号", "尺寸", "箱区", "计划时间"], *ROWS[1:]])
TRUE_DATES = changed("planned", datetime.fromisoformat)
SAVED = {
    **{code: text().encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "gbk": CHINESE.replace("discharge", "卸船").replace("load", "装船").encode("gbk"),
    "semicolons": text(delimiter=";"),
    "tabs": text(delimiter="\t"),
    "sep line": "sep=|\r\n" + text(delimiter="|"),
    "old mac": text(lineterminator="\r"),
    "quoted and padded": text(quoting=csv.QUOTE_ALL).replace(",", " , "),
    "title and gaps": text([["Work list, crane by crane"], [], *(["", *row, ""] for row in ROWS), [], [""] * 9]),
    "padded": text([[f"\xa0{cell} " for cell in row] for row in ROWS]),
    "upper case": text().upper(),
    "lower-case cranes": text(changed("crane", str.lower)),
    "reversed": text([ROWS[0], *ROWS[:0:-1]]),
    "other names": text([["POW", "seq", "Move Kind", "Unit Nbr", "SIZE", "YARD_BLOCK", "Planned"], *ROWS[1:]]),
    "codes": text(changed("kind", {"load": "LO", "discharge": "DSCH"}.get)),
    "whole floats": text(changed("size", lambda cell: cell + ".0")).replace(
        "QC1,2,discharge,A1", "QC1,2.0,discharge,A1"
    ),
    "decimal commas": text(changed("lift", lambda cell: cell + ",0"), delimiter=";"),
    "exponents": text(changed("lift", lambda cell: f"{int(cell):.2E}")),
    "lost zeros": text(changed("yard", lambda cell: cell.lstrip("0"))),
    "filled down": text().replace("QC1,2,discharge,A2", ",,,A2").replace("QC1,10", ",10"),
    "repeated header": text([*ROWS[:3], ROWS[0], *ROWS[3:]]),
    "workbook": workbook(Notes=[["hello"]], Work=[["Title"], [], *TRUE_DATES]),
    "merged": workbook(["A2:A5", "B2:B4", "G2:G4"], Work=TRUE_DATES),
    "number cells": workbook(Work=changed("yard", lambda cell: int(cell) if cell.isdecimal() else cell)),
    **{
        form: text(dates(form))
        for form in (
            *("%d-%b-%y %H%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d/%m/%y %H:%M", "%Y/%m/%d %H:%M"),
            *("%B %d, %Y %I:%M %p", "%Y-%m-%d %H:%M:%S.000"),
        )
    },
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_clean_instance(read, way):
    assert read(SAVED[way]) == read()


@pytest.mark.parametrize("block", ["Duë Mîmâ-Taçrügé", "şçöööşğğç" * 6, "Причал", "箱区"])
def test_utf_8_is_read_as_such_however_odd_its_names(read, block):
    instance = read(text().replace("Süd", block), LAYOUT.replace("Süd", block))
    assert instance.cranes[0].lifts[1].containers[0].yard == block


@pytest.mark.parametrize(
    "work",
    [
        text(dates("%H:%M")),
        text(dates("%I:%M %p")),
        workbook(W=changed("planned", lambda t: time.fromisoformat(t[11:]))),
    ],
    ids=["24 hours", "12 hours", "cells"],
)
def test_times_of_day_cross_midnight(read, work):
    assert (read(work).cranes, read(work).origin) == (CRANES, "23:41:00")


@pytest.mark.parametrize("work", [text(), text(dates("%H:%M"))], ids=["dates", "times"])
def test_start_sets_second_zero(read, work):
    assert read(work, start="23:00").cranes[1].lifts[0].planned == 3600
    with pytest.raises(InputError, match="row 2: planned is 120 s before `start`"):
        read(work, start="23:58")


def test_options_settle_what_the_file_leaves_open(read):
    early = text(dates("%d/%m/%Y %H:%M")).replace("26/", "06/").replace("27/", "07/")
    with pytest.raises(InputError, match=r"row 2: .*either way round; give `date_order`"):
        read(early)
    assert read(early, date_order="dmy").origin == "2026-05-06T23:41:00"
    twice = workbook(Monday=ROWS, Tuesday=ROWS[:2])
    with pytest.raises(InputError, match="'Monday', 'Tuesday' could each be meant; choose one with `sheet`"):
        read(twice)
    assert read(twice, sheet="monday") == read()
    assert read(text().replace("yard", "Stack"), columns={"yard": "stack"}) == read()
    grouped = "crane;kind;yard;planned\nQC1;L;NA;1.250\n"
    with pytest.raises(InputError, match="decimals or thousands; give `decimal`"):
        read(grouped)
    assert read(grouped, decimal="comma").cranes[0].lifts[0].planned == 1250


def test_defaults_fill_in_for_absent_columns(read):
    assert read("QC,JOB_TYPE,block\nQC1,D,NA\nQC1,L,01\n", cycle=100, handling=20, yard_time=70).cranes[0].lifts == (
        Lift("discharge", 900, 20, (Container("C1", "NA", 70),)),
        Lift("load", 1000, 20, (Container("C2", "01", 70),)),
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("yard", "Stack", "row 1: no column yard"),
        ("Süd", "Sud", "row 5: yard 'Sud' is not in the travel table; nearest: 'Süd'"),
        ("load,A4", "discharge,A1", "row 5: container 'A1' is repeated from row 2"),
        ("A2,20", "A2,40", "rows 2, 3, 4: lift '2' of crane 'QC1' has 3 truckloads"),
        ("discharge,A3", "load,A3", "has more than one kind"),
        ("load,A4", "stow,A4", "row 5: kind is 'stow'; expected load"),
        ("45", "53", "row 5: size is '53'; expected 20, 40 or 45"),
        ("27T00:01", "26T00:01", "row 5: lift '10' follows lift '2' of row 2, but is planned before it"),
        ("2026-05-27T00:01:00", "12345", "row 5: planned is '12345'; expected a time of day"),
        ("2026-05-27T00:01", "2028-05-27T00:01", "the limit is one year"),
        ("05-27T00:01", "02-30T00:01", "is not a real date"),
        ("QC1,10", "QC1,NaN", "row 5: lift is 'NaN'"),
        ("2026-05-27T00:01:00", "46169.0006944", "looks like a date or time shown as a number"),
        ("A4", "A\0", "this is not text"),
        ("QC2", "QC7", "row 6: crane 'QC7' is not in the travel table"),
        ("A4", '"A4', "look for a stray quotation mark"),
        ("A4", "A,4", "row 5: it has more cells than the header's 7"),
    ],
)
def test_a_fault_is_named_with_its_row(read, old, new, message):
    with pytest.raises(InputError, match=f"(?s)work.csv: .*{re.escape(message)}"):
        read(text().replace(old, new))


def test_faults_come_together_with_the_spreadsheets_row_numbers(read):
    rows = [["Title"], [], *changed("yard", lambda cell: cell.replace("01", "02"))]
    for work in ("sep=,\n" + text(rows), workbook(Work=rows)):
        with pytest.raises(InputError, match="rows 6, 8: yard '02'"):
            read(work)


def test_a_name_that_a_stray_byte_has_garbled_is_shown(read):
    with pytest.raises(InputError, match="'SÃ¼d' is not in the travel table; nearest: 'Süd'"):
        read(text().replace("A1", "Äöüß").encode().replace(b"A4", b"A\xeb"))


def test_a_loose_name_must_fit_only_one(read):
    with pytest.raises(InputError, match="yard '1' fits '01', '001'"):
        read(SAVED["lost zeros"], LAYOUT + "001,5,5\n")


def test_the_three_kinds_of_travel_table_agree(read):
    clean = read()
    names, seconds = clean.locations, clean.travel.tolist()
    matrix = [["", *names], *([name, *row] for name, row in zip(names, seconds, strict=True))]
    pairs = [[a, b, seconds[i][j]] for i, a in enumerate(names) for j, b in enumerate(names) if i < j]
    for travel in (
        text([["Seconds, from in rows"], matrix[0], *matrix[:0:-1]], delimiter=";"),
        text([["From", "To", "Seconds"], *pairs]).replace("QC1,QC2", "qc1,QC2"),
        LAYOUT.replace(",", ";").replace(".", ",").encode("cp1252"),
        workbook(Work=ROWS, Travel=matrix),
    ):
        assert read(travel=travel) == clean
    matrix[1][2] = 99
    assert read(travel=text(matrix)).travel[:2, :2].tolist() == [[0, 99], [10, 0]]
    with pytest.raises(InputError, match=r"no time from 'POOL' to 'QC2'"):
        read(
            travel=text(
                [["from", "to", "seconds"], pairs[0], *(pair for pair in pairs if pair[0] not in ("POOL", "QC1"))]
            )
        )


def test_limits_are_refused(read, monkeypatch):
    with pytest.raises(InputError, match="the limit is 5,000"):
        read(travel=LAYOUT + "".join(f"L{k},0,0\n" for k in range(5000)))
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "stray"
    book.save(buffer := io.BytesIO())
    with pytest.raises(InputError, match="cells from A1"):
        read(buffer.getvalue())
    monkeypatch.setattr(limits, "CONTAINERS", 2)
    with pytest.raises(InputError, match="passes the limit of 2 containers"):
        read()


@needs_shared
@pytest.mark.parametrize(
    ("work", "travel", "name", "options"),
    [
        ("shanghai-a-work", "shanghai-a-layout", "shanghai-a", {"trucks": 26}),
        ("psa-work", "psa-travel", "psa-20000", {"trucks": 80, "handling": 120, "yard_time": 300}),
    ],
)
def test_real_work_lists_equal_their_instances(work, travel, name, options):
    real = SHARED / "real"
    instance = cpsched.read_instance(real / f"{work}.csv", travel=real / f"{travel}.csv", **options)
    cranes = [replace(crane, lifts=[replace(lift, id=None) for lift in crane.lifts]) for crane in instance.cranes]
    assert instance.replace(name=name, cranes=cranes) == cpsched.read_instance(real / f"{name}.json")


def test_corrections_are_said_and_a_wrong_one_is_refused(cli):
    Path("work.csv").write_text("crane,kind,container,yard\nQC1,load,X1,\nQC1,load,X2,A\nQC1,load,X3,A\n")
    day = "convert", "work.csv", "--drive", 60, "--trucks", 2
    shown = cli(*day, "--correct", "d2=B", "--correct", "3=-")
    assert "1 cell corrected, row 3 left out" in shown.stderr and "X2" not in shown.stdout
    assert "such as G57=A1" in cli(*day, "--correct", "yard=B", code=2).stderr
