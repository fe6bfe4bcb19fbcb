"""Figures in plain words, the same on the screen, in the workbook and on the page."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

from cpsched.clock.showing import show_duration, show_moment, show_time, utc_offset
from cpsched.clock.wall import Clock
from cpsched.errors import counted
from cpsched.model.day import has_departures, has_roster
from cpsched.model.instance import Instance, clock_in
from cpsched.model.plan import LikelyFinish, Result, Score

if TYPE_CHECKING:
    import pandas as pd

_FORMATS = {
    "{:,.1f}": ("objective", "best", "mean", "spread", "tandem_objective", "conventional_objective", "moves_per_hour"),
    "{:.1%}": ("proven_gap", "utilisation", "saving"),
    "{:.3f}": ("gamma", "gamma_by_rule", "gamma_dispatched", "ratio", "worst_ratio"),
    "{:,.2f}": ("time_to_best", "seconds", "crane_hours"),
}
_FORMAT_OF = {column: form for form, columns in _FORMATS.items() for column in columns}
_HEADINGS = {
    "time_to_best": "time to best (s)",
    "moves_per_hour": "moves an hour",
    "crane_hours": "cranes at work (h)",
    "gamma_by_rule": "gamma by the rule",
    "gamma_dispatched": "gamma with the dispatcher",
    "peak_mb": "peak MB",
    "ratio": "÷ best known",
    "worst_ratio": "worst",
    **{
        name: f"{name.replace('_', ' ')} (s)"
        for name in ("delay", "empty", "gap", "makespan", "finish", "queue", "overdue", "overtime")
    },
    **{f"{kind}_finish": f"{kind} finish (s)" for kind in ("tandem", "conventional")},
}


def size(instance: Instance) -> str:
    lifts = sum(len(crane.lifts) for crane in instance.cranes)
    containers = instance.container_count
    work = f"{counted(containers, 'container')} in {counted(lifts, 'lift')} ({containers - lifts:,} tandem)"
    if instance.vessels:
        work = f"{counted(len(instance.vessels), 'vessel')}, {work}"
    return f"{work}, {counted(len(instance.cranes), 'crane')}, {counted(len(instance.trucks), 'truck')}"


def yard(instance: Instance) -> str:
    if not instance.zones:
        return "no yard queues"
    yard_cranes = sum(zone.yard_cranes for zone in instance.zones)
    return f"{counted(yard_cranes, 'yard crane')} in {counted(len(instance.zones), 'zone')}"


def caveat(instance: Instance) -> str:
    if instance.zones:
        return "Queues make a plan brittle: see --noise 0.3, and give orders by cpsched serve."
    return "No truck queues, in the yard or on roads. Add yard queues with --yard-cranes 1."


def firmness(instance: Instance, likely: LikelyFinish) -> str:
    ends = " to ".join(show_moment(instance.clock, time) for time in (likely.earliest, likely.latest))
    return f"{ends} in 8 runs of 10, at {likely.noise:.0%} noise"


def clock(instance: Instance) -> str:
    """What the times in a table are counted by."""
    own = instance.clock
    if not own:
        return "elapsed times"
    return " ".join(
        filter(None, [f"{own.zero:%Y-%m-%d}" if own.is_dated else "", instance.time_zone or utc_offset(own)])
    )


def objective(value: float) -> str:
    whole, _, decimals = f"{value:,.4f}".partition(".")
    return f"{whole}.{decimals.rstrip('0') or 0}"


STAGE_GROUPS = {"heuristic": "heuristic", "ga": "ga", "search": "search", "mending": "CP-SAT", "cp": "CP-SAT"}


def status(result: Result) -> str:
    if result.status == "optimal":
        return "optimal, proven for the whole instance"
    if result.lower_bound is None:
        return "feasible, with no lower bound"
    gap = math.ceil((result.proven_gap or 0) * 1000) / 1000  # never claim less than was proven
    return f"feasible, proven gap {gap:.1%} (lower bound {objective(result.lower_bound)})"


def gains(result: Result) -> str:
    """What each stage took off the objective. The search's own stages count as one."""
    left = {"CP-SAT": 1.0} if result.models else {}
    for stage, gain in result.gains.items():
        if stage not in ("dispatch", "hint"):
            group = STAGE_GROUPS.get(stage, "search")
            left[group] = left.get(group, 1.0) * (1 - gain)
    if not left or result.method not in ("auto", "cp"):
        return ""
    shares = (f"{group} {_share(1 - left[group])}" for group in dict.fromkeys(STAGE_GROUPS.values()) if group in left)
    return f"Gain of each stage: {', '.join(shares)}."


def _share(share: float) -> str:
    return f"{share:.{2 if share < 0.01 else 0}%}" if share else "none"


def parts(instance: Instance, score: Score) -> list[tuple[str, int, float]]:
    """Each part of the objective, its seconds and its weight."""
    weights = instance.weights
    every = [
        ("Delay, summed over lifts", score.delay, weights.delay),
        ("Empty driving", score.empty, weights.empty),
        ("Tandem gaps, summed", score.gap, weights.gap),
    ]
    if has_departures(instance):
        every.append(("Vessels overdue", score.overdue, weights.overdue))
    if has_roster(instance):
        every.append(("Overtime", score.overtime, weights.overtime))
    return every


def finish(instance: Instance, makespan: int) -> str:
    clock = f", at {show_time(instance.clock, makespan)}" if instance.clock else ""
    return f"after {show_duration(makespan)}{clock}"


BACKTEST_HEADINGS = ["Crane", "lifts", "minutes at work", "predicted", "its range", "by the mean step"]


class Section(NamedTuple):
    """What comes before a study's table."""

    text: str
    headings: list[str]
    rows: list[list[str]]


def _sailing(clock: Clock, row: dict[str, Any]) -> list[str]:
    due = "–" if row["due"] is None else show_moment(clock, row["due"])
    on_time = "–" if row["on_time"] is None else f"{row['on_time']} of {counted(row['runs'], 'run')}"
    return [row["vessel"], row["policy"], due, show_moment(clock, row["finish"]), on_time]


def _backtest_cells(row: dict[str, Any]) -> list[str]:
    real, predicted, low, high, naive = (
        f"{(row[name] - row['paused']) / 60:,.0f}" for name in ("real", "predicted", "low", "high", "naive")
    )
    return [row["crane"], f"{row['lifts']:,}", real, predicted, f"{low} to {high}", naive]


def study_sections(table: "pd.DataFrame") -> list[Section]:
    if "instance" in table and (ranks := table.attrs.get("ranking")):
        rows = [
            [r["method"], f"{r['ratio']:.3f}", str(r["wins"]), "–" if r["p_value"] is None else f"{r['p_value']:.3f}"]
            for r in ranks
        ]
        return [Section("Over all instances, against the leader:", ["Method", "ratio", "wins", "p-value"], rows)]
    if cells := table.attrs.get("sailing_cells"):
        return [Section("With the trucks that are needed:", list(cells[0]), [list(row.values()) for row in cells])]
    if sailings := table.attrs.get("vessels"):
        rows = [_sailing(clock_in(table.attrs), row) for row in sailings]
        return [Section("When each vessel ends:", ["Vessel", "policy", "due", "mean finish", "on time"], rows)]
    if (happened := table.attrs.get("happened")) is None:
        return []
    trucks = happened["trucks"]
    cranes = [
        [c["crane"], f"{c['moves']:,}", f"{c['moves_per_hour'] or 0:.1f}", show_duration(c["paused"])]
        for c in happened["cranes"]
    ]
    blocks = [[b["block"], f"{b['moves']:,}", show_duration(b["trip"])] for b in happened["slowest_blocks"]]
    fleet = (
        f"Of {trucks['named']} trucks, {trucks['mean']:.0f} were on quay work on average, and {trucks['most']} at most."
    )
    return [
        Section(table.attrs["verdict"], BACKTEST_HEADINGS, list(map(_backtest_cells, table.attrs["backtest"]))),
        Section(f"What happened. {fleet}", ["Crane", "moves", "an hour at work", "paused"], cranes),
        Section("The slowest blocks:", ["Block", "moves", "median trip"], blocks),
        Section("The whole shift in its fitted model, by who gives the orders:", [], []),
    ]


def study_cells(table: "pd.DataFrame") -> tuple[list[str], list[list[str]]]:
    """A study's headings and cells. A column that ends in `_ci` joins its figure. A study may have its own `cells`."""
    if cells := table.attrs.get("cells"):
        return list(cells[0]), [list(row.values()) for row in cells]
    clock = clock_in(table.attrs)

    def cell(row: dict[str, Any], column: str) -> str:
        if isinstance(value := row[column], str):
            return value
        if math.isnan(value):
            return "–"
        if clock and column == "makespan":
            return show_moment(clock, int(value))
        form, margin = _FORMAT_OF.get(column, "{:,.0f}"), row.get(f"{column}_ci", math.nan)
        return form.format(value) + ("" if math.isnan(margin) else f" ±{form.format(margin)}")

    columns = [column for column in table.columns if not column.endswith("_ci")]
    names = _HEADINGS | {"makespan": "finish"} if clock else _HEADINGS
    headings = [names.get(column, column.replace("_", " ")) for column in columns]
    return headings, [[cell(row, column) for column in columns] for row in table.to_dict("records")]
