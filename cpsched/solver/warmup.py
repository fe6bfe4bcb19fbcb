"""Load the kernels that a task needs before its clock matters, and compile on all cores those that are not cached."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from joblib import cpu_count
from msgspec.structs import replace
from numba.core import event

from cpsched.engine.chance import new_stream
from cpsched.engine.choices import as_picked, with_choices
from cpsched.engine.drafting.dispatching import FIRST_TO_ARRIVE, Rule, dispatch_all, follow
from cpsched.engine.drafting.draft import close_routes
from cpsched.engine.jit import cache_folder
from cpsched.engine.playback.uncertainty import Uncertainty
from cpsched.engine.solution import Solution, link_routes
from cpsched.garbage import no_collection
from cpsched.model.choices import has_choices
from cpsched.model.day import has_day_rules
from cpsched.model.instance import Instance
from cpsched.model.parts import Container, Crane, Lift
from cpsched.model.transshipment import has_waits
from cpsched.solver.baselines.genetic import genetic
from cpsched.solver.bounds.subgradient import price_bound
from cpsched.solver.options import Options
from cpsched.solver.run import Background, Run, Stopwatch
from cpsched.solver.search.annealing.cooling import cool
from cpsched.solver.search.beam.ordering import OrderingTuner
from cpsched.solver.search.beam.tuner import MatchingTuner
from cpsched.solver.search.rolling.annealing import anneal_ahead
from cpsched.solver.search.rolling.growth import extend, first_parked
from cpsched.solver.search.rolling.horizon import (
    Horizon,
    Pricing,
    commit,
    cranes_ahead,
    keep_the_last_shift,
    new_horizon,
    set_stints,
)
from cpsched.solver.search.stages import TINY
from cpsched.solver.search.whole.annealing import cool_list

_lock = threading.Lock()
_loaded: set[str] = set()


@dataclass
class Tally:
    """The parts of the compilation that is under way, for a progress bar."""

    done: int = 0
    total: int = 0


COMPILED = Tally()


def for_solving(instance: Instance, options: Options, has_rules: bool = False) -> set[str]:
    """The parts that a solve needs. A user's rules may bring fines, which only playback counts."""
    method, choices = options.method, has_choices(instance)
    played = has_rules or bool(instance.zones) or has_day_rules(instance) or has_waits(instance.cranes)
    rolls = played or choices or instance.container_count > TINY
    searches = method in ("auto", "search") or (has_rules and method == "cp")
    needed = {
        "rules": True,
        "genetic": method == "auto" or "ga" in (method, options.hint),
        "annealing": searches,
        "matching": searches,
        "beam": searches,
        "prices": method == "auto",
        "queues": played or (searches and choices),
        "picks": choices,
        "horizon": searches and rolls,
        "rolling": searches and rolls and not choices,
        "list": searches,
        "choosing": searches and choices,
    }
    return {part for part, is_needed in needed.items() if is_needed}


def for_studying(instance: Instance) -> set[str]:
    return for_solving(instance, Options())


class _Compiling(event.Listener):  # type: ignore[misc]
    """When compiling starts, announce it, and have other processes put their shares of the parts in the cache."""

    def __init__(self, announce: Callable[[], object], own: list[str]) -> None:
        self.announce, self.own, self.started = announce, own, False
        self.shares: list[tuple[Background[None], list[str]]] = []

    def on_start(self, _: Any) -> None:
        if self.started:
            return
        self.started, COMPILED.done, COMPILED.total = True, 0, len(self.own)
        self.announce()
        if cache_folder() and sys.executable and not hasattr(sys, "frozen"):
            for share in filter(None, _shared_out(self.own, cpu_count())[1:]):
                self.shares.append((Background(partial(_in_another_process, share)), share))
                self.own[:] = [part for part in self.own if part not in share]

    def on_end(self, _: Any) -> None:
        pass


def _shared_out(parts: list[str], count: int) -> list[list[str]]:
    """Shares that take about equally long. The first has the part that is under way."""
    shares = [parts[:1], *([] for _ in range(count - 1))]
    for part in sorted(parts[1:], key=lambda part: -PARTS[part][1]):
        min(shares, key=lambda share: sum(PARTS[own][1] for own in share)).append(part)
    return [[part for part in parts if part in share] for share in shares]


def _in_another_process(share: list[str]) -> None:
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    command = python(__name__) + [f"{HOMES.get(part, __name__)}:{part}" for part in share]
    with suppress(OSError), subprocess.Popen(command, env=environment(), **pipes) as process:
        for _ in process.stdout or ():
            COMPILED.done += 1


def python(module: str) -> list[str]:
    """The command that runs a module, without looking for it in the working folder."""
    return [sys.executable, "-P", "-m", module]


def environment() -> dict[str, str]:
    """For a child process that must import the same code as this one."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}


def warm_up(
    parts: Collection[str], announce: Callable[[], object] = lambda: None, loaded: Callable[[str], object] = len
) -> float:
    """Return the seconds spent compiling. If it compiles, call `announce`, and then `loaded` with each part."""
    began = time.perf_counter()
    with _lock, no_collection():
        own = [part for part in PARTS if part in parts and part not in _loaded]
        compiling = _Compiling(announce, own)
        with event.install_listener("numba:compile", compiling):
            while own:
                PARTS[own[0]][0]()
                _loaded.add(part := own.pop(0))
                if compiling.started:
                    COMPILED.done += 1
                    loaded(part)
        for process, _ in compiling.shares:
            process.join()
        for part in (part for _, share in compiling.shares for part in share):
            PARTS[part][0]()  # from the cache, unless that process has failed
            _loaded.add(part)
    return time.perf_counter() - began if compiling.started else 0.0


def toy(queues: bool = False, load_class: str | None = None) -> Run:
    boxes = Container("", "A", 5, load_class=load_class), Container("", "Q", 1, load_class=load_class)
    lifts = tuple(Lift("load", 0, 9, tuple(replace(box, id=f"{k}{box.yard}") for box in boxes)) for k in range(6))
    toy = Instance(locations=["Q", "A"], travel=[[0, 3], [4, 0]], pool="Q", trucks=3, cranes=[Crane("Q", "Q", lifts)])
    problem, choices = with_choices(toy.with_yard_cranes(1) if queues else toy)
    return Run(problem, Stopwatch(repeatable=True), np.inf, 1, np.random.default_rng(0), choices=choices)


def _planned(queues: bool = False) -> Run:
    run = toy(queues)
    run.offer(Solution(link_routes(run.problem, [[*range(0, 12, 2)], [*range(1, 12, 2)], []])))
    return run


def _rules() -> None:
    problem = _planned().problem
    follow(problem, draft := dispatch_all(problem, Rule(FIRST_TO_ARRIVE)), draft.order)
    close_routes(problem, draft)


def _annealing() -> None:
    run = _planned()
    run.attempt("annealing", partial(cool, start=run.best, heat=1.0), 0.0001)


def _list() -> None:
    run = _planned()
    run.attempt("list", partial(cool_list, start=run.best, heat=1.0), 0.00001)


def _prices() -> None:
    _planned().attempt("prices", partial(price_bound, passes=2), 0.001)


def _picks() -> None:
    run = toy(load_class="K")
    assert run.choices
    as_picked(run.problem, run.choices)


def _ahead(load_class: str | None = None) -> tuple[Run, Horizon, Pricing]:
    run = toy(True, load_class)
    pricing = Pricing(np.zeros(6), rent=0.0, busy_until=0.0, homeward=0.0, uncertainty=Uncertainty())
    return run, new_horizon(run.problem, [[], [], []], run.problem.cranes["first"]), pricing


def _horizon() -> None:
    run, horizon, pricing = _ahead()
    extend(run.problem, horizon, pricing, 2, np.zeros(6))
    set_stints(run.problem, horizon)
    keep_the_last_shift(run.problem, horizon)
    first_parked(run.problem, horizon)
    cranes_ahead(run.problem, horizon, pricing)
    commit(run.problem, horizon, 0.0)


def _rolling(load_class: str | None = None) -> None:
    run, horizon, pricing = _ahead(load_class)
    anneal_ahead(run.problem, horizon, pricing, new_stream(run.rng), 1.0, 1.0, 0, 1, run.choices)


PARTS: dict[str, tuple[Callable[[], object], float]] = {  # what calls its kernels, and about how long they take
    "rules": (_rules, 5),
    "genetic": (lambda: _planned().attempt("ga", genetic, 0.001), 3),
    "annealing": (_annealing, 4),
    "matching": (lambda: MatchingTuner()(_planned().part("matching", 0.0001)), 9),
    "prices": (_prices, 6),
    "beam": (lambda: OrderingTuner()(_planned().part("beam", 0.0001)), 6),
    "queues": (partial(_planned, queues=True), 2.5),
    "picks": (_picks, 0.5),
    "horizon": (_horizon, 5),
    "rolling": (_rolling, 6),
    "choosing": (partial(_rolling, "K"), 9),
    "list": (_list, 12),
}

HOMES: dict[str, str] = {}  # by part that a higher layer has added, its module


def add_part(name: str, call: Callable[[], object], seconds: float) -> None:
    """For kernels that the solver does not know."""
    PARTS[name], HOMES[name] = (call, seconds), call.__module__


if __name__ == "__main__":
    with no_collection():
        for module, name in (part.split(":") for part in sys.argv[1:]):
            import_module(module)
            import_module("cpsched.solver.warmup").PARTS[name][0]()  # this module is only `__main__`
            print(name, flush=True)
    os._exit(0)
