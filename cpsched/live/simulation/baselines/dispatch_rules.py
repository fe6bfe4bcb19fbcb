"""Whenever a truck is free, run a dispatch rule forward from the expected state, and take its first jobs."""

from contextlib import suppress

import numpy as np

from cpsched.engine.drafting.dispatching import WHEN_READY, Rule, dispatch, dispatch_all
from cpsched.engine.drafting.draft import new_draft
from cpsched.engine.evaluator import evaluate
from cpsched.engine.problem import NONE, without_queues
from cpsched.engine.rules import typical_job
from cpsched.engine.solution import pin
from cpsched.live.dispatch.plain_rule import PlainOrdering
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.simulation.baselines.baseline import Baseline
from cpsched.live.simulation.baselines.expecting import Expected, expected_trucks, work_as_it_is
from cpsched.live.state.call import CallState, Phase

JOBS_AHEAD = 10  # lifts for each truck, within which a free one gets its job or else waits


class ApplyRule(Baseline):
    def __init__(self, rules: TerminalRules, kind: int, with_queues: bool) -> None:
        super().__init__(rules)
        self.rule, self.with_queues = Rule(kind), with_queues
        self.frame: object = None

    def give_orders(self, ordering: PlainOrdering, free: list[str]) -> None:
        state = ordering.state
        if self.frame is not state.work.frame:
            self._take_in(state)
        trucks = expected_trucks(ordering, self.job)
        numbers = {k: name for k, name in enumerate(state.trucks) if name in free and trucks[k].time <= state.now}
        jobs: dict[int, int] = {}
        with suppress(RuntimeError):  # the trucks that it may count on cannot do the next lifts
            self._find_jobs(self._set_up(ordering, trucks), set(numbers), jobs)
        for number, node in jobs.items():
            ordering.give(numbers[number], self.ids[node])
        if not jobs:
            ordering.rescue_standing_cranes()

    def _take_in(self, state: CallState) -> None:
        self.frame, problem = state.work.frame, work_as_it_is(state)
        self.problem = problem = problem if self.with_queues else without_queues(problem)
        self.ids = [box.id for crane in state.work.cranes for lift in crane.lifts for box in lift.containers]
        self.number = {box: node for node, box in enumerate(self.ids)}
        self.draft, self.job, self.zones = new_draft(problem), typical_job(problem), problem.stops["zone"].copy()
        readings = problem.lifts["planned"].copy(), WHEN_READY  # of "due soonest"; the rule gets its better one
        self.urgency = min(
            readings, key=lambda due: evaluate(problem, dispatch_all(problem, self.rule, due).links).cost
        )
        queued = np.unique(problem.stops[self.zones != NONE][["first", "end", "block"]]).tolist()
        self.yard_cranes = {(first, end): state.layout.instance.locations[block] for first, end, block in queued}

    def _set_up(self, ordering: PlainOrdering, trucks: list[Expected]) -> int:
        """Put the problem and the draft where the terminal is, and return how many lifts have started."""
        state, problem, draft = ordering.state, self.problem, self.draft
        nodes = problem.nodes
        nodes["pinned"], nodes["truck"], nodes["taken"] = NONE, NONE, False
        for number, truck in enumerate(trucks):
            pin(problem, number, [self.number[box] for box in truck.bound], truck.leaves)
        nodes["drop"][problem.containers :] = [state.layout.place[truck.place] for truck in trucks]
        nodes["tail"][problem.containers :] = [truck.time for truck in trucks]
        turns = np.array([crane.turn for crane in state.cranes])
        draft.last[:], draft.turn[:] = np.arange(problem.containers, len(nodes)), problem.cranes["first"] + turns
        last = draft.turn[turns > 0] - 1
        draft.start[last] = np.array([crane.ready for crane in state.cranes])[turns > 0] - problem.lifts["cycle"][last]
        self._book_yard(ordering)
        return int(turns.sum())

    def _book_yard(self, ordering: PlainOrdering) -> None:
        """The trucks that have reached their blocks queue only once."""
        state, bookings = ordering.state, self.draft.bookings
        there = (own.job for own in state.trucks.values() if own.phase is Phase.AT_BLOCK or own.visits)
        self.problem.stops["zone"] = self.zones
        self.problem.stops["zone"].reshape(-1, 2)[[self.number[box] for box in there if box]] = NONE
        bookings[:] = 0
        bookings["arrival"][:, -1] = state.now
        for (first, end), block in self.yard_cranes.items():
            free = ordering.positions.yard_cranes(block)[: end - first]
            bookings["end"][first : first + len(free), -1] = free

    def _find_jobs(self, step: int, free: set[int], jobs: dict[int, int]) -> None:
        """Fill in the first container of each free truck."""
        problem, draft = self.problem, self.draft
        horizon = min(step + JOBS_AHEAD * problem.trucks, len(problem.lifts))
        while step < horizon and len(jobs) < len(free):
            end = min(step + problem.trucks, horizon)
            dispatch(problem, draft, self.rule, self.urgency, step, end)
            served = problem.lifts[draft.order[step:end]]
            for node in np.stack([served["first"], served["first"] + served["boxes"] - 1], axis=1).ravel().tolist():
                if (truck := int(draft.links[node]) - problem.containers) in free:
                    jobs[truck] = node
            step = end
