import pytest

import cpsched
import reference
from cases import awkward
from cpsched.engine.flattening import flatten
from cpsched.engine.rules import head_starts
from cpsched.solver import portfolio
from cpsched.solver.options import Options
from cpsched.solver.solving import solve_with


@pytest.mark.parametrize("hint", ["none", "heuristic"])
@pytest.mark.parametrize("seed", range(5))
def test_windows_keep_the_pins_of_a_long_call(seed, hint):
    instance = awkward(seed, 130, [3, 5, 12, 60][seed % 4], pins=True)
    result = cpsched.solve(instance, method="cp", hint=hint, work_limit=0.4, workers=1)
    assert result.score.objective == reference.objective(instance, result.plan.routes)
    assert (result.models, result.lower_bound) == (("windows",), None)


@pytest.mark.parametrize("yard_cranes", [None, 1])
def test_cp_sat_beats_its_hint_on_a_long_call(yard_cranes):
    instance = cpsched.generate(cranes=3, lifts=20, trucks=14, seed=2, yard_cranes=yard_cranes)
    hint = cpsched.solve(instance, method="heuristic", work_limit=0.2, workers=1)
    result = cpsched.solve(instance, method="cp", hint=hint.plan, work_limit=2, workers=1)
    assert result.score.objective < 0.97 * hint.score.objective
    assert result.found_by == "cp"


def test_a_load_brings_forward_the_discharges_before_it():
    def lift(kind, planned):
        return cpsched.Lift(kind, planned, 30, (cpsched.Container(f"C{planned}", "A", 90),))

    lifts = lift("discharge", 600), lift("discharge", 900), lift("load", 960), lift("discharge", 1000)
    crane = cpsched.Crane("Q", "Q", lifts)
    call = cpsched.Instance(locations=["Q", "A"], travel=[[0, 70], [70, 0]], pool="Q", trucks=2, cranes=[crane])
    assert head_starts(flatten(call), 1.0).tolist() == [0, 100, 160, 0]


@pytest.mark.parametrize(("method", "models"), [("auto", ("windows",)), ("auto:no-cp", ()), ("search", ())])
def test_auto_ends_with_windows_on_a_call_with_choices(monkeypatch, method, models):
    monkeypatch.setattr(portfolio, "LOADING_CP", 0)
    call = cpsched.generate(cranes=3, lifts=20, trucks=14, alternatives=2, classes=2, yard_cranes=1)
    result = solve_with(call, Options(work_limit=0.5, workers=1).named(method, 0))
    assert result.models == models
    assert cpsched.check(call, result.plan) == result.score
