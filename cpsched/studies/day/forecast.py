"""Will each vessel sail on time?"""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any

import pandas as pd

from cpsched.clock.showing import on_the_step, show_minute
from cpsched.clock.wall import Clock
from cpsched.errors import counted, require
from cpsched.live.simulation.drivers import last_shift
from cpsched.model.instance import Instance, clock_fields
from cpsched.model.limits import is_whole
from cpsched.model.plan import Score
from cpsched.studies.batch import keeping
from cpsched.studies.day import odds
from cpsched.studies.day.runs import Runner

COLUMNS = ["vessel", "due", "finish", "earliest", "latest", "chance", "on_time", "runs"]
FEWEST, ENOUGH = 4, 100  # runs
WINDING_DOWN = 600  # seconds to stack the last box and drive back to the pool, with the margin that orders keep
ALL_WORK = "all work"  # in place of a vessel, if there is none


def forecast(instance: Instance, runner: Runner, runs: int | None = None) -> pd.DataFrame:
    """A row for each vessel. With no number of `runs`, there are as many as the time allows."""
    require(runs is None or is_whole(runs, 2, 10_000), "`runs`", runs, "2 to 10,000")
    require(instance.container_count > 0, "the number of containers", 0, "a day that has work")
    scores: list[Score] = []
    runner.most = most = runs or ENOUGH
    with keeping(lambda: sailing_table(instance, scores, runner.trials.noise)):
        while len(scores) < most and (runs or len(scores) < FEWEST or runner.rounds_left >= 1):
            numbers = range(len(scores), min(len(scores) + runner.trials.workers, most))
            scores += runner.run([(instance, number) for number in numbers])
    return sailing_table(instance, scores, runner.trials.noise)


def finishes(instance: Instance, scores: Sequence[Score]) -> dict[str, list[int]]:
    """By vessel that has lifts."""
    named = {lift.vessel for crane in instance.cranes for lift in crane.lifts}
    own = {
        vessel.id: [score.finishes[vessel.id] for score in scores] for vessel in instance.vessels if vessel.id in named
    }
    return own or {ALL_WORK: [score.makespan for score in scores]}


def closing_time(instance: Instance) -> float:
    """When the last lift must be over, for the last drivers to go home on time. In a simulation they stay on."""
    staying = last_shift(instance)
    ends = [math.inf if truck.until is None else truck.until for truck in instance.trucks if truck.id in staying]
    return max(ends, default=math.inf) - WINDING_DOWN


def sailing_table(instance: Instance, scores: Sequence[Score], noise: float) -> pd.DataFrame:
    if len(scores) < 2:
        return pd.DataFrame(columns=COLUMNS)
    dues = {vessel.id: vessel.due for vessel in instance.vessels}
    ends = finishes(instance, scores)
    rows = [_row(instance.clock, name, dues.get(name), times) for name, times in ends.items()]
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"due": "Int64", "on_time": "Int64", "chance": "Float64"})
    table.attrs = {
        **clock_fields(instance.clock),
        "noise": noise,
        "finishes": ends,
        "cells": [_cells(instance.clock, row) for row in rows],
        "finding": _finding(instance, rows, scores, noise),
    }
    return table


def _row(clock: Clock, vessel: str, due: int | None, times: list[int]) -> dict[str, Any]:
    step, (earliest, latest) = odds.rounding_step(times), odds.likely_range(times)
    return {
        "vessel": vessel,
        "due": due,
        "finish": on_the_step(clock, round(fmean(times)) + step // 2, step),
        "earliest": max(on_the_step(clock, math.floor(earliest), step), 0),
        "latest": on_the_step(clock, math.ceil(latest) + step - 1, step),
        "chance": None if due is None else odds.rounded_chance(odds.chance_by(times, due), len(times)),
        "on_time": None if due is None else sum(time <= due for time in times),
        "runs": len(times),
    }


def _cells(clock: Clock, row: dict[str, Any]) -> dict[str, str]:
    """A row in words."""
    is_due = row["due"] is not None
    return {
        "vessel": row["vessel"],
        "due": show_minute(clock, row["due"]) if is_due else "–",
        "likely finish": show_minute(clock, row["finish"]),
        "8 days in 10": " to ".join(show_minute(clock, row[end]) for end in ("earliest", "latest")),
        "chance on time": odds.show_chance(row["chance"], row["runs"]) if is_due else "–",
        "runs on time": f"{row['on_time']} of {row['runs']}" if is_due else "–",
    }


def _finding(instance: Instance, rows: list[dict[str, Any]], scores: Sequence[Score], noise: float) -> str:
    due = [row for row in rows if row["due"] is not None]
    groups = {
        "will probably sail on time": [row["vessel"] for row in due if row["chance"] >= odds.COVERED],
        "may be late": [row["vessel"] for row in due if 0.5 <= row["chance"] < odds.COVERED],
        "will probably be late": [row["vessel"] for row in due if row["chance"] < 0.5],
    }
    sentences = [f"{' and '.join(names)} {verdict}." for verdict, names in groups.items() if names]
    sentences = sentences or ["No vessel has a departure, so there is no chance of making one."]
    if staying := sum(score.makespan > closing_time(instance) for score in scores):
        sentences.append(f"In {counted(staying, 'run')} the last shift had to stay on to finish the work.")
    basis = f"This is from {counted(len(scores), 'run')} under the live dispatcher, with times that vary by {noise:.0%}"
    return " ".join([*sentences, f"{basis} and no breakdowns."])
