"""A quick run under the dispatcher's own planner."""

from functools import partial

import numpy as np

from cpsched.engine.chance import new_stream
from cpsched.engine.problem import NEVER, NONE, Problem
from cpsched.engine.rules import finishes, lateness_carry
from cpsched.engine.solution import pins_by_truck
from cpsched.live.dispatch.planning.lookahead import NOTICE, Lookahead, Moment
from cpsched.live.dispatch.planning.outlook import starts_in_turn
from cpsched.live.dispatch.planning.routes import BOND
from cpsched.live.dispatch.planning.urgency import REPRICING, RoughPlan, Urgency, has_urgency
from cpsched.live.simulation.factors import TimeFactors
from cpsched.live.simulation.quick.deciding import report, to_the_next_decision
from cpsched.live.simulation.quick.quay import Quay, new_quay

STALLED = 6 * 3600  # seconds with no lift, after the last one was due and the last driver had come


def _variance(problem: Problem, noise: float) -> float:
    """Of each second of a trip, as the dispatcher would measure it on the drives and in the yard."""
    stops = problem.stops
    legs = (np.maximum(stops["approach"], stops["onward"]), stops["seconds"])
    return noise**2 * float(np.mean([seconds @ seconds / max(seconds.sum(), 1) for seconds in legs]))


def urgency_of(problem: Problem) -> Urgency | None:
    """As the dispatcher sees it at the start."""
    if not has_urgency(problem):
        return None
    start = starts_in_turn(problem)
    plan = RoughPlan(0, finishes(problem, start), [start[first:end] for first, end in problem.cranes.tolist()])
    return Urgency(problem, plan, problem.stints["deadline"].max())


def quick_run(problem: Problem, factors: TimeFactors, urgency: Urgency | None, noise: float, work: float) -> Quay:
    """The terminal once all is done, or nobody is left to do more. `work` is for each decision."""
    by_truck = pins_by_truck(problem)
    pins = np.array([(truck, node, True) for truck, (nodes, _) in enumerate(by_truck) for node in nodes], BOND)
    retiring, quay = np.array([retires for _, retires in by_truck]), new_quay(problem)
    problem = problem._replace(nodes=problem.nodes.copy())
    problem.nodes["pinned"], problem.nodes["taken"] = NONE, False
    lookahead = Lookahead(problem, new_stream(np.random.default_rng(0)))
    lookahead.favour_none(lateness_carry(problem))
    advance = partial(to_the_next_decision, problem, quay, factors, lookahead.routes, pins, retiring)
    place = partial(report, problem, quay, factors, lookahead.horizon.terminal)
    all_there = np.concatenate([problem.lifts["earliest"], problem.stints["resume"], problem.breaks["until"]]).max()
    priced, variance = -NEVER, _variance(problem, noise)
    while (decision := advance(NOTICE * lookahead.job))[0] != NONE:
        now, on_duty, has_come_free = decision
        if now >= priced + REPRICING:
            if now > max(all_there, quay.start.max()) + STALLED:
                break
            if urgency:
                ready = np.maximum(quay.cranes["expected"], now)
                lookahead.favour(urgency.prices(quay.cranes["lift"], ready, now, variance), urgency.rank)
            priced = now
        lookahead.plan(Moment(now, variance, on_duty, place), work if has_come_free else work / 2)
    return quay
