"""The yard in the Lagrangian relaxation: any number of trucks are served at once, but each pays for the time.

A zone has a price for each tick. A container pays for one visit, at a time of its own choosing: a load for its first,
and a discharge for its last. The worth of all the yard cranes' time is taken off the bound.
"""

from typing import NamedTuple

import numpy as np

from cpsched.engine.jit import Array, helper, inline
from cpsched.engine.problem import NONE, Problem

VISIT = np.dtype([("load", "i8"), ("place", "i8"), ("zone", "i8"), ("seconds", "i8")])
LENGTHS = 3  # of visits that are told apart; others count as the next shorter
MOST_KINDS = 400


class YardPrices(NamedTuple):
    visits: Array  # the kinds of visit; `place` is a row of the relaxation's pickups or drops
    yard_cranes: Array  # by zone
    price: Array  # [zone, tick] of a second
    paid: Array  # [zone, tick]: the price of all the time before it
    busy: Array  # [zone, tick]: the seconds bought
    fee: Array  # [kind, tick] of a load's visit that begins then, or a discharge's that ends then


def priced_visits(problem: Problem, pickups: Array, drops: Array) -> tuple[Array, Array, Array]:
    """The kinds of visit, each container's kind or NONE, and each zone's yard cranes.

    `pickups` and `drops` have each container's rows.
    """
    one, other = problem.stops[::2], problem.stops[1::2]
    stops = np.where((one["load"] == 1) | (other["approach"] + other["seconds"] == 0), one, other)
    queued, kinds = np.flatnonzero(stops["zone"] != NONE), np.full(problem.containers, NONE)
    stops, visits = stops[queued], np.zeros(len(queued), VISIT)
    _, first, visits["zone"] = np.unique(stops["zone"], return_index=True, return_inverse=True)
    visits["load"], visits["place"] = stops["load"], np.where(stops["load"], pickups[queued], drops[queued])
    if len(queued):
        lengths = np.sort(stops["seconds"])[np.arange(LENGTHS) * len(queued) // LENGTHS]
        visits["seconds"] = lengths[np.searchsorted(lengths, stops["seconds"], "right") - 1]
    visits, kinds[queued] = np.unique(visits, return_inverse=True)
    kept = np.argsort(-np.bincount(kinds[queued], minlength=len(visits)), kind="stable")[:MOST_KINDS]
    number = np.full(len(visits) + 1, NONE)
    number[kept] = np.arange(len(kept))
    return visits[kept], number[kinds], (stops["end"] - stops["first"])[first]


def new_yard_prices(visits: Array, yard_cranes: Array, ticks: int) -> YardPrices:
    price, paid, busy = (np.zeros((len(yard_cranes), ticks + more)) for more in (0, 1, 0))
    return YardPrices(visits, yard_cranes, price, paid, busy, np.zeros((len(visits), ticks)))


@inline
def _paid_until(yard: YardPrices, zone: int, tick: int, second: int) -> float:
    whole = min(max(second, 0) // tick, yard.price.shape[1] - 1)
    return float(yard.paid[zone, whole] + yard.price[zone, whole] * (max(second, 0) - whole * tick))


@inline
def _fee(yard: YardPrices, kind: int, tick: int, begin: int) -> float:
    visit = yard.visits[kind]
    return _paid_until(yard, visit.zone, tick, begin + visit.seconds) - _paid_until(yard, visit.zone, tick, begin)


@helper
def set_fees(yard: YardPrices, tick: int, safe: bool) -> float:
    """Fill `fee` from the prices, and return the worth of the yard cranes' time. The last tick has no price.

    A `safe` fee is the least for any second of its tick. That lies at an end, or where the visit's other end is on one.
    """
    ticks, worth = yard.price.shape[1], 0.0
    for zone in range(len(yard.price)):
        yard.price[zone, ticks - 1] = 0
        for k in range(ticks):
            yard.paid[zone, k + 1], yard.busy[zone, k] = yard.paid[zone, k] + tick * yard.price[zone, k], 0
        worth += yard.yard_cranes[zone] * yard.paid[zone, ticks]
    for kind in range(len(yard.visits)):
        visit = yard.visits[kind]
        bend = (-visit.seconds if visit.load else visit.seconds) % tick
        for k in range(ticks - 1):
            begin = k * tick - (0 if visit.load else visit.seconds)
            fee = _fee(yard, kind, tick, begin + (bend if safe else tick // 2))
            if safe:
                fee = min(fee, _fee(yard, kind, tick, begin), _fee(yard, kind, tick, begin + tick))
            yard.fee[kind, k] = fee
    return worth


@helper
def book(yard: YardPrices, kind: int, tick: int, when: int) -> None:
    """Count the seconds of a visit in the middle of the tick `when`."""
    visit = yard.visits[kind]
    begin = when * tick + tick // 2 - (0 if visit.load else visit.seconds)
    for k in range(max(begin, 0) // tick, min((begin + visit.seconds) // tick + 1, yard.busy.shape[1] - 1)):
        yard.busy[visit.zone, k] += min(begin + visit.seconds, (k + 1) * tick) - max(begin, k * tick)
