"""A newer work list changes what it has changed, and nothing else."""

import random
import shutil
from pathlib import Path

import pytest

import cpsched
from shorthand import Quay, little_call

QUICK = "--work-limit", 0.002, "--workers", 1, "--method", "heuristic"
CASES = Path(__file__).parent / "cases" / "shift"
HEADER, *ROWS = (CASES / "work.csv").read_text().splitlines()


@pytest.fixture
def replan(cli):
    """Take a step of a shift that has begun. Return what is left, and what was said."""
    shutil.copytree(CASES, ".", dirs_exist_ok=True)
    cli("solve", "work.csv", "--travel", "layout.csv", "--roster", "roster.csv", "--shift", "s.db", *QUICK)

    def replan(line):
        said = cli("replan", "--shift", "s.db", *line.split(), *QUICK, "--out-instance", "left.json").stderr
        return cpsched.read_instance("left.json"), said

    return replan


def departures(call):
    return {vessel.id: f"{call.clock.local(vessel.due):%H:%M}" for vessel in call.vessels}


def lifts(call):
    return {box.id: lift for crane in call.cranes for lift in crane.lifts for box in lift.containers}


@pytest.mark.parametrize("name", ["work", "remaining", "earlier", "newer"])
def test_the_departures_stay(replan, name):
    assert departures(replan(f"--at 13:52 --work {name}.csv")[0]) == {"MARLIN": "14:16", "PETREL": "14:45"}


def test_a_new_departure_is_taken_and_told(replan):
    left, said = replan("--at 13:52 --work etd.csv")
    assert departures(left) == {"MARLIN": "14:16", "PETREL": "14:20"}
    assert "14:45" in said and "14:20" in said


def test_a_lift_does_not_keep_the_time_of_one_that_is_cancelled(replan):
    assert lifts(replan("--at 13:52 --work newer.csv")[0])["DEMO0001672"].cycle == 115


def test_what_the_list_has_not_changed_stays_as_the_planner_has_it(replan):
    replan("--at 13:50 --vessel-in PETREL,due=15:10 --vessel-out MARLIN")
    left, _ = replan("--at 13:52 --work work.csv")
    assert departures(left) == {"PETREL": "15:10"}
    assert {lift.vessel for lift in lifts(left).values()} == {"PETREL"}


@pytest.mark.parametrize("seed", range(12))
def test_any_part_of_a_shifts_own_list_moves_no_departure_and_no_planned_time(replan, seed):
    rng, (before, _) = random.Random(seed), replan("--at 13:45")
    first, share = rng.randrange(len(ROWS) // 2), rng.choice([0.3, 0.7, 1])
    part = [row for row in ROWS[first:] if rng.random() < share]
    Path("part.csv").write_text("\n".join([HEADER, *(rng.sample(part, len(part)) if seed % 3 == 0 else part)]))
    after, _ = replan("--at 13:45 --work part.csv --yes")
    assert departures(after).items() <= departures(before).items()
    shared = lifts(after).keys() & lifts(before).keys()
    assert shared
    assert {box: lifts(after)[box].planned for box in shared} == {box: lifts(before)[box].planned for box in shared}


def test_a_departures_time_of_day_is_todays():
    quay = Quay(little_call("D", origin="2027-01-01T00:00:00"))
    lift = {"kind": "load", "planned": "07:00", "containers": [{"id": "X", "yard": "A", "yard_time": 60}]}
    vessel = {"vessel": {"id": "V", "due": "20:00"}, "cranes": [{"id": "Q", "lifts": [lift]}]}
    quay.dispatcher.send([{"type": "vessel_in", "time": "2027-01-02T06:00", **vessel}])
    assert quay.dispatcher.state()["vessels"][0]["due"] == 44 * 3600


@pytest.mark.parametrize(("zone", "first"), [(None, "2026-03-29T03:01:00+02:00"), ("Europe/Berlin", "01:30")])
def test_an_events_time_of_day_follows_a_change_of_the_clocks(zone, first):
    quay = Quay(little_call("D", first=20000, origin="2026-03-28T23:00:00+01:00", time_zone=zone))
    quay(first)
    quay("03:05")
    assert quay.dispatcher.state()["time"] == 11100
