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

LOOK_WORK = 2.5e-8  # seconds for a unit of effort, which is a first look at one lift
MOVE, PLAY = 8, 6  # the effort of drawing a move, and of playing one lift
BATCH = 0.02  # seconds in one call of the kernel
SLIP = 30  # seconds by which a poor move holds a lift up
COLD = 0.03  # the last temperature, in units of what a poor move costs
STRICTNESS = 50  # times the cost of overdue and of overtime
HOPE = 2.0  # temperatures by which a play may be behind on its way, since a queue may yet give that back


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
        if move.changes == 0 or driving == np.inf:
            undo(listing, move)
            continue
        timing, looked_at = first_look(problem, listing, move.first, last, allowance - driving)
        effort -= looked_at
        swaps_like_trucks = move.first == move.end and driving == timing == 0
        if driving + timing > allowance or swaps_like_trucks:
            undo(listing, move)
            continue
        checkpoint = len(listing.checkpoints) - 1
        while listing.moments[checkpoint] > since:
            checkpoint -= 1
        new, played = _play(problem, listing, checkpoint, last, allowance - driving + HOPE * temperature)
        effort -= PLAY * played + len(listing.order) // 8
        if new > cost + allowance:
            mend_log(listing)
            undo(listing, move)
            continue
        cost = new
        adopt(problem, listing, checkpoint)
        effort -= len(listing.order)
        if cost < least:
            least = cost
            for node in range(len(listing.links)):
                listing.best[node] = listing.links[node]
    return cost, least


def _poor_move(problem: Problem, listing: Listing) -> float:
    """What one costs. Overdue counts as mere delay here, or a late plan would melt."""
    rates = problem.rates
    mild = rates._replace(overdue=min(rates.overdue, max(rates.delay, rates.empty, 1)))
    time_listing(problem._replace(rates=mild), listing)
    return temperature_scale(problem) + SLIP * float(listing.lifts["burden"][:-1].mean())


def _before_the_first_overtime(problem: Problem, listing: Listing) -> tuple[int, int]:
    """The places of the last jobs of the first driver who is late, or else all."""
    stints, jobs = listing.log.stints, listing.jobs[: problem.containers]
    late = np.flatnonzero(stints["overtime"][jobs["stint"]] > 0)
    if not len(late):
        return 0, len(listing.order)
    own = late[jobs["stint"][late] == jobs["stint"][late[stints["reached"][jobs["stint"][late]].argmin()]]]
    places = np.sort(listing.lifts["place"][problem.nodes["lift"][own]])[-2:]
    return max(int(places[0]) - 1, 0), int(places[-1]) + 1


def cool_list(run: Run, start: Candidate, heat: float, strictly: bool = False) -> Candidate:
    """Anneal for all of the run's time, and return the best plan seen. `strictly` is for a plan that just misses."""
    run, seconds = run.keeping(start), run.left
    problem = pinned_as_in(start.problem, start.links)
    rates, factor = problem.rates, STRICTNESS if strictly else 1
    rates = rates._replace(overdue=factor * rates.overdue, overtime=factor * rates.overtime)
    problem = problem._replace(nodes=problem.nodes.copy(), rates=rates)
    listing, stream = new_listing(problem, start.links, start.timing.start), new_stream(run.rng)
    scale, best, batch = _poor_move(problem, listing), start, min(seconds / 50, BATCH)
    cost = least = time_listing(problem, listing)
    while run.live:
        temperature = scale * heat * min(COLD / heat, 0.1) ** (1 - run.left / seconds)
        if strictly:
            cost = time_listing(problem, listing)
            listing.focus[:] = _before_the_first_overtime(problem, listing)
        cost, new = anneal_list(problem, listing, stream, cost, least, temperature, int(batch / LOOK_WORK) + 1)
        run.charge(batch + 2e-5)
        if new < least:
            best, least = min(best, run.offer(Solution(listing.best)), key=lambda plan: plan.rank), new
    run.incumbent.remember(listing.links, round(cost))
    return best
