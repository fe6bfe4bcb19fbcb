"""The errors that users see, and the wording they share."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from types import TracebackType
from typing import Any, Self

SHOWN = 8  # faults or names listed before "and N more"
NO_ZONES = "the mixed-integer model has no yard cranes; use CP-SAT, which has, or leave the zones out"
NO_CHOICES = "the mixed-integer model has no choice of blocks or places; use CP-SAT, which has, or leave them out"
NO_DAYS = "the mixed-integer model has no departures, priorities, breaks or shifts; use CP-SAT, which has them"
NO_WAITS = "the mixed-integer model has no loads that wait for a discharge; use CP-SAT, which has them"
LOCKED = "it is protected, or open in another program such as Excel"


class InputError(ValueError):
    """An input or option is wrong. The message says where, and what would be right.

    It names an option by its keyword, as `date_order`. Each front end words that as a flag or a control of its own.
    """

    rows: Sequence[tuple[int, str]] = ()  # of a table, each with its fault. The message has only the first few.


class NoPlanError(InputError):
    """No plan was found that keeps to your rules. Unless that is `proven`, it is also a `TimeoutError`."""

    proven = True


class NoPlanInTime(NoPlanError, TimeoutError):
    proven = False


class InfeasiblePlanError(ValueError):
    """A plan breaks the rules. `violations` has one sentence for each breach."""

    def __init__(self, violations: Sequence[str]) -> None:
        super().__init__(violations)
        self.violations = tuple(violations)

    def __str__(self) -> str:
        return several(self.violations)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended the work. `partial` is what the call would have returned, from what was finished."""

    def __init__(self, partial: Any) -> None:
        super().__init__(partial)
        self.partial = partial


class Faults:
    """Collects the faults in a table's rows, and raises them together when its `with` block ends.

    If it is `lenient`, it only collects them.
    """

    MOST = 1000

    def __init__(self, lenient: bool = False) -> None:
        self.found, self.lenient = list[tuple[int, str]](), lenient

    def __len__(self) -> int:
        return len(self.found)

    def add(self, row: int, fault: str, more_rows: Sequence[int] = ()) -> None:
        self.found += [(own, fault) for own in (row, *more_rows)]
        if len(self) >= self.MOST and not self.lenient:
            raise self.error("stopped after " if len({fault for _, fault in self.found}) > 1 else "")

    @contextmanager
    def at(self, row: int) -> Iterator[None]:
        """Note an input error, and go on."""
        try:
            yield
        except InputError as error:
            self.add(row, str(error))

    def message(self) -> str:
        return several(
            [f"row{'s' * (len(rows) > 1)} {listed(rows)}: {fault}" for fault, rows in by_fault(self.found).items()]
        )

    def error(self, lead: str = "") -> InputError:
        error = InputError(lead + self.message())
        error.rows = sorted(self.found)
        return error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> None:
        if self.found and error is None and not self.lenient:
            raise self.error()


def by_fault(found: Iterable[tuple[int, str]]) -> dict[str, list[int]]:
    """A fault that many rows have is one fault."""
    rows: dict[str, list[int]] = {}
    for row, fault in sorted(set(found)):
        rows.setdefault(fault, []).append(row)
    return rows


def quote(value: object) -> str:
    """Show a user's value, short and with no control characters."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def listed(names: Iterable[object]) -> str:
    every = list(names)
    more = f" and {len(every) - SHOWN:,} more" if len(every) > SHOWN else ""
    return ", ".join(map(quote, every[:SHOWN])) + more


def counted(count: int, thing: str) -> str:
    plural = "es" if thing.endswith("x") else "s"
    return f"{count:,} {thing}{plural * (count != 1)}"


def several(faults: Sequence[str]) -> str:
    """Join faults into one message."""
    if len(faults) == 1:
        return faults[0]
    more = [f"and {len(faults) - SHOWN:,} more"] if len(faults) > SHOWN else []
    return "\n  ".join([f"{len(faults):,} faults:", *faults[:SHOWN], *more])


def suggest(name: str, known: Iterable[str]) -> str:
    """Say which of the known names were probably meant."""
    by_fold = {other.casefold()[:60]: other for other in known}
    close = difflib.get_close_matches(name.casefold()[:60], by_fold, cutoff=0.5)
    if close:
        return f"nearest: {listed(by_fold[fold] for fold in close)}"
    return f"use one of {listed(by_fold.values())}" if by_fold else "there are none"


def require(holds: bool, name: str, value: object, expected: str) -> None:
    if not holds:
        raise InputError(f"{name} is {quote(value)}; expected {expected}")


@contextmanager
def blaming(source: object) -> Iterator[None]:
    """Put the name of a file or option in front of any input error."""
    try:
        yield
    except InputError as error:
        blamed = InputError(f"{source}: {error}")
        blamed.rows = error.rows
        raise blamed from None
