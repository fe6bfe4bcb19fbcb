"""The breaks of a crane or a zone in the CP-SAT model: what would begin in one begins at its end."""

from collections.abc import Sequence

from ortools.sat.python.cp_model import CpModel, Domain, IntVar

from cpsched.engine.jit import Array


def breaks_between(breaks: Array, earliest: int, latest: int) -> list[tuple[int, int]]:
    """Those of a machine's breaks in which a time of this range can lie."""
    spans: list[tuple[int, int]] = breaks[["since", "until"]][
        (breaks["since"] <= latest) & (earliest < breaks["until"])
    ].tolist()
    return spans


class Stoppage:
    """`begin` is `ready`, or the end of the break in which that lies. It holds only if all `conditions` do."""

    def __init__(
        self,
        model: CpModel,
        ready: IntVar,
        begin: IntVar,
        breaks: list[tuple[int, int]],
        conditions: Sequence[IntVar] = (),
    ) -> None:
        self.model, self.ready = model, ready
        self.held = {pause: model.new_bool_var(f"{ready.name}_in_break_{pause[0]}") for pause in breaks}
        for (since, until), held in self.held.items():
            during = Domain(since, until - 1)
            model.add_linear_expression_in_domain(ready, during).only_enforce_if(held)
            model.add_linear_expression_in_domain(ready, during.complement()).only_enforce_if(~held)
            model.add(begin == until).only_enforce_if([held, *conditions])
        model.add(begin == ready).only_enforce_if([*(~held for held in self.held.values()), *conditions])
        model.add(begin >= ready)

    def hint(self, ready: int) -> None:
        self.model.add_hint(self.ready, ready)
        for (since, until), held in self.held.items():
            self.model.add_hint(held, since <= ready < until)
