"""The headers of a work list, and those of a Navis N4 move history."""

from dataclasses import dataclass

from cpsched.errors import InputError, require
from cpsched.files.settings import Settings
from cpsched.files.sheets.cells import keyword
from cpsched.files.sheets.headers import Header, Spellings, find_header
from cpsched.files.sheets.table import Sheet

# These win over all others, and two of them for one field are refused as ambiguous.
_STANDARD = {
    "crane": ("QC", "QC_M", "POW", "岸桥"),
    "kind": ("JOB_TYPE", "Move Kind", "作业类型"),
    "yard": ("block", "YARD_BLOCK", "箱区"),
    "lift": ("seq", "QC_JOB_SEQ", "作业顺序"),
    "container": ("CONTAINER_NO", "Unit Nbr", "箱号"),
    "size": ("尺寸",),
    "planned": ("计划时间",),
    "handling": (),
    "yard_time": (),
    "cycle": (),
    "position": (),
    "truck": (),
    "vessel": (),
    "hatch": (),
    "queue": (),
}
# Of these, the first that a file has counts.
_COMMON = {
    "crane": (
        "Quay Crane, Crane ID, Crane Name, Crane No, QC No, QC ID, STS, STS Crane, Crane CHE Name, WI POW, "
        "Point of Work"
    ),
    "kind": "Move Type, Job Kind, Operation, Load/Discharge, L/D",
    "yard": "Block ID, Block No, Yard Location, Yard Position, Yard Slot, Slot",
    "lift": "Move No, Move Number, Lift No, Lift Number, Lift ID, Sequence, Seq No, Sequence No, Sequence Number",
    "container": "Container ID, Container Number, Container Nbr, Cntr No, Unit ID, Unit No, Unit Number, Box, Box ID",
    "size": (
        "Container Size, Unit Type Length, Unit Type ISO, ISO Code, ISO Type, ISO, Size Type, Container Length, "
        "Length, Len"
    ),
    "planned": (
        "Planned Time, Plan Time, Planned Start, Planned Start Time, Scheduled Time, Estimated Move Time, "
        "Est Move Time, Move Time"
    ),
    "hatch": "Hatch No, Hatch ID, Vessel Bay, Ship Bay, Bay, Bay No",
    "queue": "Work Queue, Queue Name, WQ",
    "handling": "Handling Time",
    "cycle": "Cycle Time",
    "truck": "Truck ID, Truck No, Carry CHE Name, Tractor, Prime Mover, 集卡",
    "vessel": "Vessel Visit, Vessel Name, Carrier Visit, Visit, Ship, Unit IB Actual Visit, 船名",
}
_BY_PATTERN = "alternatives", "class", "due", "due_date", "planned_date", "priority", "slot", "stow"
WORK_LIST: Spellings = {
    field: [(field,), standard, *((name,) for name in _COMMON.get(field, "").split(", ") if name)]
    for field, standard in _STANDARD.items()
} | {field: [] for field in _BY_PATTERN}
N4_ENDS = {"from": "Current Position", "to": "Outbound Position"}  # in the work instructions of Navis N4
ENDS: Spellings = {  # in place of the yard: a discharge's is its "to", and a load's its "from"
    end: [
        (f"{word} {place}",) for place in ("Block", "Position", "Location", "Slot", "Pos", "Loc", "") for word in words
    ]
    + [(N4_ENDS[end],)]
    for end, words in (("from", ("From", "FM", "Origin")), ("to", ("To", "Destination")))
}
HISTORY: Spellings = {
    **{field: WORK_LIST[field] for field in ("kind", "container", "size", "truck", "vessel")},
    "crane": [("Crane CHE Name",)],
    "fetcher": [("Fetch CHE Name",), ("Fetch CHE",)],
    "putter": [("Put CHE Name",), ("Put CHE",)],
    "fetched": [("Time of Fetch",), ("Fetch Time",)],
    "completed": [("Time Completed",), ("Time of Put",), ("Put Time",)],
    "from": [("From Position",)],
    "to": [("To Position",)],
    "outbound": [("Unit OB Actual Visit",)],
}
REQUIRED = ("crane", "kind", "yard")


@dataclass
class Layout:
    header: Header
    is_history: bool

    @property
    def has_n4_positions(self) -> bool:
        titles = {keyword(self.header.title(end)) for end in N4_ENDS if end in self.header.columns}
        return not titles.isdisjoint(map(keyword, N4_ENDS.values()))


def field_named(option: str, name: str) -> str:
    fields = {keyword(field): field for field in WORK_LIST}
    require(keyword(name) in fields, f"the field in {option}", name, f"one of {', '.join(WORK_LIST)}")
    return fields[keyword(name)]


def recognise(settings: Settings, history_only: bool, sheet: Sheet) -> Layout:
    """A sheet that has a work list's own headers, or is given them, is one. Otherwise N4's make it a history."""
    constant = {field_named("`constants`", name) for name in settings.constants}
    advice = "name it with `columns` {field}=HEADER, or give all rows one value with `constants` {field}=VALUE"
    named = set(map(keyword, settings.columns))
    if named <= set(map(keyword, HISTORY)):
        moves = find_header(sheet, HISTORY, settings.columns, "`columns`")
        fits = {"completed", "from", "to"} <= moves.columns.keys() and moves.columns.keys() & {
            "crane",
            "fetcher",
            "putter",
        }
        words = set(map(keyword, moves.cells))
        standard = all(words & set(map(keyword, (field, *_STANDARD[field]))) for field in REQUIRED)
        if fits and (history_only or not standard):
            moves.require({"kind": "Move Kind"} if "kind" not in constant else {}, advice)
            return Layout(moves, is_history=True)
    header = find_header(
        sheet, {**WORK_LIST, **ENDS} if named & ENDS.keys() else WORK_LIST, settings.columns, "`columns`"
    )
    if "yard" not in {*header.columns, *constant}:
        header = find_header(sheet, {**WORK_LIST, **ENDS}, settings.columns, "`columns`")
        constant |= {"yard"} if header.columns.keys() & ENDS.keys() else set()
    if history_only:
        raise InputError(
            "this is not an N4 move history, which has Move Kind, Time Completed, Time of Fetch, the Fetch, Carry and "
            f"Put CHE Name, and the From and To Position\n  The headers are {header.listing()}"
        )
    wanted = {field: f"{field} (or {', '.join(_STANDARD[field])})" for field in REQUIRED if field not in constant}
    if "yard" in wanted:
        wanted["yard"] += ", and no pair of columns to give as `columns` from=HEADER and `columns` to=HEADER"
    header.require(wanted, advice)
    return Layout(header, is_history=False)
