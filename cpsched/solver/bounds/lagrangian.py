"""The Lagrangian relaxation of the fleet: cranes buy and sell free trucks at a price for each place and time.

Drop the rule that a truck leaving one lift goes to only one other. Instead, a lift pays for each truck that it takes
and is paid for each that it releases. Each crane is then a shortest path over its lifts' lateness, and whatever the
prices, the sum of those paths less the worth of the fleet at the start is a lower bound for the whole instance.

Time runs in *ticks*. An *exact* relaxation has ticks of one second. Any other ignores gaps and lets cranes idle, and
only such a one holds with queues, which can hold a truck back and so shrink a gap. It is *safe* if it rounds in the
plan's favour. One that rounds to the nearest tick proves nothing, but finds better prices.
"""

from typing import NamedTuple

import numpy as np

from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE, Problem
from cpsched.solver.bounds.yard import YardPrices, new_yard_prices, priced_visits

TRIP = np.dtype(
    [
        ("pickup", "i8"),  # a row of Relaxation.fetch
        ("need", "i8"),  # the tick by which a truck must be there for the lift to start at its earliest
        ("drop", "i8"),  # a row of Relaxation.sale, or NONE if the truck retires
        ("release", "i8"),  # the tick at which the truck is then free
    ]
)
STAGE = np.dtype([("offset", "i8"), ("cap", "i8"), ("slack", "i8"), ("first", "i8"), ("last", "i8")])


class Relaxation(NamedTuple):
    """The relaxation on its grid of ticks. The last tick stands for all later times."""

    trips: Array  # by node
    stages: Array  # by lift: where its cost to go lies, its most lateness, the slack after it, and its trips
    cranes: Array
    drive: Array  # [pickup, drop] in ticks
    fare: Array  # [pickup, drop] as a cost
    begin: int  # the second of tick 0
    tick: int
    exact: bool
    safe: bool
    traced: bool  # whether it keeps each crane's path, and so can count the demand
    yard: YardPrices
    delay_rate: float  # cost of a tick of lateness
    gap_rate: float
    price: Array  # [drop, tick] of a free truck
    sale: Array  # that, and below it for each kind of discharge the most that its truck fetches after the yard's fee
    barred: Array  # [drop, tick]: infinite where no truck can be free, else 0
    fetch: Array  # [pickup, tick]: least price and fare of a truck that gets there just then; below, the kinds of load
    waited: Array  # the same for one that is there by then, with its wait as a gap
    cheapest: Array  # the same with the wait free
    cost_to_go: Array  # by lift and lateness of its crane: the least cost of the crane's remaining lifts
    choice: Array  # the lateness at which the lift then starts
    scratch: Array
    excess: Array  # [drop, tick]: trucks bought less trucks sold
    floor: Array  # by drop: no price may be lower, since a truck can always drive back to the pool


MOST_PAIRS = 250_000  # of pickups and drops
GAP_REACH = 400  # seconds before a lift's earliest start within which a gap is charged


def _first_second(problem: Problem) -> int:
    """Trucks that are free before this come so early for any lift that they may as well be free just then."""
    containers = problem.nodes[: problem.containers]
    needed = (problem.lifts["earliest"][containers["lift"]] - containers["lead"]).min()
    return max(int(needed) - int(problem.travel.max()) - GAP_REACH - 1, 0)


def relax(
    problem: Problem, caps: Array, makespan: int, most_steps: float, *, exact: bool, safe: bool, traced: bool = True
) -> Relaxation | None:
    """The relaxation for plans with each lift's lateness within `caps`, with the ticks that `most_steps` a pass allow.

    None if there are too many locations, or too many steps for an `exact` one.
    """
    nodes, lifts, containers = problem.nodes, problem.lifts, problem.containers
    begin = 0 if problem.yard_cranes else _first_second(problem)
    earliest = np.append(lifts["earliest"], 0) - begin
    drops, drop_row = np.unique(nodes["drop"], return_inverse=True)
    pickups, pickup_row = np.unique(nodes["pickup"][:containers], return_inverse=True)
    visits, kinds, yard_cranes = priced_visits(problem, pickup_row, drop_row)
    last = max(makespan, nodes["tail"][containers:].max()) - begin
    horizon = int(last * 1.1 + nodes["tail"][:containers].max() + 2 * problem.travel.max())
    caps = np.minimum(caps, horizon + nodes["lead"].max() + 3 - earliest[:-1])
    rows = len(drops) * len(pickups) // 8 + 4 * len(drops) + 2 * len(pickups) + 8 * len(visits)
    tick = int((horizon * rows + 6 * int(caps.sum())) // most_steps) + 1
    if len(drops) * len(pickups) > MOST_PAIRS or (exact and tick > 1):
        return None
    ticks, half = horizon // tick + 3, 0 if safe else tick // 2

    trips = np.zeros(len(nodes), TRIP)
    trips["pickup"][:containers], trips["drop"] = pickup_row, drop_row
    trips["need"] = -((nodes["lead"] - earliest[nodes["lift"]] + half) // tick)
    trips["release"] = (np.maximum(earliest[nodes["lift"]] + nodes["tail"], 0) + half) // tick
    barred = np.full((len(drops), ticks), np.inf)
    first_release = np.full(len(drops), ticks)
    np.minimum.at(first_release, drop_row[:containers], trips["release"][:containers])
    barred[np.arange(ticks) >= first_release[:, None]] = 0
    barred[drop_row[containers:], trips["release"][containers:]] = 0
    for end, first_kind, load in (("pickup", len(pickups), 1), ("drop", len(drops), 0)):
        priced = np.flatnonzero((kinds != NONE) & (problem.stops["load"][::2] == load))
        trips[end][priced] = first_kind + kinds[priced]
    retired = nodes["pinned"][containers:]
    trips["drop"][retired[retired != NONE]] = NONE

    stages = np.zeros(len(lifts), STAGE)
    stages["cap"] = caps // tick + 3
    room = stages["cap"] + 1
    stages["offset"] = np.cumsum(room) - room if traced else np.arange(len(lifts)) % 2 * room.max()
    stages["slack"] = np.maximum(-((lifts["cycle"] - np.diff(earliest) + half) // tick), 0)
    stages["first"], stages["last"] = lifts["first"], lifts["first"] + lifts["boxes"] - 1
    states, sale = int((stages["offset"] + room).max()), np.zeros((len(drops) + len(visits), ticks))
    seconds = np.ascontiguousarray(problem.travel[np.ix_(drops, pickups)].T)
    return Relaxation(
        trips=trips,
        stages=stages,
        cranes=problem.cranes,
        drive=(seconds + half) // tick,
        fare=seconds * float(problem.rates.empty),
        begin=begin,
        tick=tick,
        exact=exact,
        safe=safe,
        traced=traced,
        yard=new_yard_prices(visits, yard_cranes, ticks),
        delay_rate=float(problem.rates.delay * tick),
        gap_rate=float(problem.rates.gap if exact else 0),
        price=sale[: len(drops)],
        sale=sale,
        barred=barred,
        fetch=np.zeros((len(pickups) + len(visits), ticks)),
        waited=np.zeros((len(pickups) + len(visits), ticks)),
        cheapest=np.zeros((len(pickups) + len(visits), ticks)),
        cost_to_go=np.zeros(states),
        choice=np.zeros(states, np.int64),
        scratch=np.zeros((2, max(ticks, stages["cap"].max() + 1))),
        excess=np.zeros_like(barred),
        floor=problem.travel[drops, nodes["pickup"][-1]] * -float(problem.rates.empty),
    )
