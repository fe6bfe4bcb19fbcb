"""What a move history tells of a terminal's times."""

from pathlib import Path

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
