"""What a few runs say about the next, with no more digits than they bear.

The next run is taken to follow Student's t about the runs so far. That allows both for their spread and for their
being few, so a range is wide and a chance is cautious until there are many.
"""

import math
from collections.abc import Sequence
from statistics import fmean, stdev

COVERED = 0.8  # of all days, by a range
LEAST_SPREAD = 90.0  # seconds: a few runs may agree by chance, and two simulators of one day differ by as much
STEPS = (60, 120, 300, 600, 1800)  # seconds to which a finish may be rounded
MANY = 50  # runs, from which a chance is given to 5% and not to 10%


def _scale(spread: float, runs: int) -> float:
    return max(spread, LEAST_SPREAD) * math.sqrt(1 + 1 / runs)


def margin_for(chance: float, spread: float, runs: int) -> float:
    """How far above the mean of so many runs a time must lie, for the next to be no later with this chance."""
    from scipy.special import stdtrit

    return float(stdtrit(runs - 1, chance)) * _scale(spread, runs)


def chance_by(times: Sequence[float], deadline: float) -> float:
    """That the next of two or more times is no later."""
    from scipy.special import stdtr

    return float(stdtr(len(times) - 1, (deadline - fmean(times)) / _scale(stdev(times), len(times))))


def likely_range(times: Sequence[float]) -> tuple[float, float]:
    half = margin_for((1 + COVERED) / 2, stdev(times), len(times))
    return fmean(times) - half, fmean(times) + half


def rounding_step(times: Sequence[float]) -> int:
    """The longest step that is within the standard error of the mean, and at least a minute."""
    error = stdev(times) / math.sqrt(len(times))
    return max(step for step in STEPS if step <= max(error, STEPS[0]))


def rounded_chance(chance: float, runs: int) -> float:
    step = 0.05 if runs >= MANY else 0.1
    return round(round(chance / step) * step, 2)


def show_chance(chance: float, runs: int) -> str:
    """No number of runs can show that a thing is certain."""
    step, rounded = 5 if runs >= MANY else 10, round(100 * rounded_chance(chance, runs))
    return {0: f"under {step}%", 100: f"over {100 - step}%"}.get(rounded, f"about {rounded}%")
