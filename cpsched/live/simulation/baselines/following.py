"""The policy that follows a plan. What a driver cannot come for goes to whoever is free."""

from collections import deque
from typing import NamedTuple

from cpsched.engine.checking import TimedPlan
from cpsched.engine.problem import container_ids
from cpsched.engine.solution import stints_by_truck, trace_routes
from cpsched.live.dispatch.plain_rule import PlainOrdering
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.simulation.baselines.baseline import Baseline
from cpsched.live.state.call import FOR_GOOD, CallState


class Step(NamedTuple):
    box: str
    resume: int  # the end of the break that it follows


class FollowPlan(Baseline):
    def __init__(self, rules: TerminalRules, timed: TimedPlan) -> None:
        super().__init__(rules)
        instance, problem, links, timing = timed
        ids, stints, resumes = container_ids(instance), trace_routes(problem, links), problem.stints["resume"].tolist()
        self.routes = {
            truck.id: deque(Step(ids[node], resumes[stint]) for stint in own for node in stints[stint])
            for truck, own in zip(instance.trucks, stints_by_truck(problem), strict=True)
        }
        self.starts = [timing.start[first:end].tolist() for first, end in problem.cranes.tolist()]
        self.frame: object = None

    def give_orders(self, ordering: PlainOrdering, free: list[str]) -> None:
        state = ordering.state
        self._keep_up(state)
        left_over = self._left_over(state)
        for name in free:
            step = self._next_step(state, name)
            may_help = not (state.trucks[name].retiring or state.trucks[name].pinned)
            if left_over and may_help and not (step and self._rank(state, step.box) <= self._rank(state, left_over[0])):
                if ordering.is_in_time(name, left_over[0]) and ordering.give(name, left_over[0]):
                    left_over = self._left_over(state)
            elif step and step.resume <= state.now:
                ordering.give(name, step.box)

    def _rank(self, state: CallState, box: str) -> tuple[int, int, int]:
        """The plan's start of the lift that has this place in its crane's sequence. That order cannot deadlock."""
        crane, number = state.work.where[box]
        return self.starts[crane][number], crane, number

    def _keep_up(self, state: CallState) -> None:
        """With lifts that were put off."""
        if self.frame not in (None, state.work.frame):
            for name, route in self.routes.items():
                self.routes[name] = deque(sorted(route, key=lambda step: self._rank(state, step.box)))
        self.frame = state.work.frame

    def _next_step(self, state: CallState, name: str) -> Step | None:
        route, carriers = self.routes[name], state.carriers()
        while route and state.is_confirmed(route[0].box):
            route.popleft()
        return next((step for step in route if state.is_ahead(step.box) and step.box not in carriers), None)

    def _left_over(self, state: CallState) -> list[str]:
        """The next box of each truck that is down, has gone home, or waits for a later lift."""
        boxes = []
        for name, truck in state.trucks.items():
            is_gone = truck.back_at(state.now) >= FOR_GOOD
            step = self._next_step(state, name) if is_gone or truck.job else None
            if step and (is_gone or self._waits_beyond(state, str(truck.job), step.box)):
                boxes.append(step.box)
        return sorted(boxes, key=lambda box: self._rank(state, box))

    def _waits_beyond(self, state: CallState, job: str, box: str) -> bool:
        """Whether a truck's job cannot be lifted before this box of its route is."""
        return job in state.passed or self._rank(state, job) > self._rank(state, box)
