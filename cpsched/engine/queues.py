"""The rule for yard queues: trucks are served in order of arrival, each by the yard crane that is free first.

Methods that build a plan lift by lift do not meet visits in order of time, so they can only guess. For them, each yard
crane keeps its latest *bookings*. Pushing one back does not re-time its truck.
"""

import numpy as np
from numpy.typing import ArrayLike

from cpsched.engine.breaks import zone_resumed
from cpsched.engine.jit import Array, helper, inline, kernel
from cpsched.engine.problem import NONE, Problem

BOOKING = np.dtype([("arrival", "i8"), ("seconds", "i8"), ("end", "i8")])
KEPT = 16  # bookings for each yard crane, in order of arrival


@inline
def first_free(free: Array, first: int, end: int) -> int:
    """Of the yard cranes from `first` to `end`, the one that serves the next truck. `free` says when each is."""
    soonest = first
    for yard_crane in range(first + 1, end):
        if free[yard_crane] < free[soonest]:
            soonest = yard_crane
    return soonest


@kernel
def _serve_in_turn(free: Array, arrivals: Array, seconds: Array, begins: Array) -> None:
    for visit in range(len(arrivals)):
        yard_crane = first_free(free, 0, len(free))
        begins[visit] = max(arrivals[visit], free[yard_crane])
        free[yard_crane] = begins[visit] + seconds[visit]


def turns(free: Array, arrivals: ArrayLike, seconds: ArrayLike) -> Array:
    """When each of a zone's visits begins, given in order of arrival. `free` has a float for each yard crane."""
    times = np.array(arrivals, float)
    _serve_in_turn(free, times, np.array(seconds, float), times)
    return times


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
def likely_wait(problem: Problem, bookings: Array, container: int, time: int, booking: bool) -> int:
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
            begin = int(zone_resumed(problem, stop.zone, float(begin)))
            if booking:
                _book(bookings[chosen], time, stop.seconds, begin + stop.seconds)
            waited, time = waited + begin - time, begin
        time += stop.seconds
    return waited
