"""Do two single lifts as one tandem lift. It undoes `splitting.conventional`."""

import re
from collections.abc import Collection
from typing import NamedTuple

from msgspec.structs import replace

from cpsched.model.limits import PAUSE
from cpsched.model.parts import Container, Crane, Lift, cycles
from cpsched.model.splitting import working_cycles

_CELL = re.compile(r"(?<!\d)(\d{2,3})\d\d(\d\d)(?!\w*-)(?!\d)")  # bay, row and tier, after any vessel's name
_BAY = re.compile(r"\d{1,3}")
NO_CELL = "99"  # a bay and a tier that stand for a vessel with no plan, such as a barge


class Cell(NamedTuple):
    bay: int
    tier: int | None


def cell_of(box: Container) -> Cell | None:
    """Twins stand in two odd bays, and so in the even one between them."""
    stow = box.stow or ""
    if cells := [cell for cell in _CELL.findall(stow) if cell != (NO_CELL, NO_CELL)]:
        return Cell(sum(int(bay) for bay, _ in cells) // len(cells), int(cells[0][1]))
    return Cell(int(stow), None) if _BAY.fullmatch(stow) else None


def _fit_together(one: Lift, other: Lift, alone: Collection[str]) -> bool:
    boxes = one.containers + other.containers
    if any(box.id in alone for box in boxes) or other.planned - one.planned >= PAUSE:
        return False
    first, second = map(cell_of, boxes)
    is_level = first is None or second is None or first == second
    return is_level and (one.kind, one.vessel, one.location) == (other.kind, other.vessel, other.location)


def paired(crane: Crane, ratio: float, alone: Collection[str], share: float = 1.0) -> Crane:
    """A crane's single lifts, with like ones that follow each other done in tandem, and the plan drawn in to match.

    The containers in `alone` are never paired, and of all at most a `share`, spread evenly.
    """
    given, full, working = crane.lifts, cycles(crane), working_cycles(crane)
    lifts, sooner, in_pairs, number = list[Lift](), 0, 0, 0
    while number < len(given):
        lift, following = given[number], given[number + 1 : number + 3]
        planned = max(lift.planned - sooner, lifts[-1].planned if lifts else 0)
        may_pair = following and full[number] == working[number] and in_pairs + 1 <= share * (number + 2)
        if not (may_pair and _fit_together(lift, following[0], alone)):
            lifts.append(replace(lift, planned=planned, cycle=full[number], id=None))
            number += 1
            continue
        both = working[number] + working[number + 1]
        cycle = round(both / (2 * ratio))
        containers, pause = lift.containers + following[0].containers, full[number + 1] - working[number + 1]
        lifts.append(replace(lift, planned=planned, cycle=cycle + pause, containers=containers, id=None))
        planned_for = min(following[-1].planned - lift.planned, 2 * (following[0].planned - lift.planned))
        sooner += max(both - cycle, round(planned_for * (1 - 1 / (2 * ratio))))
        in_pairs, number = in_pairs + 2, number + 2
    return replace(crane, lifts=tuple(lifts))
