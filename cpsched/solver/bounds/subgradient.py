"""Subgradient ascent: raise the Lagrangian bound by adjusting its prices."""

import math

import numpy as np

from cpsched.engine.evaluator import score
from cpsched.engine.jit import Array, kernel
from cpsched.engine.rules import lateness_caps
from cpsched.solver.bounds.enumeration.ranks import Prices
from cpsched.solver.bounds.lagrangian import Relaxation, relax, solve_relaxation
from cpsched.solver.run import Run

# A price moves with the unmet demand around it: (seconds of reach, weight) at its own place, then at all places.
NEARBY = ((1.0, 2.0), (6.0, 1.0), (40.0, 2.0), (400.0, 4.0))
EVERYWHERE = (500.0, 10.0)
STEP_WORK = 2e-9
FEW_LIFTS = 120  # beyond these, exact ticks are too slow to start with
EXACT_STEPS, ROUGH_STEPS = 8e6, 1.5e6  # in a pass: the most for an exact relaxation, and the aim for a rough one
P = {
    "rough": 1.5e6,
    "rent": 1.0,
    "yard": 1.0,
    "reach": 0.02,
    "stride": 0.005,
    "mom": 0.9,
    "cap": 1.5,
    "end": 0.03,
    "near": 1.0,
}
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


def _open(run: Run, steps: float, *, exact: bool, safe: bool = True, traced: bool = True) -> Relaxation | None:
    problem, timing = run.relaxed, run.best.timing
    caps = lateness_caps(problem, run.best.cost)
    if not safe:  # good prices need no room for far later plans
        late = timing.start[:-1] - problem.lifts["earliest"]
        caps = np.minimum(caps, int(P["cap"] * late.max()) + 600)
    return relax(problem, caps, score(problem, timing).makespan, steps, exact=exact, safe=safe, traced=traced)


def price_bound(run: Run, passes: int) -> Prices | None:
    """Bound the instance, and return the best prices found. A long call finds them roughly, and then proves finely."""
    lifts, plain = len(run.problem.lifts), not (run.problem.yard_cranes or run.choices)
    if run.live and plain and lifts <= FEW_LIFTS and (exact := _open(run, EXACT_STEPS, exact=True)):
        return _ascend(run, exact, passes, 0.03)
    if not (run.live and (rough := _open(run, max(P["rough"], 100 * lifts), exact=False, safe=False))):
        return None
    fine_steps = min(max(0.15 * run.left / STEP_WORK, ROUGH_STEPS), MOST_STEPS)
    prices = _ascend(run.part(run.stage, run.left - fine_steps * STEP_WORK), rough, passes, P["stride"], P["mom"])
    if not run.stop.is_set() and (fine := _open(run, fine_steps, exact=False, traced=False)):
        _take_over(fine.price, fine.tick, rough.price, rough.tick)
        _take_over(fine.yard.price, fine.tick, rough.yard.price, rough.tick)
        run.prove(solve_relaxation(fine, run.problem))
        run.charge(fine_steps * STEP_WORK)
    return prices


def _take_over(prices: Array, tick: int, rough: Array, rough_tick: int) -> None:
    ticks = (np.arange(prices.shape[1]) + 0.5) * tick / rough_tick - 0.5
    for row, known in zip(prices, rough, strict=False):
        row[:] = np.interp(ticks, np.arange(len(known)), known)


def worth_refining(run: Run, rough: Prices, seconds: float) -> bool:
    """Long ticks ignore gaps, so a call with tandem lifts gains from exact ones, if there is time for them."""
    problem = run.problem
    gaps = problem.rates.gap > 0 and problem.containers > 1.1 * len(problem.lifts)
    return gaps and not rough.exact and _open(run, _affordable(seconds), exact=True, traced=False) is not None


def _affordable(seconds: float) -> float:
    return min(seconds * STEPS_A_SECOND, MOST_STEPS)


def refined_bound(run: Run, rough: Prices) -> None:
    """Go on from rough prices, with ticks of one second."""
    if run.live and (relaxation := _open(run, MOST_STEPS, exact=True)):
        _take_over(relaxation.price, 1, rough.truck, rough.tick)
        _ascend(run, relaxation, 10_000, stride=0.018, momentum=0.8)


def _ascend(run: Run, relaxation: Relaxation, passes: int, stride: float, momentum: float = 0.95) -> Prices:
    """Subgradient ascent for up to `passes` passes."""
    problem, seconds = run.problem, run.left
    step = run.best.cost / len(problem.lifts) * stride
    demand, floor = np.zeros_like(relaxation.price), relaxation.floor[:, None]
    best, best_price, idle = -math.inf, relaxation.price.copy(), 0
    yard, ticks = relaxation.yard, demand.shape[1]
    best_yard, crowding, shortage, pace = yard.price.copy(), np.zeros_like(yard.price), np.zeros((1, ticks)), 1.0
    worth = run.best.cost / (ticks * relaxation.tick)
    rent, best_rent = np.zeros(ticks), np.zeros(ticks)
    decay = math.exp(-1 / (P["reach"] * ticks))
    for done in range(passes):
        bound, idle = solve_relaxation(relaxation, problem), idle + 1
        run.charge(2e-8 * (relaxation.price.size + relaxation.outlook.size) + 1e-4)
        if bound > best:
            best, best_price, best_yard, idle = bound, relaxation.price.copy(), yard.price.copy(), 0
            best_rent[:] = rent
        if not run.live:
            break
        if idle > 60:  # the steps are too long
            relaxation.price[:], demand[:], step, idle = best_price, 0, step * 0.6, 0
            yard.price[:], crowding[:], shortage[:], pace = best_yard, 0, 0, pace * 0.6
            rent[:] = best_rent
            continue
        shortage += (1 - momentum) * ((relaxation.excess.sum(axis=0).cumsum() / problem.trucks).clip(-1, 3) - shortage)
        crowding += (1 - momentum) * (
            (yard.busy / relaxation.tick / yard.yard_cranes[:, None]).clip(0, 4) - 1 - crowding
        )
        relaxation.excess[(relaxation.price <= floor) & (relaxation.excess < 0)] = 0
        demand += (1 - momentum) * (relaxation.excess - demand)
        pressure, overall = np.zeros_like(demand), np.zeros((1, demand.shape[1]))
        for reach, weight in NEARBY:
            _spread(demand, pressure, math.exp(-relaxation.tick / reach), weight)
        _spread(demand.sum(axis=0, keepdims=True), overall, math.exp(-relaxation.tick / EVERYWHERE[0]), EVERYWHERE[1])
        spent = max(done / passes, 1 - run.left / seconds if seconds else 1)
        if not relaxation.exact:
            smooth, queue = np.zeros_like(shortage), np.zeros_like(crowding)
            _spread(shortage, smooth, decay, (1 - decay) / 2)
            _spread(crowding, queue, decay, (1 - decay) / 2)
            k = pace * worth * P["end"] ** spent
            old = rent.copy()
            rent[:] = np.maximum(rent + 0.1 * P["rent"] * k / problem.trucks * smooth[0], 0)
            relaxation.price[:] += (rent - old)[::-1].cumsum()[::-1] * relaxation.tick
            np.maximum(yard.price + 0.1 * P["yard"] * k * queue, 0, out=yard.price)
        np.maximum(relaxation.price + step * 0.03**spent * (pressure + overall), floor, out=relaxation.price)
    relaxation.price[:], yard.price[:] = best_price, best_yard
    bound = solve_relaxation(relaxation, problem)
    P["log"] = done, relaxation.tick, bound / run.best.cost
    if relaxation.safe:
        run.prove(bound)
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
        exact=relaxation.exact,
    )
