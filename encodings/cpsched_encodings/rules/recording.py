"""The model that a rule is written on. Its variables stand for a plan, and are tied to no circuit yet."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import permutations
from typing import Any, NamedTuple

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar, LinearExpr, ObjLinearExprT
from ortools.sat.python.cp_model_helper import FlatFloatExpr

from cpsched.engine.choices import alike, with_choices
from cpsched.engine.problem import NONE, container_numbers
from cpsched.errors import quote, suggest
from cpsched.model.instance import Instance
from cpsched_encodings.windows import latest_starts

START, ARRIVAL, GAP, TRUCK, FOLLOWS, FINISH = range(6)
UNNAMED = "added to the CpModel"  # in place of a rule's name


class Fact(NamedTuple):
    """What a variable says of a plan. A container has the number of the node whose place the instance gives it."""

    kind: int
    container: int = NONE
    before: int = NONE  # for FOLLOWS


class _OnDemand(Mapping[Any, IntVar]):
    def __init__(self, keys: Callable[[], Iterator[Any]], make: Callable[[Any], IntVar]) -> None:
        self._keys, self._make = keys, make

    def __getitem__(self, key: Any) -> IntVar:
        return self._make(key)

    def __iter__(self) -> Iterator[Any]:
        return self._keys()

    def __len__(self) -> int:
        return sum(1 for _ in self)


class Record:
    """All that has been written on a model, and by whom."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.model = instance, cp_model.CpModel()
        self.problem, self.choices = with_choices(instance, by_name=True)
        self.variables: dict[Fact, IntVar] = {}
        self.costs: list[FlatFloatExpr] = []
        self.authors: list[tuple[int, str | None]] = [(0, UNNAMED)]  # from which constraint on; None for our own
        self.terms = 0  # of the objective, as we left it
        lifts = self.problem.lifts
        earliest = lifts["earliest"][self.problem.nodes["lift"][: self.problem.containers]]
        for group in alike(instance, self.problem) if self.choices else ():
            earliest[group] = earliest[group].min()
        self._earliest: list[int] = earliest.tolist()
        last = int(latest_starts(self.problem, None, self.choices).max())
        ends = int((lifts["earliest"] + lifts["handling"]).max(initial=0)), last + int(lifts["handling"].max(initial=0))
        self._ranges = dict.fromkeys((START, ARRIVAL, GAP), (0, last))
        self._ranges |= {TRUCK: (0, self.problem.trucks - 1), FOLLOWS: (0, 1), FINISH: ends}

    def range_of(self, fact: Fact) -> tuple[int, int]:
        """No plan leaves it."""
        least, most = self._ranges[fact.kind]
        return self._earliest[fact.container] if fact.kind == START else least, most

    def variable(self, fact: Fact) -> IntVar:
        if fact not in self.variables:
            self.variables[fact] = self.new_variable(fact)
        return self.variables[fact]

    def new_variable(self, fact: Fact) -> IntVar:
        return self.model.new_int_var(*self.range_of(fact), "")

    @contextmanager
    def written_by(self, author: str | None) -> Iterator[None]:
        before = self.authors[-1][1]
        self.authors.append((len(self.model.proto.constraints), author))
        try:
            yield
        finally:
            self.authors.append((len(self.model.proto.constraints), before))

    def add_to_objective(self, cost: FlatFloatExpr) -> None:
        objective = self.model.proto.floating_point_objective
        objective.vars.extend([variable.index for variable in cost.vars])
        objective.coeffs.extend(cost.coeffs)
        objective.offset += cost.offset
        self.terms += len(cost.coeffs)

    @property
    def has_another_objective(self) -> bool:
        proto = self.model.proto
        terms = len(proto.floating_point_objective.vars) if proto.has_floating_point_objective() else 0
        return proto.has_objective() or terms != self.terms


class RuleModel:
    """What a rule gets: variables that describe a plan for the whole call, on which it puts constraints and costs.

    Times are seconds on the instance's clock. A container keeps its variables, whichever place it takes. No truck is
    ever held back, so a constraint on times can be met only through the routes and the choices.

    Attributes:
        model: OR-Tools' own `CpModel`. Add variables and constraints to it, and leave its objective as it is.
        instance: The call.
        containers: The ids of all its containers.
        start: By container id, when its lift starts.
        arrival: By container id, when its truck is at the crane.
        gap: By container id, the time between the two trucks of its lift. It is 0 for a single lift.
        truck: By container id, the index of its truck in `instance.trucks`. The first is 0.
        follows: By two container ids, whether one truck takes the second right after the first. A break may come
            between them.
    """

    def __init__(self, record: Record) -> None:
        self._record, self._numbers = record, container_numbers(record.instance)
        self.instance, self.model = record.instance, record.model
        self.containers = tuple(self._numbers)
        self.start, self.arrival, self.gap, self.truck = map(self._by_id, (START, ARRIVAL, GAP, TRUCK))
        self.follows: Mapping[tuple[str, str], IntVar] = _OnDemand(
            partial(permutations, self.containers, 2),
            lambda pair: self._record.variable(Fact(FOLLOWS, self._number(pair[1]), self._number(pair[0]))),
        )

    @property
    def finish(self) -> IntVar:
        """When the last lift ends."""
        return self._record.variable(Fact(FINISH))

    def add_cost(self, expression: ObjLinearExprT) -> None:
        """Add to the objective. The score reports the sum as `own`.

        Args:
            expression: A linear one, whose coefficients have up to four decimals.

        Raises:
            TypeError: It is no such expression.
        """
        cost = FlatFloatExpr(LinearExpr.sum([expression]))
        self._record.costs.append(cost)
        self._record.add_to_objective(cost)

    def _by_id(self, kind: int) -> Mapping[str, IntVar]:
        return _OnDemand(self.containers.__iter__, lambda name: self._record.variable(Fact(kind, self._number(name))))

    def _number(self, name: str) -> int:
        if name not in self._numbers:
            raise KeyError(f"there is no container {quote(name)}; {suggest(str(name), self._numbers)}")
        return self._numbers[name]
