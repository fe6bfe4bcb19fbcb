"""The dispatch list, and the workbook around it."""

import numpy as np
import pandas as pd

from cpsched.clock.showing import utc_offset
from cpsched.engine.schedule import lift_table
from cpsched.files.dispatch_list import BREAK_ROW
from cpsched.model.choices import has_choices
from cpsched.model.instance import Instance
from cpsched.model.parts import BOX_LABELS
from cpsched.report import wording
from cpsched.report.briefing import Briefing
from cpsched.report.choices import fills
from cpsched.report.day.drivers import TimeOff
from cpsched.report.yard import ZoneLoad

_JOB = [
    "truck",
    "job",
    "container",
    "kind",
    "from",
    "to",
    "set_off",
    "arrival",
    "start",
    "partner",
    "wait",
    "crane",
    "lift",
    "queue",
    "via",
]
_SHORT = {"Delay, summed over lifts": "Crane delay", "Tandem gaps, summed": "Tandem gap"}
_LABELS = ["vessel", *BOX_LABELS]
_MOMENTS = ["set_off", "arrival", "planned", "start", "until", "due", "ends"]
_LIFT = ["crane", "lift", "kind", "containers", "trucks", "planned", "start", "delay", "gap", "lost", "waited_for"]


def dispatch_list(briefing: Briefing, jobs: pd.DataFrame) -> pd.DataFrame:
    instance = briefing.instance
    columns = _JOB + ["instead_of", "place_of"] * has_choices(instance) + [name for name in _LABELS if name in jobs]
    table = _on_clock(instance, with_breaks(_by_label(jobs)[columns], briefing.times_off))
    if briefing.caution:
        table.insert(0, "note", briefing.caution)
    return table


def with_breaks(jobs: pd.DataFrame, times_off: list[TimeOff]) -> pd.DataFrame:
    """A break is a row among its truck's jobs, and is numbered with them, so that it can be moved like one."""
    rows = [
        {
            "truck": off.truck,
            "job": off.after + 0.5,
            "container": BREAK_ROW,
            "kind": "break",
            "to": off.location,
            "set_off": off.set_off,
            "arrival": off.arrival,
            "start": max(off.since, off.arrival),
            "until": off.until,
        }
        for off in times_off
        if off.until is not None
    ]
    if not rows:
        return jobs
    steps = pd.concat([jobs.astype(object), pd.DataFrame(rows, dtype=object)], ignore_index=True)
    steps = steps.iloc[np.lexsort((steps["job"].astype(float), pd.factorize(steps["truck"])[0]))]
    numbers = [name for name in ("set_off", "arrival", "start", "until", "wait", "queue") if name in steps]
    steps = steps.astype(dict.fromkeys(numbers, "Int64"))
    steps = steps.assign(**{name: steps[name].to_numpy(na_value="") for name in steps if name not in numbers})
    return steps.assign(job=steps.groupby("truck").cumcount() + 1).reset_index(drop=True)


def _day_summary(briefing: Briefing) -> list[tuple[str, object]]:
    rows: list[tuple[str, object]] = [
        (
            f"Vessel {own.vessel}",
            f"ends {briefing.moment(own.end)}"
            + ("" if own.due is None else f", due {briefing.moment(own.due)}: {own.verdict}"),
        )
        for own in briefing.vessels
    ]
    return rows + [("Drivers", sentence) for sentence in [briefing.overtime()] if sentence]


def _vessel_sheet(briefing: Briefing) -> pd.DataFrame:
    rows = [(own.vessel, own.due, own.end, own.overdue, own.why() if own.overdue else "") for own in briefing.vessels]
    table = pd.DataFrame(rows, columns=["vessel", "due", "ends", "overdue", "why"], dtype=object)
    return _on_clock(briefing.instance, table.astype({"due": "Int64", "ends": "int64", "overdue": "int64"}))


def workbook_sheets(briefing: Briefing, jobs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    instance, result = briefing.instance, briefing.result
    parts = wording.parts(instance, result.score)
    summary = [
        *[("Caution", briefing.caution)] * bool(briefing.caution),
        *_day_summary(briefing),
        ("Instance", instance.name),
        ("Size", wording.size(instance)),
        ("Objective", result.score.objective),
        *((f"{_SHORT.get(name, name)} (s), weight {weight:g}", seconds) for name, seconds, weight in parts),
        *[("Your own costs", result.score.own)] * bool(result.score.own),
        ("Yard queues (s), not weighted", result.score.queue),
        ("Makespan (s)", briefing.end),
        ("Finish", wording.finish(instance, briefing.end)),
        ("Status", wording.status(result)),
        ("Method", f"{result.method}, found by {result.found_by}"),
        ("Units", "Wait, queue, delay, gap and lost are in seconds."),
        ("Crane delay", "This is summed over all lifts. The sheet Cranes has each lift's own."),
        ("Editing", "Change trucks or the order on the sheet Trucks, and give this file as the plan."),
        ("Note", wording.caveat(instance)),
    ]
    extras = {
        "Vessels": _vessel_sheet(briefing) if briefing.vessels else None,
        "Zones": pd.DataFrame(briefing.zones, columns=ZoneLoad._fields).round(3) if instance.zones else None,
        "Blocks": pd.DataFrame(blocks, dtype=object) if (blocks := fills(instance, result.plan)) else None,
        "Choices": pd.DataFrame(briefing.worth).round(1) if briefing.worth else None,
    }
    return {
        "Summary": pd.DataFrame(summary, columns=["figure", "value"]),
        "Trucks": dispatch_list(briefing, jobs),
        "Cranes": _on_clock(instance, _by_label(lift_table(instance, jobs))[_LIFT + ["vessel"] * ("vessel" in jobs)]),
    } | {name: sheet for name, sheet in extras.items() if sheet is not None}


def _by_label(table: pd.DataFrame) -> pd.DataFrame:
    """Lifts under the planner's own labels, which stay numbers if all of them are."""
    numbers = table["label"].astype(str).str.fullmatch(r"[1-9][0-9]{0,14}").all()
    return table.assign(lift=table["label"].astype("int64") if numbers else table["label"])


def _on_clock(instance: Instance, table: pd.DataFrame) -> pd.DataFrame:
    clock, moments = instance.clock, table.columns.intersection(_MOMENTS)
    if clock.zero is None:
        return table
    base = pd.Timestamp(clock.zero) - (pd.Timedelta(0) if clock.is_dated else pd.Timestamp(clock.zero.date()))
    if clock.offset is not None:
        table = table.assign(utc_offset=[utc_offset(clock, second) for second in table["start"].fillna(0)])
    seconds = table[moments].astype(float)
    shown = seconds + sum(
        own.by * (seconds >= own.at) for own in clock.changes_until(int(seconds.fillna(0).to_numpy().max(initial=0)))
    )
    return table.assign(**{name: base + pd.to_timedelta(shown[name], unit="s") for name in moments})
