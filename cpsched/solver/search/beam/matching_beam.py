"""Beam search for the least crane delay. It branches only when trucks run short, on which lift is to wait."""

from typing import NamedTuple

import numpy as np

from cpsched.engine.chance import scramble
from cpsched.engine.drafting.draft import first_ready, servable
from cpsched.engine.jit import Array, helper, inline, kernel
from cpsched.engine.problem import NEVER, NONE, Problem
from cpsched.solver.run import Run
from cpsched.solver.search.beam.matching import DEMAND, DEMANDS, SUPPLY, TURN, Matching, add_lift, give_way
from cpsched.solver.search.beam.shortlist import Shortlist, admit, close, is_beaten, new_shortlist, reopen

STEP = np.dtype([("parent", "i4"), ("choice", "i4")])


class States(NamedTuple):
    """Matchings with the same number of lifts, one a row."""

    supplies: Array
    demands: Array
    turns: Array
    delay: Array
    matched: Array


class Workspace(NamedTuple):
    matching: Matching  # the one being worked on
    shortlist: Shortlist
    steps: Array  # [level, state]: how each state came about
    carry: Array  # by lift: the weight on its crane's lateness
    head_start: Array  # by lift: the seconds by which it moves up the queue


@inline
def _copy(target: Array, source: Array) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@helper
def _load(work: Workspace, states: States, state: int) -> None:
    _copy(work.matching.supplies, states.supplies[state])
    _copy(work.matching.demands, states.demands[state])
    _copy(work.matching.turns, states.turns[state])


@helper
def _step(problem: Problem, work: Workspace, matched: int, choice: int) -> tuple[int, int, int]:
    """Do the next lift, after the lift that `choice` names has given way. Return it, its start and the delay added."""
    matching = work.matching
    lift, soonest = NONE, np.inf
    for turn in matching.turns:
        if turn.ready < NEVER:
            due = turn.ready - work.head_start[turn.lift]
            if due < soonest and servable(problem, matching.supplies["node"][DEMANDS:], turn.lift):
                lift, soonest = turn.lift, due
    added = 0
    if choice != NONE:
        added = give_way(problem, matching, (matched - 1 - choice // 2) % DEMANDS, 1 + choice % 2)
        if added == NONE:
            return lift, NEVER, 0
    start = add_lift(problem, matching, lift, matched)
    return lift, start, added + start - problem.lifts[lift].planned


@inline
def _expand(problem: Problem, work: Workspace, states: States, state: int) -> int:
    """Shortlist a state's children, and return how many were tried."""
    matched, to_beat = states.matched[state], NEVER
    choices = 2 * min(matched, DEMANDS, 3 * problem.trucks) if len(states.delay) > 1 else 0
    for choice in range(NONE, choices):
        _load(work, states, state)
        lift, start, added = _step(problem, work, matched, choice)
        if start >= to_beat:
            continue
        child = work.shortlist.entrant[0]
        child.parent, child.one, child.cost = state, choice, states.delay[state] + added
        child.rank, child.mark = child.cost, 0
        for turn in work.matching.turns:
            child.mark += scramble(turn.ready * 1_000_003 + turn.lift)
            if turn.ready < NEVER:
                child.rank += work.carry[turn.lift] * (turn.ready - problem.lifts[turn.lift].earliest)
        if child.rank < work.shortlist.cutoff[0] and not is_beaten(work.shortlist, child, 0):
            admit(work.shortlist)
        if choice == NONE:
            if start == states.turns[state, problem.lifts[lift].crane].ready:
                return 1
            to_beat = start
    return int(choices) + 1


@inline
def _descend(problem: Problem, work: Workspace, states: States, children: States, level: int) -> int:
    count = 0
    for place in range(close(work.shortlist)):
        child = work.shortlist.heap[place]
        if is_beaten(work.shortlist, child, 1):
            continue
        _load(work, states, child.parent)
        lift, _, _ = _step(problem, work, states.matched[child.parent], child.one)
        _copy(children.supplies[count], work.matching.supplies)
        _copy(children.demands[count], work.matching.demands)
        _copy(children.turns[count], work.matching.turns)
        children.delay[count] = child.cost
        children.matched[count] = states.matched[child.parent] + problem.lifts[lift].boxes
        work.steps[level, count].parent, work.steps[level, count].choice = child.parent, child.one
        count += 1
    return count


@kernel
def _advance(problem: Problem, work: Workspace, even: States, odd: States, at: Array, quota: int) -> int:
    """Try about `quota` children and count them. `at` holds the level, its number of states, and the next of them."""
    done = 0
    while done < quota and at[0] < len(problem.lifts):
        states, children = (odd, even) if at[0] % 2 else (even, odd)
        if at[2] == 0:
            reopen(work.shortlist, np.inf)
        done += _expand(problem, work, states, at[2]) + 1
        at[2] += 1
        if at[2] == at[1]:
            at[0], at[1], at[2] = at[0] + 1, _descend(problem, work, states, children, at[0]), 0
    return done


@kernel
def _replay(problem: Problem, work: Workspace, root: States, choices: Array) -> None:
    """Repeat the best state's choices, which leaves its links in the workspace."""
    state = matched = 0
    for level in range(len(choices) - 1, -1, -1):
        state, choices[level] = work.steps[level, state].parent, work.steps[level, state].choice
    _load(work, root, len(root.delay) - 1)
    for choice in choices:
        matched += problem.lifts[_step(problem, work, matched, choice)[0]].boxes


def matching_beam(run: Run, width: int, carry: Array, head_start: Array) -> Array | None:
    """The links of the plan with least delay that one pass finds, or None if the run ends first."""
    problem = run.problem
    supplies = DEMANDS + problem.trucks
    width = max(
        1, min(width, 100_000_000 // (STEP.itemsize * len(problem.lifts) + 64 * supplies + 32 * len(problem.cranes)))
    )
    root = _root_states(problem, 1)
    matching = Matching(
        supplies=root.supplies[0].copy(),
        demands=root.demands[0].copy(),
        turns=root.turns[0].copy(),
        spare=np.zeros(supplies, np.int64),
        via=np.zeros(DEMANDS, np.int64),
        links=np.zeros(len(problem.nodes), np.int64),
    )
    steps = np.empty((len(problem.lifts), width), STEP)
    work = Workspace(matching, new_shortlist(width), steps, carry, head_start)
    levels, at = (_root_states(problem, width), _root_states(problem, width)), np.array([0, 1, 0])
    child_work = 1e-8 * supplies
    while at[0] < len(problem.lifts):
        if not run.live:
            return None
        run.charge(child_work * _advance(problem, work, *levels, at, int(0.01 / child_work)))
    _replay(problem, work, root, np.zeros(len(problem.lifts), np.int64))
    matching.links[problem.containers :] = matching.supplies["node"][DEMANDS:]
    return matching.links


def _root_states(problem: Problem, width: int) -> States:
    """Room for `width` states, the first of which has no lift done."""
    supplies, demands = np.zeros((width, DEMANDS + problem.trucks), SUPPLY), np.zeros((width, DEMANDS), DEMAND)
    supplies["node"][0, :DEMANDS] = demands["node"][0] = NONE
    supplies["node"][0, DEMANDS:] = np.arange(problem.containers, len(problem.nodes))
    supplies["free"][0, DEMANDS:] = problem.nodes["tail"][problem.containers :]
    turns = np.zeros((width, len(problem.cranes)), TURN)
    turns["lift"][0], turns["ready"][0] = problem.cranes["first"], first_ready(problem)
    return States(supplies, demands, turns, delay=np.zeros(width, np.int64), matched=np.zeros(width, np.int64))
