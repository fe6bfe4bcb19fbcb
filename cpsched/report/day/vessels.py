"""When each vessel ends in a plan, beside its departure."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cpsched.clock.showing import show_duration, show_moment, show_rough_duration
from cpsched.clock.wall import Clock
from cpsched.engine.checking import TimedPlan
from cpsched.engine.jit import Array
from cpsched.model.past import Past

HEADINGS = ["Vessel", "due", "ends", "against its departure"]
VESSEL_BEFORE = "the vessel before it"
TIGHT = 600  # seconds to spare, which one slow stretch uses up


def against_departure(end: int, due: int) -> str:
    return f"{show_duration(end - due)} overdue" if end > due else f"on time, {show_duration(due - end)} to spare"


class VesselSummary(NamedTuple):
    vessel: str
    due: int | None
    end: int
    soonest_end: int  # if no crane ever waited for a truck
    crane: str  # that ends last
    losses: dict[str, int]  # seconds that this crane loses on it, by cause and the largest first
    start: int | None = None  # of its first lift in the plan
    is_over: bool = False  # before the plan begins

    @property
    def overdue(self) -> int:
        return 0 if self.due is None else max(self.end - self.due, 0)

    @property
    def verdict(self) -> str:
        return "–" if self.due is None else against_departure(self.end, self.due)

    def cells(self, clock: Clock) -> list[str]:
        due = "–" if self.due is None else show_moment(clock, self.due)
        return [self.vessel, due, show_moment(clock, self.end), self.verdict]

    def why(self) -> str:
        """For one that is overdue."""
        if self.is_over:
            return f"{self.vessel} has missed its departure by {show_duration(self.overdue)}."
        text = f"{self.vessel} misses its departure by {show_duration(self.overdue)}."
        if self.due is not None and self.soonest_end > self.due:
            least = show_duration(self.soonest_end - self.due)
            text += f" Even if no crane waited for a truck, it would be {least} overdue."
        if self.losses:
            causes = ", ".join(
                f"{show_duration(seconds)} to {cause}" for cause, seconds in list(self.losses.items())[:3]
            )
            text += f" {self.crane} ends last, and loses {causes}."
        return text


def finished(past: Past) -> list[VesselSummary]:
    done = (own for own in past.vessels if own.started == own.lifts)
    return [VesselSummary(own.vessel.id, own.vessel.due, own.end, own.end, "", {}, is_over=True) for own in done]


def standing(vessel: VesselSummary, has_overtime: bool, roster_ends: int) -> tuple[str, str]:
    """Words and their tone. A plan must do all of the work, so it keeps drivers on where the roster has none."""
    if vessel.overdue:
        return f"{_by_the_minute(vessel.overdue, math.floor)} overdue", "bad"
    if vessel.end > roster_ends and not vessel.is_over:
        return f"{show_rough_duration(vessel.end - roster_ends)} after the last shift", "bad"
    if vessel.due is None:
        return "no departure is set", ""
    spare = f"{_by_the_minute(vessel.due - vessel.end, math.ceil)} to spare"
    if vessel.is_over:
        return f"done, with {spare}", "good"
    if has_overtime:
        return f"{spare}, in a plan with overtime", "warn"
    return (f"on time, but only {spare}", "warn") if vessel.due - vessel.end < TIGHT else (f"on time, {spare}", "good")


def _by_the_minute(seconds: int, rounding: Callable[[float], int]) -> str:
    """An end is shown without its seconds, and this must add up with that."""
    return show_rough_duration(seconds if seconds < 60 else 60 * rounding(seconds / 60))


def verdict(vessels: Sequence[VesselSummary]) -> str:
    """In one sentence, whether they sail on time. It is empty if none has a departure."""
    due = [own for own in vessels if own.due is not None]
    late = [own.vessel for own in due if own.overdue]
    if not due:
        return ""
    if not late:
        everyone = "every vessel" if len(due) == len(vessels) else "every vessel that has a departure"
        return f"In this plan, {due[0].vessel if len(due) == 1 else everyone} sails on time."
    if len(late) == 1:
        return f"In this plan, {late[0]} misses its departure."
    return f"In this plan, {len(late):,} of {len(vessels):,} vessels miss their departures."


def vessel_summaries(timed: TimedPlan, ready: Array, lost: Array, causes: Array) -> list[VesselSummary]:
    """Of those that have lifts. The arrays are by lift: see `Analysis`."""
    instance, problem, _, timing = timed
    lifts, summaries = problem.lifts, []
    order = np.argsort(lifts["vessel"], kind="stable")
    spans = np.searchsorted(lifts["vessel"][order], np.arange(len(instance.vessels) + 1)).tolist()
    for vessel, first, end in zip(instance.vessels, spans, spans[1:], strict=False):
        if first == end:
            continue
        own = order[first:end]
        ends = timing.start[own] + lifts["handling"][own]
        crane = lifts["crane"][own[ends.argmax()]]
        on_crane = own[lifts["crane"][own] == crane]
        losses = Counter({VESSEL_BEFORE: int(ready[on_crane[0]] - lifts["earliest"][on_crane[0]])})
        for lift in on_crane[lost[on_crane] > 0]:
            losses[causes[lift]] += int(lost[lift])
        summaries.append(
            VesselSummary(
                vessel=vessel.id,
                due=vessel.due,
                end=int(ends.max()),
                soonest_end=int((lifts["earliest"] + lifts["handling"])[own].max()),
                crane=instance.cranes[crane].id,
                losses=dict((+losses).most_common()),
                start=int(timing.start[own].min()),
            )
        )
    return summaries
