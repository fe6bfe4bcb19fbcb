"""The times in a table's cells. Whether a bare number is a time of day depends on the cells beside it."""

import re
from collections.abc import Iterable, Sequence
from datetime import date

from cpsched.clock.wall import Clock
from cpsched.clock.written import DAY, Moment, Written, bare_time, date_order, is_no_count, read_time
from cpsched.errors import InputError, quote, require
from cpsched.files.notes import Notes
from cpsched.files.settings import Settings
from cpsched.files.sheets.cells import label, seconds
from cpsched.files.sheets.headers import SECONDS

_NUMBER = re.compile(r"[\d.,'’\s+eE-]+")
_DAYS_AS_A_NUMBER = re.compile(r"([01]|4\d{4})[.,]\d{3,}[1-9]\d*")
_DIGITS_MADE_A_NUMBER = re.compile(r"\d\.\d{7,13}E\+1[13]")  # of the like of 20260526235600


class Times:
    def __init__(self, cells: Sequence[tuple[int, str]], decimal: str | None, settings: Settings, notes: Notes) -> None:
        """`cells` are all of the file's that hold a time, each with its row."""
        self.decimal = decimal
        self.order, choice = (settings.date_order, None) if settings.date_order else date_order(cells, date.today())
        if choice:
            notes.warn(choice)
        self.is_bare_a_time = settings.clock
        self._has_minutes = self._has_dots = False

    def settle(self, texts: Iterable[str], beside_clock_times: bool) -> None:
        """Decide what bare numbers are, from some cells that are all read in one way."""
        given = set(map(label, texts))
        bare = [text for text in given if _is_bare(text)]
        all_fit = all(map(bare_time, bare)) and (beside_clock_times or any(map(is_no_count, bare)))
        self.is_bare_a_time |= all_fit or any(
            not _NUMBER.fullmatch(text) or len(text) > 9 for text in given.difference(bare)
        )
        self._has_minutes = any(text.isdecimal() and len(text) > 2 for text in bare)
        self._has_dots = any(re.search(r"[.,](?!(25|5|75)0*$)", text) for text in bare)

    def read(self, field: str, text: str, unit: str | None = None) -> Moment:
        """With a `unit`, a number is a time since second 0 whatever stands beside it."""
        plain = f"{float(text):.0f}" if _DIGITS_MADE_A_NUMBER.fullmatch(text) else label(text)
        try:
            if not _is_bare(plain) and (written := read_time(plain, self.order)):
                return written
        except InputError as error:
            raise InputError(f"{field} {error}") from None
        require(bool(_NUMBER.fullmatch(text)), field, text, "seconds, a time of day or a date-time")
        if unit is None and _DAYS_AS_A_NUMBER.fullmatch(text):
            raise InputError(
                f"{field} {quote(text)} looks like a date or time shown as a number; format the cells as such"
            )
        if unit is None and self.is_bare_a_time:
            return self._time_of_day(field, plain)
        return seconds(field, text, self.decimal, unit=seconds_in(field, unit))

    def _time_of_day(self, field: str, text: str) -> Written:
        if self._has_minutes and text.isdecimal() and len(text) < 3:  # a spreadsheet makes 15 of 0015
            sure = field == "planned" or not 0 < int(text) <= 24
            require(sure, field, text, f"{text}:00 or 0:{text:0>2}, since beside the like of 1430 it could be either")
            text = text.zfill(4)
        if not self._has_dots and re.fullmatch(r"\d+[.,]5(00+)?", text):
            raise InputError(f"{field} {quote(text)} could be half past or ten to; write the like of 14:30")
        if (written := bare_time(text)) is None:
            expected = "a time of day such as 0830, as beside it; for seconds, put (s) in the header"
            raise InputError(f"{field} is {quote(text)}; expected {expected}")
        return written


def _is_bare(text: str) -> bool:
    """A longer run of digits has a date in it."""
    return bool(re.fullmatch(r"\d{1,9}([.,]\d+)?(E\+0\d)?", text))


def seconds_in(field: str, unit: str | None) -> float:
    """In one of the units of a column of times."""
    name = "min" if unit == "m" else unit or "s"
    require(name in SECONDS, f"the unit of {field}", name, "s, min or h")
    return SECONDS[name]


def fitting(clock: Clock, moment: Moment) -> Moment:
    """A date counts for nothing where the work has none."""
    return moment._replace(day=None) if isinstance(moment, Written) and not clock.is_dated else moment


def check_one_day(clock: Clock, moments: Iterable[Moment | None], what: str) -> None:
    """Dates that lie days apart cannot be told apart, if the work has no date."""
    dated = [own for own in moments if isinstance(own, Written) and own.day]
    times = [DAY * (own.day or date.min).toordinal() + (own.time or 0) for own in dated]
    if clock and not clock.is_dated and times and max(times) - min(times) >= DAY:
        raise InputError(f"{what} lie days apart, but the planned times have no date; give `start` with one")
