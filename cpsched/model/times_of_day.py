"""Clock times for the model's seconds."""

import math
import re
from datetime import date, datetime, time, timedelta

from cpsched.errors import InputError, quote, require

DAY = 24 * 3600
_LAST_YEAR = 9000  # leaves room for any call before dates run out


def parse_origin(origin: str | None) -> datetime | time | None:
    if origin is None:
        return None
    moment = _iso(origin)
    sound = moment is not None and (isinstance(moment, time) or moment.year < _LAST_YEAR)
    require(sound, "origin", origin, "an ISO date-time such as 2026-05-26T08:00, or a time of day such as 08:00")
    return moment


def _iso(text: str) -> datetime | time | None:
    try:
        if ":" in text[:3]:
            return time.fromisoformat(text.zfill(len(text) + 2 - text.index(":")))
        return datetime.fromisoformat(text)
    except ValueError:
        return None


def second_zero(origin: str | None) -> datetime | None:
    """The origin as a local date-time. A bare time of day falls on an arbitrary date."""
    moment = parse_origin(origin)
    if isinstance(moment, time):
        moment = datetime.combine(date(2000, 1, 1), moment)
    return moment and moment.replace(tzinfo=None)


def has_date(origin: str | None) -> bool:
    return isinstance(parse_origin(origin), datetime)


def utc_offset(origin: str | None) -> str:
    """Such as +01:00, if the origin has one. All times are shown at that offset, also after the clocks have changed."""
    moment = parse_origin(origin)
    return re.sub(r"(?<=^...)", ":", moment.strftime("%z")[:5]) if moment else ""


def show_moment(origin: str | None, seconds: int) -> str:
    """A moment in a table: its time of day, or with no clock the time since the start."""
    zero = second_zero(origin)
    if zero:
        return show_time(f"{zero:%H:%M:%S}", seconds)
    return show_duration(seconds) + f" {seconds % 60:02} s" * (seconds >= 3600)  # so that differences can be checked


def show_minute(origin: str | None, seconds: float) -> str:
    """A moment to the minute: its time of day, or with no clock the hours and minutes since the start."""
    zero = second_zero(origin)
    if zero is None:
        return "{}:{:02}".format(*divmod(int(seconds // 60), 60))
    return f"{zero + timedelta(seconds=int(seconds) % DAY):%H:%M}"


def on_the_step(origin: str | None, seconds: int, step: int) -> int:
    """The last moment up to this one at which the clock shows a whole step, such as an hour."""
    zero = second_zero(origin)
    return seconds - (seconds + (zero.hour * 3600 + zero.minute * 60 + zero.second if zero else 0)) % step


def show_time(origin: str | None, seconds: int) -> str:
    """A moment of the call: on the clock where that is known, else in seconds."""
    zero = second_zero(origin)
    if zero is None or seconds > (datetime.max - zero).total_seconds():
        return f"{seconds:,} s"
    moment = zero + timedelta(seconds=seconds)
    if has_date(origin):
        return f"{moment:%Y-%m-%d %H:%M:%S}{utc_offset(origin)}"
    days = (moment.date() - zero.date()).days
    return f"{moment:%H:%M:%S}" + (f" +{days}d" if days else "")


def show_duration(seconds: float) -> str:
    hours, rest = divmod(round(seconds), 3600)
    minutes, rest = divmod(rest, 60)
    if hours:
        return f"{hours:,} h {minutes:02} min"
    return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"


def as_clock(origin: str | None, when: float | str) -> float | str:
    """Where the call has a clock, text such as 1435 is a time of day."""
    is_clock = origin and isinstance(when, str) and re.fullmatch(r"([01][0-9]|2[0-3])[0-5][0-9]", when)
    return f"{str(when)[:2]}:{str(when)[2:]}" if is_clock else when


def to_seconds(origin: str | None, when: float | str, near: tuple[int, int] = (0, 0)) -> int:
    """Read seconds, a time of day or an ISO date-time. A time of day falls on the day nearest to the span `near`."""
    if isinstance(when, int | float) and not isinstance(when, bool) and abs(when) < math.inf:
        return round(when)
    text = str(when).strip()
    if text.startswith("0"):  # seconds are not written so
        text = str(as_clock(origin, text))
    if text.removeprefix("-").isdecimal() and len(text) < 16:
        return int(text)
    moment, zero = _iso(text), second_zero(origin)
    if moment is None:
        raise InputError(f"{quote(when)} is not a time; give whole seconds, 14:30 or 2026-05-26T14:30")
    if zero is None:
        raise InputError(f"{quote(when)} is a clock time, but the instance has no origin; give seconds")
    if moment.tzinfo:
        moment = _in_local_time(origin, moment, when)
    if isinstance(moment, datetime):
        if not has_date(origin):
            raise InputError(f"{quote(when)} has a date, but the instance's origin has none; give a time of day")
        return round((moment - zero).total_seconds())
    today = round((datetime.combine(zero.date(), moment) - zero).total_seconds())
    first, last = near
    days = [today + day * DAY for day in range(first // DAY - 1, last // DAY + 2)]
    if sum(first <= seconds <= last for seconds in days) > 1:
        raise InputError(f"{quote(when)} comes more than once in this call; give seconds or a date-time")
    return min(days, key=lambda seconds: max(first - seconds, seconds - last))


def _in_local_time(origin: str | None, moment: datetime | time, when: object) -> datetime | time:
    start = parse_origin(origin)
    if start is None or (ours := start.utcoffset()) is None:
        raise InputError(
            f"{quote(when)} has an offset from UTC, but the instance's origin, {quote(origin)}, has none; "
            "give the local time with no offset, or give the origin one"
        )
    dated = moment if isinstance(moment, datetime) else datetime.combine(date(2000, 1, 2), moment)
    try:
        local = dated.replace(tzinfo=None) + (ours - (dated.utcoffset() or timedelta()))
    except OverflowError:
        raise InputError(f"{quote(when)} is not a date of this call") from None
    return local if isinstance(moment, datetime) else local.time()
