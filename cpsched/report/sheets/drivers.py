"""A sheet for each driver: one truck's jobs and breaks in one shift."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from cpsched.clock.showing import show_minute
from cpsched.clock.wall import Clock
from cpsched.files.sheets.writing import Page
from cpsched.model.parts import Truck
from cpsched.model.shifts import Shift
from cpsched.report.briefing import Briefing
from cpsched.report.day.drivers import TimeOff
from cpsched.report.lists import with_breaks
from cpsched.report.sheets.paper import minutes, paged, rows_of, shift_name

HEADINGS = ["Job", "Set off", "Container", "From", "To", "Crane, lift", "At crane", "Wait", "With"]
LABELS = {"slot": "Slot", "stow": "Cell"}


def driver_pages(briefing: Briefing, about: str, shifts: list[Shift], jobs: pd.DataFrame) -> Iterator[Page]:
    clock, labels = briefing.instance.clock, [name for name in LABELS if name in jobs]
    headings = HEADINGS + [LABELS[name] for name in labels]
    for number, in_shift in jobs.groupby("shift"):
        shift, working = shifts[number], set(in_shift["truck"])
        on_duty = {row.id: row for row in shift.rows}
        breaks = [off for off in briefing.times_off if off.truck in working and _is_within(off, on_duty[off.truck])]
        heading = about + f"; shift {shift_name(clock, shift)}" * (shift.until is not None or len(shifts) > 1)
        for truck, own in with_breaks(in_shift, breaks).groupby("truck", sort=False):
            rows = [_row(clock, step, labels) for step in rows_of(own)]
            yield from paged(f"Truck {truck}", heading, "jobs", headings, rows)


def _is_within(off: TimeOff, shift: Truck) -> bool:
    """The rest between a truck's two shifts belongs to neither."""
    return shift.available < (off.until or 0) and (shift.until is None or off.since < shift.until)


def _row(clock: Clock, step: dict[str, Any], labels: list[str]) -> list[str]:
    shown = partial(show_minute, clock)
    lead = [str(step["job"]), shown(step["set_off"])]
    if step["kind"] == "break":
        cells = [*lead, f"Break {shown(step['start'])}–{shown(step['until'])}", "", step["to"]]
        return cells + [""] * (len(HEADINGS) + len(labels) - len(cells))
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
