"""Plans built from scratch by the two beams, which tune themselves on the instance at hand."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from cpsched.engine.drafting import NEVER
from cpsched.engine.jit import Array
from cpsched.solver.incumbent import Candidate
from cpsched.solver.run import Run
from cpsched.solver.search.beam.dispatch_beam import Beam, widest
from cpsched.solver.search.beam.look_ahead import Prices, flat_guide, lateness_carry
from cpsched.solver.search.beam.matching_beam import matching_beam


class BeamParameters(NamedTuple):
    look_ahead: float = 0.3
    rent: float = 0.15  # in units of the delay rate
    memory: int = 250
    leeway: int = 0
    trust: float = 0.0


@dataclass
class BeamTuner:
    """Varies the best parameters so far on narrow beams, then spends the rest of its time on a wide one."""

    pace: float = 1.0  # seconds for each unit of width, with the best parameters
    trials: list[tuple[int, BeamParameters]] = field(default_factory=list)
    untried: list[BeamParameters] = field(
        default_factory=lambda: [
            BeamParameters(look_ahead=0.02, rent=5.0, leeway=NEVER),
            BeamParameters(look_ahead=0.05, rent=2.0, memory=100, leeway=30),
            BeamParameters(look_ahead=1.0),
            BeamParameters(),
        ]
    )

    def __call__(self, run: Run, prices: Prices | None = None) -> Candidate | None:
        return run.attempt("beam", partial(self._passes, prices=prices))

    def _passes(self, run: Run, prices: Prices | None) -> Candidate | None:
        seconds, narrow = run.left, max(1, min(100, 6000 // len(run.problem.lifts)))
        found: list[Candidate] = []
        took = 0.0
        while run.live and (not found or run.left > seconds / 2):
            parameters = self.untried[-1] if self.untried else self._vary(run.rng, prices is not None)
            began = run.clock.now()
            if plan := self._pass(run, parameters, narrow, prices):
                self.trials.append((plan.cost, parameters))
                self.untried = self.untried[:-1]
                found, took = [min([*found, plan], key=lambda other: other.cost)], run.since(began)
                if parameters is min(self.trials)[1]:
                    self.pace = took / narrow
        if found and (width := min(int(0.6 * run.left / self.pace), widest(run.problem))) > narrow:
            found += filter(None, [self._pass(run, min(self.trials)[1], width, prices)])
        return min(found, key=lambda plan: plan.cost, default=None)

    def _vary(self, rng: np.random.Generator, priced: bool) -> BeamParameters:
        leaders = sorted(self.trials)[:4]
        base = leaders[rng.integers(len(leaders))][1]
        spread = 0.4 if rng.random() < 0.6 else 1.5
        return BeamParameters(
            look_ahead=min(base.look_ahead * math.exp(spread * rng.normal()), 2.0),
            rent=min(base.rent * math.exp(spread * rng.normal()), 1000.0),
            memory=int(rng.choice([100, 250, 500, NEVER])) if rng.random() < 0.3 else base.memory,
            leeway=int(rng.choice([0, 30, 100, NEVER])) if rng.random() < 0.3 else base.leeway,
            trust=float(rng.choice([0, 0.5, 0.8, 1])) if priced and rng.random() < 0.3 else base.trust,
        )

    def _pass(self, run: Run, parameters: BeamParameters, width: int, prices: Prices | None) -> Candidate | None:
        problem = run.problem
        rent = parameters.rent * max(problem.rates.delay, problem.rates.empty)
        guide = flat_guide(problem, parameters.look_ahead, rent, parameters.memory, parameters.leeway)
        if prices and parameters.trust:
            guide = guide._replace(prices=prices, trust=parameters.trust)
        beam = Beam(problem, guide, width)
        links = beam.best() if beam.finish(run) else None
        run.charge(3e-4)
        return None if links is None else run.offer(links)


@dataclass
class MatchingTuner:
    """Runs the matching beam with fresh parameters, as wide as the time allows, and keeps the plan with least delay."""

    pace: float = 0.0  # seconds for each unit of width
    least: Candidate | None = None

    def __call__(self, run: Run) -> Candidate | None:
        return run.attempt("matching", self._passes)

    def _passes(self, run: Run) -> Candidate | None:
        seconds, found = run.left, list[Candidate]()
        width, carry = 1, lateness_carry(run.problem)
        while run.live:
            began = run.clock.now()
            if self.pace:
                width = max(2, min(int(0.4 * seconds / self.pace), 4 * width + 12, 400))
                if width * self.pace > run.left and (found or self.least):
                    break
            links = matching_beam(run, width, run.rng.uniform(0.3, 1.0) * carry, _head_starts(run))
            run.charge(3e-4)
            if links is not None:
                found = [min([*found, run.offer(links)], key=lambda plan: plan.timing.delay)]
                self.pace = run.since(began) / width
                if found[0].timing.delay == 0:
                    break
        if found and (self.least is None or found[0].timing.delay <= self.least.timing.delay):
            self.least = found[0]
        return found[0] if found else self.least


def _head_starts(run: Run) -> Array:
    """A load needs its truck early, for the yard and the road. Noise lets lifts that are nearly level trade places."""
    lead = run.problem.nodes["lead"][run.problem.lifts["first"]]
    return np.asarray(lead * run.rng.uniform(0.4, 1.5) + run.rng.normal(0, run.rng.choice([0, 30]), len(lead)))
