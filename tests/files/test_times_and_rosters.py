"""Times, rosters and travel tables as planners write them. Each file stands for a kind, and all data is invented."""

import json
import shlex
import shutil
from pathlib import Path

import pytest

import cpsched
from cases import ROOT, example_document
from cpsched import Break
from cpsched.model import limits

SHIFT, LATE = (ROOT / "tests" / "live" / "cases" / name for name in ("shift", "late-shift"))
OFF = "off duty"


@pytest.fixture
def convert(cli):
    """Return the instance, if any, and what was said."""
    shutil.copytree(Path(__file__).parent / "cases" / "times", ".", dirs_exist_ok=True)

    def convert(line, code=0, **files):
        for name, text in files.items():
            Path(f"{name}.csv").write_text(text)
        said = cli("convert", *shlex.split(line), "--out", "out.json", code=code).stderr
        return None if code else cpsched.read_instance("out.json"), said

    return convert


def duties(call):
    """By truck: when it begins and ends, and each break."""
    return {
        truck.id: OFF
        if truck.retiring
        else (truck.available, truck.until, *((own.since, own.until) for own in truck.breaks))
        for truck in call.trucks
    }


def planned(call):
    return [lift.planned for crane in call.cranes for lift in crane.lifts]


@pytest.mark.parametrize(
    ("work", "roster", "right", "said"),
    [
        ("day", "status.csv", {"TT1": (0, 29700), "TT2": OFF, "TT3": OFF}, "'TT3' off duty"),
        ("day", "agv.csv", {"AGV1": (0, None), "AGV2": OFF}, "'AGV2' off duty"),
        ("day", "date.csv", {"TT1": (0, 22500), "TT2": (22500, 51300), "TT3": (80100, 108900), "TT4": OFF}, ""),
        ("day", "shift-span.csv", {"TT1": (0, 22500), "TT2": (22500, 51300)}, ""),
        ("day", "dots.csv", {"TT1": (0, 24300, (15300, 17100)), "TT2": (24300, 53100, (36900, 38700))}, ""),
        ("day", "blank.csv", {"TT1": (0, 29700), "TT2": OFF}, "'TT2' off duty"),
        ("day", "off.csv", {"TT1": (0, 29700), "TT2": OFF, "TT3": OFF, "TT4": OFF}, "'TT4' off duty"),
        ("day", "break-minutes.csv", {"TT1": (0, 29700, (15300, 17100))}, ""),
        ("day", "handover.csv", {"TT1": (0, 51300, (22500, 22500))}, ""),
        ("day", "chinese.csv", {"J01": (0, 22500, (11700, 13500)), "J02": (22500, 51300, (33300, 35100))}, ""),
        ("day", "epoch.csv --time-zone UTC", {"TT1": (0, 29700, (8100, 9900))}, ""),
        ("night", "6pm.csv", {"TT1": (0, 33300), "TT2": (0, 26100)}, ""),
        ("night", "plus-one.csv", {"TT1": (0, 26100)}, ""),
        ("clock-forward", "clock-forward.csv", {"TT1": (0, 22500, (15300, 17100)), "TT2": (22500, 51300)}, ""),
    ],
)
def test_a_roster_means_what_it_says(convert, work, roster, right, said):
    call, told = convert(f"{work}.csv --drive 60 --roster roster-{roster}")
    assert duties(call) == right
    assert said in told


def test_a_break_of_30_minutes_within_two_hours_takes_30(convert):
    (pause,) = convert("day.csv --drive 60 --roster roster-break-window.csv")[0].trucks[0].breaks
    assert pause.until - pause.since == 1800
    assert 11700 <= pause.since <= 17100


def test_a_spreadsheets_times_from_midnight_on_are_times_of_the_next_day(convert):
    night = duties(convert("night.csv --drive 60 --roster roster-past-midnight.xlsx")[0])
    assert {night[f"T{number}"] for number in range(3, 9)} == {(4500, 33300)}
    meal = convert("night.csv --drive 60 --roster roster-night-meal.xlsx")[0]
    assert Break(11700, 13500) in meal.trucks[0].breaks
    assert planned(convert("work-past-midnight.xlsx --drive 60 --trucks 4")[0]) == list(range(900, 1741, 120))


def test_a_roster_for_a_week_gives_each_day_its_own_trucks(convert):
    roster = "Truck,Mon,Tue,Wed\nT1,06:00-14:00,14:00-22:00,OFF\nT2,06:00-14:00,OFF,OFF\nT3,OFF,06:00-14:00,OFF\n"
    call, _ = convert("day.csv --drive 60 --roster week.csv", week=roster)  # the work is on a Tuesday
    assert duties(call) == {"T1": (22500, 51300), "T2": OFF, "T3": (0, 22500)}


def test_a_column_that_could_change_who_works_stops_the_reading(convert):
    roster = "Truck,Shift start,Shift end,Workshop\nT1,06:00,16:00,09:00-10:00\n"
    assert "'Workshop' could change who works" in convert("day.csv --drive 60 --roster own.csv", 2, own=roster)[1]
    assert duties(convert("day.csv --drive 60 --roster own.csv --roster-ignore Workshop")[0]) == {"T1": (0, 29700)}
    named = convert("day.csv --drive 60 --roster own.csv --roster-column break=Workshop")[0]
    assert duties(named) == {"T1": (0, 29700, (4500, 8100))}


def test_a_break_that_is_under_way_at_second_0_has_begun(convert):
    files = {
        "early": "crane,kind,yard,planned\nQC1,D,A,06:15\n",
        "own": "truck,break from,break until\nT1,05:50,06:40\n",
    }
    (truck,) = convert("early.csv --drive 60 --roster own.csv", **files)[0].trucks
    assert max(truck.available, *(pause.until for pause in truck.breaks if pause.since == 0), 0) == 2400


@pytest.mark.parametrize(
    ("name", "right", "said"),
    [
        ("bare", [26100, 56700], ""),
        ("two-columns", [26100], ""),
        ("clock-forward", [22500], ""),
        ("date-only", [None], "ALFA, no departure"),
        ("tba", [26100, None], "BRAVO, no departure"),
    ],
)
def test_a_departure(convert, name, right, said):
    call, told = convert(f"etd-{name}.csv --drive 60 --trucks 4")
    assert [vessel.due for vessel in call.vessels] == right
    assert said in told


def test_drivers_go_home_with_no_option():
    day = cpsched.read_instance(LATE / "work.csv", travel=LATE / "layout.csv", roster=LATE / "roster.csv")
    jobs = cpsched.schedule(day, cpsched.solve(day, work_limit=0.05).plan)
    assert day.vessels[0].due is not None
    assert (jobs[jobs.truck.str.startswith("E")].set_off < day.trucks[0].until).all()


def test_room_holds_with_no_option(convert):
    files = {"six": "crane,kind,yard\n" + "QC1,D,A\n" * 6, "own": "location,x,y,room\nPOOL,0,0,\nQC1,0,99,\nA,99,0,2\n"}
    said = convert("six.csv --travel own.csv --trucks 2", 2, **files)[1]
    assert "6 discharges can go only to 'A', with room for 2" in said


def test_a_gap_that_falls_on_the_drivers_meal_is_the_cranes_break(convert):
    times = ["09:54", "09:56", "09:58", "10:30", "10:32", "10:34"]
    work = "crane,kind,yard,planned\n" + "".join(f"QC1,D,A,{time}\n" for time in times)
    roster = "truck,start,end,break from,break until\nT1,06:00,14:00,10:00,10:30\n"
    call, said = convert("meal.csv --drive 60 --roster own.csv", meal=work, own=roster)
    assert call.cranes[0].breaks == (Break(1260, 3060),)
    assert "Warning" not in said


def test_shifts_on_board_take_no_truck(convert):
    assert planned(convert("shift-on-board.csv --drive 60 --trucks 4")[0]) == [900, 1260]


@pytest.mark.parametrize(
    ("table", "seconds", "said"),
    [
        ("roads-edges", 80, "by way of other places"),
        ("matrix-sentinel", 70, "no road from 'QC1 to A2'"),
        ("matrix-null", 65, "from the opposite direction"),
        ("matrix-unused-place", 65, ""),
    ],
)
def test_a_drive_that_the_table_lacks(convert, table, seconds, said):
    call, told = convert(f"day.csv --trucks 2 --travel {table}.csv")
    assert call.travel[call.locations.index("QC1"), call.locations.index("A2")] == seconds
    assert said in told


def test_files_in_another_language_lose_nothing():
    roster = {"truck": "Wagen", "available": "Beginn", "until": "Feierabend"}
    roster |= {"break from": "Essen von", "break until": "Essen bis"}
    roster |= {"break 2 from": "Laden von", "break 2 until": "Laden bis", "break 2 at": "Ladeort"}
    day = cpsched.read_instance(
        SHIFT / "work.csv",
        travel=SHIFT / "foreign-layout.csv",
        travel_columns={"location": "Ort", "x": "Ost", "y": "Nord"},
        roster=SHIFT / "foreign-roster.csv",
        roster_columns=roster,
    )
    assert len(day.zones) == 9
    assert [pause.location for truck in day.trucks if truck.id == "TT12" for pause in truck.breaks] == ["CHARGER", None]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("work-header-only.csv --roster roster-plain.csv", "work-header-only.csv: there are no rows"),
        ("work-seq-word.csv --trucks 4", "row 2: lift is 'about 1'"),
        ("day.csv --roster roster-epoch.csv", "is in UTC, but the work's times do not say which zone"),
    ],
)
def test_a_refusal_names_its_cause(convert, line, said):
    assert said in convert(f"{line} --drive 60", code=2)[1]


def test_daily_breaks_up_to_a_wrong_year_are_refused_before_they_are_made(convert):
    rows = "".join(f"V,2075-01-01 09:00,QC{k},load,A,2027-01-01 06:15\n" for k in range(300))
    line = "own.csv --drive 60 --trucks 2 --crane-break all=02:00..02:30"
    assert "correct its year" in convert(line, 2, own=f"vessel,ETD,crane,kind,yard,planned\n{rows}")[1]


def test_as_many_visits_as_the_limit_allows_are_read(tmp_path):
    zone = {"id": "Z", "blocks": ["A"], "yard_cranes": 1, "visits": [{"at": 1, "seconds": 1}] * 900_000}
    (path := tmp_path / "call.json").write_text(json.dumps(example_document() | {"format": 4, "zones": [zone]}))
    assert len(cpsched.read_instance(path).zones[0].visits) == 900_000 < limits.VISITS


@pytest.mark.parametrize("columns", ["truck,job,container,start", "truck,job,container,set_off,start"])
def test_a_row_that_is_moved_to_a_truck_whose_jobs_it_numbers_on_goes_in_by_its_time(tmp_path, columns):
    rows = [("T1", 1, "a", 100), ("T1", 2, "b", 200), ("T2", 3, "c", 300), ("T2", 1, "d", 150), ("T2", 2, "e", 350)]
    lines = [[*row[:3], *[row[3] - 90] * ("set_off" in columns), row[3]] for row in rows]
    (path := tmp_path / "list.csv").write_text("\n".join([columns, *(",".join(map(str, line)) for line in lines)]))
    assert cpsched.read_plan(path) == cpsched.Plan({"T1": "ab", "T2": "dce"})
