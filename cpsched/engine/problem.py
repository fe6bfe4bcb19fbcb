"""An instance as arrays: the form that compiled code works on.

A *stint* is a truck's work between two breaks, so a truck with no break has one. A *node* is a container or, after the
containers, a stint. Each truck's first stint has the truck's own number, and later stints follow those of all trucks.
"""

from typing import NamedTuple

import numpy as np

from cpsched.engine.jit import Array
from cpsched.model import limits
from cpsched.model.instance import Instance

NONE = -1
NEVER = limits.NEVER

NODE = np.dtype(
    [
        ("lift", "i8"),  # for a stint, a spare lift that starts at 0
        ("pickup", "i8"),  # where the empty drive ends
        ("lead", "i8"),  # seconds from there until under the crane
        ("drop", "i8"),  # where the truck is free again
        ("tail", "i8"),  # seconds from the lift's start until then
        ("pinned", "i8"),  # the predecessor that a pin fixes, or NONE
        ("truck", "i8"),  # the truck that it is pinned to, or NONE
        ("taken", "i8"),  # whether a pin fixes its successor
    ]
)
LIFT = np.dtype(
    [
        ("planned", "i8"),
        ("earliest", "i8"),  # its start if no truck is ever late
        ("cycle", "i8"),
        ("handling", "i8"),
        ("crane", "i8"),
        ("first", "i8"),  # its first container
        ("boxes", "i8"),
        ("left", "i8"),  # lifts from this one to the crane's last
        ("vessel", "i8"),  # or NONE
        ("priority", "i8"),  # that vessel's
    ]
)
STOP = np.dtype(  # two for each container; a second that it does not need takes no time
    [
        ("load", "i4"),
        ("container", "i4"),  # whose trip it is. Loads that trade places take theirs along.
        ("block", "i8"),
        ("approach", "i8"),  # seconds to the block: from the pickup, the lift's start or the stop before
        ("seconds", "i8"),  # of a yard crane's work
        ("onward", "i8"),  # for a load's second stop, seconds from there to the crane
        ("zone", "i8"),  # NONE where there is no queue
        ("first", "i8"),  # the zone's yard cranes
        ("end", "i8"),
    ]
)
SPAN = np.dtype([("first", "i8"), ("end", "i8")])  # some rows of another table
STINT = np.dtype(
    [
        ("truck", "i8"),
        ("previous", "i8"),  # of that truck's stints, or NONE
        ("next", "i8"),
        ("resume", "i8"),  # when its shift begins, or the break before it ends
        ("deadline", "i8"),  # when its break begins or its shift ends
        ("goal", "i8"),  # where the truck must be by then, or NONE if it rests where it is
    ]
)
BREAK = np.dtype(
    [("since", "i8"), ("until", "i8"), ("before", "i8")]
)  # the last: seconds of its machine's earlier ones
VISIT = np.dtype([("at", "i8"), ("seconds", "i8")])
ZONE = np.dtype(
    [
        ("first", "i8"),  # its yard cranes
        ("end", "i8"),
        ("first_visit", "i8"),
        ("end_visit", "i8"),
    ]
)
VESSEL = np.dtype([("due", "i8"), ("priority", "i8")])
LIMIT = np.dtype([("delay", "i8"), ("gap", "i8")])
NONE_BARRED, NO_LIMITS = np.zeros((0, 0), bool), np.zeros(0, LIMIT)


class Rates(NamedTuple):
    """The weights as whole numbers. A *cost* is an objective in these units."""

    delay: int
    empty: int
    gap: int
    overdue: int
    overtime: int


class Problem(NamedTuple):
    nodes: Array
    lifts: Array
    cranes: Array  # each one's span of lifts
    stops: Array
    travel: Array
    stints: Array
    vessels: Array
    zones: Array
    visits: Array  # of road trucks and the like, by zone and then in order of arrival
    breaks: Array  # of cranes and zones, by machine and then by time; none touches the next
    stoppages: Array  # by machine, its span of those. The zones come after the cranes.
    waits: Array  # between transshipped boxes: see `transshipment.py`
    containers: int
    trucks: int
    yard_cranes: int  # 0 if no truck can ever queue
    day: bool  # whether it has a departure, a priority, a roster or a crane's break
    ships_first: bool  # whether no saving is worth a missed departure or break
    rates: Rates
    unit: float  # the objective of one unit of cost
    barred: Array = NONE_BARRED  # [container, truck] that a user's rules keep apart: see `fines.py`
    limits: Array = NO_LIMITS  # by lift, likewise
    fine: int = 0  # the cost of a second over a limit, if there are any of either

    def objective(self, cost: int) -> float:
        return round(cost * self.unit, 4)

    @property
    def is_plain(self) -> bool:
        """Whether the rules of `rules.py` are all that it has. Any other problem is timed by playback."""
        return not (self.yard_cranes or self.day or len(self.waits) or self.fine)

    @property
    def has_breaks(self) -> bool:
        """Whether any truck has."""
        return len(self.stints) > self.trucks

    @property
    def has_roster(self) -> bool:
        return bool((self.stints["deadline"] < NEVER).any())


def from_its_beginning(problem: Problem) -> Problem:
    """The problem with second 0 at its first truck or lift. Plans cost the same, and solvers see small numbers."""
    tables = {
        name: getattr(problem, name).copy() for name in ("nodes", "lifts", "stints", "vessels", "visits", "breaks")
    }
    moved = problem._replace(**tables)
    beginnings = moved.nodes["tail"][problem.containers :], moved.lifts["earliest"], moved.visits["at"]
    zero = min(np.concatenate(beginnings), default=0)
    deadlines = moved.stints["resume"], moved.stints["deadline"], moved.vessels["due"]
    for times in (*beginnings, *deadlines, moved.lifts["planned"], moved.breaks["since"], moved.breaks["until"]):
        times[times < NEVER] -= zero
    return moved


def visit_zones(problem: Problem) -> Array:
    """The zone of each road truck's visit."""
    return np.repeat(np.arange(len(problem.zones)), problem.zones["end_visit"] - problem.zones["first_visit"])


def without_queues(problem: Problem) -> Problem:
    stops = problem.stops.copy()
    stops["zone"], stops["first"], stops["end"] = NONE, 0, 0
    zones = np.zeros_like(problem.zones)
    return problem._replace(stops=stops, zones=zones, visits=problem.visits[:0], yard_cranes=0)


def as_plain(problem: Problem) -> Problem:
    """The problem with no queue, no transshipment and none of a day's rules. No truck may have a break."""
    assert not problem.has_breaks
    lifts, stints = problem.lifts.copy(), problem.stints.copy()
    lifts["priority"] = 1
    stints["deadline"] = NEVER
    return without_queues(problem)._replace(lifts=lifts, stints=stints, day=False, waits=problem.waits[:0])


def container_ids(instance: Instance) -> list[str]:
    return [box.id for box in instance.containers]


def container_numbers(instance: Instance) -> dict[str, int]:
    return {box: node for node, box in enumerate(container_ids(instance))}
