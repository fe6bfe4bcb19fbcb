"""The rule for the breaks of a quay crane or a zone: what would begin in one begins at its end.

Both are *machines*. A crane has its own number as one, and the zones follow the cranes.
"""

import numpy as np
from numpy.typing import ArrayLike

from cpsched.engine.jit import Array, inline
from cpsched.engine.problem import NONE, Problem


@inline
def _last_begun(problem: Problem, machine: int, time: float) -> int:
    """The machine's last break that has begun by then, or NONE."""
    low, high = problem.stoppages[machine].first, problem.stoppages[machine].end
    while low < high:
        middle = (low + high) // 2
        if problem.breaks[middle].since <= time:
            low = middle + 1
        else:
            high = middle
    return int(low - 1) if low > problem.stoppages[machine].first else NONE


@inline
def resumed(problem: Problem, machine: int, time: float) -> float:
    """The first moment from `time` on that lies in none of a machine's breaks."""
    last = _last_begun(problem, machine, time)
    return time if last == NONE else max(time, float(problem.breaks[last].until))


@inline
def zone_resumed(problem: Problem, zone: int, time: float) -> float:
    return resumed(problem, len(problem.cranes) + zone, time) if len(problem.breaks) else time


@inline
def worked(problem: Problem, machine: int, time: float) -> float:
    """A moment on the machine's *working clock*, which stands still in its breaks."""
    last = _last_begun(problem, machine, time)
    if last == NONE:
        return time
    pause = problem.breaks[last]
    return float(max(time - (pause.until - pause.since), pause.since) - pause.before)


def breaks_of(problem: Problem, machine: int) -> Array:
    first, end = problem.stoppages[machine].item()
    return problem.breaks[first:end]


def resumed_times(breaks: Array, times: ArrayLike) -> Array:
    """`resumed` for Python, with one machine's breaks."""
    last = np.searchsorted(breaks["since"], times, "right")
    moments: Array = np.where(last > 0, np.maximum(times, np.append(0, breaks["until"])[last]), times)
    return moments


def worked_times(breaks: Array, times: ArrayLike) -> Array:
    """`worked` for Python, with one machine's breaks."""
    paused = np.append(0, breaks["before"] + breaks["until"] - breaks["since"])
    moments: Array = resumed_times(breaks, times) - paused[np.searchsorted(breaks["since"], times, "right")]
    return moments
