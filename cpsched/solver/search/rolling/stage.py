"""The rolling search as a stage: quick passes try parameters, and thorough ones plan with the best."""

from collections import deque
from functools import partial

import numpy as np

from cpsched.engine.jit import Array
from cpsched.solver.incumbent import Candidate, best_of
from cpsched.solver.run import Run
from cpsched.solver.search.effort import Effort, is_short, losses
from cpsched.solver.search.polishing import polish
from cpsched.solver.search.rolling.parameters import FIRSTS, IN_TURN, LEAST, MOST
from cpsched.solver.search.rolling.passes import quickest_pass, rolling_pass
from cpsched.solver.search.whole.orders import Orders, departures_or_finishes, finishes_in
from cpsched.solver.tuner import Arm, Tuner

TRIAL, THOROUGH = 4e-4, 1.2e-2  # seconds for each container, in a pass that tries parameters and in one that uses them
BRISK = 8e-4, 6e-3  # and the range of those on a short call
REMEMBERED = 8  # trials whose losses guide a pass
PERSISTENCE = 0.45  # of the first long turn, which goes on more trials while a departure is missed
POLISHING = 0.12  # of a turn


class Rolling:
    """With `orders` it serves the vessels in turn, and tries those out."""

    def __init__(self, orders: Orders | None = None) -> None:
        firsts = IN_TURN if orders else FIRSTS
        self.tuner, self.orders, self.losses = Tuner(firsts, LEAST, MOST), orders, deque[Array](maxlen=REMEMBERED)
        self.best: Candidate | None = None
        self.targets: Array | None = None  # that this was made with
        self.has_begun = False  # its thorough passes

    def build(self, run: Run) -> Candidate | None:
        """Trials, one on each worker, for as long as another fits in."""
        seconds = min(max(TRIAL * run.problem.containers, quickest_pass(run.problem), run.left / 8), run.left)
        while run.live and (not self.best or run.left > 0.7 * seconds):
            tried = [(self.tuner.propose(run.rng, 0.5), self._trial_targets(run)) for _ in range(run.workers)]
            effort = Effort(run.best, list(self.losses))
            plans = run.together([partial(rolling_pass, *own, effort, seconds, None) for own in tried])
            for plan, (parameters, targets) in zip(plans, tried, strict=True):
                if plan:
                    self.tuner.record(parameters, plan.merit)
                    self.losses.append(losses(plan))
                    if best_of([self.best, plan]) is plan:
                        self.best, self.targets = plan, targets
        return self.best

    def _trial_targets(self, run: Run) -> Array | None:
        """First the departures and the rule's best order. Then those of the best trial, with a change."""
        if not self.orders:
            return None
        by_rule, count, chance = self.orders.plans(run)[-1], self.tuner.proposed, run.rng.random()
        if self.best is None or self.targets is None or count <= len(IN_TURN):
            return finishes_in(by_rule) if count == 3 else departures_or_finishes(by_rule)
        if self.best.timing.misses and chance < 0.6:  # a late vessel is wanted sooner
            return np.asarray(self.targets - (finishes_in(self.best) - departures_or_finishes(self.best)).clip(0))
        return self.targets if chance < 0.8 else finishes_in(self.best, run.rng)

    def arms(self) -> list[Arm]:
        return [Arm(self._improve, _turn_seconds)]

    def _improve(self, run: Run) -> None:
        """Plan the call, or the rest of the best plan from some moment."""
        trying = run.part(run.stage, PERSISTENCE * run.left * bool(self.orders and not self.has_begun))
        while trying.live and run.best.rank[0]:
            self.build(trying.part(run.stage, quickest_pass(run.problem) + run.left / 30))
        is_whole = not self.has_begun or (run.rng.random() < (0.5 if is_short(run.problem) else 0.25))
        share = 1.0 if is_whole else run.rng.uniform(0.15, 1)
        if self.has_begun and not is_short(run.problem):
            share = min(share, max(run.left / (THOROUGH * run.problem.containers), 0.1))
        seconds = min(run.left, share * _turn_seconds(run, whole=True)) if share < 1 else run.left
        targets, self.has_begun = self.targets if is_whole or not self.orders else finishes_in(run.best), True
        roll = partial(rolling_pass, self.tuner.refined(run.rng), targets, Effort(run.best, list(self.losses)))
        if plan := roll((1 - POLISHING) * seconds, 1 - share if share < 1 else None, run):
            polish(run.part(run.stage, 1.4 * POLISHING * seconds), plan, gently=True)


def _turn_seconds(run: Run, whole: bool = False) -> float:
    """On a short call, passes differ by more than time improves them. So the best of many beats a thorough one."""
    each = np.exp(run.rng.uniform(*np.log(BRISK))) if is_short(run.problem) and not run.choices else THOROUGH
    seconds = float(each * run.problem.containers)
    return seconds if whole or run.left > 2 * seconds else run.left  # rather than leave too little for another
