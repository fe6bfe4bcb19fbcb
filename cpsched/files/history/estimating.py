"""Estimate a terminal's times from a move history.

A history has two times for a move: when it left the first machine, and when the second was done with it. Driving,
waiting and service lie mixed between them. They come apart on the moves where one of them must have been nil: a truck
that found its yard crane long idle did not queue, and one that was surely there in time shows that machine's own pace.
Means, unlike medians, are not spoiled by times that are cut to the minute.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpsched.engine.queues import turns
from cpsched.files.settings import CYCLE, HANDLING, YARD_TIME, Settings
from cpsched.files.travel.table import Travel
from cpsched.model.parts import Zone

ASSUMED_DRIVE, ASSUMED_SPREAD = 180, 0.3
SIDEWAYS = 0.5  # a drive between two cranes or two blocks, over a typical one between quay and yard
ENOUGH = 8  # moves for an estimate. A crane's or block's own counts as much as the overall one from there.
LONGEST_STEP = 480  # seconds; anything longer holds a pause
SURELY = 0.5  # of a drive: the margin by which a truck was early or late


@dataclass
class Estimate:
    travel: Travel
    machine_times: dict[str, int]  # by yard crane: seconds for a box
    spread: float
    measured: set[tuple[str, ...]]  # the drives, blocks and cranes with moves of their own behind them
    basis: dict[str, int]  # how many moves are behind each kind of figure; with too few it is assumed


def _before(jobs: pd.DataFrame, machine: str, order: str, column: str) -> pd.Series:
    """The column's value in the same machine's previous job."""
    return jobs.sort_values(order, kind="stable").groupby(machine)[column].shift().reindex(jobs.index)


def _effects(values: pd.Series, groups: pd.Series) -> pd.Series:
    """Each group's mean, drawn towards 0 if it has few values."""
    return values.groupby(groups).sum() / (values.groupby(groups).count() + ENOUGH)


class _Parts(NamedTuple):
    """A trip's parts for each job, and the moves that they rest on."""

    service: pd.Series
    drive: pd.Series
    paces: pd.Series
    drives: pd.Series


def _usual(values: pd.Series, default: float, *groups: pd.Series) -> pd.Series:
    """For each job, the mean of the values plus the effect of each of its groups."""
    fitted = pd.Series(values.mean() if len(values) >= ENOUGH else float(default), groups[0].index)
    for group in groups if len(values) >= ENOUGH else ():
        fitted += group.map(_effects(values - fitted[values.index], group)).astype(float).fillna(0)
    return fitted.clip(lower=10)


def _trip_parts(jobs: pd.DataFrame, handling: int) -> _Parts:
    served, lifted = _before(jobs, "yard_crane", "in_yard", "in_yard"), _before(jobs, "crane", "quay", "quay")
    discharge, crane_ready = ~jobs["load"] & (jobs["boxes"] == 1), lifted + 1.5 * (jobs["quay"] - lifted).median()
    drive = _usual(jobs["trip"].dropna() / 2, ASSUMED_DRIVE, jobs["block"])
    # A machine that fetches loads shows no queue, but cannot be slower than the pace that it kept up.
    spans = jobs["in_yard"] - jobs.sort_values("in_yard").groupby("yard_crane")["in_yard"].shift(ENOUGH)
    sustained = (spans / ENOUGH).groupby(jobs["yard_crane"]).transform("quantile", 0.1).clip(lower=30).fillna(np.inf)
    for _ in range(4):  # who surely queued depends on the drives, and those on the yard times
        paces = (jobs["in_yard"] - served)[discharge & (served >= jobs["quay"] + (1 + SURELY) * drive)]
        paces = paces[paces <= LONGEST_STEP]
        service = _usual(paces, YARD_TIME, jobs["yard_crane"]).clip(upper=sustained)
        unqueued = (jobs["trip"] - service)[discharge & ~(served > jobs["quay"] + (1 - SURELY) * drive)]
        awaited = (jobs["trip"] - handling)[jobs["load"] & (crane_ready < jobs["in_yard"] + (1 - SURELY) * drive)]
        drives = pd.concat([unqueued, awaited]).dropna()
        drives = drives.clip(upper=3 * drives.median() + 120)
        drive = _usual(drives, ASSUMED_DRIVE, jobs["block"], jobs["crane"], jobs["crane"] + " " + jobs["block"])
    return _Parts(service, drive, paces, drives)


def _steps(jobs: pd.DataFrame, drive: pd.Series) -> pd.Series:
    """The times between a crane's lifts: if there are enough, only where the truck was surely there."""
    lifted = _before(jobs, "crane", "quay", "quay")
    steps = (jobs["quay"] - lifted).loc[lambda step: step <= LONGEST_STEP]
    set_off = jobs["in_yard"].where(jobs["load"], _before(jobs, "truck", "quay", "end"))
    sure = steps[(set_off + (1 + SURELY) * drive <= lifted)[steps.index]]
    return sure if len(sure) >= ENOUGH else steps


def modelled_trips(jobs: pd.DataFrame, travel: Travel, handling: int) -> pd.Series:
    """How long each trip would take by these times, if it began when it really did and queued behind the others."""
    index = {name: k for k, name in enumerate(travel.locations)}
    drive = travel.seconds[jobs["crane"].map(index), jobs["block"].map(index)]
    visits = jobs.assign(arrival=jobs["quay"] + drive, seconds=jobs["block"].map(travel.yard_times))
    visits["arrival"] = visits["arrival"].where(~jobs["load"], jobs["in_yard"] - visits["seconds"])
    visits = visits.dropna(subset="arrival").sort_values("arrival")
    ends = (visits["arrival"] + visits["seconds"]).astype(float)
    for zone in travel.zones:
        own = visits[visits["block"].isin(zone.blocks)]
        ends[own.index] = turns(np.full(zone.yard_cranes, -np.inf), own["arrival"], own["seconds"]) + own["seconds"]
    there = jobs["in_yard"] + travel.seconds[jobs["block"].map(index), jobs["crane"].map(index)] + handling
    lifted = np.fmax(there, _before(jobs, "crane", "quay", "quay") + jobs["crane"].map(travel.cycles).fillna(0))
    return (lifted - jobs["in_yard"]).where(jobs["load"], ends - jobs["quay"])


def estimate(jobs: pd.DataFrame, locations: list[str], settings: Settings) -> Estimate:
    parts = _trip_parts(jobs, (settings.handling or HANDLING))
    steps = _steps(jobs, parts.drive)
    usual, by_block, by_crane = (
        parts.drive.mean(),
        *(parts.drive.groupby(jobs[name]).mean() for name in ("block", "crane")),
    )
    quay = np.isin(locations, jobs["crane"])
    outward = quay[:, None] & ~quay & (np.array(locations) != settings.pool)
    loaded = np.add.outer(*(own.reindex(locations).fillna(usual).to_numpy() for own in (by_crane, by_block))) - usual

    index = {name: k for k, name in enumerate(locations)}
    loaded[jobs["crane"].map(index), jobs["block"].map(index)] = parts.drive

    # An empty drive cannot take longer than trucks took between two discharges.
    after_discharge = _before(jobs.assign(end=jobs["end"].where(~jobs["load"])), "truck", "quay", "end")
    turns = (jobs["quay"] - (settings.handling or HANDLING) - after_discharge)[
        ~jobs["load"] & jobs["trip"].notna()
    ].dropna()
    empty = float(np.clip(_median(turns) / usual, 0.25, 1)) if len(turns) >= ENOUGH else 1.0
    # Each direction has one time, so it gets that of whichever mostly drives it: loaded trucks, or empty ones.
    loading = jobs.groupby("block")["load"].mean().reindex(locations).fillna(0.5).to_numpy()
    there, back = (loaded * np.where(mostly, 1, empty) for mostly in (loading <= 0.5, loading >= 0.5))
    seconds = np.where(outward, there, np.where(outward.T, back.T, SIDEWAYS * empty * usual)).clip(10).round()
    np.fill_diagonal(seconds, 0)
    travel = Travel(
        locations,
        seconds.astype(np.int32),
        zones=_zones(jobs),
        yard_times=_whole(parts.service.groupby(jobs["block"]).mean()),
        cycles=_whole(_usual(steps, CYCLE, jobs["crane"]).groupby(jobs["crane"]).mean()),
        unit="s",
    )
    # Machines have other work and hold-ups. What the modelled queues leave unexplained goes on the loaded drive.
    modelled = modelled_trips(jobs, travel, (settings.handling or HANDLING))
    for load, loaded_way in ((False, outward & (loading <= 0.5)), (True, (outward & (loading >= 0.5)).T)):
        own = (jobs["load"] == load) & jobs["trip"].notna()
        if own.sum() >= ENOUGH:
            travel.seconds[loaded_way] += max(round(_median(jobs["trip"][own]) - _median(modelled[own])), 0)

    samples = {"drives": parts.drives, "yard times": parts.paces, "crane cycles": steps}
    behind = {"drives": ["crane", "block"], "yard times": ["block"], "crane cycles": ["crane"]}
    measured = {
        tuple(names)
        for what, own in samples.items()
        if len(own) >= ENOUGH
        for names in jobs.loc[own.index, behind[what]].to_numpy()
    }
    basis = {what: len(own) for what, own in samples.items()} | {"spread": len(parts.drives)}
    return Estimate(
        travel, _whole(parts.service.groupby(jobs["yard_crane"]).mean()), _spread(parts, jobs), measured, basis
    )


def _median(times: pd.Series) -> float:
    """The mean of the middle third, which unlike a median does not jump by a whole minute."""
    return float(np.sort(times)[len(times) // 3 : len(times) - len(times) // 3].mean())


def _whole(seconds: pd.Series) -> dict[str, int]:
    return {name: round(value) for name, value in seconds.items()}


def _spread(parts: _Parts, jobs: pd.DataFrame) -> float:
    """The standard deviation of a time as a share of it, less what cutting times to the minute adds."""
    if len(parts.drives) < ENOUGH:
        return ASSUMED_SPREAD
    rounding = 2 * 60**2 / 12 * (jobs["quay"].mod(60).nunique() == 1)
    variance = ((parts.drives - parts.drive).dropna() ** 2).mean() - rounding
    squares = (parts.drive**2 + parts.service**2 * ~jobs["load"])[parts.drives.index].mean()
    return round(float(np.sqrt(max(variance, 0) / squares).clip(0, 1)), 2)


def _zones(jobs: pd.DataFrame) -> list[Zone]:
    """Each block goes to the machine that served it most. A machine that gets none joins the zone where it did most."""
    known = jobs.dropna(subset="yard_crane")
    main = known.groupby("block")["yard_crane"].agg(lambda machines: machines.mode().iloc[0])
    helpers = known[~known["yard_crane"].isin(main)]
    joined = helpers["block"].map(main).groupby(helpers["yard_crane"]).agg(lambda zones: zones.mode().iloc[0])
    return [Zone(name, tuple(blocks.index), 1 + int((joined == name).sum())) for name, blocks in main.groupby(main)]
