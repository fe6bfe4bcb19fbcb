"""Say which columns were used, and warn of what was read without error but is hard to believe."""

import re
from collections import Counter
from contextlib import suppress
from datetime import date
from itertools import pairwise
from statistics import median_low

import numpy as np

from cpsched.clock.showing import show_duration, show_time
from cpsched.clock.written import DAY, bare_time, read_time
from cpsched.errors import SHOWN, InputError, counted, listed, quote
from cpsched.files.notes import Notes
from cpsched.files.sheets.cells import keyword
from cpsched.files.sheets.headers import Header
from cpsched.files.sheets.table import Sheet
from cpsched.files.work.boxes import Box
from cpsched.files.work.columns import Layout
from cpsched.model.instance import Instance

_LOOKS_LIKE = {
    "planned": "time|date|start|eta|时间",
    "lift": "seq|order|lift|moveno|tandem|twin",
    "container": "container|cntr|unit|box",
    "size": "size|iso|length|feet|teu",
    "handling": "handl|duration",
    "yard_time": "yardtime|service",
    "position": "bay",
}
MOST_CRANES = 40
SHORT_DRIVE, LONG_DRIVE, LONGEST_DRIVE = 8, 400, 3600  # seconds: for a typical drive, and for any


def note_columns(sheet: Sheet, layout: Layout, present: set[str], date_order: str, notes: Notes) -> None:
    header = layout.header
    notes.add("file", "an N4 move history" * layout.is_history, sheet.remark)
    titles = {field: header.title(field) for field in header.columns}
    units = {field: f" in {unit}" for field, unit in header.units.items()}
    named = (
        title if layout.is_history or keyword(title) == keyword(field) else f"{field} = {title}{units.get(field, '')}"
        for field, title in titles.items()
    )
    notes.add("columns", ", ".join(named))
    if not layout.is_history:
        _note_unused(sheet, header, present, date_order, notes)


def _note_unused(sheet: Sheet, header: Header, present: set[str], date_order: str, notes: Notes) -> None:
    unused = header.unused()
    lacking = [pattern for field, pattern in _LOOKS_LIKE.items() if field not in present]
    if useful := [header.cells[k] for k in unused if any(re.search(p, keyword(header.cells[k])) for p in lacking)]:
        notes.add("ignored", f"{listed(useful)}, which may be of use (see `columns`)")
    for k in unused if not {*present, *header.declined} & {"planned", "lift"} else ():
        if _falls([cells[k] for row, cells in sheet.head if row > header.row and k < len(cells)], date_order):
            title = header.cells[k]
            raise InputError(
                f"lifts go in the file's order, but {quote(title)} falls, as if the newest row were first; give "
                f'`columns` "planned={title[:60]}", or `columns` planned=- to keep the order'
            )


def _falls(cells: list[str], date_order: str) -> bool:
    times = []
    for text in cells:
        with suppress(InputError):
            times += [(own.day or date.min, own.time or 0)] if (own := read_time(text, date_order)) else []
    steps = [later < earlier for earlier, later in pairwise(times) if later != earlier]
    return 2 * sum(steps) > len(steps) > 1


def note_names(instance: Instance, boxes: list[Box], any_block: bool, notes: Notes) -> None:
    """With `any_block`, no travel table has vouched for the blocks' names."""
    _note_cranes(instance, boxes, notes)
    _note_blocks(boxes, any_block, notes)


def _note_cranes(instance: Instance, boxes: list[Box], notes: Notes) -> None:
    cranes = {crane.id for crane in instance.cranes}
    if both := sorted(cranes & {name for box in boxes for name in (box.truck, box.yard_crane)}):
        notes.warn(
            f"{listed(both)}: taken as a quay crane, but also a truck or yard crane; leave yard moves out with `where`"
        )
    lifts = median_low([len(crane.lifts) for crane in instance.cranes] or [0])
    if len(cranes) > MOST_CRANES or (len(cranes) > MOST_CRANES / 4 and lifts < 5):
        notes.warn(
            f"{len(cranes):,} cranes with about {lifts:,} lifts each are more than a quay has; check the column with "
            "`columns` crane=HEADER, or leave yard moves out with `where`"
        )


def _note_blocks(boxes: list[Box], any_block: bool, notes: Notes) -> None:
    blocks = Counter(box.yard for box in boxes)
    like_slots = len(boxes) >= 20 or (len(boxes) >= 3 and min(map(len, blocks)) > 4)
    if any_block and like_slots and len(blocks) >= 0.9 * len(boxes):
        notes.warn(
            f"{'no' if len(blocks) == len(boxes) else 'hardly any'} block is used twice, so the like of "
            f"{quote(boxes[0].yard)} may be a slot; say which part of the cell is the block, as "
            "`block_pattern` '^(..)' does for its first two signs"
        )
    vessels = {keyword(box.vessel.removeprefix("V-")) for box in boxes if box.vessel}
    if ships := [name for name in blocks if keyword(name) in vessels or re.match(r"(?i)V-.{4}|ship|vessel|vsl", name)]:
        notes.warn(
            f"block {quote(ships[0])} is named like a vessel; if the file says where each box comes from and goes to, "
            "give `columns` from=HEADER and `columns` to=HEADER in place of yard"
        )


def note_times(instance: Instance, is_history: bool, may_be_clock_times: bool, notes: Notes) -> None:
    firsts = {crane.id: crane.lifts[0].planned for crane in instance.cranes}
    if not firsts:
        notes.warn("there are no rows of work, so the plan is empty; check `sheet`, `where` and `vessel`")
        return
    last = max(crane.lifts[-1].planned for crane in instance.cranes)
    notes.add("lifts", f"from {show_time(instance.clock, min(firsts.values()))} to {show_time(instance.clock, last)}")
    usual = median_low(firsts.values())
    for crane, first in firsts.items():
        if abs(first - usual) > 20 * DAY:
            notes.warn(
                f"crane {quote(crane)} begins {abs(first - usual) // DAY} days from the others; check its "
                "dates and `date_order`"
            )
    steps = [(a.planned, b.planned - a.planned < a.handling) for c in instance.cranes for a, b in pairwise(c.lifts)]
    if (close := sum(tight for _, tight in steps)) > len(steps) / 10 and not is_history:
        advice = (
            "if rows with one time are one lift, name a lift or truck column with `columns`, or else check `handling`"
        )
        if not instance.clock:
            advice = "if they are times of day such as 1358, give `clock`, and else put (s) or (min) in the header"
            if may_be_clock_times and all(time >= 100 and bare_time(str(time)) for time, _ in steps):
                raise InputError(f"as seconds, the planned times lie closer together than a lift takes; {advice}")
        notes.warn(f"{close:,} lifts are planned closer together than their handling takes; {advice}")


def note_day(instance: Instance, notes: Notes) -> None:
    for vessel in instance.vessels[:SHOWN]:
        due = "no departure" if vessel.due is None else f"due {show_time(instance.clock, vessel.due)}"
        notes.add("vessels", f"{vessel.id}, {due}" + f", priority {vessel.priority}" * (vessel.priority > 1))
    notes.add("vessels", f"and {len(instance.vessels) - SHOWN:,} more" * (len(instance.vessels) > SHOWN))
    if waiting := sum(bool(box.after) for box in instance.containers):
        notes.add("vessels", f"{counted(waiting, 'load')} to wait for the discharge of the same box")
    _note_near_twins("vessels", [vessel.id for vessel in instance.vessels], notes)
    _note_near_twins("cranes", [crane.id for crane in instance.cranes], notes)
    last_lift = max((crane.lifts[-1].planned for crane in instance.cranes if crane.lifts), default=0)
    ends = [truck.until for truck in instance.trucks if not truck.retiring]
    if ends and None not in ends and (end := max(until or 0 for until in ends)) < last_lift:
        notes.warn(
            f"the last shift ends at {show_time(instance.clock, end)}, before the last planned lift at "
            f"{show_time(instance.clock, last_lift)}, so there will be overtime; add a shift"
        )


def _note_near_twins(things: str, names: list[str], notes: Notes) -> None:
    firsts: dict[str, str] = {}
    for name in names:
        if (first := firsts.setdefault(keyword(name) or name, name)) != name:
            notes.warn(f"{quote(first)} and {quote(name)} are taken as two {things}; if they are one, spell them alike")


def note_drives(instance: Instance, unit_is_known: bool, notes: Notes) -> None:
    place = {name: k for k, name in enumerate(instance.locations)}
    trips = {
        (lift.location or c.location, box.yard) for c in instance.cranes for lift in c.lifts for box in lift.containers
    }
    if not trips:
        return
    drives = np.array([instance.travel[place[quay], place[block]] for quay, block in trips])
    notes.add("drives", f"{show_duration(drives.min())} to {show_duration(drives.max())} between cranes and blocks")
    names = {crane.id for crane in instance.cranes}
    if shared := sorted(quay for quay, block in trips if quay == block and quay in names):
        raise InputError(
            f"crane {quote(shared[0])} and block {quote(shared[0])} would be one place; name them apart, in the files "
            f"or with `codes` yard:{shared[0]}=NAME"
        )
    usual = f"a drive typically takes {show_duration(np.median(drives))}, and up to {show_duration(drives.max())}"
    if not unit_is_known and np.median(drives) > LONGEST_DRIVE:
        raise InputError(f"{usual}; say which unit the travel table is in with `travel_unit`")
    if drives.min() == 0:
        notes.warn("some drives between a crane and a block take 0 s; check the table, `travel_unit` and `speed`")
    elif drives.max() > LONGEST_DRIVE or not (unit_is_known or SHORT_DRIVE <= np.median(drives) <= LONG_DRIVE):
        notes.warn(f"{usual}; if that is wrong, give `travel_unit`")
