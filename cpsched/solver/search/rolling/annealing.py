"""Anneal a horizon. A move that passes a first look is played from the last checkpoint before it."""

import math

import numpy as np

from cpsched.engine.chance import below, uniform
from cpsched.engine.choices import Choices
from cpsched.engine.jit import Array, inline, kernel
from cpsched.engine.playback import UNLOGGED, later, play, redirect, restore, save, spread
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.rules import crane_ready, empty_drive, halves
from cpsched.solver.search.annealing.moves import Window, neighbour, propose
from cpsched.solver.search.rolling.choosing import propose_picks, switch_picks, switch_times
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

QUEUING = 0.7  # the share of a load's wait in the yard that a first look expects another truck to meet too
PROMISE = 0.5  # temperatures by which a first look must beat the allowance, since a play is dear
HOLD_STEP = 80  # seconds
HOLD_ODDS = 24  # one move in so many holds a truck back, where that is allowed
CHOOSING = 35  # moves in a hundred that change a block or a place, where there is a choice
RELISTING = 32  # moves, after which the jobs are sorted again
EFFORT_WORK = 3e-8  # seconds for a unit of effort


@inline
def _pickup(problem: Problem, horizon: Horizon, container: int, before: int) -> float:
    there = horizon.log.free[before] + empty_drive(problem, before, container)
    return float(max(there, horizon.terminal.release[container]))


@inline
def _arrival(problem: Problem, horizon: Horizon, container: int, before: int) -> float:
    """About when a truck from `before` would be under the crane."""
    waited = horizon.log.waited[2 * container] + horizon.log.waited[2 * container + 1]
    queuing = QUEUING * waited * problem.stops[2 * container].load
    return float(_pickup(problem, horizon, container, before) + problem.nodes[container].lead + queuing)


@inline
def _hold(problem: Problem, horizon: Horizon, stream: Array, container: int) -> float:
    """A time to try for a pickup: at once, so as to meet the other half, or a little off the present one."""
    one, other = halves(problem, problem.nodes[container].lift)
    pickup = _pickup(problem, horizon, container, horizon.links[container])
    early = horizon.log.arrival[one + other - container] - horizon.log.arrival[container]
    if horizon.terminal.release[container] and below(stream, 3) == 0:
        return 0.0
    return float(
        pickup + (early * uniform(stream) if early and below(stream, 4) else HOLD_STEP * (2 * uniform(stream) - 1))
    )


@inline
def _estimate(problem: Problem, horizon: Horizon, pricing: Pricing, count: int) -> float:
    """About what the changes cost, from the drives and from the lifts that they touch."""
    extra = 0.0
    for change in horizon.changes[:count]:
        node = change.node
        extra += pricing.change * breaks_promise(problem, horizon, change.before, node)
        extra -= pricing.change * breaks_promise(problem, horizon, change.was, node)
        if node >= problem.containers:
            continue
        extra += problem.rates.empty * (
            empty_drive(problem, change.before, node) - empty_drive(problem, change.was, node)
        )
        lift = problem.nodes[node].lift
        one, other = halves(problem, lift)
        new, old, partner = (
            _arrival(problem, horizon, node, change.before),
            horizon.log.arrival[node],
            horizon.log.arrival[one + other - node],
        )
        share = 1.0
        if one == other:
            new_last, old_last = new, old
        else:
            new_partner = partner
            for second in horizon.changes[:count]:
                if second.node == one + other - node:
                    new_partner, share = _arrival(problem, horizon, second.node, second.before), 0.5
            new_last, old_last = max(new, new_partner), max(old, partner)
            extra += share * problem.rates.gap * (abs(new - new_partner) - abs(old - partner))
        ready = float(crane_ready(problem, horizon.log.start, lift))
        shift = later(ready, new_last, spread(pricing.uncertainty, new_last)) - later(
            ready, old_last, spread(pricing.uncertainty, old_last)
        )
        extra += share * shift * (problem.rates.delay + pricing.carry[lift] + pricing.rent)
    return extra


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
    log, terminal = horizon.log, horizon.terminal
    if review(problem, horizon, pricing, PRESENT) == np.inf:
        return np.inf  # every move would pass as no worse, also one that ties the links into a ring
    count = list_jobs(problem, horizon)
    open_jobs = 0
    for job in horizon.jobs[:count]:
        horizon.owner[job] = 0
        open_jobs += job < problem.containers
    for k in range(1, CHECKPOINTS):
        horizon.moments[k] = math.floor(horizon.set_off[open_jobs * k // CHECKPOINTS])
    cost = review(problem, horizon, pricing, PRESENT)
    window = Window(horizon.jobs[:count], horizon.owner, 0, 0, 0, reach)
    left, relist = effort if open_jobs else 0, 0
    while left > 0:
        left -= 1
        place = below(stream, count)
        near = neighbour(window, stream, place)
        if min(window.nodes[place], window.nodes[near]) >= problem.containers or place == near:
            continue
        temperature = cold * (hot / cold) ** (left / effort)
        allowance = -temperature * math.log(uniform(stream))
        held, changes = window.nodes[place], 0
        holds = pricing.holding and held < problem.containers and below(stream, HOLD_ODDS) == 0
        holds = holds and not breaks_promise(problem, horizon, horizon.links[held], NONE)  # one under way cannot wait
        since, release = log.free[horizon.links[held]], 0.0
        repicks, redirected = 0, NONE
        if holds:
            release, terminal.release[held] = terminal.release[held], _hold(problem, horizon, stream, held)
        else:
            choosing = choices is not None and below(stream, 100) < CHOOSING
            if not choosing or below(stream, 2):
                changes = propose(problem, horizon, window, stream, place, near)
            if choices is not None and choosing:
                changes, repicks = propose_picks(problem, horizon, choices, stream, held, changes)
            if changes == 0:
                continue
            for change in horizon.changes[:changes]:
                change.was = horizon.links[change.node]
                since = min(since, log.free[change.was])
            extra = 0.0
            if choices is not None and repicks:
                beyond, extra = switch_picks(problem, horizon, pricing, choices, changes, repicks)
                allowance -= beyond
                switch_times(problem, horizon, repicks, False)
            extra += _estimate(problem, horizon, pricing, changes)
            if choices is not None and repicks:
                switch_times(problem, horizon, repicks, True)
                if extra > allowance - PROMISE * temperature:
                    switch_picks(problem, horizon, pricing, choices, changes, repicks)
                for repick in horizon.repicks[:repicks]:
                    if horizon.owner[repick.node] == 0:
                        since = min(since, log.free[horizon.links[repick.node]])
                    elif is_planned(problem, horizon, repick.node):
                        since, redirected = -np.inf, repick.node
            if extra > allowance - PROMISE * temperature:
                continue
        checkpoint = CHECKPOINTS - 1
        while checkpoint and horizon.moments[checkpoint] > since:
            checkpoint -= 1
        for change in horizon.changes[:changes]:
            horizon.after[change.before] = change.node
        restore(terminal, horizon.checkpoints[checkpoint])
        if choices is not None and redirected != NONE:
            redirect(problem, terminal, redirected, log.start[problem.nodes[redirected].lift])
        play(problem, terminal, horizon.after, np.inf, pricing.uncertainty, log, UNLOGGED)
        played = count - open_jobs * checkpoint // CHECKPOINTS
        left -= played
        if handed_on(problem, horizon, pricing) <= cost + allowance:
            for change in horizon.changes[:changes]:
                horizon.links[change.node] = change.before
            if choices is not None and redirected != NONE:
                restore(terminal, horizon.checkpoints[0])
                redirect(problem, terminal, redirected, log.start[problem.nodes[redirected].lift])
                save(terminal, horizon.checkpoints[0])
            cost, left, relist = review(problem, horizon, pricing, checkpoint), left - played, relist + 1
            if relist % RELISTING == 0:
                list_jobs(problem, horizon)
        else:
            for change in horizon.changes[:changes]:
                horizon.after[change.was] = change.node
            if holds:
                terminal.release[held] = release
            if choices is not None and repicks:
                switch_picks(problem, horizon, pricing, choices, changes, repicks)
    for job in horizon.jobs[:count]:
        horizon.owner[job] = NONE
    return cost
