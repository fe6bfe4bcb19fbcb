"""The answer on how many trucks each shift needs, as a table. If no fleet is enough, what holds the vessels back."""

from collections.abc import Iterator
from statistics import fmean
from typing import Any

import pandas as pd
from msgspec.structs import replace

from cpsched.clock.showing import show_duration, show_minute
from cpsched.engine.flattening import flatten
from cpsched.engine.rules import finishes
from cpsched.errors import counted
from cpsched.model.instance import Instance, clock_fields
from cpsched.model.shifts import roster_ends
from cpsched.report.sheets.paper import shift_name
from cpsched.studies.batch import keeping
from cpsched.studies.day import odds
from cpsched.studies.day.forecast import sailing_table
from cpsched.studies.day.sizing import GLANCE, Counts, Sizing

COLUMNS = ["shift", "from", "until", "given", "trucks", "one_fewer_chance", "one_fewer_delay", "one_fewer_runs"]


def size_shifts(sizing: Sizing) -> pd.DataFrame:
    """A row for each shift. `attrs` has whether any fleet `is_enough`, its `chance` and `runs`, and the `finding`."""
    with keeping(lambda: _table(sizing, "The search was stopped before it had found a fleet that is enough.")):
        if not (obstacle := _too_much_to_lift(sizing)):
            sizing.search()
        return _table(sizing, "" if sizing.best else obstacle or _obstacle(sizing))


def _too_much_to_lift(sizing: Sizing) -> str:
    """What no truck can change: a vessel that is late, or work that is left, even if no crane ever waits."""
    instance, problem = sizing.instance, flatten(sizing.instance)
    soonest = finishes(problem, problem.lifts["earliest"]).tolist()
    for vessel, end in zip(instance.vessels, soonest, strict=True):
        if end > sizing.dues.get(vessel.id, end):
            return (
                f"No fleet is enough. Even if no crane ever waited for a truck, {vessel.id} would end "
                f"{show_duration(end - sizing.dues[vessel.id])} after its departure. It needs a later departure, "
                "another crane, or fewer boxes."
            )
    end, home = int(problem.lifts["earliest"].max()), roster_ends(instance.trucks) + 60 * sizing.runner.trials.stay_on
    if end > home:
        return (
            f"No fleet is enough. The cranes work until {show_minute(instance.clock, end)} at the soonest, and the "
            f"last drivers go home at {show_minute(instance.clock, home)}. The roster needs a later shift."
        )
    return ""


def _obstacle(sizing: Sizing) -> str:
    """Run the largest fleet without each thing that may hold it back, and name those that make the difference."""
    largest = max(sizing.scores, key=sum)
    day, late = sizing.day(largest), fmean(sizing.latenesses(largest))
    verdict = f"a vessel is on average {show_duration(late)} late" if late > 0 else "a vessel is too often late"
    if any(run.undone for run in sizing.scores[largest]):
        verdict = "the drivers go home with work left"
    text = f"No fleet was enough: with {_each(largest)} trucks, {verdict}."
    for what, eased in _eased(day):
        scores = sizing.runner.run(eased, range(max(GLANCE, sizing.runner.round)))
        if all(sizing.lateness(run) <= 0 for run in scores):
            return f"{text} {what}, all were on time in each of {counted(len(scores), 'run')}."
    return (
        f"{text} That is so even with no queues and no time off, so the departure leaves too little room for times "
        "that vary."
    )


def _eased(day: Instance) -> Iterator[tuple[str, Instance]]:
    first = min(truck.available for truck in day.trucks)
    always = [replace(truck, available=first, breaks=(), until=None) for truck in day.trucks]
    has_time_off = always != list(day.trucks)
    if day.zones:
        yield "The yard cranes hold it back: with no queue at any block", day.replace(zones=())
    if has_time_off:
        yield (
            "The hours with no drivers hold it back: with no breaks and no change of shift",
            day.replace(trucks=always),
        )
    if day.zones and has_time_off:
        both = "The yard cranes and the hours with no drivers hold it back together: with no queues and no time off"
        yield both, day.replace(zones=(), trucks=always)


def _each(counts: Counts) -> str:
    *others, last = map(str, counts)
    return f"{', '.join(others)} and {last}" if others else last


def _table(sizing: Sizing, obstacle: str) -> pd.DataFrame:
    best = sizing.best
    rows = [_row(sizing, number) for number in range(len(sizing.shifts))]
    whole = dict.fromkeys(["until", "trucks", "one_fewer_delay", "one_fewer_runs"], "Int64")
    table = pd.DataFrame(rows, columns=COLUMNS).astype(whole | {"one_fewer_chance": "Float64"})
    table.attrs = {
        **clock_fields(sizing.instance.clock),
        "confidence": sizing.confidence,
        "cells": list(map(_cells, rows)),
    }
    if best is None or sizing.runs(best) < GLANCE:
        table.attrs |= {"is_enough": False, "finding": obstacle or "The search was stopped before it had an answer."}
        return table
    runs, chance = sizing.runs(best), sizing.chance(best)
    sailings = sailing_table(sizing.day(best), sizing.scores[best], sizing.runner.trials)
    table.attrs |= {
        "is_enough": sizing.is_enough(best),
        "chance": odds.rounded_chance(chance, runs),
        "runs": runs,
        "sailings": sailings.to_dict("records"),
        "sailing_cells": sailings.attrs["cells"],
        "finding": _finding(sizing, best),
    }
    return table


def _row(sizing: Sizing, number: int) -> dict[str, Any]:
    shift, best = sizing.shifts[number], sizing.best
    row = dict.fromkeys(COLUMNS) | {
        "shift": shift_name(sizing.instance.clock, shift),
        "from": max(shift.since, 0),
        "until": shift.until,
        "given": len(shift.rows),
        "trucks": best and best[number],
    }
    if best and (fewer := sizing.one_fewer(best, number)) and (runs := sizing.runs(fewer)) and sizing.runs(best):
        pairs = zip(sizing.latenesses(fewer), sizing.latenesses(best), strict=False)  # with the same random times
        row["one_fewer_delay"] = 60 * round(fmean(later - late for later, late in pairs) / 60)
        row |= {"one_fewer_chance": _chance_of_fewer(sizing, fewer), "one_fewer_runs": runs}
    return row


def _chance_of_fewer(sizing: Sizing, fewer: Counts) -> float:
    """One that falls short of the confidence is not rounded up to it."""
    chance, runs = sizing.chance(fewer), sizing.runs(fewer)
    rounded = odds.rounded_chance(chance, runs)
    return odds.rounded_chance(chance - 0.05, runs) if chance < sizing.confidence <= rounded else rounded


def _cells(row: dict[str, Any]) -> dict[str, str]:
    """A row in words."""
    cells = {
        "shift": row["shift"],
        "on the roster": str(row["given"]),
        "needed": "–" if row["trucks"] is None else str(row["trucks"]),
    }
    if (runs := row["one_fewer_runs"]) is None:
        return cells | dict.fromkeys(["chance with one fewer", "tightest vessel then ends", "runs"], "–")
    delay = row["one_fewer_delay"]
    return cells | {
        "chance with one fewer": odds.show_chance(row["one_fewer_chance"], runs),
        "tightest vessel then ends": f"{delay // 60:,} min later" if delay > 0 else "no later",
        "runs": str(runs),
    }


def _finding(sizing: Sizing, best: Counts) -> str:
    runs, trials = sizing.runs(best), sizing.runner.trials
    text = (
        f"With {_each(best)} trucks, the chance that every vessel sails on time is "
        f"{odds.show_chance(sizing.chance(best), runs)}, from {trials.basis(runs)}"
    )
    if not sizing.is_enough(best):
        return f"{text} The search was stopped before it had shown that this is enough."
    fewer = [counts for shift in range(len(best)) if (counts := sizing.one_fewer(best, shift)) and sizing.runs(counts)]
    if any(sizing.chance(counts) >= sizing.confidence for counts in fewer):
        return f"{text} Fewer may do, and a longer search would show that."
    return f"{text} With one fewer in any shift, the runs do not show the {sizing.confidence:.0%} that was asked for."
