"""A simulated driver's roster. It is written apart from playback, so that each can judge the other."""

import math
from collections import deque
from collections.abc import Callable

from msgspec.structs import replace

from cpsched.model import limits
from cpsched.model.instance import Instance, unchecked
from cpsched.model.parts import Break, Truck

LAST_SHIFT = 1800  # seconds within which trucks count as going home together


def last_shift(instance: Instance) -> set[str]:
    """The drivers who stay until the work is done, on overtime if need be. Else a run that is late would never end."""
    working = {
        truck.id: math.inf if truck.until is None else truck.until for truck in instance.trucks if not truck.retiring
    }
    since = min(sorted(working.values())[-2:], default=0) - LAST_SHIFT  # a tandem lift needs two
    return {name for name, until in working.items() if until >= since} | {
        truck.id for truck in instance.trucks if truck.pinned
    }


def unrelieved(instance: Instance) -> set[str]:
    """The drivers after whom no two others begin, to whom they could hand the rest of a fixed route."""
    starts = sorted(truck.available for truck in instance.trucks if not (truck.retiring or truck.pinned))
    relief = starts[-2] if len(starts) > 1 else -1
    return last_shift(instance) | {truck.id for truck in instance.trucks if truck.until is None or truck.until > relief}


def staying(instance: Instance, names: set[str]) -> Instance:
    """The instance in which the shifts of these trucks never end."""
    return unchecked(
        instance, trucks=tuple(replace(own, until=None) if own.id in names else own for own in instance.trucks)
    )


def without_roster(instance: Instance) -> Instance:
    return unchecked(instance, trucks=tuple(replace(truck, breaks=(), until=None) for truck in instance.trucks))


class Driver:
    """Goes off when a break begins, or once the present job is over. One who is idle before it sets off in time."""

    def __init__(self, truck: Truck, pool: str, stays: bool) -> None:
        self.breaks, self.stays = deque(truck.breaks), stays
        self.home: Break | None = Break(limits.NEVER if truck.until is None else truck.until, limits.NEVER, pool)
        self.free_since = truck.available
        self.driven = self.overtime = 0  # these count only if the truck gets any work

    @property
    def due_off(self) -> int:
        if self.breaks:
            return self.breaks[0].since
        return self.home.since if self.home and not self.stays else limits.NEVER

    def go_off(self, drive: Callable[[str], int]) -> Break:
        """Take the next break, or go home. `drive` gives the seconds to a place."""
        if self.breaks:
            pause = self.breaks.popleft()
        else:
            assert self.home
            pause, self.home = self.home, None
        seconds = drive(pause.location) if pause.location else 0
        self.driven += seconds
        self.overtime += max(self.free_since + seconds - pause.since, 0)
        self.free_since = max(self.free_since + seconds, pause.until)
        return pause
