"""The times in a work list's cells: seconds, times of day, date-times, and the forms of terminal systems."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta

from cpsched.errors import InputError, quote, require
from cpsched.files.settings import Notes, Settings
from cpsched.files.sheets.cells import caseless, label, seconds
from cpsched.files.sheets.dates import find_date_order, parse_moment
from cpsched.files.work.planned import Moment

_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[T _]?(\d\d):?(\d\d):?(\d\d)?")
BARE_CLOCK = re.compile(r"([01]?\d|2[0-3])([0-5]\d)|([01]\d|2[0-3])([0-5]\d)([0-5]\d)")
_SINCE_1970 = re.compile(r"(1\d{9})(\d{3})?")  # seconds or milliseconds, from 2001 to 2033
_WEEKDAYS = ("MO", "TU", "WE", "TH", "FR", "SA", "SU")
_N4_TIME = re.compile(rf"[-+]?({'|'.join(_WEEKDAYS)}) ?([01]\d|2[0-3]):?([0-5]\d)", re.IGNORECASE)  # +MO0800


class Moments:
    """Reads the times of one list. What a cell means can depend on the others."""

    def __init__(self, cells: Sequence[tuple[int, str]], decimal: str | None, settings: Settings, notes: Notes) -> None:
        self.decimal, texts = decimal, [text for _, text in cells]
        self.order, choice = (
            (settings.date_order, None) if settings.date_order else find_date_order(cells, date.today())
        )
        if choice:
            notes.warn(choice)
        # Seconds are not written with a leading zero.
        self.clock = settings.clock or (all(map(BARE_CLOCK.fullmatch, texts)) and any(text[0] == "0" for text in texts))
        self.first_weekday = _first_weekday(texts)
        if texts and _SINCE_1970.fullmatch(label(texts[0])):
            notes.add("lifts", "times count from 1970, and are shown in UTC")

    def read(self, field: str, unit: float, text: str) -> Moment:
        """`unit` is the seconds in one of the column's units."""
        if (moment := self._of_a_system(text)) is not None:
            return moment
        text = self._spelled_out(field, text)
        if not text.isdecimal() and (moment := parse_moment(field, text, self.order)) is not None:
            return moment
        require(not re.search(r"[^\d.,'’\s+eE-]", text), field, text, "seconds, a time of day or a date-time")
        if unit == 1 and re.fullmatch(r"(0|4\d{4})[.,]\d{4,}", text) and not label(text).isdecimal():
            raise InputError(
                f"{field} {quote(text)} looks like a date or time shown as a number; format the cells as such"
            )
        return seconds(field, text, self.decimal, unit=unit)

    def _of_a_system(self, text: str) -> Moment | None:
        if found := _N4_TIME.fullmatch(text):
            days = (_WEEKDAYS.index(found[1].upper()) - self.first_weekday) % 7
            return timedelta(days=days, hours=int(found[2]), minutes=int(found[3]))
        if found := _SINCE_1970.fullmatch(label(text)):
            return datetime.fromtimestamp(int(found[1]), UTC)
        return None

    def _spelled_out(self, field: str, text: str) -> str:
        """With the marks that a bare run of digits leaves out."""
        whole = f"{float(text):.0f}" if re.fullmatch(r"\d\.\d{7,13}E\+1[13]", text) else caseless(label(text)).upper()
        if compact := _COMPACT.fullmatch(whole):
            return "{}-{}-{} {}:{}:{}".format(*compact.groups("00"))
        if not (self.clock and label(text).isdecimal()):
            return text
        digits = BARE_CLOCK.fullmatch(label(text).zfill(4))
        require(bool(digits), field, text, "a time of day such as 0758")
        return ":".join(filter(None, digits.groups() if digits else ()))


def _first_weekday(texts: list[str]) -> int:
    """The one after the most days that have no work."""
    days = sorted({_WEEKDAYS.index(found[1].upper()) for text in texts if (found := _N4_TIME.fullmatch(text))})
    return max(((day - days[k - 1]) % 7, day) for k, day in enumerate(days))[1] if days else 0
