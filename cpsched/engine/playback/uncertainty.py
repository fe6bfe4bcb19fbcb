"""Times that are not sure. A plan is scored with none, but made with a margin for what may yet change."""

import math
from typing import NamedTuple

from cpsched.engine.jit import inline


class Uncertainty(NamedTuple):
    """How unsure a time is: its variance grows by `rate` a second, from `since` and up to `most`."""

    since: float = 0.0
    rate: float = 0.0
    most: float = 0.0
    caution: float = 0.0  # standard deviations by which a truck should be early for a break or its shift's end


CERTAIN = Uncertainty()


@inline
def spread(uncertainty: Uncertainty, time: float) -> float:
    """The standard deviation of a time."""
    return (
        math.sqrt(min(uncertainty.rate * max(time - uncertainty.since, 0.0), uncertainty.most))
        if uncertainty.rate
        else 0.0
    )


@inline
def later(one: float, other: float, deviation: float) -> float:
    """The later of two times, on average, if their difference is unsure.

    For equal times and a normal difference, that adds 0.4 deviations (1 / sqrt(2 pi)), and half a second less for each
    second between them. The curve has that value and that slope (4 x 0.4 x 0.3125), and a long tail, as delays have.
    """
    if deviation == 0:
        return max(one, other)
    nearness = deviation / (deviation + 0.3125 * abs(one - other))
    return max(one, other) + 0.4 * deviation * (nearness * nearness) * (nearness * nearness)
