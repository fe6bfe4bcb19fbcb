"""One page for the foreman of a shift: where the trucks are needed, who rests when, and what may go wrong."""

import math
from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from cpsched.clock.showing import on_the_step, show_duration, show_minute
from cpsched.clock.wall import Clock
from cpsched.clock.written import DAY
from cpsched.errors import counted
from cpsched.files.sheets.writing import Page, Table
from cpsched.model.shifts import Shift
from cpsched.report.briefing import Briefing
from cpsched.report.causes import OTHER, STRETCH
from cpsched.report.sheets.paper import minutes, shift_name

HOUR = 3600
MOST_COLUMNS, MOST_CRANES, MOST_BREAKS, MOST_NAMED = 13, 16, 8, 24  # so that it stays one page
MOST_BLOCKS, MOST_TROUBLES, MOST_VESSELS = 5, 4, 5
NOTABLE = 180  # seconds that the cranes lose in a stretch


def foreman_page(briefing: Briefing, about: str, shift: Shift, jobs: pd.DataFrame, visits: pd.DataFrame) -> Page:
    """`jobs` and `visits` are the shift's."""
    clock = briefing.instance.clock
    span = int((jobs["set_off"] + jobs["wait"]).min()), int(jobs["free"].max())
    tables = [
        _sentences("Vessels", _vessels(briefing, jobs, span[1])),
        _trucks_by_crane(briefing, jobs, *span),
        _sentences("Breaks", _breaks(briefing, shift)),
        _busiest_blocks(clock, visits),
        _sentences("When to expect trouble", _troubles(briefing, shift, *span)),
    ]
    fleet = f"{jobs['truck'].nunique():,} of {counted(len(shift.rows), 'truck')} have {counted(len(jobs), 'job')}"
    return Page(f"Shift {shift_name(clock, shift)}", f"{about}; {fleet}", [table for table in tables if table.rows])


def _sentences(caption: str, texts: list[str]) -> Table:
    return Table(caption, [], [[text] for text in texts])


def _vessels(briefing: Briefing, jobs: pd.DataFrame, end: int) -> list[str]:
    clock, counts = briefing.instance.clock, Counter(jobs.get("vessel", ()))
    texts = [
        f"{own.vessel}: {counted(counts[own.vessel], 'job')} in this shift. It ends at {show_minute(clock, own.end)}"
        + ", in a later shift" * (own.end > end)
        + ("." if own.due is None else f", and is due at {show_minute(clock, own.due)}: {own.verdict}.")
        for own in sorted(briefing.vessels, key=lambda own: own.end)
        if counts[own.vessel]
    ]
    return _first_of(texts, MOST_VESSELS, "vessel")


def _first_of(texts: list[str], most: int, thing: str) -> list[str]:
    return texts[:most] + [f"And {counted(len(texts) - most, f'more {thing}')}."] * (len(texts) > most)


def _trucks_by_crane(briefing: Briefing, jobs: pd.DataFrame, begin: int, end: int) -> Table:
    """The mean number of trucks that are on a crane's jobs. A first job counts from when its truck has to set off."""
    clock, first = briefing.instance.clock, on_the_step(briefing.instance.clock, begin, HOUR)
    step = HOUR * math.ceil((end - first) / HOUR / MOST_COLUMNS)
    starts = np.arange(first, end, step)
    edges = np.append(starts, end).clip(begin)

    def at_work(own: pd.DataFrame) -> list[str]:
        since = (own["set_off"] + own["wait"] * (own["job"] == 1)).to_numpy()[:, None]
        seconds = np.diff(edges.clip(since, own["free"].to_numpy()[:, None]).sum(axis=0))
        return [f"{trucks:.0f}" if trucks >= 0.5 else "–" for trucks in seconds / np.diff(edges)]

    by_crane = dict(list(jobs.groupby("crane")))
    rows = [[crane.id, *at_work(by_crane[crane.id])] for crane in briefing.instance.cranes if crane.id in by_crane]
    if others := [row[0] for row in rows[MOST_CRANES:]]:
        rows[MOST_CRANES:] = [[f"{len(others)} more", *at_work(jobs[jobs["crane"].isin(others)])]]
    days = "" if step < DAY else f", {step // HOUR} hours apart"
    headings = ["Crane", *(show_minute(clock, max(start, 0)) for start in starts.tolist())]
    return Table(f"Trucks for each crane, on average from each hour{days}", headings, [*rows, ["All", *at_work(jobs)]])


def _breaks(briefing: Briefing, shift: Shift) -> list[str]:
    clock, groups = briefing.instance.clock, defaultdict[tuple[int, int, str], list[str]](list)
    for row in shift.rows:
        for pause in row.breaks:
            groups[pause.since, pause.until, f" at {pause.location}" if pause.location else ""].append(row.id)
    for crane in briefing.instance.cranes:
        for pause in (own for own in crane.breaks if shift.since <= own.since < (shift.until or math.inf)):
            groups[pause.since, pause.until, ", cranes"].append(crane.id)
    texts = [
        f"{show_minute(clock, since)} to {show_minute(clock, until)}{where}: {', '.join(names[:MOST_NAMED])}"
        + f" and {len(names) - MOST_NAMED:,} more" * (len(names) > MOST_NAMED)
        for (since, until, where), names in sorted(groups.items())
    ]
    return _first_of(texts, MOST_BREAKS, "break")


def _busiest_blocks(clock: Clock, visits: pd.DataFrame) -> Table:
    rows = []
    for block, count in visits["block"].value_counts().head(MOST_BLOCKS).items():
        own = visits[visits["block"] == block]
        peak = own["begin"].map(lambda time: on_the_step(clock, time, HOUR)).mode().iloc[0]
        rows.append([block, f"{count:,}", show_minute(clock, max(peak, 0)), minutes(own["waited"].max()) or "–"])
    return Table(
        "The busiest blocks: their visits, busiest hour and longest queue", ["Block", "Visits", "Hour", "Queue"], rows
    )


def _troubles(briefing: Briefing, shift: Shift, begin: int, end: int) -> list[str]:
    """The stretches in which the cranes wait longest for trucks, and any overtime."""
    clock, lifts = briefing.instance.clock, briefing.problem.lifts
    stretches = defaultdict[int, list[int]](list)
    for lift in np.flatnonzero((briefing.lost > 0) & (begin <= briefing.ready) & (briefing.ready < end)).tolist():
        stretches[on_the_step(clock, int(briefing.ready[lift]), STRETCH)].append(lift)
    losses = {since: int(briefing.lost[own].sum()) for since, own in stretches.items()}
    texts = []
    for since in sorted(since for since, lost in Counter(losses).most_common(MOST_TROUBLES) if lost >= NOTABLE):
        own, causes = stretches[since], Counter[str]()
        for lift in own:
            causes[briefing.causes[lift]] += int(briefing.lost[lift])
        crane = briefing.instance.cranes[np.bincount(lifts["crane"][own], briefing.lost[own]).argmax()].id
        cause = causes.most_common(1)[0][0]
        texts.append(
            f"{show_minute(clock, max(since, 0))} to {show_minute(clock, since + STRETCH)}: the cranes wait "
            f"{minutes(losses[since])} in all, {crane} most." + f" The main cause is {cause}." * (cause != OTHER)
        )
    names = {row.id for row in shift.rows}
    late = [
        off
        for off in briefing.times_off
        if off.overtime and off.truck in names and off.since <= (shift.until or math.inf)
    ]
    if late := [off for off in late if off.since > shift.since]:
        worst = max(late, key=lambda off: off.overtime)
        texts.append(
            f"{counted(len({off.truck for off in late}), 'driver')} will be late for a break or for going home, "
            f"{worst.truck} most: by {show_duration(worst.overtime)} at {show_minute(clock, worst.since)}."
        )
    return texts or [f"In no half hour do the cranes wait {minutes(NOTABLE)} for trucks, if all goes to plan."]
