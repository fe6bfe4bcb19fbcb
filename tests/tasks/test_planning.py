"""Planning a day, whatever the front end."""

import json

import pytest

import cpsched
from cases import DAY, EXAMPLE_PLAN, LAYOUT, WORK, example
from cpsched import Interrupted
from cpsched.report.briefing import Briefing
from cpsched.report.writing import write_briefing
from cpsched.solver import solving
from cpsched.solver.options import Options
from cpsched.tasks.planning import Wanted, explain, plan_day
from cpsched.tasks.reading import read_day
from cpsched.tasks.watching import Watcher

CALL = cpsched.generate(cranes=2, lifts=15, trucks=8)


def test_a_better_plan_that_turns_up_is_the_result():
    weak = cpsched.solve(CALL, method="first-to-arrive")
    found = explain(Briefing(CALL, weak), Wanted(), Watcher(), improving=True)
    assert found.result.score == cpsched.check(CALL, found.result.plan)
    assert found.result.score.objective < 0.9 * weak.score.objective
    assert found.weakness() is None


def test_the_default_is_never_worse_than_the_rule_that_it_cites():
    for seed in range(5):
        call = cpsched.generate(cranes=3, lifts=30, trucks=7, yard_cranes=1, seed=seed)
        found = plan_day(call, Options(time_limit=0), Wanted(remedies=False), Watcher())
        assert found.result.score.objective <= found.rule.score.objective


def test_a_method_that_was_asked_for_keeps_its_own_plan():
    found = plan_day(CALL, Options(method="first-to-arrive"), Wanted(), Watcher())
    assert found.result.plan == cpsched.solve(CALL, method="first-to-arrive").plan


def test_a_cancelled_solve_keeps_its_best_plan():
    steps = []
    watcher = Watcher(on_solve=lambda step: (steps.append(step), step.objective and watcher.cancel()))
    with pytest.raises(Interrupted) as stopped:
        plan_day(cpsched.generate(lifts=100), Options(time_limit=600), Wanted(), watcher)
    assert stopped.value.partial.result.score.objective <= steps[-1].objective


def test_the_errors_of_a_task_name_fields_and_those_of_a_command_flags(cli):
    with pytest.raises(cpsched.InputError, match="`trucks`") as refusal:
        read_day(WORK, {"travel": LAYOUT}, Watcher())
    assert "--" not in str(refusal.value)
    assert "--trucks" in cli("solve", WORK, "--travel", LAYOUT, code=2).stderr


def test_writing_a_page_solves_nothing(tmp_path, monkeypatch):
    day = read_day(DAY / "work.csv", {"profile": DAY / "profile.toml"}, Watcher()).instance
    found = explain(Briefing(day, cpsched.solve(day, method="heuristic")), Wanted(remedies=False), Watcher())
    monkeypatch.setattr(solving, "Run", pytest.fail)
    write_briefing(found, tmp_path / "plan.html")
    assert "MARLIN" in (tmp_path / "plan.html").read_text("utf-8")


def test_a_bare_plan_is_written(tmp_path):
    cpsched.write_result(example(), EXAMPLE_PLAN, tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["score"]["objective"] == 123


def test_a_method_has_the_same_form_as_in_compare():
    options = {"work_limit": 0.01, "workers": 1}
    table = cpsched.compare(CALL, methods=["ga:population=30"], runs=1, **options)
    tuned, plain = (cpsched.solve(CALL, method=name, **options).score for name in ("ga:population=30", "ga"))
    assert table.attrs["runs"][0]["objective"] == tuned.objective != plain.objective
