"""What tandem cranes would gain a terminal that has none."""

import json
import re
from pathlib import Path

import pytest

import cpsched
import histories
from cpsched.model.pairing import paired
from cpsched.model.splitting import conventional

QUICK = {"work_limit": 0.1, "workers": 1}


@pytest.fixture(autouse=True)
def one_hurried_run(monkeypatch):
    monkeypatch.setattr("cpsched.studies.history.runs.DISPATCHED_RUNS", 1)
    monkeypatch.setattr("cpsched.studies.day.runs.RUN_WORK", 0.01)


def split(call, ratio):
    return call.replace(cranes=[conventional(crane, ratio) for crane in call.cranes])


@pytest.mark.parametrize(("ratio", "trucks", "share"), [(1, 7, 1), (0.86, 12, 1), (0.86, 12, 0.6)])
def test_a_split_call_has_the_gain_of_the_original(ratio, trucks, share):
    call = cpsched.generate(cranes=2, lifts=30, trucks=trucks, tandem_share=share, yard_cranes=1, seed=trucks)
    in_pairs = 2 * (1 - 60 / call.container_count)
    original = cpsched.cranes(call, trucks=[trucks], single_cycle_ratio=ratio, **QUICK)
    found = cpsched.cranes(split(call, ratio), single_cycle_ratio=ratio, paired_share=in_pairs, **QUICK)
    assert found.gamma[0] == pytest.approx(original.gamma[0], abs=0.03)
    assert 0 < found.gamma_by_rule[0] < found.attrs["ceiling"] and found.gamma_dispatched[0] > 0
    assert found.attrs["full_gain"]["gamma"] > 0.8 * found.attrs["ceiling"] and found.attrs["full_gain"]["trucks"] >= 7


def test_pairing_undoes_splitting():
    for crane in cpsched.generate(cranes=2, lifts=25, seed=3).cranes:
        again = paired(conventional(crane, 1), 1, ())
        assert [(own.planned, own.containers) for own in again.lifts] == [
            (own.planned, own.containers) for own in crane.lifts
        ]


def test_only_like_lifts_of_one_bay_and_tier_are_paired(cli):
    rows = [
        *("D,40,020182", "D,40,020382"),  # a pair
        *("D,40,020184", "D,40,060184"),  # other bays
        *("D,40,060186", "L,40,060386"),  # another tier, and another kind
        *("L,20,050186", "L,20,050386"),  # lone 20 ft boxes
        *("L,45,100102", "L,40,100302"),  # a pair
    ]
    Path("work.csv").write_text("crane,yard,kind,size,stow\n" + "".join(f"QC1,A,{row}\n" for row in rows))
    options = "work.csv", "--drive", 60, "--work-limit", 0.01
    answer = json.loads(cli("cranes", *options, "--trucks", 6, "--json").stdout)
    assert answer["assumption"].startswith("40% of the containers are paired") and "no bay" not in answer["assumption"]
    assert "today's fleet" in cli("cranes", *options, code=2).stderr
    assert "no two lifts" in cli("cranes", *options, "--trucks", 6, "--paired-share", 0, code=2).stderr


def test_a_history_is_asked_with_its_own_fleet_and_its_models_error(cli):
    text = histories.history(histories.true_call(2, 40, 6, 0), 0)
    Path("night.csv").write_text(re.sub(r"V-DEMO1-\d+", "V-DEMO1-999999", text))
    answer = json.loads(cli("cranes", "night.csv", "--work-limit", 0.02, "--json", "--out", "gain.html").stdout)
    assert [row["trucks"] for row in answer["rows"]] == [6] and "the present yard" in answer["finding"]
    assert answer["rows"][0]["gamma_dispatched"] < 0.1 < answer["full_gain"]["gamma"]
    assert answer["full_gain"]["trucks"] > 12 and answer["full_gain"]["yard_cranes"] > 3
