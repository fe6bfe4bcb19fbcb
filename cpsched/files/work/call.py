"""Make an instance of a work list or history, with drives from a table, from one figure, or from the history itself."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from msgspec import structs

from cpsched.errors import InputError, blaming, counted
from cpsched.files.day.other_work import YardWork
from cpsched.files.notes import Notes
from cpsched.files.settings import CYCLE, HANDLING, YARD_TIME, Settings
from cpsched.files.sheets.cells import Names, natural
from cpsched.files.sheets.text import read_bytes
from cpsched.files.sheets.workbook import is_workbook
from cpsched.files.travel.reading import read_travel
from cpsched.files.travel.table import Travel
from cpsched.files.work.boxes import Box
from cpsched.files.work.planned import LEAD_IN, UnderWay
from cpsched.files.work.plausibility import note_drives, note_names, note_times
from cpsched.files.work.worklist import WorkList, read_work_list
from cpsched.model.instance import Instance, clock_fields
from cpsched.model.parts import Truck
from cpsched.model.past import Past

if TYPE_CHECKING:
    from cpsched.files.history.estimating import Estimate
    from cpsched.files.history.jobs import History

NO_TRUCKS = "this history names no trucks, since it has no column Carry CHE Name; name one with `columns` truck=HEADER"


@dataclass
class Source:
    """An instance, and what it was made of."""

    instance: Instance
    absent: set[str] = field(default_factory=set)  # of the work list's columns that name and time the work
    history: "History | None" = None
    estimate: "Estimate | None" = None
    yard_work: Sequence[YardWork] = ()  # which has yet to be given to the zones
    roster: Sequence[Truck] = ()  # a row for each truck and shift, if the fleet came from one
    roster_rows: Sequence[int] = ()  # in its file, of each
    past: Past | None = None  # if the instance is what is left of a call under way
    settings: Settings = field(default_factory=Settings)  # with which it was read
    short: set[str] = field(default_factory=set)  # the containers that are a lone 20 ft box
    notes: Notes = field(default_factory=Notes)


def read_call(
    path: Path,
    data: bytes,
    settings: Settings,
    notes: Notes,
    fields: dict[str, Any],
    history_only: bool,
    call: UnderWay | None,
) -> Source:
    table = Path(settings.travel) if settings.travel else None
    with blaming(table):
        travel = read_travel(read_bytes(table), settings, notes) if table else Travel([], np.zeros((0, 0), np.int32))
        places = Names(travel.locations, "the travel table", open=table is None or settings.drive is not None)
        pool = places.match("the pool (`pool`)", settings.pool)
    with blaming(path):
        work = read_work_list(data, places, travel.cycles, settings, notes, history_only, call)
        boxes = work.boxes()
        if settings.roster and not (boxes or work.clock):
            raise InputError(
                "there are no rows of work, so there is no day to put the roster on; fill it in, or give `start`"
            )
        fields.setdefault("trucks", _named_trucks(boxes))
        if history_only:  # its estimates need no fleet
            fields["trucks"] = fields["trucks"] or 2
        _check_given(work, has_drives=bool(table) or settings.drive is not None, has_fleet=bool(fields["trucks"]))
    used = {pool} | _places_used(work, boxes)
    history = found = None
    if work.is_history and boxes:
        from cpsched.files.history.estimating import estimate
        from cpsched.files.history.jobs import history_of

        history, settings = history_of(work), structs.replace(settings, pool=pool)
        work.yard_work = _other_work(history)
        found = estimate(history.jobs, [pool, *sorted(used - {pool}, key=natural)], settings)
        travel = _completed(travel, found, table is None and settings.drive is None, notes)
    with blaming(table or path):
        travel = travel.among(used, settings.drive, notes)
    with blaming(path):
        cranes = work.cranes(settings, travel)
        instance = Instance(
            locations=travel.locations,
            travel=travel.seconds,
            pool=pool,
            cranes=cranes,
            **clock_fields(work.clock),
            zones=travel.zones,
            room=travel.room if settings.room is None else None,
            vessels=work.vessels,
            **fields,
        )
    notes.add("size", _size(instance, len(boxes)))
    note_names(instance, boxes, places.open, notes)
    notes.no_effect(
        table is None,
        "there is no `travel` table",
        "speed",
        "travel_unit",
        "travel_sheet",
        "travel_columns",
        "travel_corrections",
    )
    notes.no_effect(is_workbook(data) and not table, "a workbook has no encoding to choose", "encoding")
    with blaming(path):
        note_times(instance, work.is_history, "planned" in work.present - work.units.keys(), notes)
        note_drives(instance, travel.unit is not None or table is None, notes)
    notes.add("defaults", ", ".join(_defaults(work, travel, settings)))
    absent = {"container", "lift", "planned", "priority"} - work.present
    loads = (load for move, _ in work.timed_moves() for load in move.loads)
    short = {load[0].container for load in loads if len(load) == 1 and load[0].size == 20}
    return Source(instance, absent, history, found, work.yard_work, settings=settings, short=short)


def _other_work(history: "History") -> list[YardWork]:
    """A machine's other moves count for the block at which it did most for the quay."""
    blocks = history.jobs.groupby("yard_crane")["block"].agg(lambda own: own.mode().iloc[0])
    moves = history.others.itertuples(index=False)
    return [YardWork(blocks[machine], max(int(time) - YARD_TIME, 0), None) for machine, time in moves if time >= 0]


def _named_trucks(boxes: Sequence[Box]) -> list[Truck]:
    return [Truck(name) for name in sorted({box.truck for box in boxes if box.truck}, key=natural)]


def _check_given(work: WorkList, has_drives: bool, has_fleet: bool) -> None:
    if work.is_history:  # its drives can be estimated
        if not has_fleet:
            raise InputError(f"{NO_TRUCKS}, or give `trucks` N")
    elif missing := [name for name, given in (("`travel` FILE", has_drives), ("`trucks` N", has_fleet)) if not given]:
        raise InputError(
            f"a work list needs {' and '.join(missing)}; `drive` SECONDS can stand in for the table, "
            "and `roster` FILE for the number"
        )


def _places_used(work: WorkList, boxes: Sequence[Box]) -> set[str]:
    used = {*work.homes.values(), *(visit.block for visit in work.yard_work)}
    for box in boxes:
        used.update([box.yard, *(box.alternatives or ())])
        if box.position:
            used.add(box.position)
    return used


def _size(instance: Instance, boxes: int) -> str:
    truckloads, lifts = instance.container_count, sum(len(crane.lifts) for crane in instance.cranes)
    loads = f"{counted(boxes, 'box')} in {counted(truckloads, 'truckload')}"
    quay = f"{counted(lifts, 'lift')} on {counted(len(instance.cranes), 'crane')}"
    return f"{loads}; {quay}, {truckloads - lifts:,} of them in tandem"


def _completed(travel: Travel, found: "Estimate", drives_too: bool, notes: Notes) -> Travel:
    """The travel table, with the estimates for whatever it does not say."""
    from cpsched.files.history.estimating import ENOUGH

    own = found.travel
    figures = {
        "drives": "with a box" * drives_too,
        "yard times": f"of about {np.median(list(own.yard_times.values())):.0f} s" * (not travel.yard_times),
        "crane cycles": f"of about {np.median(list(own.cycles.values())):.0f} s" * (not travel.cycles),
        "spread": f"of {found.spread:.0%}",
    }
    for what, figure in figures.items():
        sure = found.basis[what] >= ENOUGH
        notes.add(
            "estimated" if sure else "assumed", figure and f"{what} {figure}" + f" ({found.basis[what]:,} moves)" * sure
        )
    notes.add("estimated", f"{len(own.zones)} zones" * bool(own.zones and not travel.zones))
    if drives_too:
        notes.add("assumed", "empty drives, from the time between jobs")
        return own
    return replace(
        travel,
        zones=travel.zones or own.zones,
        yard_times=own.yard_times | travel.yard_times,
        cycles=own.cycles | travel.cycles,
    )


def _defaults(work: WorkList, travel: Travel, settings: Settings) -> list[str]:
    step = (
        "a cycle"
        if travel.cycles and settings.cycle is None
        else f"{CYCLE if settings.cycle is None else settings.cycle} s"
    )
    yard_time = YARD_TIME if settings.yard_time is None else settings.yard_time
    defaults = {
        "lift": "one lift a row" * (not work.is_history),
        "container": "containers numbered by row",
        "size": "size 40",
        "planned": f"lifts {step} apart from {LEAD_IN} s",
        "handling": f"handling {settings.handling or HANDLING} s",
        "yard_time": f"yard time {yard_time} s" * (settings.yard_time is not None or not travel.yard_times),
        "cycle": "cycle as the planned step" * (not travel.cycles),
    }
    return [text for field, text in defaults.items() if text and field not in work.present]
