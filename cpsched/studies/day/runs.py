"""Run a day again and again, a few runs side by side, for as long as there is time."""

import math
import multiprocessing
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from cpsched.engine.flattening import flatten
from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE, Problem
from cpsched.errors import counted, require
from cpsched.live.dispatch.deciding import Decider, check_effort
from cpsched.live.dispatch.planning.urgency import Urgency
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.simulation.factors import draw_factors
from cpsched.live.simulation.quick.dispatched import quick_run, urgency_of
from cpsched.live.simulation.runs import as_policy, simulated, undone_boxes
from cpsched.model.choices import has_choices
from cpsched.model.instance import Instance
from cpsched.model.limits import check_noise, is_number, is_whole
from cpsched.model.shifts import staying_on
from cpsched.solver.options import DISPATCH_WORK
from cpsched.studies.batch import Tally

WATCHING = 0.2  # seconds between reports of progress
RUN_WORK = 0.07  # for all decisions of a run, if it counts one for each container
LEAST_WORK = 0.00004  # for a decision
ROUND = 0.5  # seconds: quicker runs are made several to a round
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
    stay_on: int = 0  # minutes for which the last shift may work past its end

    def __post_init__(self) -> None:
        check_noise(self.noise)
        check_effort(self.dispatch_work or 0, self.seed)
        require(is_number(self.seconds), "`time_limit`", self.seconds, "seconds, 0 or more")
        require(is_whole(self.workers, 1, 256), "`workers`", self.workers, "1 to 256")
        require(is_whole(self.stay_on, 0, 24 * 60), "`stay_on`", self.stay_on, "0 to 1,440 minutes")

    def work_for(self, day: Instance) -> float:
        """By default a short day gets the server's, and a long one less, so that there is time for many runs."""
        return default_work(day) if self.dispatch_work is None else self.dispatch_work

    def basis(self, runs: int) -> str:
        """In words."""
        staying = f" The last shift stays on for up to {self.stay_on:,} min." if self.stay_on else ""
        return (
            f"{counted(runs, 'run')} under the live dispatcher, with times that vary by {self.noise:.0%} and no "
            f"breakdowns.{staying}"
        )


def default_work(day: Instance) -> float:
    return min(max(RUN_WORK / max(day.container_count, 1), LEAST_WORK), DISPATCH_WORK)


class Ends(NamedTuple):
    """How a run ended. Work that nobody was left to do ends at infinity."""

    vessels: dict[str, float]  # those that have lifts
    makespan: float
    undone: int  # containers
    seconds: float  # that the run took


Play = Callable[[int], tuple[Problem, Array]]  # from a seed, when each lift ends, or NONE


def _play_quickly(
    problem: Problem, urgency: Urgency | None, noise: float, work: float, seed: int
) -> tuple[Problem, Array]:
    return problem, quick_run(problem, draw_factors(problem, noise, seed), urgency, noise, work).finish


def _play_by_reports(day: Instance, trials: Trials, seed: int) -> tuple[Problem, Array]:
    send = as_policy(day, Decider(trials.rules, trials.work_for(day), 0))
    outcome = simulated(day, partial(draw_factors, noise=trials.noise, seed=seed), send)
    return outcome.problem, outcome.finish


def _play_for(day: Instance, trials: Trials) -> Play:
    """The compiled terminal knows nothing of changed orders, a terminal's rules for orders, or choices."""
    day = staying_on(day, 60 * trials.stay_on)
    if trials.rules != TerminalRules() or has_choices(day):
        return partial(_play_by_reports, day, trials)
    problem = flatten(day)
    return partial(_play_quickly, problem, urgency_of(problem), trials.noise, trials.work_for(day))


def _run(play: Play, vessels: list[str], seed: int) -> Ends:
    began = time.monotonic()
    problem, finish = play(seed)
    ends, vessel = np.where(finish == NONE, math.inf, finish), problem.lifts["vessel"]
    by_vessel = {vessels[k]: float(ends[vessel == k].max()) for k in np.unique(vessel[vessel != NONE]).tolist()}
    return Ends(by_vessel, float(ends.max()), undone_boxes(problem, finish), time.monotonic() - began)


class Runner:
    def __init__(self, trials: Trials, executor: Executor, progress: Tally) -> None:
        self.trials, self.executor, self.progress = trials, executor, progress
        self.began = time.monotonic()
        self.done = 0
        self.most: int | None = None  # runs, if that is known
        self.run_seconds = 0.0
        self._latest: tuple[Instance, Play] | None = None

    @property
    def round(self) -> int:
        """The runs that are made at a time."""
        return self.trials.workers * (max(int(ROUND / self.run_seconds), 1) if self.run_seconds else 1)

    @property
    def rounds_left(self) -> float:
        """For how many more there is time."""
        left = self.trials.seconds - (time.monotonic() - self.began)
        return left / (SLOWER * self.run_seconds * self.round / self.trials.workers) if self.run_seconds else math.inf

    def run(self, day: Instance, numbers: Sequence[int]) -> list[Ends]:
        """Runs with one number meet the same random times, whatever the fleet."""
        if self._latest is None or self._latest[0] is not day:
            self._latest = day, _play_for(day, self.trials)
        job = partial(_run, self._latest[1], [vessel.id for vessel in day.vessels])
        futures = [self.executor.submit(job, self.trials.seed + number) for number in numbers]
        self._report(len(futures))
        while wait(futures, WATCHING).not_done:
            self._report(len(futures))
        ends = [future.result() for future in futures]
        self.run_seconds = sum(own.seconds for own in ends) / len(ends)
        self.done += len(ends)
        self._report(0)
        return ends

    def _report(self, under_way: int) -> None:
        to_come = max(int(min(self.rounds_left, 1000)), 0) * self.round if self.run_seconds else 0
        total = self.done + under_way + to_come
        self.progress(self.done, total if self.most is None else min(total if to_come else self.most, self.most))


def _ignore_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def processes(workers: int) -> Iterator[Executor]:
    """Part of a run is Python, in which threads would take turns. The processes end with the block, even in mid-run."""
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
