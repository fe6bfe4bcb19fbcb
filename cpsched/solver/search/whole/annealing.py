"""Anneal a whole plan on the true objective. A move that passes a first look is played from a checkpoint before it."""

import math

import numpy as np

from cpsched.engine.chance import new_stream, uniform
from cpsched.engine.jit import Array, inline, kernel
from cpsched.engine.playback.terminal import restore
from cpsched.engine.problem import Problem
from cpsched.engine.rules import halves
from cpsched.engine.solution import Solution, pinned_as_in
from cpsched.solver.incumbent import Candidate
from cpsched.solver.run import Run
from cpsched.solver.search.annealing.cooling import temperature_scale
from cpsched.solver.search.whole.estimating import first_look, link_costs, shift_cost
from cpsched.solver.search.whole.listing import Listing, adopt, final_cost, mend_log, new_listing, play_on, time_listing
from cpsched.solver.search.whole.moves import draw_move, undo
import os
K = lambda n, d: float(os.environ.get(n, d))

LOOK_WORK = 1.2e-8  # seconds for a unit of effort, which is a first look at one lift
MOVE, PLAY = 8, 6  # the effort of drawing a move, and of playing one lift
BATCH = 0.02  # seconds in one call of the kernel
COLD = K("COLD", 0.01)  # of the heat that it begins with
HOPE = K("HOPE", 2.0)  # temperatures by which a play may be behind on its way, since a queue may yet give that back


@inline
def _played_cost(problem: Problem, listing: Listing, lift: int) -> float:
    own, log = listing.lifts[lift], listing.log
    one, other = halves(problem, lift)
    its_causes = log.start[own.cause] - listing.lifts[own.cause].start if own.cause < len(problem.lifts) else 0.0
    gap = abs(log.arrival[one] - log.arrival[other]) - own.gap
    return float(shift_cost(problem, listing, lift, log.start[lift] - own.start, its_causes) + problem.rates.gap * gap)


@inline
def _play(problem: Problem, listing: Listing, checkpoint: int, last: int, hope: float) -> tuple[float, int]:
    """The plan's cost with a move, and the lifts played. Infinity once those after `last` cost more than `hope`."""
    terminal = listing.terminal
    restore(terminal, listing.checkpoints[checkpoint])
    first = len(listing.order)
    for crane in range(len(problem.cranes)):
        if terminal.turns[crane].lift < problem.cranes[crane].end:
            first = min(first, listing.lifts[terminal.turns[crane].lift].place)
    place = first
    for k in range(checkpoint, len(listing.checkpoints)):
        play_on(problem, listing, k)
        while place < len(listing.order):
            lift = listing.order[place]  # in the old order, each comes after its cause
            if lift >= terminal.turns[problem.lifts[lift].crane].lift:
                break
            hope -= _played_cost(problem, listing, lift)
            place += 1
        if last < place < len(listing.order) and hope < 0:
            return np.inf, place - first
    return final_cost(problem, terminal), len(listing.order) - first


@kernel
def anneal_list(
    problem: Problem, listing: Listing, stream: Array, cost: float, least: float, temperature: float, effort: int
) -> tuple[float, float]:
    """From a plan's cost and the least so far, to both after some effort."""
    while effort > 0:
        move = draw_move(problem, listing, stream)
        effort -= MOVE + move.end - move.first
        allowance = -temperature * math.log(uniform(stream))
        driving, since, last = link_costs(problem, listing, move)
        is_hopeful = move.changes > 0 and driving < np.inf
        if is_hopeful:
            is_hopeful, looked_at = first_look(problem, listing, move.first, last, allowance - driving)
            effort -= looked_at
        if is_hopeful:
            checkpoint = len(listing.checkpoints) - 1
            while listing.moments[checkpoint] > since:
                checkpoint -= 1
            new, played = _play(problem, listing, checkpoint, last, allowance - driving + HOPE * temperature)
            effort -= PLAY * played + len(listing.order) // 8
            if new <= cost + allowance:
                cost = new
                adopt(problem, listing, checkpoint)
                effort -= len(listing.order)
                if cost < least:
                    least = cost
                    for node in range(len(listing.links)):
                        listing.best[node] = listing.links[node]
                continue
            mend_log(listing)
        undo(listing, move)
    return cost, least


def cool_list(run: Run, start: Candidate, heat: float) -> Candidate:
    """Anneal for all of the run's time, and return the best plan seen."""
    run, seconds = run.keeping(start), run.left
    problem = pinned_as_in(start.problem, start.links)
    problem = problem._replace(nodes=problem.nodes.copy())
    listing, stream = new_listing(problem, start.links, start.timing.start), new_stream(run.rng)
    cost = least = time_listing(problem, listing)
    scale, best, batch = temperature_scale(problem), start, min(seconds / 50, BATCH)
    while run.live:
        burden = float(listing.lifts["burden"][:-1].mean())
        temperature = heat * COLD ** (1 - run.left / seconds) * (scale + K("SEC", 30) * burden)
        cost, new = anneal_list(problem, listing, stream, cost, least, temperature, int(batch / LOOK_WORK) + 1)
        run.charge(batch + 2e-5)
        if new < least:
            best, least = run.offer(Solution(listing.best)), new
    return best
