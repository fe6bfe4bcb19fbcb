"""A lane for each crane and each truck of a plan. What lies closer together than a `gap` is drawn as one."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from cpsched.clock.showing import show_minute, show_rough_duration
from cpsched.errors import counted
from cpsched.report.briefing import Briefing
from cpsched.report.causes import LATE
from cpsched.report.timeline.fleet import stops_of
from cpsched.report.timeline.lanes import Bar, Lane, joined, span, spanning


def crane_lanes(briefing: Briefing, begin: int, gap: float) -> Iterator[Lane]:
    day, starts, lost = briefing.instance, briefing.timing.start.tolist(), briefing.lost.tolist()
    summaries = {own.crane: own for own in briefing.cranes}
    for crane, (first, end) in zip(day.cranes, briefing.problem.cranes.tolist(), strict=True):
        if (summary := summaries.get(crane.id)) is None:
            continue
        bars = []
        for vessel, group in groupby(enumerate(crane.lifts, first), lambda own: own[1].vessel):
            lifts = list(group)
            since, until = starts[lifts[0][0]], starts[lifts[-1][0]] + lifts[-1][1].handling
            text = f"{vessel}, " * bool(vessel) + counted(len(lifts), "lift")
            bars.append(Bar(since, until, "work", f"{text}, {span(day.clock, since, until)}", text))
        waits = joined(((starts[k] - lost[k], starts[k]) for k in range(first, end) if lost[k] > gap), 0)
        bars += [Bar(*own, "wait", f"waits {span(day.clock, *own)}", height=0.3) for own in waits]
        bars += [spanning(day.clock, *own, "rest", "stands ") for own in stops_of(crane, begin)]
        lateness = f"{show_rough_duration(summary.late)} behind its list" if summary.late >= LATE else "as listed"
        yield Lane(crane.id, f"ends {show_minute(day.clock, summary.end)}, {lateness}", bars)


def truck_lanes(briefing: Briefing, gap: float) -> Iterator[Lane]:
    clock, jobs = briefing.instance.clock, briefing.jobs
    busy, off = defaultdict[str, list[tuple[int, int]]](list), defaultdict[str, list[Bar]](list)
    columns = ["truck", "set_off", "arrival", "start", "free"]
    for truck, set_off, arrival, start, free in jobs[columns].to_numpy().tolist():
        busy[truck] += (set_off, arrival), (start, free)
    for own in briefing.times_off:
        if own.until is not None and own.until > own.since:
            off[own.truck].append(spanning(clock, own.since, own.until, "rest")._replace(text="break"))
        if own.overtime:
            title = f"{show_rough_duration(own.overtime)} overtime"
            off[own.truck].append(Bar(own.since, own.arrival, "overdue", title))
    for truck in briefing.instance.trucks:
        overtime = sum(bar.until - bar.since for bar in off[truck.id] if bar.kind == "overdue")
        remark = counted(len(busy[truck.id]) // 2, "job")
        remark += f", {show_rough_duration(overtime)} overtime" if overtime else ""
        bars = [Bar(*own, "work", f"at work {span(clock, *own)}") for own in joined(busy[truck.id], gap)]
        yield Lane(truck.id, remark, [*bars, *off[truck.id]], "warn" * bool(overtime))
