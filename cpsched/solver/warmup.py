"""Load every kernel before a solve's clock matters, and compile those that are not cached."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numba.core import event

from cpsched.engine.drafting import FIRST_TO_ARRIVE
from cpsched.engine.flattening import flatten
from cpsched.engine.jit import cache_folder
from cpsched.engine.playback import Uncertainty
from cpsched.engine.problem import link_routes
from cpsched.engine.queues import turns
from cpsched.model.instance import Instance
from cpsched.model.parts import Container, Crane, Lift
from cpsched.solver.baselines.genetic import genetic
from cpsched.solver.baselines.rules import dispatch_rule
from cpsched.solver.bounds.enumeration.passes import enumerate_plans
from cpsched.solver.bounds.subgradient import price_bound
from cpsched.solver.options import cores
from cpsched.solver.run import Run, Stopwatch
from cpsched.solver.search.annealing.cooling import cool
from cpsched.solver.search.beam.tuner import MatchingTuner
from cpsched.solver.search.rolling.horizon import Outlook, new_horizon, set_present
from cpsched.solver.search.rolling.passes import RollingTuner

_lock = threading.Lock()
_loaded: set[Callable[[], None]] = set()


class _Compiling(event.Listener):  # type: ignore[misc]
    """When compiling starts, announce it, and have a second process put its share of the kernels in the cache."""

    def __init__(self, announce: Callable[[], object], share: list[Callable[[], None]]) -> None:
        self.announce, self.share, self.started = announce, share, False
        self.second: subprocess.Popen[bytes] | None = None

    def on_start(self, _: Any) -> None:
        if self.started:
            return
        self.started = True
        self.announce()
        if self.share and cores() > 1 and cache_folder() and sys.executable and not hasattr(sys, "frozen"):
            with suppress(OSError):
                command, quiet = python(__name__) + [part.__name__ for part in self.share], subprocess.DEVNULL
                self.second = subprocess.Popen(command, stdout=quiet, stderr=quiet, env=environment())

    def on_end(self, _: Any) -> None:
        pass


def python(module: str) -> list[str]:
    """The command that runs a module, without looking for it in the working folder."""
    return [sys.executable, "-P", "-m", module]


def environment() -> dict[str, str]:
    """For a child process that must import the same code as this one."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}


def warm_up(
    announce: Callable[[], object],
    can_dispatch: Callable[[], object] = lambda: None,
    *,
    queues: bool = False,
    solving: bool = True,
) -> float:
    """Return the seconds spent compiling. If it compiles, call `announce`, then `can_dispatch` once rules can run.

    The live dispatcher needs only the kernels for `queues`, and a solve without zones only those for `solving`.
    """
    began = time.perf_counter()
    with _lock:
        own = [part for part in [_rules, _searches] * solving if part not in _loaded]
        share = [part for part in [_bounds] * solving + [_queues] * queues if part not in _loaded]
        compiling = _Compiling(announce, share if own else [])
        with event.install_listener("numba:compile", compiling):
            for part in own + share:
                if compiling.second and part in share:
                    compiling.second.wait()
                part()
                _loaded.add(part)
                if compiling.started and part is _rules:
                    can_dispatch()
    return time.perf_counter() - began if compiling.started else 0.0


def _toy(queues: bool = False) -> Run:
    lifts = tuple(Lift("load", 0, 9, (Container(f"{k}a", "A", 5), Container(f"{k}b", "Q", 1))) for k in range(6))
    toy = Instance(locations=["Q", "A"], travel=[[0, 3], [4, 0]], pool="Q", trucks=3, cranes=[Crane("Q", "Q", lifts)])
    problem = flatten(toy.with_yard_cranes(1) if queues else toy)
    run = Run(problem, Stopwatch(repeatable=True), np.inf, 1, np.random.default_rng(0))
    run.offer(link_routes(problem, [[*range(0, 12, 2)], [*range(1, 12, 2)], []]))
    return run


def _rules() -> None:
    dispatch_rule(_toy(), FIRST_TO_ARRIVE)


def _searches() -> None:
    run = _toy()
    run.attempt("ga", genetic, 0.001)
    run.attempt("annealing", partial(cool, start=run.best, heat=1.0), 0.0001)
    MatchingTuner()(run.part("matching", 0.0001))


def _bounds() -> None:
    run = _toy()
    if prices := run.attempt("prices", partial(price_bound, passes=2), 0.001):
        enumerate_plans(_toy().part("enumeration", 0.0001), prices, 2)


def _queues() -> None:
    run = _toy(queues=True)
    turns(np.zeros(1), [], [])
    run.attempt("rolling", RollingTuner().tune, 0.005)
    horizon = new_horizon(run.problem, [], run.problem.cranes["first"])
    set_present(
        run.problem, horizon, Outlook(np.zeros(0), rent=0.0, busy_until=0.0, homeward=0.0, uncertainty=Uncertainty())
    )


if __name__ == "__main__":
    for name in sys.argv[1:]:
        globals()[name]()
