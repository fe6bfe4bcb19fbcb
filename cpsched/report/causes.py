"""What a planner asks of a plan: when each crane ends, and what it lost its time to."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cpsched.engine.checking import TimedPlan, time_plan
from cpsched.engine.evaluator import Timing, held, queued, visit_times, with_waits
from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.rules import cranes_ready, finishes, lost_times, typical_job
from cpsched.model.instance import Instance
from cpsched.model.plan import Result
from cpsched.report import yard
from cpsched.report.day.drivers import TimeOff, times_off
from cpsched.report.day.vessels import VesselSummary, vessel_summaries
from cpsched.report.pace import crane_pace, mean_pace

if TYPE_CHECKING:
    import pandas as pd

FEW_TRUCKS, BUSY_TRUCKS = "too few trucks", "busy trucks"  # the first only where more trucks have helped
IN_TURN, NOT_STACKED = "being served after another vessel", "a box that was not yet discharged"
LONG_TRIP, PARTNER = "a long trip", "a tandem partner"
FAR_START, LATE_START, OTHER = "trucks that start too far away", "trucks that start too late", "other causes"
ON_BREAK, NEW_SHIFT = "trucks on a break", "the change of shift"
LATE = 60  # seconds, from which a crane counts as ending late
JAMMED = 0.25  # of the trucks at work in one queue, from which that queue is why trucks are short everywhere
STRETCH = 1800  # seconds, in which losses are looked for


class CraneSummary(NamedTuple):
    crane: str
    planned_end: int
    end: int
    moves_per_hour: float
    held: int  # seconds for which it could not have started anyway, such as by a stop
    losses: dict[str, int]  # seconds that it waited for trucks, by cause and the largest first
    worst_moment: int  # when it lost most

    @property
    def late(self) -> int:
        return self.end - self.planned_end


@dataclass
class Analysis:
    instance: Instance
    result: Result

    @cached_property
    def timed(self) -> TimedPlan:
        return time_plan(self.instance, self.result.plan)

    @property
    def problem(self) -> Problem:
        return self.timed.problem

    @property
    def timing(self) -> Timing:
        return self.timed.timing

    @property
    def links(self) -> Array:
        return self.timed.links

    @cached_property
    def jobs(self) -> "pd.DataFrame":
        from cpsched.engine.schedule import schedule

        return schedule(self.instance, self.result.plan)

    @cached_property
    def ready(self) -> Array:
        """By lift, when its crane is ready for it."""
        return cranes_ready(self.problem, self.timing.start)

    @cached_property
    def lost(self) -> Array:
        return lost_times(self.problem, self.timing.start)

    @cached_property
    def zones(self) -> list[yard.ZoneLoad]:
        return yard.zone_loads(self.instance, self.problem, self.timing)

    @cached_property
    def causes(self) -> Array:
        """By lift, why its last truck was late: whatever is shown to explain half of the loss."""
        problem, timing, lifts, nodes = self.problem, self.timing, self.problem.lifts, self.problem.nodes
        one, other = lifts["first"], lifts["first"] + lifts["boxes"] - 1
        box = np.where(timing.arrival[one] >= timing.arrival[other], one, other)
        before = self.links[box]
        load, half = problem.stops["load"][::2] == 1, self.lost / 2
        trucks = np.zeros(len(problem.stints), np.int64)
        waits, stood = queued(problem, timing), timing.start[nodes["lift"][: problem.containers]] - timing.arrival
        # A truck that was on time for its last lift, and stood there for its partner.
        for_partner = np.minimum(stood, self.lost[nodes["lift"][: problem.containers]])
        played = with_waits(problem, timing).nodes
        approach = problem.travel[played["drop"][before], nodes["pickup"][box]] + nodes["lead"][box]
        trip = approach + nodes["tail"][before] * (before < problem.containers)
        all_busy = self._spare_trucks(self.ready - approach + half) == 0
        usual = np.where(load[box], *(np.median(trip[own]) if own.any() else 0 for own in (load[box], ~load[box])))
        causes = np.where(all_busy, self.all_busy, OTHER).astype(object)
        causes[trip - usual >= np.maximum(half, usual / 4)] = LONG_TRIP
        causes[np.append(for_partner, trucks)[before] >= half] = PARTNER
        if problem.yard_cranes:
            names = np.array([f"the queue at {name}" for name in self.instance.locations], object)
            worst = problem.stops["block"][
                2 * np.arange(problem.containers) + timing.waited.reshape(-1, 2).argmax(axis=1)
            ]
            for block, jammed in self._jams(self.ready - trip / 2):
                causes[jammed & all_busy] = names[block]
            own, earlier = waits[box] * load[box], np.append(waits * ~load, trucks)[before]
            queueing = own + earlier >= half
            causes[queueing] = names[np.where(own >= earlier, worst[box], np.append(worst, trucks)[before])][queueing]
        if problem.has_roster:
            for cause, held_up in self._off_duty(before, played["tail"][before] >= self.ready - approach + half):
                causes[held_up & all_busy] = cause
        causes[self._served_after_another()] = IN_TURN
        if problem.has_roster:
            causes[self._at_a_change_of_shift() & (self.lost < 4 * self._job)] = NEW_SHIFT
        causes[held(problem, timing)[box] >= half] = NOT_STACKED
        for lift, cause in self._late_starts(box, half):
            causes[lift] = cause
        causes[self.lost == 0] = ""
        return causes

    @property
    def all_busy(self) -> str:
        """The cause of a wait while every truck had work."""
        return BUSY_TRUCKS

    @property
    def _job(self) -> float:
        return typical_job(self.problem) if self.problem.containers else 0.0

    def _at_a_change_of_shift(self) -> Array:
        """The lifts that are due while a good part of the fleet drives home, or out from the pool."""
        stints, job = self.problem.stints, self._job
        handovers = stints["deadline"][
            (stints["next"] != NONE) & (stints["resume"][stints["next"]] == stints["deadline"])
        ]
        ends = np.sort(np.append(stints["deadline"][stints["next"] == NONE], handovers))
        leaving = np.searchsorted(ends, self.timing.start[:-1] + job) - np.searchsorted(ends, self.ready - 2 * job)
        return np.asarray(leaving >= max(JAMMED * self._trucks_at_once, 1))

    def _served_after_another(self) -> Array:
        """The lifts that stood for a job or more, while most work was for vessels that end sooner."""
        lifts, start = self.problem.lifts, self.timing.start[:-1]
        ends, order = np.append(finishes(self.problem, start), 0)[lifts["vessel"]], np.argsort(start)
        waiting = (lifts["vessel"] != NONE) & (self.lost >= self._job)
        since, until = np.searchsorted(start[order], self.ready), np.searchsorted(start[order], start)
        for end in np.unique(ends[waiting]):
            own = np.flatnonzero(waiting & (ends == end))
            first, last = since[own].min(), until[own].max()
            sooner = np.append(0, np.cumsum((ends[order[first:last]] < end) & (ends[order[first:last]] > 0)))
            waiting[own] = 2 * (sooner[until[own] - first] - sooner[since[own] - first]) > (until - since)[own]
        return np.asarray(waiting)

    def _off_duty(self, before: Array, too_late: Array) -> list[tuple[str, Array]]:
        """The lifts whose last truck came straight from a break, or from the start of a later shift, and `too_late`."""
        problem, stint = self.problem, before - self.problem.containers
        later_shift = problem.nodes["tail"][before] > problem.stints["resume"][: problem.trucks].min()
        return [(NEW_SHIFT, too_late & (stint >= 0) & later_shift), (ON_BREAK, too_late & (stint >= problem.trucks))]

    def _late_starts(self, box: Array, half: Array) -> Iterator[tuple[int, str]]:
        """The lifts that no truck could have reached sooner. `box` is the container that each waited for."""
        problem, nodes = self.problem, self.problem.nodes
        fleet = nodes[problem.containers :][nodes["taken"][problem.containers :] == 0]
        for lift in (
            np.flatnonzero((self.links[box] >= problem.containers) & (self.lost > 0)).tolist() if len(fleet) else ()
        ):
            soonest = (fleet["tail"] + problem.travel[fleet["drop"], nodes["pickup"][box[lift]]]).min()
            if soonest + nodes["lead"][box[lift]] >= self.ready[lift] + half[lift]:
                yield lift, LATE_START if fleet["tail"].min() >= self.ready[lift] + half[lift] else FAR_START

    def _spare_trucks(self, moments: Array) -> Array:
        """How many have no job at each moment, or one that leaves them the time for another first."""
        count, timing, nodes = self.problem.containers, self.timing, with_waits(self.problem, self.timing).nodes
        since = (timing.start[nodes["lift"]] + nodes["tail"])[self.links]
        a_job = np.median((nodes["lead"] + nodes["tail"])[:count]) if count else 0
        until = np.append(
            since[:count] + timing.start[nodes["lift"][:count]] - timing.arrival - a_job,
            self.problem.stints["deadline"] - a_job,
        )
        spare = (until > since) & (nodes["pinned"] == NONE)
        return np.searchsorted(np.sort(since[spare]), moments, "right") - np.searchsorted(
            np.sort(until[spare]), moments, "right"
        )

    def _jams(self, moments: Array) -> list[tuple[int, Array]]:
        """For the blocks with most waiting, at which of the moments a large part of the fleet stands there."""
        problem, stops, waited = self.problem, self.problem.stops, self.timing.waited
        came = visit_times(problem, self.timing)[0]
        jams = []
        for block in np.argsort(np.bincount(stops["block"], waited))[-3:].tolist():
            own = (stops["block"] == block) & (waited > 0)
            there = np.searchsorted(np.sort(came[own]), moments) - np.searchsorted(
                np.sort((came + waited)[own]), moments
            )
            jams.append((block, there >= max(JAMMED * self._trucks_at_once, 2)))
        return jams

    @cached_property
    def cranes(self) -> list[CraneSummary]:
        summaries, lifts, start = [], self.problem.lifts, self.timing.start
        for crane, (first, end) in zip(self.instance.cranes, self.problem.cranes.tolist(), strict=True):
            if first == end:
                continue
            losses, last = Counter[str](), lifts[end - 1]
            for lift in first + np.flatnonzero(self.lost[first:end]):
                losses[self.causes[lift]] += int(self.lost[lift])
            summaries.append(
                CraneSummary(
                    crane=crane.id,
                    planned_end=int(last["planned"] + last["handling"]),
                    end=int(start[end - 1] + last["handling"]),
                    moves_per_hour=crane_pace(lifts[first:end], start[first:end]),
                    held=int(last["earliest"] - last["planned"]),
                    losses=dict(losses.most_common()),
                    worst_moment=self.worst_moment(slice(first, end)),
                )
            )
        return summaries

    @cached_property
    def vessels(self) -> list[VesselSummary]:
        return vessel_summaries(self.timed, self.ready, self.lost, self.causes) if self.instance.vessels else []

    @property
    def late_vessels(self) -> list[VesselSummary]:
        """The latest first."""
        return sorted((vessel for vessel in self.vessels if vessel.overdue), key=lambda vessel: -vessel.overdue)

    @cached_property
    def times_off(self) -> list[TimeOff]:
        return times_off(self.timed)

    def worst_moment(self, lifts: slice = slice(None)) -> int:
        """When the largest loss begins, within the stretch that has most."""
        order = np.argsort(self.ready[lifts], kind="stable")
        ready, lost = self.ready[lifts][order], self.lost[lifts][order]
        if len(ready) == 0:
            return 0
        ends, total = np.searchsorted(ready, ready + STRETCH), np.append(0, np.cumsum(lost))
        first = int(np.argmax(total[ends] - total[:-1]))
        return int(ready[first + np.argmax(lost[first : ends[first]])])

    @property
    def moves_per_hour(self) -> float:
        """For each crane, on average."""
        return mean_pace(self.problem, self.timing.start)

    @property
    def late_cranes(self) -> list[CraneSummary]:
        """The latest first."""
        return sorted((crane for crane in self.cranes if crane.late >= LATE), key=lambda crane: -crane.late)

    @property
    def _trucks_at_once(self) -> int:
        """The most that have work in one shift."""
        used = [truck for truck in self.instance.trucks if self.result.plan.routes.get(truck.id)]
        ends = np.sort([np.inf if truck.until is None else truck.until for truck in used])
        begins = np.sort([truck.available for truck in used])
        return int((np.arange(1, len(used) + 1) - np.searchsorted(ends, begins, "right")).max(initial=0))

    @property
    def trucks_used(self) -> int:
        return sum(map(bool, self.result.plan.routes.values()))
