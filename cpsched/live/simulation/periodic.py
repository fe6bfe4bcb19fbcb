"""The policy that re-plans the next lifts at intervals, with a margin for the delays that it expects."""

import math
from collections import deque
from functools import partial
from itertools import takewhile

import numpy as np
from msgspec.structs import replace

from cpsched.engine.drafting.dispatching import FIRST_TO_ARRIVE, Rule, dispatch_all, follow
from cpsched.engine.flattening import flatten
from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE, Problem, as_plain, container_ids
from cpsched.engine.solution import Solution, trace_routes
from cpsched.live.simulation.policies import Commitments, FollowPlan
from cpsched.live.simulation.view import View, is_fetchable
from cpsched.live.state.call import CallState, CraneState, Phase
from cpsched.live.state.remainder.rest import remainder
from cpsched.model import limits
from cpsched.model.instance import Instance, unchecked
from cpsched.model.parts import Lift
from cpsched.solver.run import Run, Stopwatch
from cpsched.solver.search.annealing.cooling import cool

JOBS_AHEAD = 2  # for each truck; plans that look further are no better, and slower to find
TRIP_SPREAD = 0.6  # a trip's legs vary independently, so it varies less than they do
QUEUE_SPREAD = 1.5  # a queue's standard deviation over its mean
TUNED_INTERVAL = 20  # seconds
HEAT = 15.0  # high, since the last plan was made for times that no longer hold


class Periodic(FollowPlan):
    """A truck keeps the job that it has set off for. All later jobs may change."""

    def __init__(
        self, instance: Instance, problem: Problem, links: Array, interval: int, work: float, noise: float
    ) -> None:
        super().__init__(problem, links)
        self.instance, self.problem, self.bound = instance, problem, Commitments(problem)
        self.interval, self.work, self.noise, self.due = interval, work, noise, 0
        self.start = CallState.of(instance)
        self.ids, self.rng = container_ids(instance), np.random.default_rng(0)
        self.number = {box: node for node, box in enumerate(self.ids)}

    def assign(self, view: View) -> dict[int, int]:
        spent = not any(self.routes)  # the last re-plan did not reach to the next
        if (view.now >= self.due or spent) and (view.turn < self.problem.cranes["end"]).any():
            self.due = (view.now // self.interval + 1) * self.interval
            self._replan(view)
        return super().assign(view)

    def _replan(self, view: View) -> None:
        """Anneal the better of the routes so far and a dispatch rule's."""
        ahead = self._next_lifts(view)
        problem, nodes = as_plain(flatten(ahead)), [self.number[box] for box in container_ids(ahead)]
        run = Run(problem, Stopwatch(repeatable=True), self.work, 1, self.rng)
        draft = dispatch_all(problem, Rule(FIRST_TO_ARRIVE))
        run.offer(Solution(draft.links))
        carrier = {node: truck for truck, route in enumerate(self.routes) for node in route}
        draft.carrier[:] = [carrier.get(node, NONE) for node in nodes]
        follow(problem, draft, draft.order)
        run.offer(Solution(draft.links))
        cool(run, run.best, HEAT)
        for truck, route in enumerate(trace_routes(problem, run.best.links)):
            self.routes[truck] = deque(nodes[node] for node in route if nodes[node] != view.job[truck])

    def _next_lifts(self, view: View) -> Instance:
        """The next lifts as an instance. Each truck is free a margin late, which leaves the gaps as they are."""
        state, commitments, margin = self._state(view), self.bound.commitments(view), self._margin(view)
        ends = self._horizon(view, [node for committed in commitments for node in committed])
        firsts = self.problem.cranes["first"]
        instance = remainder(state, lifts=list(map(range, view.turn - firsts, ends - firsts))).instance
        waits = view.queued / (view.visits + 3)  # a block's first few visits count for less
        queues = dict(zip(instance.locations, waits.round().astype(int).tolist(), strict=True))

        def padded(lift: Lift) -> Lift:
            boxes = tuple(replace(box, yard_time=box.yard_time + queues[box.yard]) for box in lift.containers)
            return replace(lift, containers=boxes, handling=lift.handling + margin)

        cranes = tuple(replace(crane, lifts=tuple(map(padded, crane.lifts))) for crane in instance.cranes)
        trucks = tuple(
            replace(truck, available=truck.available + margin) if job == NONE else truck
            for truck, job in zip(instance.trucks, view.job, strict=True)
        )
        # Lateness is handed on to the lifts beyond the horizon, so those within it must weigh as much as all.
        reach = (self.problem.cranes["end"] - view.turn).sum() / (ends - view.turn).sum()
        delay = min(round(instance.weights.delay * round(reach), 4), limits.WEIGHT)
        return unchecked(instance, cranes=cranes, trucks=trucks, weights=replace(instance.weights, delay=delay))

    def _state(self, view: View) -> CallState:
        """What the view shows, with each truck where the model gives its expected arrival."""
        state, (places, times) = self.start.copy(), self.bound.starts(view)
        state.now, locations = view.now, self.instance.locations
        turns = (view.turn - self.problem.cranes["first"]).tolist()
        state.cranes = list(map(CraneState, turns, view.ready.tolist()))
        for name, job, place, time in zip(state.trucks, view.job.tolist(), places, times.clip(0).tolist(), strict=True):
            phase, box = (Phase.AWAY, None) if job == NONE else (Phase.FETCHING, self.ids[job])
            state.trucks[name] = state.trucks[name].begins(phase, time, box, place=locations[place])
        return state

    def _margin(self, view: View) -> int:
        """About one standard deviation of a trip, from the noise and the queues seen so far."""
        trips = self.problem.nodes[: self.problem.containers]
        trip, queue = (trips["lead"] + trips["tail"]).mean(), view.queued.sum() / (view.visits.sum() + 3)
        return round(math.hypot(TRIP_SPREAD * self.noise * trip, QUEUE_SPREAD * queue))

    def _horizon(self, view: View, bound: list[int]) -> Array:
        """Each crane's first lift beyond those that come next, and beyond any that a truck is bound to."""
        lifts, ends = self.problem.lifts, view.turn.copy()
        wanted = max(JOBS_AHEAD * self.problem.trucks, 2 * len(ends))
        spans = zip(view.turn, np.minimum(view.turn + wanted, self.problem.cranes["end"]), strict=True)
        can_go = partial(is_fetchable, self.problem, view) if len(self.problem.waits) else math.isfinite
        upcoming = np.array([lift for turn, end in spans for lift in takewhile(can_go, range(turn, end))], np.int64)
        crane = lifts["crane"][upcoming]
        late = np.maximum(view.ready[crane], view.now) - lifts["earliest"][view.turn[crane]]
        upcoming = upcoming[np.argsort(lifts["earliest"][upcoming] + np.maximum(late, 0), kind="stable")]
        taken = np.append(upcoming[np.cumsum(lifts["boxes"][upcoming]) <= wanted], self.problem.nodes["lift"][bound])
        np.maximum.at(ends, lifts["crane"][taken], taken + 1)
        return ends
