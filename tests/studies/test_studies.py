import json
import random
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from distributed import Client
from joblib import cpu_count

import cpsched
from cases import LAYOUT, WORK, example
from cpsched import Container, Crane, InputError, Interrupted, Lift
from cpsched.model.splitting import conventional
from cpsched.studies import fleet, ranking
from cpsched.studies.batch import own_cores

CALL = cpsched.generate(lifts=6)
QUICK = {"work_limit": 0.02, "workers": 1}


def test_compare_has_a_row_for_each_method():
    table = cpsched.compare(CALL, methods=["cp:ga", "heuristic", "auto:no-cp"], runs=3, seed=5, **QUICK)
    runs = pd.DataFrame(table.attrs["runs"])
    assert table.method.tolist() == ["cp:ga", "heuristic", "auto:no-cp"]
    assert runs.groupby("method").seed.agg(list).tolist() == [[5, 6, 7]] * 3
    assert table["mean"].tolist() == pytest.approx(
        (0.4 * table.delay + 0.1 * table["empty"] + 0.5 * table.gap).tolist()
    )
    assert [history[-1][1] for history in runs.history] == runs.objective.tolist()


@pytest.mark.parametrize(
    ("a", "b", "finding"),
    [
        ([10, 11], [20, 21], "the runs are too few"),
        ([10, 30, 20], [25, 15, 23], "a and b are too close"),
        ([10, 10, 10], [10, 10, 10], "a and b are too close"),
        ([10, 11, 9], [20, 22, 18], "beats b by 50.0%"),
        ([10, 10, 10], [20, 20, 20], "those that cannot differ count as one"),
    ],
)
def test_a_winner_is_named_only_on_evidence(a, b, finding):
    runs = (
        pd.DataFrame({"a": a, "b": b}).reset_index(names="seed").melt("seed", var_name="method", value_name="objective")
    )
    assert finding in ranking.finding(ranking.ranking(runs.assign(instance="one")), several=False)


def test_one_more_truck_never_costs_more():
    table = cpsched.fleet(CALL, trucks=range(2, 15), method="first-to-arrive", deadline=1500)
    assert table.objective.is_monotonic_decreasing
    assert table.attrs["deadline_trucks"] == table.trucks[table.makespan <= 1500].min() > 2
    assert table.utilisation.between(0, 1).all()


def test_the_recommendation_looks_past_a_plateau():
    objectives = {4: 1000, 5: 990, 6: 500, 7: 490, 8: 485}
    rows = [{"trucks": trucks, "objective": value, "makespan": 9} for trucks, value in objectives.items()]
    attrs = fleet._table(CALL, rows, due=5).attrs
    assert (attrs["recommended"], attrs["deadline_trucks"]) == (6, None)


def test_a_conventional_crane_repeats_the_cycle_but_not_a_pause():
    def lift(planned, *ids):
        return Lift("load", planned, 30, tuple(Container(name, "A", 1) for name in ids))

    crane = Crane("K", "Q", (lift(0, "a", "b"), lift(100, "c"), lift(200, "d", "e"), lift(2000, "f"), lift(2100, "g")))
    assert [lift.planned for lift in conventional(crane, 0.8).lifts] == [0, 80, 160, 260, 340, 2120, 2220]


@pytest.mark.parametrize(("ratio", "ceiling"), [(1, 0.5), (0.8, 0.375)])
def test_gamma_nears_its_ceiling_with_trucks_to_spare(ratio, ceiling):
    call = cpsched.generate(cranes=1, lifts=80)
    table = cpsched.cranes(call, trucks=[2, 12], single_cycle_ratio=ratio, method="first-to-arrive")
    assert table.attrs["ceiling"] == pytest.approx(ceiling, abs=0.005)
    assert table.gamma[0] < ceiling - 0.03 < table.gamma[1] <= table.attrs["ceiling"]


@pytest.mark.parametrize(
    ("study", "options"),
    [(cpsched.compare, {"methods": ["ga", "heuristic", "cp"], "runs": 1}), (cpsched.fleet, {"trucks": [4, 5, 6]})],
)
def test_ctrl_c_keeps_the_finished_rows(study, options):
    def press(done, _):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as interrupted:
        study(CALL, progress=press, **options, **QUICK)
    assert 1 <= len(interrupted.value.partial) < 3


@pytest.mark.parametrize(
    ("study", "options"),
    [
        (cpsched.compare, {"methods": ["ga", "tabu"]}),
        (cpsched.compare, {"methods": ["cp:factors"]}),
        (cpsched.fleet, {"trucks": [4, 1]}),
        (cpsched.fleet, {"trucks": [4], "deadline": "14:00"}),
        (cpsched.cranes, {"trucks": [4], "single_cycle_ratio": 0}),
    ],
)
def test_bad_options_are_refused_before_any_solve(study, options):
    with pytest.raises(InputError):
        study(example(), progress=pytest.fail, **options)


def test_jobs_do_not_share_cores():
    inside, most, lock = set(), [], threading.Lock()

    def job(number):
        with own_cores(1):
            with lock:
                inside.add(number)
                most.append(len(inside))
            time.sleep(0.05)
            with lock:
                inside.remove(number)

    with ThreadPoolExecutor(cpu_count() + 3) as pool:
        list(pool.map(job, range(cpu_count() + 3)))
    assert max(most) <= cpu_count()


def test_a_dask_cluster_gives_the_same_tables():
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1") as client:
        for study in (cpsched.fleet, cpsched.cranes):
            options = {"trucks": [4, 6], "runs": 2, "method": "ga", **QUICK}
            assert study(CALL, executor=client.get_executor(), **options).equals(study(CALL, **options))
        timed = cpsched.compare(
            CALL, methods=["ga", "heuristic"], time_limit=0.1, runs=2, executor=client.get_executor()
        )
    assert timed.runs.tolist() == [2, 2]


def test_a_sweep_uses_the_roster(cli):
    Path("roster.csv").write_text("truck,available\nLate,09:00\nLater,09:00\n")
    sweep = ["fleet", WORK, "--travel", LAYOUT, "--trucks", 4, "--method", "heuristic", "--json"]
    usual, late = (json.loads(cli(*sweep, *more).stdout)["rows"][0] for more in ([], ["--roster", "roster.csv"]))
    assert late["makespan"] - usual["makespan"] > 3000


def test_a_sweep_with_a_deadline_shows_clock_times(cli):
    shown = cli("fleet", WORK, "--travel", LAYOUT, "--trucks", 12, "--method", "heuristic", "--deadline", "09:30")
    assert re.search(r"^ *12 .* 0[89]:\d\d:\d\d", shown.stdout, re.MULTILINE)


def test_own_methods_that_share_a_workers_threads_each_get_their_seeds_numbers():
    drawn = {}

    def drawing(instance, time_limit, seed):
        first = random.random()
        time.sleep(0.05)
        drawn[seed] = first, random.random()
        return cpsched.solve(instance, method="first-to-arrive").plan

    with ThreadPoolExecutor(2) as threads:
        cpsched.compare(CALL, methods=[drawing], time_limit=1, runs=4, executor=threads)
    assert drawn == {seed: ((own := random.Random(seed)).random(), own.random()) for seed in range(4)}
