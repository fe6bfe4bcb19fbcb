"""Read a travel table: a matrix, a list of pairs, or a layout."""

import re
import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from cpsched.errors import Faults, InputError, quote, require
from cpsched.files.notes import Notes
from cpsched.files.settings import SPEED, Settings
from cpsched.files.sheets.cells import caseless, fold, keyword, number
from cpsched.files.sheets.headers import METRES, SECONDS, Header, Spellings, find_header, split_unit
from cpsched.files.sheets.table import Row, Sheet, find_sheet
from cpsched.files.travel.details import Details
from cpsched.files.travel.matrix import ASIDE, read_matrix
from cpsched.files.travel.table import MISSING, NO_ROAD, Travel
from cpsched.files.travel.units import drive_or_mark, seconds_in
from cpsched.model import limits

SAME_PLACE = 15  # seconds by which the drives from two names for one place may differ
METRES_A_DEGREE = 111_200
_PLACE = ("location", "name", "place", "place name", "location name", "location id", "point", "node", "block", "id")
COLUMNS: Spellings = {
    field: [(name,) for name in names]
    for field, names in {
        "location": _PLACE,
        "x": ("x", "x pos", "pos x", "x position", "x coord", "x coordinate", "easting", "longitude", "lon", "lng"),
        "y": ("y", "y pos", "pos y", "y position", "y coord", "y coordinate", "northing", "latitude", "lat"),
        "from": ("from", "origin", "from location", "source"),
        "to": ("to", "destination", "to location", "target"),
        "seconds": (
            "seconds",
            "secs",
            "minutes",
            "travel time",
            "drive time",
            "time",
            "duration",
            "distance",
            "metres",
            "meters",
        ),
        "yard_cranes": ("yard_cranes", "yard crane count", "RTGs", "RMGs", "ASCs", "YCs", "场桥数"),
        "room": ("room", "free slots"),
        **{field: (field,) for field in ("zone", "yard_time", "cycle")},
    }.items()
}
_IMPLIED = {"seconds": "s", "secs": "s", "minutes": "min", "distance": "m", "metres": "m", "meters": "m"}
_IMPLIED |= dict.fromkeys(("longitude", "lon", "lng"), "deg")
_LAYOUT, _PAIRS = {"location", "x", "y"}, {"from", "to", "seconds"}
_CORNER = re.compile(r"(in)?(from|to|cranes?|qc|blocks?|seconds)*")


def read_travel(data: bytes, settings: Settings, notes: Notes) -> Travel:
    sheet, read = find_sheet(
        data,
        settings,
        settings.travel_sheet,
        "`travel_sheet`",
        partial(_recognise, settings, notes),
        corrections=settings.travel_corrections,
    )
    notes.add("travel", sheet.remark)
    travel = read()
    require(bool(travel.locations), "the number of locations", 0, "a row for each below the header")
    if not travel.is_layout:
        _mend_marks(travel, notes)
    return travel


def _mend_marks(travel: Travel, notes: Notes) -> None:
    """0 s between places that lie apart stands for no drive. So does a long one from a place to itself."""
    seconds, apart = travel.seconds, np.zeros(travel.seconds.shape, bool)
    same = max(SAME_PLACE, SECONDS.get(travel.unit or "s", 0))  # whole minutes are rounded by more
    for origin in np.flatnonzero((seconds == 0).sum(axis=1) > (seconds.diagonal() == 0)):
        goals = np.flatnonzero(seconds[origin] == 0)
        known = (seconds[goals] > 0) & (seconds[origin] > 0)
        differ = (abs(seconds[goals] - seconds[origin]) * known).max(axis=1)
        apart[origin, goals] = np.maximum(differ, seconds[goals, origin]) > same
    seconds[apart] = np.where(apart.T, NO_ROAD, MISSING)[apart]
    if apart.any():
        notes.add("travel", f"{apart.sum():,} drives of 0 s between places that lie apart taken as missing")
    drives = seconds[~np.eye(len(seconds), dtype=bool)]
    if (long := np.flatnonzero(seconds.diagonal() > drives.max(initial=0))).size and drives.max(initial=0) > 0:
        seconds[long, long] = 0
        notes.add("travel", "a drive from a place to itself that is longer than any other taken as 0 s")


def find_matrix(sheet: Sheet, header: Header) -> tuple[Header, int, bool] | None:
    """Unless `header` is a list's: the names across, the column of those down, and whether both are the same."""
    if header.columns.keys() >= _LAYOUT or header.columns.keys() >= _PAIRS:
        return None
    for k, (row, across) in enumerate(sheet.head[:-1][:20]):
        below = [cells for _, cells in sheet.head[k + 1 : k + 11]]
        edge = min(next(column for column, cell in enumerate(cells) if cell) for cells in below)
        names = {fold(cell) for cell in across[edge + 1 :] if cell}
        square = len(names) > 1 and 2 * len({fold(cells[edge]) for cells in below} & names) > len(below)
        own = [c for c, title in enumerate(across) if c > edge and not ASIDE.fullmatch(keyword(title))]
        times = all(re.fullmatch(r"([\d.,:-]+(E\+\d+)?)?", cells[c]) for cells in below for c in own if c < len(cells))
        if square or (names and times and _CORNER.fullmatch(split_unit(f"in {across[edge]}")[0])):
            return Header(row, across, {"seconds": edge + 1}, {}, []), edge, square
    return None


def _recognise(settings: Settings, notes: Notes, sheet: Sheet) -> Callable[[], Travel]:
    header = find_header(sheet, COLUMNS, settings.travel_columns, "`travel_columns`")
    for fields, read in ((_LAYOUT, _layout), (_PAIRS, _pairs)):
        if fields <= header.columns.keys():
            header.require({}, "")
            header.columns = {field: k for field, k in header.columns.items() if field in {*fields, *Details.FIELDS}}
            return partial(read, sheet, header, settings, notes)
    if matrix := find_matrix(sheet, header):
        return partial(read_matrix, sheet, *matrix, settings, notes)
    raise InputError(
        "this is not a travel table; expected the columns location,x,y, the columns from,to,seconds, or a matrix with "
        "names on both edges and an empty corner. Name other headers with `travel_columns` x=HEADER\n  The headers are "
        f"{header.listing()}"
    )


def _select(sheet: Sheet, header: Header, *wanted: str) -> Iterator[Row]:
    columns = [header.columns.get(name, sys.maxsize) for name in wanted]
    rows = ((row, [cells[k] if k < len(cells) else "" for k in columns]) for row, cells in header.rows(sheet))
    rows = (entry for entry in rows if any(entry[1]))
    return chain(list(islice(rows, 1)), rows)  # a row of units is read by then


def _stated_unit(header: Header, field: str, settings: Settings) -> str | None:
    return settings.travel_unit or header.units.get(field) or _IMPLIED.get(keyword(header.title(field)))


def _layout(sheet: Sheet, header: Header, settings: Settings, notes: Notes) -> Travel:
    points: dict[str, tuple[float, float]] = {}
    rows, details = _select(sheet, header, "location", "x", "y", *Details.FIELDS), Details(header, sheet.decimal)
    with Faults() as faults:
        for row, (name, x, y, *own) in rows:
            with faults.at(row):
                require(bool(name), "location", name, "a name")
                point = number("x", x, sheet.decimal), number("y", y, sheet.decimal)
                require(max(map(abs, point)) < 1e12, "the position", (x, y), "a number under 1,000,000,000,000")
                if points.setdefault(name, point) != point:
                    raise InputError(f"location {quote(name)} is repeated with another position; give it once")
                details.add(name, *own)
            limits.at_most(limits.LOCATIONS, len(points), "locations or more")
    seconds, unit = _drives_between(points, header, settings, notes)
    return details.with_them(Travel(list(points), seconds, unit=unit, is_layout=True), notes)


def _drives_between(
    points: dict[str, tuple[float, float]], header: Header, settings: Settings, notes: Notes
) -> tuple[NDArray[np.int32], str | None]:
    """The seconds along a grid of roads, and the unit that the points were taken to be in."""
    places = np.array([*points.values()]).reshape(-1, 2)
    seconds = np.empty((len(points), len(points)), np.int32)
    unit, speed = _stated_unit(header, "x", settings), settings.speed or SPEED
    if unit is None and points and np.abs(places).max() <= 180 and 0 < np.ptp(places, axis=0).max() < 0.1:
        notes.warn("the layout's x and y are read as longitude and latitude; if they are not, give `travel_unit`")
        unit = "deg"
    require(unit not in SECONDS, "the unit of a layout", unit, f"one of {', '.join(METRES)}, or deg")
    if unit == "deg" and points:
        places = _in_metres(places, notes)
    else:
        places *= [METRES.get(unit or "m", 1), METRES.get(_stated_unit(header, "y", settings) or unit or "m", 1)]
    for k, name in enumerate(points):
        drives = np.rint(np.abs(places - places[k]).sum(axis=1) / speed)
        require(
            drives.max() <= limits.SECONDS, f"a drive from {quote(name)}", int(drives.max()), limits.seconds_from(0)
        )
        seconds[k] = drives
    notes.add("travel", f"a layout in {unit or 'm'}, driving at {speed:g} m/s")
    return seconds, unit


def _in_metres(degrees: NDArray[np.float64], notes: Notes) -> NDArray[np.float64]:
    if np.abs(degrees[:, 1]).max() > 90:
        require(np.abs(degrees[:, 0]).max() <= 90, "the latitude", float(degrees[0, 1]), "-90 to 90 degrees")
        notes.warn(
            f"{degrees[0, 1]:g} is no latitude, so the layout's x is read as the latitude, and y as the longitude"
        )
        degrees = degrees[:, ::-1]
    return np.asarray(degrees * METRES_A_DEGREE * np.array([np.cos(np.radians(degrees[0, 1])), 1]))


def _pairs(sheet: Sheet, header: Header, settings: Settings, notes: Notes) -> Travel:
    """A row with no `to` describes its place: a block's yard time and zone, or a crane's cycle."""
    index: dict[str, int] = {}
    seconds, spelling, details = np.full((0, 0), MISSING, np.int32), dict[str, str](), Details(header, sheet.decimal)

    @cache
    def place(name: str) -> int:
        return index.setdefault(spelling.setdefault(caseless(name), name), len(index))

    rows = _select(sheet, header, "from", "to", "seconds", *Details.FIELDS)
    scale = seconds_in(unit := _stated_unit(header, "seconds", settings), settings, notes)
    with Faults() as faults:
        for row, (origin, target, text, *own) in rows:
            pair = place(origin), place(target or origin)
            if len(index) > len(seconds):
                limits.at_most(limits.LOCATIONS, len(index), "locations or more")
                seconds = np.pad(
                    seconds, (0, min(2 * len(index), limits.LOCATIONS) - len(seconds)), constant_values=MISSING
                )
            with faults.at(row):
                if origin and not (target or text):
                    details.add(spelling[caseless(origin)], *own)
                    continue
                require(bool(origin and target), "from and to", (origin, target), "two names")
                drive = drive_or_mark("seconds", text, sheet.decimal, scale)
                if seconds[pair] not in (MISSING, drive):
                    raise InputError(f"{quote(origin)} to {quote(target)} is repeated with another time; give it once")
                seconds[pair] = drive
    travel = Travel(list(index), seconds[: len(index), : len(index)], unit=unit, is_a_road_map=True)
    return details.with_them(travel, notes)
