"""Anneal a horizon. A move that passes a first look is played from the last checkpoint before it."""

import math
from typing import NamedTuple

import numpy as np

from cpsched.engine.chance import below, uniform
from cpsched.engine.choices import Choices
from cpsched.engine.jit import Array, inline, kernel
from cpsched.engine.playback.playing import play, redirect
from cpsched.engine.playback.terminal import UNLOGGED, restore, save
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.rules import halves
from cpsched.solver.search.annealing.moves import Window, neighbour, propose
from cpsched.solver.search.rolling.choosing import propose_picks, switch_picks, switch_times
from cpsched.solver.search.rolling.estimating import changes_nothing, estimate, pickup_time
from cpsched.solver.search.rolling.horizon import (
    CHECKPOINTS,
    PRESENT,
    Horizon,
    Pricing,
    breaks_promise,
    handed_on,
    is_planned,
    list_jobs,
    review,
)

MARGIN = 0.5  # temperatures by which a first look must beat the allowance, since a play is dear
HOLD_STEP = 80  # seconds
HOLD_ODDS = 24  # one move in so many holds a truck back, where that is allowed
CHOOSING = 35  # moves in a hundred that change a block or a place, where there is a choice
RELISTING = 32  # moves, after which the jobs are sorted again
COOLING_STEP = 100  # units of effort at one temperature
EFFORT_WORK = 3e-8  # seconds for a unit of effort


class Move(NamedTuple):
    """A move on trial. Its details are in the horizon's `changes` and `repicks`."""

    changes: int  # links that it changes
    repicks: int  # blocks or places that it changes
    held: int  # the container whose truck it holds back, or NONE
    release: float  # that container's release before the move


@kernel
def anneal_ahead(
    problem: Problem,
    horizon: Horizon,
    pricing: Pricing,
    stream: Array,
    hot: float,
    cold: float,
    effort: int,
    reach: int,
    choices: Choices | None,
) -> float:
    """Cool the horizon until `effort` is spent, a unit for each move and each job played. Return its cost.

    With `choices` it changes their picks too, and the problem with them. Without, those moves are not even compiled.
    A plan that deadlocks is left as it is, and costs infinity.
    """
    if review(problem, horizon, pricing, PRESENT) == np.inf:
        return np.inf  # every move would pass as no worse, also one that ties the links into a ring
    count, open_jobs = _open_jobs(problem, horizon)
    cost = review(problem, horizon, pricing, PRESENT)
    window = Window(horizon.jobs[:count], horizon.owner, 0, 0, 0, reach)
    left = effort if open_jobs else 0
    kept, temperature, cooled_at = 0, hot, left
    while left > 0:
        left -= 1
        place = below(stream, count)
        near = neighbour(window, stream, place)
        job = window.nodes[place]
        if min(job, window.nodes[near]) >= problem.containers or place == near:
            continue
        if cooled_at - left > COOLING_STEP:
            temperature, cooled_at = cold * (hot / cold) ** (left / effort), left
        allowance = -temperature * math.log(uniform(stream))
        if _draws_hold(problem, horizon, pricing, stream, job):
            move = _hold_back(problem, horizon, stream, job)
        else:
            move = _draw_move(problem, horizon, window, choices, stream, place, near)
            allowance = _first_look(problem, horizon, pricing, choices, move, allowance, MARGIN * temperature)
            if allowance == -np.inf:
                continue
        checkpoint, redirected = _where_to_play_from(problem, horizon, move, job)
        played = count - open_jobs * checkpoint // CHECKPOINTS
        left -= played
        if _play_move(problem, horizon, pricing, move, checkpoint, redirected) <= cost + allowance:
            cost = _keep(problem, horizon, pricing, move, checkpoint, redirected)
            left -= played
            kept += 1
            if kept % RELISTING == 0:
                list_jobs(problem, horizon)
        else:
            _undo(problem, horizon, pricing, choices, move)
    for job in horizon.jobs[:count]:
        horizon.owner[job] = NONE
    return cost


@inline
def _open_jobs(problem: Problem, horizon: Horizon) -> tuple[int, int]:
    """Mark the jobs that may change, and spread the checkpoints over them. Count them, and their containers."""
    count = list_jobs(problem, horizon)
    containers = 0
    for job in horizon.jobs[:count]:
        horizon.owner[job] = 0
        containers += job < problem.containers
    for k in range(1, CHECKPOINTS):
        horizon.moments[k] = math.floor(horizon.set_off[containers * k // CHECKPOINTS])
    return count, containers


@inline
def _draws_hold(problem: Problem, horizon: Horizon, pricing: Pricing, stream: Array, job: int) -> bool:
    """Whether the next move is to hold a job's truck back. One that is under way cannot wait."""
    drawn = pricing.holding and job < problem.containers and below(stream, HOLD_ODDS) == 0
    return drawn and not breaks_promise(problem, horizon, horizon.links[job], NONE)


@inline
def _hold_back(problem: Problem, horizon: Horizon, stream: Array, container: int) -> Move:
    """Try another time for a pickup: at once, so as to meet the other half, or a little off the present one."""
    release = horizon.terminal.release[container]
    one, other = halves(problem, problem.nodes[container].lift)
    pickup = pickup_time(problem, horizon, container, horizon.links[container])
    early = horizon.log.arrival[one + other - container] - horizon.log.arrival[container]
    if release and below(stream, 3) == 0:
        horizon.terminal.release[container] = 0.0
    elif early and below(stream, 4):
        horizon.terminal.release[container] = pickup + early * uniform(stream)
    else:
        horizon.terminal.release[container] = pickup + HOLD_STEP * (2 * uniform(stream) - 1)
    return Move(0, 0, container, release)


@inline
def _draw_move(
    problem: Problem, horizon: Horizon, window: Window, choices: Choices | None, stream: Array, place: int, near: int
) -> Move:
    """Other trucks for some jobs, another block or place, or both. It may come out empty."""
    changes = repicks = 0
    choosing = choices is not None and below(stream, 100) < CHOOSING
    if not choosing or below(stream, 2):
        changes = propose(problem, horizon, window, stream, place, near)
    if choices is not None and choosing:
        changes, repicks = propose_picks(problem, horizon, choices, stream, window.nodes[place], changes)
    for change in horizon.changes[:changes]:
        change.was = horizon.links[change.node]
    return Move(changes, repicks, NONE, 0.0)


@inline
def _first_look(
    problem: Problem,
    horizon: Horizon,
    pricing: Pricing,
    choices: Choices | None,
    move: Move,
    allowance: float,
    margin: float,
) -> float:
    """Return what the move may add to the horizon's cost, or minus infinity if it is not worth playing.

    If it is, its repicks are made, and what they cost beyond the horizon is taken off the allowance.
    """
    if move.changes == 0:
        return -np.inf
    extra = 0.0
    if choices is not None and move.repicks:
        beyond, extra = switch_picks(problem, horizon, pricing, choices, move.changes, move.repicks)
        allowance -= beyond
        switch_times(problem, horizon, move.repicks, False)
    hopeless = extra + estimate(problem, horizon, pricing, move.changes) > allowance - margin
    if choices is not None and move.repicks:
        switch_times(problem, horizon, move.repicks, True)
        if hopeless:
            switch_picks(problem, horizon, pricing, choices, move.changes, move.repicks)
    if hopeless or (not move.repicks and changes_nothing(problem, horizon, pricing, move.changes)):
        return -np.inf
    return allowance


@inline
def _where_to_play_from(problem: Problem, horizon: Horizon, move: Move, job: int) -> tuple[int, int]:
    """The last checkpoint that a move leaves as it is, and the discharge under way that it redirects, or NONE."""
    since = horizon.log.free[horizon.links[job]]
    redirected = NONE
    for change in horizon.changes[: move.changes]:
        since = min(since, horizon.log.free[change.was])
    for repick in horizon.repicks[: move.repicks]:
        if horizon.owner[repick.node] == 0:
            since = min(since, horizon.log.free[horizon.links[repick.node]])
        elif is_planned(problem, horizon, repick.node):
            since = -np.inf
            redirected = repick.node
    checkpoint = CHECKPOINTS - 1
    while checkpoint and horizon.moments[checkpoint] > since:
        checkpoint -= 1
    return checkpoint, redirected


@inline
def _go_back(problem: Problem, horizon: Horizon, checkpoint: int, redirected: int) -> None:
    restore(horizon.terminal, horizon.checkpoints[checkpoint])
    if redirected != NONE:
        redirect(problem, horizon.terminal, redirected, horizon.log.start[problem.nodes[redirected].lift])


@inline
def _play_move(
    problem: Problem, horizon: Horizon, pricing: Pricing, move: Move, checkpoint: int, redirected: int
) -> float:
    """The horizon's cost with a move. Only the successors change, and the log stays as it is."""
    for change in horizon.changes[: move.changes]:
        horizon.after[change.before] = change.node
    _go_back(problem, horizon, checkpoint, redirected)
    play(problem, horizon.terminal, horizon.after, np.inf, pricing.uncertainty, horizon.log, UNLOGGED)
    return handed_on(problem, horizon, pricing)


@inline
def _keep(problem: Problem, horizon: Horizon, pricing: Pricing, move: Move, checkpoint: int, redirected: int) -> float:
    """Make a move that has been played part of the plan, and return the new cost."""
    for change in horizon.changes[: move.changes]:
        horizon.links[change.node] = change.before
    if redirected != NONE:  # its truck is under way, so the present itself changes
        _go_back(problem, horizon, PRESENT, redirected)
        save(horizon.terminal, horizon.checkpoints[PRESENT])
    return review(problem, horizon, pricing, checkpoint)


@inline
def _undo(problem: Problem, horizon: Horizon, pricing: Pricing, choices: Choices | None, move: Move) -> None:
    for change in horizon.changes[: move.changes]:
        horizon.after[change.was] = change.node
    if move.held != NONE:
        horizon.terminal.release[move.held] = move.release
    if choices is not None and move.repicks:
        switch_picks(problem, horizon, pricing, choices, move.changes, move.repicks)
