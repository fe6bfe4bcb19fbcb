"""For a scarce fleet, a beam that finds the order in which to serve the cranes.

With few trucks every crane is late, and what counts is which one waits. No change to a few links finds that order.
The beam ranks partial plans at flat prices: a rent for each truck's time, and a weight on each crane's lateness.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cpsched.engine.problem import Problem
from cpsched.engine.rules import lateness_carry
from cpsched.engine.solution import Solution
from cpsched.solver.incumbent import Candidate
from cpsched.solver.run import Run
from cpsched.solver.search.beam.dispatch_beam import Beam, widest
from cpsched.solver.search.beam.ranks import Prices, new_guide
from cpsched.solver.tuner import Tuner

AGES = 10**8  # seconds in the one tick of flat prices
TRIAL = 30_000  # lifts times cranes times the width, for a pass that tries weights


class Weights(NamedTuple):
    look_ahead: float  # on the lateness that a crane carries forward
    rent: float  # of a truck's second, in units of the delay rate


FIRST_TRIES = Weights(0.02, 5.0), Weights(0.05, 2.0), Weights(0.02, 40.0), Weights(0.3, 0.15)
LEAST, MOST = Weights(1e-4, 1e-3), Weights(2.0, 10_000.0)
SPREADS = 0.4, 0.4, 1.5


def flat_prices(problem: Problem, weights: Weights) -> Prices:
    lifts, containers = problem.lifts, problem.nodes[: problem.containers]
    rent = weights.rent * max(problem.rates.delay, problem.rates.empty)
    to_go = rent * np.bincount(containers["lift"], containers["lead"] + containers["tail"])
    for first, end in problem.cranes.tolist():
        to_go[first:end] = np.cumsum(to_go[first:end][::-1])[::-1]
    late = weights.look_ahead * problem.rates.delay * lateness_carry(problem)
    return Prices(
        truck=np.array([[rent * AGES, 0.0]]),
        row=np.zeros(len(problem.nodes), np.int64),
        cost_to_go=np.stack([to_go, to_go + late * AGES], axis=1).ravel(),
        offset=2 * np.arange(len(lifts)),
        cap=np.ones(len(lifts), np.int64),
        begin=0,
        tick=AGES,
        exact=False,
    )


@dataclass
class OrderingTuner:
    """Varies the best weights so far on narrow beams, and then spends the rest of its time on a wide one."""

    tuner: Tuner[Weights] = field(default_factory=lambda: Tuner(list(FIRST_TRIES), LEAST, MOST))
    pace: float = 0.0  # seconds for each unit of width

    def __call__(self, run: Run) -> Candidate | None:
        return run.attempt("beam", self._passes)

    def _passes(self, run: Run) -> Candidate | None:
        seconds, narrow = run.left, max(1, min(100, TRIAL // (len(run.problem.lifts) * len(run.problem.cranes))))
        found: list[Candidate] = []
        while run.live and (not found or run.left > seconds / 2):
            weights, began = self.tuner.propose(run.rng, run.rng.choice(SPREADS)), run.clock.now()
            if plan := _pass(run, weights, narrow):
                self.tuner.record(weights, plan.cost)
                found, self.pace = [min([*found, plan], key=lambda own: own.cost)], run.since(began) / narrow
        if found and (width := min(int(0.6 * run.left / self.pace), widest(run.problem))) > narrow:
            found += filter(None, [_pass(run, min(self.tuner.trials)[1], width)])
        return min(found, key=lambda plan: plan.cost, default=None)


def _pass(run: Run, weights: Weights, width: int) -> Candidate | None:
    beam = Beam(run.problem, new_guide(run.problem, flat_prices(run.problem, weights), np.inf), width)
    links = beam.best() if beam.finish(run) else None
    run.charge(3e-4)
    return None if links is None else run.offer(Solution(links))
