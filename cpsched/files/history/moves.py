"""The quay moves of a Navis N4 move history, as the rows of a work list."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress

from cpsched.errors import Faults, InputError
from cpsched.files.notes import Notes
from cpsched.files.sheets.cells import keyword
from cpsched.files.work.codes import KINDS
from cpsched.files.work.rows import Rows


def _as_move(kind: str, cells: dict[str, str]) -> dict[str, str] | None:
    """A discharge is fetched at the quay and put in the yard, and a load the other way round. None is a yard leg."""
    ends = [(cells.get("fetcher", ""), cells.get("fetched", "")), (cells.get("putter", ""), cells["completed"])]
    (crane, planned), (yard_crane, in_yard) = ends[::-1] if kind == "load" else ends
    machines = [name for name in (crane, yard_crane, cells.get("truck")) if name]
    if not cells.get("crane") and crane and machines.count(crane) > 1:  # a quay crane neither stacks nor drives
        return None
    if "fetched" not in cells:  # the one time must serve
        planned, in_yard = cells["completed"], ""
    move: dict[str, str] = {
        field: cells[field] for field in ("kind", "container", "size", "truck", "vessel") if field in cells
    }
    move |= {"crane": cells.get("crane") or crane, "planned": planned, "yard_crane": yard_crane, "in_yard": in_yard}
    move["yard"], move["stow"] = (cells.get(end, "") for end in (("from", "to") if kind == "load" else ("to", "from")))
    if kind == "load" and cells.get("outbound"):
        move["vessel"] = cells["outbound"]
    return move


def _at_the_machines(row: int, cells: dict[str, str]) -> Rows:
    """Any other move takes a turn of each machine that handles it."""
    ends = {cells.get("fetcher", ""): cells.get("fetched", ""), cells.get("putter", ""): cells["completed"]}
    return [(row, {"yard_crane": name, "planned": time or cells["completed"]}) for name, time in ends.items() if name]


def other_moves(rows: Rows, moment: Callable[[str], int]) -> list[tuple[str, int]]:
    """Each as its machine, and when that was done with it. One with no readable time is passed over."""
    moves = []
    for _, cells in rows:
        with suppress(InputError):
            moves.append((cells["yard_crane"], moment(cells["planned"])))
    return moves


def quay_moves(rows: Rows, notes: Notes, faults: Faults) -> tuple[Rows, Rows]:
    """The rows that pass between a quay crane and the yard, and the machines' other work. The rest are faults."""
    moves, other_work = Rows(), Rows()
    others, seen = Counter[str](), dict[tuple[str, ...], int]()
    for row, cells in rows:
        if (kind := KINDS.get(keyword(cells["kind"]))) is None:
            others[cells["kind"][:30] or "no kind"] += 1
            other_work += _at_the_machines(row, cells)
            continue
        if (move := _as_move(kind, cells)) is None:
            others[f"yard leg of a {kind}"] += 1
            continue
        if (box := move.get("container")) and (first := seen.setdefault((box, kind, move["planned"]), row)) != row:
            faults.add(row, f"it repeats row {first}")
        elif move["yard"][:2].upper() in ("V-", "T-", "R-"):
            faults.add(row, "it does not go through the yard")
        else:
            moves.append((row, move))
    if stacked := sum("fetched" not in rows[0][1] and KINDS[keyword(move["kind"])] == "discharge" for _, move in moves):
        notes.warn(
            f"there is no Time of Fetch, so for {stacked:,} discharges the time of stacking is taken as the crane's, "
            "which can change the order of lifts; export that column too, or name it with `columns` fetched=HEADER"
        )
    if others:
        kinds = ", ".join(f"{count:,} {kind}" for kind, count in others.most_common(6))
        notes.add("skipped", f"{others.total():,} other moves ({kinds}), but for the yard cranes' time")
    return moves, other_work
