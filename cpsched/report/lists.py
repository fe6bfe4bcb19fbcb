"""The dispatch list, and the workbook around it."""

import pandas as pd

from cpsched.engine.schedule import lift_table
from cpsched.files.sheets.writing import Page
from cpsched.live.replan.timetable import truck_of
from cpsched.model.choices import has_choices
from cpsched.model.instance import Instance
from cpsched.model.times_of_day import has_date, second_zero, show_duration, show_moment, utc_offset
from cpsched.report import wording
from cpsched.report.briefing import Briefing
from cpsched.report.choices import fills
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
JOBS_A_PAGE = 56
_PARTS = ["Crane delay", "Empty driving", "Tandem gap"]
_LIFT = ["crane", "lift", "kind", "containers", "trucks", "planned", "start", "delay", "gap", "lost", "waited_for"]


def dispatch_list(instance: Instance, jobs: pd.DataFrame) -> pd.DataFrame:
    return _on_clock(instance, _by_label(jobs)[_JOB + ["instead_of", "place_of"] * has_choices(instance)])


def workbook_sheets(briefing: Briefing, jobs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    instance, result = briefing.instance, briefing.result
    parts = wording.parts(instance, result.score)
    summary = [
        ("Instance", instance.name),
        ("Size", wording.size(instance)),
        ("Objective", result.score.objective),
        *(
            (f"{name} (s), weight {weight:g}", seconds)
            for name, (_, seconds, weight) in zip(_PARTS, parts, strict=True)
        ),
        ("Yard queues (s), not weighted", result.score.queue),
        ("Makespan (s)", result.score.makespan),
        ("Finish", wording.finish(instance, result.score.makespan)),
        ("Status", wording.status(result)),
        ("Method", f"{result.method}, found by {result.found_by}"),
        ("Units", "Wait, queue, delay, gap and lost are in seconds."),
        ("Crane delay", "This is summed over all lifts. The sheet Cranes has each lift's own."),
        ("Editing", "Change trucks or the order on the sheet Trucks, and give this file as the plan."),
        ("Note", wording.caveat(instance)),
    ]
    extras = {
        "Zones": pd.DataFrame(briefing.zones, columns=ZoneLoad._fields).round(3) if instance.zones else None,
        "Blocks": pd.DataFrame(blocks, dtype=object) if (blocks := fills(instance, result.plan)) else None,
        "Choices": pd.DataFrame(briefing.worth).round(1) if briefing.worth else None,
    }
    return {
        "Summary": pd.DataFrame(summary, columns=["figure", "value"]),
        "Trucks": dispatch_list(instance, jobs),
        "Cranes": _on_clock(instance, _by_label(lift_table(instance, jobs))[_LIFT]),
    } | {name: sheet for name, sheet in extras.items() if sheet is not None}


def _by_label(table: pd.DataFrame) -> pd.DataFrame:
    """Lifts under the planner's own labels, which stay numbers if all of them are."""
    numbers = table["label"].astype(str).str.fullmatch(r"[1-9][0-9]{0,14}").all()
    return table.assign(lift=table["label"].astype("int64") if numbers else table["label"])


def driver_pages(instance: Instance, jobs: pd.DataFrame) -> list[Page]:
    """A page for each truck, or more for a long route. Every cell is text, with its unit."""
    pages, headings = [], ["Job", "Set off", "Container", "From", "To", "Crane, lift", "At crane", "Wait", "With"]
    about = ", ".join(filter(None, [instance.name, wording.clock(instance)]))
    for truck, own in jobs.groupby(jobs["truck"].map(truck_of), sort=False):
        rows = [
            [
                str(number),
                show_moment(instance.origin, job["set_off"]),
                job["container"],
                job["from"],
                f"{job['via']}, then {job['to']}" if job["via"] else job["to"],
                f"{job['crane']}, {job['label']}",
                show_moment(instance.origin, job["arrival"]),
                show_duration(job["wait"]) if job["wait"] else "",
                truck_of(job["partner"]),
            ]
            for number, job in enumerate(own.to_dict("records"), 1)
        ]
        for first in range(0, len(rows), JOBS_A_PAGE):
            part = f"jobs {first + 1} to {min(first + JOBS_A_PAGE, len(rows))} of {len(rows)}"
            pages.append(Page(f"Truck {truck}", f"{about}; {part}", headings, rows[first : first + JOBS_A_PAGE]))
    return pages


def _on_clock(instance: Instance, table: pd.DataFrame) -> pd.DataFrame:
    zero = second_zero(instance.origin)
    if zero is None:
        return table
    base = pd.Timestamp(zero) if has_date(instance.origin) else pd.Timestamp(zero) - pd.Timestamp(zero.date())
    moments = table.columns.intersection(["set_off", "arrival", "planned", "start"])
    table = table.assign(utc_offset=offset) if (offset := utc_offset(instance.origin)) else table
    return table.assign(**{name: base + pd.to_timedelta(table[name], unit="s") for name in moments})
