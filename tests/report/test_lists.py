import csv
import json
from datetime import datetime, time

import openpyxl
import pytest

import cpsched
from cases import EXAMPLE_FILE, EXAMPLE_PLAN, example


def written(instance, path, plan=EXAMPLE_PLAN):
    cpsched.write_result(instance, cpsched.solve(instance, hint=plan, time_limit=0), path)
    if path.suffix == ".xlsx":
        return openpyxl.load_workbook(path)
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize(
    ("origin", "text", "cell"),
    [
        (None, "450", 450),
        ("23:55", "00:02:30", datetime(1900, 1, 1, 0, 2, 30)),
        ("08:00", "08:07:30", time(8, 7, 30)),
        ("2026-05-26T23:55", "2026-05-27 00:02:30", datetime(2026, 5, 27, 0, 2, 30)),
    ],
)
def test_the_dispatch_list_is_in_clock_times_where_known(tmp_path, origin, text, cell):
    rows = written(example(origin=origin), tmp_path / "list.csv")
    assert [(row["truck"], row["container"], row["partner"]) for row in rows] == [
        ("T1", "C1", "T2"),
        ("T2", "C2", "T1"),
        ("T2", "C3", ""),
    ]
    assert rows[2]["start"] == text
    book = written(example(origin=origin), tmp_path / "list.xlsx")
    assert book.sheetnames == ["Summary", "Trucks", "Cranes", "Foreman", "Yard cranes", "Drivers"]
    assert dict(zip(*list(book["Trucks"].values)[::3], strict=True))["start"] == cell


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", " =箱", "{=1}", "http://example.invalid", "007"])
def test_an_id_never_becomes_a_formula(tmp_path, name):
    (path := tmp_path / "call.json").write_text(EXAMPLE_FILE.read_text().replace('"C1"', json.dumps(name)))
    instance = cpsched.read_instance(path).replace(name=name)
    plan = cpsched.Plan({"T1": [name], "T2": ["C2", "C3"]})
    assert written(instance, tmp_path / "list.csv", plan)[0]["container"] == "'" * (name.strip()[0] in "=+-@") + name
    book = written(instance, tmp_path / "list.xlsx", plan)
    for cell in (book["Trucks"]["C2"], book["Summary"]["B2"]):
        assert (cell.value, cell.data_type, cell.hyperlink) == (name, "s", None)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "call.json").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(cpsched.InputError, match="No space left"):
        cpsched.write_instance(example(), path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("call.json", "old")]
