"""What a pass of the rolling search can be tuned by."""

from typing import NamedTuple

import numpy as np

from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem
from cpsched.solver.search.departures import Favour


class RollingParameters(NamedTuple):
    heat: float = 9.0  # in units of `temperature_scale`
    look_ahead: float = 0.8  # the weight on each crane's lateness beyond the horizon
    rent: float = 0.3  # and on the fleet's
    depth: float = 1.55  # open jobs for each truck
    uncertainty: float = 1.8  # later times will shift as the horizon moves on, so a plan should not cut them fine
    head_start: float = 1.4  # the share of a load's lead by which it joins the horizon early
    fleet: float = 2.0  # trucks used, over those that the crane plan keeps busy at its peak
    later_trips: float = 1.0  # the weight on the trips that its choices leave for later


class RosterParameters(NamedTuple):
    notice: float = 1.0  # in typical jobs: see `Pricing.notice`
    caution: float = 1.5  # see `Uncertainty.caution`


class Parameters(NamedTuple):
    rolling: RollingParameters
    roster: RosterParameters
    favour: Favour
    bias: Array  # by vessel: see `Departures`


_LEAST = Parameters(
    RollingParameters(
        1, look_ahead=0.05, rent=0.01, depth=1.2, uncertainty=0.05, head_start=0.2, fleet=1, later_trips=0.1
    ),
    RosterParameters(notice=0.6, caution=0.3),
    Favour(level=0.05, steepness=3, turn=0.03),
    np.array([0.1]),
)
_MOST = Parameters(
    RollingParameters(40, look_ahead=1.5, rent=1.5, depth=4, uncertainty=20, head_start=3, fleet=6, later_trips=5),
    RosterParameters(notice=3, caution=5),
    Favour(level=20, steepness=16, turn=1),
    np.array([10.0]),
)


def usual_parameters(problem: Problem) -> Parameters:
    return Parameters(RollingParameters(), RosterParameters(), Favour(), np.ones(len(problem.vessels)))


def varied(problem: Problem, leaders: list[Parameters], spread: float, rng: np.random.Generator) -> Parameters:
    """Random parameters around the geometric mean of some. Those that have no bearing on the problem stay."""
    bearing = True, problem.has_roster, problem.rates.overdue > 0, problem.rates.overdue > 0
    groups = []
    for group, matters in enumerate(bearing):
        mean = np.log(np.array([leader[group] for leader in leaders])).mean(axis=0)
        noise = spread * rng.normal(size=len(mean)) if matters else 0.0
        groups.append(np.exp(mean + noise).clip(_LEAST[group], _MOST[group]))
    rolling, roster, favour, bias = groups
    return Parameters(
        RollingParameters(*rolling.tolist()), RosterParameters(*roster.tolist()), Favour(*favour.tolist()), bias
    )
