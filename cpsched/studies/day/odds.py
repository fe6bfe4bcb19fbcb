"""What some runs say about the next day, with no more digits than they bear.

Each run stands for a spread of days about it, by Student's t. That allows for the runs' being few and for the model's
own error, so a range is wide and a chance is cautious until there are many. Work that is left undone ends at infinity.
"""

import math
from collections.abc import Sequence

import numpy as np

COVERED = 0.8  # of all days, by a range
# A run thinks less about each order than a server does. On generated days that put the mean out by about this much:
LEAST_ERROR, MODEL_ERROR = 50.0, 1.0  # seconds, and standard deviations of the runs
STEPS = (60, 120, 300, 600, 1800)  # seconds to which a finish may be rounded
MANY = 50  # runs, from which a chance is given to 5% and not to 10%
FEWEST = 4  # runs, from which anything is said
SETTLED, LEAST_SETTLED = 0.03, 30  # the standard error of a chance that more runs add little to, and the fewest runs


def spread(times: Sequence[float]) -> float:
    """The standard deviation of those that are finite."""
    done = [time for time in times if time < math.inf]
    return float(np.std(done, ddof=1)) if len(done) > 1 else 0.0


def margin_for(chance: float, deviation: float, runs: int) -> float:
    """How far above the mean of so many runs a time must lie, for the next to be no later with this chance."""
    from scipy.special import stdtrit

    return float(stdtrit(runs - 1, chance)) * math.hypot(
        LEAST_ERROR, deviation * math.sqrt(1 + MODEL_ERROR**2 + 1 / runs)
    )


def chance_by(times: Sequence[float], deadline: float) -> float:
    """That the next of two or more times is no later."""
    from scipy.special import stdtr

    width = math.hypot(LEAST_ERROR, spread(times) * math.sqrt(MODEL_ERROR**2 + 2 / len(times)))
    return float(stdtr(len(times) - 1, (deadline - np.array(times)) / width).mean())


def time_for(times: Sequence[float], chance: float) -> float | None:
    """By when the next has come, with this chance. None if it is too often left undone for that."""
    from scipy.optimize import brentq

    far = 1000 * (LEAST_ERROR + spread(times))
    last = max((time for time in times if time < math.inf), default=0) + far
    if chance_by(times, last) <= chance:
        return None
    return float(brentq(lambda time: chance_by(times, time) - chance, min(times) - far, last))


def is_settled(chance: float, runs: int) -> bool:
    return runs >= max(LEAST_SETTLED, chance * (1 - chance) / SETTLED**2)


def rounding_step(times: Sequence[float]) -> int:
    """The longest step that is within the standard error of the mean, and at least a minute."""
    error = spread(times) / math.sqrt(len(times))
    return max(step for step in STEPS if step <= max(error, STEPS[0]))


def rounded_chance(chance: float, runs: int) -> float:
    step = 0.05 if runs >= MANY else 0.1
    return round(round(chance / step) * step, 2)


def show_chance(chance: float, runs: int) -> str:
    """No number of runs can show that a thing is certain."""
    step, rounded = 5 if runs >= MANY else 10, round(100 * rounded_chance(chance, runs))
    return {0: f"under {step}%", 100: f"over {100 - step}%"}.get(rounded, f"about {rounded}%")
