"""Put a day's other times on the clock of its work."""

from datetime import datetime, timedelta

from cpsched.errors import InputError, quote
from cpsched.files.work.planned import Moment
from cpsched.model.times_of_day import DAY, has_date, second_zero, to_seconds

HOUR = 3600


def is_time_of_day(origin: str | None, moment: Moment) -> bool:
    """Whether it may fall on any day. So does a date-time, if the work has no date."""
    return isinstance(moment, timedelta) or (isinstance(moment, datetime) and not has_date(origin))


def seconds_at(origin: str | None, moment: Moment, since: int) -> int:
    """The second of a moment. A time of day is the first such from `since` on."""
    if isinstance(moment, int):
        return moment
    if (zero := second_zero(origin)) is None:
        raise InputError(f"{quote(str(moment))} is a clock time, but the work has none; give seconds, or `start`")
    if isinstance(moment, datetime) and has_date(origin):
        return to_seconds(origin, moment.isoformat())
    on_the_clock = moment if isinstance(moment, datetime) else zero.replace(hour=0, minute=0, second=0) + moment
    seconds = (on_the_clock.replace(tzinfo=None) - zero).seconds
    return since + (seconds - since) % DAY
