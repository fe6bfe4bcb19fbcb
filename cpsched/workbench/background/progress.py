"""A worker's side of an activity: it tells the pages how far it has got, and listens for Stop."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from msgspec.structs import replace

from cpsched.clock.showing import show_duration, show_minute
from cpsched.errors import InputError, counted
from cpsched.model.instance import Instance
from cpsched.model.plan import Progress, Score
from cpsched.report.day.vessels import against_departure
from cpsched.solver.warmup import COMPILED
from cpsched.tasks.watching import Watcher
from cpsched.workbench.background.activity import Activity
from cpsched.workbench.background.orders import Status
from cpsched.workbench.store.records import save

BEAT = 0.25  # seconds
MOST_VESSELS = 6
PREPARING = "Preparing the solver. That takes a minute or two, once after an install"


class Reporter:
    def __init__(self, activity: Activity, status: Status) -> None:
        self.activity, self.status = activity, status
        self.watcher = Watcher(on_solve=self._solving, on_runs=self._running)
        self._began = time.monotonic()

    def say(self, step: str, share: float | None = None) -> None:
        self.status.step, self.status.share = step, share

    def show_best(self, day: Instance, score: Score) -> None:
        lines = [
            f"{vessel.id} ends {show_minute(day.clock, end)}"
            + ("" if vessel.due is None else f", {against_departure(end, vessel.due)}")
            for vessel in day.vessels[:MOST_VESSELS]
            if (end := score.finishes.get(vessel.id)) is not None
        ]
        self.status.best = lines or [f"The work ends {show_minute(day.clock, score.makespan)}"]

    def _solving(self, progress: Progress) -> None:
        if progress.left >= 1:
            self.say(f"{show_duration(progress.left)} left", progress.elapsed / (progress.elapsed + progress.left))
        else:
            self.say("Working out why, and what would help")

    def _running(self, done: int, total: int) -> None:
        share = min((time.monotonic() - self._began) / getattr(self.status.order, "seconds", 1), 1)
        self.say(f"{counted(done, 'run')} done" if done else "The first runs are under way", share if total else None)

    def _shown(self) -> Status:
        if COMPILED.done < COMPILED.total:
            return replace(self.status, step=PREPARING, share=COMPILED.done / COMPILED.total)
        return self.status

    @contextmanager
    def reporting(self) -> Iterator[None]:
        has_ended = threading.Event()

        def beat() -> None:
            while not has_ended.wait(BEAT):
                if self.activity.stop_file.exists():
                    self.watcher.cancel()
                with suppress(InputError):  # the next beat may get through
                    save(self.activity.status_file, self._shown())

        thread = threading.Thread(target=beat)
        thread.start()
        try:
            yield
        finally:
            has_ended.set()
            thread.join()
