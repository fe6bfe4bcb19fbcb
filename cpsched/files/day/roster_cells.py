"""What a roster's cells say beside single times: a status, some weekdays, a span, or a length of time."""

import re
from contextlib import suppress

from cpsched.clock.written import bare_time, read_time, weekday
from cpsched.errors import InputError, require
from cpsched.files.sheets.cells import keyword, label, number
from cpsched.files.sheets.headers import split_unit
from cpsched.files.sheets.times import seconds_in

_ON = re.compile(
    r"1|x|y|yes|true|ja|si|oui|ok|on|onduty|onshift|available|active|inservice|inuse|working|work|ready|operational"
    r"|running|present|是|可用|正常|在岗|上班"
)
_OFF = re.compile(
    r"0|n|no|false|nein|non|na|(day|rest)?off(duty|day|shift)?|rest(day)?|out(ofservice|oforder)?|oos|not.+|unavailable"
    r"|inactive|(in|under)?(the)?(maintenance|repairs?|workshop)|(broken|break)?down|broken|defect(ive)?|sick"
    r"|(on|sick|annual)?leave|holiday|vacation|absent|否|休息?|维修中?|保养|故障|停用|请假"
)
_TO = re.compile(r"\s*(?:\.\.|[-–—~]|\bto\b|至)\s*", re.IGNORECASE)
_EVERY = {"daily": range(7), "all": range(7), "everyday": range(7), "weekdays": range(5), "weekend": range(5, 7)}


def is_on(text: str) -> bool | None:
    """Whether a word says that a truck works, or None if it says neither."""
    word = keyword(label(text))
    if _ON.fullmatch(word) or text in ("✓", "✔", "√"):
        return True
    return False if _OFF.fullmatch(word) or (text and not word) else None


def weekdays_in(text: str) -> set[int] | None:
    """Of the like of Mon, Mon-Fri or Sat/Sun."""
    if (every := _EVERY.get(keyword(text).replace("weekends", "weekend"))) is not None:
        return set(every)
    days = set[int]()
    for part in re.split(r"\s*[,;/&+、]\s*|\s+", _TO.sub("-", text)):
        first, last = weekday(part.partition("-")[0]), weekday(part.rpartition("-")[2])
        if first is None or last is None:
            return None
        days.update((first + step) % 7 for step in range((last - first) % 7 + 1))
    return days


def spans_in(text: str) -> list[tuple[str, str]]:
    """The start and the end of each, in the like of "10:00-10:30, 14:00-14:15". There are none unless all are spans."""
    spans = [
        _span(part) for part in re.split(r"\s*(?:[;&\n、]|,\s|(?<=:\d\d),|\s/\s|(?<=:\d\d)/|\band\b)\s*", text[:500])
    ]
    return [span for span in spans if span] if all(spans) else []


def _span(text: str) -> tuple[str, str] | None:
    """The mark between its two times may also stand within a date."""
    for mark in _TO.finditer(text):
        ends = text[: mark.start()], text[mark.end() :]
        with suppress(InputError):
            if all(bare_time(end) or ((own := read_time(end, "ymd")) and own.time is not None) for end in ends):
                return ends
    return None


def length_of(field: str, text: str, unit: str, decimal: str | None) -> int:
    """The seconds in the like of 0:30, 30 min or 30, which is in the `unit`."""
    if ":" in text and (written := read_time(text)) and written.time is not None:
        return written.time
    amount, own = re.match(r"[\d.,]*", text)[0], split_unit(re.sub(r"^[\d.,]*", "in ", text))[1]  # type: ignore[index]
    require(bool(amount and (own or amount == text)), field, text, "a length of time, such as 30 min")
    return round(number(field, amount, decimal) * seconds_in(field, own or unit))
