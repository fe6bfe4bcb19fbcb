"""What a planner knows of a shift beforehand, taken from its history: the work in order, the machines and the crews.

Of the cranes' times it has only when each begins, and its pauses.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cpsched.engine.jit import Array
from cpsched.files.history.jobs import History
from cpsched.model.limits import PAUSE
from cpsched.model.parts import Break, Truck

OFF_DUTY = 1200  # seconds between two jobs, from which a truck was on a break or other work
GETTING_THERE = 420  # seconds before a job begins at which its truck comes on duty
USUAL_ROUND, AWAY = 0.4, 1.6  # a quantile of a gang's rounds, and so many times that for a truck that was elsewhere
NEARBY, PIECE = 15, 40  # trips: whose rounds that quantile is of, and which have one gang at most
ROUNDS = 3  # of its own, from which a piece of work counts for as much as its crane's usual gang
KNOWN = [
    "container",
    "crane",
    "lift",
    "lifts",
    "load",
    "block",
    "second",
    "yard_crane",
    "boxes",
    "short",
    "stow",
    "vessel",
]
LAST_HOUR = 3600  # a truck that works then is taken to stay for as long as there is work


class Outline(NamedTuple):
    trips: pd.DataFrame  # by crane and in order, with its `gang`, and any `pause` until its next lift
    begins: dict[str, int]  # by crane, its first lift
    trucks: list[Truck]
    others: pd.DataFrame  # as in the history

    def by_crane(self) -> dict[str, Array]:
        """The numbers of each one's trips."""
        return dict(self.trips.groupby("crane", sort=False).indices)

    def ends(self) -> Array:
        """The numbers of the cranes' first trips, and those of their last."""
        return np.array([own[[0, -1]] for own in self.by_crane().values()]).T


def trips_of(jobs: pd.DataFrame) -> pd.DataFrame:
    """The jobs, with two 20 ft boxes as one where they were lifted apart and rode together. `lifts` counts those."""
    before = jobs.shift()
    alike = (jobs[["crane", "truck", "load"]] == before[["crane", "truck", "load"]]).all(axis=1)
    together = alike & jobs["short"] & before["short"].eq(True) & ~(jobs["begin"] > before["end"])
    together &= (jobs["quay"] - before["quay"] < PAUSE) & (jobs["lift"] != before["lift"])
    joins = together & (together.groupby((~together).cumsum()).cumsum() % 2 == 1)  # no truck takes a third
    trips = jobs.assign(lifts=1, last=jobs["quay"], second=None)
    firsts = joins.shift(-1, fill_value=False)
    second = jobs[joins].set_axis(jobs.index[firsts])
    trips.loc[firsts, ["lifts", "boxes", "short"]] = 2, 2, False
    trips.loc[firsts, ["last", "second"]] = second[["quay", "block"]].to_numpy()
    trips.loc[firsts, "end"] = np.fmax(trips.loc[firsts, "end"], second["end"])
    return trips[~joins].astype({"last": float}).reset_index(drop=True)


def outline_of(history: History) -> Outline:
    trips = trips_of(history.jobs)
    step = trips.groupby("crane")["quay"].shift(-1) - trips["last"]
    driven = trips.dropna(subset="truck").sort_values("begin", kind="stable")
    return Outline(
        trips=trips[KNOWN].assign(pause=step.where(step >= PAUSE, 0), gang=_gangs(trips)),
        begins=trips.groupby("crane", sort=False)["quay"].min().astype(int).to_dict(),
        trucks=[_hours(name, own, trips["last"].max()) for name, own in driven.groupby("truck", sort=False)],
        others=history.others,
    )


def _gangs(trips: pd.DataFrame) -> pd.Series:
    """By trip, how many trucks went round for its crane: the trips after which the same truck was back there.

    It uses no time. A truck that was away for a round is left out. Each piece of work has one figure.
    """
    cranes = trips["crane"]
    rounds = trips.groupby(cranes).cumcount().groupby([cranes, trips["truck"]]).diff()
    nearby = rounds.groupby(cranes).transform(lambda own: own.rolling(NEARBY, 1, center=True).quantile(USUAL_ROUND))
    rounds = rounds.where(rounds <= AWAY * nearby)
    fleet = trips["truck"].nunique() / cranes.nunique()
    usual = rounds.groupby(cranes).transform("mean").fillna(rounds.mean()).fillna(fleet)
    own = rounds.groupby(_pieces(trips))
    return (own.transform("sum") + ROUNDS * usual) / (own.transform("count") + ROUNDS)


def _pieces(trips: pd.DataFrame) -> list[pd.Series]:
    """A crane's loads or discharges for one vessel, in even parts of at most `PIECE` trips."""
    work = trips[["crane", "vessel", "load"]].fillna("")
    run = (work != work.shift()).any(axis=1).cumsum()
    length = run.map(run.value_counts())
    return [run, trips.groupby(run).cumcount() * np.ceil(length / PIECE) // length]


def _hours(name: str, jobs: pd.DataFrame, end: float) -> Truck:
    free, begin = jobs["end"].cummax().astype(int).to_numpy(), jobs["begin"].astype(int).to_numpy()
    rests = np.flatnonzero(begin[1:] - free[:-1] >= OFF_DUTY)
    return Truck(
        name,
        available=max(int(begin[0]) - GETTING_THERE, 0),
        breaks=tuple(Break(int(free[k]), int(begin[k + 1]) - GETTING_THERE) for k in rests),
        until=int(free[-1]) if free[-1] < end - LAST_HOUR else None,
    )
