"""A plan in a folder: its files as the command line writes them, and what the pages show of it."""

from pathlib import Path
from typing import Any

import pandas as pd
from msgspec import Struct

from cpsched.engine.checking import check
from cpsched.errors import InputError
from cpsched.files.output import write_bytes
from cpsched.files.reading import read_instance
from cpsched.files.stored import read_stored_plan, write_instance
from cpsched.model.instance import Instance
from cpsched.model.plan import Result
from cpsched.report import pages
from cpsched.report.briefing import Briefing
from cpsched.report.lists import with_breaks
from cpsched.report.timeline.day import as_planned
from cpsched.report.writing import write_briefing, write_sheets
from cpsched.workbench.store.records import latest, load, replacing, save

INSTANCE, PLAN, PAGE = "instance.json", "plan.json", "plan.html"
DOWNLOADS = {
    "dispatch-list.csv": "Dispatch list (CSV)",
    "plan.xlsx": "Workbook (Excel)",
    "sheets.xlsx": "Sheets to print (Excel)",
    "sheets.html": "Sheets to print (web page)",
    PAGE: "Report (web page)",
    PLAN: "Plan (JSON)",
    INSTANCE: "Day (JSON)",
}
_JOB_HEADINGS = {
    "truck": "Truck",
    "job": "job",
    "container": "container",
    "unit": "number",
    "kind": "move",
    "from": "from",
    "to": "to",
    "set_off": "sets off",
    "start": "lift starts",
    "crane": "crane",
    "label": "lift",
    "partner": "with",
    "vessel": "vessel",
    "slot": "slot",
    "stow": "cell",
}


class Summary(Struct):
    source: str  # the revision of the day, or the stamp of the shift, that it is a plan for
    was_stopped: bool
    verdict: str


class Jobs(Struct):
    headings: list[str]
    rows: list[list[str]]

    def matching(self, words: str) -> list[list[str]]:
        """The rows that have every word. One that is a whole cell somewhere matches only so: T1 is not T10."""
        rows = [(row, [cell.casefold() for cell in row]) for row in self.rows] if words.split() else []
        for word in words.casefold().split():
            whole = [(row, cells) for row, cells in rows if word in cells]
            rows = whole or [(row, cells) for row, cells in rows if word in "\n".join(cells)]
        return [row for row, _ in rows] if words.split() else self.rows


class PlanFolder:
    def __init__(self, folder: Path) -> None:
        self.home = folder

    @property
    def folder(self) -> Path:
        return latest(self.home)

    @property
    def summary(self) -> Summary | None:
        """None if there is no plan."""
        return load(self.folder / "summary.json", Summary)

    @property
    def findings(self) -> dict[str, Any] | None:
        return load(self.folder / "findings.json", dict[str, Any])

    @property
    def jobs(self) -> Jobs:
        return load(self.folder / "jobs.json", Jobs) or Jobs([], [])

    @property
    def charts(self) -> bytes:
        return (self.folder / "charts.json").read_bytes()

    def download(self, name: str, title: str) -> bytes:
        if name not in DOWNLOADS or (findings := self.findings) is None:
            raise InputError("There is no such file. Plan the day first.")
        if name == PAGE:  # most of it is the library that draws the charts, so it is not kept
            return pages.plan_page(title, findings, self.charts, as_planned(Briefing(*self.read())))
        return (self.folder / name).read_bytes()

    def read(self) -> tuple[Instance, Result]:
        instance, stored = read_instance(self.folder / INSTANCE), read_stored_plan(self.folder / PLAN)
        return instance, stored.result(instance, check(instance, stored.plan))

    def write_plan(self, briefing: Briefing) -> None:
        """No more than `read` needs."""
        write_instance(briefing.instance, self.folder / INSTANCE)
        write_briefing(briefing, self.folder / PLAN)

    def write_all(self, briefing: Briefing, source: str, was_stopped: bool = False) -> None:
        jobs = briefing.jobs
        with replacing(self.home) as draft:
            PlanFolder(draft).write_plan(briefing)
            for name in DOWNLOADS.keys() - {INSTANCE, PLAN, PAGE}:
                (write_sheets if name.startswith("sheets") else write_briefing)(briefing, draft / name)
            write_bytes(draft / "charts.json", pages.chart_data(briefing, jobs))
            save(draft / "jobs.json", _listed(briefing, jobs))
            save(draft / "findings.json", findings := pages.plan_findings(briefing, jobs))
            save(draft / "summary.json", Summary(source, was_stopped, findings["verdict"]))


def _listed(briefing: Briefing, jobs: pd.DataFrame) -> Jobs:
    if "unit" in jobs and (jobs["unit"].isin(["", None]) | (jobs["unit"] == jobs["container"])).all():
        jobs = jobs.drop(columns="unit")
    columns = [name for name in _JOB_HEADINGS if name in jobs]
    steps = with_breaks(jobs[columns], briefing.times_off)[columns]
    shown = steps.assign(
        **{name: [briefing.moment(int(time)) for time in steps[name]] for name in ("set_off", "start")}
    )
    return Jobs([_JOB_HEADINGS[name] for name in columns], shown.fillna("").astype(str).to_numpy().tolist())
