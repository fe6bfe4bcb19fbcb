"""Put a work list's planned times on the model's clock."""

from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from cpsched.errors import Faults, InputError, quote
from cpsched.files.sheets.dates import parse_moment
from cpsched.model import limits
from cpsched.model.times_of_day import DAY

Moment = int | timedelta | datetime  # seconds, a time of day or a date-time
Timeline = list[tuple[int, Any]]  # for each lift of a crane, its row and its moment
LEAD_IN = 900  # seconds from second 0 to the first lift


def to_model_clock(cranes: list[Timeline], start_text: str | None, order: str) -> tuple[list[list[int]], str | None]:
    """Each crane's planned seconds, and the origin."""
    start = None if start_text is None else parse_moment("`start`", start_text, order)
    if start_text is not None and start is None:
        raise InputError(f"`start` is {quote(start_text)}; expected a time of day or a date-time")
    sample = check_one_form([entry for crane in cranes for entry in crane])
    if isinstance(sample, datetime):
        seconds, start = _from_dates(cranes, start)
    elif isinstance(sample, timedelta):
        seconds, start = _from_times_of_day(cranes, start)
    else:
        seconds = [[moment for _, moment in crane] for crane in cranes]
    with Faults() as faults:
        for crane, times in zip(cranes, seconds, strict=True):
            for k, ((row, _), time) in enumerate(zip(crane, times, strict=True)):
                if k and time < times[k - 1]:
                    faults.add(
                        row, f"planned is before the crane's previous lift, in row {crane[k - 1][0]}; correct one"
                    )
                elif time < 0:
                    faults.add(row, f"planned is {-time:,} s before `start`; give an earlier start")
                elif time > limits.SECONDS:
                    faults.add(row, f"planned is {time // DAY:,} days after the start; the limit is one year")
    if isinstance(start, timedelta):
        return seconds, f"{datetime.min + start % timedelta(days=1):%H:%M:%S}"
    return seconds, None if start is None else start.isoformat()


def span(earlier: Any, later: Any) -> float:
    """Seconds between two moments of one form. Times of day are taken to be within 12 hours."""
    if isinstance(earlier, timedelta):
        return float(((later - earlier).total_seconds() + DAY // 2) % DAY - DAY // 2)
    return float(later - earlier if isinstance(earlier, int) else (later - earlier).total_seconds())


def _form(moment: Moment) -> str:
    if isinstance(moment, datetime):
        return "a date-time with a zone" if moment.tzinfo else "a date-time"
    return "a time of day" if isinstance(moment, timedelta) else "seconds"


def check_one_form(entries: Timeline) -> Moment:
    first_row, sample = entries[0] if entries else (0, 0)
    with Faults() as faults:
        for row, moment in entries:
            if _form(moment) != _form(sample):
                faults.add(row, f"planned is {_form(moment)}, but {_form(sample)} in row {first_row}; use one form")
    return sample


def _from_dates(cranes: list[Timeline], start: datetime | timedelta | None) -> tuple[list[list[int]], datetime]:
    first: datetime = min(moment for crane in cranes for _, moment in crane)
    if start is None:
        zero = first - timedelta(seconds=LEAD_IN)
    elif isinstance(start, timedelta):
        zero = first - timedelta(seconds=_ahead(_time_of_day(first) - _time_of_day(start)))
    else:
        zero = start if start.tzinfo and first.tzinfo else start.replace(tzinfo=first.tzinfo)
    return [[int((moment - zero).total_seconds()) for _, moment in crane] for crane in cranes], zero


def _from_times_of_day(
    cranes: list[Timeline], start: datetime | timedelta | None
) -> tuple[list[list[int]], datetime | timedelta]:
    """A step back of over 12 hours crosses midnight. The call opens with the crane that makes it shortest."""
    lines = []
    for crane in cranes:
        times = [int(moment.total_seconds()) for _, moment in crane]
        lines.append(times[:1])
        for before, after in pairwise(times):
            lines[-1].append(lines[-1][-1] + after - before + DAY * (before - after > DAY // 2))
    if max(line[0] for line in lines) >= DAY:  # hours past 24 say which day is meant
        earliest = min(line[0] for line in lines)
    else:
        earliest = min((max((a[0] - b[0]) % DAY + a[-1] - a[0] for a in lines), b[0]) for b in lines)[1]
        lines = [[time + DAY * (line[0] < earliest) for time in line] for line in lines]
    start = timedelta(seconds=earliest - LEAD_IN) if start is None else start
    zero = earliest - _ahead(earliest - _time_of_day(start))
    return [[time - zero for time in line] for line in lines], start


def _time_of_day(moment: datetime | timedelta) -> int:
    return moment.seconds if isinstance(moment, timedelta) else moment.hour * 3600 + moment.minute * 60 + moment.second


def _ahead(seconds: int) -> int:
    """A difference between times of day, taken as under 18 hours ahead or 6 behind."""
    return (seconds + DAY // 4) % DAY - DAY // 4
