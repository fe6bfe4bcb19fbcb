"""Live progress on standard error. Where that is not a terminal, only notices are printed."""

import sys
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from cpsched.cli.command import notice, release_notices
from cpsched.clock.showing import show_duration
from cpsched.model.plan import Progress
from cpsched.solver.run import Background
from cpsched.solver.warmup import COMPILED, warm_up

COMPILING = "Compiling the solver, once after an install. That is not charged to the time limit."


@contextmanager
def _bar(state: Callable[[], tuple[float, str]]) -> Iterator[None]:
    """Keep showing the share that is done, and a line of text."""

    def render() -> Table:
        share, text = state()
        line = Table.grid(padding=(0, 1))
        line.add_row(ProgressBar(1.0, share, width=12), Text(text, no_wrap=True))
        return line

    if sys.stderr.isatty():
        with Live(get_renderable=render, console=Console(stderr=True), transient=True, redirect_stdout=False):
            yield
    else:
        yield


class _Compiling:
    def __init__(self) -> None:
        self.began, self.told = time.monotonic(), -1

    def state(self) -> tuple[float, str]:
        done, total, seconds = COMPILED.done, COMPILED.total, time.monotonic() - self.began
        return done / (total or 1), f"{done} of {total} parts compiled, in {seconds:.0f} s"

    def tell(self) -> None:
        if self.told < 0:
            notice(COMPILING)
        elif COMPILED.done > self.told and not sys.stderr.isatty():
            notice(self.state()[1])
        self.told = COMPILED.done


def compile_with_progress(parts: Collection[str]) -> float:
    """Return the seconds spent compiling."""
    compiling, started = _Compiling(), threading.Event()
    work = Background(partial(warm_up, parts, started.set))
    while not (started.is_set() or work.ends_within(0.02)):
        pass
    if started.is_set():
        with _bar(compiling.state):
            while not work.ends_within(0.1):
                compiling.tell()
    return work.result()


@contextmanager
def solve_progress(budget: float, unit: str) -> Iterator[Callable[[Progress], None]]:
    latest, compiling = Progress("starting", 0, budget, None, None), _Compiling()

    def listen(step: Progress) -> None:
        nonlocal latest
        release_notices()
        if step.stage == "compiling":
            compiling.tell()
        latest = step

    def state() -> tuple[float, str]:
        if latest.stage == "compiling":
            return compiling.state()
        best, bound = ("–" if value is None else f"{value:,.1f}" for value in (latest.objective, latest.lower_bound))
        spent = 1 - latest.left / (budget or 1)
        return spent, f"{latest.stage:11} best {best}  bound {bound}  {latest.left:.0f} {unit} left"

    with _bar(state):
        yield listen


@contextmanager
def study_progress(jobs: str, seconds_each: float | None) -> Iterator[Callable[[int, int], None]]:
    """The time left comes from the jobs done so far, and before the first from `seconds_each`."""
    began = end = time.monotonic()
    count = 0, 0

    def tally(done: int, total: int) -> None:
        nonlocal began, end, count
        release_notices()
        now = time.monotonic()
        if count[1] == 0:
            began = now
            if seconds_each is not None:
                notice(
                    f"{total} {jobs} of up to {seconds_each:g} s: at most about {show_duration(total * seconds_each)}."
                )
        another_tenth = done > count[0] and done * 10 // total > count[0] * 10 // total
        count, end = (done, total), now + (total - done) * ((now - began) / done if done else seconds_each or 0)
        if another_tenth and not sys.stderr.isatty():
            notice(state()[1])

    def state() -> tuple[float, str]:
        done, total = count
        left = f", about {show_duration(max(end - time.monotonic(), 0))} left" if done or seconds_each else ""
        return done / (total or 1), f"{done} of {total} {jobs} done{left}"

    with _bar(state):
        yield tally
