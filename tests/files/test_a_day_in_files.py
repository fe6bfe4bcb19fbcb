"""Vessels, departures, shifts, breaks and other work, from a planner's spreadsheets."""

from pathlib import Path

import pytest

import cpsched
from cases import DAY, ROOT
from cpsched import Break, InputError, Vessel, Visit
from cpsched.files.day.roster_table import roster_table
from cpsched.files.reading import read_source
from cpsched.report.writing import write_table

CASES = Path(__file__).parent / "cases"
KINDS = CASES / "kinds"
ORDINARY = {"travel": CASES / "day" / "layout.csv", "roster": CASES / "day" / "roster.csv"}
WORK = "vessel,etd,crane,kind,container,yard,planned\nA,09:00,QC1,D,C1,A1,08:00\nA,09:00,QC1,D,C2,A1,08:02\n"


@pytest.fixture
def read(tmp_path):
    """Return the instance of some files' texts, and what was said."""

    def read(work=WORK, roster=None, **options):
        said, fleet = [], {"trucks": 2}
        (tmp_path / "work.csv").write_text(work.read_text() if isinstance(work, Path) else work)
        if roster:
            fleet = {"roster": tmp_path / "roster.csv"}
            fleet["roster"].write_text(roster)
        call = cpsched.read_instance(tmp_path / "work.csv", notice=said.append, **{"drive": 60} | fleet | options)
        return call, "\n".join(said)

    return read


def starts(call):
    return cpsched.schedule(call, cpsched.solve(call, work_limit=0.02).plan)["start"].tolist()


def test_an_ordinary_day_keeps_its_departures_and_its_drivers_go_home():
    day = cpsched.read_instance(CASES / "day" / "work.csv", **ORDINARY)
    assert day.vessels == (Vessel("AURORA", 35100), Vessel("BOREAL", 54900))
    assert (day.trucks[0].breaks, day.trucks[0].until) == ((Break(15300, 17100),), 29700)
    jobs = cpsched.schedule(day, cpsched.solve(day, method="nearest-in-time").plan)
    assert (jobs["set_off"] < jobs["truck"].map({truck.id: truck.until for truck in day.trucks})).all()


def test_a_stored_plan_that_keeps_drivers_on_opens_and_is_told_so(cli):
    stored = ROOT / "tests" / "formats" / "plan-2-of-a-day.json"
    assert sum(map(len, cpsched.read_plan(stored).routes.values())) == 1678
    files = ["--travel", ORDINARY["travel"], "--roster", ORDINARY["roster"]]
    assert "the break of truck 'TT01'" in cli("check", CASES / "day" / "work.csv", stored, *files, code=1).stdout


def test_a_crane_that_is_late_starts_the_next_vessel_on_time():
    call = cpsched.read_instance(KINDS / "two-ships.csv", travel=KINDS / "small-layout.csv", trucks=1)
    assert (call.origin, starts(call)[-1]) == ("07:45:00", 22500)


def test_a_crane_rests_in_its_break():
    options = {"travel": KINDS / "small-layout.csv", "trucks": 1}
    call = cpsched.read_instance(KINDS / "meal.csv", crane_breaks=["QC1=10:00..10:30"], **options)
    assert starts(call)[:4] == [900, 1244, 3300, 3644]


def test_a_long_step_is_the_cranes_own_work_unless_it_is_called_a_break(read):
    assert "give `crane_breaks` QC1=10:00..10:30" in read(KINDS / "meal.csv")[1]
    assert "Warning" not in read(KINDS / "meal.csv", crane_breaks=["QC1=10:00..10:30"])[1]


def test_a_transshipment_is_two_jobs_for_one_box(read):
    text = (KINDS / "tranship.csv").read_text()
    call, said = read(text)
    assert [(box.id, box.unit) for box in call.containers] == [
        (f"MSKU1234565{own}", "MSKU1234565") for own in ("", "#2")
    ]
    assert "Warning" not in said
    assert call.containers[1].after == ("MSKU1234565",)


def test_yard_and_gate_moves_are_work_for_the_yard_cranes(read):
    call, _ = read(KINDS / "yardmove.csv")
    assert call.container_count == 1
    assert {zone.id: zone.visits for zone in call.zones} == {"A1": (Visit(1020, 90),) * 2, "B2": (Visit(1320, 90),)}


def test_a_hatch_cover_takes_the_cranes_time_and_no_truck(read):
    call, _ = read("crane,kind,container,yard\nQC1,D,C1,A1\nQC1,hatch cover,,\nQC1,D,C2,A1\n")
    assert [(lift.planned, lift.cycle) for lift in call.cranes[0].lifts] == [(900, 360), (1260, None)]


def test_the_list_has_each_slot_and_cell(read, tmp_path):
    call, _ = read(KINDS / "slot.csv")
    cpsched.write_result(call, cpsched.solve(call, work_limit=0.01), tmp_path / "list.csv")
    assert {"A1", "A1-12-C-3", "14"} <= set((tmp_path / "list.csv").read_text("utf-8-sig").splitlines()[1].split(","))


def test_a_crane_may_come_back_to_a_vessel(read):
    call, _ = read(WORK + "B,,QC1,D,C3,A1,08:04\nA,,QC1,D,C4,A1,08:06\n")
    assert [lift.vessel for lift in call.cranes[0].lifts] == list("AABA")
    assert cpsched.solve(call, work_limit=0.05).score.finishes.keys() == {"A", "B"}


def test_options_win_over_the_list(read):
    call, _ = read(due={"A": "09:30"}, priority={"A": 3})
    assert call.vessels == (Vessel("A", 6300, 3),)


def test_road_trucks_and_the_breaks_of_yard_cranes(read):
    call, _ = read(yard_cranes=1, road_trucks=4, yard_breaks=["all=08:30..08:45"])
    (zone,) = call.zones
    assert (zone.breaks, [visit.at for visit in zone.visits[:3]]) == ((Break(2700, 3600),), [0, 900, 1800])


def test_a_truck_with_two_shifts_rests_between_them(read):
    roster = "truck,shift start,shift end,meal,charging from,charging until,charging at\n"
    call, _ = read(roster=f"{roster}T,06:00,09:00,08:00-08:15,,,\nT,10:00,12:00,,11:00,11:30,A1\n")
    assert call.trucks == (
        cpsched.Truck(
            "T", breaks=(Break(900, 1800), Break(4500, 8100, "POOL"), Break(11700, 13500, "A1")), until=15300
        ),
    )


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"roster": "truck,Battery hours\nT,4\n"}, "ignoring 'Battery hours'"),
        ({"roster": "truck,shift end\nT,07:50\n"}, "the last shift ends at 07:50:00, before the last planned lift"),
    ],
)
def test_no_departure_or_time_off_is_passed_over_in_silence(read, files, said):
    assert said in read(**files)[1]


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"work": WORK + "A,09:30,QC1,D,C3,A1,08:04\n"}, "row 4: 'A' has another due in row 2"),
        ({"work": WORK.replace("etd", "Cast off")}, "'Cast off' may be the departure"),
        ({"work": WORK.replace("vessel,", "due,")}, "'due', 'etd' could each be due"),
        (
            {"roster": "truck,start,end,break from,break to\nT,06:00,14:00,15:00,15:30\nU,06:00,14:00,10:00,\n"},
            "2 faults",
        ),
        (
            {"roster": "truck,start,end\nT,06:00,14:00\nT,13:00,20:00\n"},
            "row 3: truck 'T' is still on its shift of row 2",
        ),
        ({"due": {"Z": "09:00"}}, "`due`: vessel 'Z'"),
        ({"crane_breaks": ["QC1=10:00"]}, "such as all=10:00..10:30"),
        ({"road_trucks": 5}, "`road_trucks` needs yard cranes"),
    ],
)
def test_a_day_that_cannot_be_read_says_why(read, files, said):
    with pytest.raises(InputError) as refusal:
        read(**files)
    assert said in str(refusal.value)


@pytest.mark.parametrize("name", ["roster.csv", "roster.xlsx"])
def test_a_written_roster_reads_back_the_same(tmp_path, name):
    given = read_source(DAY / "work.csv", None, {"profile": DAY / "profile.toml"})
    write_table("Roster", roster_table(given.roster, given.instance.clock), tmp_path / name)
    assert (
        cpsched.read_instance(DAY / "work.csv", profile=DAY / "profile.toml", roster=tmp_path / name) == given.instance
    )


def test_names_that_differ_only_by_a_stray_sign_get_a_warning(read):
    call, said = read("Vessel,Crane,Kind,Block\nWREN,QC1,load,A\nWREN.,QC-1,load,A\n")
    assert (len(call.vessels), len(call.cranes)) == (1, 2)
    assert "are taken as two cranes" in said
