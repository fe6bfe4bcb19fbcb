"""Transshipment in the CP-SAT model: a load's trip begins when its truck is there, and its discharges are stacked."""

from collections.abc import Callable, Mapping

from ortools.sat.python.cp_model import CpModel, LinearExpr

from cpsched.engine.evaluator import Timing
from cpsched.engine.transshipment import awaited_by
from cpsched_encodings.network import Network


class Holds:
    """How long each truck waits at its block. Without such loads it adds nothing."""

    def __init__(self, model: CpModel, network: Network) -> None:
        self.model, self.network = model, network
        loads = (node for node in network.containers + network.sinks if awaited_by(network.problem, node))
        self.seconds = {node: model.new_int_var(0, self._latest(node), f"held_{node}") for node in loads}

    def _latest(self, node: int) -> int:
        return self.network.latest[self.network.lift_of[node]]

    def longest(self, node: int) -> int:
        return self._latest(node) if node in self.seconds else 0

    def add_rules(self, unqueued: Mapping[int, LinearExpr], done: Callable[[int], LinearExpr | int]) -> None:
        """`unqueued` has the arrivals at the crane less the queues, and `done` a discharge's start with its own."""
        problem, nodes = self.network.problem, self.network.problem.nodes
        for load, held in self.seconds.items():
            lead = int(nodes["lead"][load])
            stacked = [done(discharge) + int(nodes["tail"][discharge]) for discharge in awaited_by(problem, load)]
            self.model.add_max_equality(unqueued[load] - lead, [unqueued[load] - lead - held, *stacked])

    def hint(self, timing: Timing) -> None:
        for load, held in self.seconds.items():
            self.model.add_hint(held, int(timing.held[load]))
