"""A terminal's model: its times by name, and the call that they make of a shift's outline."""

from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cpsched.engine.jit import Array
from cpsched.files.history.estimating import Estimate
from cpsched.files.settings import YARD_TIME
from cpsched.files.travel.table import Travel
from cpsched.model.instance import Instance
from cpsched.model.limits import TRUCKS
from cpsched.model.parts import Container, Crane, Lift, Stop, Vessel, Visit, Zone
from cpsched.studies.history.outline import Outline

POOL = "(pool)"
# A terminal's ways with a free truck. It goes to the crane with the fewest coming, or to the gang that is most short.
POOLED, GANGS, SHARES = WAYS = "pooled", "gangs", "shares"  # with shares, a spare truck joins a gang that is full
_ENDS = ("place", "block"), ("further", "second")  # a trip's stops: each as a place, and its block


class Factors(NamedTuple):
    """On the estimates."""

    cycle: float = 1.0
    to_yard: float = 1.0  # on each drive that ends at a block
    to_quay: float = 1.0  # and on the others
    yard: float = 1.0


@dataclass(frozen=True)
class Model:
    estimate: Estimate
    handling: int
    way: str = POOLED
    factors: Factors = field(default_factory=Factors)
    error: float = 0.0  # the share by which a crane's working time strays from its runs, beyond their own spread

    @property
    def travel(self) -> Travel:
        """The estimates with the factors on them."""
        own, factors = self.estimate.travel, self.factors
        by_goal = np.where(np.isin(own.locations, list(own.yard_times)), factors.to_yard, factors.to_quay)
        return replace(
            own,
            seconds=(own.seconds * by_goal).round().astype(np.int32),
            yard_times={block: round(factors.yard * time) for block, time in own.yard_times.items()},
            cycles={crane: round(factors.cycle * time) for crane, time in own.cycles.items()},
        )

    def call(self, shift: Outline) -> Instance:
        """Each yard crane is a zone, so a block is a place for each machine that served it."""
        trips, machines = shift.trips, self.estimate.machine_times
        usual = float(np.mean(list(machines.values()))) if machines else YARD_TIME
        seconds = {name: self.factors.yard * machines.get(name, usual) for name in trips["yard_crane"].dropna()}
        machine = trips["yard_crane"].fillna("")
        trips = trips.assign(
            place=trips["block"] + " " + machine,
            further=trips["second"].where(trips["second"] != trips["block"]) + " " + machine,
            seconds=trips["yard_crane"].map(seconds).fillna(self.factors.yard * usual).round().astype(int),
        )
        ends = [trips[[place, block, "yard_crane"]].dropna(subset=place) for place, block in _ENDS]
        places = pd.concat(own.set_axis(["place", "block", "machine"], axis=1) for own in ends).drop_duplicates()
        visits = shift.others.groupby("yard_crane")["in_yard"].agg(sorted).to_dict()
        zones = [
            Zone(name, tuple(own["place"]), 1, visits=_visits(visits.get(name, ()), seconds[name]))
            for name, own in places.groupby("machine")
        ]
        return Instance(
            locations=[POOL, *shift.begins, *places["place"]],
            travel=self._drives(list(shift.begins), places["block"].tolist()),
            pool=POOL,
            trucks=shift.trucks,
            cranes=[self._crane(name, own, shift.begins[name]) for name, own in trips.groupby("crane", sort=False)],
            zones=zones,
            vessels=[Vessel(name) for name in dict.fromkeys(filter(None, map(_text, trips["vessel"])))],
        )

    def _drives(self, cranes: list[str], blocks: list[str]) -> Array:
        """A crane or a block that the model has not seen is like the mean of those that it has."""
        travel = self.travel
        names = np.array(travel.locations)
        kinds = np.isin(names, list(travel.cycles)), np.isin(names, list(travel.yard_times))
        rows = [~(kinds[0] | kinds[1])]
        for kind, wanted in zip(kinds, (cranes, blocks), strict=True):
            rows += [same if (same := kind & (names == name)).any() else kind for name in wanted]
        weights = np.array(rows) / np.sum(rows, axis=1, keepdims=True)
        seconds = (weights @ travel.seconds @ weights.T).round().astype(np.int32)
        np.fill_diagonal(seconds, 0)
        return np.asarray(seconds)

    def gangs(self, shift: Outline) -> Array | None:
        """By container of the call. Shares are gangs so large that no fleet fills them."""
        return None if self.way == POOLED else shift.trips["gang"].to_numpy() * (TRUCKS if self.way == SHARES else 1)

    def cycle(self, crane: str) -> float:
        cycles = self.estimate.travel.cycles
        return self.factors.cycle * cycles.get(crane, float(np.mean(list(cycles.values()))))

    def _crane(self, name: str, trips: pd.DataFrame, begin: int) -> Crane:
        lifts, cycle, time = [], self.cycle(name), float(begin)
        for _, group in groupby(trips.itertuples(), lambda trip: trip.lift):
            halves = list(group)
            last = halves[-1]
            first = round((last.lifts - 1) * cycle)  # the truck stands through the first of two lifts
            following = time + first + (last.pause or cycle)
            timing = round(time), first + self.handling, tuple(map(_container, halves)), round(following) - round(time)
            lifts.append(Lift("load" if last.load else "discharge", *timing, vessel=_text(last.vessel)))
            time = following
        return Crane(name, name, tuple(lifts))


def _visits(times: list[float], seconds: float) -> tuple[Visit, ...]:
    return tuple(Visit(max(round(time - seconds), 0), round(seconds)) for time in times)


def _text(cell: object) -> str | None:
    return cell if isinstance(cell, str) and cell else None


def _container(trip: Any) -> Container:
    """A yard crane takes twins one at a time."""
    second = Stop(trip.further, trip.seconds) if _text(trip.further) else None
    seconds = trip.seconds * (1 if second else trip.boxes)
    return Container(trip.container, trip.place, seconds, second, stow=_text(trip.stow))
