"""The seconds of a drive, from a time or a distance."""

import re

from cpsched.errors import require
from cpsched.files.notes import Notes
from cpsched.files.settings import SPEED, Settings
from cpsched.files.sheets.cells import duration, number
from cpsched.files.sheets.headers import METRES, SECONDS
from cpsched.files.travel.table import MISSING, NO_ROAD
from cpsched.model import limits

LONGEST_ROAD = 10 * 24 * 3600  # seconds; a table in millimetres that is taken for seconds stays below this
_UNKNOWN = re.compile(r"-*|null|none|nan|#?n/?a|\?", re.IGNORECASE)
_NO_ROAD = re.compile(r"9{4,}([.,][09]*)?|-1|x|inf(inity)?|∞|\d([.,]\d+)?E\+?(0[6-9]|[1-9]\d+)", re.IGNORECASE)


def seconds_in(unit: str | None, settings: Settings, notes: Notes) -> float:
    """The seconds of driving that one unit of a list or matrix stands for."""
    require(unit != "deg", "the unit of the drives", unit, "a time or a distance; degrees are for a layout")
    if unit in METRES:
        notes.add("travel", f"distances in {unit}, driving at {settings.speed or SPEED:g} m/s")
        return METRES[unit] / (settings.speed or SPEED)
    notes.add("travel", f"times in {unit or 's'}" + " (see `travel_unit`)" * (unit is None))
    notes.no_effect(True, "the travel table is read as times; if it is metres, give `travel_unit` m", "speed")
    return SECONDS[unit or "s"]


def drive_or_mark(name: str, text: str, decimal: str | None, unit: float) -> int:
    """Route planners write "no road" as a number that no drive has, such as 9999 or the largest that they can hold."""
    if _UNKNOWN.fullmatch(text):
        return MISSING
    if _NO_ROAD.fullmatch(text) or (text.isdecimal() and (len(text) > 20 or int(text) * unit >= LONGEST_ROAD)):
        return NO_ROAD
    return drive_seconds(name, text, decimal, unit)


def drive_seconds(name: str, text: str, decimal: str | None, unit: float) -> int:
    if (value := duration(text) if ":" in text else None) is None:
        value = unit * (int(text) if text.isdecimal() and len(text) < 20 else number(name, text, decimal))
    require(0 <= value <= limits.SECONDS, name, text, f"0 to {limits.SECONDS:,} seconds")
    return round(value)
