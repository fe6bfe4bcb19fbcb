"""Run the annealer from hot to cold, in windows that move from round to round and are shared among the workers."""

from functools import partial

import numpy as np

from cpsched.engine.chance import new_stream
from cpsched.engine.evaluator import Timing, evaluate
from cpsched.engine.jit import Array
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.solution import Solution
from cpsched.solver.incumbent import Candidate
from cpsched.solver.run import Run
from cpsched.solver.search.annealing.incremental import new_timed
from cpsched.solver.search.annealing.moves import Window, anneal

MOVE_WORK = 8e-8
COLD = 0.03  # the final temperature, in units of `temperature_scale`
WINDOW = 1500  # containers; more would not stay in a core's cache


def temperature_scale(problem: Problem) -> float:
    """The cost of a typical poor choice of truck."""
    nodes, rates = problem.nodes[: problem.containers], problem.rates
    drive = float(problem.travel[nodes["drop"], nodes["pickup"][::-1]].mean()) + 10
    tandem = problem.containers > len(problem.lifts)
    return drive * max(rates.empty, rates.gap / 5 * tandem, rates.delay / 20, 0.01)


def by_need(problem: Problem, timing: Timing) -> Array:
    """The containers that no pin holds, by the time at which they need a truck."""
    nodes = problem.nodes[: problem.containers]
    order = np.argsort(timing.start[nodes["lift"]] - nodes["lead"], kind="stable")
    return np.compress(nodes["pinned"][order] == NONE, order)


def free_homes(problem: Problem) -> Array:
    """The drives back to the pool that no pin holds."""
    return problem.containers + np.flatnonzero(problem.nodes["pinned"][problem.containers :] == NONE)


def cool(run: Run, start: Candidate, heat: float, span: slice = slice(None)) -> Candidate:
    """Anneal a span of the containers for all of the run's time, and return the best plan seen."""
    problem, seconds = run.problem, run.left
    scale = temperature_scale(problem)
    round_work = max(min(seconds / 40, 0.03), min(seconds / 12, 2e-6 * problem.containers), 0.001)
    best, links, timing = start, start.links, start.timing
    while run.live:
        temperature = scale * COLD * (heat / COLD) ** max((run.left - round_work) / seconds, 0)
        windows = _windows(run, timing, span)
        if not windows:
            break
        shares = [share for k in range(run.workers) if (share := windows[k :: run.workers])]
        effort = int(min(round_work, run.left) / MOVE_WORK) + 1
        results = run.together([partial(_work, links, timing, share, temperature, effort) for share in shares])
        links, timing = _merge(problem, links, timing, results, 3 * temperature)
        if timing.cost < best.cost:
            best = run.offer(Solution(links))
    run.incumbent.remember(links, timing.cost)
    return best


def _windows(run: Run, timing: Timing, span: slice) -> list[Window]:
    """Cut the span at new places. Its two short ends fall to the same worker, so that all have equal shares."""
    problem = run.problem
    nodes = by_need(problem, timing)[span]
    if len(nodes) == 0:
        return []
    workers = max(1, min(run.workers, len(nodes) // (4 * problem.trucks)))
    count = workers * -(-len(nodes) // (max(WINDOW, 8 * problem.trucks) * workers))
    cuts = np.arange(count) * len(nodes) // count + run.rng.integers(len(nodes) // count)
    pieces = [piece for piece in np.split(nodes, cuts if count > 1 else []) if len(piece)]
    host = run.rng.integers(len(pieces)) if run.rng.random() < 0.2 else -1  # so that a spare truck can join early
    pieces[host] = np.concatenate([pieces[host], free_homes(problem)])
    owner = np.full(len(problem.nodes), NONE)
    starts, reach = np.sort(timing.start[:-1]), max(6, problem.trucks * 3 // 5)
    windows = []
    for number, piece in enumerate(pieces):
        owner[piece] = number
        own = timing.start[problem.nodes["lift"][piece[piece < problem.containers]]]
        begin, end = np.searchsorted(starts, [own.min(), own.max() + 1]).tolist()
        windows.append(Window(nodes=piece, owner=owner, number=number, begin=begin, end=end, reach=reach))
    return windows


def _work(
    links: Array, timing: Timing, windows: list[Window], temperature: float, effort: int, run: Run
) -> tuple[Array, int]:
    """Anneal some windows on a copy of the plan. Return its links and the change in cost."""
    timed, stream = new_timed(run.problem, links, timing), new_stream(run.rng)
    size = sum(len(window.nodes) for window in windows)
    change = 0
    for window in windows:
        if not run.stop.is_set():
            change += anneal(run.problem, timed, window, stream, temperature, effort * len(window.nodes) // size)
    run.charge(effort * MOVE_WORK + 2e-4)
    return timed.links, change


def _merge(
    problem: Problem, links: Array, timing: Timing, results: list[tuple[Array, int]], tolerance: float
) -> tuple[Array, Timing]:
    """Combine the workers' changes, best first. Drop any that times changed by an earlier one have spoiled."""
    merged = links
    for changed, change in sorted(results, key=lambda result: result[1]):
        trial = np.where(changed != links, changed, merged)
        timed = evaluate(problem, trial)
        if timed.feasible and timed.cost - timing.cost <= max(change + tolerance, 0):
            merged, timing = trial, timed
    return merged, timing
