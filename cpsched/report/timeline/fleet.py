"""The lanes of the roster: the shifts, the trucks on duty, and the breaks."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise

from cpsched.clock.wall import Clock
from cpsched.errors import counted
from cpsched.model.instance import Instance
from cpsched.model.limits import NEVER
from cpsched.model.parts import Crane, Truck
from cpsched.model.shifts import duties, shifts_of
from cpsched.report.sheets.paper import shift_name
from cpsched.report.timeline.lanes import Bar, Lane, span

MOST_SHIFT_LANES = 3
LONGEST_CYCLE = 300  # seconds. A crane that is ready sooner is only busy with its last lift.
Span = tuple[int, int]


def fleet_lanes(day: Instance, roster: Sequence[Truck], since: int, until: int) -> list[Lane]:
    """The remarks are about the time from `since` to `until`."""
    clock, rows = day.clock, [row for row in duties(day.trucks, roster) if not row.retiring]
    ends = {truck.id: NEVER if truck.until is None else truck.until for truck in day.trucks}
    hours = [(row.available, min(ends[row.id], NEVER if row.until is None else row.until)) for row in rows]
    breaks = [(own.since, own.until) for row in rows for own in row.breaks]
    on_duty = _counts(hours, breaks, since)
    counts = [count for begin, _, count in on_duty if begin < until] or [0]
    fewest, most = min(counts), max(counts)
    lanes = [
        *_shift_lanes(clock, rows, since),
        Lane(
            "Trucks on duty",
            f"{fewest:,} to {most:,}" if fewest < most else f"{most:,}",
            _columns(clock, on_duty, "duty", "truck"),
        ),
    ]
    stops = [own for crane in day.cranes for own in stops_of(crane, since)]
    for name, spans, thing in ("Drivers on a break", breaks, "driver"), ("Cranes that stand", stops, "crane"):
        if resting := [own for own in _counts(spans, (), since) if own[2] and own[0] < until]:
            remark = f"up to {max(count for *_, count in resting):,} at once"
            lanes.append(Lane(name, remark, _columns(clock, resting, "rest", thing)))
    return lanes


def stops_of(crane: Crane, since: int) -> list[Span]:
    """Its breaks, and any stop that is under way: for that, a plan has the crane begin later."""
    stopped = [(since, crane.available)] if crane.lifts and crane.available - since > LONGEST_CYCLE else []
    return stopped + [(own.since, own.until) for own in crane.breaks]


def _counts(spans: Iterable[Span], less: Iterable[Span], since: int) -> list[tuple[int, int, int]]:
    """Each stretch from a moment on, with how many of some spans, `less` some others, hold in it."""
    changes = Counter[int]()
    for sign, own in (1, spans), (-1, less):
        for begin, end in ((max(begin, since), end) for begin, end in own if end > max(begin, since)):
            changes[begin] += sign
            changes[end] -= sign
    times = sorted({since, NEVER, *(time for time, change in changes.items() if change)})
    counts = accumulate(changes[time] for time in times)
    return [(begin, end, max(count, 0)) for (begin, end), count in zip(pairwise(times), counts, strict=False)]


def _columns(clock: Clock, counts: list[tuple[int, int, int]], kind: str, thing: str) -> list[Bar]:
    most = max(count for *_, count in counts) or 1
    return [
        Bar(
            since,
            until,
            kind,
            counted(count, thing) + (f", {span(clock, since, until)}" if until < NEVER else ""),
            f"{count:,}",
            count / most,
        )
        for since, until, count in counts
    ]


def _shift_lanes(clock: Clock, rows: list[Truck], since: int) -> Iterator[Lane]:
    """Shifts that overlap lie under each other. Very many are left to the count of trucks."""
    lanes: list[list[Bar]] = []
    for shift in (own for own in shifts_of(rows) if own.until is not None and own.until > since):
        name = shift_name(clock, shift)
        bar = Bar(
            max(shift.since, since), shift.until or NEVER, "shift", f"{name}: {counted(len(shift.rows), 'truck')}", name
        )
        if (free := next((lane for lane in lanes if lane[-1].until <= bar.since), None)) is None:
            lanes.append(free := [])
        free.append(bar)
    if len(lanes) <= MOST_SHIFT_LANES:
        yield from (Lane("Shifts", "", bars) for bars in lanes)
