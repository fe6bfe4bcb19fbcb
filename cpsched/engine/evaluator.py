"""The evaluator: links to times and a score."""

from typing import NamedTuple

import numpy as np

from cpsched.engine.jit import Array, kernel
from cpsched.engine.playback.playing import play_plans
from cpsched.engine.playback.terminal import Log, new_log, new_terminal
from cpsched.engine.problem import NONE, Problem, without_queues
from cpsched.engine.rules import (
    arrival_time,
    crane_ready,
    empty_drive,
    finishes,
    halves,
    lateness_cost,
    overdues,
    weigh,
)
from cpsched.engine.solution import successors
from cpsched.model.instance import Instance
from cpsched.model.plan import Score

STINT_TIMES = np.dtype(
    [
        ("origin", "i8"),  # where it begins
        ("begin", "i8"),
        ("drive", "i8"),  # from its last job to its break, or back to the pool
        ("reached", "i8"),  # the end of that drive
        ("overtime", "i8"),
    ]
)
_NO_QUEUES, _NO_STINTS = np.zeros(0, np.int64), np.zeros(0, STINT_TIMES)


class Timing(NamedTuple):
    """A timed plan. The lifts in a deadlock, and those behind it, start at NONE."""

    start: Array  # by lift, and 0 for the stints' spare lift
    arrival: Array  # by container
    feasible: bool
    cost: int
    delay: int
    empty: int
    gap: int
    waited: Array = _NO_QUEUES  # by stop
    served: Array = _NO_QUEUES  # by visit of a road truck: when its turn begins
    stints: Array = _NO_STINTS  # on a day. A truck with no work has neither drives nor overtime.
    held: Array = _NO_QUEUES  # by container, if any load waits: its truck's seconds until it can be fetched
    misses: bool = False  # a departure, a break or the end of a shift


@kernel
def _time_lifts(problem: Problem, links: Array, start: Array, arrival: Array, turn: Array) -> tuple[int, int, int, int]:
    """Advance each crane in turn as far as its trucks allow, until none can move."""
    delay = empty = gap = 0
    moved = True
    while moved:
        moved = False
        for crane in range(len(turn)):
            for lift in range(turn[crane], problem.cranes[crane].end):
                one, other = halves(problem, lift)
                if start[problem.nodes[links[one]].lift] == NONE or start[problem.nodes[links[other]].lift] == NONE:
                    break
                arrival[one] = arrival_time(problem, start, links[one], one)
                arrival[other] = arrival_time(problem, start, links[other], other)
                start[lift] = max(crane_ready(problem, start, lift), arrival[one], arrival[other])
                delay += start[lift] - problem.lifts[lift].planned
                gap += abs(arrival[one] - arrival[other])
                turn[crane], moved = lift + 1, True
    for node in range(len(links)):
        empty += empty_drive(problem, links[node], node)
    return weigh(problem, delay, empty, gap), delay, empty, gap


def _played(problem: Problem, links: Array) -> Timing:
    terminal, log, lifts, rates = new_terminal(problem), new_log(problem), problem.lifts, problem.rates
    play_plans(problem, terminal, terminal.memory.copy(), successors(links)[None], log, played := np.zeros(1))
    start, arrival = np.append(log.start, 0).astype(np.int64), log.arrival.astype(np.int64)
    stints = _stint_times(problem, log, terminal.duties["worked"]) if problem.day else _NO_STINTS
    delay = int((start[:-1] - lifts["planned"]).sum())
    empty = _empty_driving(problem, links, stints)
    gap = int(np.abs(arrival[lifts["first"]] - arrival[lifts["first"] + lifts["boxes"] - 1]).sum())
    cost = lateness_cost(problem, start) + rates.empty * empty + rates.gap * gap
    cost += rates.overtime * int(stints["overtime"].sum())
    if problem.fine and NONE not in start:  # playback alone counts the fines
        cost = round(played[0])
    waited, served, holds = (times.astype(np.int64) for times in (log.waited, log.served, log.held))
    misses = bool(stints["overtime"].any() or overdues(problem, start).any())
    return Timing(start, arrival, NONE not in start, cost, delay, empty, gap, waited, served, stints, holds, misses)


def _stint_times(problem: Problem, log: Log, worked: Array) -> Array:
    times, counts = np.zeros(len(problem.stints), STINT_TIMES), worked[problem.stints["truck"]]
    times["origin"] = log.stints["origin"]
    times["origin"][: problem.trucks] = problem.nodes["drop"][problem.containers :][: problem.trucks]
    times["begin"] = log.free[problem.containers :]
    times["reached"] = log.stints["reached"]
    times["drive"] = counts * log.stints["drive"]
    times["overtime"] = counts * log.stints["overtime"]
    return times


def _empty_driving(problem: Problem, links: Array, stints: Array) -> int:
    nodes, count = problem.nodes, problem.containers
    origins = np.append(nodes["drop"][:count], stints["origin"]) if problem.day else nodes["drop"]
    drives = problem.travel[origins[links], nodes["pickup"]].astype(np.int64)
    homeward = stints["drive"] if problem.day else drives[count:][links[count:] < count]
    return int(drives[:count].sum() + homeward.sum())


def played_costs(problem: Problem, afters: Array) -> Array:
    """The costs of many feasible plans at once, each a row of successors."""
    terminal, costs = new_terminal(problem), np.zeros(len(afters))
    play_plans(problem, terminal, terminal.memory.copy(), afters, new_log(problem), costs)
    return costs


def evaluate(problem: Problem, links: Array) -> Timing:
    if not problem.is_plain:
        return _played(problem, links)
    start = np.empty(len(problem.lifts) + 1, np.int64)
    start[:-1], start[-1] = NONE, 0
    arrival = np.empty(problem.containers, np.int64)
    turn = problem.cranes["first"].copy()
    totals = _time_lifts(problem, links, start, arrival, turn)
    return Timing(start, arrival, turn.tobytes() == problem.cranes["end"].tobytes(), *totals)


def makespan(problem: Problem, timing: Timing) -> int:
    return int((timing.start[:-1] + problem.lifts["handling"]).max(initial=0))


def score(instance: Instance, problem: Problem, timing: Timing) -> Score:
    names = [vessel.id for vessel in instance.vessels]
    return Score(
        objective=problem.objective(timing.cost),
        delay=timing.delay,
        empty=timing.empty,
        gap=timing.gap,
        makespan=makespan(problem, timing),
        queue=int(timing.waited.sum()),
        overdue=int(overdues(problem, timing.start).sum()),
        overtime=int(timing.stints["overtime"].sum()),
        finishes=dict(zip(names, finishes(problem, timing.start).tolist(), strict=True)),
    )


def queued(problem: Problem, timing: Timing) -> Array:
    """By container, the seconds that its truck waits for yard cranes."""
    seconds: Array = (
        timing.waited.reshape(-1, 2).sum(axis=1) if problem.yard_cranes else np.zeros(problem.containers, np.int64)
    )
    return seconds


def held(problem: Problem, timing: Timing) -> Array:
    """By container, the seconds that its truck waits at its block for a discharge."""
    return timing.held if len(timing.held) else np.zeros(problem.containers, np.int64)


def visit_times(problem: Problem, timing: Timing) -> tuple[Array, Array]:
    """By stop, when the truck reaches the block and when its turn begins."""
    nodes, stops = problem.nodes[: problem.containers], problem.stops
    waited = timing.waited if problem.yard_cranes else np.zeros(len(stops), np.int64)
    pickup = timing.arrival - nodes["lead"] - queued(problem, timing)
    began = np.where(stops["load"][::2], pickup, timing.start[nodes["lift"]])
    ends = began[:, None] + (stops["approach"] + waited + stops["seconds"]).reshape(-1, 2).cumsum(axis=1)
    begins = ends.ravel() - stops["seconds"]
    return begins - waited, begins


def with_waits(problem: Problem, timing: Timing, except_for: Array = _NO_QUEUES) -> Problem:
    """The problem in which each trip takes as long as in this plan, and each stint begins where and when it does.

    Only the excepted containers queue.
    """
    if problem.is_plain:
        return problem
    nodes, waits, load = problem.nodes.copy(), queued(problem, timing), problem.stops["load"][::2]
    waits[except_for] = 0
    nodes["lead"][: problem.containers] += waits * load
    nodes["tail"][: problem.containers] += waits * (1 - load)
    if problem.day:
        nodes["drop"][problem.containers :] = timing.stints["origin"]
        nodes["tail"][problem.containers :] = timing.stints["begin"]
    return (problem if len(except_for) else without_queues(problem))._replace(nodes=nodes)


def free_times(problem: Problem, timing: Timing) -> Array:
    """By node, when its truck is done with it. For a stint, that is when it begins."""
    times: Array = timing.start[problem.nodes["lift"]] + with_waits(problem, timing).nodes["tail"]
    return times
