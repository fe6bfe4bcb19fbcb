"""Keep the differences between cranes, blocks and machines only as far as the two halves of a shift agree on them.

In a real shift most such differences pass with the vessel or the driver, and would spoil a prediction of the next.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from cpsched.engine.jit import Array
from cpsched.files.history.estimating import Estimate, estimate
from cpsched.files.settings import Settings
from cpsched.files.sheets.cells import natural


def steady_estimate(jobs: pd.DataFrame, settings: Settings) -> Estimate:
    places = [settings.pool, *sorted({*jobs["crane"], *jobs["block"]} - {settings.pool}, key=natural)]
    is_early = jobs["quay"].rank(method="first") <= len(jobs) / 2
    whole, *halves = (estimate(own, places, settings) for own in (jobs, jobs[is_early], jobs[~is_early]))
    crane, block = (jobs[name].map(places.index).to_numpy() for name in ("crane", "block"))
    there, back = np.where(jobs["load"], block, crane), np.where(jobs["load"], crane, block)
    driven = (pd.Series(own.travel.seconds[there, back], jobs.index) for own in halves)
    drives = _lasting(*((own - own.groupby(jobs["load"]).transform("mean")).to_numpy() for own in driven))
    cycles = _lasting(*(jobs["crane"].map(own.travel.cycles).to_numpy(float) for own in halves))
    machines = _lasting(*(jobs["yard_crane"].map(own.machine_times).to_numpy(float) for own in halves))
    seconds, quay, yard = whole.travel.seconds.astype(float), np.unique(crane), np.unique(block)
    for way, used in ((np.ix_(quay, yard), (crane, block)), (np.ix_(yard, quay), (block, crane))):
        mean = seconds[used].mean()
        seconds[way] = mean + drives * (seconds[way] - mean)
    travel = replace(
        whole.travel,
        seconds=seconds.round().astype(np.int32),
        cycles=_drawn_in(whole.travel.cycles, jobs["crane"], cycles),
        yard_times=_drawn_in(whole.travel.yard_times, jobs["block"], machines),
    )
    return replace(whole, travel=travel, machine_times=_drawn_in(whole.machine_times, jobs["yard_crane"], machines))


def _lasting(early: Array, late: Array) -> float:
    """The share of a figure's variance that one half explains in the other, from its value for each job in both."""
    both = ~np.isnan(early + late)
    if both.sum() < 2:
        return 0.0
    (one, shared), (_, other) = np.cov(early[both], late[both])
    agreement = max(2 * shared / (one + other), 0) if one + other else 0.0
    return float(agreement**2)


def _drawn_in(figures: dict[str, int], used: pd.Series, share: float) -> dict[str, int]:
    mean = used.map(figures).mean()
    return {name: round(mean + share * (figure - mean)) for name, figure in figures.items()}
