"""Choose the orders to give now: from the plan, or by a plain rule while the plan's forecasts keep failing."""

from collections.abc import Callable, Collection, Iterator
from heapq import merge
from itertools import islice

import numpy as np
from scipy.optimize import linear_sum_assignment

from cpsched.live.dispatch.choices import crowding, there_and_back
from cpsched.live.dispatch.planner import Job, Planner
from cpsched.live.dispatch.positions import Positions
from cpsched.live.dispatch.rules import TerminalRules, can_go_on, open_containers
from cpsched.live.state.apply import apply
from cpsched.live.state.call import CallState, Phase
from cpsched.live.state.events import Decision, Swap
from cpsched.model.times_of_day import show_duration

PROMPT = 5  # seconds: a truck is not held back for less
LONGEST_WAIT = 1200  # seconds: no truck is sent to stand under a crane for longer
PATIENCE = 150  # seconds for which a crane and a free truck may both stand on the plan's word
LAG = 500  # seconds by which a container must be due sooner for its distances to count e times as much
CALLING = 2  # where trucks are called to a crane in turn, that drive holds it up, and counts so many times more
REVIEW = 45  # seconds between looks at a truck that is left waiting


class Ordering:
    """One round of decisions. Each is applied to the state as it is made."""

    def __init__(self, state: CallState, planner: Planner, rules: TerminalRules) -> None:
        self.state, self.planner, self.rules = state, planner, rules
        self.decisions: list[Decision | Swap] = []
        self.crowds: Callable[[str], float] | None = None  # as of the last decision
        self.review = state.now + REVIEW  # when to look again at the trucks that are left waiting

    def decide(self, decision: Decision | Swap) -> None:
        apply(self.state, decision, self.state.now)
        self.decisions.append(decision)
        self.crowds = None

    @property
    def trusted(self) -> bool:
        """Whether to follow the plan, which knows nothing of stands."""
        measured = self.state.measured
        return self.rules.planning and measured.distrusted_since is None and not measured.has_stands

    def give_orders(self, positions: Positions, work: float, lifted: Collection[str] = ()) -> None:
        """The discharges that are just being `lifted` can still get another block."""
        state, trusted = self.state, self.trusted
        diverted = [name for name in state.trucks if self.rules.revise and trusted and positions.can_be_diverted(name)]
        self.planner.plan(state, positions, work, diverted, lifted)
        if not self._divert(diverted):
            self.planner.routes = {}
            self.planner.plan(state, positions, work, (), lifted)
        for box in lifted:
            name = state.carriers()[box]
            if block := self._new_block(name, box):
                self.decide(
                    Decision(
                        name, box, f"to {block} now, which suits better than {state.work.trip(box).drop}", yard=block
                    )
                )
        jobs = [job for name in state.idle() if (job := self.planner.next_job(name))]
        for job in sorted(jobs, key=lambda job: (job.start, job.truck)):
            if trusted or state.commitments(job.truck):
                self._follow_plan(self.planner.next_job(job.truck) or job)  # its load may have traded places
        self._send_nearest(everything=not trusted)

    def _is_free(self, name: str) -> bool:
        truck, now = self.state.trucks[name], self.state.now
        return truck.phase is Phase.IDLE and truck.since <= now == truck.back_at(now)

    def _spare_trucks(self) -> list[str]:
        trucks = self.state.trucks
        return [name for name in trucks if self._is_free(name) and not (trucks[name].retiring or trucks[name].pinned)]

    def _divert(self, diverted: list[str]) -> bool:
        """Make the changes of order that the plan has found worth their price. Return whether all are allowed."""
        state = self.state
        jobs = {name: self.planner.next_job(name) for name in diverted}
        new = {name: job.container if job else None for name, job in jobs.items()}
        new = {name: box for name, box in new.items() if box != state.trucks[name].job}
        carriers = {box for box, name in state.carriers().items() if name not in new} | set(filter(None, new.values()))
        allowed = all(self.rules.allow(state, carriers, box) for box in new.values() if box)
        if new and not (self.planner.routes and allowed and can_go_on(state, 0, new)):
            return False
        for name in sorted(new, key=lambda name: new[name] is not None):
            job = self.planner.next_job(name)
            withdrawal = Decision(name, None, "another truck is better placed")
            self.decide(self._order(name, job.container, job) if job else withdrawal)
        return True

    def _follow_plan(self, job: Job) -> None:
        state, now, name, box = self.state, self.state.now, job.truck, job.container
        leave = max(job.leave if job.leave > now + PROMPT else now, now + job.due - job.arrival - LONGEST_WAIT)
        if (leave := max(leave, state.trucks[name].back_at(now), state.trucks[name].since)) > now:
            self.review = min(self.review, leave)
            return
        while self._is_free(name) and (first := self.rules.must_go_first(state, state.carriers(), box)):
            if not self._make_way(job, first):
                return
        if self._is_free(name) and box not in state.carriers():
            self._try(name, box, job, urgent=job.start <= self.planner.first_start())

    def _make_way(self, job: Job, first: str) -> bool:
        """Order a container that must go before a job's, unless the job can wait until its planned truck is free."""
        planned, now = self.planner.jobs().get(first), self.state.now
        if planned and planned.leave - now < job.due - job.arrival:
            self.review = min(self.review, now + max(job.due - job.arrival, PROMPT))
            return False
        spare = self._spare_trucks()
        owner = next((name for name in self.state.trucks if first in self.state.commitments(name)), None)
        if owner or not spare:
            return bool(owner and self._is_free(owner) and self._try(owner, self.state.commitments(owner)[0], None))
        nearest = min(spare, key=lambda name: self._distance(name, first))
        name = planned.truck if planned and planned.truck in spare else nearest
        return self._try(name, first, planned, urgent=True)

    def _send_nearest(self, everything: bool) -> None:
        """Give the containers that are due first to the free trucks, with the least driving in all.

        Short of `everything`, only where a crane and a truck have both stood for long: the plan may be waiting for a
        truck that never comes.
        """
        state, long_ago = self.state, self.state.now - PATIENCE
        spare = [name for name in self._spare_trucks() if everything or state.trucks[name].since < long_ago]
        cranes = [k for k in range(len(state.cranes)) if spare and (everything or state.ready(k) < long_ago)]
        queues = merge(
            *(self._orderable(crane, everything) for crane in cranes), key=lambda box: state.work.lift(box).planned
        )
        if not (boxes := list(islice(queues, len(spare)))):
            return
        jobs = self.planner.jobs()
        planned = np.array([state.work.lift(box).planned for box in boxes])
        weights = np.exp(-np.minimum((planned - planned.min()) / LAG, 10))  # the cranes that lag get the better trucks
        distances = np.array([[self._distance(name, box) for name in spare] for box in boxes])
        chosen = linear_sum_assignment(weights[:, None] * distances)[1]
        for box, truck in zip(boxes, chosen, strict=True):
            finishes_lift = state.is_next(box) and len(set(state.work.halves(box)) - state.carriers().keys()) == 1
            self._try(spare[truck], box, jobs.get(box), urgent=finishes_lift)
        if state.carriers().keys().isdisjoint(boxes):  # too few trucks to keep one spare
            for box, name in zip(filter(state.is_next, boxes[:2]), spare, strict=False):
                if box in state.work.halves(boxes[0]) and can_go_on(state, 0, {name: box}):
                    self._try(name, box, jobs.get(box), urgent=True)

    def _orderable(self, crane: int, everything: bool) -> Iterator[str]:
        """A crane's containers that lack a truck: of its next lift, or all that are needed soon."""
        state, carriers = self.state, self.state.carriers()
        reserved = {box for truck in state.trucks.values() for box in truck.pinned}
        for box in open_containers(state, carriers.keys() | reserved, crane):
            lifts = state.work.cranes[crane].lifts[state.cranes[crane].turn : state.work.where[box][1] + 1]
            start = max(
                max(state.ready(crane), state.now) + sum(lift.cycle or 0 for lift in lifts[:-1]), lifts[-1].planned
            )
            soon = start < state.now + LONGEST_WAIT if everything else len(lifts) == 1
            if not (soon and self.rules.is_in_window(state, carriers, box)):
                return
            yield box

    def _distance(self, name: str, container: str) -> float:
        """A truck that works from a stand of its own is as near as that is to both ends of the job, there and back."""
        place, trip, drive = self.state.trucks[name].place, self.state.work.trip(container), self.state.layout.drive
        if not self.state.measured.has_stands:
            return drive(place, trip.pickup)
        if not self.state.measured.has_stands:
            return drive(place, trip.pickup)
        blocks = self._blocks(name, container).values() or [there_and_back(self.state, place, trip.stops[0].yard)]
        called = CALLING * drive(place, trip.quay) * self.state.measured.has_buffers
        return called + there_and_back(self.state, place, trip.quay) + min(blocks)

    def _blocks(self, name: str, container: str) -> dict[str, float]:
        """By a plain rule, the seconds that each block of a discharge would cost its truck."""
        state, box, choosing = self.state, self.state.work.container(container), self.planner.window.choosing
        if not (box.alternatives and choosing) or state.is_settled(container):
            return {}
        if self.crowds is None:
            self.crowds = crowding(state, choosing.room)
        home = state.trucks[name].place if state.measured.has_stands else state.work.trip(container).quay
        return {block: there_and_back(state, home, block) + self.crowds(block) * box.yard_time for block in box.blocks}

    def _new_block(self, name: str, box: str) -> str | None:
        """Take the room for a discharge in the plan's block or the best that has any. None is the one that it has."""
        window, blocks = self.planner.window, self._blocks(name, box)
        if not (blocks and window.choosing and box in window.number):
            return None
        wanted = [window.choosing.block(window.number[box])] * self.trusted + sorted(blocks, key=blocks.__getitem__)
        block = next((block for block in wanted if window.choosing.room.reserve(box, block)), None)
        return None if block == self.state.work.trip(box).drop else block

    def _planned_load(self, box: str) -> str:
        """Bring the load that the plan wants in a container's place there, and return it."""
        window = self.planner.window
        source = window.choosing.source(window.number[box]) if window.choosing and box in window.number else None
        if source is None or (other := window.ids[source]) in self.state.fixed() or not self.state.is_ahead(other):
            return box
        self.decide(Swap(box, other))
        self.planner.follow(self.state)
        return other

    def _try(self, name: str, box: str, job: Job | None, urgent: bool = False) -> bool:
        state = self.state
        safe = urgent or state.trucks[name].pinned or can_go_on(state, 1, {name: box})
        if given := bool(safe and self.rules.allow(state, state.carriers(), box)):
            self.decide(self._order(name, box, job))
        return given

    def _order(self, name: str, box: str, job: Job | None) -> Decision:
        state, truck = self.state, self.state.trucks[name]
        if self.trusted and job and job.truck == name and state.work.trip(box).load and box not in state.fixed():
            box = self._planned_load(box)
        lift, crane = state.work.lift(box), state.work.cranes[state.work.where[box][0]].id
        drive = state.layout.drive(truck.place, state.work.trip(box).pickup) * state.measured.drives.factor
        nearness = f"{show_duration(drive)} away" if round(drive) else "already there"
        if job is None or job.truck != name or not self.trusted:
            purpose = f"lift {lift.id} is the next of {crane} to need a truck"
        elif job.arrival > job.due:
            purpose = f"{crane} is short of a truck for lift {lift.id}"
        else:
            purpose = f"in time for lift {lift.id} of {crane}, with {show_duration(job.due - job.arrival)} to spare"
        partners = (other for half, other in state.carriers().items() if half != box and half in state.work.halves(box))
        pairing = "".join(f"; pairs with {other}" for other in partners if other != name)
        opening = f"in place of {truck.job}" if truck.job else nearness
        return Decision(
            name, box, f"{opening}; {purpose}{pairing}", job.start if job else None, self._new_block(name, box)
        )
