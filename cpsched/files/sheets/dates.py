"""Dates and times of day, as terminal systems and spreadsheets spell them."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone

from cpsched.errors import InputError, quote
from cpsched.files.sheets.cells import caseless

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = (
    r"(?P<hour>\d{1,4}?)[:.h]?(?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d{1,9})?))?\s*(?P<half>[ap])?(?:\.?m\.?)?"
)
_ZONE = r"\s*(?P<zone>z|utc|[-+]\d\d(?::?\d\d)?)?"
_DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-/.年\s]+(?P<b>\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?[-/.月,\s]+(?P<c>\d{4}|\d\d?)日?"
)
_TIME_OF_DAY = re.compile(rf"(?=.*[:m]){_CLOCK}{_ZONE}")
_DATE_TIME = re.compile(rf"{_DATE}(?:[t,\s]+(?:at\s+)?{_CLOCK}{_ZONE})?")


def find_date_order(cells: Iterable[tuple[int, str]]) -> str:
    """Whether the day or the month comes first, if the cells of a column prove it or it makes no difference."""
    doubtful = None
    for row, text in cells:
        date = None if text.isdecimal() else _DATE_TIME.fullmatch(caseless(text[:100]))
        if date and len(date["a"]) <= 2 and (date["a"] + date["b"]).isdecimal():
            first, second = int(date["a"]), int(date["b"])
            if max(first, second) > 12:
                return "dmy" if first > 12 else "mdy"
            if first != second and doubtful is None:
                doubtful = f"row {row}: in {quote(text)}, day and month could be either way round"
    if doubtful:
        raise InputError(f"{doubtful}; give --date-order dmy or --date-order mdy")
    return "dmy"


def parse_moment(name: str, text: str, order: str) -> datetime | timedelta | None:
    """A date-time, a time since midnight, or None if the text has the form of neither."""
    normal = caseless(text[:100])
    try:
        if clock := _TIME_OF_DAY.fullmatch(normal):
            return _since_midnight(clock)
        if found := _DATE_TIME.fullmatch(normal):
            return _day(found, order) + (_since_midnight(found) if found["hour"] else timedelta())
    except (ValueError, OverflowError):
        raise InputError(
            f"{name} {quote(text)} is not a real date or time; expected the like of 2026-05-26 23:56"
        ) from None
    return None


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hour, minute, second = int(clock["hour"]), int(clock["minute"]), float((clock["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 60 or ((clock["half"] and hour > 12) or (clock.re is _DATE_TIME and hour > 24)):
        raise ValueError
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    return timedelta(hours=hour, minutes=minute, seconds=round(second))


def _day(found: re.Match[str], order: str) -> datetime:
    parts = found["a"], found["b"], found["c"]
    if parts[0].isalpha():
        order = "mdy"
    elif len(parts[0]) > 2:
        order = "ymd"
    elif parts[1].isalpha() and order == "mdy":
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    zone = None
    if offset := found["zone"]:
        digits = re.sub(r"\D", "", offset).ljust(4, "0")
        zone = timezone((-1 if offset[0] == "-" else 1) * timedelta(hours=int(digits[:2]), minutes=int(digits[2:])))
    full_year = int(year) + 2000 * (len(year) <= 2)
    if not 1899 <= full_year < 3000:
        raise ValueError
    return datetime(full_year, _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month), int(day), tzinfo=zone)
