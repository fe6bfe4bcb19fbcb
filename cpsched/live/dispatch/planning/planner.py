"""Keep a plan for the next jobs of a call under way, and anneal it again whenever a truck needs an order."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from cpsched.engine.chance import new_stream
from cpsched.engine.choices import take_all
from cpsched.engine.jit import Array
from cpsched.engine.playback.terminal import ORDERED
from cpsched.engine.playback.uncertainty import Uncertainty
from cpsched.engine.problem import NONE
from cpsched.engine.rules import cranes_ready, lift_leads, typical_job
from cpsched.engine.solution import link_routes, successors, trace_routes
from cpsched.live.dispatch.planning.duties import Duties
from cpsched.live.dispatch.planning.present import Present
from cpsched.live.dispatch.planning.urgency import Urgency
from cpsched.live.dispatch.planning.window import LiftWindow
from cpsched.live.dispatch.positions import Positions
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.state.call import FOR_GOOD, CallState, TruckState
from cpsched.solver.search.annealing.cooling import temperature_scale
from cpsched.solver.search.rolling.annealing import EFFORT_WORK, anneal_ahead
from cpsched.solver.search.rolling.checking import check_horizon, check_picks
from cpsched.solver.search.rolling.growth import extend
from cpsched.solver.search.rolling.horizon import Pricing, new_horizon, set_present, set_stints
from cpsched.solver.search.rolling.starting import keep_the_last_shift, peak_demand

DEPTH = 1.3  # open jobs for each truck
HOT, COLD = 1.2, 0.06  # in units of `temperature_scale`
RENT = 0.15  # the weight on the fleet's lateness beyond the horizon, where each crane's has 1
CAUTION = 1.2  # the variance that is planned for, over that which has been seen
BLIND_SPOT = 10  # seconds: a truck's last report is about this old, so even its present is unsure
FAR = 900  # seconds ahead, beyond which times get no less sure, since orders will make up for what happens
HEAD_START = 1.3  # times a load's lead, by which it joins the horizon early
AFRESH = 6  # times the usual work, for a plan that has little to start from
NEARLY_ALL = 0.7  # of the last plan, with which it is enough to start from
LATER_TRIPS = 1.0  # the weight on the trips that the choices leave for later
NOTICE = 1.0  # in typical jobs: see `Pricing.notice`
EARLY = 1.5  # standard deviations by which a truck should be early for a break
NEAR_SWAPS = 7  # lifts, beyond those that a crane's share of the trucks can have
CHANGE = 20  # a changed order must gain as much as so many seconds of a crane's time


class Job(NamedTuple):
    """A job of the plan, and what the plan expects of it."""

    truck: str
    container: str
    leave: int  # when the truck should set off
    arrival: int
    due: int  # when the crane is ready for the lift
    start: int
    free: int  # when the truck is done with it


class Planner:
    def __init__(self, state: CallState, rules: TerminalRules, rng: np.random.Generator) -> None:
        self.rules = rules
        self.stream, self.now = new_stream(rng), 0
        self.routes: dict[str, list[str]] = {}  # what follows each truck's bound jobs
        self.after_break: dict[str, int] = {}  # by container of those that comes after a break: when that ends
        self.urgency = Urgency()
        self.prices: Array | None = None  # of a second, by crane, if any vessel has a departure or a priority
        self._look_at(LiftWindow(state))

    def _look_at(self, window: LiftWindow) -> None:
        self.window, self.problem = window, window.nominal
        no_routes: list[list[int]] = [[] for _ in self.problem.stints]
        self.horizon = new_horizon(
            self.problem, no_routes, self.problem.cranes["first"], window.order_rules(self.rules)
        )
        self.head_start = HEAD_START * lift_leads(self.problem)
        self.scale = temperature_scale(self.problem) if window.ids else 1.0
        self.useful = 2 * peak_demand(self.problem) if window.ids else 1
        self.notice = NOTICE * typical_job(self.problem) if window.ids else 0.0

    def follow(self, state: CallState) -> bool:
        """Keep up with the loads that have traded places. Return whether the window still fits."""
        renamed = self.window.follow(state.work) if self.window.fits(state) else None
        if renamed:
            self.routes = {name: [renamed.get(box, box) for box in route] for name, route in self.routes.items()}
            self.after_break = {renamed.get(box, box): until for box, until in self.after_break.items()}
        return renamed is not None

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
        self.problem = self.window.at_pace(state)
        self.now = state.now
        self.duties = Duties(self.problem, state)
        self.lifted = [self.window.number[box] for box in lifted]
        self._close_choices(state)
        promised = self._bind_trucks(state, positions, diverted)
        whole = self._carry_over(state, promised) and not (moved_on and self.window.choosing)
        if self._anneal(state, positions, work if whole else AFRESH * work):
            return True
        # Events have put lifts in another order, or given trucks other jobs, so that the old routes deadlock.
        self.routes = {}
        self.horizon.terminal.release[:] = 0
        self._carry_over(state, promised)
        if self._anneal(state, positions, AFRESH * work):
            return True
        self.routes = {}
        return False

    def _move_window(self, state: CallState) -> bool:
        """Make a new window if the old one no longer fits, and return whether that was needed."""
        if self.follow(state) and state.now >= self.now:
            return False
        holds = dict(zip(self.window.ids, self.horizon.terminal.release.tolist(), strict=True))
        self._look_at(LiftWindow(state))
        if state.now >= self.now:  # else the clock was set back
            self.horizon.terminal.release[:] = [holds.get(box, 0) for box in self.window.ids]
        return True

    def _close_choices(self, state: CallState) -> None:
        """Hold the blocks and places that can no longer change to what the state has."""
        choosing, number = self.window.choosing, self.window.number
        if choosing is None:
            return
        lift = self.problem.nodes["lift"][: self.problem.containers]
        ahead = lift - np.array(self.window.next_lifts(state))[self.problem.lifts["crane"][lift]]
        out_of_reach = (self.problem.stops["load"][::2] == 1) & (ahead >= _swap_reach(state))
        closed = np.flatnonzero((ahead < 0) | out_of_reach).tolist()
        choosing.close({*closed, *(number[box] for box in state.fixed() if box in number)} - set(self.lifted))
        choosing.keep_room(state)
        check_picks(choosing.choices)
        take_all(self.problem, choosing.choices.stops, choosing.choices.picks)

    def _bind_trucks(self, state: CallState, positions: Positions, diverted: Collection[str]) -> dict[str, str]:
        """Pin each truck to what it is bound to. Return the orders that may still change, by truck."""
        number = self.window.number
        promised = {name: box for name in diverted if (box := state.trucks[name].job)}
        self.bound = {name: [] if name in diverted else self._bound_nodes(state, name) for name in state.trucks}
        leaving = {name for name, truck in state.trucks.items() if _is_leaving(state, truck)}
        self.leaving = leaving.union(positions.overdue()) - set(diverted)
        self._pin()
        self.horizon.promised[:] = NONE
        for name, box in promised.items():
            self.horizon.promised[self.duties.present(name)] = number[box]
            self.after_break.pop(box, None)
        release = self.horizon.terminal.release
        release[release == ORDERED] = 0
        release[[number[box] for box in promised.values()]] = ORDERED if len(self.horizon.terminal.ordering) else 0
        return promised

    def _bound_nodes(self, state: CallState, name: str) -> list[int]:
        return [self.window.number[box] for box in state.commitments(name) if box not in state.passed]

    def _pin(self) -> None:
        nodes, heads, tails = self.problem.nodes, list[int](), list[int]()
        chains = [[self.problem.containers + stint] * 2 for stint in self.duties.over]
        for name, bound in self.bound.items():
            home, *later = (self.problem.containers + stint for stint in self.duties.stints[name])
            chains.append([home, *bound, home] if name in self.leaving else [home, *bound])
            chains += [[node, node] for node in later if name in self.leaving]
        for chain in chains:
            heads += chain[1:]
            tails += chain[:-1]
        nodes["pinned"], nodes["taken"] = NONE, False
        nodes["pinned"][heads], nodes["taken"][tails] = tails, True

    def _carry_over(self, state: CallState, promised: dict[str, str]) -> bool:
        """Keep the last plan, up to each crane's first lift that lacks a truck. Return whether that is nearly all."""
        taken = {self.window.ids[node] for bound in self.bound.values() for node in bound} | set(promised.values())
        routes = {name: self._old_route(name, promised, taken) for name in self.bound if name not in self.leaving}
        planned = self._end_horizon(state, taken.union(*routes.values()))
        self.routes = {name: [box for box in route if box in planned] for name, route in routes.items()}
        for name, box in promised.items():
            if box not in planned:  # its lift lies beyond the horizon, so the order stands
                self.bound[name] = [self.window.number[box]]
                self.horizon.promised[self.duties.present(name)] = NONE
                self.routes[name] = []
                self._pin()
                return self._carry_over(state, {other: promised[other] for other in promised if other != name})
        kept = sum(map(len, self.routes.values()))
        return kept > NEARLY_ALL * sum(map(len, routes.values()))

    def _old_route(self, name: str, promised: dict[str, str], taken: set[str]) -> list[str]:
        """A truck's order, if that may still change, and then what is left of its last route."""
        rest = [box for box in self.routes.get(name, ()) if box not in taken and box in self.window.number]
        return [promised[name], *rest] if name in promised else rest

    def _end_horizon(self, state: CallState, manned: set[str]) -> set[str]:
        """End it at each crane's first lift that is not fully `manned`. Return the containers before that."""
        lifts, planned = self.problem.lifts, set[str]()
        has_truck = np.zeros(self.problem.containers + 1, bool)
        has_truck[[self.window.number[box] for box in manned]] = True
        is_manned = has_truck[lifts["first"]] & has_truck[lifts["first"] + lifts["boxes"] - 1]
        for crane, (turn, last) in enumerate(
            zip(self.window.next_lifts(state), self.problem.cranes["end"].tolist(), strict=True)
        ):
            self.horizon.end[crane] = end = turn + int(np.argmin(np.append(is_manned[turn:last], False)))
            if end > turn:
                planned.update(
                    self.window.ids[lifts["first"][turn] : lifts["first"][end - 1] + lifts["boxes"][end - 1]]
                )
        return planned

    def _anneal(self, state: CallState, positions: Positions, work: float) -> bool:
        """Return whether the plan is free of deadlocks."""
        problem, horizon, window = self.problem, self.horizon, self.window
        self._link_routes()
        Present(state, positions, window, problem, horizon.terminal).set(self.bound, self.duties)
        check_horizon(problem, horizon)
        pricing = Pricing(self._carry(state), 0.0, 0.0, 0.0, _uncertainty(state), holding=True, notice=self.notice)
        set_present(problem, horizon, pricing)
        horizon.log.start[problem.nodes["lift"][self.lifted]] = state.now
        trucks = max(min(self._trucks_on_duty(state), self.useful), 1)
        depth = max(round(DEPTH * trucks), 2 * len(problem.cranes), 6) + int((horizon.promised != NONE).sum())
        extend(problem, horizon, pricing, depth, self.head_start)
        carries = pricing.carry[horizon.end[horizon.end < problem.cranes["end"]]]
        a_second = max(carries.mean() if len(carries) else 0, 5 * max(problem.rates[:3]))
        pricing = pricing._replace(rent=RENT * carries.sum() / trucks, change=float(CHANGE * a_second))
        pricing = pricing._replace(later_trips=LATER_TRIPS * (pricing.rent + problem.rates.empty))
        choices = window.choosing.choices if window.choosing else None
        hot, cold, reach = HOT * self.scale, COLD * self.scale, max(trucks * 3 // 5, 4)
        cost = anneal_ahead(problem, horizon, pricing, self.stream, hot, cold, int(work / EFFORT_WORK), reach, choices)
        self.due = cranes_ready(problem, horizon.log.start)  # by lift
        self._read_routes()
        return cost < np.inf

    def _carry(self, state: CallState) -> Array:
        """By lift, the cost of each second that its crane is late for it."""
        problem = self.problem
        if any(vessel.due is not None or vessel.priority > 1 for vessel in state.vessels.values()) and self.window.ids:
            delay, urgency = self.urgency.prices(state, problem)
            self.prices = delay + urgency
            return np.asarray(np.take(self.prices, problem.lifts["crane"]))
        self.prices = None
        parts = (
            self.urgency.carry(crane)[own] for crane, own in zip(state.work.cranes, self.window.numbers, strict=True)
        )
        return np.asarray(problem.rates.delay * np.concatenate([np.zeros(0), *parts]))

    def _trucks_on_duty(self, state: CallState) -> int:
        soon = state.now + round(2 * self.notice)
        staying = (truck for name, truck in state.trucks.items() if name not in self.leaving)
        return sum(not truck.out or truck.back_at(max(soon, truck.since)) == soon for truck in staying)

    def _link_routes(self) -> None:
        problem, horizon, number = self.problem, self.horizon, self.window.number
        routes: list[list[int]] = [[] for _ in problem.stints]
        resumes = problem.stints["resume"].tolist()
        for name, bound in self.bound.items():
            stint, *later = self.duties.stints[name]
            routes[stint] += bound
            for box in self.routes.get(name, ()):
                while later and resumes[later[0]] <= self.after_break.get(box, NONE):
                    stint = later.pop(0)
                routes[stint].append(number[box])
        horizon.links[:] = link_routes(problem, routes)
        horizon.after[:] = successors(horizon.links)
        if problem.day:
            set_stints(problem, horizon, routes)
            keep_the_last_shift(problem, horizon)

    def _read_routes(self) -> None:
        routes, ids = trace_routes(self.problem, self.horizon.links), self.window.ids
        self.after_break = {}
        for name, bound in self.bound.items():
            present, *later = self.duties.stints[name]
            self.routes[name] = [ids[node] for node in routes[present][len(bound) :]]
            for stint in later:
                boxes = [ids[node] for node in routes[stint]]
                self.routes[name] += boxes
                self.after_break |= dict.fromkeys(boxes, int(self.problem.stints["resume"][stint]))

    def next_job(self, truck: str) -> Job | None:
        """For a truck that has no order, or one that may change."""
        boxes = [self.window.ids[node] for node in self.bound[truck]] + self.routes.get(truck, [])
        return self.job(truck, boxes[0]) if boxes else None

    def job(self, truck: str, container: str) -> Job:
        problem, log, node = self.problem, self.horizon.log, self.window.number[container]
        before, lift = self.horizon.links.item(node), problem.nodes["lift"][node]
        drive = problem.travel.item(problem.nodes["drop"][before], problem.nodes["pickup"][node])
        due = self.due[lift]
        leave = max(self.horizon.terminal.release[node] - drive, log.free[before])
        return Job(
            truck,
            container,
            round(leave),
            round(log.arrival[node]),
            round(due),
            round(log.start[lift]),
            round(log.free[node]),
        )

    def job_for(self, container: str) -> Job | None:
        """For a container that has no order, or one that may change."""
        node = self.window.number.get(container)
        for truck, route in self.routes.items():
            if container in route:
                return self.job(truck, container)
        owner = next((truck for truck, nodes in self.bound.items() if node in nodes), None)
        return self.job(owner, container) if owner and self.routes else None

    def first_start(self) -> float:
        """When the first lift that still needs a truck is to start."""
        firsts = [self.window.number[route[0]] for route in self.routes.values() if route]
        return round(self.horizon.log.start[self.problem.nodes["lift"][firsts]].min()) if firsts else np.inf

    def last_planned(self, state: CallState, crane: int) -> tuple[int, int] | None:
        """The number on its crane of the last lift in the plan, and when that starts."""
        if not (self.routes and state.work.frame is self.window.work.frame and state.now >= self.now):
            return None
        lift = int(self.horizon.end[crane]) - 1
        number = lift - int(self.window.offsets[crane])
        return (number, round(self.horizon.log.start[lift])) if number >= state.cranes[crane].turn else None


def _swap_reach(state: CallState) -> float:
    """Of how many of each crane's next lifts the loads may trade places.

    If the terminal ignores a swap, a truck stands under the crane until the later of the two lifts.
    """
    if not state.measured.trusts_swaps(state.now):
        return 0
    return np.inf if state.measured.follows_swaps else NEAR_SWAPS + len(state.trucks) // len(state.cranes)


def _uncertainty(state: CallState) -> Uncertainty:
    """With no reports on the way, the drives seem to vary by the yard's share as well."""
    variances = state.measured.drives.variance, state.measured.yard.variance
    rate = CAUTION * (sum(variances) / 2 if state.detailed else min(variances))
    return Uncertainty(since=float(state.now - BLIND_SPOT), rate=rate, most=rate * FAR, caution=EARLY)


def _is_leaving(state: CallState, truck: TruckState) -> bool:
    return truck.retiring or truck.back_at(state.now) >= FOR_GOOD or truck.job in state.passed
