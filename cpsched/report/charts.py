"""The studies' charts, as series that the page hands to Plotly."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import pandas as pd

from cpsched.clock.showing import on_the_step, show_minute
from cpsched.clock.wall import Clock
from cpsched.model.instance import clock_in
from cpsched.model.plan import Result

Series = dict[str, Any]
TICKS = 6  # about so many labels on an axis of times


class Chart(NamedTuple):
    title: str
    x_title: str
    y_title: str
    series: list[Series]
    logarithmic: bool = False
    y_ticks: tuple[tuple[int, str], ...] = ()  # values with their labels, where those are not the numbers


def _series(kind: str, name: str, x: Iterable[object], y: Iterable[object], **more: object) -> Series:
    return {"kind": kind, "name": name, "x": list(x), "y": list(y), **more}


def _wide(values: Iterable[float]) -> bool:
    """Whether values lie so far apart that only a logarithmic axis shows them all."""
    known = [value for value in values if pd.notna(value)]
    return bool(known) and 0 < 5 * min(known) < max(known)


def progress_chart(result: Result) -> Chart:
    series = []
    for name, field in (("Objective", "objective"), ("Lower bound", "lower_bound")):
        if points := [(step.elapsed, value) for step in result.history if (value := getattr(step, field))]:
            series.append(_series("steps", name, *zip(*points, (result.runtime, points[-1][1]), strict=True)))
    wide = _wide(value for line in series for value in line["y"])
    return Chart("Objective and bound over time", "seconds of solving", "objective", series, wide)


def _compare(table: pd.DataFrame) -> list[Chart]:
    runs = pd.DataFrame(table.attrs["runs"])
    several = runs["instance"].nunique() > 1
    if several:
        runs["ratio"] = runs["objective"] / runs.groupby("instance")["objective"].transform("min")
        title, x, y, unit = "Results against size", "containers", "ratio", "objective ÷ the instance's best"
    else:
        title, x, y, unit = "The objective of each run", "method", "objective", "objective"
    dots = [_series("dots", method, own[x], own[y]) for method, own in runs.groupby("method", sort=False)]
    charts = [Chart(title, x, unit, dots, _wide(runs[y]))]
    for name, own in runs.groupby("instance", sort=False):
        lines = [
            _series("steps", run.method, *zip(*run.history, (own["runtime"].max(), run.objective), strict=True))
            for run in own.itertuples()
        ]
        wide = _wide(value for line in lines for value in line["y"])
        charts.append(Chart("Each run over time" + f": {name}" * several, "seconds", "objective", lines, wide))
    return charts


def _by_trucks(table: pd.DataFrame, title: str, unit: str, *columns: str) -> Chart:
    yards = table.groupby("yard_cranes") if "yard_cranes" in table else [(0, table)]
    series = [
        _series("line", column.replace("_", " ") + f", {count} a block" * bool(count), rows["trucks"], rows[column])
        for count, rows in yards
        for column in columns
    ]
    return Chart(title, "trucks", unit, series, unit != "gamma" and _wide(y for line in series for y in line["y"]))


def _on_the_clock(chart: Chart, clock: Clock) -> Chart:
    """A chart of moments, labelled with times of day if the clock is known."""
    moments = [int(y) for line in chart.series for y in line["y"] if pd.notna(y)]
    if not clock or not moments:
        return chart
    step = 60 * math.ceil(max(max(moments) - min(moments), 1) / (60 * TICKS))
    ticks = range(on_the_step(clock, min(moments), 60), max(moments) + step, step)
    labels = tuple((tick, show_minute(clock, tick)) for tick in ticks)
    return chart._replace(y_title="time of day", logarithmic=False, y_ticks=labels)


def _fleet(table: pd.DataFrame) -> list[Chart]:
    objective = _by_trucks(table, "Objective by fleet size", "objective", "objective")
    chosen = table[table["trucks"] == table.attrs["recommended"]]
    if "yard_cranes" in table:
        chosen = table[table["trucks"] == table["yard_cranes"].map(table.attrs["by_yard_cranes"])]
    objective.series.append(_series("dots", "recommended", chosen["trucks"], chosen["objective"]))
    return [
        objective,
        _by_trucks(table, "The parts of the objective", "seconds", "delay", "empty", "gap"),
        _on_the_clock(_by_trucks(table, "Finish time", "seconds", "makespan"), clock_in(table.attrs)),
        _by_trucks(
            table.assign(utilisation=100 * table["utilisation"]), "Utilisation", "% of fleet time", "utilisation"
        ),
    ]


def _cranes(table: pd.DataFrame) -> list[Chart]:
    gains = [column for column in table if column.startswith("gamma")]
    return [
        _by_trucks(table, "Finish time", "seconds", "tandem_finish", "conventional_finish"),
        _by_trucks(
            table.assign(ceiling=table.attrs["ceiling"]), "The gain from tandem cranes", "gamma", *gains, "ceiling"
        ),
    ]


def _simulate(table: pd.DataFrame) -> list[Chart]:
    figures = {
        "objective": ("Objective", "objective"),
        "moves_per_hour": ("Crane moves an hour", "containers a crane and hour"),
        "delay": ("Crane delay", "seconds"),
        "empty": ("Empty driving", "seconds"),
        "gap": ("Tandem gap", "seconds"),
        "finish": ("Finish time", "seconds"),
    }
    return [
        Chart(
            title,
            "mean and 95% interval",
            unit,
            [_series("bars", title, table["policy"], table[name], margin=list(table[f"{name}_ci"]))],
        )
        for name, (title, unit) in figures.items()
    ]


def _benchmark(table: pd.DataFrame) -> list[Chart]:
    methods = table.groupby("method", sort=False)
    series = [_series("dots", method, rows["instance"], rows["ratio"]) for method, rows in methods]
    return [Chart("Objective ÷ best known", "", "ratio", series, _wide(table["ratio"]))]


def _replay(table: pd.DataFrame) -> list[Chart]:
    seconds, trucks = zip(*table.attrs["happened"]["trucks_at_work"], strict=True)
    at_work = _series("steps", "trucks", ((time - seconds[0]) / 3600 for time in seconds), trucks)
    charts = [_lifts_done(crane, times) for crane, times in table.attrs["lifts_done"].items()]
    return [*charts, Chart("Trucks on quay work, as it happened", "hours from the first lift", "trucks", [at_work])]


def _lifts_done(crane: str, times: dict[str, list[int]]) -> Chart:
    lines = [_series("steps", name, (at / 3600 for at in own), range(1, len(own) + 1)) for name, own in times.items()]
    return Chart(f"{crane}: lifts done", "hours from the first lift of the test", "lifts", lines)


def _forecast(table: pd.DataFrame) -> list[Chart]:
    """Each run's finish, in minutes from the vessel's departure. One that left work undone has none."""
    dues = table.dropna(subset="due").set_index("vessel")["due"]
    ends = ((vessel, end, int(due)) for vessel, due in dues.items() for end in table.attrs["finishes"][vessel])
    runs = [(vessel, (end - due) / 60) for vessel, end, due in ends if end is not None]
    if not runs:
        return []
    series = [_series("dots", "a run", *zip(*runs, strict=True))]
    return [Chart("How each run ended", "", "minutes after the departure", series)]


STUDIES: dict[str, tuple[str, Callable[[pd.DataFrame], list[Chart]]]] = {
    "compare": ("Methods compared", _compare),
    "fleet": ("Fleet size", _fleet),
    "forecast": ("Will each vessel sail on time?", _forecast),
    "shifts": ("Trucks for each shift", lambda _: []),
    "cranes": ("Tandem and conventional cranes", _cranes),
    "pairs": ("What tandem cranes would gain", _cranes),
    "simulate": ("Policies under random delays", _simulate),
    "replay": ("A past shift, replayed", _replay),
    "benchmark": ("Benchmark", _benchmark),
}
