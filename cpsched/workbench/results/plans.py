"""A plan in a folder: its files as the command line writes them, and what the pages show of it."""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from msgspec import Struct

from cpsched.engine.checking import check
from cpsched.errors import InputError
from cpsched.files.output import as_command, write_bytes
from cpsched.files.reading import read_instance
from cpsched.files.sheets.writing import Page, workbook_bytes
from cpsched.files.stored import read_stored_plan, write_instance
from cpsched.model.instance import Instance
from cpsched.model.parts import Truck
from cpsched.model.past import Past
from cpsched.model.plan import Result
from cpsched.model.shifts import Hours, from_hours, hours_of
from cpsched.report import pages
from cpsched.report.briefing import Briefing
from cpsched.report.lists import with_breaks
from cpsched.report.sheets.printing import cautioned
from cpsched.report.timeline.day import as_planned
from cpsched.report.timeline.lanes import Timeline
from cpsched.report.writing import result_bytes, write_briefing
from cpsched.workbench.store.records import latest, load, remember, replacing, save

T = TypeVar("T")
INSTANCE, PLAN, PAGE, SHEETS = "instance.json", "plan.json", "plan.html", "sheets.html"
DOWNLOADS = {
    "dispatch-list.csv": "Dispatch list (CSV)",
    "plan.xlsx": "Workbook (Excel)",
    "sheets.xlsx": "Sheets to print (Excel)",
    SHEETS: "Sheets to print (web page)",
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
    tone: str = ""
    id: str = ""


class _Setting(Struct):
    """What a plan's instance does not say."""

    hours: list[Hours] = []
    past: Past | None = None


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

    @property
    def timeline(self) -> Timeline:
        return self._kept("timeline.json", Timeline, as_planned)

    @property
    def command(self) -> str:
        """It shows this very plan, and searches for no other."""
        return as_command("report", self.folder / INSTANCE, self.folder / PLAN)

    def sheets(self, caution: str) -> dict[str, list[Page]]:
        return cautioned(self._kept("sheets.json", dict[str, list[Page]], lambda own: own.printed), caution)

    def _kept(self, name: str, kind: type[T], make: Callable[[Briefing], T]) -> T:
        if (found := load(self.folder / name, kind)) is None:
            remember(self.folder / name, found := make(self.briefing()))
        return found

    def briefing(self) -> Briefing:
        setting = load(self.folder / "setting.json", _Setting) or _Setting()
        return Briefing(*self.read(), roster=from_hours(setting.hours), past=setting.past)

    def download(self, name: str, title: str, caution: str = "") -> bytes:
        """Any `caution` is on each list and sheet. Workbooks take long on a large day, so they are made on demand."""
        if name not in DOWNLOADS or (findings := self.findings) is None:
            raise InputError("There is no such file. Plan the day first.")
        if name == PAGE:  # most of it is the library that draws the charts, so it is not kept
            return pages.plan_page(title, findings, self.charts, self.timeline, caution)
        if name == SHEETS:
            return pages.sheets_page(title, self.sheets(caution))
        if name in (INSTANCE, PLAN) or (not caution and (self.folder / name).exists()):
            return (self.folder / name).read_bytes()
        if name == "sheets.xlsx":
            return workbook_bytes({}, self.sheets(caution))
        briefing = replace(self.briefing(), caution=caution)
        briefing.printed = self.sheets(caution)
        return result_bytes(briefing, Path(name).suffix)

    def read(self) -> tuple[Instance, Result]:
        instance, stored = read_instance(self.folder / INSTANCE), read_stored_plan(self.folder / PLAN)
        return instance, stored.result(instance, check(instance, stored.plan))

    def write_plan(self, briefing: Briefing) -> None:
        """No more than `read` needs."""
        write_instance(briefing.instance, self.folder / INSTANCE)
        write_briefing(briefing, self.folder / PLAN)

    def write_setting(self, roster: Sequence[Truck], past: Past | None) -> None:
        save(self.folder / "setting.json", _Setting(hours_of(roster), past))

    def write_all(self, briefing: Briefing, source: str, was_stopped: bool = False) -> None:
        jobs, timeline = briefing.jobs, as_planned(briefing)
        with replacing(self.home) as draft:
            PlanFolder(draft).write_plan(briefing)
            PlanFolder(draft).write_setting(briefing.roster, briefing.past)
            write_briefing(briefing, draft / "dispatch-list.csv")
            write_bytes(draft / "charts.json", pages.chart_data(briefing, jobs))
            save(draft / "sheets.json", briefing.printed)
            save(draft / "timeline.json", timeline)
            save(draft / "jobs.json", _listed(briefing, jobs))
            save(draft / "findings.json", pages.plan_findings(briefing, jobs))
            save(
                draft / "summary.json", Summary(source, was_stopped, timeline.verdict, timeline.tone, uuid.uuid4().hex)
            )


def _listed(briefing: Briefing, jobs: pd.DataFrame) -> Jobs:
    numbers = jobs["container"].astype(str).str.replace(r"#\d+$", "", regex=True)  # a box's second job is marked "#2"
    if "unit" in jobs and (jobs["unit"].isin(["", None]) | (jobs["unit"] == numbers)).all():
        jobs = jobs.drop(columns="unit")
    columns = [name for name in _JOB_HEADINGS if name in jobs]
    steps = with_breaks(jobs[columns], briefing.times_off)[columns]
    shown = steps.assign(
        **{name: [briefing.moment(int(time)) for time in steps[name]] for name in ("set_off", "start")}
    )
    return Jobs([_JOB_HEADINGS[name] for name in columns], shown.fillna("").astype(str).to_numpy().tolist())
