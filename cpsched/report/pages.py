"""Self-contained HTML pages. They hold their data and Plotly, and fetch nothing."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import msgspec
import pandas as pd
from plotly.offline import get_plotlyjs

from cpsched.clock.showing import show_duration
from cpsched.clock.written import DAY
from cpsched.engine.schedule import lift_table, utilisation
from cpsched.files.sheets.writing import Page
from cpsched.model.schema import from_numpy
from cpsched.report import choices, wording, yard
from cpsched.report.briefing import CRANE_HEADINGS, Briefing
from cpsched.report.charts import STUDIES, progress_chart
from cpsched.report.day import vessels
from cpsched.report.templates import templates
from cpsched.report.timeline.lanes import Timeline

WORST_LIFTS, MOST_EXPLAINED = 10, 8


def plan_page(name: str, findings: dict[str, Any], charts: bytes, timeline: Timeline, caution: str = "") -> bytes:
    """From what `plan_findings` and `chart_data` return."""
    text = {"title": f"Truck plan: {name}", "about": findings["about"], "caveat": findings["caveat"]}
    rows = [(lane, "", False) for lane in (*timeline.vessels, *timeline.day)]
    return _render("plan.html", charts, plan=findings, timeline=timeline, rows=rows, caution=caution, **text)


def plan_findings(briefing: Briefing, jobs: pd.DataFrame) -> dict[str, Any]:
    """All that a page says of a plan, as texts and tables of texts."""
    instance, result = briefing.instance, briefing.result
    lifts = _lifts(briefing, jobs)
    late = briefing.late_cranes[:MOST_EXPLAINED]
    return {
        "about": "; ".join(filter(None, [wording.size(instance), wording.yard(instance), wording.clock(instance)])),
        "caveat": wording.caveat(instance),
        "vessels": (vessels.HEADINGS, [vessel.cells(instance.clock) for vessel in briefing.vessels]),
        "missed": [
            (vessel.why(), briefing.help_for_vessel(vessel)) for vessel in briefing.late_vessels[:MOST_EXPLAINED]
        ],
        "overtime": briefing.overtime(),
        "has_overtime": result.score.overtime > 0,
        "lead": _headlines(briefing, jobs),
        "cranes": (CRANE_HEADINGS, list(map(briefing.crane_cells, briefing.cranes))),
        "bottleneck": briefing.bottleneck(),
        "likely": result.likely_finish and wording.firmness(instance, result.likely_finish),
        "weakness": briefing.weakness(),
        "reasons": [(briefing.why(crane), briefing.help_for(crane)) for crane in late],
        "remedies": _remedies(briefing, [crane.crane for crane in late]),
        "score": _score(briefing),
        "method": f"Method {result.method}, found by {result.found_by}.",
        "worst": _worst_lifts(briefing, lifts),
        "zones": (yard.HEADINGS, [load.cells() for load in briefing.zones]),
        "choices": choices.changes(instance, result.plan),
        "changed": _changed_jobs(jobs),
        "fills": (choices.FILL_HEADINGS, [fill.cells() for fill in choices.fills(instance, result.plan)]),
        "worth": (choices.WORTH_HEADINGS, [worth.cells() for worth in briefing.worth]),
    }


def _lifts(briefing: Briefing, jobs: pd.DataFrame) -> pd.DataFrame:
    return lift_table(briefing.instance, jobs).assign(cause=briefing.causes)


def _headlines(briefing: Briefing, jobs: pd.DataFrame) -> list[tuple[str, str, str]]:
    """Each is a name, a figure and a remark."""
    late, result = briefing.late_cranes, briefing.result
    if not briefing.instance.container_count:
        return [("The last lift ended", briefing.moment(briefing.end), "none is left to plan")]
    latest = f"{late[0].crane} is latest, by {show_duration(late[0].late)}" if late else "no crane ends a minute late"
    used = [truck for truck in briefing.instance.trucks if result.plan.routes.get(truck.id)]
    return [
        (f"The {briefing.span} ends", briefing.moment(result.score.makespan), latest),
        ("Moves an hour", f"{briefing.moves_per_hour:.1f}", "for each crane, on average"),
        ("Trucks used", briefing.fleet(), f"{utilisation(used, jobs):.0%} of their time without waiting"),
    ]


def _score(briefing: Briefing) -> list[tuple[str, str, str]]:
    score, remarks = briefing.result.score, [briefing.saving, wording.status(briefing.result)]
    rows = [("Objective", wording.objective(score.objective), "; ".join(filter(None, remarks)))]
    for name, seconds, weight in wording.parts(briefing.instance, score):
        rows.append((name, show_duration(seconds), f"weight {weight:g}"))
    if briefing.instance.zones:
        rows.append(("Yard queues, summed", show_duration(score.queue), "not weighted"))
    if score.own:
        rows.append(("Your own costs", wording.objective(score.own), "from your rules"))
    return rows


def _remedies(briefing: Briefing, cranes: list[str]) -> tuple[list[str], list[list[str]]]:
    """Headings and rows. The first remedy is a further search, which is shown if it differs from the plan."""
    remedies = (briefing.remedies or [])[not briefing.gain_of_a_search :]
    rows = [[own.what, f"{own.saving:.0%}", *(show_duration(own.late[crane]) for crane in cranes)] for own in remedies]
    return ["With", "better overall by", *(f"{crane} is late by" for crane in cranes)], rows


def _worst_lifts(briefing: Briefing, lifts: pd.DataFrame) -> list[list[str]]:
    worst = lifts[lifts["lost"] > 0].nlargest(WORST_LIFTS, "lost")
    shown = worst.assign(start=worst["start"].map(briefing.moment), lost=worst["lost"].map(show_duration))
    columns = ["crane", "label", "containers", "start", "lost", "waited_for", "cause"]
    return list(map(list, shown[columns].itertuples(index=False)))


def _changed_jobs(jobs: pd.DataFrame) -> list[list[str]]:
    changed = jobs[jobs["instead_of"] + jobs["place_of"] != ""].sort_values(["crane", "lift"])
    return [
        [job.container, job.crane, job.label, job.truck, _change(job.to, job.instead_of, job.place_of)]
        for job in changed.itertuples()
    ]


def chart_data(briefing: Briefing, jobs: pd.DataFrame) -> bytes:
    """What the scripts of a plan's page draw, as JSON to put in the page."""
    instance, result, late = briefing.instance, briefing.result, briefing.late_cranes
    zero = instance.clock.zero
    data = {
        "zero": zero and (zero - datetime(1970, 1, 1)).total_seconds(),
        "clock_changes": instance.clock.changes_until(result.score.makespan + DAY),
        "focus": late[0].worst_moment if late else briefing.worst_moment(),
        "cranes": [crane.id for crane in instance.cranes],
        "trucks": [truck.id for truck in instance.trucks],
        "jobs": jobs.drop(columns=["planned", "delay", "job", "instead_of", "place_of"]).to_dict("list"),
        "lifts": _lifts(briefing, jobs).to_dict("list"),
        "times_off": [off._asdict() for off in briefing.times_off],
        "stoppages": [(crane.id, pause.since, pause.until) for crane in instance.cranes for pause in crane.breaks],
        "departures": [(vessel.vessel, vessel.due) for vessel in briefing.vessels if vessel.due is not None],
        "charts": [progress_chart(result)._asdict()] if result.history else [],
    }
    return _embedded(data)


def _change(block: str, instead_of: str, place_of: str) -> str:
    return f"goes to {block}, and not to {instead_of}" if instead_of else f"takes the place of {place_of}"


def study_page(study: str, subject: str, table: pd.DataFrame) -> bytes:
    title, charts = STUDIES[study]
    data = {"charts": [chart._asdict() for chart in charts(table)] if len(table) else []}
    headings, rows = wording.study_cells(table)
    finding = table.attrs.get("finding", "")
    leads = "backtest" not in table.attrs  # a claim comes after the test that it rests on
    return _render(
        "study.html",
        _embedded(data),
        title=title,
        about=subject,
        finding=finding,
        leads=leads,
        headings=headings,
        rows=rows,
        sections=wording.study_sections(table),
    )


def sheets_page(name: str, sheets: Mapping[str, Sequence[Page]]) -> bytes:
    """Each sheet is one page when it is printed."""
    page = templates().get_template("sheets.html")
    return page.render(title=f"Sheets: {name}", sheets=sheets).encode()


def _embedded(data: dict[str, Any]) -> bytes:
    """JSON to put in a page, in which no name can end the script."""
    return msgspec.json.encode(data, enc_hook=from_numpy).replace(b"<", b"\\u003c")


def _render(template: str, data: bytes, **text: object) -> bytes:
    page = templates().get_template(template).render(data=data.decode(), plotly=get_plotlyjs(), **text)
    return page.encode()
