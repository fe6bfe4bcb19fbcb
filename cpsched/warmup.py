"""Load every kernel before a solve's clock matters, and compile those that are not cached."""

import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import event

from cpsched.instance import Instance
from cpsched.methods.cooling import cool
from cpsched.methods.dispatch import FIRST_TO_ARRIVE, dispatch_rule
from cpsched.methods.genetic import genetic
from cpsched.methods.prices import price_bound
from cpsched.methods.starts import BeamTuner, MatchingTuner
from cpsched.parts import Container, Crane, Lift
from cpsched.problem import flatten
from cpsched.run import Clock, Run

_lock = threading.Lock()
_ready = threading.Event()


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[], object]) -> None:
        self.announce, self.heard = announce, False

    def on_start(self, _: Any) -> None:
        if not self.heard:
            self.heard = True
            self.announce()

    def on_end(self, _: Any) -> None:
        pass


def warm_up(announce: Callable[[], object], can_dispatch: Callable[[], object] = lambda: None) -> float:
    """Call `announce` if compiling starts and `can_dispatch` once a first plan can be made. Return the time it took to compile."""
    began, announcer = time.monotonic(), _Announcer(announce)
    with _lock:
        if not _ready.is_set():
            with event.install_listener("numba:compile", announcer):
                _exercise(lambda: announcer.heard and can_dispatch())
            _ready.set()
    return time.monotonic() - began if announcer.heard else 0.0


def _exercise(can_dispatch: Callable[[], object]) -> None:
    lifts = tuple(Lift("load", 0, 9, (Container(f"{k}a", "A", 5), Container(f"{k}b", "Q", 1))) for k in range(2))
    toy = Instance(locations=["Q", "A"], travel=[[0, 3], [4, 0]], pool="Q", trucks=3, cranes=[Crane("Q", "Q", lifts)])
    run = Run(flatten(toy), Clock(repeatable=True), np.inf, 1, np.random.default_rng(0))
    dispatch_rule(run, FIRST_TO_ARRIVE)
    can_dispatch()
    genetic(run.part("ga", 0.001))
    cool(run.part("annealing", 0.0001), run.best, 1.0)
    BeamTuner()(run.part("beam", 0.0001))
    MatchingTuner()(run.part("matching", 0.0001))
    price_bound(run.part("prices", 0.001), 2)
