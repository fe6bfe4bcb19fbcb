"""How firm a plan's finish is, when trucks keep to their routes and times vary."""

from dataclasses import replace

import numpy as np

from cpsched.engine.checking import time_plan
from cpsched.live.simulation.policies import FollowPlan
from cpsched.live.simulation.terminal import SimulatedTerminal, draw_factors
from cpsched.model.instance import Instance
from cpsched.model.plan import LikelyFinish, Result

RUNS = 19  # one more run then falls between the second lowest and the second highest 8 times in 10


def with_likely_finish(instance: Instance, result: Result, noise: float) -> Result:
    instance, problem, links, _ = time_plan(instance, result.plan)
    runs = (
        SimulatedTerminal(instance, problem, draw_factors(problem, noise, seed), FollowPlan(problem, links))
        for seed in range(RUNS)
    )
    finishes = np.sort([terminal.run().makespan for terminal in runs]).tolist()
    return replace(result, likely_finish=LikelyFinish(noise, finishes[1], finishes[-2]))
