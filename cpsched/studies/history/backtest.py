"""Predict a shift that the model has not seen, and set that beside what happened and beside the mean step."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from cpsched.engine.jit import Array
from cpsched.files.history.jobs import History
from cpsched.studies.day.odds import COVERED
from cpsched.studies.history.model import Model
from cpsched.studies.history.outline import Outline, outline_of, trips_of
from cpsched.studies.history.runs import UsualRuns

RUNS = 40
LEAST_ERROR = 0.015  # of a working time, for what no run has: the error of the factors, and of the terminal's way
FREEDOM = 6  # degrees of it in a range, since a shift has few cranes to judge the error by


class Prediction(NamedTuple):
    """For one crane, in seconds from its first lift."""

    lifts: Array  # when each is made
    margin: float  # on the last, either way


def predict(model: Model, shift: Outline, seed: int) -> dict[str, Prediction]:
    """It gets the outline alone, and so cannot follow the times that it predicts."""
    runs = UsualRuns(model.call(shift), model.gangs(shift), model.estimate.spread, range(seed, seed + RUNS))
    start, found = runs.times().start, {}
    for crane, own in shift.by_crane().items():
        trips, since_first = shift.trips.iloc[own], start[:, own] - start[:, own[:1]]
        mean, is_twice = since_first.mean(axis=0), trips["lifts"].to_numpy() == 2
        lifts = np.sort(np.append(mean[~trips["lift"].duplicated()], mean[is_twice] + model.cycle(crane)))
        working = lifts[-1] - trips["pause"].sum()
        deviation = np.hypot(since_first[:, -1].std(), np.hypot(model.error, LEAST_ERROR) * working)
        found[crane] = Prediction(lifts, float(stdtrit(FREEDOM, (1 + COVERED) / 2) * deviation))
    return found


class Backtest(NamedTuple):
    rows: list[dict[str, Any]]  # for each crane, in seconds from its first lift to its last
    lifts: dict[str, dict[str, list[int]]]  # by crane: the seconds from the shift's first lift, real and predicted

    def error(self, of: str) -> float:
        """The errors' sum over the cranes' working time, which leaves out the pauses."""
        working = sum(row["real"] - row["paused"] for row in self.rows)
        return float(sum(abs(row[of] - row["real"]) for row in self.rows) / max(working, 1))

    @property
    def verdict(self) -> str:
        ours, naive = self.error("predicted"), self.error("naive")
        inside = sum(row["low"] <= row["real"] <= row["high"] for row in self.rows)
        against = "less than" if round(ours, 3) < round(naive, 3) else "which does not beat"
        return (
            f"The prediction is off by {ours:.1%} of the cranes' working time, {against} the mean step's {naive:.1%}. "
            f"Its {COVERED:.0%} range holds {inside} of {len(self.rows)} cranes."
        )


def backtest(model: Model, mean_step: float, history: History, seed: int) -> Backtest:
    shift, trips = outline_of(history), trips_of(history.jobs)
    rows, lifts, zero = [], {}, trips["quay"].min()
    for crane, (predicted, margin) in predict(model, shift, seed).items():
        real = history.jobs[history.jobs["crane"] == crane].drop_duplicates("lift")["quay"].to_numpy()
        pauses = shift.trips["pause"][shift.trips["crane"] == crane]
        seconds = {
            "real": real[-1] - real[0],
            "predicted": predicted[-1],
            "low": max(predicted[-1] - margin, pauses.sum()),
            "high": predicted[-1] + margin,
            "naive": mean_step * (len(real) - 1 - np.count_nonzero(pauses)) + pauses.sum(),
            "paused": pauses.sum(),
        }
        rows.append({"crane": crane, "lifts": len(real)} | {name: round(value) for name, value in seconds.items()})
        times = {"real": real - zero, "predicted": predicted + real[0] - zero}
        lifts[crane] = {name: own.round().astype(int).tolist() for name, own in times.items()}
    return Backtest(rows, lifts)
