"""Run the jobs of a study, in turn or on an executor, and keep what is finished when Ctrl-C comes."""

import getpass
import os
import tempfile
import time
from collections.abc import Callable, Container, Iterator, Sequence
from concurrent.futures import Executor, Future, as_completed
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from pickle import PicklingError
from typing import TypeVar

from filelock import FileLock, Timeout
from joblib import cpu_count

from cpsched.errors import Interrupted, require
from cpsched.model.limits import is_whole

T = TypeVar("T")
Tally = Callable[[int, int], object]  # called with the jobs done, and all jobs


def seeds(first: int, runs: int) -> range:
    require(is_whole(runs, 1, 10_000), "the number of runs", runs, "1 to 10,000")
    return range(first, first + runs)


@dataclass
class Batch:
    total: int
    executor: Executor | None = None
    progress: Tally | None = None
    done: int = 0
    failures: dict[int, Exception] = field(default_factory=dict)

    def run(self, jobs: Sequence[Callable[[], T]], may_fail: Container[int] = ()) -> Iterator[tuple[int, T]]:
        """Yield each job's place in `jobs` and its result, as it ends. One that `may_fail` does so in `failures`."""
        self._report()
        futures = {self._submit(self.executor, job): k for k, job in enumerate(jobs)} if self.executor else {}
        ends = ((futures[future], future.result) for future in as_completed(futures)) if futures else enumerate(jobs)
        try:
            for k, outcome in ends:
                try:
                    result = outcome()
                except Exception as error:
                    if k not in may_fail:
                        raise
                    self.failures[k] = error
                else:
                    yield k, result
                self.done += 1
                self._report()
        finally:
            for future in futures:
                future.cancel()

    @staticmethod
    def _submit(executor: Executor, job: Callable[[], T]) -> Future[T]:
        """A job that cannot be sent fails like any other."""
        try:
            return executor.submit(job)
        except (TypeError, PicklingError) as error:
            (failed := Future[T]()).set_exception(error)
            return failed

    def _report(self) -> None:
        if self.progress:
            self.progress(self.done, self.total)


@contextmanager
def keeping(finished: Callable[[], object]) -> Iterator[None]:
    """Turn Ctrl-C into `Interrupted`, with what is finished."""
    try:
        yield
    except KeyboardInterrupt:
        raise Interrupted(finished()) from None


@contextmanager
def own_cores(count: int) -> Iterator[None]:
    """Wait until no other job on this machine holds `count` of its cores, and hold them."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir(), f"cpsched-cores-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    free = set(
        sorted(os.sched_getaffinity(0))[: cpu_count()] if hasattr(os, "sched_getaffinity") else range(cpu_count())
    )
    spare = max(len(free) - count, 0)
    with ExitStack() as held:
        with FileLock(folder / "queue"):  # one job gathers at a time, or two could each hold half
            while len(free) > spare:
                for core in sorted(free):
                    with suppress(Timeout):
                        if len(free) > spare:
                            held.enter_context(FileLock(folder / str(core), timeout=0))
                            free.remove(core)
                time.sleep(0.01)
        yield
