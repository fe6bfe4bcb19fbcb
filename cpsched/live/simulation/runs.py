"""One simulated run of a call or a day, under a plan or a policy."""

from collections.abc import Callable

from cpsched.engine.checking import TimedPlan
from cpsched.engine.flattening import flatten
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem
from cpsched.engine.rules import typical_job
from cpsched.engine.solution import link_routes, stints_by_truck, trace_routes
from cpsched.live.simulation.drivers import unrelieved, without_roster
from cpsched.live.simulation.factors import TimeFactors
from cpsched.live.simulation.policies import FollowDay, FollowPlan
from cpsched.live.simulation.rosters import keeping_to_the_roster
from cpsched.live.simulation.terminal import SimulatedTerminal
from cpsched.live.simulation.view import Policy
from cpsched.model.instance import Instance
from cpsched.model.plan import Score

NOTICE = 2.0  # typical jobs before a break, from which a plain policy gives its truck no more


def follow(timed: TimedPlan, factors: TimeFactors) -> Score:
    instance, problem, links, _ = timed
    if not problem.has_roster:
        return SimulatedTerminal(instance, problem, factors, FollowPlan(problem, links)).run()
    stays = unrelieved(instance)
    return SimulatedTerminal(instance, problem, factors, FollowDay(timed, stays), stays).run()


def apply_policy(timed: TimedPlan, factors: TimeFactors, make: Callable[[Instance, Problem, Array], Policy]) -> Score:
    """`make` gets the call and the plan's links with no roster, which is kept to on the policy's behalf."""
    instance, problem, links, _ = timed
    if not (problem.has_roster and problem.containers):
        return SimulatedTerminal(instance, problem, factors, make(instance, problem, links)).run()
    plain, stints = flatten(without_roster(instance)), trace_routes(problem, links)
    routes = [[node for stint in own for node in stints[stint]] for own in stints_by_truck(problem)]
    policy = make(without_roster(instance), plain, link_routes(plain, routes))
    rostered = keeping_to_the_roster(policy, instance, round(NOTICE * typical_job(problem)))
    return SimulatedTerminal(instance, problem, factors, rostered).run()
