"""Will each vessel sail on time, and how many trucks does each shift need?"""

import dataclasses
import json
import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

import cpsched
from cases import SHARED, needs_shared
from cpsched import Interrupted, Truck, Vessel
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.report.causes import Analysis
from cpsched.report.writing import write_study
from cpsched.studies.day import odds, runs
from cpsched.studies.day.forecast import forecast
from cpsched.studies.day.runs import Ends, Runner, Trials
from cpsched.studies.day.sizing import Sizing
from cpsched.studies.day.staffing import size_shifts
from cpsched.tasks.asking import forecast_day
from cpsched.tasks.watching import Watcher
from cpsched.workbench.results.what_ifs import Figures, side_by_side

DAY = cpsched.generate(cranes=1, lifts=12, trucks=3, vessels=1, yard_cranes=1)
TRIALS = Trials(noise=0.3, dispatch_work=0.0002, seconds=600, workers=1)


@pytest.fixture
def runner():
    with ThreadPoolExecutor(1) as pool:
        yield Runner(TRIALS, pool, lambda *_: None)


def due_at(seconds, day=DAY):
    return day.replace(vessels=[Vessel("V1", seconds)])


@pytest.mark.parametrize("count", [4, 8, 40])
def test_a_range_covers_eight_days_in_ten_however_few_the_runs(monkeypatch, count):
    monkeypatch.setattr(odds, "MODEL_ERROR", 0)
    draws = np.random.default_rng(0).normal(30_000, 600, (1500, count + 1))
    covered = [0.1 <= odds.chance_by(times, last) <= 0.9 for *times, last in draws]
    assert np.mean(covered) == pytest.approx(0.81, abs=0.04)
    assert odds.chance_by(draws[0], odds.time_for(draws[0], 0.9)) == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("chance", "count", "text"),
    [
        (0.999, 8, "over 90%"),
        (0.999, 80, "over 95%"),
        (0.64, 8, "about 60%"),
        (0.64, 80, "about 65%"),
        (0, 8, "under 10%"),
    ],
)
def test_a_chance_has_no_more_digits_than_its_runs_bear(chance, count, text):
    assert odds.show_chance(chance, count) == text


def test_the_chance_follows_the_departure(runner):
    finish = int(forecast(DAY, runner, 6)["finish"][0])
    tables = [forecast(due_at(finish + margin), runner, 6) for margin in (-1500, 1500)]
    assert [(table["chance"][0], table["on_time"][0], table["runs"][0]) for table in tables] == [(0, 0, 6), (1, 6, 6)]
    assert all(table["earliest"][0] < table["finish"][0] < table["latest"][0] for table in tables)
    assert tables[0].attrs["finding"].startswith("V1 will probably be late. This is from 6 runs")


def test_a_forecast_stops_once_its_chances_are_settled(runner):
    assert odds.LEAST_SETTLED <= forecast(due_at(100_000), runner)["runs"][0] < 200


def test_two_runs_are_too_few_to_say(runner):
    table = forecast(due_at(100_000), runner, 2)
    assert table["chance"].isna().all()
    assert table.attrs["cells"][0]["chance on time"] == "too few runs to say"
    assert table.attrs["finding"].startswith("There are too few runs to say")


@pytest.mark.parametrize("rules", [TerminalRules(), TerminalRules(revise=True)])
def test_work_that_is_left_when_the_drivers_go_home_is_a_missed_departure(runner, rules, tmp_path):
    day = due_at(100_000).replace(trucks=[replace(truck, until=1500) for truck in DAY.trucks])
    runner.trials = dataclasses.replace(TRIALS, rules=rules)
    table = forecast(day, runner, 4)
    assert (table["chance"][0], table["undone"][0], table.attrs["cells"][0]["likely finish"]) == (0, 4, "left undone")
    assert "In 4 runs the drivers went home with about" in table.attrs["finding"]
    for extension in "html", "xlsx", "csv", "json":
        write_study("forecast", "A short shift", table, tmp_path / f"forecast.{extension}")
    assert "left undone" in (tmp_path / "forecast.html").read_text()
    runner.trials = dataclasses.replace(runner.trials, stay_on=120)
    table = forecast(day.replace(name="staying"), runner, 4)
    assert (table["chance"][0], table["undone"][0]) == (1, 0)
    assert table.attrs["finding"].endswith("The last shift stays on for up to 120 min.")


def test_a_short_shift_does_not_work_on_for_a_thin_one(runner):
    early, late = [Truck(f"E{k}", until=600) for k in range(5)], [Truck(f"L{k}", available=600) for k in range(2)]
    alone, relieved = (forecast(DAY.replace(trucks=own), runner, 4)["finish"][0] for own in (late, early + late))
    assert 0.8 * alone < relieved < alone


def test_the_compiled_terminal_ends_a_day_about_when_the_reporting_one_does():
    day = cpsched.generate(cranes=3, lifts=40, trucks=12, yard_cranes=1, vessels=1, shift_hours=2, road_trucks=3)
    plays = runs._play_for(day, TRIALS), partial(runs._play_by_reports, day, TRIALS)
    quick, reported = (np.mean([play(seed)[1].max() for seed in range(3)]) for play in plays)
    assert quick == pytest.approx(reported, rel=0.03)


@needs_shared
def test_nine_trucks_keep_three_departures(runner):
    ships = SHARED / "cases" / "ships"
    day = cpsched.read_instance(ships / "work.csv", travel=ships / "layout.csv", trucks=9)
    assert forecast(day, runner, 12)["chance"].min() >= 0.8


def test_a_cancelled_forecast_keeps_its_runs_and_leaves_no_process():
    watcher = Watcher(on_runs=lambda done, _: done >= 3 and watcher.cancel())
    with pytest.raises(Interrupted) as stopped:
        forecast_day(DAY, TRIALS, 10_000, watcher)
    assert 3 <= stopped.value.partial["runs"][0] < 100
    assert multiprocessing.active_children() == []


@pytest.mark.parametrize("given", [(3, 3), (8, 5), (30, 30)])
def test_the_search_finds_the_fewest_trucks_of_each_shift(runner, monkeypatch, given):
    """In place of the runs, a vessel is on time from 7 trucks in the first shift and 5 in the second."""

    def run(day, vessels, number):
        first = sum(truck.available == 0 for truck in day.trucks)
        finish = 19_700 + 600 * max(7 - first, 5 - (len(day.trucks) - first)) + 30 * (number % 3)
        return Ends({"V1": finish}, finish, 0, 0.1)

    monkeypatch.setattr(runs, "_play_for", lambda day, trials: day)
    monkeypatch.setattr(runs, "_run", run)
    roster = [Truck(f"A{k}", until=3000) for k in range(given[0])]
    roster += [Truck(f"B{k}", available=3000, until=30_000) for k in range(given[1])]
    day = due_at(20_000, cpsched.generate(cranes=3, lifts=50, vessels=1)).replace(trucks=roster)
    table = size_shifts(Sizing(day, roster, 0.8, runner))
    assert table[["given", "trucks", "one_fewer_delay"]].to_numpy().tolist() == [[given[0], 7, 600], [given[1], 5, 600]]
    assert table.attrs["is_enough"]


def test_no_fleet_is_enough_if_the_cranes_are_too_slow(runner):
    table = size_shifts(Sizing(due_at(1000), DAY.trucks, 0.8, runner))
    assert "Even if no crane ever waited for a truck, V1 would end" in table.attrs["finding"]
    assert (table.attrs["is_enough"], runner.done) == (False, 0)


def test_no_fleet_is_enough_if_the_yard_is_too_slow(runner):
    (crane,) = DAY.cranes
    lifts = [
        replace(
            lift,
            kind="load",
            containers=tuple(replace(box, yard=DAY.containers[0].yard, yard_time=400) for box in lift.containers),
        )
        for lift in crane.lifts
    ]
    day = due_at(lifts[-1].planned + 1500).replace(cranes=[replace(crane, lifts=tuple(lifts))])
    assert "The yard cranes hold it back" in size_shifts(Sizing(day, day.trucks, 0.8, runner)).attrs["finding"]


def test_the_commands_answer_from_spreadsheets_and_the_roster_reads_back(cli, threads):
    rows = [f"A,08:57,QC1,{k},D,C{k},B{k % 3},08:{2 * k:02d}\n" for k in range(24)]
    Path("work.csv").write_text("".join(["vessel,etd,crane,lift,kind,container,yard,planned\n", *rows]))
    Path("roster.csv").write_text("truck,shift start,shift end\nT1,06:00,14:00\n")
    day = ["work.csv", "--drive", 90, "--dispatch-work", 0.0002, "--workers", 1, "--json"]

    def chance(roster):
        return json.loads(cli("forecast", *day, "--roster", roster, "--runs", 6).stdout)["rows"][0]["chance"]

    answer = json.loads(cli("fleet", *day, "--roster", "roster.csv", "--out-roster", "needed.csv").stdout)
    assert [(row["given"], row["trucks"]) for row in answer["rows"]] == [(1, 3)]
    assert chance("roster.csv") == 0 < 0.8 <= chance("needed.csv")


@pytest.mark.parametrize(
    ("overtime", "roster_ends", "tone", "words"),
    [
        (0, 9000, "good", "on time"),
        (600, 9000, "warn", "in a plan with overtime"),
        (9000, 2000, "bad", "after the last shift"),
    ],
)
def test_a_what_if_that_rests_on_overtime_is_not_green(overtime, roster_ends, tone, words):
    day = due_at(20_000)
    vessels = Analysis(day, cpsched.solve(day, method="first-to-arrive")).vessels
    figures = Figures("06:00", vessels, vessels[0].end, 20.0, overtime, 0, 0.0, roster_ends=roster_ends)
    (cell,) = dict(side_by_side([figures]))["Vessel V1"]
    assert (cell.tone, words in cell.text) == (tone, True)
