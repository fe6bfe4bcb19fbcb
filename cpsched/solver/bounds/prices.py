"""Raise the relaxation's bound by adjusting its prices."""

import math

import numpy as np

from cpsched.engine.evaluator import score
from cpsched.engine.jit import Array, kernel
from cpsched.solver.bounds.relaxation import clear, open_market
from cpsched.solver.run import Run
from cpsched.solver.search.look_ahead import Prices

# A price moves with the unmet demand around it: (seconds of reach, weight) at its own place, then at all places.
NEARBY = ((1.0, 2.0), (6.0, 1.0), (40.0, 2.0), (400.0, 4.0))
EVERYWHERE = (500.0, 10.0)
MOMENTUM = 0.95


@kernel
def _spread(demand: Array, pressure: Array, decay: float, weight: float) -> None:
    """Add the demand, smoothed over time, to the pressure."""
    for row in range(len(demand)):
        past = future = 0.0
        last = demand.shape[1] - 1
        for tick in range(last + 1):
            past = past * decay + demand[row, tick]
            pressure[row, tick] += weight * past
            pressure[row, last - tick] += weight * future
            future = (future + demand[row, last - tick]) * decay


def price_bound(run: Run, passes: int) -> Prices | None:
    """Subgradient ascent for up to `passes` passes. Return the best prices found."""
    problem, seconds = run.problem, run.left
    market = open_market(problem, run.best.cost, score(problem, run.best.timing).makespan) if run.live else None
    if market is None:
        return None
    step = run.best.cost / len(problem.lifts) * (0.03 if market.tick == 1 else 0.005)
    demand, floor = np.zeros_like(market.price), market.floor[:, None]
    best, best_price, idle = -math.inf, market.price.copy(), 0
    for done in range(passes):
        bound, idle = clear(market, problem), idle + 1
        run.charge(2e-8 * (market.price.size + market.outlook.size) + 1e-4)
        if bound > best:
            best, best_price, idle = bound, market.price.copy(), 0
        if not run.live:
            break
        if idle > 60:  # the steps are too long
            market.price[:], demand[:], step, idle = best_price, 0, step * 0.6, 0
            continue
        market.excess[(market.price <= floor) & (market.excess < 0)] = 0
        demand += (1 - MOMENTUM) * (market.excess - demand)
        pressure, overall = np.zeros_like(demand), np.zeros((1, demand.shape[1]))
        for reach, weight in NEARBY:
            _spread(demand, pressure, math.exp(-market.tick / reach), weight)
        _spread(demand.sum(axis=0, keepdims=True), overall, math.exp(-market.tick / EVERYWHERE[0]), EVERYWHERE[1])
        spent = max(done / passes, 1 - run.left / seconds if seconds else 1)
        np.maximum(market.price + step * 0.03**spent * (pressure + overall), floor, out=market.price)
    market.price[:] = best_price
    run.prove(clear(market, problem))
    return Prices(
        truck=np.vstack([market.price, np.zeros_like(market.price[0])]),  # the last row is for trucks that retire
        row=market.trips["drop"].copy(),
        outlook=np.minimum(market.outlook, 1e18),
        offset=market.stages["offset"].copy(),
        cap=market.stages["cap"].copy(),
        begin=market.begin,
        tick=market.tick,
    )
