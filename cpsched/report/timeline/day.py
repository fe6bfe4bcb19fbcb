"""The timeline of a day: as it is listed, or as it is planned."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from cpsched.clock.showing import on_the_step, show_minute, show_rough_duration
from cpsched.clock.wall import Clock
from cpsched.errors import counted
from cpsched.model.instance import Instance, clock_fields
from cpsched.model.parts import Truck
from cpsched.model.shifts import roster_ends
from cpsched.report.briefing import Briefing
from cpsched.report.causes import LATE, OTHER, STRETCH
from cpsched.report.day.vessels import VesselSummary, standing, verdict
from cpsched.report.timeline.fleet import fleet_lanes
from cpsched.report.timeline.lanes import STEPS, Bar, Lane, Timeline, span, spanning
from cpsched.report.timeline.machines import crane_lanes, truck_lanes

ALL_WORK = "All work"  # the lane of a day whose lifts name no vessel
MOST_COLUMNS = 26  # of the cranes' waits
PIXELS = 400  # a gap that is shorter than one of so many along the axis is not drawn
TONES = ("bad", "warn", "good", "")  # the gravest first


def as_listed(day: Instance, roster: Sequence[Truck]) -> Timeline:
    """With no plan, only the list's own times are known."""
    times = defaultdict[str, list[int]](list)
    for lift in (lift for crane in day.cranes for lift in crane.lifts):
        times[lift.vessel or ALL_WORK] += lift.planned, lift.planned + lift.handling
    spans, dues = {name: (min(own), max(own)) for name, own in times.items()}, {own.id: own.due for own in day.vessels}
    vessels = [
        Lane(name, "as in the work list", [spanning(day.clock, *own, "listed")], due=dues.get(name))
        for name, own in sorted(spans.items(), key=lambda entry: entry[1])
    ]
    every = [time for own in spans.values() for time in own] or [0]
    since, until = min(every), max(every)
    fleet = fleet_lanes(day, roster, since, until)
    return Timeline(**clock_fields(day.clock), since=since, until=until, vessels=vessels, day=fleet)


def as_planned(briefing: Briefing) -> Timeline:
    day, past, end = briefing.instance, briefing.past, briefing.end
    begin = past.now if past else int(briefing.ready.min(initial=end))
    since = min([begin, *(own.first for own in past.vessels)] if past else [begin])
    vessels, gap = list(_vessel_lanes(briefing)), (end - since) / PIXELS
    waits, tightest = _waits(briefing, begin)
    tone = min((lane.tone for lane in vessels), key=TONES.index, default="")
    return Timeline(
        **clock_fields(day.clock),
        since=min(since, end),
        until=end,
        now=past and past.now,
        verdict=_verdict(briefing, tone),
        tone=tone,
        tightest=tightest,
        vessels=vessels,
        day=[*waits, *fleet_lanes(day, briefing.roster, begin, end)] if day.container_count else [],
        cranes=list(crane_lanes(briefing, begin, gap)),
        trucks=list(truck_lanes(briefing, gap)),
        cranes_of={
            vessel.id: [crane.id for crane in day.cranes if any(lift.vessel == vessel.id for lift in crane.lifts)]
            for vessel in day.vessels
        },
        trucks_of={crane: own.unique().tolist() for crane, own in briefing.jobs.groupby("crane")["truck"]},
    )


def _verdict(briefing: Briefing, tone: str) -> str:
    end, said = show_minute(briefing.instance.clock, briefing.end), verdict(briefing.vessels)
    if not briefing.instance.container_count:
        return " ".join([f"Every lift has started, and the last ended at {end}.", *briefing.missed()])
    if tone == "bad" and not briefing.late_vessels:
        return f"This plan ends at {end}, after the last drivers have gone home."
    return said or f"In this plan, the work ends at {end}."


def all_work(end: int) -> VesselSummary:
    return VesselSummary(ALL_WORK, None, end, 0, "", {})


def vessel_lane(clock: Clock, vessel: VesselSummary, start: int, has_overtime: bool, last_shift_ends: int) -> Lane:
    (words, tone), end, due = standing(vessel, has_overtime, last_shift_ends), vessel.end, vessel.due
    ends = f"{'ended' if vessel.is_over else 'ends'} {show_minute(clock, end)}"
    bars = [Bar(start, end, f"work {tone}", span(clock, start, end), ends)]
    if due is not None and end > due:
        bars = [bars[0]._replace(until=max(due, start)), Bar(max(due, start), end, "overdue", words)]
    elif due is not None:
        bars.append(Bar(end, due, "spare", words))
    return Lane(vessel.vessel, words, bars, tone, due)


def _vessel_lanes(briefing: Briefing) -> Iterator[Lane]:
    day, past, score = briefing.instance, briefing.past, briefing.result.score
    worked = {own.vessel.id: own for own in past.vessels} if past else {}
    vessels = briefing.vessels
    if not vessels and day.container_count:
        vessels = [all_work(score.makespan)._replace(start=int(briefing.timing.start[:-1].min()))]
    starts = {own.vessel: own.start or 0 for own in vessels} | {name: own.first for name, own in worked.items()}
    last_shift_ends = roster_ends(day.trucks)
    for vessel in sorted(vessels, key=lambda own: (starts[own.vessel], own.end)):
        start = min(starts[vessel.vessel], vessel.end)
        lane = vessel_lane(day.clock, vessel, start, score.overtime > 0, last_shift_ends)
        if past and (own := worked.get(vessel.vessel)) and not vessel.is_over:
            done = f"{own.started:,} of {counted(own.lifts, 'lift')} done"
            lane.bars.insert(1, Bar(start, past.now, "done", done, done))
        yield lane


def _waits(briefing: Briefing, begin: int) -> tuple[list[Lane], str]:
    """How long the cranes stand ready for a truck in each stretch, and a sentence on the worst."""
    clock, ready, lost = briefing.instance.clock, briefing.ready, briefing.lost
    if lost.sum() < LATE:
        return [Lane("Cranes waiting", "under a minute in all", [])], ""
    length = briefing.end - begin
    step = next((step for step in STEPS if step * MOST_COLUMNS >= length), length // MOST_COLUMNS)
    edges = np.arange(on_the_step(clock, begin, step), briefing.end + step, step)
    since, until = ready[lost > 0, None], (ready + lost)[lost > 0, None]
    losses = np.diff(edges.clip(since, until).sum(axis=0))
    wide = max(STRETCH // step, 1)
    first = int(np.convolve(losses, np.ones(wide))[wide - 1 :].argmax())
    worst = range(first, min(first + wide, len(losses)))
    bars = [
        Bar(
            at,
            at + step,
            "wait tight" if k in worst else "wait",
            f"{show_rough_duration(own)}, {span(clock, at, at + step)}",
            f"{own / 60:.0f}" * (own >= 60),
            own / int(losses.max()),
        )
        for k, (at, own) in enumerate(zip(edges.tolist(), losses.tolist(), strict=False))
        if own
    ]
    lane = Lane("Cranes waiting", f"minutes in each {show_rough_duration(step)}", bars)
    return [lane], _tightest(briefing, int(edges[worst.start]), int(edges[worst.stop]))


def _tightest(briefing: Briefing, since: int, until: int) -> str:
    within = (briefing.ready + briefing.lost).clip(since, until) - briefing.ready.clip(since, until)
    causes = Counter[str]()
    for lift in np.flatnonzero(within):
        causes[briefing.causes[lift]] += int(within[lift])
    cause, stretch = causes.most_common(1)[0][0], span(briefing.instance.clock, max(since, 0), until)
    text = f"The day is tightest from {stretch}, when the cranes wait {show_rough_duration(causes.total())} in all."
    return text + f" The main cause is {cause}." * (cause != OTHER)
