"""Solve the Lagrangian relaxation at given prices: each crane takes its cheapest path, buying and selling trucks."""

import numpy as np

from cpsched.engine.jit import Array, helper, inline, kernel
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.rules import unavoidable_cost
from cpsched.solver.bounds.lagrangian import GAP_REACH, Relaxation
from cpsched.solver.bounds.yard import book, set_fees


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
