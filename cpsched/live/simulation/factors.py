"""The random times of a simulated run."""

import math
from typing import NamedTuple

import numpy as np

from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem


class TimeFactors(NamedTuple):
    """Factors on the nominal times. They belong to the job and not to the truck, so every policy meets the same."""

    empty: Array  # by container, and then by truck for its drives to breaks and home
    loaded: Array
    yard: Array
    handling: Array  # by lift
    between: Array  # by container: the drive between its two blocks, and the time in the second
    second: Array
    road: Array  # by visit of a road truck


def draw_factors(problem: Problem, noise: float, seed: int, slow: float = 1.0) -> TimeFactors:
    """Log-normal factors with a mean of 1 and a standard deviation of `noise`. Drives are `slow` times as long."""
    rng, sigma = np.random.default_rng(seed), math.sqrt(math.log1p(noise**2))
    boxes = problem.containers
    sizes = boxes + problem.trucks, boxes, boxes, len(problem.lifts), boxes, boxes, len(problem.visits)
    factors = TimeFactors(*(rng.lognormal(-(sigma**2) / 2, sigma, size) for size in sizes))
    return factors._replace(empty=slow * factors.empty, loaded=slow * factors.loaded, between=slow * factors.between)
