"""How the beam ranks a partial plan: its cost so far, plus each crane's outlook, less what its trucks are worth."""

from typing import NamedTuple

import numpy as np

from cpsched.jit import Array, inline
from cpsched.methods.dispatch import NEVER
from cpsched.methods.relaxation import STAGE, Market
from cpsched.problem import Problem
from cpsched.timing import slack


class Guide(NamedTuple):
    """A blend of market prices (see `relaxation`) and flat rates."""

    price: Array  # [row, tick]
    rows: Array  # each node's row of prices
    outlook: Array
    stages: Array
    tick: int
    trust: float  # the weight on market prices
    carry: Array  # by lift: the later lifts that its lateness is paid on
    base: Array  # by lift: what it and its crane's later lifts cost in rent and unavoidable delay
    look_ahead: float  # the weight on lateness carried forward
    rent: float  # the flat cost of a truck's second
    memory: int  # seconds back beyond which all idle trucks are worth the same
    leeway: int  # seconds by which a crane may jump the queue
    ceiling: float  # the rank at which a state is dropped


def lateness_carry(problem: Problem) -> Array:
    """For each lift, the lifts from it on that start late if it starts a minute late."""
    carry = np.zeros(len(problem.lifts))
    for first, end in problem.cranes.tolist():
        regained = slack(problem.lifts[first:end])
        carry[first:end] = np.searchsorted(regained, regained + 60) - np.arange(end - first)
    return carry


def flat_guide(problem: Problem, look_ahead: float, rent: float, memory: int, leeway: int) -> Guide:
    lifts, containers = problem.lifts, problem.nodes[: problem.containers]
    busy = np.bincount(containers["lift"], containers["lead"] + containers["tail"])
    base = rent * busy + problem.rates.delay * (lifts["earliest"] - lifts["planned"])
    for first, end in problem.cranes.tolist():
        base[first:end] = np.cumsum(base[first:end][::-1])[::-1]
    no_prices = np.zeros((1, 1)), np.zeros(1, np.int64), np.zeros(1), np.zeros(1, STAGE), 1, 0.0
    return Guide(*no_prices, lateness_carry(problem), base, look_ahead, rent, memory, leeway, np.inf)


def with_prices(guide: Guide, market: Market, trust: float) -> Guide:
    price = np.vstack([market.price, np.zeros_like(market.price[0])])  # the last row is for trucks that retire
    finite = np.minimum(market.outlook, 1e18)
    rows = market.trips["drop"].copy()
    return guide._replace(price=price, rows=rows, outlook=finite, stages=market.stages, tick=market.tick, trust=trust)


@inline
def _between(values: Array, offset: int, last: int, ticks: float) -> float:
    whole = min(int(ticks), last)
    low, high = values[offset + whole], values[offset + min(whole + 1, last)]
    return float(low + (high - low) * (ticks - whole))


@inline
def worth(problem: Problem, guide: Guide, node: int, free: int) -> float:
    """What a truck is worth that is done with `node` at time `free`."""
    value = -guide.rent * free
    if guide.trust:
        price = _between(guide.price[guide.rows[node]], 0, guide.price.shape[1] - 1, free / guide.tick)
        value += guide.trust * (max(price, 0.0) if node >= problem.containers else price)  # it may stay unused
    return value


@inline
def outlook(problem: Problem, guide: Guide, lift: int, ready: int) -> float:
    """The likely cost of a crane's remaining lifts, if it is ready for the first of them at `ready`."""
    if ready == NEVER:
        return 0.0
    late = ready - problem.lifts[lift].earliest
    value: float = guide.look_ahead * problem.rates.delay * guide.carry[lift] * late + guide.base[lift]
    if guide.trust:
        stage = guide.stages[lift]
        value += guide.trust * _between(guide.outlook, stage.offset, stage.cap, late / guide.tick)
        value += guide.trust * problem.rates.delay * max(late - stage.cap * guide.tick, 0)
    return value
