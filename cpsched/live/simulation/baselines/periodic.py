"""The policy that re-plans the next lifts at intervals, with a margin for the delays that it expects."""

import math
from collections import Counter, deque
from itertools import takewhile

import numpy as np
from msgspec.structs import replace

from cpsched.engine.checking import TimedPlan
from cpsched.engine.drafting.dispatching import FIRST_TO_ARRIVE, Rule, dispatch_all, follow
from cpsched.engine.flattening import flatten
from cpsched.engine.problem import NONE, as_plain, container_ids
from cpsched.engine.rules import typical_job
from cpsched.engine.solution import Solution, trace_routes
from cpsched.live.dispatch.deciding import Decided, Situation
from cpsched.live.dispatch.plain_rule import PlainOrdering
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.simulation.baselines.expecting import Expected, expected_trucks, work_as_it_is
from cpsched.live.simulation.baselines.following import FollowPlan, Step
from cpsched.live.state.call import CallState, Phase
from cpsched.live.state.remainder.rest import remainder
from cpsched.model import limits
from cpsched.model.checks.pins import is_workable
from cpsched.model.instance import Instance, unchecked
from cpsched.model.parts import Lift, Truck
from cpsched.solver.run import Run, Stopwatch
from cpsched.solver.search.annealing.cooling import cool

JOBS_AHEAD = 2  # for each truck; plans that look further are no better, and slower to find
TRIP_SPREAD = 0.6  # a trip's legs vary independently, so it varies less than they do
QUEUE_SPREAD = 1.5  # a queue's standard deviation over its mean
FIRST_VISITS = 3  # to a block, which count for less
HEAT = 15.0  # high, since the last plan was made for times that no longer hold


class Periodic(FollowPlan):
    """A truck keeps the job that it has set off for. All later jobs may change."""

    def __init__(self, rules: TerminalRules, timed: TimedPlan, interval: int, work: float, noise: float) -> None:
        super().__init__(rules, timed)
        self.interval, self.work, self.noise, self.due = interval, work, noise, 0
        self.queued, self.visits = Counter[str](), Counter[str]()  # by block

    def _order(self, before: Situation, state: CallState) -> Decided:
        """Note how long each truck that has left a block had to wait there."""
        for name, was in before.state.trucks.items():
            if was.phase is Phase.AT_BLOCK and was.job and state.trucks.get(name, was).since != was.since:
                stop = (stops := state.work.trip(was.job).stops)[min(was.visits, len(stops) - 1)]
                if stop.yard in state.layout.zone:
                    self.queued[stop.yard] += state.now - was.since - stop.yard_time
                self.visits[stop.yard] += 1
        return super()._order(before, state)

    def give_orders(self, ordering: PlainOrdering, free: list[str]) -> None:
        state = ordering.state
        is_spent = not any(self._next_step(state, name) for name in state.trucks)
        if self.frame is not state.work.frame:
            self.frame, self.problem, is_spent = state.work.frame, work_as_it_is(state), True
        if is_spent or state.now >= self.due:
            self.due = (state.now // self.interval + 1) * self.interval
            self._replan(state, expected_trucks(ordering, typical_job(self.problem)))
        ordering.review = self.due
        for name in free:
            if (step := self._next_step(state, name)) and step.resume <= state.now:
                ordering.give(name, step.box)
        if not any(self.routes.values()):
            ordering.rescue_standing_cranes()

    def _replan(self, state: CallState, trucks: list[Expected]) -> None:
        """Anneal the better of the routes so far and a dispatch rule's."""
        ahead = self._next_lifts(state, trucks)
        carrier = {step.box: truck for truck, route in enumerate(self.routes.values()) for step in route}
        self.routes = {name: deque() for name in state.trucks}
        if not (ahead.container_count and is_workable(ahead.cranes, ahead.trucks)):
            return
        problem, ids = as_plain(flatten(ahead)), container_ids(ahead)
        run = Run(problem, Stopwatch(repeatable=True), self.work, 1, self.rng)
        draft = dispatch_all(problem, Rule(FIRST_TO_ARRIVE))
        run.offer(Solution(draft.links))
        draft.carrier[:] = [carrier.get(box, NONE) for box in ids]
        follow(problem, draft, draft.order)
        run.offer(Solution(draft.links))
        cool(run, run.best, HEAT)
        for truck, route in zip(ahead.trucks, trace_routes(problem, run.best.links), strict=True):
            self.routes[truck.id] += (Step(ids[node], _back_from_its_break(state, truck)) for node in route)

    def _next_lifts(self, state: CallState, trucks: list[Expected]) -> Instance:
        """The next lifts as an instance. Each truck is free a margin late, which leaves the gaps as they are."""
        margin, numbers = self._margin(), self._horizon(state, [box for truck in trucks for box in truck.bound])
        instance = remainder(state, lifts=numbers, placed=False).instance

        def padded(lift: Lift) -> Lift:
            boxes = (replace(box, yard_time=box.yard_time + self._queue(box.yard)) for box in lift.containers)
            return replace(lift, containers=tuple(boxes), handling=lift.handling + margin)

        cranes = tuple(
            replace(
                crane, lifts=tuple(map(padded, crane.lifts)), available=max(own.ready, own.stopped_until, state.now)
            )
            for crane, own in zip(instance.cranes, state.cranes, strict=True)
        )
        fleet = tuple(
            Truck(name, own.place, max(own.time, 0) + margin * (not own.bound), tuple(own.bound), own.leaves)
            for name, own in zip(state.trucks, trucks, strict=True)
        )
        # Lateness is handed on to the lifts beyond the horizon, so those within it must weigh as much as all.
        left = len(self.problem.lifts) - sum(crane.turn for crane in state.cranes)
        delay = min(round(instance.weights.delay * round(left / max(sum(map(len, numbers)), 1)), 4), limits.WEIGHT)
        return unchecked(
            instance, cranes=cranes, trucks=fleet, zones=(), weights=replace(instance.weights, delay=delay)
        )

    def _queue(self, block: str) -> int:
        return max(round(self.queued[block] / (self.visits[block] + FIRST_VISITS)), 0)

    def _margin(self) -> int:
        """About one standard deviation of a trip, from the noise and the queues seen so far."""
        trips = self.problem.nodes[: self.problem.containers]
        trip, queue = (trips["lead"] + trips["tail"]).mean(), self.queued.total() / (self.visits.total() + FIRST_VISITS)
        return round(math.hypot(TRIP_SPREAD * self.noise * trip, QUEUE_SPREAD * max(queue, 0)))

    def _horizon(self, state: CallState, bound: list[str]) -> list[range]:
        """Each crane's lifts that come next, up to beyond any that a truck is bound to."""
        wanted, coming = max(JOBS_AHEAD * len(state.trucks), 2 * len(state.cranes)), []
        for crane, (first, own) in enumerate(zip(self.problem.cranes["first"].tolist(), state.cranes, strict=True)):
            lifts = state.work.cranes[crane].lifts[own.turn : own.turn + wanted]
            lifts = tuple(
                takewhile(lambda lift: not any(box.after and state.awaited(box.id) for box in lift.containers), lifts)
            )
            starts = self.problem.lifts["earliest"][first + own.turn :][: len(lifts)]
            starts = starts + (max(own.ready, state.now) - starts[:1]).clip(0)
            coming += [(start, crane, len(lift.containers)) for start, lift in zip(starts.tolist(), lifts, strict=True)]
        coming.sort(key=lambda lift: lift[0])
        taken = np.searchsorted(np.cumsum([boxes for *_, boxes in coming]), wanted, "right")
        counts = Counter(crane for _, crane, _ in coming[:taken])
        ends = [own.turn + counts[crane] for crane, own in enumerate(state.cranes)]
        for crane, number in map(state.work.where.__getitem__, bound):
            ends[crane] = max(ends[crane], number + 1)
        return [range(own.turn, end) for own, end in zip(state.cranes, ends, strict=True)]


def _back_from_its_break(state: CallState, truck: Truck) -> int:
    """If the plan has a truck take one first, and else 0."""
    span = state.trucks[truck.id].next_time_off(state.now)
    return span[1] if span and span[1] <= truck.available else 0
