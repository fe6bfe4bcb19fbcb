"""Dates and times of day, as terminal systems and spreadsheets spell them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone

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


def find_date_order(cells: Iterable[tuple[int, str]], today: date) -> tuple[str, str | None]:
    """The order of day, month and year in a column, and a remark if that was a choice.

    A year of two digits may come first or last. The reading wins whose dates lie together, and then the nearer to
    today.
    """
    first_rows = _first_of_each_date(cells)
    readings = _readings([found for *_, found in first_rows])
    if not first_rows or not readings:
        return "dmy", None
    spans = {order: (max(days) - min(days)).days for order, days in readings.items()}
    together = [order for order in readings if spans[order] < min(spans.values()) + 300]
    best = min(together, key=lambda order: _remoteness(readings[order][0], today))
    if best != "ymd" and {"dmy", "mdy"} <= readings.keys() and readings["dmy"] != readings["mdy"]:
        row, text, _ = next(
            entry
            for entry, one, other in zip(first_rows, readings["dmy"], readings["mdy"], strict=True)
            if one != other
        )
        raise InputError(
            f"row {row}: in {quote(text)}, day and month could be either way round; give `date_order` dmy "
            "or `date_order` mdy"
        )
    if all(readings[order] == readings[best] for order in together):
        return best, None
    return (
        best,
        f"{quote(first_rows[0][1])} is read as {readings[best][0]}, the reading nearer to today; "
        "`date_order` settles it",
    )


def _first_of_each_date(cells: Iterable[tuple[int, str]]) -> list[tuple[int, str, re.Match[str]]]:
    """The row, text and parts of each date that does not begin with a full year."""
    dates = {}
    for row, text in {text: (row, text) for row, text in reversed(list(cells)) if not text.isdecimal()}.values():
        if (found := _DATE_TIME.fullmatch(caseless(text[:100]))) and len(found["a"]) <= 2:
            dates[found["a"], found["b"], found["c"]] = row, text, found
    return sorted(dates.values(), key=lambda entry: entry[0])


def _readings(dates: list[re.Match[str]]) -> dict[str, list[date]]:
    """By each order in which all of them are real dates."""
    year_may_lead = all(len(found["c"]) <= 2 and "." not in found[0][:3] for found in dates)
    readings = {}
    for order in ("dmy", "mdy", "ymd") if year_may_lead else ("dmy", "mdy"):
        with suppress(ValueError):
            readings[order] = [_day(found, order).date() for found in dates]
    return readings


def _remoteness(day: date, today: date) -> int:
    """Work is not planned many months ahead, so such a day counts as further off than one in the past."""
    ahead = (day - today).days
    return 4 * ahead if ahead > 90 else abs(ahead)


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
