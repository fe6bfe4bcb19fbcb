"""A damaged file gives an instance or a clear error, and nothing else."""

import io
import zipfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpsched
from cases import EXAMPLE_FILE, LAYOUT, WORK
from cpsched.files.sheets.writing import workbook_bytes

JUNK = [
    b"",
    b'"',
    b",",
    b";",
    b"\n",
    b"\0",
    b"-",
    b".",
    b"[",
    b"{",
    b"}",
    b":",
    b"\xff\xfe",
    "²".encode(),
    "٣".encode(),
]
JUNK += [b"1e999", b"9" * 30, b"null", b"true", b"NaN", b"24:61", b"0000", b"+99:99", b"\\ud800", b"[]", b"{}"]
damages = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(JUNK) | st.binary(max_size=3)),
    min_size=1,
    max_size=3,
)

SHORT_WORK = b"".join(WORK.read_bytes().splitlines(keepends=True)[:7])
WORKBOOK = workbook_bytes({"Work": pd.read_csv(io.BytesIO(SHORT_WORK), parse_dates=["planned"])})
SMALL_WORK = b"crane,kind,yard,planned,handling\nQ,L,A,23:50,5\nQ,D,A,00:10,6\n"
CASES = {  # the damaged file, its content, and the sound one beside it
    "instance": ("call.json", (EXAMPLE_FILE.parent / "every-field-1.json").read_bytes(), None),
    "plan": ("plan.json", (EXAMPLE_FILE.parent / "plan-1.json").read_bytes(), None),
    "work list": ("work", SHORT_WORK, LAYOUT.read_bytes()),
    "times of day": ("work", SMALL_WORK, b"location,x,y\nPOOL,0,0\nQ,1,1\nA,2,2\n"),
    "workbook": ("work", WORKBOOK, LAYOUT.read_bytes()),
    "worksheet": ("work", WORKBOOK, LAYOUT.read_bytes()),
    "layout": ("travel", LAYOUT.read_bytes(), SHORT_WORK),
    "matrix": ("travel", b",POOL,Q,A\nPOOL,0,1,2\nQ,3,0,4\nA,5,6,0\n", SMALL_WORK),
    "pairs": ("travel", b"from,to,seconds\nPOOL,Q,1\nPOOL,A,2\nQ,A,3\nA,Q,4\n", SMALL_WORK),
}


def damaged(data, cuts):
    for where, length, junk in cuts:
        place = int(where * len(data))
        data = data[:place] + junk + data[place + length :]
    return data


def damaged_inside(data, cuts):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), cuts) if "worksheets" in name else old.read(name))
    return buffer.getvalue()


@pytest.mark.parametrize("case", CASES)
@settings(max_examples=150)
@given(cuts=damages)
def test_damage_gives_an_instance_or_a_clear_error(tmp_path, case, cuts):
    name, data, other = CASES[case]
    (tmp_path / name).write_bytes((damaged_inside if case == "worksheet" else damaged)(data, cuts))
    try:
        if other:
            (tmp_path / ("travel" if name == "work" else "work")).write_bytes(other)
            found = cpsched.read_instance(tmp_path / "work", travel=tmp_path / "travel", trucks=2)
        else:
            found = (cpsched.read_plan if case == "plan" else cpsched.read_instance)(tmp_path / name)
    except cpsched.InputError as error:
        assert str(error).startswith(str(tmp_path))
    except cpsched.InfeasiblePlanError:
        assert case == "plan"
    else:
        assert isinstance(found, cpsched.Plan if case == "plan" else cpsched.Instance)
