"""Learn how real times compare with those that the instance gives."""

from typing import NamedTuple

import numpy as np

from cpsched.engine.problem import Problem, trip_times

MEMORY = 300  # times, after which older ones have mostly faded
PRIOR = 12  # times that the instance's own word is worth
TYPICAL, ORDINARY_NOISE = 100.0, 0.3


class Pace(NamedTuple):
    """Fading sums over the times of one kind."""

    taken: float = PRIOR * TYPICAL
    nominal: float = PRIOR * TYPICAL
    misses: float = PRIOR * (ORDINARY_NOISE * TYPICAL) ** 2

    @property
    def factor(self) -> float:
        return self.taken / self.nominal

    @property
    def variance(self) -> float:
        """Of each second."""
        return self.misses / self.taken

    def after(self, taken: float, nominal: float) -> "Pace":
        if nominal <= 0:
            return self
        expected, kept = nominal * self.factor, 1 - 1 / MEMORY
        taken = min(max(taken, expected / 4), 3 * expected)  # a breakdown or a wrong report says little of the pace
        return Pace(
            kept * self.taken + taken, kept * self.nominal + nominal, kept * self.misses + (taken - expected) ** 2
        )


def at_pace(problem: Problem, drives: float, yard: float) -> Problem:
    """The problem with its drives and yard times stretched."""
    stops, nodes = problem.stops.copy(), problem.nodes.copy()
    load, handling = stops["load"][::2], problem.lifts["handling"][nodes["lift"][: problem.containers]]
    under_crane = np.stack([handling * (1 - load), 0 * load], axis=1).ravel()
    stops["approach"] = under_crane + np.rint((stops["approach"] - under_crane) * drives)
    stops["onward"], stops["seconds"] = np.rint(stops["onward"] * drives), np.rint(stops["seconds"] * yard)
    trip = trip_times(stops)
    nodes["lead"][: problem.containers], nodes["tail"][: problem.containers] = (
        load * trip,
        np.where(load, handling, trip),
    )
    return problem._replace(stops=stops, nodes=nodes, travel=np.rint(problem.travel * drives).astype(np.int32))
