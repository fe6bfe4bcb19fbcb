"""A sheet for each driver: one truck's jobs and breaks in one shift, under the dispatch list's numbers."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from cpsched.clock.showing import show_minute
from cpsched.clock.wall import Clock
from cpsched.files.sheets.writing import Page
from cpsched.model.shifts import Shift
from cpsched.report.briefing import Briefing
from cpsched.report.lists import with_breaks
from cpsched.report.sheets.paper import ShiftFinder, minutes, paged, rows_of, shift_name

HEADINGS = ["Job", "Set off", "Container", "From", "To", "Crane, lift", "At crane", "Wait", "With"]
LABELS = {"slot": "Slot", "stow": "Cell"}
Step = dict[str, Any]


def driver_pages(briefing: Briefing, about: str, shifts: list[Shift], jobs: pd.DataFrame) -> Iterator[Page]:
    clock, labels = briefing.instance.clock, [name for name in LABELS if name in jobs]
    headings = HEADINGS + [LABELS[name] for name in labels]
    for (number, truck), steps in sorted(_by_driver(briefing, shifts, jobs).items(), key=lambda own: own[0][0]):
        shift, rows = shifts[number], [_row(clock, step, labels) for step in steps]
        heading = about + f"; shift {shift_name(clock, shift)}" * (shift.until is not None or len(shifts) > 1)
        if any(step["kind"] in ("load", "discharge") for step in steps):
            rows = [row + [""] * (len(headings) - len(row)) for row in rows]
            yield from paged(f"Truck {truck}", heading, "rows", headings, rows)


def _by_driver(briefing: Briefing, shifts: list[Shift], jobs: pd.DataFrame) -> dict[tuple[int, str], list[Step]]:
    """By shift and truck. The list has a change of drivers as a break, and no row for the last drive home."""
    finder, found = ShiftFinder(shifts), defaultdict[tuple[int, str], list[Step]](list)
    for step in rows_of(with_breaks(jobs.drop(columns="shift"), briefing.times_off)):
        truck, number = step["truck"], finder.at(step["truck"], step["set_off"])
        if step["kind"] == "break":
            number = finder.at(truck, min(step["set_off"], step["until"] - 1))
            step["kind"] = "break" if finder.at(truck, step["until"]) == number else "end"
        found[number, truck].append(step)
    for off in (off for off in briefing.times_off if off.until is None):
        home = {"job": "", "kind": "end", "set_off": off.set_off, "to": off.location}
        found[finder.at(off.truck, off.since - 1), off.truck].append(home)
    return found


def _row(clock: Clock, step: Step, labels: list[str]) -> list[str]:
    shown = partial(show_minute, clock)
    lead = [str(step["job"]), shown(step["set_off"])]
    if step["kind"] == "end":
        return [*lead, "End of the shift", "", step["to"]]
    if step["kind"] == "break":
        return [*lead, f"Break {shown(step['start'])}–{shown(step['until'])}", "", step["to"]]
    return [
        *lead,
        step.get("unit") or step["container"],
        step["from"],
        f"{step['via']}, then {step['to']}" if step["via"] else step["to"],
        f"{step['crane']}, {step['label']}",
        shown(step["arrival"]),
        minutes(step["wait"]),
        step["partner"],
        *(step[name] for name in labels),
    ]
