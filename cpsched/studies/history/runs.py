"""Runs of a call with random times: in the terminal's usual way, or under the dispatcher."""

import math
from typing import NamedTuple

import numpy as np

from cpsched.engine.flattening import flatten
from cpsched.engine.jit import Array
from cpsched.engine.problem import NEVER, NONE
from cpsched.engine.rules import typical_job
from cpsched.engine.solution import without_pins
from cpsched.live.simulation.factors import TimeFactors, draw_factors
from cpsched.live.simulation.quick.customary import customary_run
from cpsched.live.simulation.quick.dispatched import quick_run
from cpsched.model.instance import Instance
from cpsched.model.limits import PAUSE
from cpsched.model.parts import Truck
from cpsched.model.shifts import TOGETHER
from cpsched.studies.day.runs import default_work
from cpsched.studies.history.model import Factors

RUNS = 12  # of a rule, for one case
DISPATCHED_RUNS, DISPATCHED_JOBS = 4, 3000  # and of the dispatcher: at most, and enough for so many jobs in all


class Times(NamedTuple):
    """[run, container]"""

    start: Array
    freed: Array


class UsualRuns:
    """The same random times serve for any factors, so that a fit sees only what those change."""

    def __init__(self, call: Instance, gangs: Array | None, spread: float, seeds: range) -> None:
        self.problem = problem = without_pins(flatten(call))
        self.gangs = None if gangs is None else gangs[problem.lifts["first"]]
        self.drawn = [draw_factors(problem, spread, seed) for seed in seeds]

    def times(self, factors: Factors | None = None) -> Times:
        factors, problem = factors or Factors(), self.problem
        lifts = problem.lifts.copy()
        longer = np.round((factors.cycle - 1) * lifts["cycle"] * (lifts["cycle"] < PAUSE)).astype(np.int64)
        before = np.cumsum(longer) - longer
        lifts["cycle"] += longer
        lifts["earliest"] += before - before[problem.cranes["first"][lifts["crane"]]]
        scaled = problem._replace(lifts=lifts)
        runs = [customary_run(scaled, self._scaled(own, factors), self.gangs) for own in self.drawn]
        lift = problem.nodes["lift"][: problem.containers]
        return Times(np.array([quay.start[lift] for quay, _ in runs], float), np.array([freed for _, freed in runs]))

    def _scaled(self, drawn: TimeFactors, factors: Factors) -> TimeFactors:
        load = self.problem.stops["load"][::2]
        fetching = np.append(np.where(load, factors.to_yard, factors.to_quay), np.ones(self.problem.trucks))
        return drawn._replace(
            empty=drawn.empty * fetching,
            loaded=drawn.loaded * np.where(load, factors.to_quay, factors.to_yard),
            between=drawn.between * factors.to_yard,
            **{name: getattr(drawn, name) * factors.yard for name in ("yard", "second", "road")},
        )


def dispatched(call: Instance, spread: float, seed: int) -> Array:
    """[run, container]: when its lift starts.

    In the usual way a driver begins jobs up to a break, while the dispatcher ends them by then. So for that,
    each break begins a job later.
    """
    problem = without_pins(flatten(call))
    stints, is_limited = problem.stints.copy(), problem.stints["deadline"] < NEVER
    resumes = np.where(stints["next"] == NONE, NEVER, stints["resume"][stints["next"]])
    stints["deadline"][is_limited] = np.minimum(stints["deadline"] + round(typical_job(problem)), resumes)[is_limited]
    problem, work = problem._replace(stints=stints), default_work(call)
    seeds = range(seed, seed + min(math.ceil(DISPATCHED_JOBS / problem.containers), DISPATCHED_RUNS))
    runs = (quick_run(problem, draw_factors(problem, spread, own), None, spread, work) for own in seeds)
    return np.array([quay.start[problem.nodes["lift"][: problem.containers]] for quay in runs], float)


def with_fleet(call: Instance, count: int) -> Instance:
    """With so many trucks, which have today's mix of hours. Those who work last stay until the work is done."""
    by_hours = sorted(call.trucks, key=lambda truck: (-(truck.until or NEVER), len(truck.breaks), truck.available))
    like = [by_hours[number * len(by_hours) // count] for number in range(count)]
    last = (like[min(1, count - 1)].until or NEVER) - TOGETHER
    trucks = [
        Truck(
            f"T{number}",
            own.location,
            own.available,
            breaks=own.breaks,
            until=own.until if (own.until or NEVER) < last else None,
        )
        for number, own in enumerate(like, 1)
    ]
    return call.replace(trucks=trucks)
