"""A pass of the rolling horizon: anneal the next lifts, keep their first jobs, and move on.

A queue ties all routes together, so that no change stays local. Here a move costs the same on a call of any length.
"""

import math
from concurrent.futures import Executor, ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from cpsched.engine.capacity import dues_by_lift
from cpsched.engine.choices import with_picks
from cpsched.engine.jit import Array
from cpsched.engine.playback.uncertainty import CERTAIN, Uncertainty
from cpsched.engine.problem import NEVER, NONE, Problem
from cpsched.engine.rules import head_starts, lateness_carry, typical_job
from cpsched.engine.solution import Solution, pinned_as_in
from cpsched.solver.incumbent import Candidate
from cpsched.solver.run import Run
from cpsched.solver.search.annealing.cooling import temperature_scale
from cpsched.solver.search.departures import Departures
from cpsched.solver.search.effort import Effort
from cpsched.solver.search.rolling.annealing import EFFORT_WORK
from cpsched.solver.search.rolling.growth import extend, first_parked
from cpsched.solver.search.rolling.horizon import Pricing, commit, cranes_ahead
from cpsched.solver.search.rolling.parameters import Parameters
from cpsched.solver.search.rolling.starting import afresh, resumed
from cpsched.solver.search.rolling.team import Team, own_copy
from cpsched.solver.search.whole.orders import latest_starts

STEP = 0.45  # jobs kept at each step, for each truck
COLD = 0.05  # in units of `temperature_scale`
STEP_WORK, DAY_STEP_WORK = 4e-4, 9e-4  # seconds that a step takes besides annealing
STINT_WORK = 1e-6  # and more for each stint
MOST_FEVER = 4.0
URGENT_RENT = 2.0  # a second that a departure needs counts so many times in the rent
OVERRUN = 3.0  # times its turn, after which a pass is given up
RELAY = 0.01  # seconds after which workers go on from the best of their horizons
LONGEST_CALL = 0.05  # seconds in one call of a kernel


def _step_work(problem: Problem) -> float:
    return (DAY_STEP_WORK if problem.day else STEP_WORK) + STINT_WORK * len(problem.stints)


def quickest_pass(problem: Problem) -> float:
    """The seconds in which a pass gets to the end with some annealing."""
    on_duty = max(int((problem.stints["resume"][: problem.trucks] <= problem.lifts["earliest"].min()).sum()), 5)
    return 2 * _step_work(problem) * problem.containers / (STEP * on_duty)


def rolling_pass(
    parameters: Parameters, targets: Array | None, effort: Effort, seconds: float, since: float | None, run: Run
) -> Candidate | None:
    """Plan the whole call, or keep the best plan for a share of it. None if the run ends first.

    The `seconds` are spread over the lifts by their `effort`. With `targets` by lift, vessels are served in turn.
    """
    finish = run.clock.now() + 0.95 * min(seconds, run.left)
    run = run.extended(OVERRUN)
    rolling = _Pass(run, parameters, targets, since)
    steps = math.inf
    with ThreadPoolExecutor(run.workers) as threads:
        while run.live or (steps * rolling.step_work < LONGEST_CALL and not run.stop.is_set()):  # it is worth ending
            until = rolling.look_ahead()
            steps = rolling.steps_left()
            evenly = max((finish - run.clock.now()) / rolling.pace / steps - rolling.step_work, 0.0)
            claim, strain = rolling.weighed_by(effort)
            rolling.anneal(threads, until, evenly * min(claim, steps), strain)
            rolling.avoid_overtime(threads, until, max(evenly, RELAY))
            if rolling.sees_the_end:
                return run.offer(Solution(rolling.horizon.links, rolling.choices and rolling.choices.picks))
            rolling.move_on(until)
    return None


class _Pass:
    def __init__(self, run: Run, parameters: Parameters, targets: Array | None, since: float | None) -> None:
        best = run.best
        start = run if since is None else best
        self.run, self.parameters = run, parameters
        self.choices = start.choices and with_picks(start.choices, start.choices.picks)
        self.margin = round(parameters.margin) if start.problem.yard_cranes else 0
        self.problem = problem = _with_margin(own_copy(pinned_as_in(start.problem, best.links)), self.margin)
        self.horizon, self.now = afresh(problem, parameters.fleet) if since is None else resumed(problem, best, since)
        self.team = Team(problem, self.horizon, self.choices, run.workers, run.rng)
        self.scale = temperature_scale(problem)
        self.fever = 1.0  # a factor on the heat, since departures make every move count for more
        self.step_work = _step_work(problem)
        self.head_start = head_starts(problem, parameters.head_start)
        self.carry = problem.rates.delay * lateness_carry(problem)
        self.horizon.rank[:] = 0 if targets is None else latest_starts(problem, targets, parameters.stretch)
        self.departures = Departures(problem, parameters.favour, targets) if problem.day else None
        self.job = typical_job(problem)
        may_hurry = targets is not None and problem.rates.overdue
        self.latest = latest_starts(problem, dues_by_lift(problem), 1.0) if may_hurry else None
        self.in_use = problem.nodes["pinned"][problem.containers :] == NONE  # by stint
        self.pricing = Pricing(
            carry=parameters.look_ahead * self.carry,
            rent=0.0,
            busy_until=self.now + 1,
            homeward=0.0,
            uncertainty=CERTAIN,
            notice=parameters.notice * self.job,
            reach=0.0 if targets is None else parameters.reach * self.job,
        )
        self.trucks = self._trucks_on_duty()
        self.began, self.work = run.clock.now(), 0.0

    @property
    def pace(self) -> float:
        """The seconds that a unit of work has taken. Else a slow machine would have none left for the later lifts."""
        return self.run.since(self.began) / self.work if self.work else 1.0

    def _trucks_on_duty(self) -> int:
        """At the present or at the horizon, whichever has more."""
        if not self.problem.day:
            return max(int(self.in_use.sum()), 1)
        begins, ends = self.problem.nodes["tail"][self.problem.containers :], self.horizon.ends_at
        moments = self.now, max(self.horizon.last_call[0], begins.min())
        return max(*(int((self.in_use & (begins <= moment) & (moment < ends)).sum()) for moment in moments), 1)

    @property
    def step(self) -> int:
        return max(round(STEP * self.trucks), 2)

    @property
    def beyond(self) -> Array:
        """Each crane's first lift beyond the horizon, if it has one."""
        return np.compress(self.horizon.end < self.problem.cranes["end"], self.horizon.end)

    @property
    def sees_the_end(self) -> bool:
        return len(self.beyond) == 0

    def look_ahead(self) -> float:
        """Extend the horizon, and return the moment up to which this step's jobs will be kept."""
        problem, horizon = self.problem, self.horizon
        self.trucks = self._trucks_on_duty()
        depth = max(round(self.parameters.depth * self.trucks), 10)
        head_start = self.head_start + self._hurry()
        count = extend(problem, horizon, self.pricing, depth, head_start)
        set_offs = horizon.set_off[:count][horizon.jobs[:count] < problem.containers]
        until: float = max(set_offs[: self.step + 1].max(initial=self.now) // 1 + 1, self.now + 1)
        self.pricing = self.pricing._replace(busy_until=until)
        extend(problem, horizon, self.pricing, 0, head_start)
        return until

    def _hurry(self) -> Array | float:
        """By lift, more head start while its crane has little time left to lose before a departure."""
        if self.latest is None:
            return 0.0
        turns = cranes_ahead(self.problem, self.horizon, self.pricing)[1]
        to_lose = self.latest[np.minimum(turns["lift"], len(self.latest) - 1)] - np.maximum(turns["ready"], self.now)
        hurry = self.parameters.hurry * self.job * (1 - to_lose / (2 * self.job)).clip(0, 1)
        return np.take(hurry, self.problem.lifts["crane"])

    def steps_left(self) -> float:
        if self.sees_the_end:
            return 1
        lifts = self.problem.lifts
        to_come = lifts["left"][self.beyond].sum() * self.problem.containers / len(lifts)
        return float(to_come / self.step + 3)  # the last horizon is kept whole, so it counts for more

    def weighed_by(self, effort: Effort) -> tuple[float, float]:
        """The claim and the strain of the lifts in the horizon."""
        if self.sees_the_end:
            return 1.0, 1.0
        first = cranes_ahead(self.problem, self.horizon, self.pricing)[0]["lift"]
        return effort.claim(first, self.horizon.end), effort.strain(first, self.horizon.end)

    def anneal(self, threads: Executor, until: float, work: float, strain: float) -> None:
        """Where cranes are apt to wait, a move costs far more than a poor drive. So it takes more heat to get on."""
        pricing, reach = self._pricing(until), max(self.trucks * 3 // 5, 4)
        heat = min(max(self.fever, strain), MOST_FEVER) * self.parameters.heat
        heats = self.scale * np.geomspace(heat, COLD, int(work / (RELAY if self.team.others else LONGEST_CALL)) + 2)
        for hot, cold in pairwise(heats):
            effort = int(work / (len(heats) - 1) / EFFORT_WORK) * self.run.live
            cost = self.team.anneal(threads, pricing, hot, cold, effort, reach)
            assert cost < math.inf, "its horizon deadlocks"
        self.run.charge(work + self.step_work)
        self.work += work + self.step_work

    def avoid_overtime(self, threads: Executor, until: float, work: float) -> None:
        """One late driver spoils a whole pass, so the horizon is annealed again for as long as that helps."""
        before = math.inf
        while self.run.live and 0 < (late := self._overtime()) < before:
            before = late
            self.anneal(threads, until, work, 1.0)

    def _overtime(self) -> float:
        """What the horizon has beyond the margin, and can still change."""
        stints, horizon = self.problem.stints, self.horizon
        if not self.problem.rates.overtime:
            return 0.0
        cranes_ahead(self.problem, horizon, self.pricing)
        ahead = horizon.terminal.ending & (np.arange(len(stints)) >= horizon.present[stints["truck"]])
        return float((horizon.log.stints["overtime"][ahead] - self.margin / 2).clip(0).sum())

    def _pricing(self, until: float) -> Pricing:
        parameters, rates = self.parameters, self.problem.rates
        carried = self._price_cranes(self.departures) if self.departures else self.carry[self.beyond].sum()
        if self.sees_the_end:
            self.horizon.terminal.ending[:] = True
            self.horizon.last_call[0] = math.inf
            return self.pricing._replace(busy_until=0.0, homeward=float(rates.empty))
        rent = parameters.rent * carried / self.trucks
        return self.pricing._replace(
            rent=rent,
            uncertainty=Uncertainty(until, parameters.uncertainty, math.inf, parameters.caution),
            later_trips=parameters.later_trips * (rent + rates.empty),
        )

    def _price_cranes(self, departures: Departures) -> float:
        """Set the cost of lateness in and at the end of the horizon, by how late each crane is. Return their sum."""
        look_ahead, carry = self.parameters.look_ahead, self.pricing.carry
        present, ahead = cranes_ahead(self.problem, self.horizon, self.pricing)
        delay, urgency = departures.prices(ahead["lift"], ahead["ready"])
        within = np.maximum(departures.prices(present["lift"], present["ready"])[1], urgency)
        for crane, (first, end) in enumerate(zip(present["lift"].tolist(), ahead["lift"].tolist(), strict=True)):
            carry[first:end] = look_ahead * np.maximum(self.carry[first:end], delay[crane]) + within[crane]
        unfinished = ahead["lift"] < self.problem.cranes["end"]
        carry[ahead["lift"][unfinished]] = (look_ahead * delay + urgency)[unfinished]
        self.fever = math.sqrt(1 + urgency.sum() / max(delay.sum(), 1))
        return float((delay + URGENT_RENT * urgency).sum())

    def move_on(self, until: float) -> None:
        # A truck whose next job is not known yet may be about to join a queue, so the present cannot pass it.
        self.now = max(min(until, first_parked(self.problem, self.horizon)) // 1, self.now)
        commit(self.problem, self.horizon, self.now)


def _with_margin(problem: Problem, seconds: int) -> Problem:
    """With breaks and shifts' ends so much sooner. A truck that is planned later may yet get ahead in a queue."""
    stints = problem.stints.copy()
    stints["deadline"][stints["deadline"] < NEVER] -= seconds
    return problem._replace(stints=stints)
