"""Keep a plan for the next jobs of a call under way, and anneal it again whenever a truck needs an order."""

from typing import NamedTuple

import numpy as np

from cpsched.engine.chance import new_stream
from cpsched.engine.flattening import flatten
from cpsched.engine.playback import Uncertainty
from cpsched.engine.problem import NONE, container_ids
from cpsched.live.dispatch.learning import at_pace
from cpsched.live.dispatch.positions import Positions
from cpsched.live.state.call import FOR_GOOD, Picture, TruckState
from cpsched.model.parts import Truck
from cpsched.solver.search.annealing.cooling import temperature_scale
from cpsched.solver.search.beam.look_ahead import lateness_carry
from cpsched.solver.search.rolling.annealing import EFFORT_WORK, anneal_ahead
from cpsched.solver.search.rolling.growth import extend
from cpsched.solver.search.rolling.horizon import Outlook, new_horizon, set_present
from cpsched.solver.search.rolling.passes import peak_demand

DEPTH = 1.3  # open jobs for each truck
HOT, COLD = 1.2, 0.06  # in units of `temperature_scale`
LOOK_AHEAD, RENT = 1.0, 0.15  # the weights on each crane's lateness beyond the horizon, and on the fleet's
CAUTION = 1.2  # the variance that is planned for, over that which has been seen
BLIND_SPOT = 10  # seconds: a truck's last report is about this old, so even its present is unsure
FAR = 900  # seconds ahead, beyond which times get no less sure, since orders will make up for what happens
HEAD_START = 1.3  # times a load's lead, by which it joins the horizon early
AFRESH = 6  # times the usual work, for a plan that has nothing to start from
DRIFT = 0.02  # of a pace, before the problem's times follow it
NOTICE = 300  # seconds before a truck goes out, from which no more jobs are planned for it


class Job(NamedTuple):
    """A truck's next job, and what the plan expects of it."""

    container: str
    leave: int  # when it should set off
    drive: int
    arrival: int
    due: int  # when the crane is ready for the lift
    start: int


class Planner:
    """It is made for one state of the work and one fleet: see `fits`."""

    def __init__(self, picture: Picture, rng: np.random.Generator) -> None:
        instance = picture.instance.replace(cranes=picture.work.cranes, trucks=list(map(Truck, picture.trucks)))
        self.work, self.nominal, self.stream = picture.work, flatten(instance), new_stream(rng)
        self.ids = container_ids(instance)
        self.number = {box: node for node, box in enumerate(self.ids)}
        self.problem, self.paces = at_pace(self.nominal, 1, 1), (1.0, 1.0)
        self.horizon = new_horizon(self.problem, [], self.problem.cranes["first"])
        self.carry = self.problem.rates.delay * lateness_carry(self.problem)
        self.look_ahead = LOOK_AHEAD * self.carry
        self.head_start = HEAD_START * self.problem.nodes["lead"][self.problem.lifts["first"]]
        zoned = np.unique(self.problem.stops[["zone", "first", "end"]]).tolist()
        self.yard_cranes = {instance.zones[zone].id: slice(first, end) for zone, first, end in zoned if zone != NONE}
        self.scale, self.useful = (
            (temperature_scale(self.problem), 2 * peak_demand(self.problem)) if self.ids else (1.0, 1)
        )
        self.routes: list[list[int]] = [[] for _ in picture.trucks]  # what follows each truck's bound jobs
        self.pinned: list[int] = []

    def fits(self, picture: Picture) -> bool:
        return picture.work is self.work and len(picture.trucks) == len(self.routes)

    def plan(self, picture: Picture, work: float) -> None:
        paces = picture.drives.factor, picture.yard.factor
        if max(abs(new / old - 1) for new, old in zip(paces, self.paces, strict=True)) > DRIFT:
            self.problem, self.paces = at_pace(self.nominal, *paces), paces
        commitments = [[self.number[box] for box in picture.opening(name)] for name in picture.trucks]
        leaving = [_is_leaving(truck, picture.now) for truck in picture.trucks.values()]
        self._pin(commitments, leaving)
        if not (self._carry_over(picture, leaving) and self._anneal(picture, commitments, leaving, work)):
            self.horizon.end[:], self.horizon.terminal.release[:] = self._turns(picture), 0
            self.routes = [[] for _ in self.routes]
            self._anneal(picture, commitments, leaving, AFRESH * work)

    def _turns(self, picture: Picture) -> list[int]:
        return [
            first + crane.turn
            for first, crane in zip(self.problem.cranes["first"].tolist(), picture.cranes, strict=True)
        ]

    def _pin(self, commitments: list[list[int]], leaving: list[bool]) -> None:
        nodes, heads, tails = self.problem.nodes, list[int](), list[int]()
        for home, (committed, leaves) in enumerate(zip(commitments, leaving, strict=True), self.problem.containers):
            chain = [home, *committed, home] if leaves else [home, *committed]
            heads += chain[1:]
            tails += chain[:-1]
        nodes["pinned"][self.pinned], nodes["taken"][self.pinned] = NONE, False
        nodes["pinned"][heads], nodes["taken"][tails], self.pinned = tails, True, heads + tails

    def _carry_over(self, picture: Picture, leaving: list[bool]) -> bool:
        """Keep the last plan, less what has been ordered. Return whether that covers the horizon."""
        turns, lifts, pinned = self._turns(picture), self.problem.lifts, self.problem.nodes["pinned"]
        self.horizon.end[:] = np.maximum(self.horizon.end, turns)
        spans = [(turn, end - 1) for turn, end in zip(turns, self.horizon.end.tolist(), strict=True) if turn < end]
        waiting = {
            node
            for turn, last in spans
            for node in range(lifts["first"][turn], lifts["first"][last] + lifts["size"][last])
            if pinned[node] == NONE
        }
        self.routes = [
            [node for node in route if node in waiting and not gone]
            for route, gone in zip(self.routes, leaving, strict=True)
        ]
        return bool(waiting) and sum(map(len, self.routes)) == len(waiting)

    def _anneal(self, picture: Picture, commitments: list[list[int]], leaving: list[bool], work: float) -> bool:
        """Return whether the plan is free of deadlocks."""
        problem, horizon = self.problem, self.horizon
        heads, tails = list[int](), list[int]()
        for home, (committed, route) in enumerate(zip(commitments, self.routes, strict=True), problem.containers):
            heads += [*committed, *route, home]
            tails += [home, *committed, *route]
        horizon.links[heads], horizon.after[tails] = tails, heads
        Positions(picture, problem, horizon.terminal, self.number).fill_in(self.yard_cranes)
        variances = picture.drives.variance, picture.yard.variance
        # With no reports on the way, the drives seem to vary by the yard's share as well.
        rate = CAUTION * sum(variances) / 2 if picture.detailed else CAUTION * min(variances)
        uncertainty = Uncertainty(since=float(picture.now - BLIND_SPOT), rate=rate, most=rate * FAR)
        outlook = Outlook(
            self.look_ahead, rent=0.0, busy_until=0.0, homeward=0.0, uncertainty=uncertainty, holding=True
        )
        set_present(problem, horizon, outlook)
        trucks = max(min(len(leaving) - sum(leaving), self.useful), 1)
        extend(problem, horizon, outlook, max(round(DEPTH * trucks), 2 * len(problem.cranes), 6), self.head_start)
        rent = RENT * self.carry[horizon.end[horizon.end < problem.cranes["end"]]].sum() / trucks
        hot, cold, reach = HOT * self.scale, COLD * self.scale, max(trucks * 3 // 5, 4)
        cost = anneal_ahead(
            problem, horizon, outlook._replace(rent=rent), self.stream, hot, cold, int(work / EFFORT_WORK), reach
        )
        after = horizon.after.item
        for home, (committed, route) in enumerate(zip(commitments, self.routes, strict=True), problem.containers):
            route.clear()
            node = committed[-1] if committed else home
            while (node := after(node)) < problem.containers:
                route.append(node)
        return cost < np.inf

    def next_job(self, truck: int) -> Job | None:
        """For a truck that has no job now."""
        problem, log, home = self.problem, self.horizon.log, self.problem.containers + truck
        if (node := self.horizon.after.item(home)) >= problem.containers:
            return None
        lift = problem.nodes["lift"][node]
        drive = problem.travel.item(problem.nodes["drop"][home], problem.nodes["pickup"][node])
        first = lift == problem.cranes["first"][problem.lifts["crane"][lift]]
        due = max(
            problem.lifts["earliest"][lift], 0 if first else log.start[lift - 1] + problem.lifts["cycle"][lift - 1]
        )
        leave = round(self.horizon.terminal.release[node] - drive)
        return Job(self.ids[node], leave, drive, round(log.arrival[node]), round(due), round(log.start[lift]))

    def first_start(self) -> float:
        """When the first lift that still needs a truck is to start."""
        firsts = [route[0] for route in self.routes if route]
        return round(self.horizon.log.start[self.problem.nodes["lift"][firsts]].min()) if firsts else np.inf

    def outlook(self, crane: int) -> tuple[int, int] | None:
        """The number on its crane of the last lift in the plan, and when that starts."""
        first, lift = int(self.problem.cranes["first"][crane]), int(self.horizon.end[crane]) - 1
        return (lift - first, round(self.horizon.log.start[lift])) if lift >= first else None


def _is_leaving(truck: TruckState, now: int) -> bool:
    """A busy truck with a break ahead is planned again once it is free, when its break is part of its position."""
    if truck.job is None:
        return truck.retiring or truck.back_at(now) >= FOR_GOOD
    return truck.retiring or any(since <= now + NOTICE < until for since, until in truck.out)
