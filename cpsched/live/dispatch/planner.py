"""Keep a plan for the next jobs of a call under way, and anneal it again whenever a truck needs an order."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from cpsched.engine.chance import new_stream
from cpsched.engine.choices import take_all
from cpsched.engine.playback import FREE, UNDER_CRANE, Uncertainty
from cpsched.engine.problem import NONE
from cpsched.live.dispatch.positions import Positions
from cpsched.live.dispatch.window import LiftWindow
from cpsched.live.state.call import FOR_GOOD, CallState, TruckState
from cpsched.live.state.orders import drive_ends
from cpsched.model.times_of_day import DAY
from cpsched.solver.search.annealing.cooling import temperature_scale
from cpsched.solver.search.rolling.annealing import EFFORT_WORK, anneal_ahead
from cpsched.solver.search.rolling.growth import extend
from cpsched.solver.search.rolling.horizon import Outlook, new_horizon, set_present
from cpsched.solver.search.rolling.passes import peak_demand

DEPTH = 1.3  # open jobs for each truck
HOT, COLD = 1.2, 0.06  # in units of `temperature_scale`
RENT = 0.15  # the weight on the fleet's lateness beyond the horizon, where each crane's has 1
CAUTION = 1.2  # the variance that is planned for, over that which has been seen
BLIND_SPOT = 10  # seconds: a truck's last report is about this old, so even its present is unsure
FAR = 900  # seconds ahead, beyond which times get no less sure, since orders will make up for what happens
HEAD_START = 1.3  # times a load's lead, by which it joins the horizon early
AFRESH = 6  # times the usual work, for a plan that has little to start from
NEARLY_ALL = 0.7  # of the last plan, with which it is enough to start from
THRIFT = 1.0  # the weight on the trips that the choices leave for later
NOTICE = 300  # seconds before a truck goes out, from which no more jobs are planned for it
CHANGE = 20  # a changed order must gain as much as so many seconds of a crane's time


class Job(NamedTuple):
    """A job of the plan, and what the plan expects of it."""

    truck: str
    container: str
    leave: int  # when the truck should set off
    arrival: int
    due: int  # when the crane is ready for the lift
    start: int


class Planner:
    def __init__(self, state: CallState, rng: np.random.Generator) -> None:
        self.stream, self.now = new_stream(rng), 0
        self.routes: dict[str, list[str]] = {}  # what follows each truck's bound jobs
        self._look_at(LiftWindow(state))

    def _look_at(self, window: LiftWindow) -> None:
        self.window, self.problem = window, window.nominal
        self.horizon = new_horizon(self.problem, [], self.problem.cranes["first"])
        self.head_start = HEAD_START * self.problem.nodes["lead"][self.problem.lifts["first"]]
        self.scale = temperature_scale(self.problem) if window.ids else 1.0
        self.useful = 2 * peak_demand(self.problem) if window.ids else 1

    def follow(self, state: CallState) -> bool:
        """Keep up with the loads that have traded places. Return whether the window still fits."""
        renamed = self.window.follow(state.work) if self.window.fits(state) else None
        if renamed:
            self.routes = {name: [renamed.get(box, box) for box in route] for name, route in self.routes.items()}
        return renamed is not None

    def plan(
        self,
        state: CallState,
        positions: Positions,
        work: float,
        diverted: Collection[str] = (),
        lifted: Collection[str] = (),
    ) -> None:
        """The orders of the trucks that may be `diverted` can change, at a price, as can the blocks of the `lifted`."""
        if moved_on := not self.follow(state) or state.now < self.now:
            holds = dict(zip(self.window.ids, self.horizon.terminal.release.tolist(), strict=True))
            self._look_at(LiftWindow(state, self.window))
            self.horizon.terminal.release[:] = [holds.get(box, 0) * (state.now >= self.now) for box in self.window.ids]
        self.problem, self.now, number = self.window.at_pace(state), state.now, self.window.number
        self.lifted = [number[box] for box in lifted]
        if choosing := self.window.choosing:
            lift = self.problem.nodes["lift"][: self.problem.containers]
            begun = np.flatnonzero(lift < np.array(self._turns(state))[self.problem.lifts["crane"][lift]]).tolist()
            choosing.close({*begun, *(number[box] for box in state.fixed() if box in number)} - set(self.lifted))
            choosing.keep_room(state)
            take_all(self.problem, choosing.choices.stops, choosing.choices.picks)
        self.bound = {
            name: [number[box] for box in state.commitments(name) if box not in state.passed and name not in diverted]
            for name in state.trucks
        }
        overdue = set(positions.overdue())
        self.leaving = {name for name, truck in state.trucks.items() if name in overdue or _is_leaving(state, truck)}
        self.leaving -= set(diverted)
        self._pin()
        promised = {name: box for name in diverted if (box := state.trucks[name].job)}
        self.horizon.promised[:] = [number[promised[name]] if name in promised else NONE for name in state.trucks]
        self.horizon.terminal.release[[number[box] for box in promised.values()]] = 0
        whole = self._carry_over(state, promised) and not (moved_on and choosing)
        if not self._anneal(state, positions, work if whole else AFRESH * work):
            self.routes, self.horizon.terminal.release[:] = {}, 0
            self._carry_over(state, promised)
            if not self._anneal(state, positions, AFRESH * work):
                self.routes = {}

    def _pin(self) -> None:
        nodes, heads, tails = self.problem.nodes, list[int](), list[int]()
        for home, (name, bound) in enumerate(self.bound.items(), self.problem.containers):
            chain = [home, *bound, home] if name in self.leaving else [home, *bound]
            heads += chain[1:]
            tails += chain[:-1]
        nodes["pinned"], nodes["taken"] = NONE, False
        nodes["pinned"][heads], nodes["taken"][tails] = tails, True

    def _carry_over(self, state: CallState, promised: dict[str, str]) -> bool:
        """Keep the last plan, up to each crane's first lift that lacks a truck. Return whether that is nearly all."""
        ids, number, lifts = self.window.ids, self.window.number, self.problem.lifts
        taken = {ids[node] for bound in self.bound.values() for node in bound} | set(promised.values())
        routes = {name: [promised[name]] if name in promised else [] for name in self.bound if name not in self.leaving}
        for name, route in routes.items():
            route += [box for box in self.routes.get(name, ()) if box not in taken and box in number]
        manned = np.zeros(self.problem.containers + 1, bool)
        manned[[number[box] for box in taken.union(*routes.values())]] = True
        is_manned, planned = manned[lifts["first"]] & manned[lifts["first"] + lifts["size"] - 1], set[str]()
        for crane, (turn, end) in enumerate(zip(self._turns(state), self.problem.cranes["end"].tolist(), strict=True)):
            self.horizon.end[crane] = end = turn + int(np.argmin(np.append(is_manned[turn:end], False)))
            if end > turn:
                planned.update(ids[lifts["first"][turn] : lifts["first"][end - 1] + lifts["size"][end - 1]])
        self.routes = {name: [box for box in route if box in planned] for name, route in routes.items()}
        for name, box in promised.items():
            if box not in planned:  # its lift lies beyond the horizon, so the order stands
                self.bound[name], self.horizon.promised[list(self.bound).index(name)] = [number[box]], NONE
                self.routes[name] = []
                self._pin()
                return self._carry_over(state, {other: promised[other] for other in promised if other != name})
        kept = sum(map(len, self.routes.values()))
        return kept > NEARLY_ALL * sum(map(len, routes.values()))

    def _turns(self, state: CallState) -> list[int]:
        return [int(offset) + crane.turn for offset, crane in zip(self.window.offsets, state.cranes, strict=True)]

    def _set_terminal(self, state: CallState, positions: Positions) -> None:
        problem, terminal, trucks = self.problem, self.horizon.terminal, []
        for block, own in self.window.yard_cranes.items():
            terminal.yard[own] = positions.yard_cranes(block)
        for home, (name, truck) in enumerate(state.trucks.items(), problem.containers):
            (step, time, *_), place = positions.trucks[name], truck.place
            if truck.job and self.bound[name][:1] == [node := self.window.number[truck.job]]:
                queued = step >= 0 and problem.stops["zone"][2 * node + step] != NONE
                trucks.append((node, 2 * node + step, time) if queued else self._past_stops(node, step, time))
                continue
            if truck.job:
                place, time = drive_ends(state, truck)
            problem.nodes["drop"][home] = state.layout.place[place]
            trucks.append((home, FREE, min(truck.back_at(round(time)), state.now + DAY)))
        terminal.trucks[:] = trucks
        terminal.turns["lift"] = self._turns(state)
        terminal.turns["ready"] = [max(state.ready(crane), state.now) for crane in range(len(state.cranes))]
        terminal.cost[0] = 0

    def _past_stops(self, node: int, step: int, time: float) -> tuple[int, int, float]:
        """The problem leaves out a zone that has too few visits for a queue."""
        if step < 0:
            return node, step, time
        rest = self.problem.stops[2 * node + step : 2 * node + 2]
        time += rest["seconds"].sum() + rest["approach"][1:].sum() + rest["onward"].sum()
        return node, UNDER_CRANE if rest["load"][0] else FREE, time

    def _anneal(self, state: CallState, positions: Positions, work: float) -> bool:
        """Return whether the plan is free of deadlocks."""
        problem, horizon, window, measured = self.problem, self.horizon, self.window, state.measured
        heads, tails = list[int](), list[int]()
        for home, (name, bound) in enumerate(self.bound.items(), problem.containers):
            route = [window.number[box] for box in self.routes.get(name, ())]
            heads += [*bound, *route, home]
            tails += [home, *bound, *route]
        horizon.links[heads], horizon.after[tails] = tails, heads
        self._set_terminal(state, positions)
        variances = measured.drives.variance, measured.yard.variance
        # With no reports on the way, the drives seem to vary by the yard's share as well.
        rate = CAUTION * (sum(variances) / 2 if state.detailed else min(variances))
        uncertainty = Uncertainty(since=float(state.now - BLIND_SPOT), rate=rate, most=rate * FAR)
        outlook = Outlook(window.carry, rent=0.0, busy_until=0.0, homeward=0.0, uncertainty=uncertainty, holding=True)
        set_present(problem, horizon, outlook)
        horizon.log.start[problem.nodes["lift"][self.lifted]] = state.now
        trucks = max(min(len(self.bound) - len(self.leaving), self.useful), 1)
        depth = max(round(DEPTH * trucks), 2 * len(problem.cranes), 6) + int((horizon.promised != NONE).sum())
        extend(problem, horizon, outlook, depth, self.head_start)
        carries = window.carry[horizon.end[horizon.end < problem.cranes["end"]]]
        a_second = max(carries.mean() if len(carries) else 0, 5 * max(problem.rates))
        outlook = outlook._replace(rent=RENT * carries.sum() / trucks, change=float(CHANGE * a_second))
        outlook = outlook._replace(thrift=THRIFT * (outlook.rent + problem.rates.empty))
        choices = window.choosing.choices if window.choosing else None
        hot, cold, reach = HOT * self.scale, COLD * self.scale, max(trucks * 3 // 5, 4)
        cost = anneal_ahead(problem, horizon, outlook, self.stream, hot, cold, int(work / EFFORT_WORK), reach, choices)
        for home, (name, bound) in enumerate(self.bound.items(), problem.containers):
            node, self.routes[name] = bound[-1] if bound else home, []
            while (node := horizon.after.item(node)) < problem.containers:
                self.routes[name].append(window.ids[node])
        return cost < np.inf

    def next_job(self, truck: str) -> Job | None:
        """For a truck that has no order, or one that may change."""
        boxes = [self.window.ids[node] for node in self.bound[truck]] + self.routes.get(truck, [])
        return self.job(truck, boxes[0]) if boxes else None

    def job(self, truck: str, container: str) -> Job:
        problem, log, node = self.problem, self.horizon.log, self.window.number[container]
        before, lift = self.horizon.links.item(node), problem.nodes["lift"][node]
        drive = problem.travel.item(problem.nodes["drop"][before], problem.nodes["pickup"][node])
        first = lift == problem.cranes["first"][problem.lifts["crane"][lift]]
        after_last = 0 if first else log.start[lift - 1] + problem.lifts["cycle"][lift - 1]
        due = max(problem.lifts["earliest"][lift], after_last)
        leave = max(self.horizon.terminal.release[node] - drive, log.free[before])
        return Job(truck, container, round(leave), round(log.arrival[node]), round(due), round(log.start[lift]))

    def jobs(self) -> dict[str, Job]:
        """All that have no order yet, by container."""
        return {box: self.job(truck, box) for truck, route in self.routes.items() for box in route}

    def first_start(self) -> float:
        """When the first lift that still needs a truck is to start."""
        firsts = [self.window.number[route[0]] for route in self.routes.values() if route]
        return round(self.horizon.log.start[self.problem.nodes["lift"][firsts]].min()) if firsts else np.inf

    def outlook(self, state: CallState, crane: int) -> tuple[int, int] | None:
        """The number on its crane of the last lift in the plan, and when that starts."""
        if not (self.routes and state.work.frame is self.window.work.frame and state.now >= self.now):
            return None
        lift = int(self.horizon.end[crane]) - 1
        number = lift - int(self.window.offsets[crane])
        return (number, round(self.horizon.log.start[lift])) if number >= state.cranes[crane].turn else None


def _is_leaving(state: CallState, truck: TruckState) -> bool:
    """A busy truck with a break ahead is planned again once it is free, when its break is part of its position."""
    if truck.retiring or truck.back_at(state.now) >= FOR_GOOD or truck.job in state.passed:
        return True
    return truck.job is not None and any(since <= state.now + NOTICE < until for since, until in truck.out)
