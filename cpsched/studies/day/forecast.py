"""Will each vessel sail on time?"""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from cpsched.clock.showing import on_the_step, show_minute
from cpsched.clock.wall import Clock
from cpsched.errors import counted, require
from cpsched.model.instance import Instance, clock_fields
from cpsched.model.limits import is_whole
from cpsched.studies.batch import keeping
from cpsched.studies.day import odds
from cpsched.studies.day.runs import Ends, Runner, Trials

COLUMNS = ["vessel", "due", "finish", "earliest", "latest", "chance", "on_time", "runs", "undone"]
ALL_WORK = "all work"  # in place of a vessel, if there is none
UNDONE = "left undone"


def forecast(instance: Instance, runner: Runner, runs: int | None = None) -> pd.DataFrame:
    """A row for each vessel. With no number of `runs`, it goes on until the chances are settled or the time is up."""
    require(runs is None or is_whole(runs, 2, 10_000), "`runs`", runs, "2 to 10,000")
    require(instance.container_count > 0, "the number of containers", 0, "a day that has work")
    ends: list[Ends] = []
    runner.most = runs
    with keeping(lambda: sailing_table(instance, ends, runner.trials)):
        while not _has_enough(instance, runner, ends):
            ends += runner.run(instance, range(len(ends), min(len(ends) + runner.round, runs or 10_000)))
    return sailing_table(instance, ends, runner.trials)


def _has_enough(instance: Instance, runner: Runner, ends: Sequence[Ends]) -> bool:
    if runner.most:
        return len(ends) >= runner.most
    return len(ends) >= odds.FEWEST and (runner.rounds_left < 1 or _is_settled(instance, ends))


def _is_settled(instance: Instance, ends: Sequence[Ends]) -> bool:
    times = finishes(ends)
    chances = [odds.chance_by(times[own.id], own.due) for own in instance.vessels if own.due and own.id in times]
    return all(odds.is_settled(chance, len(ends)) for chance in [0, *chances])


def finishes(ends: Sequence[Ends]) -> dict[str, list[float]]:
    """By vessel that has lifts."""
    own = {vessel: [run.vessels[vessel] for run in ends] for vessel in ends[0].vessels}
    return own or {ALL_WORK: [run.makespan for run in ends]}


def sailing_table(instance: Instance, ends: Sequence[Ends], trials: Trials) -> pd.DataFrame:
    if len(ends) < 2:
        return pd.DataFrame(columns=COLUMNS)
    dues, times = {vessel.id: vessel.due for vessel in instance.vessels}, finishes(ends)
    rows = [_row(instance.clock, name, dues.get(name), own) for name, own in times.items()]
    whole = dict.fromkeys(["due", "finish", "earliest", "latest", "on_time"], "Int64")
    table = pd.DataFrame(rows, columns=COLUMNS).astype(whole | {"chance": "Float64"})
    table.attrs = {
        **clock_fields(instance.clock),
        "noise": trials.noise,
        "stay_on": trials.stay_on,
        "finishes": {name: [int(time) if time < math.inf else None for time in own] for name, own in times.items()},
        "cells": [_cells(instance.clock, row) for row in rows],
        "finding": " ".join([*_verdicts(rows), *_undone(ends), f"This is from {trials.basis(len(ends))}"]),
    }
    return table


def _row(clock: Clock, vessel: str, due: int | None, times: list[float]) -> dict[str, Any]:
    """A time is None if the work is too often left undone to give one."""
    step, tail, runs = odds.rounding_step(times), (1 - odds.COVERED) / 2, len(times)

    def rounded(chance: float, up: int) -> int | None:
        time = odds.time_for(times, chance)
        return None if time is None else max(on_the_step(clock, round(time) + up, step), 0)

    return {
        "vessel": vessel,
        "due": due,
        "finish": rounded(0.5, step // 2),
        "earliest": rounded(tail, 0),
        "latest": rounded(1 - tail, step - 1),
        "chance": None if due is None or runs < odds.FEWEST else odds.rounded_chance(odds.chance_by(times, due), runs),
        "on_time": None if due is None else sum(time <= due for time in times),
        "runs": runs,
        "undone": times.count(math.inf),
    }


def _cells(clock: Clock, row: dict[str, Any]) -> dict[str, str]:
    """A row in words."""
    is_due = row["due"] is not None
    finish, *ends = (UNDONE if row[name] is None else show_minute(clock, row[name]) for name in COLUMNS[2:5])
    chance = "too few runs to say" if row["chance"] is None else odds.show_chance(row["chance"], row["runs"])
    return {
        "vessel": row["vessel"],
        "due": show_minute(clock, row["due"]) if is_due else "–",
        "likely finish": finish,
        "8 days in 10": _span(*ends),
        "chance on time": chance if is_due else "–",
        "runs on time": f"{row['on_time']} of {row['runs']}" if is_due else "–",
    }


def _span(earliest: str, latest: str) -> str:
    if latest != UNDONE:
        return f"{earliest} to {latest}"
    return UNDONE if earliest == UNDONE else f"from {earliest}, or {UNDONE}"


def _verdicts(rows: list[dict[str, Any]]) -> list[str]:
    if not (due := [row for row in rows if row["due"] is not None]):
        return ["No vessel has a departure, so there is no chance of making one."]
    if due[0]["chance"] is None:
        return ["There are too few runs to say whether a vessel will sail on time. Ask again, and let it run."]
    groups = {
        "will probably sail on time": [row["vessel"] for row in due if row["chance"] >= odds.COVERED],
        "may be late": [row["vessel"] for row in due if 0.5 <= row["chance"] < odds.COVERED],
        "will probably be late": [row["vessel"] for row in due if row["chance"] < 0.5],
    }
    return [f"{' and '.join(names)} {verdict}." for verdict, names in groups.items() if names]


def _undone(ends: Sequence[Ends]) -> list[str]:
    if not (left := [run.undone for run in ends if run.undone]):
        return []
    boxes = counted(round(sum(left) / len(left)), "container")
    return [
        f"In {counted(len(left), 'run')} the drivers went home with about {boxes} left, which is a missed departure."
    ]
