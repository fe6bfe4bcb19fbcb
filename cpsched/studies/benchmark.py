"""Run methods on a set of instances, each as the command that a user would type, and measure time and memory."""

import csv
import io
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import msgspec
import pandas as pd

from cpsched.engine.checking import check
from cpsched.errors import Faults, InputError, blaming, require
from cpsched.files.reading import read_instance
from cpsched.files.sheets.cells import natural, number
from cpsched.files.sheets.text import decoded, read_bytes
from cpsched.files.stored import StoredPlan
from cpsched.model.instance import Instance
from cpsched.solver.incumbent import STRICT
from cpsched.solver.options import RULE_NAMES, Options
from cpsched.solver.warmup import environment, python
from cpsched.studies.batch import Tally
from cpsched.studies.runner import Entry, Outcome, entries_for, run_entries

BEST_KNOWN = "best-known.csv"
COLUMNS = ["instance", "method", "runs", "objective", "ratio", "worst_ratio", "proven_gap", "seconds", "peak_mb"]


def benchmark(
    paths: Sequence[Path],
    best_known: Mapping[str, float],
    methods: Sequence[str],
    budget: Options,
    runs: int,
    yard_cranes: int | None = None,
    progress: Tally | None = None,
) -> pd.DataFrame:
    """A row for each instance and method. Ratios are to the best known; time and memory are the worst run's."""
    files = {path.stem if sum(own.stem == path.stem for own in paths) == 1 else str(path): path for path in paths}
    calls = {name: read_instance(path, yard_cranes=yard_cranes) for name, path in files.items()}
    entries = entries_for(calls, methods, budget, runs)
    # The dispatch rules draw no random numbers, so they run once.
    entries = [own for own in entries if own.method not in RULE_NAMES or own.options.seed == budget.seed]

    def job(entry: Entry) -> Callable[[], Outcome]:
        return partial(_measure, files[entry.instance], calls[entry.instance], entry, yard_cranes)

    return run_entries(entries, job, partial(_table, best_known=best_known), None, progress)


def instance_files(paths: Sequence[Path]) -> list[Path]:
    found = [file for path in paths for file in (_folder(path) if path.is_dir() else [path])]
    require(bool(found), "the set of instances", list(map(str, paths)), "JSON files, or folders that hold some")
    return list(dict.fromkeys(found))


def _folder(path: Path) -> list[Path]:
    return sorted(path.glob("*.json"), key=lambda file: natural(file.stem))


def read_best_known(path: Path) -> dict[str, float]:
    values = {}
    with blaming(path), Faults() as faults:
        data = read_bytes(path)
        try:
            rows = list(csv.DictReader(io.StringIO(decoded(data)[0], newline=None)))
        except csv.Error as error:
            raise InputError(f"not valid CSV ({error})") from None
        for row, cells in enumerate(rows, 2):
            require({"instance", "objective"} <= cells.keys(), "the header", list(cells), "instance,objective")
            with faults.at(row):
                values[cells["instance"]] = number("objective", cells["objective"] or "", ".")
    return values


def _measure(path: Path, call: Instance, entry: Entry, yard_cranes: int | None) -> Outcome:
    options = entry.options
    flags = {
        "method": entry.method,
        "time-limit": options.time_limit,
        "work-limit": options.work_limit,
        "seed": options.seed,
        "workers": options.workers,
        "yard-cranes": yard_cranes,
    }
    command = [*python("cpsched"), "solve", str(path.resolve()), "--json"]
    command += [f"--{flag}={value}" for flag, value in flags.items() if value is not None]
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        began = time.monotonic()
        child = subprocess.Popen(command, stdout=output, stderr=errors, env=environment() | {STRICT: "1"})
        try:
            memory = _peak_memory(child)
        except KeyboardInterrupt:
            child.kill()
            raise
        seconds = time.monotonic() - began
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            raise RuntimeError(f"{' '.join(command)} failed:\n{errors.read().decode(errors='replace')}")
        stored = msgspec.json.decode(output.read(), type=StoredPlan)
    return Outcome(stored.result(call, check(call, stored.plan)), {"seconds": round(seconds, 2), "peak_mb": memory})


def _peak_memory(child: subprocess.Popen[bytes]) -> int | None:
    """Wait for a process, and return its megabytes. Windows does not tell."""
    if not hasattr(os, "wait4"):
        child.wait()
        return None
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    return usage.ru_maxrss // (2**20 if sys.platform == "darwin" else 2**10)


def _table(records: list[dict[str, Any]], best_known: Mapping[str, float]) -> pd.DataFrame:
    if not records:
        return pd.DataFrame(columns=COLUMNS)
    runs = pd.DataFrame(records).astype({"proven_gap": float, "peak_mb": float})
    runs["ratio"] = runs["objective"] / runs["instance"].map(lambda name: best_known.get(name) or float("nan"))
    table = runs.groupby(["instance", "method"], sort=False, as_index=False).agg(
        runs=("seed", "size"),
        objective=("objective", "mean"),
        ratio=("ratio", "mean"),
        worst_ratio=("ratio", "max"),
        proven_gap=("proven_gap", "mean"),
        seconds=("seconds", "max"),
        peak_mb=("peak_mb", "max"),
    )
    rated = table[table["ratio"] > 0].groupby("method", sort=False)["ratio"]
    means = {method: round(geometric_mean(ratios), 4) for method, ratios in rated}
    finding = "Geometric mean of objective ÷ best known: " + ", ".join(
        f"{name} {mean:.3f}" for name, mean in means.items()
    )
    table = table.round(4)
    table.attrs = {
        "finding": f"{finding}." if means else "No best known values, so no ratios.",
        "means": means,
        "runs": records,
    }
    return table
