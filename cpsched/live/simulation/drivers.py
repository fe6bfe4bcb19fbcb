"""A simulated driver's roster. It is written apart from playback, so that each can judge the other."""

from collections import deque
from collections.abc import Callable

from cpsched.model import limits
from cpsched.model.parts import Break, Truck


class Driver:
    """Goes off when a break begins, or once the present job is over. One who is idle before it sets off in time."""

    def __init__(self, truck: Truck, pool: str) -> None:
        self.breaks = deque(truck.breaks)
        self.home: Break | None = Break(limits.NEVER if truck.until is None else truck.until, limits.NEVER, pool)
        self.free_since = truck.available
        self.driven = self.overtime = 0  # these count only if the truck gets any work

    @property
    def due_off(self) -> int:
        if self.breaks:
            return self.breaks[0].since
        return self.home.since if self.home else limits.NEVER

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
