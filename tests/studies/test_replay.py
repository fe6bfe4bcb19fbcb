"""Fitting a model to a move history, predicting a shift with it, and what is claimed from that."""

import io
import json
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

import cpsched
import histories
from cases import ROOT, SHARED
from cpsched.files.reading import read_source
from cpsched.files.settings import Settings
from cpsched.studies.history.backtest import Backtest, backtest
from cpsched.studies.history.fitting import fit
from cpsched.studies.history.outline import trips_of
from cpsched.studies.history.replay import backtested

TIMES = ["Time Completed", "Time of Fetch"]


@cache
def _text(seed, rule, trucks):
    return histories.history(histories.true_call(2, 70, trucks, seed), seed, rule)


def shift(seed=0, rule="crane-pools", trucks=9):
    return pd.read_csv(io.StringIO(_text(seed, rule, trucks)), parse_dates=TIMES)


def read(table, folder):
    table.to_csv(path := folder / "shift.csv", index=False)
    return read_source(path, None, {}, history_only=True)


@pytest.mark.parametrize("rule", ["crane-pools", "fewest-coming"])
def test_an_unseen_shift_is_predicted_also_with_another_fleet(tmp_path, rule):
    model = fit(read(shift(0, rule), tmp_path).history, Settings(), 0)
    test = backtest(model, 130, read(shift(1, rule, trucks=7), tmp_path).history, 0)
    assert test.error("predicted") < min(0.07, test.error("naive"))


def test_the_prediction_does_not_follow_the_times_that_it_predicts(tmp_path):
    model, real = fit(read(shift(0), tmp_path).history, Settings(), 0), shift(1)
    first = real[TIMES].min().min()
    slower = real.assign(**{name: first + (real[name] - first) * 1.3 for name in TIMES})
    one, other = (pd.DataFrame(backtest(model, 130, read(own, tmp_path).history, 0).rows) for own in (real, slower))
    assert (other["real"] > 1.25 * one["real"]).all()
    assert other["predicted"].tolist() == pytest.approx(one["predicted"].tolist(), rel=0.02)
    assert other["naive"].tolist() == one["naive"].tolist() == [69 * 130] * 2


def test_a_pause_of_ten_minutes_is_given_to_both_predictions(tmp_path):
    model, real = fit(read(shift(0), tmp_path).history, Settings(), 0), shift(1)
    is_late = real["Time of Fetch"] > real["Time of Fetch"].median()
    paused = real.assign(**{name: real[name] + is_late.astype(int) * pd.Timedelta(minutes=40) for name in TIMES})
    for row in backtest(model, 130, read(paused, tmp_path).history, 0).rows:
        assert 2400 <= row["paused"] <= 3000 and row["predicted"] == pytest.approx(row["real"], rel=0.08)
        assert row["naive"] == 68 * 130 + row["paused"]


def test_a_prediction_that_does_not_beat_the_mean_step_says_so():
    row = {"real": 1300, "paused": 300, "predicted": 1400, "low": 1350, "high": 1450, "naive": 1250}
    assert "10.0% of the cranes' working time, which does not beat the mean step's 5.0%" in Backtest([row], {}).verdict


def test_two_short_boxes_that_left_on_one_truck_are_one_trip(tmp_path):
    def discharge(minute, stacked, truck, size="22G1"):
        times = f"2026-05-26 06:{stacked:02}", f"2026-05-26 06:{minute:02}"
        return ["Discharge", *times, "QC1", truck, "RTG1", "V-A-010182", "Y-D-B0101A.1", "A", size, f"X{minute}"]

    moves = [
        (0, 12, "T1"),
        (3, 14, "T1"),
        (6, 15, "T2"),
        (18, 25, "T2"),
        (21, 30, "T3", "45G1"),
        (24, 33, "T3", "45G1"),
    ]
    table = pd.DataFrame([discharge(*own) for own in moves], columns=histories.HEADER.split(","))
    assert trips_of(read(table, tmp_path).history.jobs)["lifts"].tolist() == [2, 1, 1, 1, 1]


def test_the_real_machines_are_kept_with_their_other_moves(tmp_path):
    table = shift()
    table.loc[table["Put CHE Name"].eq("RTG1") & (table.index % 4 == 0), "Put CHE Name"] = "RS7"
    others = table.head(12).assign(**{"Move Kind": "Shifting", "Fetch CHE Name": "RTG2", "Put CHE Name": "RTG2"})
    source = read(pd.concat([table, others]), tmp_path)
    zones = {zone.id: (zone.yard_cranes, len(zone.visits)) for zone in source.instance.zones}
    assert zones == {"RTG1": (2, 0), "RTG2": (1, 12), "RTG3": (1, 0)}


def test_replay_and_fleet_give_one_answer_and_a_profile_for_tomorrow(cli):
    shift(trucks=16).to_csv("night.csv", index=False)
    replay = json.loads(cli("replay", "night.csv", "--json", "--out", "a.html", "--out-profile", "ours.toml").stdout)
    assert [crane["moves"] for crane in replay["happened"]["cranes"]] == [70, 70]
    assert all(row["low"] < row["predicted"] < row["high"] and row["lifts"] < 45 for row in replay["backtest"])
    assert 11 <= replay["rows"][0]["trucks_needed"] < 16 and "no gain can be shown" in replay["finding"]
    assert "QC1: lifts done" in Path("a.html").read_text()
    fleet = json.loads(cli("fleet", "night.csv", "--json").stdout)
    assert (fleet["finding"], fleet["recommended"]) == (replay["finding"], replay["recommended"])
    Path("next.csv").write_text("crane,kind,yard\nQC1,D,B01\nQC1,D,B02\n")
    tomorrow = cpsched.read_instance("next.csv", profile="ours.toml")
    assert tomorrow.cranes[0].lifts[1].planned - 900 == pytest.approx(histories.CYCLE, rel=0.1)
    assert len(tomorrow.trucks) == 16


def test_a_saving_is_claimed_where_it_is_beyond_the_error(cli):
    shift(0, trucks=6).to_csv("monday.csv", index=False)
    shift(1, trucks=6).to_csv("tuesday.csv", index=False)
    replay = json.loads(cli("replay", "tuesday.csv", "--fit", "monday.csv", "--json").stdout)
    assert [row["lifts"] for row in replay["backtest"]] == [70, 70]
    assert replay["rows"][-1]["saving"] > replay["error"] and "The dispatcher saves" in replay["finding"]


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda table: table.head(40), "too short"),
        (lambda table: table.drop(columns="Carry CHE Name"), "no column Carry CHE Name"),
        (lambda table: table.drop(columns="Time of Fetch"), "Time of Fetch"),
    ],
)
def test_a_history_that_cannot_be_fitted_is_told_so_with_what_can_be_said(cli, change, fault):
    change(shift()).to_csv("poor.csv", index=False)
    told = cli("replay", "poor.csv", code=2).stderr.splitlines()[-1]
    assert fault in told and "What can still be said: 2 cranes moved" in told and "a mean step of 1" in told


@pytest.mark.parametrize(("old", "new"), [("Y-DEMO", "Y-ELSE"), ("QC", "STS"), ("-B0", "-K1")])
def test_shifts_of_different_terminals_are_refused(cli, old, new):
    Path("other.csv").write_text(_text(0, "crane-pools", 9).replace(old, new))
    history = ROOT / "instances" / "call" / "history.csv"
    assert "different terminals" in cli("replay", history, "--fit", "other.csv", code=2).stderr


@pytest.mark.skipif(not SHARED.exists(), reason="the public data is not there")
def test_a_real_shift_keeps_its_18_machines_and_is_predicted_better_than_by_the_mean_step():
    source = read_source(SHARED / "real" / "cmit-history.csv", None, {}, history_only=True)
    assert sum(zone.yard_cranes for zone in source.instance.zones) == 18
    test = backtested(source.history, None, Settings(), 0)
    assert test.error("predicted") < 0.7 * test.error("naive")
