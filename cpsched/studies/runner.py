"""Run methods on calls, with equal budgets and the same seeds. `compare` and `benchmark` differ in how they solve."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import nullcontext
from typing import Any, NamedTuple

import pandas as pd

from cpsched.errors import blaming, require
from cpsched.model.instance import Instance
from cpsched.model.plan import Result, figures
from cpsched.solver.functions import Function
from cpsched.solver.options import Method, Options
from cpsched.studies.batch import Batch, Tally, keeping, seeds
from cpsched.studies.own_functions import by_name, note_failures

Record = dict[str, Any]


class Entry(NamedTuple):
    """One solve."""

    instance: str
    method: str
    options: Options


class Outcome(NamedTuple):
    result: Result
    measured: Record  # beside it


def entries_for(calls: Mapping[str, Instance], methods: Iterable[Method], budget: Options, runs: int) -> list[Entry]:
    """It is sure that each method can take each call."""
    names = by_name(methods)
    require(bool(names), "`methods`", methods, "at least one method")
    entries = [
        Entry(call, name, budget.named(method, seed))
        for call in calls
        for seed in seeds(budget.seed, runs)
        for name, method in names.items()
    ]
    for call, _, options in entries:
        with blaming(call) if len(calls) > 1 else nullcontext():
            options.check_fit(calls[call])
    return entries


def run_entries(
    entries: list[Entry],
    job: Callable[[Entry], Callable[[], Outcome]],
    tabulate: Callable[[list[Record]], pd.DataFrame],
    executor: Executor | None,
    progress: Tally | None,
) -> pd.DataFrame:
    """A run in which a user's function fails, or which finds no plan under a user's rules, is listed as a failure."""
    finished, batch = dict[int, Record](), Batch(len(entries), executor, progress)

    def table() -> pd.DataFrame:
        done = tabulate([finished[k] for k in sorted(finished)])
        about = [{"instance": call, "method": name, "seed": options.seed} for call, name, options in entries]
        note_failures(done, "method", about, batch.failures)
        return done

    with keeping(table):
        may_fail = {k for k, entry in enumerate(entries) if entry.options.is_users}
        for k, (result, measured) in batch.run(list(map(job, entries)), may_fail):
            finished[k] = _record(entries[k], result) | measured
    return table()


def _record(entry: Entry, result: Result) -> Record:
    firsts = {step.objective: step.elapsed for step in reversed(result.history) if step.objective is not None}
    return {
        "instance": entry.instance,
        "method": entry.method,
        "seed": entry.options.seed,
        "hint": hint.name if isinstance(hint := entry.options.first_plan, Function) else hint,
        **figures(result.score),
        "status": result.status,
        "found_by": result.found_by,
        "time_to_best": round(result.time_to_best, 3),
        "runtime": round(result.runtime, 3),
        "proven_gap": result.proven_gap,
        "gains": result.gains,
        "history": [[round(elapsed, 4), objective] for objective, elapsed in reversed(firsts.items())],
    }
