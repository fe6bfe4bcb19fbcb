"""How a search tunes itself: which way gets the next turn, and which parameters it tries next."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from cpsched.solver.run import FINEST_TIME, Run

Parameters = TypeVar("Parameters", bound=tuple[float, ...])
FADING = 0.8  # of what an arm has gained, with each turn
OPTIMISM = 1e-4, 0.2  # shares of the best plan's cost, and of the best arm's gain


@dataclass
class Arm:
    """One way to spend a turn of some `seconds`, and what it has paid."""

    play: Callable[[Run], object]
    seconds: Callable[[Run], float]
    gain: float = 0.0
    spent: float = 0.0


def share_out(run: Run, arms: Sequence[Arm]) -> None:
    """Give turns to the arm that has lately gained most for its time. The first arm has the first.

    One that has not paid is credited with a little, so that it gets a turn when the others dry up.
    """
    arm = arms[0]
    while run.live:
        before, began, seconds = run.best.cost, run.clock.now(), max(arm.seconds(run), FINEST_TIME)
        arm.play(run.part(run.stage, seconds))
        run.charge(1e-3)
        for other in arms:
            other.gain *= FADING
        arm.gain += abs(before - run.best.cost)
        arm.spent += max(run.since(began), seconds / 4)
        credit = OPTIMISM[0] * run.best.cost + OPTIMISM[1] * max(other.gain for other in arms)
        arm = max(arms, key=lambda other: (other.gain + credit) / (other.spent + seconds))


@dataclass
class Tuner(Generic[Parameters]):
    """Proposes named tuples of positive numbers: some `firsts`, and then ones around the best so far."""

    firsts: list[Parameters]
    least: Parameters
    most: Parameters
    trials: list[tuple[int, Parameters]] = field(default_factory=list)
    proposed: int = 0

    def propose(self, rng: np.random.Generator, spread: float) -> Parameters:
        """Around the geometric mean of the best fifth, since any one trial may have been lucky."""
        self.proposed += 1
        if self.proposed <= len(self.firsts):
            return self.firsts[self.proposed - 1]
        leaders = [own for _, own in sorted(self.trials)[: len(self.trials) // 5 + 1]] or self.firsts[:1]
        values = np.exp(rng.normal(np.log(leaders).mean(axis=0), spread)).clip(self.least, self.most)
        return type(self.least)(*values.tolist())

    def refined(self, rng: np.random.Generator) -> Parameters:
        """For a thorough try, once the trials are over."""
        self.proposed = max(self.proposed, len(self.firsts))
        return self.propose(rng, 0.1)

    def record(self, parameters: Parameters, cost: int) -> None:
        self.trials.append((cost, parameters))
