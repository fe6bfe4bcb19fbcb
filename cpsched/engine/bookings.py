"""A guess at the queues, for methods that build a plan lift by lift and so do not meet visits in order of time.

Each yard crane keeps its latest bookings. Pushing one back does not re-time its truck: that makes it a guess.
"""

import numpy as np

from cpsched.engine.jit import Array, helper, inline
from cpsched.engine.problem import NONE, Problem

BOOKING = np.dtype([("arrival", "i8"), ("seconds", "i8"), ("end", "i8")])
KEPT = 16  # bookings for each yard crane, in order of arrival


@inline
def _turn(booked: Array, arrival: int) -> int:
    """When a truck is served, behind those that are booked to come before it."""
    begin = arrival
    for booking in booked:
        if booking.arrival <= arrival:
            begin = max(begin, booking.end)
    return begin


@inline
def _book(booked: Array, arrival: int, seconds: int, end: int) -> None:
    """Forget the first booking, and push back those that come after the new one."""
    place = 0
    while place + 1 < len(booked) and booked[place + 1].arrival <= arrival:
        booked[place] = booked[place + 1]
        place += 1
    booked[place].arrival, booked[place].seconds, booked[place].end = arrival, seconds, end
    for booking in booked[place + 1 :]:
        end = booking.end = max(booking.end, end + booking.seconds)


@helper
def likely_wait(problem: Problem, bookings: Array, container: int, time: int, booking: bool | np.bool) -> int:
    """A container's seconds in queues, if its load is picked up or its discharge starts at `time`."""
    waited = 0
    for stop in problem.stops[2 * container : 2 * container + 2]:
        time += stop.approach
        if stop.zone != NONE:
            begin, chosen = _turn(bookings[stop.first], time), stop.first
            for yard_crane in range(stop.first + 1, stop.end):
                turn = _turn(bookings[yard_crane], time)
                if turn < begin:
                    begin, chosen = turn, yard_crane
            if booking:
                _book(bookings[chosen], time, stop.seconds, begin + stop.seconds)
            waited, time = waited + begin - time, begin
        time += stop.seconds
    return waited
