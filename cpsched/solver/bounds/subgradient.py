"""Subgradient ascent: raise the Lagrangian bound by adjusting its prices."""

import math

import numpy as np

from cpsched.engine.evaluator import score
from cpsched.engine.jit import Array, kernel
from cpsched.solver.bounds.enumeration.ranks import Prices
from cpsched.solver.bounds.lagrangian import EXACT_STEPS, Relaxation, relax, solve_relaxation
from cpsched.solver.run import Run

# A price moves with the unmet demand around it: (seconds of reach, weight) at its own place, then at all places.
NEARBY = ((1.0, 2.0), (6.0, 1.0), (40.0, 2.0), (400.0, 4.0))
EVERYWHERE = (500.0, 10.0)
FEW_LIFTS = 120  # beyond these, exact ticks are too slow to start with
STEPS_A_SECOND, MOST_STEPS = 2e7, 1.5e8  # the size of an exact relaxation that time, and memory, allow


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


def _open(run: Run, exact_steps: float) -> Relaxation | None:
    return relax(run.relaxed, run.best.cost, score(run.problem, run.best.timing).makespan, exact_steps)


def price_bound(run: Run, passes: int) -> Prices | None:
    """Bound the instance, and return the best prices found."""
    relaxation = _open(run, EXACT_STEPS if len(run.problem.lifts) <= FEW_LIFTS else 0) if run.live else None
    return relaxation and _ascend(run, relaxation, passes, 0.03 if relaxation.tick == 1 else 0.005)


def worth_refining(run: Run, rough: Prices, seconds: float) -> bool:
    """Long ticks ignore gaps, so a call with tandem lifts gains from exact ones, if there is time for them."""
    problem = run.problem
    gaps = problem.rates.gap > 0 and problem.containers > 1.1 * len(problem.lifts)
    return (
        gaps
        and rough.tick > 1
        and (relaxation := _open(run, _affordable(seconds))) is not None
        and relaxation.tick == 1
    )


def _affordable(seconds: float) -> float:
    return min(seconds * STEPS_A_SECOND, MOST_STEPS)


def refined_bound(run: Run, rough: Prices) -> None:
    """Go on from rough prices, with ticks of one second."""
    if run.live and (relaxation := _open(run, MOST_STEPS)):
        ticks = (np.arange(relaxation.price.shape[1]) + 0.5) * relaxation.tick / rough.tick - 0.5
        for row, known in zip(relaxation.price, rough.truck, strict=False):
            row[:] = np.interp(ticks, np.arange(len(known)), known)
        _ascend(run, relaxation, 10_000, stride=0.018, momentum=0.8)


def _ascend(run: Run, relaxation: Relaxation, passes: int, stride: float, momentum: float = 0.95) -> Prices:
    """Subgradient ascent for up to `passes` passes."""
    problem, seconds = run.problem, run.left
    step = run.best.cost / len(problem.lifts) * stride
    demand, floor = np.zeros_like(relaxation.price), relaxation.floor[:, None]
    best, best_price, idle = -math.inf, relaxation.price.copy(), 0
    for done in range(passes):
        bound, idle = solve_relaxation(relaxation, problem), idle + 1
        run.charge(2e-8 * (relaxation.price.size + relaxation.outlook.size) + 1e-4)
        if bound > best:
            best, best_price, idle = bound, relaxation.price.copy(), 0
        if not run.live:
            break
        if idle > 60:  # the steps are too long
            relaxation.price[:], demand[:], step, idle = best_price, 0, step * 0.6, 0
            continue
        relaxation.excess[(relaxation.price <= floor) & (relaxation.excess < 0)] = 0
        demand += (1 - momentum) * (relaxation.excess - demand)
        pressure, overall = np.zeros_like(demand), np.zeros((1, demand.shape[1]))
        for reach, weight in NEARBY:
            _spread(demand, pressure, math.exp(-relaxation.tick / reach), weight)
        _spread(demand.sum(axis=0, keepdims=True), overall, math.exp(-relaxation.tick / EVERYWHERE[0]), EVERYWHERE[1])
        spent = max(done / passes, 1 - run.left / seconds if seconds else 1)
        np.maximum(relaxation.price + step * 0.03**spent * (pressure + overall), floor, out=relaxation.price)
    relaxation.price[:] = best_price
    run.prove(solve_relaxation(relaxation, problem))
    return Prices(
        truck=np.vstack(
            [relaxation.price, np.zeros_like(relaxation.price[0])]
        ),  # the last row is for trucks that retire
        row=relaxation.trips["drop"].copy(),
        outlook=np.minimum(relaxation.outlook, 1e18),
        offset=relaxation.stages["offset"].copy(),
        cap=relaxation.stages["cap"].copy(),
        begin=relaxation.begin,
        tick=relaxation.tick,
    )
