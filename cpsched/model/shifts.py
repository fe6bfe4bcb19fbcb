"""A roster has a row for each truck and shift. The rows that begin and end together make a shift."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from cpsched.model.instance import Instance
from cpsched.model.limits import NEVER
from cpsched.model.parts import Break, Truck
from cpsched.model.splitting import second_label

TOGETHER = 1800  # seconds within which drivers count as beginning or ending together
REST = 4 * 3600  # seconds off, from which a truck is between two shifts

Hours = tuple[str, int, int | None]  # a truck, and when one of its shifts begins and ends


class Shift(NamedTuple):
    since: int
    until: int | None
    rows: list[Truck]


def shifts_of(roster: Iterable[Truck]) -> list[Shift]:
    """In the order in which they begin. A truck that takes no work is in none."""
    groups: list[list[Truck]] = []
    for row in sorted((row for row in roster if row.pinned or not row.retiring), key=lambda row: row.available):
        if (group := next((group for group in groups if _are_together(group[0], row)), None)) is None:
            groups.append(group := [])
        group.append(row)
    return [Shift(rows[0].available, max(rows, key=_end).until, rows) for rows in sorted(groups, key=_span)]


def _end(row: Truck) -> int:
    return NEVER if row.until is None else row.until


def _span(rows: list[Truck]) -> tuple[int, int]:
    return rows[0].available, _end(rows[0])


def _are_together(one: Truck, other: Truck) -> bool:
    apart = abs(max(one.available, 0) - max(other.available, 0))
    return apart <= TOGETHER and abs(_end(one) - _end(other)) <= TOGETHER


def fleet_of(roster: Sequence[Truck], pool: str) -> list[Truck]:
    """One truck for each name. Between two of its shifts, which must not overlap, it rests where the later begins."""
    by_name = defaultdict[str, list[Truck]](list)
    for row in roster:
        by_name[row.id].append(row)
    fleet = []
    for rows in by_name.values():
        truck, *later = sorted([row for row in rows if not row.retiring] or rows[:1], key=lambda row: row.available)
        for row in later:
            rest = Break(min(_end(truck), row.available), row.available, row.location or pool)
            truck = replace(truck, breaks=(*truck.breaks, rest, *row.breaks), until=row.until)
        fleet.append(replace(truck, available=max(truck.available, 0)))
    return fleet


def hours_of(roster: Iterable[Truck]) -> list[Hours]:
    """All that `duties` needs of a roster, in a form to store."""
    return [(row.id, row.available, row.until) for own in roster if not own.retiring for row in _cut_at_rests(own)]


def from_hours(hours: Iterable[Hours]) -> list[Truck]:
    return [Truck(name, available=since, until=until) for name, since, until in hours]


def duties(fleet: Sequence[Truck], roster: Sequence[Truck] = ()) -> list[Truck]:
    """A row for each truck and shift: with the roster's hours, and the breaks that the truck has by now."""
    rostered = defaultdict[str, list[Truck]](list)
    for row in (row for row in roster if not row.retiring):
        rostered[row.id] += _cut_at_rests(row)
    found = []
    for truck in fleet:
        first, *later = sorted(rostered[truck.id] or _cut_at_rests(truck), key=lambda row: row.available)
        for row in first, *(row for row in later if row.available < _end(truck)):
            breaks = tuple(own for own in truck.breaks if row.available < own.until and own.since < _end(row))
            found.append(replace(truck, available=row.available, until=row.until, breaks=breaks))
    return found


def _cut_at_rests(truck: Truck) -> list[Truck]:
    """An instance has no roster, and shows a change of drivers as a break that takes no time, or a very long one."""
    rests = [own for own in truck.breaks if not 0 < own.until - own.since < REST]
    spans = zip(
        [truck.available, *(own.until for own in rests)], [*(own.since for own in rests), truck.until], strict=True
    )
    return [replace(truck, available=since, until=until) for since, until in spans]


def staffed(shifts: Sequence[Shift], counts: Sequence[int]) -> list[Truck]:
    """A roster with so many trucks in each shift. Each keeps its mix of breaks, and new trucks are like its own."""
    names, roster = {row.id for shift in shifts for row in shift.rows}, []
    for number, (shift, count) in enumerate(zip(shifts, counts, strict=True), 1):
        rows = _in_proportion(shift.rows)
        kept = set(rows[:count])
        roster += [row for row in shift.rows if row in kept]
        for extra in range(count - len(rows)):
            name = second_label(f"extra {number}.{extra + 1}", names)
            roster.append(replace(rows[extra % len(rows)], id=name, pinned=(), retiring=False))
    return roster


def _in_proportion(rows: Sequence[Truck]) -> list[Truck]:
    """In an order in which the first few have about the same mix of breaks as all. Trucks with pins come first."""
    alike = defaultdict[object, list[Truck]](list)
    for row in rows:
        alike[row.breaks].append(row)
    shares = {row: (rank + 0.5) / len(own) for own in alike.values() for rank, row in enumerate(own)}
    return sorted(rows, key=lambda row: (not row.pinned, shares[row]))


def roster_ends(trucks: Iterable[Truck]) -> int:
    """When the last driver goes home. NEVER if one stays."""
    return max((_end(truck) for truck in trucks if truck.pinned or not truck.retiring), default=NEVER)


def staying_on(day: Instance, seconds: int) -> Instance:
    """With the last shift so much longer."""
    last = roster_ends(day.trucks) - TOGETHER
    trucks = (replace(own, until=_end(own) + seconds) if last <= _end(own) < NEVER else own for own in day.trucks)
    return day.replace(trucks=list(trucks)) if seconds else day
