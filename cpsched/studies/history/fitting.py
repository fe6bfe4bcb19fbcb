"""Fit a model by running it: adjust the estimates until the terminal's own way works at the real pace."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from cpsched.engine.jit import Array
from cpsched.files.history.jobs import History
from cpsched.files.settings import HANDLING, Settings
from cpsched.model.limits import PAUSE
from cpsched.studies.history.model import WAYS, Factors, Model
from cpsched.studies.history.outline import Outline, outline_of, trips_of
from cpsched.studies.history.runs import UsualRuns
from cpsched.studies.history.steadying import steady_estimate

STRETCH = 25  # trips of one crane whose time is compared at once
RUNS = 8  # for each try
DOUBT = Factors(cycle=0.2, to_yard=0.15, to_quay=0.3, yard=0.15)  # by what share each estimate may be off
TRIP_ERROR = 0.03  # the share by which the model's mean trip may differ from the real one
WHOLE = 5  # how much more the whole shift's time counts than its errors would say
STEP = 0.05  # in a factor, for a slope. A run's times jump with each smaller change.


def fit(history: History, settings: Settings, seed: int) -> Model:
    """In whichever of a terminal's ways comes closest."""
    model = Model(steady_estimate(history.jobs, settings), settings.handling or HANDLING)
    shift, trips = outline_of(history), trips_of(history.jobs)
    fits = [_Fit(replace(model, way=way), shift, trips, seed) for way in WAYS]
    return min((own.solved() for own in fits), key=lambda pair: pair[0])[1]


class _Fit:
    def __init__(self, model: Model, shift: Outline, trips: pd.DataFrame, seed: int) -> None:
        self.model, self.shift = model, shift
        call, seeds = model.call(self.shift), range(seed, seed + RUNS)
        self.runs = UsualRuns(call, model.gangs(self.shift), model.estimate.spread, seeds)
        self.quay, self.trip = trips["quay"].to_numpy(), trips["trip"].to_numpy()
        self.is_stacked = (~trips["load"] & trips["trip"].notna() & (trips["lifts"] == 1)).to_numpy()
        cuts = [_cuts(own) for own in self.shift.by_crane().values() if len(own) > 1]
        self.first, self.last = np.concatenate([own[:-1] for own in cuts]), np.concatenate([own[1:] for own in cuts])
        steps = trips.groupby("crane")["quay"].diff().loc[lambda step: step < PAUSE]
        self.errors = max(float(steps.std()), 20.0) * np.sqrt(self.last - self.first)  # by stretch

    def solved(self) -> tuple[float, Model]:
        """The misfit that is left, and the model."""
        start = np.zeros(len(DOUBT))
        found = least_squares(self._misfits, start, self._slopes, bounds=(-1.2, 1.2), xtol=0.03, ftol=3e-3, max_nfev=10)
        factors = Factors(*np.exp(found.x).tolist())
        return found.cost, replace(self.model, factors=factors, error=self._error(factors))

    def _misfits(self, logarithms: Array) -> Array:
        """In standard errors: of each stretch, of their sum, of a discharge's mean trip, and of each estimate."""
        times = self.runs.times(Factors(*np.exp(logarithms)))
        behind = times.start.mean(axis=0) - self.quay
        lost, trip = behind[self.last] - behind[self.first], 0.0
        if self.is_stacked.any():
            modelled = (times.freed - times.start - self.model.handling)[:, self.is_stacked].mean()
            trip = (modelled / max(self.trip[self.is_stacked].mean(), 1) - 1) / TRIP_ERROR
        whole = WHOLE * lost.sum() / np.linalg.norm(self.errors)
        return np.concatenate([lost / self.errors, [whole, trip], logarithms / DOUBT])

    def _slopes(self, logarithms: Array) -> Array:
        steps = STEP * np.eye(len(logarithms))
        rises = [self._misfits(logarithms + step) - self._misfits(logarithms - step) for step in steps]
        return np.column_stack([rise / (2 * STEP) for rise in rises])

    def _error(self, factors: Factors) -> float:
        """What the cranes' misfits have beyond the spread of the runs. The fit has taken out their sum."""
        start, cranes = self.runs.times(factors).start, list(self.shift.by_crane().values())
        first, last = self.shift.ends()
        spans, real = start[:, last] - start[:, first], self.quay[last] - self.quay[first]
        working = real - np.array([self.shift.trips["pause"].iloc[own].sum() for own in cranes])
        misfit = ((spans.mean(axis=0) - real) ** 2).sum() * len(cranes) / max(len(cranes) - 1, 1)
        return float(np.sqrt(max(misfit - spans.var(axis=0, ddof=1).sum(), 0) / max(working @ working, 1)))


def _cuts(trips: Array) -> Array:
    """Where one crane's stretches meet."""
    return np.take(trips, np.linspace(0, len(trips) - 1, max(round(len(trips) / STRETCH), 1) + 1).round().astype(int))
