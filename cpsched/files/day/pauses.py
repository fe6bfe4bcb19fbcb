"""Long gaps in a crane's planned times: breaks where the drivers rest too, and else the crane's own work."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from msgspec.structs import replace

from cpsched.clock.showing import show_duration, show_minute
from cpsched.errors import SHOWN, counted, quote
from cpsched.files.notes import Notes
from cpsched.files.settings import ALL
from cpsched.model.instance import Instance
from cpsched.model.parts import Break, Crane, Truck, cycles

LONG_STEP, LONG_STEP_TIMES = 900, 5  # seconds, and times a crane's usual step, from which a step looks like a pause
LONGEST_MEAL = 7200  # seconds; a longer break is the time between two shifts
A_SITTING = 0.25  # of the drivers on duty: a meal in up to four sittings has at least as many in each


class _Gap(NamedTuple):
    crane: str
    since: int  # when the next lift would usually have come
    until: int


def _gaps(crane: Crane) -> Iterator[_Gap]:
    steps = cycles(crane)[:-1]
    usual = median_low(steps or [0])
    for (lift, later), step in zip(pairwise(crane.lifts), steps, strict=True):
        if step >= max(LONG_STEP, LONG_STEP_TIMES * usual) and lift.cycle is None:
            yield _Gap(crane.id, lift.planned + usual, later.planned)


def with_meals(call: Instance, notes: Notes) -> Instance:
    """A late crane would do its own work in full, but a meal or a change of shift ends at its time."""
    cranes, meals, others = [], list[_Gap](), list[_Gap]()
    for crane in call.cranes:
        breaks = list(crane.breaks)
        for gap in _gaps(crane):
            is_free = all(pause.until <= gap.since or gap.until <= pause.since for pause in crane.breaks)
            is_meal = is_free and _drivers_rest(call.trucks, gap)
            (meals if is_meal else others).append(gap)
            breaks += [Break(gap.since, gap.until)] if is_meal else []
        cranes.append(replace(crane, breaks=tuple(sorted(breaks, key=lambda pause: pause.since))))
    if others:
        name, since, until = others[0]
        such = f", one of {len(others)} such" if len(others) > 1 else ""
        notes.warn(
            f"crane {quote(name)} has a gap of {show_duration(until - since)} in its planned times{such}, while no "
            "drivers rest. That is taken as the crane's own work, which a late crane does in full; if it is a break, "
            f"give {_as_options(call, others)}"
        )
    if not meals:
        return call
    notes.add("day", f"{counted(len(meals), 'gap')} in the cranes' plans taken as breaks, since drivers rest then too")
    return call.replace(cranes=cranes)


def _drivers_rest(trucks: Sequence[Truck], gap: _Gap) -> bool:
    on_duty = [truck for truck in trucks if _is_on_duty(truck, gap.since)]
    resting = [
        truck
        for truck in on_duty
        if (truck.until or gap.until + 1) <= gap.until
        or any(pause.since < gap.until and gap.since <= pause.until for pause in truck.breaks)
    ]
    return len(resting) >= A_SITTING * len(on_duty) > 0


def _is_on_duty(truck: Truck, time: int) -> bool:
    is_at_home = any(own.since < time < own.until and own.until - own.since > LONGEST_MEAL for own in truck.breaks)
    return not (truck.retiring or is_at_home) and truck.available < time <= (truck.until or time)


def _as_options(call: Instance, gaps: Sequence[_Gap]) -> str:
    """Those that would make breaks of them. Gaps of several cranes that overlap are one break for all."""
    groups: list[list[_Gap]] = []
    for gap in sorted(gaps, key=lambda gap: gap.since):
        if groups and gap.since < min(other.until for other in groups[-1]):
            groups[-1].append(gap)
        else:
            groups.append([gap])
    texts = []
    for group in groups[:SHOWN]:
        span = max(gap.since for gap in group), min(gap.until for gap in group)
        times = "..".join(show_minute(call.clock, time) if call.clock else str(time) for time in span)
        texts.append(f"`crane_breaks` {group[0].crane if len(group) == 1 else ALL}={times}")
    return " ".join(texts)
