"""Plans and what is known about them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal


@dataclass(frozen=True)
class Plan:
    """Which truck takes which container.

    Attributes:
        routes: By truck, its containers in order. A truck that is left out has no work.
        yards: By discharge, its block, where that is not the instance's.
        places: By load, the load whose place in the lifts it takes, where that is not its own.
        breaks: By truck that has work, how many containers it has done before each of its breaks.
    """

    routes: Mapping[str, Sequence[str]]
    yards: Mapping[str, str] = field(default_factory=dict)
    places: Mapping[str, str] = field(default_factory=dict)
    breaks: Mapping[str, Sequence[int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "routes", {truck: tuple(route) for truck, route in self.routes.items()})
        object.__setattr__(self, "yards", dict(self.yards))
        object.__setattr__(self, "places", dict(self.places))
        object.__setattr__(self, "breaks", {truck: tuple(own) for truck, own in self.breaks.items() if len(own)})


@dataclass(frozen=True)
class Score:
    """How good a plan is. All but `objective` and `own` are seconds.

    Attributes:
        objective: The weighted sum of delay, empty, gap, overdue and overtime, with the vessels' priorities.
        delay: Of each lift's start behind its planned time, summed.
        empty: Driven with no box.
        gap: Between the two trucks of each tandem lift, summed.
        makespan: When the last lift ends.
        queue: That trucks wait for yard cranes. It is not weighted.
        overdue: By which vessels end after they are due, summed.
        overtime: By which trucks are late for their breaks and for the ends of their shifts, summed.
        finishes: By vessel, when its last lift ends.
        own: What your rules have added to the objective with `add_cost`.
    """

    objective: float
    delay: int
    empty: int
    gap: int
    makespan: int
    queue: int = 0
    overdue: int = 0
    overtime: int = 0
    finishes: Mapping[str, int] = field(default_factory=dict, hash=False)
    own: float = 0.0


def figures(score: Score) -> dict[str, float]:
    """A score's numbers by name."""
    return {name: value for name, value in vars(score).items() if name != "finishes"}


def gap_between(objective: float, bound: float) -> float:
    """As a share of the objective, which a user's own costs can make 0 or negative."""
    return (objective - bound) / (abs(objective) or abs(bound) or 1)


@dataclass(frozen=True)
class Progress:
    """The state of a solve.

    Attributes:
        stage: What it is doing, or what found this plan or bound.
        elapsed: Seconds since it began.
        left: Seconds, or work units under a work limit.
        objective: Of the best plan so far, if any.
        lower_bound: The best so far, if any.
    """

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
    """What `solve` returns.

    Attributes:
        plan: A feasible plan.
        score: Its score.
        status: "optimal" with a proof for the whole instance, and else "feasible".
        lower_bound: An objective that no plan is below, if one was proven.
        method: The one that was asked for.
        found_by: The stage that found the plan.
        runtime: In seconds.
        history: An entry for each better plan or bound.
        notes: Sentences on anything unusual, such as a stage that failed.
        likely_finish: The range of the makespan under noise, if the command line's --noise asked for it.
        models: What CP-SAT worked on: "whole model", "windows" or both.
        rules: The names of those of yours that it keeps to.
    """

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
    models: tuple[str, ...] = ()
    rules: tuple[str, ...] = ()

    @property
    def proven_gap(self) -> float | None:
        """The share of the objective that a better plan could save at most."""
        if self.lower_bound is None:
            return None
        return gap_between(self.score.objective, self.lower_bound)

    @property
    def gains(self) -> dict[str, float]:
        """By stage, the share of the objective that it took off. The stage with the first plan starts from that."""
        left: dict[str, float] = {}
        steps = [(step.stage, step.objective) for step in self.history if step.objective is not None]
        for (_, before), (stage, after) in pairwise(steps):
            if after != before:
                left[stage] = left.get(stage, 1.0) * (1 - gap_between(before, after))
        return {stage: round(1 - share, 6) for stage, share in left.items()}

    @property
    def time_to_best(self) -> float:
        """Seconds until the plan was found."""
        return next((step.elapsed for step in self.history if step.objective == self.score.objective), self.runtime)
