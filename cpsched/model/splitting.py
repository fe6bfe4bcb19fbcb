"""Do tandem lifts as two single ones."""

import re
from collections.abc import Collection
from itertools import count
from statistics import median_low

from msgspec.structs import replace

from cpsched.model.parts import Crane, Lift, cycles


def working_cycles(crane: Crane) -> list[int]:
    """Each lift's cycle less any pause. A cycle of over twice the crane's median is taken as the median and a pause."""
    full = cycles(crane)
    usual = median_low(full) if full else 0
    return [cycle if cycle <= 2 * usual else usual for cycle in full]


def split(lift: Lift, first_cycle: int, second_cycle: int, later: int = 0) -> list[Lift]:
    """A tandem lift as two single ones, the second planned `later` seconds after the first."""
    one, other = lift.containers
    return [
        replace(lift, containers=(one,), cycle=first_cycle),
        replace(lift, containers=(other,), cycle=second_cycle, planned=lift.planned + later),
    ]


def second_label(label: str, taken: Collection[str]) -> str:
    """A free label for a lift that follows another, such as the second half of a split: 20b, 20b2, 20b3 after 20."""
    if label not in taken:
        return label
    stem, rank = _parts(label)
    kin = {_parts(own) for own in taken if own.startswith(stem)}
    return _spelled(stem, next(free for free in count(rank) if (stem, free) not in kin))


def _parts(label: str) -> tuple[str, int]:
    if numbered := re.fullmatch(r"(.*)b([2-9]|[1-9][0-9]{1,8})", label):
        return numbered[1], int(numbered[2])
    return label.removesuffix("b"), label.endswith("b")


def _spelled(stem: str, rank: int) -> str:
    return stem + "b" * rank if rank < 2 else f"{stem}b{rank}"


def conventional(crane: Crane, ratio: float) -> Crane:
    """The same work for a crane that lifts one container at a time, with its plan stretched to match."""
    lifts, stretch = list[Lift](), 0
    for lift, cycle, working in zip(crane.lifts, cycles(crane), working_cycles(crane), strict=True):
        lift = replace(
            lift, planned=max(lift.planned + stretch, lifts[-1].planned if lifts else 0), cycle=cycle, id=None
        )
        if len(lift.containers) == 1:
            lifts.append(lift)
            continue
        single = round(ratio * working)
        lifts += split(lift, single, single + cycle - working, later=single)
        stretch += 2 * single - working
    return replace(crane, lifts=tuple(lifts))
