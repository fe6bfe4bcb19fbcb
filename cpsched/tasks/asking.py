"""A planner's questions about a day: will each vessel sail on time, and how many trucks does each shift need?"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import pandas as pd

from cpsched.errors import Interrupted
from cpsched.live.simulation.warmup import FOR_FORECASTING
from cpsched.model.instance import Instance
from cpsched.model.parts import Truck
from cpsched.model.shifts import staffed
from cpsched.solver.warmup import warm_up
from cpsched.studies.day.forecast import forecast
from cpsched.studies.day.runs import Runner, Trials, processes
from cpsched.studies.day.sizing import Sizing
from cpsched.studies.day.staffing import size_shifts
from cpsched.tasks.watching import Watcher


class Staffing(NamedTuple):
    table: pd.DataFrame
    roster: list[Truck] | None  # that is recommended, if any fleet is enough


@contextmanager
def _runner(trials: Trials, watcher: Watcher) -> Iterator[Runner]:
    """The code is compiled here first, or each process would do that for itself."""
    watcher.running(0, trials.workers)
    warm_up(FOR_FORECASTING)
    with processes(trials.workers) as pool:
        yield Runner(trials, pool, watcher.running)


def forecast_day(instance: Instance, trials: Trials, runs: int | None, watcher: Watcher) -> pd.DataFrame:
    with _runner(trials, watcher) as runner:
        return forecast(instance, runner, runs)


def size_day(
    instance: Instance, roster: Sequence[Truck], confidence: float, trials: Trials, watcher: Watcher
) -> Staffing:
    """`roster` has a row for each truck and shift. If it is empty, each of the instance's trucks is one."""
    with _runner(trials, watcher) as runner:
        sizing = Sizing(instance, roster or instance.trucks, confidence, runner)
        try:
            table = size_shifts(sizing)
        except Interrupted as interrupted:
            raise Interrupted(Staffing(interrupted.partial, None)) from None
    return Staffing(table, staffed(sizing.shifts, sizing.best) if sizing.best else None)
