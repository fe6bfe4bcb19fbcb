"""Plans built from scratch by the matching beam, as wide as the time allows."""

from dataclasses import dataclass

import numpy as np

from cpsched.engine.jit import Array
from cpsched.engine.rules import lateness_carry, lift_leads
from cpsched.engine.solution import Solution
from cpsched.solver.incumbent import Candidate
from cpsched.solver.run import Run
from cpsched.solver.search.beam.matching_beam import matching_beam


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
                found = [min([*found, run.offer(Solution(links))], key=lambda plan: plan.timing.delay)]
                self.pace = run.since(began) / width
                if found[0].timing.delay == 0:
                    break
        if found and (self.least is None or found[0].timing.delay <= self.least.timing.delay):
            self.least = found[0]
        return found[0] if found else self.least


def _head_starts(run: Run) -> Array:
    """A load needs its truck early, for the yard and the road. Noise lets lifts that are nearly level trade places."""
    lead = lift_leads(run.problem)
    return np.asarray(lead * run.rng.uniform(0.4, 1.5) + run.rng.normal(0, run.rng.choice([0, 30]), len(lead)))
