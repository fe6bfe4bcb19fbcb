"""Methods side by side, on equal budgets and the same seeds."""

import platform
import re
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import cpu_count

from cpsched.errors import require
from cpsched.model.instance import Instance, unchecked
from cpsched.model.plan import Result
from cpsched.solver.functions import Rules, find_rules
from cpsched.solver.options import COMPARED, Method, Options
from cpsched.solver.own_rules import rulebook_of
from cpsched.solver.tuning import Stopping
from cpsched.studies.batch import Tally, seeds
from cpsched.studies.ranking import finding, ranking
from cpsched.studies.runner import Entry, Outcome, Record, entries_for, run_entries
from cpsched.studies.trial import trial

COLUMNS = ["method", "runs", "best", "mean", "spread", "delay", "empty", "gap", "time_to_best", "proven_gap"]
RAN = ["hint", "model"]
LIBRARIES = ("ortools", "numba", "numpy", "scipy")


def compare(
    instance: Instance | Sequence[Instance],
    *,
    methods: Sequence[Method] = COMPARED,
    time_limit: float = 5.0,
    work_limit: float | None = None,
    runs: int = 5,
    seed: int = 0,
    workers: int | None = None,
    rules: Rules = (),
    stop_at_gap: float | None = None,
    patience: float | None = None,
    executor: Executor | None = None,
    progress: Tally | None = None,
) -> pd.DataFrame:
    """Run methods side by side, on equal budgets and the same seeds.

    Args:
        instance: One, or a list of them.
        methods: Those of `solve`, also with a hint, setting or stage left out: "cp:none", "ga:population=50",
            "auto:no-rematch". "cp:no-windows" is CP-SAT's whole model alone. A function of your own is a method too,
            and "cp:module.function" has it as the hint.
        time_limit: For each solve, in seconds.
        work_limit: For each solve, in place of the clock.
        runs: Of each case.
        seed: Of the first run. The others count up from it.
        workers: Threads for each solve. By default one for each core, or one on an executor.
        rules: Your own, as for `solve`. They hold for every method.
        stop_at_gap: As for `solve`.
        patience: As for `solve`.
        executor: Runs the solves. By default they run here, one after the other.
        progress: Called with the solves that are done and their total.

    Returns:
        A row for each instance and method. `spread` is the standard deviation. `attrs` has the `finding`, the `ranking`
        behind it, the `setup`, and `runs` with each run's objective over time. A run in which a function of
        your own has failed, or no plan kept to your rules, is left out, and is listed with its cause in `failures`.

    Raises:
        InputError: An option is wrong, or does not fit the call.
        Interrupted: Ctrl-C. Its `partial` is the table of what was finished.
    """
    calls = _by_name([instance] if isinstance(instance, Instance) else instance)
    budget = Options(time_limit=time_limit, work_limit=work_limit, seed=seed, workers=workers)
    budget = replace(budget, rules=find_rules(rules), stopping=Stopping(stop_at_gap, patience))
    entries = entries_for(calls, methods, budget, runs)
    for call in calls.values() if budget.rules else ():  # so that a faulty rule ends the study at once
        rulebook_of(call, budget.rules)

    def job(entry: Entry) -> Callable[[], Outcome]:
        call = calls[entry.instance]
        return partial(_solved, trial(call, entry.options, executor), call.container_count)

    def tabulate(records: list[Record]) -> pd.DataFrame:
        table = _table(records, calls)
        table.attrs["setup"] = _setup(budget, runs, workers or (1 if executor else cpu_count()))
        return table

    return run_entries(entries, job, tabulate, executor, progress)


def _solved(solve: Callable[[], Result], containers: int) -> Outcome:
    result = solve()
    return Outcome(result, {"containers": containers, "model": " and ".join(result.models) or "none"})


def _by_name(instances: Sequence[Instance]) -> dict[str, Instance]:
    sound = isinstance(instances, Sequence) and instances and all(isinstance(one, Instance) for one in instances)
    require(bool(sound), "the instance", instances, "an Instance, or a list of them")
    shared = Counter(one.name for one in instances)
    return {one.name + f" ({k})" * (shared[one.name] > 1): one for k, one in enumerate(instances, 1)}


def _setup(budget: Options, runs: int, workers: int) -> dict[str, Any]:
    """What another researcher needs to repeat the comparison."""
    versions = {"cpsched": import_module("cpsched").__version__, "python": platform.python_version()}
    return {
        "versions": versions | {name: version(name) for name in LIBRARIES},
        "system": platform.platform(),
        "processor": _processor(),
        "cores": cpu_count(),
        "workers": workers,
        "time_limit": budget.time_limit if budget.work_limit is None else None,
        "work_limit": budget.work_limit,
        "rules": [rule.name for rule in budget.rules],
        "stop_at_gap": budget.stopping.gap,
        "patience": budget.stopping.patience,
        "seeds": list(seeds(budget.seed, runs)),
    }


def _processor() -> str:
    with suppress(OSError):  # on Linux, `platform` gives no more than the architecture
        if named := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return named[1]
    return platform.processor() or platform.machine()


def _table(records: list[dict[str, Any]], calls: dict[str, Instance]) -> pd.DataFrame:
    keys = ["instance", "containers"] if len(calls) > 1 else []
    if not records:
        return pd.DataFrame(columns=keys + COLUMNS + RAN)
    runs = pd.DataFrame(records).astype({"proven_gap": float})
    groups = runs.groupby([*keys, "method"], sort=False)
    objective = groups["objective"].agg(runs="size", best="min", mean="mean", spread="std")
    ran = groups[RAN].agg(lambda values: values.iloc[0] if values.nunique() == 1 else "varies by run")
    table = objective.join(groups[COLUMNS[5:]].mean()).round(4).join(ran).reset_index()
    first: dict[Instance, str] = {}  # an instance that is given twice is one sample
    runs["instance"] = runs["instance"].map(
        {name: first.setdefault(unchecked(call, name=""), name) for name, call in calls.items()}
    )
    ranks = ranking(runs)
    table.attrs = {"finding": finding(ranks, runs["instance"].nunique() > 1), "ranking": ranks, "runs": records}
    return table
