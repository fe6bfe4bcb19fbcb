"""The policy that re-plans the next lifts at intervals, with a margin for the delays that it expects."""

import math
import os
from collections import deque

import numpy as np
from msgspec.structs import replace

from cpsched.instance import Instance
from cpsched.jit import Array
from cpsched.live.policies import Commitments, FollowPlan
from cpsched.live.terminal import View
from cpsched.methods.cooling import cool
from cpsched.methods.dispatch import FIRST_TO_ARRIVE, Rule, dispatch_all, follow
from cpsched.parts import Crane, Lift, Truck, Weights
from cpsched.problem import NONE, Problem, container_ids, flatten, trace_routes
from cpsched.run import Clock, Run

K = eval(os.environ.get("K", "{}"))
ROUNDS_AHEAD = K.get("r", 3)  # jobs for each truck in a re-plan
MARGIN = K.get("m", 1.0)  # standard deviations of a trip
HEAT = K.get("h", 1.0)


class Rolling(FollowPlan):
    def __init__(
        self, instance: Instance, problem: Problem, links: Array, interval: int, work: float, noise: float
    ) -> None:
        super().__init__(problem, links)
        self.instance, self.problem, self.bound = instance, problem, Commitments(problem)
        self.interval, self.work, self.noise, self.due = interval, work, noise, 0
        self.lifts = [lift for crane in instance.cranes for lift in crane.lifts]
        self.ids, self.rng = container_ids(instance), np.random.default_rng(0)
        self.place = {name: k for k, name in enumerate(instance.locations)}

    def assign(self, view: View) -> dict[int, int]:
        if view.now >= self.due and (view.turn < self.problem.cranes["end"]).any():
            assert self.interval
            self.due = (view.now // self.interval + 1) * self.interval
            self._replan(view)
        return super().assign(view)

    def _replan(self, view: View) -> None:
        openings = self.bound.openings(view)
        ends = self._horizon(view, [node for opening in openings for node in opening])
        spans = [self.problem.lifts[turn:end] for turn, end in zip(view.turn, ends, strict=True)]
        nodes = [
            node
            for span in spans
            if len(span)
            for node in range(span["first"][0], span["first"][-1] + span["size"][-1])
        ]
        problem = flatten(self._outlook(view, ends, openings))
        run = Run(problem, Clock(repeatable=True), self.work, 1, self.rng)
        draft = dispatch_all(problem, Rule(FIRST_TO_ARRIVE))
        run.offer(draft.links)
        carrier = {node: truck for truck, route in enumerate(self.routes) for node in route}
        draft.carrier[:] = [carrier.get(node, NONE) for node in nodes]
        follow(problem, draft, draft.order)
        run.offer(draft.links)
        if K.get("s"):
            from cpsched.methods.matching_beam import matching_beam

            l = matching_beam(run, K["s"], 0.5, 1.0)
            if l is not None:
                cool(run.part("annealing", self.work / 2), run.offer(l), HEAT)
        cool(run, run.best, HEAT)
        for truck, route in enumerate(trace_routes(problem, run.best.links)):
            self.routes[truck] = deque(nodes[node] for node in route if nodes[node] != view.job[truck])

    def _horizon(self, view: View, bound: list[int]) -> Array:
        """Each crane's first lift beyond those that come next, and beyond any that a truck is bound to."""
        lifts, ends = self.problem.lifts, view.turn.copy()
        wanted = max(ROUNDS_AHEAD * self.problem.trucks, 2 * len(ends))
        upcoming = np.concatenate(
            [
                np.arange(turn, min(turn + wanted, end))
                for turn, end in zip(view.turn, self.problem.cranes["end"], strict=True)
            ]
        )
        crane = lifts["crane"][upcoming]
        first = lifts["earliest"][view.turn[crane]]
        due = lifts["earliest"][upcoming] + np.maximum(np.maximum(view.ready[crane], view.now) - first, 0)
        upcoming = upcoming[np.argsort(due, kind="stable")]
        taken = np.append(upcoming[np.cumsum(lifts["size"][upcoming]) <= wanted], self.problem.nodes["lift"][bound])
        np.maximum.at(ends, lifts["crane"][taken], taken + 1)
        return ends

    def _outlook(self, view: View, ends: Array, openings: list[list[int]]) -> Instance:
        instance, problem = self.instance, self.problem
        queue = view.queued[0] / (view.queued[1] + 3)
        trip = problem.nodes["lead"][: problem.containers].mean() + problem.nodes["tail"][: problem.containers].mean()
        spread = math.hypot(self.noise * trip * 0.6, K.get("q", 1) * view.queued[0].sum() / (view.queued[1].sum() + 3))
        margin = round(MARGIN * spread)

        def padded(k: int) -> Lift:
            lift = self.lifts[k]
            boxes = tuple(replace(b, yard_time=b.yard_time + round(queue[self.place[b.yard]])) for b in lift.containers)
            return replace(
                lift, containers=boxes, handling=lift.handling + margin, cycle=int(problem.lifts["cycle"][k])
            )

        cranes = [
            Crane(crane.id, crane.location, tuple(map(padded, range(turn, end))), max(int(ready), view.now))
            for crane, turn, end, ready in zip(instance.cranes, view.turn, ends, view.ready, strict=True)
        ]
        places, times = self.bound.starts(view)
        times = times + margin * np.where(view.job == NONE, 1, K.get("c", 0))
        trucks = [
            Truck(
                truck.id,
                instance.locations[place],
                max(int(time), 0),
                tuple(self.ids[n] for n in opening),
                truck.retiring,
            )
            for truck, place, time, opening in zip(instance.trucks, places, times, openings, strict=True)
        ]
        weights = instance.weights
        reach = (problem.cranes["end"] - view.turn).sum() / (ends - view.turn).sum()
        weights = Weights(
            min(round(weights.delay * reach ** K.get("w", 1) * K.get("d", 1), 2), 1e6), weights.empty, weights.gap
        )
        return instance.replace(cranes=cranes, trucks=trucks, weights=weights)
