"""The planner's core: keep a plan for the next jobs, and anneal it again whenever a truck needs an order.

It works on arrays alone. The server fills them from its reports, and a study from a compiled terminal.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cpsched.engine.choices import Choices
from cpsched.engine.jit import Array
from cpsched.engine.playback.terminal import OrderRules
from cpsched.engine.playback.uncertainty import Uncertainty
from cpsched.engine.problem import Problem
from cpsched.engine.rules import lift_leads, typical_job
from cpsched.live.dispatch.planning.routes import carried_beyond, carry_over, new_routes, read_jobs
from cpsched.solver.search.annealing.cooling import temperature_scale
from cpsched.solver.search.rolling.annealing import EFFORT_WORK, anneal_ahead
from cpsched.solver.search.rolling.growth import extend
from cpsched.solver.search.rolling.horizon import Pricing, keep_the_last_shift, new_horizon, set_present, set_stints
from cpsched.solver.search.rolling.starting import peak_demand

DEPTH = 1.3  # open jobs for each truck
HOT, COLD = 1.2, 0.06  # in units of `temperature_scale`
RENT = 0.15  # the weight on the fleet's lateness beyond the horizon, where each crane's has 1
CAUTION = 1.2  # the variance that is planned for, over that which has been seen
BLIND_SPOT = 10  # seconds: a truck's last report is about this old, so even its present is unsure
FAR = 900  # seconds ahead, beyond which times get no less sure, since orders will make up for what happens
HEAD_START = 1.3  # times a load's lead, by which it joins the horizon early
AFRESH = 6  # times the usual work, for a plan that has little to start from
LATER_TRIPS = 1.0  # the weight on the trips that the choices leave for later
NOTICE = 1.0  # in typical jobs: see `Pricing.notice`
REACH = 0.55  # in typical jobs: see `Pricing.reach`. With none, a third of some tight days lost a departure.
EARLY = 1.5  # standard deviations by which a truck should be early for a break
CHANGE = 20  # a changed order must gain as much as so many seconds of a crane's time


class Moment(NamedTuple):
    """What a plan needs to know beside its `Routes`."""

    now: int
    variance: float  # of each second of a trip
    on_duty: int  # trucks
    place: Callable[[], object]  # puts the trucks, cranes and yard cranes of the horizon's terminal where they are
    promised: int = 0  # orders that may still change
    lifted: Sequence[int] = ()  # discharges that have just started, and whose blocks may
    choices: Choices | None = None


class Lookahead:
    def __init__(self, problem: Problem, stream: Array, rules: OrderRules | None = None) -> None:
        self.problem, self.stream, self.routes = problem, stream, new_routes(problem)
        self.horizon = new_horizon(problem, [[] for _ in problem.stints], problem.cranes["first"], rules)
        has_work = problem.containers > 0
        self.scale = temperature_scale(problem) if has_work else 1.0
        self.useful = 2 * peak_demand(problem) if has_work else 1
        self.job = typical_job(problem) if has_work else 0.0
        self.head_start = HEAD_START * lift_leads(problem)
        self.reach = 0.0
        self.carry = np.zeros(len(problem.lifts))  # by lift, the cost of each second that its crane is late for it

    @property
    def jobs(self) -> Array:
        """Of the last plan."""
        return self.routes.jobs[: self.routes.counts["jobs"][0]]

    def forget(self) -> None:
        self.routes.counts["jobs"] = 0

    def favour(self, prices: Array, rank: Array) -> None:
        """See `Urgency`."""
        self.carry, self.horizon.rank[:], self.reach = prices[self.problem.lifts["crane"]], rank, REACH * self.job

    def favour_none(self, held_up: Array) -> None:
        """For a call with no departures or priorities. By lift, so many are `held_up` if it starts late."""
        self.carry, self.horizon.rank[:], self.reach = self.problem.rates.delay * held_up, 0, 0.0

    def plan(self, moment: Moment, work: float, afresh: bool = False) -> bool:
        """Return whether there is a plan. There is none if the orders that trucks hold deadlock by themselves."""
        is_whole = carry_over(self.problem, self.horizon, self.routes) and not afresh
        if self._anneal(moment, work if is_whole else AFRESH * work):
            return True
        # Events have put lifts in another order, or given trucks other jobs, so that the old routes deadlock.
        self.forget()
        self.horizon.terminal.release.clip(max=0, out=self.horizon.terminal.release)
        carry_over(self.problem, self.horizon, self.routes)
        if self._anneal(moment, AFRESH * work):
            return True
        self.forget()
        return False

    def _anneal(self, moment: Moment, work: float) -> bool:
        """Return whether the plan is free of deadlocks."""
        problem, horizon, rates = self.problem, self.horizon, self.problem.rates
        if problem.day:
            set_stints(problem, horizon)
            keep_the_last_shift(problem, horizon)
        moment.place()
        rate, trucks = CAUTION * moment.variance, max(min(moment.on_duty, self.useful), 1)
        unsure = Uncertainty(float(moment.now - BLIND_SPOT), rate, rate * FAR, EARLY)
        pricing = Pricing(self.carry, 0.0, 0.0, 0.0, unsure, True, notice=NOTICE * self.job, reach=self.reach)
        set_present(problem, horizon, pricing)
        for node in moment.lifted:
            horizon.log.start[problem.nodes["lift"][node]] = moment.now
        depth = max(round(DEPTH * trucks), 2 * len(problem.cranes), 6) + moment.promised
        extend(problem, horizon, pricing, depth, self.head_start)
        carried, cranes = carried_beyond(problem.cranes, horizon.end, self.carry)
        rent, change = RENT * carried / trucks, CHANGE * max(carried / max(cranes, 1), 5.0 * max(rates[:3]))
        pricing = pricing._replace(rent=rent, change=change, later_trips=LATER_TRIPS * (rent + rates.empty))
        heats, effort, reach = (HOT * self.scale, COLD * self.scale), int(work / EFFORT_WORK), max(trucks * 3 // 5, 4)
        cost = anneal_ahead(problem, horizon, pricing, self.stream, *heats, effort, reach, moment.choices)
        read_jobs(problem, horizon, self.routes, moment.now)
        return cost < np.inf
