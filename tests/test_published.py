"""What the manual and the benchmark set claim."""

import re
import shutil

import pytest

import cpsched
from cases import ROOT
from cpsched.studies.benchmark import read_best_known

BENCH = ROOT / "instances" / "bench"


@pytest.mark.parametrize("path", sorted(BENCH.glob("*.json")), ids=lambda path: path.stem)
def test_each_best_known_value_has_its_plan(path):
    score = cpsched.check(cpsched.read_instance(path), cpsched.read_plan(BENCH / "plans" / path.name))
    best, reference = (read_best_known(BENCH / name)[path.stem] for name in ("best-known.csv", "reference.csv"))
    assert score.objective == best <= reference


def test_the_python_examples_run(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "instances" / "example", tmp_path / "instances" / "example")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "manual"}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL):
        exec(re.sub(r"time_limit=\d+", "work_limit=0.05", block), names)
    assert (tmp_path / "plan.xlsx").exists()
    assert cpsched.check(names["call"], names["plan"]) == names["new"].result.score
