"""How the beam ranks a partial plan: its cost so far, plus each crane's outlook, less what its trucks are worth."""

from typing import NamedTuple

import numpy as np

from cpsched.engine.drafting import NEVER
from cpsched.engine.jit import Array, inline
from cpsched.engine.problem import Problem
from cpsched.engine.rules import slack


class Prices(NamedTuple):
    """The Lagrangian prices of free trucks, and the cost of late cranes under them. Time runs in ticks."""

    truck: Array  # [row, tick]
    row: Array  # by node
    outlook: Array  # by lift and lateness: the cost of the crane's remaining lifts
    offset: Array  # by lift: where its outlook lies
    cap: Array  # by lift: its most lateness
    begin: int  # the second of tick 0
    tick: int


_ONE = np.zeros(1, np.int64)
NO_PRICES = Prices(truck=np.zeros((1, 1)), row=_ONE, outlook=np.zeros(1), offset=_ONE, cap=_ONE, begin=0, tick=1)


class Guide(NamedTuple):
    """The weights that rank a partial plan: a blend of Lagrangian prices and flat rates."""

    prices: Prices
    trust: float  # the weight on the Lagrangian prices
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
    return Guide(
        prices=NO_PRICES,
        trust=0.0,
        carry=lateness_carry(problem),
        base=base,
        look_ahead=look_ahead,
        rent=rent,
        memory=memory,
        leeway=leeway,
        ceiling=np.inf,
    )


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
        prices = guide.prices
        ticks = max(free - prices.begin, 0) / prices.tick
        price = _between(prices.truck[prices.row[node]], 0, prices.truck.shape[1] - 1, ticks)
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
        prices = guide.prices
        value += guide.trust * _between(prices.outlook, prices.offset[lift], prices.cap[lift], late / prices.tick)
        value += guide.trust * problem.rates.delay * max(late - prices.cap[lift] * prices.tick, 0)
    return value
