"""The kernels of the compiled terminal."""

from cpsched.engine.drafting.dispatching import FIRST_TO_ARRIVE, Rule, dispatch_all
from cpsched.live.dispatch.warmup import FOR_DISPATCHING
from cpsched.live.simulation.factors import draw_factors
from cpsched.live.simulation.quick.customary import customary_run
from cpsched.live.simulation.quick.dispatched import quick_run
from cpsched.live.simulation.quick.following import followed
from cpsched.solver.warmup import PARTS, add_part, toy

FOR_FORECASTING = FOR_DISPATCHING | {"quick"}
FOR_REPLAYING = FOR_FORECASTING | {"customary"}


def _quick() -> None:
    problem = toy(queues=True).problem
    factors = draw_factors(problem, 0, 0)
    quick_run(problem, factors, None, 0.0, 0.0)
    followed(problem, dispatch_all(problem, Rule(FIRST_TO_ARRIVE)).links, factors)


def _customary() -> None:
    problem = toy(queues=True).problem
    customary_run(problem, draw_factors(problem, 0, 0))


add_part("quick", _quick, 10)
add_part("customary", _customary, 5)
ALL_PARTS = frozenset(PARTS)
