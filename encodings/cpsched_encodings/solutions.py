"""What the variables of an exported model stand for, and the plan in another solver's solution of it."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from cpsched.engine.choices import as_picked, is_allowed, plan_of, with_choices, with_picks
from cpsched.engine.problem import NONE, container_ids
from cpsched.errors import InputError
from cpsched.model.instance import Instance
from cpsched.model.plan import Plan
from cpsched_encodings.export import exported_network
from cpsched_encodings.network import HOME, Arc

_NUMBER = r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?"
_NAMED = re.compile(rf"\b(?:x|link)_(\d+_(?:\d+|end)(?:_\d+_\d+)?)\b(?:[^<>\n]*?value=\"|[ \t,;=:\"]+)({_NUMBER})")
_RESPONSE = re.compile(r"^solution: *\[?([-\d, ]+)", re.MULTILINE)  # CP-SAT's, which has values in the model's order


class Meaning(NamedTuple):
    variable: str
    kind: str  # link, start, arrival or gap
    container: str  # for a link, the one that is taken next, or nothing if the route ends
    after: str = ""  # the container that the truck has had
    trucks: str = ""  # or the trucks of which any one begins so
    choice: str = ""
    add: int | None = None  # seconds that put a time on the instance's clock


class Exported:
    def __init__(self, instance: Instance) -> None:
        self.instance, self.ids = instance, container_ids(instance)
        self.problem, self.choices = with_choices(instance)
        self.network = exported_network(self.problem, self.choices)

    def meanings(self, link: str) -> Iterator[Meaning]:
        """`link` is how the model names its links. The other variables only help the solver."""
        network, ids = self.network, self.ids
        zero = int(self.problem.lifts["planned"][0] - network.problem.lifts["planned"][0])
        for arc in network.arcs:
            head, is_first = "" if arc.head == HOME else ids[arc.head], arc.tail in network.sources
            trucks = "; ".join(map(self._stint, network.sources.get(arc.tail, ())))
            yield Meaning(
                f"{link}_{arc.name}", "link", head, "" if is_first else ids[arc.tail], trucks, self._choice(arc)
            )
        for node, lift in enumerate(self.problem.nodes["lift"][: len(ids)].tolist()):
            yield Meaning(f"start_{lift}", "start", ids[node], add=zero)
            yield Meaning(f"arrival_{node}", "arrival", ids[node], add=zero)
            if len(network.halves(lift)) == 2:
                yield Meaning(f"gap_{lift}", "gap", ids[node])

    def _stint(self, node: int) -> str:
        stint, trucks = node - self.problem.containers, self.problem.stints["truck"]
        breaks = int((trucks[:stint] == trucks[stint]).sum())
        return self.instance.trucks[int(trucks[stint])].id + f" after break {breaks}" * bool(breaks)

    def _choice(self, arc: Arc) -> str:
        said = []
        for node, option, words in (
            (arc.tail, arc.leaves, "{} goes to {}"),
            (arc.head, arc.fetches, "{}'s place has a load from {}"),
        ):
            if self.choices and option != NONE:
                said.append(
                    words.format(self.ids[node], self.instance.locations[self.choices.stops["block"][2 * option]])
                )
        return "; ".join(said)

    def plan(self, solution: str) -> Plan:
        """From lines of a name and a value, from CPLEX's XML, or from CP-SAT's response as text."""
        chosen, problem, choices = self._chosen(solution), self.problem, self.choices
        if choices:
            picks = choices.picks.copy()
            for node, option in (end for arc in chosen for end in ((arc.tail, arc.leaves), (arc.head, arc.fetches))):
                if option != NONE:
                    picks[node] = option
            if not is_allowed(choices := with_picks(choices, picks)):
                raise InputError("this solution makes choices that the instance does not allow")
            problem = as_picked(problem, choices)
        return plan_of(self.instance, problem, choices, self.network.to_links(chosen, None))

    def _chosen(self, solution: str) -> list[Arc]:
        network = self.network
        arcs, values = (
            {arc.name: arc for arc in network.arcs},
            dict(reversed(_NAMED.findall(solution))),
        )  # duals come last
        values = values or dict(zip(arcs, re.findall(r"-?\d+", " ".join(_RESPONSE.findall(solution))), strict=False))
        if not values:
            raise InputError("there is no solution in it; expected lines of a variable's name and its value")
        used = [name for name, value in values.items() if float(value) > 0.5]
        chosen = [arcs[name] for name in used if name in arcs]
        links = [arc for arc in chosen if arc.head != HOME]
        is_whole = sorted(arc.head for arc in links) == network.containers and len(chosen) == len(used)
        leaving = Counter(arc.tail for arc in links)
        if not is_whole or any(count > len(network.sources.get(tail, [tail])) for tail, count in leaving.items()):
            raise InputError(
                "this is not a solution of this instance's model, since it does not give each container one truck; "
                "give the instance and the options that the model was exported with"
            )
        return chosen
