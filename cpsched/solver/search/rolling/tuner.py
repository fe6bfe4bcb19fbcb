"""Try parameters on quick passes, and then plan the call, or the rest of it from some moment, with the best."""

from collections import deque
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from cpsched.engine.jit import Array
from cpsched.solver.incumbent import Candidate
from cpsched.solver.run import Run
from cpsched.solver.search.effort import Effort, is_short, losses
from cpsched.solver.search.rolling.parameters import Parameters, usual_parameters, varied
from cpsched.solver.search.rolling.passes import rolling_pass

TRIAL, THOROUGH = 4e-4, 1.2e-2  # seconds for each container, in a pass that tries parameters and in one that uses them
BRISK = 8e-4, 6e-3  # and the range of those on a short call
REMEMBERED = 8  # trials whose losses guide a pass


@dataclass
class RollingTuner:
    trials: list[tuple[int, Parameters]] = field(default_factory=list)
    losses: deque[Array] = field(default_factory=lambda: deque(maxlen=REMEMBERED))

    def tune(self, run: Run) -> None:
        seconds = min(max(TRIAL * run.problem.containers, run.left / 20), run.left)
        while run.live and (not self.trials or run.left > seconds):
            tried = [self._vary(run) if self.trials or k else usual_parameters(run.problem) for k in range(run.workers)]
            plans = self._passes(run, tried, seconds, None)
            self.trials += [(plan.cost, parameters) for plan, parameters in zip(plans, tried, strict=True) if plan]
            self.losses += [losses(plan) for plan in plans if plan]

    def improve(self, run: Run) -> None:
        afresh = True
        while run.live:
            thorough = _pass_seconds(run)
            if afresh:  # a last pass takes all the time, rather than leave too little for another
                seconds, since = run.left if run.left < 2 * thorough else thorough, None
            else:
                share = min(run.rng.uniform(0.15, 1), max(run.left / thorough, 0.1))
                seconds, since = min(share * thorough, run.left), 1 - share
            self._passes(run, [self._vary(run, 0.15) for _ in range(run.workers)], seconds, since)
            afresh = run.left > thorough and run.rng.random() < (0.5 if is_short(run.problem) else 0.25)

    def _passes(self, run: Run, tried: list[Parameters], seconds: float, since: float | None) -> list[Candidate | None]:
        effort = Effort(run.best, list(self.losses))
        return run.together([partial(rolling_pass, parameters, effort, seconds, since) for parameters in tried])

    def _vary(self, run: Run, spread: float = 0.5) -> Parameters:
        """Around the mean of the best trials, since any one of them may have been lucky."""
        ranked = sorted(self.trials, key=lambda trial: (trial[0], trial[1].rolling))
        leaders = [parameters for _, parameters in ranked[: len(ranked) // 5 + 1]]
        return varied(run.problem, leaders or [usual_parameters(run.problem)], spread, run.rng)


def _pass_seconds(run: Run) -> float:
    """On a short call, passes differ by more than time improves them. So the best of many beats a thorough one."""
    each = np.exp(run.rng.uniform(*np.log(BRISK))) if is_short(run.problem) and not run.choices else THOROUGH
    return float(each * run.problem.containers)
