"""One simulated run of a call or a day, under a plan or a policy."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from cpsched.engine.checking import TimedPlan
from cpsched.engine.choices import with_choices
from cpsched.engine.flattening import flatten
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem
from cpsched.engine.rules import typical_job
from cpsched.engine.solution import link_routes, stints_by_truck, trace_routes
from cpsched.live.dispatch.controller import Controller
from cpsched.live.dispatch.requests import MemoryJournal
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.simulation.drivers import last_shift, staying, unrelieved, without_roster
from cpsched.live.simulation.factors import TimeFactors
from cpsched.live.simulation.policies import FollowDay, FollowPlan
from cpsched.live.simulation.reporting import Reporting, Send
from cpsched.live.simulation.rosters import keeping_to_the_roster
from cpsched.live.simulation.terminal import SimulatedTerminal
from cpsched.live.simulation.troubles import RoughDay
from cpsched.live.simulation.view import Policy
from cpsched.live.state.call import CallState
from cpsched.live.state.events import parse_events
from cpsched.model.instance import Instance
from cpsched.model.plan import Score

NOTICE = 2.0  # typical jobs before a break, from which a plain policy gives its truck no more


class Outcome(NamedTuple):
    score: Score
    problem: Problem
    start: Array  # by lift


def played(terminal: SimulatedTerminal) -> Outcome:
    return Outcome(terminal.run(), terminal.problem, terminal.start)


def follow(timed: TimedPlan, factors: TimeFactors) -> Outcome:
    instance, problem, links, _ = timed
    if not problem.has_roster:
        return played(SimulatedTerminal(instance, problem, factors, FollowPlan(problem, links)))
    stays = unrelieved(instance)
    return played(SimulatedTerminal(instance, problem, factors, FollowDay(timed, stays), stays))


def apply_policy(timed: TimedPlan, factors: TimeFactors, make: Callable[[Instance, Problem, Array], Policy]) -> Outcome:
    """`make` gets the call and the plan's links with no roster, which is kept to on the policy's behalf."""
    instance, problem, links, _ = timed
    if not (problem.has_roster and problem.containers):
        return played(SimulatedTerminal(instance, problem, factors, make(instance, problem, links)))
    plain, stints = flatten(without_roster(instance)), trace_routes(problem, links)
    routes = [[node for stint in own for node in stints[stint]] for own in stints_by_truck(problem)]
    policy = make(without_roster(instance), plain, link_routes(plain, routes))
    rostered = keeping_to_the_roster(policy, instance, round(NOTICE * typical_job(problem)))
    return played(SimulatedTerminal(instance, problem, factors, rostered))


def dispatched(
    instance: Instance,
    times: Callable[[Problem], TimeFactors],
    rules: TerminalRules,
    work_limit: float,
    troubles: Sequence[str] = (),
    seed: int = 0,
) -> Outcome:
    """One run under the live dispatcher. The `seed` is that of the troubles."""
    problem, state = with_choices(instance)[0], CallState.of(staying(instance, last_shift(instance)))
    controller = Controller(state, MemoryJournal(), rules, work_limit, 0, forecasting=False)

    def send(events: list[dict[str, Any]]) -> dict[str, Any]:
        return controller.request(parse_events(events))

    return played(reporting(instance, problem, times(problem), send, troubles, seed))


def reporting(
    instance: Instance, problem: Problem, factors: TimeFactors, send: Send, troubles: Sequence[str], seed: int
) -> Reporting:
    if troubles:
        return RoughDay(instance, problem, factors, send, troubles, seed)
    return Reporting(instance, problem, factors, send)
