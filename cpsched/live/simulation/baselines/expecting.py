"""When each truck is expected, for the baselines that plan with no roster."""

from typing import NamedTuple

from cpsched.engine.flattening import flatten
from cpsched.engine.problem import Problem
from cpsched.live.dispatch.plain_rule import PlainOrdering
from cpsched.live.dispatch.positions import time_through
from cpsched.live.state.call import FOR_GOOD, CallState, Phase
from cpsched.live.state.remainder.fleet import into_trip
from cpsched.model.instance import unchecked
from cpsched.model.parts import Truck

NOTICE = 2.0  # typical jobs before a break, from which such a baseline gives its truck no more


class Expected(NamedTuple):
    """A place and time from which the model's own rules give a truck's expected arrival for its first job."""

    place: str
    time: int
    bound: list[str]  # the containers that must open its route
    leaves: bool  # whether it takes no others


def work_as_it_is(state: CallState) -> Problem:
    """All lifts in their present order, with trucks that are always there."""
    trucks = tuple(map(Truck, state.trucks))
    return flatten(unchecked(state.layout.instance, cranes=state.work.cranes, trucks=trucks))


def expected_trucks(ordering: PlainOrdering, job: float) -> list[Expected]:
    """`job` is about the seconds that one takes."""
    return [_expected(ordering, name, round(NOTICE * job)) for name in ordering.state.trucks]


def _expected(ordering: PlainOrdering, name: str, notice: int) -> Expected:
    state, position = ordering.state, ordering.positions.trucks[name]
    truck, bound = state.trucks[name], list(filter(state.is_ahead, state.commitments(name)))
    place, time = truck.place, round(position.time)
    if truck.job:
        trip, time = state.work.trip(truck.job), round(time_through(state, position, truck.job))
        place = trip.drop
    span = truck.next_time_off(time)
    back = truck.back_at(span[0] if span and span[0] <= time + notice else time)
    leaves = truck.retiring or back >= FOR_GOOD or truck.job in state.passed
    if truck.job and truck.job in bound:
        place = trip.pickup
        time -= into_trip(state, trip, Phase.UNDER_CRANE, 0) + state.layout.drive(place, place)
    elif not (leaves or bound):
        time = back
    return Expected(place, time, bound, leaves)
