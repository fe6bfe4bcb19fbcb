"""How firm a plan's finish is, when times vary and the drivers see their routes through."""

from dataclasses import replace

from cpsched.engine.checking import time_plan
from cpsched.live.simulation.factors import draw_factors
from cpsched.live.simulation.quick.following import followed
from cpsched.model.instance import Instance
from cpsched.model.plan import LikelyFinish, Result

RUNS = 19  # one more run then falls between the second lowest and the second highest 8 times in 10


def with_likely_finish(instance: Instance, result: Result, noise: float) -> Result:
    _, problem, links, _ = time_plan(instance, result.plan)
    runs = (followed(problem, links, draw_factors(problem, noise, seed)) for seed in range(RUNS))
    finishes = sorted(int(quay.finish.max(initial=0)) for quay in runs)
    return replace(result, likely_finish=LikelyFinish(noise, finishes[1], finishes[-2]))
