"""Methods side by side, on equal budgets and the same seeds."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import asdict
from typing import Any

import pandas as pd

from cpsched.errors import require
from cpsched.model.instance import Instance
from cpsched.model.plan import Result
from cpsched.solver.options import COMPARED, Options
from cpsched.studies.batch import Batch, Tally, keeping, seeds
from cpsched.studies.confidence import clearly_lower
from cpsched.studies.trial import trial

COLUMNS = ["method", "runs", "best", "mean", "spread", "delay", "empty", "gap", "time_to_best", "proven_gap"]
LEAST_RUNS = 3  # to name a winner


def compare(
    instance: Instance,
    *,
    methods: Sequence[str] = COMPARED,
    time_limit: float = 5.0,
    work_limit: float | None = None,
    runs: int = 5,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Tally | None = None,
) -> pd.DataFrame:
    """A row for each method, such as "ga" or, with a hint, "cp:none". `spread` is the standard deviation.

    `attrs` has the `finding`, and `runs` with each run's objective over time.
    """
    names = list(dict.fromkeys([methods] if isinstance(methods, str) else methods))
    require(bool(names), "--methods", methods, "at least one method")
    budget = Options(time_limit=time_limit, work_limit=work_limit, seed=seed, workers=workers)
    entries = [(name, budget.named(name, run)) for run in seeds(seed, runs) for name in names]
    for _, options in entries:
        options.check_fit(instance)
    finished: dict[int, dict[str, Any]] = {}

    def table() -> pd.DataFrame:
        return _table([finished[k] for k in sorted(finished)])

    with keeping(table):
        jobs = [trial(instance, options, executor) for _, options in entries]
        for k, result in Batch(len(jobs), executor, progress).run(jobs):
            finished[k] = _record(entries[k][0], entries[k][1].seed, result)
    return table()


def _record(method: str, seed: int, result: Result) -> dict[str, Any]:
    firsts = {step.objective: step.elapsed for step in reversed(result.history) if step.objective is not None}
    return {
        "method": method,
        "seed": seed,
        **asdict(result.score),
        "status": result.status,
        "time_to_best": round(result.time_to_best, 3),
        "runtime": round(result.runtime, 3),
        "proven_gap": result.proven_gap,
        "history": [[round(elapsed, 4), objective] for objective, elapsed in reversed(firsts.items())],
    }


def _table(records: list[dict[str, Any]]) -> pd.DataFrame:
    if not records:
        return pd.DataFrame(columns=COLUMNS)
    runs = pd.DataFrame(records).astype({"proven_gap": float})
    groups = runs.groupby("method", sort=False)
    objective = groups["objective"].agg(runs="size", best="min", mean="mean", spread="std")
    table = objective.join(groups[COLUMNS[5:]].mean()).round(4).reset_index()
    by_seed = runs.pivot(index="seed", columns="method", values="objective").dropna()
    table.attrs = {"finding": _finding(table, by_seed), "runs": records}
    return table


def _finding(table: pd.DataFrame, by_seed: pd.DataFrame) -> str:
    means = table.set_index("method")["mean"].sort_values(kind="stable")
    leader, *others = means.index
    lead = f"{leader} has the lowest mean objective, {means[leader]:,.1f}"
    if not others:
        return f"{leader} has a mean objective of {means[leader]:,.1f}; add a method to compare it with."
    if len(by_seed) < LEAST_RUNS:
        return f"{lead}, but the runs are too few to name a winner: that takes at least {LEAST_RUNS}."
    beaten = [other for other in others if clearly_lower(by_seed[leader].tolist(), by_seed[other].tolist())]
    close = [other for other in others if other not in beaten]
    margins = ", ".join(f"{other} by {1 - means[leader] / means[other]:.1%}" for other in beaten)
    if not close:
        return f"{lead}, and with 95% confidence beats {margins}."
    level = f"{', '.join([leader, *close[:-1]])} and {close[-1]} are too close to name a winner"
    return f"{level}; with 95% confidence {leader} beats {margins}." if beaten else f"{level}."
