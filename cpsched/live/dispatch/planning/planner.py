"""Tell the planner's core how a call stands, and give its plan in the names of trucks and containers."""

from collections.abc import Collection
from functools import partial
from typing import NamedTuple

import numpy as np

from cpsched.engine.chance import new_stream
from cpsched.engine.choices import take_all
from cpsched.engine.playback.terminal import ORDERED
from cpsched.engine.problem import NONE
from cpsched.live.dispatch.planning.lookahead import NOTICE, Lookahead, Moment
from cpsched.live.dispatch.planning.outlook import Outlooks
from cpsched.live.dispatch.planning.present import Present, present_stints
from cpsched.live.dispatch.planning.priorities import Priorities
from cpsched.live.dispatch.planning.window import LiftWindow
from cpsched.live.dispatch.positions import Positions
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.state.call import FOR_GOOD, CallState, TruckState
from cpsched.solver.search.rolling.checking import check_horizon, check_picks, check_routes

NEAR_SWAPS = 7  # lifts, beyond those that a crane's share of the trucks can have


class Job(NamedTuple):
    """A job of the plan, and what the plan expects of it. See `routes.JOB`."""

    truck: str
    container: str
    is_bound: bool
    resume: int
    leave: int
    arrival: int
    due: int
    start: int
    in_time: bool


class Planner:
    def __init__(self, state: CallState, rules: TerminalRules, rng: np.random.Generator, outlooks: Outlooks) -> None:
        self.rules, self.stream, self.now = rules, new_stream(rng), 0
        self.priorities = Priorities(outlooks)
        self._look_at(state)

    def _look_at(self, state: CallState) -> None:
        self.window, self.trucks = LiftWindow(state), list(state.trucks)
        self.lookahead = Lookahead(self.window.nominal, self.stream, self.window.order_rules(self.rules))
        self._list_jobs()

    def follow(self, state: CallState) -> bool:
        """Keep up with the loads that have traded places. Return whether the window still fits."""
        return self.window.fits(state) and self.window.follow(state.work)

    def forget(self) -> None:
        """The next plan starts from nothing."""
        self.lookahead.forget()
        self._list_jobs()

    def plan(
        self,
        state: CallState,
        positions: Positions,
        work: float,
        diverted: Collection[str] = (),
        lifted: Collection[str] = (),
    ) -> bool:
        """Return whether there is a plan. There is none if the orders that trucks hold deadlock by themselves.

        The orders of the trucks that may be `diverted` can change, at a price, as can the blocks of the `lifted`.
        """
        moved_on = self._move_window(state)
        window, lookahead, self.now = self.window, self.lookahead, state.now
        lookahead.problem = window.at_pace(state)
        nodes = [window.number[box] for box in lifted]
        self._close_choices(state, nodes)
        on_duty = self._bind_trucks(state, positions, diverted)
        self.priorities.apply(state, window, lookahead)
        choices, place = window.choosing.choices if window.choosing else None, partial(self._place, state, positions)
        moment = Moment(state.now, state.variance, on_duty, place, len(diverted), nodes, choices)
        is_planned = lookahead.plan(moment, work, afresh=moved_on and choices is not None)
        check_routes(lookahead.problem, lookahead.horizon)
        self._list_jobs()
        return is_planned

    def _move_window(self, state: CallState) -> bool:
        """Make a new window if the old one no longer fits, and return whether that was needed."""
        if self.follow(state) and state.now >= self.now:
            return False
        ids, trucks, old = self.window.ids, self.trucks, self.lookahead
        self._look_at(state)
        number, routes = self.window.number, self.lookahead.routes
        numbers = {name: k for k, name in enumerate(self.trucks)}
        jobs = old.jobs.copy()
        jobs["truck"] = np.array([numbers.get(name, NONE) for name in trucks], np.int64)[jobs["truck"]]
        jobs["node"] = [number.get(ids[node], NONE) for node in jobs["node"].tolist()]
        jobs = jobs[jobs["node"] != NONE]
        routes.jobs[: len(jobs)], routes.counts["jobs"] = jobs, len(jobs)
        if state.now >= self.now:  # else the clock was set back
            holds = dict(zip(ids, old.horizon.terminal.release.tolist(), strict=True))
            self.lookahead.horizon.terminal.release[:] = [holds.get(box, 0) for box in self.window.ids]
        return True

    def _close_choices(self, state: CallState, lifted: list[int]) -> None:
        """Hold the blocks and places that can no longer change to what the state has."""
        problem, choosing, number = self.lookahead.problem, self.window.choosing, self.window.number
        if choosing is None:
            return
        lift = problem.nodes["lift"][: problem.containers]
        ahead = lift - np.array(self.window.next_lifts(state))[problem.lifts["crane"][lift]]
        out_of_reach = (problem.stops["load"][::2] == 1) & (ahead >= _swap_reach(state))
        closed = np.flatnonzero((ahead < 0) | out_of_reach).tolist()
        choosing.close({*closed, *(number[box] for box in state.fixed() if box in number)} - set(lifted))
        choosing.keep_room(state)
        check_picks(choosing.choices)
        take_all(problem, choosing.choices.stops, choosing.choices.picks)

    def _bind_trucks(self, state: CallState, positions: Positions, diverted: Collection[str]) -> int:
        """Tell the routes what each truck is bound to, and whether it leaves. Return how many are on duty soon."""
        routes, terminal, number = self.lookahead.routes, self.lookahead.horizon.terminal, self.window.number
        bonds = [
            (k, number[box], name not in diverted)
            for k, name in enumerate(self.trucks)
            for box in state.commitments(name)
            if box not in state.passed
        ]
        if len({node for _, node, _ in bonds}) < len(bonds):
            raise RuntimeError("two trucks are bound to one container")
        routes.bonds[: len(bonds)], routes.counts["bonds"] = bonds, len(bonds)
        routes.turns[:] = self.window.next_lifts(state)
        leaving = {name for name, truck in state.trucks.items() if _is_leaving(state, truck)}
        leaving = leaving.union(positions.overdue()).difference(diverted)
        routes.drivers["leaving"] = [name in leaving for name in self.trucks]
        routes.drivers["stint"] = present_stints(self.lookahead.problem, state)
        if len(terminal.ordering):
            terminal.release.clip(0, out=terminal.release)
        terminal.release[[node for _, node, firm in bonds if not firm]] = ORDERED if len(terminal.ordering) else 0
        soon = state.now + round(2 * NOTICE * self.lookahead.job)
        staying = (truck for name, truck in state.trucks.items() if name not in leaving)
        return sum(not truck.out or truck.back_at(max(soon, truck.since)) == soon for truck in staying)

    def _place(self, state: CallState, positions: Positions) -> None:
        problem, horizon = self.lookahead.problem, self.lookahead.horizon
        Present(state, positions, self.window, problem, horizon.terminal).set(self.lookahead.routes.drivers)
        check_horizon(problem, horizon)

    def _list_jobs(self) -> None:
        self._jobs = {row[1]: row for row in self.lookahead.jobs.tolist()}  # by node
        self._firsts = {self.trucks[row[0]]: node for node, row in reversed(self._jobs.items())}

    def _job(self, node: int | None) -> Job | None:
        if node not in self._jobs:
            return None
        truck, node, *expected = self._jobs[node]
        return Job(self.trucks[truck], self.window.ids[node], *expected)

    def next_job(self, truck: str) -> Job | None:
        """For a truck that has no order, or one that may change."""
        return self._job(self._firsts.get(truck))

    def job_for(self, container: str) -> Job | None:
        """For a container that has no order, or one that may change."""
        return self._job(self.window.number.get(container))

    def first_start(self) -> float:
        """When the first lift that still needs a truck is to start."""
        jobs = self.lookahead.jobs
        return min(jobs["start"][jobs["is_bound"] == 0].tolist(), default=np.inf)

    def last_planned(self, state: CallState, crane: int) -> tuple[int, int] | None:
        """The number on its crane of the last lift in the plan, and when that starts."""
        if not (self._jobs and state.work.frame is self.window.work.frame and state.now >= self.now):
            return None
        lift = self.lookahead.horizon.end.item(crane) - 1
        number = lift - self.window.offsets.item(crane)
        start = self.lookahead.horizon.log.start.item(lift)
        return (number, round(start)) if number >= state.cranes[crane].turn else None


def _swap_reach(state: CallState) -> float:
    """Of how many of each crane's next lifts the loads may trade places.

    If the terminal ignores a swap, a truck stands under the crane until the later of the two lifts.
    """
    if not state.measured.trusts_swaps(state.now):
        return 0
    return np.inf if state.measured.follows_swaps else NEAR_SWAPS + len(state.trucks) // len(state.cranes)


def _is_leaving(state: CallState, truck: TruckState) -> bool:
    return truck.retiring or truck.back_at(state.now) >= FOR_GOOD or truck.job in state.passed
