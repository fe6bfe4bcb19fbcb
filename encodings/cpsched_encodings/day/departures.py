"""Departures in the CP-SAT model: a vessel is overdue by as much as any of its lifts ends after its `due`."""

from collections.abc import Mapping

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from cpsched.engine.jit import Array
from cpsched.engine.problem import NEVER
from cpsched.engine.rules import overdues
from cpsched_encodings.network import Network


class Overdue:
    """It has a variable for each vessel that the network's lifts can make late."""

    def __init__(self, model: CpModel, network: Network, starts: Mapping[int, IntVar]) -> None:
        self.model, self.problem = model, network.problem
        self.seconds: dict[int, IntVar] = {}
        if not self.problem.rates.overdue:
            return
        lifts, due = self.problem.lifts, np.append(self.problem.vessels["due"], NEVER)
        least, most = (overdues(self.problem, np.array(times)) for times in (network.earliest, network.latest))
        for lift, start in starts.items():
            vessel, handling = lifts[["vessel", "handling"]][lift].item()
            if network.latest[lift] + handling > due[vessel]:
                if vessel not in self.seconds:
                    self.seconds[vessel] = model.new_int_var(int(least[vessel]), int(most[vessel]), f"overdue_{vessel}")
                model.add(self.seconds[vessel] >= start + handling - int(due[vessel]))

    @property
    def cost(self) -> LinearExpr:
        rates = self.problem.rates.overdue * self.problem.vessels["priority"][list(self.seconds)]
        return LinearExpr.weighted_sum(list(self.seconds.values()), rates.tolist())

    def hint(self, start: Array) -> None:
        for vessel, seconds in self.seconds.items():
            self.model.add_hint(seconds, int(overdues(self.problem, start)[vessel]))
