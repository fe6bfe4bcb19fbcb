"""Seconds in words: as clock times where the call has a clock, and as durations."""

from cpsched.clock.wall import Clock
from cpsched.clock.written import HOUR

_FAR_OFF = 10**10  # seconds, which no date is shown for


def utc_offset(clock: Clock, seconds: int = 0) -> str:
    """Such as +01:00, if the clock has one."""
    if clock.offset is None:
        return ""
    offset = clock.offset + clock.ahead(seconds)
    return "{}{:02}:{:02}".format("-" if offset < 0 else "+", *divmod(abs(offset) // 60, 60))


def show_time(clock: Clock, seconds: int) -> str:
    """A moment in full: on the clock where that is known, else in seconds."""
    if not clock or seconds > _FAR_OFF:
        return f"{seconds:,} s"
    if clock.is_dated:
        return f"{clock.local(seconds):%Y-%m-%d %H:%M:%S}{utc_offset(clock, seconds)}"
    return _time_of_day(clock, seconds, "%H:%M:%S")


def as_typed(clock: Clock, seconds: int | None) -> str:
    """A moment as a planner would type it, and as the clock reads it back. Only a repeated hour needs its offset."""
    if seconds is None or not clock:
        return "" if seconds is None else str(seconds)
    form = "%H:%M:%S" if clock.local(seconds).second else "%H:%M"
    if not clock.is_dated:
        return _time_of_day(clock, seconds, form)
    is_near_a_change = clock.ahead(seconds - 2 * HOUR) != clock.ahead(seconds + 2 * HOUR)
    return f"{clock.local(seconds):%Y-%m-%d {form}}" + (utc_offset(clock, seconds) if is_near_a_change else "")


def _time_of_day(clock: Clock, seconds: int, form: str) -> str:
    days = (clock.local(seconds).date() - clock.local(0).date()).days
    return f"{clock.local(seconds):{form}}" + (f" {days:+}d" if days else "")


def show_moment(clock: Clock, seconds: int) -> str:
    """A moment in a table: its time of day, or with no clock the time since the start."""
    if clock and seconds <= _FAR_OFF:
        return _time_of_day(clock, seconds, "%H:%M:%S")
    return show_duration(seconds) + (
        f" {seconds % 60:02} s" if seconds >= HOUR else ""
    )  # so differences can be checked


def show_minute(clock: Clock, seconds: float) -> str:
    """A moment to the minute: its time of day, or with no clock the hours and minutes since the start."""
    if clock and seconds <= _FAR_OFF:
        return f"{clock.local(int(seconds)):%H:%M}"
    return "{}:{:02}".format(*divmod(int(seconds // 60), 60))


def on_the_step(clock: Clock, seconds: int, step: int) -> int:
    """The last moment up to this one at which the clock shows a whole step, such as an hour."""
    if not clock:
        return seconds - seconds % step
    local = clock.local(seconds)
    return seconds - (local.hour * HOUR + local.minute * 60 + local.second) % step


def show_duration(seconds: float) -> str:
    hours, rest = divmod(round(seconds), HOUR)
    minutes, rest = divmod(rest, 60)
    if hours:
        return f"{hours:,} h {minutes:02} min"
    return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"


def show_rough_duration(seconds: float) -> str:
    """To the minute, unless it is less."""
    return show_duration(seconds if seconds < 60 else 60 * round(seconds / 60)).removesuffix(" 00 s")
