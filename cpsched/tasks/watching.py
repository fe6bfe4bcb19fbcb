"""How a front end follows a task, and stops it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from cpsched.model.plan import Progress, Score


def _ignore(*_: object) -> None:
    pass


@dataclass
class Watcher:
    """A task that is cancelled ends as at Ctrl-C: it raises `Interrupted`, with what it has so far, if anything."""

    on_notice: Callable[[str], object] = _ignore  # with what was read or done, and with each warning
    on_solve: Callable[[Progress], object] = _ignore
    on_runs: Callable[[int, int], object] = _ignore  # with the runs that are done, and about how many there will be
    on_best: Callable[[Score], object] | None = None  # with the score of each better plan, while a day is planned
    _cancelled: threading.Event = field(default_factory=threading.Event)

    def cancel(self) -> None:
        """It may be called from any thread."""
        self._cancelled.set()

    def check(self) -> None:
        if self._cancelled.is_set():
            raise KeyboardInterrupt

    def notice(self, text: str) -> None:
        self.on_notice(text)

    def solving(self, step: Progress) -> None:
        self.check()
        self.on_solve(step)

    def running(self, done: int, total: int) -> None:
        self.check()
        self.on_runs(done, total)
