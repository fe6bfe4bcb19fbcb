"""What the manual and the benchmark set claim."""

import re
import shlex
import shutil

import pytest
from typer.main import get_command

import cpsched
from cases import ROOT
from cpsched.cli import app
from cpsched.studies.benchmark import read_best_known
from terminal_rules import TUTORIALS_RULES

BENCH = ROOT / "instances" / "bench"


def commands(page):
    return re.findall(
        r"^    (?:\.venv/bin/)?cpsched (.*)", re.sub(r" \\\n +", " ", page.read_text("utf-8")), re.MULTILINE
    )


PAGES = [page for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("[di]*/**/*.md")]) if commands(page)]


@pytest.mark.parametrize("path", sorted(BENCH.glob("*.json")), ids=lambda path: path.stem)
def test_each_best_known_value_has_its_plan(path):
    score = cpsched.check(cpsched.read_instance(path), cpsched.read_plan(BENCH / "plans" / path.name))
    best, reference = (read_best_known(BENCH / name)[path.stem] for name in ("best-known.csv", "reference.csv"))
    assert score.objective == best <= reference


def run_the_python(page, work=0.05):
    """With short limits. Return the names that it leaves."""
    names = {"__name__": "manual"}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL):
        exec(re.sub(r"time_limit=\d+", f"work_limit={work}", block), names)
    return names


def test_the_tutorial_on_hints_runs():
    assert list(run_the_python("tutorials/cp-against-the-ga.md")["table"]["model"]) == ["whole model"] * 2


def test_the_tutorials_three_rules_hold(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = run_the_python("tutorials/your-terminals-rules.md")
    assert all(holds(names["call"], names["plans"][rule]) for rule, holds in TUTORIALS_RULES.items())
    assert not any(holds(names["call"], names["free"].plan) for holds in TUTORIALS_RULES.values())
    assert names["result"].score.own == 2 * names["result"].score.makespan


def test_the_tutorial_on_ideas_of_ones_own_runs():
    names = run_the_python("tutorials/an-idea-of-your-own.md", work=0.3)
    assert (next(iter(names["table"]["method"])), next(iter(names["played"]["policy"]))) == ("dealing", "NextInLine")


@pytest.mark.parametrize("page", sorted([*ROOT.glob("*.md"), *ROOT.glob("[di]*/**/*.md")]), ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], path


def test_the_python_examples_run(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    names = run_the_python("python.md")
    assert (tmp_path / "plan.xlsx").exists()
    assert cpsched.check(names["call"], names["plan"]) == names["new"].result.score


def hurried(words):
    """A command of the manual, with short limits. The last of an option counts."""
    known = {option for parameter in get_command(app).commands[words[0]].params for option in parameter.opts}
    limits = {"--work-limit": 0.003, "--runs": 1, "--replan-work": 0.0002, "--interval": 3000, "--dispatch-work": 0}
    if "instances/call/history.csv" in words:  # a fit has no limit, so give it fewer moves
        words = [*words, "--where", "Time Completed=* 06:*"]
    if words[0] == "forecast" or "--out-roster" in words:  # each run is a whole day, so give it fewer lifts
        words = [*words, "--where", "Seq=1|2|3"]
        limits |= {"--runs": 2, "--workers": 1, "--time-limit": 1}
    if words[0] == "benchmark":  # each of its solves is a process
        words = [*words, BENCH / "tiny-12.json", "--methods", "heuristic"]
    return [*words, *(word for option in limits.items() if option[0] in known for word in option)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_commands_of_a_page_run_in_order(cli, page, threads, monkeypatch):
    monkeypatch.setattr("cpsched.tasks.changes.worth_effort", lambda _: 0.01)
    monkeypatch.setattr("cpsched.studies.history.runs.DISPATCHED_RUNS", 1)
    monkeypatch.setattr("cpsched.studies.day.runs.RUN_WORK", 0.01)
    shutil.copytree(ROOT / "instances", "instances")
    ran = set()
    for name, *words in map(shlex.split, commands(page)):
        has_own_tests = name in ("app", "serve", "backup") or (name == "replay" and page.name == "README.md")
        if has_own_tests or (name == "benchmark" and name in ran):  # each of its solves is a process
            get_command(app).commands[name].make_context(name, words)
        else:
            cli(*hurried([name, *words]))
        ran.add(name)
