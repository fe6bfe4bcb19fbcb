"""The bound on a partial plan: its cost so far, plus each crane's cost to go, less what its trucks are worth."""

from typing import NamedTuple

import numpy as np

from cpsched.engine.jit import Array, inline
from cpsched.engine.problem import NEVER, Problem


class Prices(NamedTuple):
    """The Lagrangian prices of free trucks, and the cost of late cranes under them. Time runs in ticks."""

    truck: Array  # [row, tick]
    row: Array  # by node
    cost_to_go: Array  # by lift and lateness: the cost of the crane's remaining lifts
    offset: Array  # by lift: where its cost to go lies
    cap: Array  # by lift: its most lateness
    begin: int  # the second of tick 0
    tick: int
    exact: bool


class Guide(NamedTuple):
    prices: Prices
    base: Array  # by lift: the delay of it and its crane's later lifts that no plan avoids
    ceiling: float  # the rank at which a state is dropped


def new_guide(problem: Problem, prices: Prices, ceiling: float) -> Guide:
    base = float(problem.rates.delay) * (problem.lifts["earliest"] - problem.lifts["planned"])
    for first, end in problem.cranes.tolist():
        base[first:end] = np.cumsum(base[first:end][::-1])[::-1]
    return Guide(prices, base, ceiling)


@inline
def _between(values: Array, offset: int, last: int, ticks: float) -> float:
    whole = min(int(ticks), last)
    low, high = values[offset + whole], values[offset + min(whole + 1, last)]
    return float(low + (high - low) * (ticks - whole))


@inline
def worth(problem: Problem, guide: Guide, node: int, free: int) -> float:
    """What a truck is worth that is done with `node` at time `free`."""
    prices = guide.prices
    ticks = max(free - prices.begin, 0) / prices.tick
    price = _between(prices.truck[prices.row[node]], 0, prices.truck.shape[1] - 1, ticks)
    return max(price, 0.0) if node >= problem.containers else price  # it may stay unused


@inline
def cost_to_go(problem: Problem, guide: Guide, lift: int, ready: int) -> float:
    """The least cost of a crane's remaining lifts, if it is ready for the first of them at `ready`."""
    if ready == NEVER:
        return 0.0
    prices, late = guide.prices, ready - problem.lifts[lift].earliest
    value: float = guide.base[lift] + _between(
        prices.cost_to_go, prices.offset[lift], prices.cap[lift], late / prices.tick
    )
    return value + problem.rates.delay * max(late - int(prices.cap[lift]) * prices.tick, 0)
