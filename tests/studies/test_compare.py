import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cpsched
from cpsched.studies.ranking import finding, ranking

QUICK = {"work_limit": 0.05, "workers": 1, "runs": 1}
CALL = cpsched.generate(lifts=15, trucks=9)


def test_several_instances_are_ranked_and_the_setup_is_recorded():
    calls = [cpsched.generate(lifts=lifts, trucks=6).replace(name="same") for lifts in (2, 15, 30)]
    table = cpsched.compare(calls, methods=["cp", "ga", "first-to-arrive"], seed=4, **QUICK)
    assert table.instance.unique().tolist() == ["same (1)", "same (2)", "same (3)"]
    assert table.hint.tolist()[:3] == ["heuristic", "none", "none"]
    assert table.model[[0, 1, 6]].tolist() == ["whole model", "none", "windows"]
    assert table.attrs["ranking"][-1]["method"] == "first-to-arrive"
    setup = table.attrs["setup"]
    assert (setup["seeds"], setup["workers"], setup["work_limit"]) == ([4], 1, 0.05)
    assert setup["versions"]["cpsched"] == cpsched.__version__


def test_instances_are_paired_by_their_ratios():
    ours, theirs = np.array([10, 200, 3000, 50]), np.array([12, 260, 3300, 70])
    runs = pd.DataFrame({"instance": [*"abcd"] * 2, "method": [*"xxxxyyyy"], "objective": [*ours, *theirs]})
    first, second = ranking(runs)
    assert (first["method"], first["wins"], second["ratio"]) == ("x", 4, round(stats.gmean(theirs / ours), 4))
    assert second["p_value"] == pytest.approx(stats.ttest_1samp(np.log(theirs / ours), 0).pvalue)


def test_settings_change_the_search():
    methods = [
        "ga",
        "ga:population=2",
        "ga:crossover=0:mutation=0",
        "cp:none",
        "cp:none:stop_after_first_solution=true",
    ]
    usual, small, still, cp, hasty = cpsched.compare(CALL, methods=methods, **QUICK | {"work_limit": 0.3})["mean"]
    assert usual not in (small, still)
    assert cp != hasty


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("ga:population=1", "the population is '1'"),
        ("ga:mutation=2", "the mutation rate is '2'; expected 0 to 1"),
        ("ga:crossover=nan", "the crossover rate is 'nan'"),
        ("ga:size=9", "a setting of ga is 'size'"),
        ("auto:population=9", "the method with settings is 'auto'"),
        ("cp:linearisation_level=2", "'linearization_level'"),
        ("cp:linearization_level=high", "linearization_level is 'high'"),
        ("cp:max_memory_in_mb=1 relative_gap_limit{1}", "max_memory_in_mb is"),
        ("cp:shared_tree_num_workers=-5", "CP-SAT refuses 'shared_tree_num_workers=-5'"),
        ("cp:num_workers=8", "the study's own options set it"),
        ("cp:relative_gap_limit=0.5", "could not be trusted"),
        ("cp:check_drat_proof=true", "not known to be safe"),
        ("cp:debug_crash_on_bad_hint=true", "not known to be safe"),
        ("cp:use_probing_search=true", "not known to be safe"),
    ],
)
def test_a_wrong_setting_is_refused(entry, message):
    with pytest.raises(cpsched.InputError, match=re.escape(message)):
        cpsched.compare(CALL, methods=[entry], **QUICK)


def test_three_instances_are_too_few_to_name_a_winner_and_not_too_close():
    objectives = {"a": (700, 1000), "b": (5500, 10_000), "c": (85, 100)}
    runs = [
        {"instance": name, "seed": 0, "method": method, "objective": objective}
        for name, both in objectives.items()
        for method, objective in zip(("cp", "ga"), both, strict=True)
    ]
    said = finding(ranking(pd.DataFrame(runs)), several=True)
    assert said == "cp is ahead of ga every time, but 3 instances are too few to name a winner."


def test_three_runs_give_one_verdict():
    objectives = {"auto": (100, 110, 120), "ga": (101, 190, 140), "cp": (300, 311, 322)}
    runs = [
        {"instance": "a", "seed": seed, "method": method, "objective": objective}
        for method, own in objectives.items()
        for seed, objective in enumerate(own)
    ]
    assert finding(ranking(pd.DataFrame(runs)), several=False) == (
        "With 95% confidence auto beats cp by 64.6%. "
        "That leaves auto or ga as the best, and these 3 runs do not tell which."
    )


def test_a_comparison_is_a_table_for_a_paper_in_which_names_stay_text(cli):
    for name in ("a_1 | 5% & <b>", "other"):
        cpsched.write_instance(cpsched.generate(lifts=2).replace(name=name), f"{name[0]}.json")
    arguments = "--methods", "ga,heuristic", "--runs", 1, "--work-limit", 0.01, "--out", "t.md", "--out", "t.tex"
    cli("compare", "a.json", "o.json", *arguments)
    markdown, latex = (Path(name).read_text().splitlines() for name in ("t.md", "t.tex"))
    assert len(markdown) == 6 and markdown[2].startswith(r"| a\_1 \| 5% & \<b> ")
    assert latex[0].startswith(r"\begin{tabular}{lrl") and latex[4].startswith(r"a\_1 | 5\% \& <b> & 8 & ga")
