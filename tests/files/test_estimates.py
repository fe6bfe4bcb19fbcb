"""What a move history tells of a terminal's times and of its fleet."""

import json
from pathlib import Path

import pandas as pd
import pytest

import cpsched
import histories
from benchmarks.estimates import against_the_truth
from cases import ROOT

HISTORY = ROOT / "instances" / "call" / "history.csv"


@pytest.mark.parametrize("seed", range(2))
def test_the_estimates_come_back_near_the_true_values(tmp_path, seed):
    ratios = against_the_truth(tmp_path, 4, 200, 17, seed)
    assert ratios.pop("error of a drive") < 0.3
    assert ratios == pytest.approx(dict.fromkeys(ratios, 1), abs=0.17)


@pytest.mark.parametrize("table", ["travel.csv", "travel.xlsx"])
def test_the_estimates_serve_for_the_next_work_list(cli, table):
    cli("convert", HISTORY, "--out-travel", table, "--out", "past.json")
    Path("next.csv").write_text("crane,kind,yard\nQC1,D,B01\nQC1,D,B02\n")
    past, new = cpsched.read_instance("past.json"), cpsched.read_instance("next.csv", travel=table, trucks=3)
    assert past.trucks[-1].id == "T20"
    assert set(new.zones) == set(past.zones)
    assert new.containers[0].yard_time == pytest.approx(histories.YARD_TIME, rel=0.15)
    assert new.cranes[0].lifts[1].planned - 900 == pytest.approx(histories.CYCLE, rel=0.15)
    drives = [call.travel[call.locations.index("QC1"), call.locations.index("B02")] for call in (past, new)]
    assert drives[0] == drives[1]


def test_a_replay_says_what_happened_and_what_could_be_gained(cli):
    Path("night.csv").write_text(histories.history(histories.true_call(2, 40, 16, 0), 0))
    replay = json.loads(cli("replay", "night.csv", "--json", "--out", "replay.html").stdout)
    assert [crane["moves"] for crane in replay["happened"]["cranes"]] == [40, 40]
    assert [row["assignment"] for row in replay["rows"]] == ["terminal", "dispatcher"] * 2
    needed = [row["trucks_needed"] for row in replay["rows"]]
    assert all(9 <= count <= 12 for count in needed[::2])  # the rule that made the history needs 10 or 11
    assert all(text in replay["finding"] for text in ("were spare anyway", "so no gain can be shown"))
    Path("night.csv").write_text(histories.history(histories.true_call(2, 40, 4, 0), 0))
    assert "gain can be shown" in " ".join(cli("replay", "night.csv").stdout.split())


def test_a_history_with_no_trucks_names_the_missing_column(cli):
    pd.read_csv(HISTORY).drop(columns="Carry CHE Name").to_csv("bare.csv", index=False)
    for command in ("convert", "replay"):
        assert "no column Carry CHE Name" in cli(command, "bare.csv", code=2).stderr
