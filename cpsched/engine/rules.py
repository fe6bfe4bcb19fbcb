"""The rules of the model, each as a short function. `playback` adds queues, breaks and shifts to them."""

from typing import TypeVar

import numpy as np

from cpsched.engine.breaks import breaks_of, resumed_times, worked_times
from cpsched.engine.jit import Array, inline
from cpsched.engine.problem import NONE, Problem

Time = TypeVar("Time", int, float)  # whole seconds in a plan, and expected ones while it is made


def time_trips(nodes: Array, stops: Array, handling: Array) -> None:
    """Give containers their `lead` and `tail`, from their stops and the handling of their lifts."""
    trip = (stops["approach"] + stops["seconds"] + stops["onward"]).reshape(-1, 2).sum(axis=1)
    load = stops["load"][::2]
    nodes["lead"] = load * trip
    nodes["tail"] = np.where(load, handling, trip)


@inline
def empty_drive(problem: Problem, before: int, node: int) -> int:
    """Seconds driven empty between two nodes. A truck with no work stays where it is."""
    if node >= problem.containers and before >= problem.containers:
        return 0
    seconds: int = problem.travel[problem.nodes[before].drop, problem.nodes[node].pickup]
    return seconds


@inline
def free_time(problem: Problem, start: Array, node: int) -> int:
    """When a truck is done with a node, and sets off for its next."""
    time: int = start[problem.nodes[node].lift] + problem.nodes[node].tail
    return time


@inline
def arrival_time(problem: Problem, start: Array, before: int, container: int) -> int:
    """When a truck that comes from `before` stands under the crane."""
    lead: int = problem.nodes[container].lead
    return free_time(problem, start, before) + empty_drive(problem, before, container) + lead


@inline
def ready_after(problem: Problem, lift: int, start: Time) -> Time:
    """When a crane that starts a lift at `start` is ready for its next. It must have one."""
    ready: Time = max(problem.lifts[lift + 1].earliest, start + problem.lifts[lift].cycle)
    return ready


@inline
def crane_ready(problem: Problem, start: Array, lift: int) -> int:
    """When a lift starts if its trucks are there."""
    first = lift == problem.cranes[problem.lifts[lift].crane].first
    ready: int = problem.lifts[lift].earliest if first else ready_after(problem, lift - 1, start[lift - 1])
    return ready


def cranes_ready(problem: Problem, start: Array) -> Array:
    """`crane_ready` for all lifts at once, since Python cannot call that. It knows the cranes' breaks too."""
    lifts = problem.lifts
    follows = np.arange(len(lifts)) > problem.cranes["first"][lifts["crane"]]
    ready: Array = np.maximum(lifts["earliest"], np.roll(start[: len(lifts)] + lifts["cycle"], 1) * follows)
    for own, breaks in cranes_with_breaks(problem):
        ready[own] = resumed_times(breaks, ready[own])
    return ready


def cranes_with_breaks(problem: Problem) -> list[tuple[slice, Array]]:
    """The lifts and the breaks of each crane that has any."""
    spans = problem.stoppages[: len(problem.cranes)]
    cranes = np.flatnonzero(spans["first"] < spans["end"]).tolist()
    return [(slice(*problem.cranes[crane].item()), breaks_of(problem, crane)) for crane in cranes]


def on_working_clocks(problem: Problem, times: Array) -> Array:
    """A time for each lift, on its crane's working clock."""
    times = times[: len(problem.lifts)].copy()
    for own, breaks in cranes_with_breaks(problem):
        times[own] = worked_times(breaks, times[own])
    return times


def lost_times(problem: Problem, start: Array) -> Array:
    """By lift, the seconds for which its crane stands ready and waits for a truck."""
    seconds: Array = on_working_clocks(problem, start) - on_working_clocks(problem, cranes_ready(problem, start))
    return seconds


@inline
def halves(problem: Problem, lift: int) -> tuple[int, int]:
    """A lift's two containers: the same one twice for a single lift, whose gap is thus 0."""
    return problem.lifts[lift].first, problem.lifts[lift].first + problem.lifts[lift].boxes - 1


@inline
def weigh(problem: Problem, delay: Time, empty: int, gap: Time) -> Time:
    return problem.rates.delay * delay + problem.rates.empty * empty + problem.rates.gap * gap


@inline
def lift_cost(problem: Problem, lift: int, start: Time, gap: Time) -> Time:
    """What a lift adds to the cost, by its start and by the gap between its trucks."""
    delay = start - problem.lifts[lift].planned
    cost: Time = weigh(problem, problem.lifts[lift].priority * delay, 0, gap)
    return cost


@inline
def overdue_by(problem: Problem, lift: int, start: float) -> float:
    """The seconds by which a lift ends after its vessel is due, which may be negative. It must have a vessel."""
    return float(start + problem.lifts[lift].handling - problem.vessels[problem.lifts[lift].vessel].due)


def finishes(problem: Problem, start: Array) -> Array:
    """By vessel, when its last lift ends. One with no lift has 0."""
    lifts, ends = problem.lifts, np.zeros(len(problem.vessels) + 1, np.int64)
    np.maximum.at(ends, lifts["vessel"], start[: len(lifts)] + lifts["handling"])
    return ends[:NONE]


def overdues(problem: Problem, start: Array) -> Array:
    """By vessel, the seconds by which it ends after it is due."""
    has_lifts = np.isin(np.arange(len(problem.vessels)), problem.lifts["vessel"])
    seconds: Array = (finishes(problem, start) - problem.vessels["due"]).clip(0) * has_lifts
    return seconds


def lateness_cost(problem: Problem, start: Array) -> int:
    """What the lifts' starts cost, in delay and in overdue."""
    lifts, rates = problem.lifts, problem.rates
    cost = rates.delay * int(lifts["priority"] @ (start[: len(lifts)] - lifts["planned"]))
    if rates.overdue:
        cost += rates.overdue * int(problem.vessels["priority"] @ overdues(problem, start))
    return cost


def slack(lifts: Array) -> Array:
    """For one crane's lifts, a running total of the seconds that the crane can catch up."""
    total: Array = lifts["earliest"] - np.cumsum(lifts["cycle"]) + lifts["cycle"]
    return total


def crane_carry(lifts: Array) -> Array:
    """For each of one crane's lifts, the lifts from it on that start late if it starts a minute late.

    Each counts by its priority.
    """
    regained, weights = slack(lifts), np.append(0.0, np.cumsum(lifts["priority"]))
    carry: Array = weights[np.searchsorted(regained, regained + 60)] - weights[:-1]
    return carry


def working_lifts(problem: Problem) -> Array:
    """The lifts with their earliest starts on the working clocks, since a break lets no crane catch up."""
    lifts = problem.lifts.copy()
    lifts["earliest"] = on_working_clocks(problem, lifts["earliest"])
    for own, _ in cranes_with_breaks(problem):  # a cycle may run on into a break, which this leaves out
        lifts["earliest"][own] += np.maximum.accumulate(slack(lifts[own])) - slack(lifts[own])
    return lifts


def lateness_carry(problem: Problem) -> Array:
    lifts = working_lifts(problem)
    return np.concatenate([np.zeros(0), *(crane_carry(lifts[first:end]) for first, end in problem.cranes.tolist())])


def lift_leads(problem: Problem) -> Array:
    """By lift, the seconds from its first container's pickup until that is under the crane: 0 for a discharge."""
    leads: Array = problem.nodes["lead"][problem.lifts["first"]]
    return leads


def typical_job(problem: Problem) -> float:
    """About the seconds that a truck needs for one container, with its empty drive and no wait."""
    nodes = problem.nodes[: problem.containers]
    return float((nodes["lead"] + nodes["tail"] + problem.travel[nodes["drop"][::-1], nodes["pickup"]]).mean())


def head_starts(problem: Problem, share: float) -> Array:
    """By lift, how long before it is due a truck must set off: for its own load, or for a later one of its crane."""
    lifts = problem.lifts
    lead = np.maximum(lift_leads(problem), problem.nodes["lead"][lifts["first"] + lifts["boxes"] - 1])
    set_off = lifts["earliest"] - share * lead
    for first, end in problem.cranes.tolist():
        set_off[first:end] = np.minimum.accumulate(set_off[first:end][::-1])[::-1]
    seconds: Array = lifts["earliest"] - set_off
    return seconds


def unavoidable_cost(problem: Problem) -> int:
    """What the lifts cost even if no truck is ever late."""
    return lateness_cost(problem, problem.lifts["earliest"])


def _last_start(problem: Problem) -> int:
    """A second after which no lift starts in any plan."""
    nodes, lifts = problem.nodes, problem.lifts
    work = int(nodes["lead"].sum() + nodes["tail"][: problem.containers + problem.trucks].sum() + lifts["cycle"].sum())
    work += int(problem.visits["seconds"].sum())
    drives = problem.containers + len(problem.stints) - problem.trucks
    resumptions = nodes["tail"][problem.containers + problem.trucks :], problem.breaks["until"], problem.visits["at"]
    all_there = int(np.concatenate([lifts["earliest"], *resumptions]).max(initial=0))
    return all_there + work + drives * int(problem.travel.max())


def lateness_caps(problem: Problem, cost: int) -> Array:
    """For each lift, the most by which it can start after its `earliest` in any plan that costs at most `cost`."""
    lifts = problem.lifts
    caps: Array = _last_start(problem) - lifts["earliest"]
    if problem.rates.delay:
        spare = (cost - unavoidable_cost(problem)) // problem.rates.delay
        for first, end in problem.cranes.tolist():
            own = lifts[first:end]
            regained = slack(own)
            total = np.concatenate([[0], np.cumsum(regained)])
            here, span = np.arange(len(own)), 1
            # A lift that is x late makes each of the next `span` lifts late by x less the slack between them.
            while span < 2 * len(own):
                until = np.minimum(here + span, len(own))
                forgiven = total[until] - total[here] - (until - here) * regained
                caps[first:end] = np.minimum(caps[first:end], (spare + forgiven) // (until - here))
                span *= 2
    return caps
