"""Choose the orders to give now: from the plan, or by the plain rule while the plan cannot be trusted."""

from collections.abc import Collection
from itertools import takewhile

from cpsched.clock.showing import show_duration
from cpsched.engine.problem import NONE
from cpsched.live.dispatch.plain_rule import PlainOrdering
from cpsched.live.dispatch.planning.planner import Job, Planner
from cpsched.live.dispatch.positions import Positions
from cpsched.live.dispatch.recovery import REPORT_FIRST
from cpsched.live.dispatch.rules import TerminalRules, can_go_on
from cpsched.live.state.call import CallState
from cpsched.live.state.events import Decision, Swap
from cpsched.model.room import Room


class PlannedOrdering(PlainOrdering):
    def __init__(self, state: CallState, rules: TerminalRules, planner: Planner) -> None:
        super().__init__(state, rules)
        self.planner = planner
        measured = state.measured
        unforeseen = measured.has_stands or measured.calls_trucks  # the plan knows nothing of either
        self.trusted = rules.planning and measured.distrusted_since is None and not unforeseen

    def give_orders(self, work: float, lifted: Collection[str] = ()) -> None:
        """The discharges that are just being `lifted` can still get another block."""
        state = self.state
        if not self._plan(self.positions, work, lifted):
            self.trusted = False
            self.send_nearest()
            return
        for box in lifted:
            self._reconsider_block(state.carriers()[box], box)
        jobs = [job for name in state.idle() if (job := self.planner.next_job(name))]
        for job in sorted(jobs, key=lambda job: (job.start, job.truck)):
            if self.trusted or state.commitments(job.truck):
                self._follow_plan(self.planner.next_job(job.truck) or job)  # its load may have traded places
        if self.trusted:
            self.rescue_standing_cranes()
        else:
            self._send_spare_trucks()

    def _plan(self, positions: Positions, work: float, lifted: Collection[str]) -> bool:
        """Plan, and change the orders that are worth their price. Return whether there is a plan."""
        state = self.state
        diverted = list(filter(positions.can_be_diverted, state.trucks)) if self.rules.revise and self.trusted else []
        planned = self.planner.plan(state, positions, work, diverted, lifted)
        if not diverted or (planned and self._divert(diverted)):
            return planned
        self.planner.forget()
        return self.planner.plan(state, positions, work, (), lifted)

    def _divert(self, diverted: list[str]) -> bool:
        """Make the plan's changes of order, if all are allowed, and return whether they are."""
        state = self.state
        new = self._changed_orders(diverted)
        carriers = {box for box, name in state.carriers().items() if name not in new} | set(filter(None, new.values()))
        allowed = all(self.rules.allow(state, carriers, box) for box in filter(None, new.values()))
        allowed = allowed and all(self.is_in_time(name, box) for name, box in new.items() if box)
        if new and not (allowed and can_go_on(state, 0, new)):
            return False
        for name in sorted(new, key=lambda name: new[name] is not None):
            job = self.planner.next_job(name) if new[name] else None
            withdrawal = Decision(name, None, f"another truck is better placed; {REPORT_FIRST}")
            self.decide(self._order(name, job.container) if job else withdrawal)
        return True

    def _changed_orders(self, diverted: list[str]) -> dict[str, str | None]:
        jobs = {name: self.planner.next_job(name) for name in diverted}
        boxes = {name: job.container if job and job.resume == NONE else None for name, job in jobs.items()}
        return {name: box for name, box in boxes.items() if box != self.state.trucks[name].job}

    def _reconsider_block(self, name: str, box: str) -> None:
        """The driver may miss a change, so there must be room for the box in both blocks."""
        own, room = self.state.work.trip(box).drop, self.room()
        for block in takewhile(own.__ne__, self._wanted_blocks(name, box)):
            if room.reserve_too(box, block):
                self.decide(Decision(name, box, f"to {block} now, which suits better than {own}", yard=block))
                return

    def _follow_plan(self, job: Job) -> None:
        state, now, name, box = self.state, self.state.now, job.truck, job.container
        if (leave := max(job.leave, state.trucks[name].back_at(now), state.trucks[name].since)) > now:
            self.review = min(self.review, leave)
            return
        if self.is_free(name) and box not in state.carriers():
            self._try(name, box, urgent=job.start <= self.planner.first_start())

    def is_in_time(self, name: str, box: str) -> bool:
        job = self.planner.job_for(box) if self.trusted else None
        return job.in_time and job.resume == NONE if job and job.truck == name else super().is_in_time(name, box)

    def _price(self, crane: int) -> float | None:
        prices = self.planner.priorities.prices
        return max(float(prices[crane]), 1.0) if prices is not None and crane < len(prices) else None

    def room(self) -> Room:
        """The window keeps one up to date, since on a long call it is slow to make."""
        choosing = self.planner.window.choosing
        return choosing.room if choosing else super().room()

    def _wanted_blocks(self, name: str, box: str) -> list[str]:
        window, blocks = self.planner.window, super()._wanted_blocks(name, box)
        if blocks and self.trusted and window.choosing and box in window.number:
            return [window.choosing.block(window.number[box]), *blocks]
        return blocks

    def _planned_load(self, box: str) -> str:
        """Bring the load that the plan wants in a container's place there, and return it."""
        window = self.planner.window
        source = window.choosing.source(window.number[box]) if window.choosing and box in window.number else None
        if source is None or (other := window.ids[source]) in self.state.fixed() or not self.state.is_ahead(other):
            return box
        self.decide(Swap(box, other))
        self.planner.follow(self.state)
        return other

    def _order(self, name: str, box: str) -> Decision:
        state, job = self.state, self.planner.job_for(box)
        if not (self.trusted and job and job.truck == name):
            return self._explained(name, box, self._next_in_need(box), job.start if job else None)
        if state.work.trip(box).load and box not in state.fixed():
            box = self._planned_load(box)
        lift, crane = state.work.lift(box).id, state.work.crane_of(box).id
        if job.arrival > job.due:
            purpose = f"{crane} is short of a truck for lift {lift}"
        else:
            purpose = f"in time for lift {lift} of {crane}, with {show_duration(job.due - job.arrival)} to spare"
        return self._explained(name, box, purpose, job.start)
