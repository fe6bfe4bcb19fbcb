"""The dispatch list, and the workbook around it."""

import pandas as pd

from cpsched.engine.schedule import lift_table, schedule
from cpsched.model.instance import Instance
from cpsched.model.plan import Result
from cpsched.model.times_of_day import has_date, second_zero
from cpsched.report import wording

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
]
_LIFT = ["crane", "lift", "kind", "containers", "trucks", "planned", "start", "delay", "gap", "lost", "waited_for"]


def dispatch_list(instance: Instance, jobs: pd.DataFrame) -> pd.DataFrame:
    return _on_clock(instance, jobs[_JOB])


def workbook_sheets(instance: Instance, result: Result) -> dict[str, pd.DataFrame]:
    jobs = schedule(instance, result.plan)
    parts = wording.parts(instance, result.score)
    summary = [
        ("Instance", instance.name),
        ("Size", wording.size(instance)),
        ("Objective", result.score.objective),
        *((f"{name} (s), weight {weight:g}", seconds) for name, seconds, weight in parts),
        ("Makespan (s)", result.score.makespan),
        ("Finish", wording.finish(instance, result.score.makespan)),
        ("Status", wording.status(result)),
        ("Method", f"{result.method}, found by {result.found_by}"),
        ("Units", "Wait, delay, gap and lost are in seconds."),
        ("Note", wording.CAVEAT),
    ]
    return {
        "Summary": pd.DataFrame(summary, columns=["figure", "value"]),
        "Trucks": dispatch_list(instance, jobs),
        "Cranes": _on_clock(instance, lift_table(instance, jobs)[_LIFT]),
    }


def _on_clock(instance: Instance, table: pd.DataFrame) -> pd.DataFrame:
    zero = second_zero(instance.origin)
    if zero is None:
        return table
    base = pd.Timestamp(zero) if has_date(instance.origin) else pd.Timestamp(zero) - pd.Timestamp(zero.date())
    moments = table.columns.intersection(["set_off", "arrival", "planned", "start"])
    return table.assign(**{name: base + pd.to_timedelta(table[name], unit="s") for name in moments})
