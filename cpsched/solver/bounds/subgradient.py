"""Subgradient ascent: raise the Lagrangian bound by adjusting its prices."""

import math

import numpy as np

from cpsched.engine.evaluator import makespan
from cpsched.engine.jit import Array, kernel
from cpsched.engine.rules import lateness_caps
from cpsched.solver.bounds.lagrangian import Relaxation, relax
from cpsched.solver.bounds.trading import solve_relaxation
from cpsched.solver.run import Run
from cpsched.solver.search.beam.ranks import Prices

# A price moves with the unmet demand around it: (seconds of reach, weight) at its own place, then at all places.
NEARBY = ((1.0, 2.0), (6.0, 1.0), (40.0, 2.0), (400.0, 4.0))
EVERYWHERE = (500.0, 10.0)
# The rent and the yard's prices move with the demand within this share of the call, at these rates.
SMOOTHING, RENT_RATE, YARD_RATE = 0.01, 0.6, 1.0
COOLING = 0.03  # the last step over the first
# Ever finer relaxations: the steps of a pass, the share of the time that is left, and the pace of the rents.
LADDER = ((5e5, 0.25, 1.0), (3e6, 0.4, 0.3), (1.5e7, 1.0, 0.1))
PROVING = 0.15  # of the time, for the one fine pass that makes the bound
FEW_LIFTS = 120  # beyond these, exact ticks are too slow to start with
EXACT_STEPS, LEAST_STEPS = 8e6, 1e6  # in a pass: the most for an exact relaxation, and the least for a proof
FEWEST_PASSES = 40  # for which a finer relaxation is worth starting
STEP_WORK = 2e-9  # seconds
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
        caps = np.minimum(caps, int(1.5 * late.max()) + 600)
    return relax(problem, caps, makespan(problem, timing), steps, exact=exact, safe=safe, traced=traced)


def price_bound(run: Run, passes: int) -> Prices | None:
    """Bound the instance, and return the best prices found. A long call finds them roughly, and then proves finely."""
    lifts, plain = len(run.problem.lifts), run.problem.is_plain and not run.choices
    if run.live and plain and lifts <= FEW_LIFTS and (exact := _open(run, EXACT_STEPS, exact=True)):
        return Ascent(exact).climb(run, passes, stride=0.03, momentum=0.95)
    fine_steps = min(max(PROVING * run.left / STEP_WORK, LEAST_STEPS), MOST_STEPS)
    searching, ascent, prices = run.part(run.stage, max(run.left - fine_steps * STEP_WORK, run.left / 2)), None, None
    ladder = [LADDER[0], *(rung for rung in LADDER[1:] if FEWEST_PASSES * rung[0] * STEP_WORK < searching.left / 2)]
    for steps, share, pace in ladder:
        if searching.live and (rough := _open(run, max(steps, 100 * lifts), exact=False, safe=False)):
            ascent, seconds = Ascent(rough, ascent), searching.left * (1 if steps == ladder[-1][0] else share)
            stride = 0.001 if run.problem.yard_cranes else 0.003
            prices = ascent.climb(searching.part(run.stage, seconds), passes, stride, 0.9, pace)
    if ascent and not run.stop.is_set() and (fine := _open(run, fine_steps, exact=False, traced=False)):
        run.prove(solve_relaxation(Ascent(fine, ascent).relaxation, run.problem))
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
        Ascent(relaxation).climb(run, 10_000, stride=0.018, momentum=0.8)


class Ascent:
    """The prices of a relaxation, which may start from those of a rougher one.

    Demand at one place and time moves a truck's price only there. So a fleet that is short for hours also has a *rent*
    for each tick, which raises all earlier prices at once.
    """

    def __init__(self, relaxation: Relaxation, rougher: "Ascent | None" = None) -> None:
        self.relaxation, self.rent = relaxation, np.zeros_like(relaxation.price[:1])
        self.prices: tuple[Array, ...] = relaxation.price, self.rent, relaxation.yard.price
        if rougher:
            for own, rough in zip(self.prices, rougher.prices, strict=True):
                _take_over(own, relaxation.tick, rough, rougher.relaxation.tick)

    def climb(self, run: Run, passes: int, stride: float, momentum: float, pace: float = 0.0) -> Prices:
        """`stride` sets the steps of the trucks' prices, and `pace` those of the rent and the yard's."""
        relaxation, problem, seconds = self.relaxation, run.problem, run.left
        step = stride * run.best.cost / len(problem.lifts)
        pace *= run.best.cost / (self.rent.size * relaxation.tick)
        demands = [np.zeros_like(prices) for prices in self.prices]
        best, best_prices, idle, length = -math.inf, self.prices, 0, 1.0
        for done in range(passes):
            bound, idle = solve_relaxation(relaxation, problem), idle + 1
            run.charge(2e-8 * (relaxation.sale.size + relaxation.cost_to_go.size) + 1e-4)
            if bound > best:
                best, best_prices, idle = bound, tuple(map(np.copy, self.prices)), 0
            if not run.live:
                break
            if idle > 60:  # the steps are too long
                self._set(best_prices)
                demands, length, idle = [0 * demand for demand in demands], 0.6 * length, 0
                continue
            for demand, latest in zip(demands, self._unmet_demands(problem.trucks), strict=True):
                demand += (1 - momentum) * (latest - demand)
            spent = max(done / passes, 1 - run.left / seconds if seconds else 1)
            if pace:
                self._move_rents(demands[1], demands[2], length * pace * COOLING**spent, problem.trucks)
            self._move_prices(demands[0], length * step * COOLING**spent)
        self._set(best_prices)
        bound = solve_relaxation(relaxation, problem)
        if relaxation.safe:
            run.prove(bound)
        return Prices(
            truck=np.vstack([relaxation.price, 0 * self.rent]),  # the last row is for trucks that retire
            row=relaxation.trips["drop"].copy(),
            cost_to_go=np.minimum(relaxation.cost_to_go, 1e18),
            offset=relaxation.stages["offset"].copy(),
            cap=relaxation.stages["cap"].copy(),
            begin=relaxation.begin,
            tick=relaxation.tick,
            exact=relaxation.exact,
        )

    def _set(self, prices: tuple[Array, ...]) -> None:
        for own, other in zip(self.prices, prices, strict=True):
            own[:] = other

    def _unmet_demands(self, trucks: int) -> tuple[Array, Array, Array]:
        """For trucks by place and tick; for the fleet by tick and for each zone by tick, as shares of what there is."""
        relaxation, yard = self.relaxation, self.relaxation.yard
        shortage = relaxation.excess.sum(axis=0, keepdims=True).cumsum(axis=1) / trucks
        crowding = yard.busy / (relaxation.tick * yard.yard_cranes[:, None]) - 1
        relaxation.excess[(relaxation.price <= relaxation.floor[:, None]) & (relaxation.excess < 0)] = 0
        return relaxation.excess, shortage.clip(-1, 3), crowding.clip(-1, 3)

    def _move_rents(self, shortage: Array, crowding: Array, step: float, trucks: int) -> None:
        relaxation, decay = self.relaxation, math.exp(-1 / (SMOOTHING * self.rent.size))
        old = self.rent.copy()
        _spread(shortage, self.rent, decay, (1 - decay) / 2 * RENT_RATE * step / trucks)
        _spread(crowding, relaxation.yard.price, decay, (1 - decay) / 2 * YARD_RATE * step)
        for rent in (self.rent, relaxation.yard.price):
            np.maximum(rent, 0, out=rent)
        relaxation.price[:] += relaxation.tick * (self.rent - old)[:, ::-1].cumsum(axis=1)[:, ::-1]

    def _move_prices(self, demand: Array, step: float) -> None:
        price, tick, overall = self.relaxation.price, self.relaxation.tick, np.zeros_like(self.rent)
        for reach, weight in NEARBY:
            _spread(demand, price, math.exp(-tick / reach), step * weight)
        _spread(demand.sum(axis=0, keepdims=True), overall, math.exp(-tick / EVERYWHERE[0]), step * EVERYWHERE[1])
        np.maximum(price + overall, self.relaxation.floor[:, None], out=price)
