"""Plans and what is known about them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Plan:
    """Each truck's containers, in order. A truck that is left out has no work."""

    routes: Mapping[str, Sequence[str]]

    def __post_init__(self) -> None:
        object.__setattr__(self, "routes", {truck: tuple(route) for truck, route in self.routes.items()})


@dataclass(frozen=True)
class Score:
    """The weighted objective, and its parts and the makespan in seconds."""

    objective: float
    delay: int
    empty: int
    gap: int
    makespan: int
    queue: int = 0  # that trucks wait for yard cranes; not weighted


@dataclass(frozen=True)
class Progress:
    """The state of a solve after `elapsed` seconds. `left` is in work units under a work limit."""

    stage: str
    elapsed: float
    left: float
    objective: float | None
    lower_bound: float | None


@dataclass(frozen=True)
class LikelyFinish:
    """The makespans between which a plan ends 8 times in 10, if every time varies by the share `noise`."""

    noise: float
    earliest: int
    latest: int


@dataclass(frozen=True)
class Result:
    """A feasible plan, scored by the evaluator. `history` has an entry for each better plan or bound."""

    plan: Plan
    score: Score
    status: Literal["optimal", "feasible"]
    lower_bound: float | None
    method: str
    found_by: str
    runtime: float
    history: tuple[Progress, ...] = ()
    notes: tuple[str, ...] = ()
    likely_finish: LikelyFinish | None = None
    models: tuple[str, ...] = ()  # what CP-SAT worked on: "whole model", "windows" or both

    @property
    def proven_gap(self) -> float | None:
        """The share of the objective that a better plan could save at most."""
        if self.lower_bound is None:
            return None
        return 1 - self.lower_bound / self.score.objective if self.score.objective else 0.0

    @property
    def time_to_best(self) -> float:
        return next((step.elapsed for step in self.history if step.objective == self.score.objective), self.runtime)
