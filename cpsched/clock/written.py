"""Read a time as a person or a terminal's system wrote it. Every file, option, form and event comes through here."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from cpsched.errors import InputError, quote

HOUR, DAY = 3600, 24 * 3600
EXCELS_DAY_0 = date(1899, 12, 31)  # so that 26:00 in a cell comes out as 02:00 on 1 January 1900

_WEEKDAY = r"(?:mon?|tue?s?|wed?|thu?r?s?|fri?|sat?|sun?)(?:day|nesday|urday)?\.?"
_DATE = (
    r"(?:\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-/.年\s]+(?:\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?[-/.月,\s]+(?:\d{4}|\d\d?)日?"
)
_CLOCK = (
    r"(?P<hour>\d{1,3}?)(?:(?P<mark>[:.h]?)(?P<minute>\d\d)(?:(?P=mark)(?P<second>\d\d(?:[.,]\d{1,9})?))?)?"
    r"\s*(?P<half>[ap](?:\.?m\.?)?|h|hrs?)?"
    r"\s*(?P<zone>z|(?:utc|gmt)(?:[-+]\d\d?(?::?\d\d)?)?|[-+]\d\d(?::?\d\d)?)?"
    r"\s*(?:\(?\+(?P<later>\d)(?: ?d(?:ays?)?)?\)?|\+(?P<much_later>\d{2,3})d)?"
)
_DATED = re.compile(rf"(?:{_WEEKDAY},?\s+)?(?P<date>{_DATE}|(?:19|20)\d{{6}}(?=.))(?:[t,_\s]*(?:at\s+)?{_CLOCK})??")
_UNDATED = re.compile(rf"(?:[-+]?(?P<weekday>{_WEEKDAY}),?\s*)?{_CLOCK}")  # also N4's +MO0800
_SINCE_1970 = re.compile(r"(1\d{9})(\d{3})?")  # seconds or milliseconds, from 2001 to 2033
_NUMBER = re.compile(r"[-+]?[\d.,]*")
_DIGITS = re.compile(r"(\d\d?)(?:([0-5]\d)([0-5]\d)?)??")
_DOTTED = re.compile(r"(\d\d?)[.,]([0-5]\d?)0*")  # a spreadsheet drops the last zero of 14.30, or adds more


class Written(NamedTuple):
    """A clock time, with as much as was written of it."""

    time: int | None  # seconds since midnight, which may be over a day's. None if there is only a date.
    day: date | None = None
    weekday: int | None = None  # Monday is 0
    offset: int | None = None  # seconds ahead of UTC
    later: int = 0  # days, as in 06:00 +1
    text: str = ""


Moment = int | Written  # a number is a second of the call


def read_time(text: str, order: str | None = None) -> Written | None:
    """A time that cannot be taken for a number, or None. `order` is that of day and month, such as "dmy"."""
    plain = _plain(text)
    if found := _SINCE_1970.fullmatch(plain):
        days, time = divmod(int(found[1]), DAY)
        return Written(time, date(1970, 1, 1) + timedelta(days), offset=0, text=text)
    try:
        if found := _DATED.fullmatch(plain):
            day = _day(found["date"], order or date_order([(0, text)], date.today())[0])
            written = _on_the_clock(found, text) if found["hour"] else Written(None, text=text)
            if day.year <= 1900:
                return written._replace(time=(written.time or 0) + DAY * max((day - EXCELS_DAY_0).days, 0))
            if (written.time or 0) < 2 * DAY:
                return written._replace(day=day)
            raise ValueError
        if not _NUMBER.fullmatch(plain) and (found := _UNDATED.fullmatch(plain)):
            return _on_the_clock(found, text)._replace(weekday=weekday(found["weekday"] or ""))
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(f"{quote(text)} is not a real date or time; expected the like of 2026-05-26 23:56") from None
    return None


def bare_time(text: str) -> Written | None:
    """The time of day that a bare number may stand for: 15, 830, 1430, 143000 or 14.30."""
    if found := _DOTTED.fullmatch(text):
        time = HOUR * int(found[1]) + 60 * int(found[2].ljust(2, "0"))
    elif len(text) != 5 and (found := _DIGITS.fullmatch(text)):
        time = HOUR * int(found[1]) + 60 * int(found[2] or 0) + int(found[3] or 0)
    else:
        return None
    return Written(time, text=text) if time <= DAY else None


def is_no_count(text: str) -> bool:
    """Whether a bare number is written as seconds never are: 0830 or 14.30."""
    return bool(re.fullmatch(r"0\d{3}(\d\d)?|\d\d?[.,]\d\d", text) and bare_time(text))


def weekday(text: str) -> int | None:
    plain = _plain(text)
    if found := re.fullmatch("(?:周|星期|礼拜)([一二三四五六日天])", plain):
        return min("一二三四五六日天".index(found[1]), 6)
    return ("mo", "tu", "we", "th", "fr", "sa", "su").index(plain[:2]) if re.fullmatch(_WEEKDAY, plain) else None


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text[:100]).casefold().strip()


def _on_the_clock(found: re.Match[str], text: str) -> Written:
    hour, minute = int(found["hour"]), int(found["minute"] or 0)
    second, half = float((found["second"] or "0").replace(",", ".")), (found["half"] or "h")[0]
    if minute > 59 or second >= 60 or (half != "h" and hour > 12):
        raise ValueError
    hour = hour if half == "h" else hour % 12 + 12 * (half == "p")
    later = int(found["later"] or found["much_later"] or 0)
    return Written(HOUR * hour + 60 * minute + round(second), None, None, _offset(found["zone"]), later, text)


@lru_cache(64)
def _offset(zone: str | None) -> int | None:
    if not (found := re.search(r"([-+])(\d\d?):?(\d\d)?$", zone or "")):
        return None if zone is None else 0
    if (seconds := HOUR * int(found[2]) + 60 * int(found[3] or 0)) > 18 * HOUR:
        raise ValueError
    return -seconds if found[1] == "-" else seconds


@lru_cache(4096)
def _day(text: str, order: str) -> date:
    """dateutil would turn day and month round to make a date fit, so what it took the first number for is checked."""
    from dateutil.parser import parse

    parts = re.findall(r"\d+|[a-z]{3,}", text)
    if len(parts[0]) > 2:
        order = "mdy" if parts[0].isalpha() else "ymd"
    elif parts[1].isalpha() and order == "mdy":
        order = "dmy"
    day: date = parse("-".join(parts), dayfirst=order == "dmy", yearfirst=order == "ymd").date()
    first = {"d": day.day, "m": day.month, "y": day.year % 100}[order[0]]
    if (len(parts[0]) <= 2 and int(parts[0]) != first) or not 1899 <= day.year < 3000:
        raise ValueError
    return day


def date_order(cells: Iterable[tuple[int, str]], today: date) -> tuple[str, str | None]:
    """The order of day, month and year in some cells, each with its row or 0, and a remark if that was a choice.

    A year of two digits may come first or last. The reading wins whose dates lie together, and then the nearer to
    today.
    """
    dates: dict[str, tuple[int, str]] = {}
    for row, text in cells:
        if not text[:4].isdecimal() and (found := _DATED.fullmatch(_plain(text))) and found["date"][0].isdecimal():
            dates.setdefault(found["date"], (row, text))
    readings = {}
    year_may_lead = not any(re.search(r"\d{4}|^\d+\.", day) for day in dates)
    for order in ("dmy", "mdy", "ymd")[: 2 + year_may_lead]:
        with suppress(ValueError, OverflowError):
            readings[order] = [_day(day, order) for day in dates]
    if not dates or not readings:
        return "dmy", None
    spans = {order: (max(days) - min(days)).days for order, days in readings.items()}
    together = [order for order in readings if spans[order] < min(spans.values()) + 300]
    best = min(together, key=lambda order: _remoteness(readings[order][0], today))
    if best != "ymd" and {"dmy", "mdy"} <= readings.keys():
        for (row, text), one, other in zip(dates.values(), readings["dmy"], readings["mdy"], strict=True):
            if one != other:
                where = f"row {row}: " if row else ""
                raise InputError(
                    f"{where}in {quote(text)}, day and month could be either way round; give `date_order` dmy or "
                    "`date_order` mdy, or write the like of 2026-05-26"
                )
    if all(readings[order] == readings[best] for order in together):
        return best, None
    _, text = next(iter(dates.values()))
    return best, f"{quote(text)} is read as {readings[best][0]}, the reading nearer to today; `date_order` settles it"


def _remoteness(day: date, today: date) -> int:
    """Work is not planned many months ahead, so such a day counts as further off than one in the past."""
    ahead = (day - today).days
    return 4 * ahead if ahead > 90 else abs(ahead)
