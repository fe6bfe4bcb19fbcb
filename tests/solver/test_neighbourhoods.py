import pytest

import cpsched
import reference
from cases import awkward


@pytest.mark.parametrize("hint", ["none", "heuristic"])
@pytest.mark.parametrize("seed", range(8))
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
