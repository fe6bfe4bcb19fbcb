"""However a day is written, it is one instance."""

import csv
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
from hypothesis import given, settings
from hypothesis import strategies as st

import cpsched

# The evening before each day: an ordinary one, and those on which the clocks go forward and back.
EVENINGS = {
    "Europe/Berlin": ["2026-05-26", "2026-03-28", "2026-10-24"],
    "America/New_York": ["2026-12-31", "2026-03-07", "2026-10-31"],
    "Australia/Lord_Howe": ["2026-10-03", "2026-04-04"],
    "Asia/Kolkata": ["2026-02-28"],
}
STAMPS = {
    "offset": lambda at: at.isoformat(),
    "utc": lambda at: f"{at.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}",
    "epoch": lambda at: str(int(at.timestamp())),
    "iso": lambda at: f"{at:%Y-%m-%d %H:%M}",
    "dots": lambda at: f"{at:%d.%m.%Y %H:%M}",
    "month": lambda at: f"{at:%d-%b-%Y %I:%M %p}",
    "cell": lambda at: at.replace(tzinfo=None),
}
TIMES = STAMPS | {
    "colon": lambda at: f"{at:%H:%M}",
    "digits": lambda at: f"{at:%H%M}",
    "dot": lambda at: f"{at:%H.%M}",
    "pm": lambda at: f"{at:%I:%M%p}".lower().lstrip("0"),
    "past 24": lambda at: f"{at.hour + 24 * (at.hour < 12)}:{at:%M}",
    "time cell": lambda at: at.time(),
}
KINDS = ["csv", "semicolons", "utf-16", "xlsx", "html"]


def write(path, kind, rows):
    path = path.with_suffix({"xlsx": ".xlsx", "html": ".xls"}.get(kind, ".csv"))
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    elif kind == "html":
        lines = ("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
        path.write_text(f"<html><table>{''.join(lines)}</table></html>")
    else:
        with path.open("w", encoding="utf-16" if kind == "utf-16" else "utf-8", newline="") as file:
            csv.writer(file, delimiter={"csv": ",", "semicolons": ";", "utf-16": "\t"}[kind]).writerows(rows)
    return path


@settings(max_examples=250)
@given(
    st.sampled_from([(zone, day) for zone, days in EVENINGS.items() for day in days]),
    st.sampled_from(list(STAMPS)),
    st.lists(st.sampled_from(list(TIMES)), min_size=2, max_size=2),
    st.lists(st.sampled_from(KINDS), min_size=2, max_size=2),
    st.integers(0, 11),
)
def test_a_night_in_any_spelling_zone_and_file(tmp_path_factory, night, stamp, spellings, kinds, fifths):
    zone, folder = ZoneInfo(night[0]), tmp_path_factory.mktemp("night")
    evening = datetime.combine(date.fromisoformat(night[1]), datetime.min.time(), zone)

    def at(hour, minute=0):
        return evening + timedelta(hours=hour, minutes=minute)  # by the clock on the wall

    def second(moment):
        return int(moment.timestamp() - lifts[0].timestamp()) + 900

    lifts = [at(hour, 5 * fifths) for hour in (22, 23, 24, 28, 29)]
    due, shift, meal = at(30, 30), (at(22, 30 + 5 * fifths), at(30)), (at(27, 30), at(28))
    as_planned, as_due, as_rostered = STAMPS[stamp], *(TIMES[name] for name in spellings)
    work = [["V", as_due(due), "QC1", "D", "A", as_planned(lift)] for lift in lifts]
    roster = [
        ["Truck", "Shift start", "Shift end", "Break from", "Break until"],
        ["T1", *map(as_rostered, shift + meal)],
    ]
    day = cpsched.read_instance(
        write(folder / "work", kinds[0], [["Vessel", "ETD", "Crane", "Kind", "Block", "Planned"], *work]),
        roster=write(folder / "roster", kinds[1], roster),
        drive=60,
        time_zone=night[0],
        date_order="dmy",
    )
    assert day.origin == (lifts[0] - timedelta(minutes=15)).isoformat()
    assert [lift.planned for lift in day.cranes[0].lifts] == list(map(second, lifts))
    assert day.vessels == (cpsched.Vessel("V", second(due)),)
    pause = cpsched.Break(*map(second, meal))
    assert day.trucks == (cpsched.Truck("T1", available=second(shift[0]), breaks=(pause,), until=second(shift[1])),)
