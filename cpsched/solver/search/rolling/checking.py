"""Check a horizon that was filled from outside. Compiled code has no bounds checks, so it must not see a wrong one."""

import numpy as np

from cpsched.engine.choices import Choices, has_sound_picks
from cpsched.engine.playback.terminal import FREE, UNDER_CRANE
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.solution import keeps_links, successors
from cpsched.solver.search.rolling.horizon import Horizon


def check_horizon(problem: Problem, horizon: Horizon) -> None:
    """Raise `RuntimeError` unless every index in it is in range and every route ends. It may still deadlock."""
    check_routes(problem, horizon)
    _check_trucks(problem, horizon)
    _check_cranes(problem, horizon)


def check_picks(choices: Choices) -> None:
    _need(has_sound_picks(choices), "a node has another's block or place")


def _need(holds: object, fault: str) -> None:
    if not holds:
        raise RuntimeError(f"the plan does not fit the state: {fault}")


def check_routes(problem: Problem, horizon: Horizon) -> None:
    _need(keeps_links(problem, horizon.links), "a container is on two routes, or a truck has left its order")
    _need(np.array_equal(horizon.after, successors(horizon.links)), "the links differ both ways")


def _check_trucks(problem: Problem, horizon: Horizon) -> None:
    node, step, time = (horizon.terminal.trucks[field] for field in ("node", "next", "time"))
    has_job = (node >= 0) & (node < problem.containers)
    stint = horizon.terminal.duties["stint"] if problem.day else np.arange(problem.trucks)
    _need(np.array_equal(problem.stints["truck"][stint], np.arange(problem.trucks)), "a truck is on another's stint")
    at_home = node == problem.containers + stint
    _need((has_job | at_home).all() and len(set(node.tolist())) == len(node), "two trucks have one container")
    at_stop = has_job & (step // 2 == node)
    _need((at_stop | (step == FREE) | (has_job & (step == UNDER_CRANE))).all(), "a truck is at a stop of another")
    _need((problem.stops["zone"][step[at_stop]] != NONE).all(), "a truck queues where there is no yard crane")
    _need(np.isfinite(time).all() and np.isfinite(horizon.terminal.yard).all(), "a time is not a number")


def _check_cranes(problem: Problem, horizon: Horizon) -> None:
    turn, end = horizon.terminal.turns["lift"], horizon.end
    in_order = (problem.cranes["first"] <= turn) & (turn <= end) & (end <= problem.cranes["end"])
    _need(in_order.all(), "a crane's turn lies outside its lifts")
