"""Ways to give trucks their jobs as a simulated call unfolds. Each sees only the `View`."""

from collections import deque
from collections.abc import Collection

import numpy as np

from cpsched.engine.checking import TimedPlan
from cpsched.engine.drafting.dispatching import WHEN_READY, Rule, dispatch, dispatch_all
from cpsched.engine.drafting.draft import new_draft
from cpsched.engine.evaluator import evaluate
from cpsched.engine.jit import Array
from cpsched.engine.problem import NEVER, NONE, Problem
from cpsched.engine.solution import pin, pinned_routes, stints_by_truck, trace_routes
from cpsched.live.simulation.view import View


class FollowPlan:
    interval = 0

    def __init__(self, problem: Problem, links: Array) -> None:
        self.routes = [deque(route) for route in trace_routes(problem, links)]

    def assign(self, view: View) -> dict[int, int]:
        return {truck: self.routes[truck].popleft() for truck in sorted(view.idle) if self.routes[truck]}


class FollowDay:
    """Follows a plan with breaks and shifts. What a driver has not begun at the shift's end goes to whoever is free."""

    interval = 60

    def __init__(self, timed: TimedPlan, stays: Collection[str]) -> None:
        instance, problem, links, timing = timed
        stints = trace_routes(problem, links)
        self.routes = [
            deque((node, breaks) for breaks, stint in enumerate(own) for node in stints[stint])
            for own in stints_by_truck(problem)
        ]
        self.lift = problem.nodes["lift"].tolist()
        self.start = timing.start.tolist()
        self.leaves = [NEVER if truck.id in stays else truck.until for truck in instance.trucks]
        self.may_help = [not (truck.retiring or truck.pinned) for truck in instance.trucks]
        self.left_over: list[int] = []  # in the plan's order, which cannot deadlock

    def _rank(self, node: int) -> tuple[int, int]:
        return self.start[self.lift[node]], self.lift[node]

    def assign(self, view: View) -> dict[int, int]:
        for route, leaves in zip(self.routes, self.leaves, strict=True):
            if route and leaves is not None and leaves <= view.now:
                self.left_over = sorted([*self.left_over, *(node for node, _ in route)], key=self._rank)
                route.clear()
        jobs = {truck: self._next_job(view, truck) for truck in sorted(view.idle)}
        return {truck: node for truck, node in jobs.items() if node is not None}

    def _next_job(self, view: View, truck: int) -> int | None:
        route = self.routes[truck]
        if (
            self.left_over
            and self.may_help[truck]
            and not (route and self._rank(route[0][0]) <= self._rank(self.left_over[0]))
        ):
            return self.left_over.pop(0)
        return route.popleft()[0] if route and route[0][1] <= view.breaks_taken[truck] else None


class Commitments:
    """What binds each truck: the job that it is on, and the instance's own pins."""

    def __init__(self, problem: Problem) -> None:
        self.problem, nodes = problem, problem.nodes
        self.retiring = (nodes["pinned"][problem.containers :] != NONE).tolist()
        self.pins = pinned_routes(problem)

    def commitments(self, view: View) -> list[list[int]]:
        """The containers that must open each truck's route from now on."""
        lift, crane = self.problem.nodes["lift"], self.problem.lifts["crane"]
        return [
            [job] * (job != NONE)
            + [node for node in pins if node != job and lift[node] >= view.turn[crane[lift[node]]]]
            for job, pins in zip(view.job.tolist(), self.pins, strict=True)
        ]

    def starts(self, view: View) -> tuple[Array, Array]:
        """A place and time for each truck from which the model gives its expected arrival."""
        job, busy = self.problem.nodes[view.job], view.job != NONE
        place = np.where(busy, job["pickup"], view.place)
        return place, view.expected() - busy * (job["lead"] + self.problem.travel[place, place])


class ApplyRule:
    """Whenever a truck is free, run a dispatch rule forward from the expected state, and take its first jobs."""

    interval = 0

    def __init__(self, problem: Problem, kind: int) -> None:
        self.bound, self.rule = Commitments(problem), Rule(kind)
        readings = problem.lifts["planned"].copy(), WHEN_READY  # of "due soonest"; the rule gets its better one
        self.urgency = min(
            readings, key=lambda due: evaluate(problem, dispatch_all(problem, self.rule, due).links).cost
        )
        self.problem, self.draft = (
            problem._replace(nodes=problem.nodes.copy(), stops=problem.stops.copy()),
            new_draft(problem),
        )
        self.blocks = np.zeros(problem.yard_cranes, np.int64)  # by yard crane, one that it serves
        for block, first, end in np.unique(problem.stops[["block", "first", "end"]]).tolist():
            self.blocks[first:end] = block
        self.pinned: list[int] = np.flatnonzero(problem.nodes["truck"] != NONE).tolist()

    def assign(self, view: View) -> dict[int, int]:
        problem, draft = self.problem, self.draft
        self._set_up(view)
        step = int((view.turn - problem.cranes["first"]).sum())
        horizon, jobs = min(step + 10 * problem.trucks, len(problem.lifts)), dict[int, int]()
        while step < horizon and len(jobs) < len(view.idle):
            end = min(step + problem.trucks, horizon)
            dispatch(problem, draft, self.rule, self.urgency, step, end)
            served = problem.lifts[draft.order[step:end]]
            for node in np.stack([served["first"], served["first"] + served["boxes"] - 1], axis=1).ravel().tolist():
                if (truck := int(draft.links[node]) - problem.containers) in view.idle:
                    jobs[truck] = node
            step = end
        return jobs

    def _set_up(self, view: View) -> None:
        problem, draft, trucks = self.problem, self.draft, self.problem.nodes[self.problem.containers :]
        for name, free in (("pinned", NONE), ("truck", NONE), ("taken", False)):
            problem.nodes[name][self.pinned] = trucks[name] = free
        commitments = self.bound.commitments(view)
        for truck, committed in enumerate(commitments):
            pin(problem, truck, committed, self.bound.retiring[truck])
        self.pinned = [node for committed in commitments for node in committed]
        trucks["drop"], trucks["tail"] = self.bound.starts(view)
        draft.last[:], draft.turn[:] = np.arange(problem.containers, len(problem.nodes)), view.turn
        problem.stops["zone"].reshape(-1, 2)[view.job[view.in_yard & (view.job != NONE)]] = NONE  # they queue only once
        draft.bookings[:] = 0
        draft.bookings["arrival"][:, -1], draft.bookings["end"][:, -1] = view.now, view.booked_until[self.blocks]
        begun = view.turn > problem.cranes["first"]
        draft.start[view.turn[begun] - 1] = view.ready[begun] - problem.lifts["cycle"][view.turn[begun] - 1]
