"""The rolling horizon, for calls with queues: anneal the next lifts, keep their first jobs, and move on.

A queue ties all routes together, so that no change stays local, and the annealer for whole plans cannot be used.
"""

import math
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cpsched.engine.chance import new_stream
from cpsched.engine.choices import with_picks
from cpsched.engine.evaluator import with_waits
from cpsched.engine.playback import Uncertainty
from cpsched.engine.problem import NONE, Problem, pin, pinned_routes, trace_routes
from cpsched.engine.rules import head_starts, lateness_carry
from cpsched.engine.solution import Solution
from cpsched.solver.incumbent import Candidate
from cpsched.solver.run import Run
from cpsched.solver.search.annealing.cooling import temperature_scale
from cpsched.solver.search.rolling.annealing import EFFORT_WORK, anneal_ahead
from cpsched.solver.search.rolling.growth import extend, first_parked
from cpsched.solver.search.rolling.horizon import Horizon, Pricing, commit, new_horizon

STEP = 0.45  # jobs kept at each step, for each truck
COLD = 0.05  # in units of `temperature_scale`
TRIAL, THOROUGH = 4e-4, 1.2e-2  # seconds for each container, in a pass that tries parameters and in one that uses them
STEP_WORK = 4e-4  # seconds that a step takes besides annealing
LONGEST_CALL = 0.05  # seconds in one call of a kernel


class RollingParameters(NamedTuple):
    heat: float = 9.0  # in units of `temperature_scale`
    look_ahead: float = 0.8  # the weight on each crane's lateness beyond the horizon
    rent: float = 0.3  # and on the fleet's
    depth: float = 1.55  # open jobs for each truck
    uncertainty: float = 1.8  # later times will shift as the horizon moves on, so a plan should not cut them fine
    head_start: float = 1.0  # the share of a load's lead by which it joins the horizon early
    fleet: float = 2.0  # trucks used, over those that the crane plan keeps busy at its peak
    later_trips: float = 1.0  # the weight on the trips that its choices leave for later


_LEAST = RollingParameters(
    1, look_ahead=0.05, rent=0.01, depth=1.2, uncertainty=0.05, head_start=0.2, fleet=1, later_trips=0.1
)
_MOST = RollingParameters(40, look_ahead=1.5, rent=1.5, depth=4, uncertainty=20, head_start=3, fleet=6, later_trips=5)


@dataclass
class RollingTuner:
    """Tries parameters on quick passes, and then plans the call, or the rest of it from some moment, with the best."""

    trials: list[tuple[int, RollingParameters]] = field(default_factory=list)

    def tune(self, run: Run) -> None:
        seconds = min(max(TRIAL * run.problem.containers, run.left / 20), run.left)
        while run.live and (not self.trials or run.left > seconds):
            tried = [self._vary(run.rng) if self.trials or k else RollingParameters() for k in range(run.workers)]
            plans = run.together([partial(_pass, parameters, seconds, None) for parameters in tried])
            self.trials += [(plan.cost, parameters) for plan, parameters in zip(plans, tried, strict=True) if plan]

    def improve(self, run: Run) -> None:
        thorough, afresh = THOROUGH * run.problem.containers, True
        while run.live:
            if afresh:  # a last pass takes all the time, rather than leave too little for another
                seconds, since = run.left if run.left < 2 * thorough else thorough, None
            else:
                share = min(run.rng.uniform(0.15, 1), max(run.left / thorough, 0.1))
                seconds, since = min(share * thorough, run.left), 1 - share
            run.together([partial(_pass, self._vary(run.rng, 0.15), seconds, since) for _ in range(run.workers)])
            afresh = run.left > thorough and run.rng.random() < 0.25

    def _vary(self, rng: np.random.Generator, spread: float = 0.5) -> RollingParameters:
        """Around the mean of the best trials, since any one of them may have been lucky."""
        leaders = [parameters for _, parameters in sorted(self.trials)[: len(self.trials) // 5 + 1]] or [
            RollingParameters()
        ]
        varied = np.exp(np.log(leaders).mean(axis=0) + spread * rng.normal(size=len(_LEAST)))
        return RollingParameters(*varied.clip(_LEAST, _MOST).tolist())


def _pass(parameters: RollingParameters, seconds: float, since: float | None, run: Run) -> Candidate | None:
    """Plan the whole call, or keep the best plan for a share of it. None if the run ends first."""
    finish = run.clock.now() + 0.95 * min(seconds, run.left)
    start = run if since is None else run.best
    choices = start.choices and with_picks(start.choices, start.choices.picks)
    problem = start.problem._replace(nodes=start.problem.nodes.copy(), stops=start.problem.stops.copy())
    horizon, now = (
        _resumed(problem, start, since or 0) if isinstance(start, Candidate) else _afresh(problem, parameters)
    )
    stream, scale = new_stream(run.rng), temperature_scale(problem)
    trucks = max(int((problem.nodes["pinned"][problem.containers :] == NONE).sum()), 1)
    step, depth = max(round(STEP * trucks), 2), max(round(parameters.depth * trucks), 10)
    reach, carry = max(trucks * 3 // 5, 4), problem.rates.delay * lateness_carry(problem)
    head_start = head_starts(problem, parameters.head_start)
    pricing = Pricing(
        parameters.look_ahead * carry, rent=0.0, busy_until=now + 1, homeward=0.0, uncertainty=Uncertainty()
    )
    steps = math.inf
    while run.live or (
        steps * STEP_WORK < LONGEST_CALL and not run.stop.is_set()
    ):  # a pass near its end is worth ending
        count = extend(problem, horizon, pricing, depth, head_start)
        departures = horizon.set_off[:count][horizon.jobs[:count] < problem.containers]
        until = max(departures[: step + 1].max(initial=now) // 1 + 1, now + 1)
        extend(problem, horizon, pricing._replace(busy_until=until), 0, head_start)
        beyond = horizon.end[horizon.end < problem.cranes["end"]]
        if len(beyond):
            rent, uncertainty = (
                parameters.rent * carry[beyond].sum() / trucks,
                Uncertainty(until, parameters.uncertainty, math.inf),
            )
            later_trips = parameters.later_trips * (rent + problem.rates.empty)
            ahead = pricing._replace(rent=rent, busy_until=until, uncertainty=uncertainty, later_trips=later_trips)
        else:
            ahead = pricing._replace(busy_until=0.0, homeward=float(problem.rates.empty))
        to_come = problem.lifts["left"][beyond].sum() * problem.containers / len(problem.lifts)
        steps = to_come / step + 3 if len(beyond) else 1  # the last horizon is kept whole, so it counts for more
        work = max((finish - run.clock.now()) / steps - STEP_WORK, 0.0)
        heats = scale * np.geomspace(parameters.heat, COLD, int(work / LONGEST_CALL) + 2)
        for hot, cold in pairwise(heats):
            effort = int(work / (len(heats) - 1) / EFFORT_WORK) * run.live
            cost = anneal_ahead(problem, horizon, ahead, stream, hot, cold, effort, reach, choices)
            assert cost < math.inf, "its horizon deadlocks"
        run.charge(work + STEP_WORK)
        if len(beyond) == 0:
            return run.offer(Solution(horizon.links, choices and choices.picks))
        # A truck whose next job is not known yet may be about to join a queue, so the present cannot pass it.
        now = max(min(until, first_parked(problem, horizon)) // 1, now)
        commit(problem, horizon, now)
        pricing = pricing._replace(busy_until=until)
    return None


def peak_demand(problem: Problem) -> int:
    """About the most trucks that are busy at once, if every lift is on time."""
    containers = problem.nodes[: problem.containers]
    due = problem.lifts["earliest"][containers["lift"]]
    begins = np.sort(due - containers["lead"] - problem.travel[containers["drop"][::-1], containers["pickup"]])
    return int((np.arange(1, len(due) + 1) - np.searchsorted(np.sort(due + containers["tail"]), begins)).max())


def _afresh(problem: Problem, parameters: RollingParameters) -> tuple[Horizon, float]:
    """No truck may stand idle and then fetch a load, so those that are not needed must be left out from the start."""
    fleet, peak = problem.nodes[problem.containers :], peak_demand(problem)
    unbound = np.flatnonzero(fleet["taken"] == 0)
    for truck in unbound[np.argsort(fleet["tail"][unbound], kind="stable")][max(round(parameters.fleet * peak), 2) :]:
        pin(problem, truck, [], retiring=True)
    return new_horizon(problem, pinned_routes(problem), problem.cranes["first"]), 0.0


def _resumed(problem: Problem, plan: Candidate, share: float) -> tuple[Horizon, float]:
    """A plan up to the moment at which a share of its jobs has begun."""
    nodes, start = problem.nodes, plan.timing.start
    free = start[nodes["lift"]] + with_waits(problem, plan.timing).nodes["tail"]
    set_off = free[plan.links[: problem.containers]]
    now = np.quantile(set_off, share, method="lower")
    latest = start[nodes["lift"][: problem.containers][set_off < now]].max(initial=NONE)
    kept = (start[nodes["lift"]] <= latest) | (nodes["pinned"] != NONE)
    routes = trace_routes(problem, plan.links)
    for truck, route in enumerate(routes):
        if free[route[-1] if route else problem.containers + truck] < now:
            pin(problem, truck, route, retiring=True)
    end = problem.cranes["first"] + np.bincount(
        problem.lifts["crane"][start[:-1] <= latest], minlength=len(problem.cranes)
    )
    horizon = new_horizon(problem, [[node for node in route if kept[node]] for route in routes], end)
    commit(problem, horizon, float(now))
    return horizon, float(now)
