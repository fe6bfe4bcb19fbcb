"""Self-contained HTML pages. They hold their data and Plotly, and fetch nothing."""

from datetime import datetime
from typing import Any

import jinja2
import msgspec
import pandas as pd
from plotly.offline import get_plotlyjs

from cpsched.engine.checking import time_plan
from cpsched.engine.flattening import flatten
from cpsched.engine.schedule import lift_table, schedule, utilisation
from cpsched.model.instance import Instance
from cpsched.model.plan import Result
from cpsched.model.times_of_day import has_date, second_zero, show_duration, show_time
from cpsched.report import wording, yard
from cpsched.report.charts import STUDIES, progress_chart

WORST_LIFTS = 10


def plan_page(instance: Instance, result: Result) -> bytes:
    jobs = schedule(instance, result.plan)
    lifts, zero = lift_table(instance, jobs), second_zero(instance.origin)
    worst = [
        [
            lift.crane,
            lift.label,
            lift.containers,
            show_time(instance.origin, lift.start),
            f"{lift.lost:,} s",
            lift.waited_for,
        ]
        for lift in lifts[lifts["lost"] > 0].nlargest(WORST_LIFTS, "lost").itertuples()
    ]
    figures = [
        ("Objective", wording.objective(result.score.objective), wording.status(result)),
        *(
            (name, show_duration(seconds), f"weight {weight:g}")
            for name, seconds, weight in wording.parts(instance, result.score)
        ),
        ("Makespan", show_duration(result.score.makespan), show_time(instance.origin, result.score.makespan)),
        ("Utilisation", f"{utilisation(instance, jobs):.0%}", "of the fleet's time, without waiting"),
    ]
    problem = flatten(instance)
    timing = time_plan(instance, problem, result.plan)[1]
    loads = yard.zone_loads(instance, problem, timing)
    if instance.zones:
        figures.append(("Yard queues", show_duration(result.score.queue), "summed over all visits"))
    data = {
        "zero": zero and (zero - datetime(1970, 1, 1)).total_seconds(),
        "dated": has_date(instance.origin),
        "cranes": [crane.id for crane in instance.cranes],
        "trucks": [truck.id for truck in instance.trucks],
        "jobs": jobs.drop(columns=["planned", "delay", "job"]).to_dict("list"),
        "lifts": lifts.to_dict("list"),
        "charts": [progress_chart(result)._asdict()] if result.history else [],
    }
    about = f"{wording.size(instance)}. Method {result.method}, found by {result.found_by}."
    return _render(
        "plan.html",
        data,
        title=f"Truck plan: {instance.name}",
        about=about,
        figures=figures,
        worst=worst,
        zones=(yard.HEADINGS, [load.cells() for load in loads]),
        bottleneck=yard.bottleneck(loads, problem, timing),
        likely=result.likely_finish and wording.firmness(instance, result.likely_finish),
        caveat=wording.caveat(instance),
    )


def study_page(study: str, subject: str, table: pd.DataFrame) -> bytes:
    title, charts = STUDIES[study]
    data = {"charts": [chart._asdict() for chart in charts(table)] if len(table) else []}
    headings, rows = wording.study_cells(table)
    finding = table.attrs.get("finding", "")
    return _render(
        "study.html",
        data,
        title=title,
        about=subject,
        finding=finding,
        headings=headings,
        rows=rows,
        sections=wording.study_sections(table),
    )


def _render(template: str, data: dict[str, Any], **text: object) -> bytes:
    pages = jinja2.Environment(loader=jinja2.PackageLoader("cpsched.report", "page"), autoescape=True)
    embedded = msgspec.json.encode(data).decode().replace("<", "\\u003c")  # so that no name can end the script
    page = pages.get_template(template).render(data=embedded, plotly=get_plotlyjs(), **text)
    return page.encode()
