"""A user's constraints, in a form that can be copied into another model with other variables.

OR-Tools has no call for that. So a *clause* keeps a constraint as protobuf text, with a slot for each variable.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ortools.sat.python.cp_model import CpModel, Domain

from cpsched_encodings.rules.recording import UNNAMED, Record

_VARIABLE = re.compile(r"\b(vars|literals|enforcement_literal|active_literals|f_direct|f_inverse): (-?\d+)")
_INTERVAL = re.compile(r"intervals: (\d+)")
_NAME = re.compile(r"^name: .*\n", re.MULTILINE)


class Clause(NamedTuple):
    rule: str
    parts: list[str]  # any intervals that the constraint names, and then itself
    references: list[int]  # for the slots, in order. A negated literal is ~index.

    @property
    def is_sum(self) -> bool:
        """Whether it is a linear constraint with no condition, and so can be missed by more or by less."""
        return self.parts[0].startswith("linear")

    @property
    def domain(self) -> Domain | None:
        """For a clause on one variable: the values that it allows, if it is a linear constraint or a table."""
        text = self.parts[0]
        if not text.startswith(("linear", "table")) or text.count("exprs") > 1 or _numbers(text, "offset"):
            return None
        if text.startswith("linear"):
            domain = Domain.from_flat_intervals(_numbers(text, "domain"))
        else:
            domain = Domain.from_values(_numbers(text, "values"))
            domain = domain.complement() if "negated: true" in text else domain
        factor = _numbers(text, "coeffs")
        return domain if factor == [1] else domain.negation() if factor == [-1] else None

    def text(self, references: Sequence[int], position: int, waiver: str = "", slack: str = "") -> str:
        """For a model that has so many constraints. A `waiver` is an enforcement literal, and `slack` joins a sum."""
        parts = self.parts
        if len(parts) > 1:
            own = iter(range(position, position + len(parts)))
            parts = [*parts[:-1], _INTERVAL.sub(lambda _: f"intervals: {next(own)}", parts[-1])]
        elif slack:
            parts = [f"{parts[0].rstrip()[:-1]}{slack}}}"]
        elif re.search(r"^(circuit|routes) ", parts[0], re.MULTILINE):  # CP-SAT cannot enforce these
            waiver = ""
        return "".join(f"constraints {{{waiver} {part}}}" for part in parts) % tuple(references)


def clauses_of(record: Record) -> Iterator[Clause]:
    model = record.model
    for (first, author), (end, _) in pairwise([*record.authors, (len(model.proto.constraints), None)]):
        for index in range(first, end) if author else ():
            text = _text(model, index)
            yield _clause(author or "", [*(_text(model, int(own)) for own in _INTERVAL.findall(text)), text])
    for literal in model.proto.assumptions:
        yield _clause(UNNAMED, [f"bool_or {{ literals: {literal} }}"])
    for fact, variable in record.variables.items():
        if (domain := tuple(variable.proto.domain)) != record.range_of(fact):  # it was narrowed in place
            ranges = " ".join(f"domain: {end}" for end in domain)
            yield _clause(UNNAMED, [f"linear {{ vars: {variable.index} coeffs: 1 {ranges} }}"])


def _numbers(text: str, field: str) -> list[int]:
    return [int(number) for number in re.findall(rf"\b{field}: (-?\d+)", text)]


def _text(model: CpModel, index: int) -> str:
    return _NAME.sub("", str(model.proto.constraints[index]))


def _clause(rule: str, parts: list[str]) -> Clause:
    references = [int(index) for part in parts for _, index in _VARIABLE.findall(part)]
    return Clause(rule, [_VARIABLE.sub(r"\1: %d", part) for part in parts], references)
