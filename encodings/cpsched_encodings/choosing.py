"""Choices in the CP-SAT model: a literal for each option, the room in the blocks, and a place for every load."""

from collections import defaultdict

from ortools.sat.python.cp_model import CpModel, CpSolver, CpSolverSolutionCallback, IntVar, LinearExpr

from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE
from cpsched_encodings.network import Arc, Network

Values = CpSolver | CpSolverSolutionCallback  # either gives each variable's value


class Choosing:
    """An option is picked if an arc for it is used. Without choices it adds nothing."""

    def __init__(self, model: CpModel, network: Network, uses: dict[Arc, IntVar]) -> None:
        self.model, self.choices = model, network.choices
        pairs = [(node, option) for node, own in network.options.items() for option in own]
        self.picks = {(node, option): model.new_bool_var(f"pick_{node}_{option}") for node, option in pairs}
        if pairs:
            self._tie_to_arcs(uses)
            self._add_supplies()

    def _tie_to_arcs(self, uses: dict[Arc, IntVar]) -> None:
        using = defaultdict(list)
        for arc, use in uses.items():
            using[arc.tail, arc.leaves].append(use)
            using[arc.head, arc.fetches].append(use)
        for pair, pick in self.picks.items():
            self.model.add(LinearExpr.sum(using[pair]) == pick)

    def _add_supplies(self) -> None:
        """What the containers have now, and the spare room, is all that there is of each trip and each block."""
        assert self.choices
        wanted, held = defaultdict(list), defaultdict[tuple[bool, int], int](int)
        for (node, option), pick in self.picks.items():
            load, block = self.choices.stops[["load", "block"]][2 * option].item()
            wanted[supply := (bool(load), option if load else block)].append(pick)
            held[supply] += int(self.choices.picks[node] == option)
        for (load, which), picks in wanted.items():
            if load:
                self.model.add(LinearExpr.sum(picks) == held[load, which])
            else:
                self.model.add(LinearExpr.sum(picks) <= held[load, which] + int(self.choices.spare[which]))

    def is_present(self, node: int, option: int) -> bool:
        """Whether a node has this option in the plan that the model is built on."""
        return option == NONE or bool(self.choices and self.choices.picks[node] == option)

    def hint(self) -> None:
        for pair, pick in self.picks.items():
            self.model.add_hint(pick, self.is_present(*pair))

    def chosen(self, values: Values) -> Array | None:
        if self.choices is None:
            return None
        picks = self.choices.picks.copy()
        for (node, option), pick in self.picks.items():
            if values.value(pick):
                picks[node] = option
        return picks
