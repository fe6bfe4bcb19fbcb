"""The dispatch list, and the workbook around it."""

import pandas as pd

from cpsched.engine.checking import time_plan
from cpsched.engine.flattening import flatten
from cpsched.engine.schedule import lift_table, schedule
from cpsched.model.instance import Instance
from cpsched.model.plan import Result
from cpsched.model.times_of_day import has_date, second_zero, utc_offset
from cpsched.report import wording
from cpsched.report.yard import ZoneLoad, zone_loads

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
_LIFT = ["crane", "lift", "kind", "containers", "trucks", "planned", "start", "delay", "gap", "lost", "waited_for"]


def dispatch_list(instance: Instance, jobs: pd.DataFrame) -> pd.DataFrame:
    return _on_clock(instance, _by_label(jobs)[_JOB])


def workbook_sheets(instance: Instance, result: Result) -> dict[str, pd.DataFrame]:
    jobs = schedule(instance, result.plan)
    parts = wording.parts(instance, result.score)
    summary = [
        ("Instance", instance.name),
        ("Size", wording.size(instance)),
        ("Objective", result.score.objective),
        *((f"{name} (s), weight {weight:g}", seconds) for name, seconds, weight in parts),
        ("Yard queues (s), not weighted", result.score.queue),
        ("Makespan (s)", result.score.makespan),
        ("Finish", wording.finish(instance, result.score.makespan)),
        ("Status", wording.status(result)),
        ("Method", f"{result.method}, found by {result.found_by}"),
        ("Units", "Wait, queue, delay, gap and lost are in seconds."),
        ("Note", wording.caveat(instance)),
    ]
    return {
        "Summary": pd.DataFrame(summary, columns=["figure", "value"]),
        "Trucks": dispatch_list(instance, jobs),
        "Cranes": _on_clock(instance, _by_label(lift_table(instance, jobs))[_LIFT]),
    } | ({"Zones": _zones(instance, result)} if instance.zones else {})


def _by_label(table: pd.DataFrame) -> pd.DataFrame:
    """Lifts under the planner's own labels, which stay numbers if all of them are."""
    numbers = table["label"].astype(str).str.fullmatch(r"[1-9][0-9]{0,14}").all()
    return table.assign(lift=table["label"].astype("int64") if numbers else table["label"])


def _zones(instance: Instance, result: Result) -> pd.DataFrame:
    problem = flatten(instance)
    loads = zone_loads(instance, problem, time_plan(instance, problem, result.plan)[1])
    return pd.DataFrame(loads, columns=ZoneLoad._fields).drop(columns="backlog").round(3)


def _on_clock(instance: Instance, table: pd.DataFrame) -> pd.DataFrame:
    zero = second_zero(instance.origin)
    if zero is None:
        return table
    base = pd.Timestamp(zero) if has_date(instance.origin) else pd.Timestamp(zero) - pd.Timestamp(zero.date())
    moments = table.columns.intersection(["set_off", "arrival", "planned", "start"])
    table = table.assign(utc_offset=offset) if (offset := utc_offset(instance.origin)) else table
    return table.assign(**{name: base + pd.to_timedelta(table[name], unit="s") for name in moments})
