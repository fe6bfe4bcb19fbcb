"""Users' own functions among the entries of a study: their names, and their failures."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from cpsched.errors import NoPlanError, counted
from cpsched.solver.functions import FunctionError, described, find_function
from cpsched.solver.options import Method


def by_name(entries: Method | Iterable[Method]) -> dict[str, Method]:
    """Each once. A function that shares its name with another entry gets a number."""
    given = [entries] if isinstance(entries, str) or callable(entries) else list(dict.fromkeys(entries))
    names = [find_function(entry).name if callable(entry) else entry for entry in given]
    shared = Counter(names)
    return {
        f"{name} ({k})" if callable(entry) and shared[name] > 1 else name: entry
        for k, (name, entry) in enumerate(zip(names, given, strict=True), 1)
    }


def note_failures(
    table: pd.DataFrame, key: str, entries: Sequence[Mapping[str, Any]], failures: Mapping[int, Exception]
) -> None:
    """List them in `attrs`, and end the finding with the first cause for each entry, whose name is under `key`."""
    if not failures:
        return
    listed = [{**entries[k], "cause": _cause(error)} for k, error in sorted(failures.items())]
    counts, causes = Counter(own[key] for own in listed), {own[key]: own["cause"] for own in reversed(listed)}
    sentences = [
        f"{name} failed in {counted(count, 'run')}: {causes[name].rstrip('.')}." for name, count in counts.items()
    ]
    table.attrs |= {"failures": listed, "finding": " ".join([table.attrs.get("finding", ""), *sentences]).strip()}


def _cause(error: Exception) -> str:
    return (
        str(error) if isinstance(error, FunctionError | NoPlanError) else f"it could not be run, for {described(error)}"
    )
