"""When each driver goes off in a plan, and who is late for that."""

from itertools import accumulate
from typing import NamedTuple

from cpsched.clock.showing import show_duration, show_moment
from cpsched.clock.wall import Clock
from cpsched.engine.checking import TimedPlan
from cpsched.engine.problem import NEVER, NONE
from cpsched.engine.solution import stints_by_truck, trace_routes
from cpsched.errors import counted

NAMED = 3  # of those that are latest


class TimeOff(NamedTuple):
    """A break of a truck that has work, or the end of its shift."""

    truck: str
    after: int  # containers
    location: str
    set_off: int
    arrival: int
    since: int  # when it should be there
    until: int | None  # None at the end of a shift

    @property
    def overtime(self) -> int:
        return max(self.arrival - self.since, 0)


def times_off(timed: TimedPlan) -> list[TimeOff]:
    """By truck, and in the order of its route."""
    instance, problem, links, timing = timed
    found: list[TimeOff] = []
    if not problem.has_roster:
        return found
    routes = trace_routes(problem, links)
    for truck, own in zip(instance.trucks, stints_by_truck(problem), strict=True):
        counts = list(accumulate(len(routes[stint]) for stint in own))
        for stint, count in zip(own, counts, strict=True):
            later, deadline = problem.stints[["next", "deadline"]][stint].item()
            drive, reached = timing.stints[["drive", "reached"]][stint].item()
            place = instance.pool if later == NONE else instance.locations[timing.stints["origin"][later]]
            until = None if later == NONE else int(problem.stints["resume"][later])
            if counts[-1] and deadline < NEVER:
                found.append(TimeOff(truck.id, count, place, reached - drive, reached, deadline, until))
    return found


def overtime_sentence(clock: Clock, every: list[TimeOff]) -> str | None:
    """None if no truck has a break or a shift's end."""
    late = sorted((off for off in every if off.overtime), key=lambda off: -off.overtime)
    if not late:
        return "Every driver is in time for each break and for the end of the shift." if every else None
    drivers, total = len({off.truck for off in late}), sum(off.overtime for off in late)
    named = "; ".join(_lateness(clock, off) for off in late[:NAMED])
    more = f"; and {len(late) - NAMED:,} more" * (len(late) > NAMED)
    return f"Overtime of {show_duration(total)} in all, for {counted(drivers, 'driver')}: {named}{more}."


def _lateness(clock: Clock, off: TimeOff) -> str:
    what = "the end of the shift" if off.until is None else "the break"
    return f"{off.truck} is {show_duration(off.overtime)} late for {what} at {show_moment(clock, off.since)}"
