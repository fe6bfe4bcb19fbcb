"""The seconds of a drive, from a time or a distance."""

from cpsched.errors import require
from cpsched.files.settings import SPEED, Notes, Settings
from cpsched.files.sheets.cells import duration, number
from cpsched.files.sheets.headers import METRES, SECONDS
from cpsched.model import limits


def seconds_in(unit: str | None, settings: Settings, notes: Notes) -> float:
    """The seconds of driving that one unit of a list or matrix stands for."""
    require(unit != "deg", "the unit of the drives", unit, "a time or a distance; degrees are for a layout")
    if unit in METRES:
        notes.add("travel", f"distances in {unit}, driving at {settings.speed or SPEED:g} m/s")
        return METRES[unit] / (settings.speed or SPEED)
    notes.add("travel", f"times in {unit or 's'}" + " (see `travel_unit`)" * (unit is None))
    notes.no_effect(True, "the travel table is read as times; if it is metres, give `travel_unit` m", "speed")
    return SECONDS[unit or "s"]


def drive_seconds(name: str, text: str, decimal: str | None, unit: float) -> int:
    if (value := duration(text) if ":" in text else None) is None:
        value = unit * (int(text) if text.isdecimal() and len(text) < 20 else number(name, text, decimal))
    require(0 <= value <= limits.SECONDS, name, text, f"0 to {limits.SECONDS:,} seconds")
    return round(value)
