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

from cpsched.engine.jit import Array, helper, inline, kernel
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.rules import unavoidable_cost
from cpsched.solver.bounds.yard import YardPrices, book, new_yard_prices, priced_visits, set_fees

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
    stages["first"], stages["last"] = lifts["first"], lifts["first"] + lifts["size"] - 1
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


@inline
def _at(table: Array, row: int, tick: int) -> float:
    return np.inf if tick < 0 else float(table[row, min(tick, table.shape[1] - 1)])


@inline
def _add_fees(relaxation: Relaxation, kind: int) -> bool:
    """Quote for a kind of visit, for which a truck may wait as long as it likes. Return whether it is a load's."""
    visit, fee, best = relaxation.yard.visits[kind], relaxation.yard.fee[kind], -np.inf
    for tick in range(len(fee) - 1, -1, -1):
        if visit.load:
            relaxation.fetch[len(relaxation.drive) + kind, tick] = relaxation.cheapest[visit.place, tick] + fee[tick]
        else:
            best = max(best, relaxation.price[visit.place, tick] - fee[tick])
            relaxation.sale[len(relaxation.price) + kind, tick] = best
    return bool(visit.load)


@helper
def _quote(relaxation: Relaxation) -> None:
    """Fill `fetch`, `waited`, `cheapest` and `sale` from the prices."""
    ticks = relaxation.price.shape[1]
    asked, pickups = relaxation.scratch[0], len(relaxation.drive)
    for pickup in range(pickups):
        for tick in range(ticks):
            relaxation.fetch[pickup, tick] = np.inf
    for drop in range(len(relaxation.price)):
        for tick in range(ticks):
            asked[tick] = relaxation.price[drop, tick] + relaxation.barred[drop, tick]
        for pickup in range(pickups):
            there, fare = relaxation.fetch[pickup, relaxation.drive[pickup, drop] :], relaxation.fare[pickup, drop]
            for tick in range(len(there)):
                offer = asked[tick] + fare
                there[tick] = offer if offer < there[tick] else there[tick]
    for pickup in range(len(relaxation.fetch)):
        if pickup >= pickups and not _add_fees(relaxation, pickup - pickups):
            continue
        waited = cheapest = np.inf
        for tick in range(ticks):
            waited = min(waited + relaxation.gap_rate, relaxation.fetch[pickup, tick])
            cheapest = min(cheapest, relaxation.fetch[pickup, tick])
            relaxation.waited[pickup, tick], relaxation.cheapest[pickup, tick] = waited, cheapest


@inline
def _later_arrival(relaxation: Relaxation, one: int, other: int, late: int) -> float:
    """The least paid for a lift's trucks if the one for `one` arrives at lateness `late` and the other no later."""
    paid = _at(relaxation.fetch, relaxation.trips[one].pickup, relaxation.trips[one].need + late)
    if other != one:
        paid += _at(relaxation.waited, relaxation.trips[other].pickup, relaxation.trips[other].need + late)
    return paid


@inline
def _reach(relaxation: Relaxation) -> int:
    """How many ticks before a lift's earliest start a gap is still charged."""
    return GAP_REACH if relaxation.gap_rate else 0


@inline
def _long_before(relaxation: Relaxation, one: int, other: int) -> float:
    """The least paid for trucks that both arrive out of reach."""
    paid = 0.0
    for node in range(one, other + 1):
        paid += _at(
            relaxation.cheapest, relaxation.trips[node].pickup, relaxation.trips[node].need - _reach(relaxation) - 1
        )
    return paid


@inline
def _ready_after(relaxation: Relaxation, lift: int, late: int) -> int:
    """The lateness that a lift hands to the next."""
    return int(min(max(late - relaxation.stages[lift].slack, 0), relaxation.stages[lift + 1].cap))


@helper
def _look_ahead(relaxation: Relaxation, crane: int) -> None:
    """Fill a crane's `cost_to_go` and `choice`, from its last lift back."""
    just_then, by_then = relaxation.scratch[0], relaxation.scratch[1]
    first, end = relaxation.cranes[crane].first, relaxation.cranes[crane].end
    for lift in range(end - 1, first - 1, -1):
        stage = relaxation.stages[lift]
        one, other = stage.first, stage.last
        least = _long_before(relaxation, one, other)
        for late in range(-_reach(relaxation), stage.cap + 1):
            paid = min(_later_arrival(relaxation, one, other, late), _later_arrival(relaxation, other, one, late))
            least = min(least, paid)
            just_then[max(late, 0)], by_then[max(late, 0)] = paid if relaxation.exact else least, least
        delayed, delayed_to = np.inf, stage.cap
        for late in range(stage.cap, -1, -1):
            onward = relaxation.delay_rate * late
            for node in range(one, other + 1):
                if relaxation.trips[node].drop != NONE:
                    onward -= _at(relaxation.sale, relaxation.trips[node].drop, relaxation.trips[node].release + late)
            if lift + 1 < end:
                onward += relaxation.cost_to_go[
                    relaxation.stages[lift + 1].offset + _ready_after(relaxation, lift, late)
                ]
            prompt = by_then[late] + onward
            relaxation.cost_to_go[stage.offset + late] = min(prompt, delayed)
            relaxation.choice[stage.offset + late] = late if prompt <= delayed else delayed_to
            if just_then[late] + onward <= delayed:
                delayed, delayed_to = just_then[late] + onward, late


@inline
def _quoted_at(relaxation: Relaxation, best: Array, row: int, tick: int) -> int:
    """The last tick up to this one at which `fetch` is as low as the table `best`."""
    while tick > 0 and relaxation.fetch[row, tick] > best[row, tick]:
        tick -= 1
    return tick


@helper
def _buy(relaxation: Relaxation, node: int, late: int, best: Array) -> None:
    """Count the truck behind the quote that the table `best` gives for a container at lateness `late`."""
    row, ticks = relaxation.trips[node].pickup, relaxation.price.shape[1]
    tick, kind = (
        _quoted_at(relaxation, best, row, min(relaxation.trips[node].need + late, ticks - 1)),
        row - len(relaxation.drive),
    )
    pickup = row if kind < 0 else relaxation.yard.visits[kind].place
    if kind >= 0:
        book(relaxation.yard, kind, relaxation.tick, tick)
        tick = _quoted_at(relaxation, relaxation.cheapest, pickup, tick)
    least, seller = np.inf, (0, 0)
    for drop in range(len(relaxation.price)):
        left = tick - relaxation.drive[pickup, drop]
        if (
            left >= 0
            and relaxation.price[drop, left] + relaxation.barred[drop, left] + relaxation.fare[pickup, drop] < least
        ):
            least, seller = relaxation.price[drop, left] + relaxation.fare[pickup, drop], (drop, left)
    relaxation.excess[seller] += 1


@inline
def _sell(relaxation: Relaxation, row: int, tick: int) -> None:
    """Count the truck behind an entry of `sale`."""
    last = relaxation.price.shape[1] - 1
    when, kind = min(tick, last), row - len(relaxation.price)
    drop = row if kind < 0 else relaxation.yard.visits[kind].place
    if kind >= 0:
        best = relaxation.sale[row, when]
        while when < last and relaxation.price[drop, when] - relaxation.yard.fee[kind, when] < best:
            when += 1
        book(relaxation.yard, kind, relaxation.tick, when)
    relaxation.excess[drop, when] -= 1


@helper
def _trade(relaxation: Relaxation, crane: int) -> None:
    """Add the purchases and sales on a crane's shortest path to `excess`."""
    ready = 0
    for lift in range(relaxation.cranes[crane].first, relaxation.cranes[crane].end):
        stage = relaxation.stages[lift]
        late = relaxation.choice[stage.offset + ready]
        least, arrival = np.inf, late
        later, earlier = stage.first, stage.last
        held_up = late > ready and relaxation.exact
        for moment in range(late, late - 1 if held_up else -_reach(relaxation) - 1, -1):
            for one in range(stage.first, stage.last + 1):
                other = stage.first + stage.last - one
                paid = _later_arrival(relaxation, one, other, moment)
                if paid < least:
                    least, arrival, later, earlier = paid, moment, one, other
        if not held_up and _long_before(relaxation, stage.first, stage.last) < least:
            for node in range(stage.first, stage.last + 1):
                _buy(relaxation, node, -_reach(relaxation) - 1, relaxation.cheapest)
        else:
            _buy(relaxation, later, arrival, relaxation.fetch)
            if earlier != later:
                _buy(relaxation, earlier, arrival, relaxation.waited)
        for node in range(stage.first, stage.last + 1):
            trip = relaxation.trips[node]
            if trip.drop != NONE:
                _sell(relaxation, trip.drop, trip.release + late)
        if lift + 1 < relaxation.cranes[crane].end:
            ready = _ready_after(relaxation, lift, late)


@kernel
def _solve(relaxation: Relaxation, containers: int) -> float:
    bound = -set_fees(relaxation.yard, relaxation.tick, relaxation.safe)
    _quote(relaxation)
    for crane in range(len(relaxation.cranes)):
        if relaxation.cranes[crane].first < relaxation.cranes[crane].end:
            _look_ahead(relaxation, crane)
            if relaxation.traced:
                _trade(relaxation, crane)
            bound += relaxation.cost_to_go[relaxation.stages[relaxation.cranes[crane].first].offset]
    for truck in relaxation.trips[containers:]:
        if truck.drop != NONE and relaxation.price[truck.drop, truck.release] >= 0:  # else it stays unused
            bound -= relaxation.price[truck.drop, truck.release]
            relaxation.excess[truck.drop, truck.release] -= 1
    return bound


def solve_relaxation(relaxation: Relaxation, problem: Problem) -> float:
    """Let every crane trade at the current prices. Return the bound, and leave the unmet demand in `excess`."""
    # The last tick can stand for all later ones only if every truck that arrives by then has the final price.
    settled = slice(-int(relaxation.drive.max()) - 1, None)
    relaxation.price[:, settled], relaxation.excess[:] = relaxation.floor[:, None], 0
    bound = _solve(relaxation, problem.containers)
    relaxation.excess[:, settled] = 0
    return bound + unavoidable_cost(problem)
