"""Beams of growing width, each of which proves a bound."""

from cpsched.engine.solution import Solution
from cpsched.solver.run import Run
from cpsched.solver.search.beam.dispatch_beam import Beam, widest
from cpsched.solver.search.beam.ranks import Prices, new_guide

FIRST_WIDTH, WIDENING = 2000, 8  # a narrow pass is cheap, and the better plan that it may find prunes the next


def enumeration(run: Run, prices: Prices) -> None:
    width = FIRST_WIDTH
    while run.live and width < WIDENING * widest(run.problem):
        enumerate_plans(run, prices, min(width, widest(run.problem)))
        width *= WIDENING


def enumerate_plans(run: Run, prices: Prices, width: int) -> None:
    """Search all dispatch decisions whose bound is below the best plan, keeping up to `width` at each level.

    With exact prices a state's rank is a bound on every plan through it. So no plan is better than the best one found
    or the lowest rank dropped, and if nothing is dropped the best plan is optimal.
    """
    assert prices.exact
    cost = run.best.cost
    beam = Beam(run.problem, new_guide(run.problem, prices, ceiling=cost * (1 + 1e-9) - 0.5), width)
    if beam.finish(run):
        if (links := beam.best()) is not None:
            cost = min(cost, run.offer(Solution(links)).cost)
        run.prove(min(cost, beam.least_dropped))
