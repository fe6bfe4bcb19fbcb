"""A first look at a move: about what it costs, from the times of the plan as it stands. To play it is far dearer."""

from cpsched.engine.fines import lift_fine, truck_fine
from cpsched.engine.jit import helper, inline
from cpsched.engine.playback.roster import drive_off, overtime
from cpsched.engine.playback.uncertainty import later, spread
from cpsched.engine.problem import Problem
from cpsched.engine.rules import crane_ready, empty_drive, halves
from cpsched.engine.transshipment import awaited
from cpsched.solver.search.rolling.horizon import Horizon, Pricing, breaks_promise

QUEUING = 0.7  # the share of a load's wait in the yard that another truck is expected to meet too
LONGEST_ROUTE = 8  # open jobs of one truck that a first look follows
LEEWAY = 60.0  # seconds by which a move may bring the end of a route forward


@inline
def pickup_time(problem: Problem, horizon: Horizon, container: int, before: int) -> float:
    there = horizon.log.free[before] + empty_drive(problem, before, container)
    for entry in awaited(problem, container):
        discharge = problem.waits[entry]
        there = max(there, horizon.log.free[discharge])
    return float(max(there, horizon.terminal.release[container]))


@inline
def _arrival(problem: Problem, horizon: Horizon, container: int, before: int) -> float:
    """About when a truck from `before` would be under the crane."""
    waited = horizon.log.waited[2 * container] + horizon.log.waited[2 * container + 1]
    queuing = QUEUING * waited * problem.stops[2 * container].load
    return float(pickup_time(problem, horizon, container, before) + problem.nodes[container].lead + queuing)


@inline
def _start(pricing: Pricing, ready: float, arrival: float) -> float:
    return later(ready, arrival, spread(pricing.uncertainty, arrival))


@inline
def _ending_cost(problem: Problem, horizon: Horizon, pricing: Pricing, before: int, node: int, leeway: float) -> float:
    """About what the end of a stint costs, if its route goes on from `before` with `node` and those that follow."""
    stint, last = horizon.log.stint[before], before
    for _ in range(problem.containers):
        if node >= problem.containers:
            break
        last, node = node, horizon.after[node]
    free = horizon.log.free[last]
    if not horizon.terminal.ending[stint]:
        return float(pricing.rent * (free - pricing.busy_until))
    drive = drive_off(problem, stint, problem.nodes[last].drop)
    late = overtime(problem, stint, free + drive - leeway * (last != before), pricing.uncertainty)
    return float(problem.rates.empty * drive + problem.rates.overtime * late)


@inline
def _stints_matter(horizon: Horizon, count: int) -> bool:
    """On a day, whether any of the changed routes is in a stint that is ending."""
    matters = False
    for change in horizon.changes[:count]:
        matters |= horizon.terminal.ending[horizon.log.stint[change.before]]
    return matters


@helper
def _roster_estimate(problem: Problem, horizon: Horizon, pricing: Pricing, count: int) -> float:
    """About what it costs that the changed routes end in other stints, if any of these is ending."""
    extra = 0.0
    for change in horizon.changes[: count * _stints_matter(horizon, count)]:
        extra += _ending_cost(problem, horizon, pricing, change.before, change.node, LEEWAY)
        extra -= _ending_cost(problem, horizon, pricing, change.was, change.node, 0.0)
    return extra


@inline
def _predecessor(horizon: Horizon, count: int, node: int) -> int:
    """With the first `count` changes."""
    for change in horizon.changes[:count]:
        if change.node == node:
            return int(change.before)
    return int(horizon.links[node])


@helper
def _barring_estimate(problem: Problem, horizon: Horizon, count: int) -> float:
    """The change in the fines of the containers that get another truck."""
    extra = 0.0
    for change in horizon.changes[:count]:
        origin, node = change.before, change.node
        for _ in range(LONGEST_ROUTE):  # back to a job whose truck is settled. A move may tie the links into a ring.
            if origin < problem.containers and horizon.owner[origin] == 0:
                origin = _predecessor(horizon, count, origin)
        truck = problem.stints[horizon.log.stint[origin]].truck
        while node < problem.containers:
            old = problem.stints[horizon.log.stint[node]].truck
            extra += truck_fine(problem, truck, node) - truck_fine(problem, old, node)
            if _predecessor(horizon, count, horizon.after[node]) != node:
                break
            node = horizon.after[node]
    return extra


@inline
def estimate(problem: Problem, horizon: Horizon, pricing: Pricing, count: int) -> float:
    """About what the first `count` changes cost, from the drives and from the lifts that they touch."""
    extra = _roster_estimate(problem, horizon, pricing, count) if problem.day else 0.0
    if len(problem.barred):
        extra += _barring_estimate(problem, horizon, count)
    for change in horizon.changes[:count]:
        node = change.node
        extra += pricing.change * breaks_promise(problem, horizon, change.before, node)
        extra -= pricing.change * breaks_promise(problem, horizon, change.was, node)
        if node >= problem.containers:
            continue
        longer = empty_drive(problem, change.before, node) - empty_drive(problem, change.was, node)
        extra += problem.rates.empty * longer
        lift = problem.nodes[node].lift
        one, other = halves(problem, lift)
        new = _arrival(problem, horizon, node, change.before)
        old = horizon.log.arrival[node]
        share = 1.0  # of the lift's change in cost: half, if the other half gets a new truck too
        new_gap = old_gap = 0.0
        if one != other:
            partner = one + other - node
            new_partner = old_partner = horizon.log.arrival[partner]
            for second in horizon.changes[:count]:
                if second.node == partner:
                    new_partner = _arrival(problem, horizon, partner, second.before)
                    share = 0.5
            new_gap, old_gap = abs(new - new_partner), abs(old - old_partner)
            extra += share * problem.rates.gap * (new_gap - old_gap)
            new = max(new, new_partner)
            old = max(old, old_partner)
        ready = float(crane_ready(problem, horizon.log.start, lift))
        shift = _start(pricing, ready, new) - _start(pricing, ready, old)
        extra += share * shift * (problem.rates.delay + pricing.carry[lift] + pricing.rent)
        if len(problem.limits):
            fine = lift_fine(problem, lift, max(ready, new), new_gap)
            extra += share * (fine - lift_fine(problem, lift, max(ready, old), old_gap))
    return extra


@inline
def _in_one_lift(problem: Problem, one: int, other: int, load: bool) -> bool:
    """Whether two nodes are the same, or are the halves of a tandem load, or else of a tandem discharge."""
    if one == other or max(one, other) >= problem.containers:
        return one == other
    return bool(problem.nodes[one].lift == problem.nodes[other].lift and problem.stops[2 * one].load == load)


@inline
def changes_nothing(problem: Problem, horizon: Horizon, pricing: Pricing, count: int) -> bool:
    """Whether the changes only swap trucks that stand under a crane together.

    Those that leave a tandem load are as good as each other, and so are those that come for a tandem discharge. Such
    swaps would be a third of all that is played. They do matter to a truck that has an order or a bar, or is due
    for a break.
    """
    if pricing.change or pricing.holding or len(problem.barred) or (problem.day and _stints_matter(horizon, count)):
        return False
    for new in horizon.changes[:count]:
        was_there = False
        for old in horizon.changes[:count]:
            same_start = _in_one_lift(problem, new.before, old.was, True)
            both_end = min(new.node, old.node) >= problem.containers
            was_there |= same_start and (both_end or _in_one_lift(problem, new.node, old.node, False))
        if not was_there:
            return False
    return True
