import json
import os
import re
import select
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import cpsched
from cases import EXAMPLE_FILE, LAYOUT, ROOT, WORK

PLAN = EXAMPLE_FILE.with_name("plan-1.json")
QUICK = ("--work-limit", 0.02)
LISTED = (WORK, "--travel", LAYOUT, "--trucks", 14)


def test_from_work_list_to_checked_plan_and_report(cli):
    solved = cli("solve", *LISTED, *QUICK, "--out", "plan.json", "--out", "plan.csv", "--json")
    assert json.loads(solved.stdout) == json.loads(Path("plan.json").read_text())
    assert solved.stderr.startswith("Read work.csv: ")
    cli("convert", *LISTED, "--out", "call.json")
    assert (
        json.loads(cli("check", "call.json", "plan.json", "--json").stdout)["score"]
        == json.loads(solved.stdout)["score"]
    )
    cli("report", "call.json", "plan.json", "--out", "again.csv")
    assert Path("again.csv").read_text() == Path("plan.csv").read_text()


@pytest.mark.parametrize("shape", [[], ["--cranes", 30, "--lifts", 20, "--trucks", 200], ["--lifts", 0]])
def test_the_result_fits_one_screen(cli, shape):
    cli("generate", *shape, "--out", "call.json")
    lines = cli("solve", "call.json", *QUICK).stdout.splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 80
    assert any(line.startswith("Objective") for line in lines)


def test_names_cannot_steer_the_terminal(cli):
    Path("call.json").write_text(
        EXAMPLE_FILE.read_text().replace('"C1"', '"\\u001b[2J[red]"').replace("example", "\\u009b")
    )
    for result in (cli("solve", "call.json", *QUICK), cli("check", "call.json", PLAN, code=1)):
        assert "\\x1b[2J[red]" in result.stdout
        assert not re.search("[\x1b\x9b]", result.output)


def test_weights_and_trucks_replace_the_instances_own(cli):
    plan = json.loads(cli("solve", EXAMPLE_FILE, "--weights", "delay=1,empty=0", "--trucks", 3, "--json").stdout)
    assert (plan["score"]["objective"], len(plan["routes"])) == (80, 3)


@pytest.mark.parametrize(
    ("old", "new", "violation"),
    [
        ('"C2", "C3"', '"C3", "C2"', "deadlock"),
        ('"T2"', '"T1"', "truck 'T1' has 2 routes"),
        ('"delay": 270', '"delay": 27', "the file gives delay 27, but its routes give 270"),
    ],
)
def test_a_failed_check_exits_with_1(cli, old, new, violation):
    Path("plan.json").write_text(PLAN.read_text().replace(old, new))
    assert violation in cli("check", EXAMPLE_FILE, "plan.json", code=1).stdout


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve nothing.json", "nothing.json: cannot be read"),
        ("solve call.json --out call.json", "this is an input"),
        ("solve call.json --out link.json", "this is an input"),
        ("solve --hint plan.json --out plan.json", "this is an input"),
        ("solve --out nowhere/plan.json", "its folder does not exist"),
        ("solve --out plan.pdf", "the extension chooses the format"),
        ("solve --hint plan.json", "plan.json: the plan does not fit this instance"),
        ("solve --hint heuristc", "the hint is 'heuristc'"),
        ("solve --trucks 1", "a tandem lift needs 2 trucks"),
        ("solve --weights dealy=1", "--weights is 'dealy=1'"),
        ("solve --weights gap=-1", "--weights gap is '-1'"),
        ("solve --time-limit -1", "the time limit is -1.0"),
        ("solve call.json --handling 5", "--handling is for work lists"),
        ("solve work.csv", "needs --travel FILE and --trucks N"),
        ("fleet --trucks 9-4", "expected a rising range"),
        ("fleet --trucks 1-4", "a tandem lift needs 2 trucks"),
        ("compare --methods ga,tabu", "the method is 'tabu'"),
        ("generate --tandem-share 2", "--tandem-share is 2.0"),
        ("replan call.json plan.json --at 5 --out-instance call.json", "this is an input"),
        ("replan call.json plan.json --at 5 --out-instance x.json --out x.json", "two outputs"),
        ("replan call.json plan.json --at 5 --crane-stop QC1", "expected CRANE=[FROM..]UNTIL"),
        ("simulate --noise 30", "--noise is 30.0"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(cli, command, message):
    for source, name in ((EXAMPLE_FILE, "call.json"), (PLAN, "plan.json"), (WORK, "work.csv")):
        shutil.copy(source, name)
    os.link("call.json", "link.json")
    result = cli(*command.split(), code=2)
    assert (result.stdout, result.stderr.count("Error: ")) == ("", 1)
    assert message in result.stderr


def test_replan_writes_an_instance_that_its_plan_passes(cli):
    events = "--truck-out T2 --truck-in T7=B@250 --crane-stop QC1=300 --truck-at T1=A@900"
    shown = cli(
        "replan", EXAMPLE_FILE, PLAN, "--at", 100, *events.split(), "--out", "new.json", "--out-instance", "rest.json"
    )
    assert "T7: none -> C3" in shown.stdout
    assert json.loads(cli("check", "rest.json", "new.json", "--json").stdout)["score"]["makespan"] == 250 + 180 + 30
    assert "Nothing is left" in cli("replan", "rest.json", "new.json", "--at", 10**12).stdout


@pytest.mark.parametrize(
    ("command", "key", "values"),
    [
        ("compare --runs 1", "method", ["cp", "ga", "heuristic", "auto"]),
        ("fleet --trucks 2,4-5", "trucks", [2, 4, 5]),
        ("cranes", "trucks", [4, 11]),
        ("simulate --runs 1 --policies follow", "policy", ["follow"]),
    ],
)
def test_studies_give_rows_as_json_and_csv(cli, command, key, values):
    document = json.loads(cli(*command.split(), EXAMPLE_FILE, *QUICK, "--json", "--out", "rows.csv").stdout)
    assert [row[key] for row in document["rows"]] == values
    assert [line.split(",")[0] for line in Path("rows.csv").read_text().splitlines()] == [key, *map(str, values)]


def test_a_piped_study_reports_each_step_once(cli):
    assert re.findall(r"(\d) of 3 solves done", cli("fleet", "--trucks", "4-6", *QUICK).stderr) == ["1", "2", "3"]


def test_the_benchmark_measures_a_real_process(cli):
    shown = cli("benchmark", ROOT / "instances/bench/tiny-12.json", "--methods", "first-to-arrive", "--json")
    [row] = json.loads(shown.stdout)["rows"]
    assert row["ratio"] == round(row["objective"] / 391.6, 4) > 1
    assert row["peak_mb"] > 20


def test_export_writes_each_model(cli):
    cli("export", EXAMPLE_FILE, "--out", "m.lp", "--out", "m.pbtxt")
    assert "Minimize" in Path("m.lp").read_text()
    assert "routes {" in Path("m.pbtxt").read_text()


def test_help_explains_the_arguments(cli):
    assert "A JSON instance" in cli("solve", "--help").stdout


def test_help_loads_nothing_heavy():
    code = "import sys, cpsched.cli; print({'numpy', 'numba', 'pandas', 'ortools', 'plotly'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_ctrl_c_on_a_terminal_shows_and_writes_the_best_plan(tmp_path):
    call, (screen, terminal) = ROOT / "instances/bench/pairs-1200.json", os.openpty()
    child = subprocess.Popen(
        [sys.executable, ROOT / "cli.py", "solve", call, "--time-limit", "600", "--out", tmp_path / "plan.json"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "100"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    shown = b""
    try:
        while not re.search(rb"best [\d,.]+  bound [\d,.]+  \d+ s left", shown):
            assert select.select([screen], [], [], 120)[0]
            shown += os.read(screen, 4096)
        child.send_signal(signal.SIGINT)
        output, _ = child.communicate(timeout=60)
    finally:
        child.kill()
    score = cpsched.check(cpsched.read_instance(call), cpsched.read_plan(tmp_path / "plan.json"))
    assert child.returncode == 130
    assert f"{score.objective:,.1f}" in output.decode()


def test_compare_takes_a_folder_and_shows_no_empty_heading_lines(cli):
    Path("calls").mkdir()
    for lifts in (2, 3):
        cli("generate", "--lifts", lifts, "--out", f"calls/a-call-with-{lifts}-lifts.json")
    shown = cli("compare", "calls", "--methods", "ga,heuristic", "--runs", 1, "--work-limit", 0.01).stdout
    assert shown.startswith("2 instances")
    assert "\n\n\n" not in shown
