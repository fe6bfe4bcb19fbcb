"""Several workers anneal copies of one horizon, and all go on from the best."""

from collections.abc import Iterator
from concurrent.futures import Executor
from copy import copy
from typing import Any

import numpy as np

from cpsched.engine.chance import new_stream
from cpsched.engine.choices import Choices, with_picks
from cpsched.engine.jit import Array
from cpsched.engine.playback.terminal import new_log, new_terminal
from cpsched.engine.problem import Problem
from cpsched.solver.search.rolling.annealing import anneal_ahead
from cpsched.solver.search.rolling.horizon import Horizon, Pricing


def own_copy(problem: Problem) -> Problem:
    """One whose trips can be changed."""
    return problem._replace(nodes=problem.nodes.copy(), stops=problem.stops.copy())


def _arrays(parts: tuple[Any, ...]) -> Iterator[Array]:
    for part in parts:
        yield from [part] if isinstance(part, np.ndarray) else _arrays(part) if isinstance(part, tuple) else ()


class _Member:
    def __init__(self, problem: Problem, horizon: Horizon, choices: Choices | None, rng: np.random.Generator) -> None:
        self.problem, self.horizon, self.choices, self.stream = problem, horizon, choices, new_stream(rng)
        picked = (problem.nodes, problem.stops, choices.picks, choices.spare) if choices else ()
        self.state = list(_arrays((horizon, picked)))

    def twin(self, rng: np.random.Generator) -> "_Member":
        problem, choices = self.problem, self.choices
        horizon = Horizon._make(map(copy, self.horizon))._replace(terminal=new_terminal(problem), log=new_log(problem))
        return _Member(
            own_copy(problem) if choices else problem, horizon, choices and with_picks(choices, choices.picks), rng
        )

    def follow(self, other: "_Member") -> None:
        for own, theirs in zip(self.state, other.state, strict=True):
            np.copyto(own, theirs)

    def anneal(self, pricing: Pricing, hot: float, cold: float, effort: int, reach: int) -> float:
        return anneal_ahead(self.problem, self.horizon, pricing, self.stream, hot, cold, effort, reach, self.choices)


class Team:
    """The first member works on the horizon that is given, in the caller's thread."""

    def __init__(
        self, problem: Problem, horizon: Horizon, choices: Choices | None, size: int, rng: np.random.Generator
    ) -> None:
        self.leader = _Member(problem, horizon, choices, rng)
        self.others = [self.leader.twin(rng) for _ in range(size - 1)]

    def anneal(self, threads: Executor, pricing: Pricing, hot: float, cold: float, effort: int, reach: int) -> float:
        """See `anneal_ahead`."""
        for member in self.others:
            member.follow(self.leader)
        results = [threads.submit(member.anneal, pricing, hot, cold, effort, reach) for member in self.others]
        costs = [self.leader.anneal(pricing, hot, cold, effort, reach), *(result.result() for result in results)]
        if best := int(np.argmin(costs)):
            self.leader.follow(self.others[best - 1])
        return costs[best]
