"""Run a day again and again, a few runs side by side, for as long as there is time."""

import multiprocessing
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial

from cpsched.errors import require
from cpsched.live.dispatch.controller import check_effort
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.simulation.factors import draw_factors
from cpsched.live.simulation.runs import dispatched
from cpsched.model.instance import Instance
from cpsched.model.limits import check_noise, is_number, is_whole
from cpsched.model.plan import Score
from cpsched.solver.options import DISPATCH_WORK
from cpsched.studies.batch import Tally

WATCHING = 0.2  # seconds between reports of progress
RUN_WORK = 0.4  # for all decisions of a run, if it counts one for each container
LEAST_WORK = 0.0003  # for a decision. On days of 1,300 containers, three times as much gave the same finishes.
SLOWER = 1.15  # times the last round, for which there must be time to begin another

MOST_ON_WINDOWS = 61  # processes in a pool


@dataclass(frozen=True)
class Trials:
    """How a day is to be run, and for how long."""

    noise: float
    dispatch_work: float | None  # for each decision: see `work_for`
    seconds: float  # for all runs
    workers: int
    seed: int = 0
    rules: TerminalRules = field(default_factory=TerminalRules)

    def __post_init__(self) -> None:
        check_noise(self.noise)
        check_effort(self.dispatch_work or 0, self.seed)
        require(is_number(self.seconds), "`time_limit`", self.seconds, "seconds, 0 or more")
        require(is_whole(self.workers, 1, 256), "`workers`", self.workers, "1 to 256")

    def work_for(self, day: Instance) -> float:
        """By default a short day gets the server's, and a long one less, so that there is time for several runs."""
        if self.dispatch_work is not None:
            return self.dispatch_work
        return min(max(RUN_WORK / max(day.container_count, 1), LEAST_WORK), DISPATCH_WORK)


def _run(instance: Instance, trials: Trials, number: int) -> Score:
    """Runs with one number meet the same random times, whatever the fleet."""
    times = partial(draw_factors, noise=trials.noise, seed=trials.seed + number)
    return dispatched(instance, times, trials.rules, trials.work_for(instance)).score


class Runner:
    def __init__(self, trials: Trials, executor: Executor, progress: Tally) -> None:
        self.trials, self.executor, self.progress = trials, executor, progress
        self.began = time.monotonic()
        self.done = 0
        self.most: int | None = None  # runs, if that is known
        self.round_seconds = 0.0

    @property
    def rounds_left(self) -> float:
        """For how many more there is time."""
        left = self.trials.seconds - (time.monotonic() - self.began)
        return left / (SLOWER * self.round_seconds) if self.round_seconds else float("inf")

    def run(self, cases: Sequence[tuple[Instance, int]]) -> list[Score]:
        """One round, of a run for each worker or fewer. Each case is a day and the number of its run."""
        began = time.monotonic()
        futures = [self.executor.submit(_run, instance, self.trials, number) for instance, number in cases]
        self._report(len(cases))
        while wait(futures, WATCHING).not_done:
            self._report(len(cases))
        self.round_seconds = time.monotonic() - began
        self.done += len(cases)
        self._report(0)
        return [future.result() for future in futures]

    def _report(self, under_way: int) -> None:
        to_come = max(int(min(self.rounds_left, 1000)), 0) * self.trials.workers if self.round_seconds else 0
        total = self.done + under_way + to_come
        self.progress(self.done, total if self.most is None else min(total if to_come else self.most, self.most))


def _ignore_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def processes(workers: int) -> Iterator[Executor]:
    """A run is mostly Python, so threads would take turns. The processes end with the block, even in mid-run."""
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(
        min(workers, MOST_ON_WINDOWS) if sys.platform == "win32" else workers,
        multiprocessing.get_context("spawn"),
        _ignore_ctrl_c,
    ) as pool:
        try:
            yield pool
        finally:
            for process in set(multiprocessing.active_children()) - others:
                process.kill()
