"""Beam search over dispatch decisions: which crane lifts next, and with which trucks."""

from typing import Any, NamedTuple

import numpy as np

from cpsched.engine.chance import scramble
from cpsched.engine.drafting.dispatching import follow
from cpsched.engine.drafting.draft import first_ready, may_follow, new_draft, ready_next, servable
from cpsched.engine.jit import Array, helper, inline, kernel
from cpsched.engine.problem import NEVER, Problem
from cpsched.engine.rules import empty_drive, halves, lift_cost, weigh
from cpsched.solver.run import Run
from cpsched.solver.search.beam.ranks import Guide, cost_to_go, worth
from cpsched.solver.search.beam.shortlist import Shortlist, admit, close, is_beaten, new_shortlist, reopen, slot

OPTION = np.dtype([("arrival", "i8"), ("outlay", "f8"), ("truck", "i8"), ("drive", "i8")])
STEP = np.dtype([("parent", "i4"), ("lift", "i4"), ("one", "i2"), ("other", "i2")])
HASH_BITS = 64
TRUCK_WORK = 3e-8  # seconds to weigh one truck for a lift
PAIRS_A_TRUCK = 32  # pairs of trucks that are tried in that time


class States(NamedTuple):
    """Partial plans with the same number of lifts, one a row."""

    cost: Array
    mark: Array  # a hash of what the rest of the plan depends on
    turn: Array  # each crane's next lift
    ready: Array  # when the crane is ready for it
    last: Array  # each truck's latest node
    free: Array  # when the truck is done with it


class Workspace(NamedTuple):
    shortlist: Shortlist
    options: Array  # [half, i]: the trucks that could take each half of a lift
    worth: Array  # by truck
    spelled: Array  # room for two states
    hash_mask: np.uint64
    steps: Array  # [level, state]: how each state came about


@inline
def _truck_kind(problem: Problem, node: int) -> int:
    """Trucks that are free at the same place and time are alike, unless one is pinned or yet to be used."""
    return int(-1 - node if problem.nodes[node].taken else problem.nodes[node].drop * 2 + (node >= problem.containers))


@inline
def _truck_mark(problem: Problem, node: int, free: int) -> np.uint64:
    return scramble(np.int64(free) * 1_000_003 + np.int64(_truck_kind(problem, node)) * 0x2545F4914F6CDD1D)


@inline
def _crane_mark(lift: int, ready: int) -> np.uint64:
    return scramble(np.int64(ready) * 998_244_353 + np.int64(lift + 1) * 0x1F83D9ABFB41BD6B)


@helper
def _spell_out(problem: Problem, states: States, child: Any, row: Array) -> None:
    """Write down a child's state: a pair of numbers for each truck, and then for each crane."""
    one, other = halves(problem, child.lift)
    for truck in range(problem.trucks):
        node, free = states.last[child.parent, truck], states.free[child.parent, truck]
        if truck in (child.one, child.other):
            node = one if truck == child.one else other
            free = child.start + problem.nodes[node].tail
        row[truck, 0], row[truck, 1] = _truck_kind(problem, node), free
    for crane in range(len(problem.cranes)):
        turn, ready = states.turn[child.parent, crane], states.ready[child.parent, crane]
        if turn == child.lift and problem.lifts[turn].crane == crane:
            turn, ready = turn + 1, ready_next(problem, turn, child.start)
        row[problem.trucks + crane, 0], row[problem.trucks + crane, 1] = turn, ready


@helper
def _same_state(problem: Problem, work: Workspace, states: States, child: Any, rival: Any) -> bool:
    """Whether two children have the same cranes, and the same trucks in any order."""
    if child.level != rival.level:
        return False
    ours, theirs = work.spelled[0], work.spelled[1]
    _spell_out(problem, states, child, ours)
    _spell_out(problem, states, rival, theirs)
    for k in range(len(ours)):
        twin = k
        while ours[k, 0] != theirs[twin, 0] or ours[k, 1] != theirs[twin, 1]:
            twin += 1
            if twin >= problem.trucks:
                return False
        theirs[twin, 0], theirs[twin, 1] = theirs[k, 0], theirs[k, 1]
    return True


@inline
def _is_redundant(problem: Problem, work: Workspace, states: States, child: Any, by: int) -> bool:
    """Equal hashes prove nothing, so the states themselves are compared."""
    if not is_beaten(work.shortlist, child, by):
        return False
    rival = work.shortlist.seen[slot(work.shortlist, child.mark)]
    return _same_state(problem, work, states, child, rival)


@helper
def _onward(problem: Problem, guide: Guide, lift: int, start: int) -> float:
    """What a lift's start adds to a rank: its delay and its crane's cost to go, less its trucks' worth after it."""
    rank = float(lift_cost(problem, lift, start, 0))
    one, other = halves(problem, lift)
    for container in range(one, other + 1):
        rank -= worth(problem, guide, container, start + problem.nodes[container].tail)
    return rank + cost_to_go(problem, guide, lift + 1, ready_next(problem, lift, start))


@helper
def _branch(problem: Problem, guide: Guide, work: Workspace, states: States, state: int, lift: int, rank: float) -> int:
    """Shortlist the ways to do a lift, and count those tried. `rank` is the state's, less this crane's cost to go."""
    one, other = halves(problem, lift)
    ready = states.ready[state, problem.lifts[lift].crane]
    options, counts, least = work.options, (0, 0), (np.inf, 0.0)
    for half in range(other - one + 1):
        count, cheapest = 0, np.inf
        for truck in range(problem.trucks):
            before = states.last[state, truck]
            if may_follow(problem, before, one + half):
                option = options[half, count]
                option.truck, option.drive = truck, empty_drive(problem, before, one + half)
                option.arrival = states.free[state, truck] + option.drive + problem.nodes[one + half].lead
                option.outlay = problem.rates.empty * option.drive + work.worth[truck]
                count, cheapest = count + 1, min(cheapest, option.outlay)
        counts, least = ((counts[0], count), (least[0], cheapest)) if half else ((count, 0), (cheapest, 0.0))

    on_time, tried = _onward(problem, guide, lift, ready), 0
    for half in range(other - one + 1):  # the half whose truck arrives last
        for i in range(counts[half]):
            later = options[half, i]
            start = max(ready, later.arrival)
            so_far = rank + later.outlay + (on_time if start == ready else _onward(problem, guide, lift, start))
            if so_far + least[1 - half] >= work.shortlist.cutoff[0]:
                continue
            tried += counts[1 - half]
            for j in range(counts[1 - half] if other != one else 1):
                earlier, gap, total = later, 0, so_far
                if other != one:
                    earlier = options[1 - half, j]
                    gap = later.arrival - earlier.arrival
                    total += earlier.outlay + problem.rates.gap * gap
                    if total >= work.shortlist.cutoff[0] or gap < half or earlier.truck == later.truck:
                        continue
                child = work.shortlist.entrant[0]
                child.rank, child.parent, child.lift, child.start = total, state, lift, start
                child.one, child.other = (earlier.truck, later.truck) if half else (later.truck, earlier.truck)
                empty = later.drive + (earlier.drive if other != one else 0)
                child.cost = states.cost[state] + weigh(problem, start - problem.lifts[lift].planned, empty, gap)
                mark = states.mark[state] - _crane_mark(lift, ready)
                mark += _crane_mark(lift + 1, ready_next(problem, lift, start))
                for container in range(one, other + 1):
                    truck = child.one if container == one else child.other
                    mark -= _truck_mark(problem, states.last[state, truck], states.free[state, truck])
                    mark += _truck_mark(problem, container, start + problem.nodes[container].tail)
                child.mark = mark & work.hash_mask
                tried += PAIRS_A_TRUCK * problem.trucks
                if not _is_redundant(problem, work, states, child, 0):
                    admit(work.shortlist)
    return tried


@inline
def _expand(problem: Problem, guide: Guide, work: Workspace, states: States, state: int) -> int:
    """Shortlist a state's children, and return the effort, in trucks weighed."""
    rank, effort = float(states.cost[state]), 0
    for truck in range(problem.trucks):
        work.worth[truck] = worth(problem, guide, states.last[state, truck], states.free[state, truck])
        rank -= work.worth[truck]
    for crane in range(len(problem.cranes)):
        rank += cost_to_go(problem, guide, states.turn[state, crane], states.ready[state, crane])
    for crane in range(len(problem.cranes)):
        lift, ready = states.turn[state, crane], states.ready[state, crane]
        if ready < NEVER and servable(problem, states.last[state], lift):
            pairs = _branch(problem, guide, work, states, state, lift, rank - cost_to_go(problem, guide, lift, ready))
            effort += problem.trucks + 8 + pairs // PAIRS_A_TRUCK
    return effort + len(problem.cranes) // 2


@inline
def _descend(problem: Problem, work: Workspace, states: States, children: States, level: int) -> int:
    """Turn the shortlist into states, best first, and return how many there are."""
    count = 0
    for place in range(close(work.shortlist)):
        child = work.shortlist.heap[place]
        if _is_redundant(problem, work, states, child, 1):
            continue
        for truck in range(problem.trucks):
            children.last[count, truck] = states.last[child.parent, truck]
            children.free[count, truck] = states.free[child.parent, truck]
        for crane in range(len(problem.cranes)):
            children.turn[count, crane] = states.turn[child.parent, crane]
            children.ready[count, crane] = states.ready[child.parent, crane]
        crane = problem.lifts[child.lift].crane
        children.turn[count, crane] += 1
        children.ready[count, crane] = ready_next(problem, child.lift, child.start)
        one, other = halves(problem, child.lift)
        for container in range(one, other + 1):
            truck = child.one if container == one else child.other
            children.last[count, truck] = container
            children.free[count, truck] = child.start + problem.nodes[container].tail
        children.cost[count], children.mark[count] = child.cost, child.mark
        step = work.steps[level, count]
        step.parent, step.lift, step.one, step.other = child.parent, child.lift, child.one, child.other
        count += 1
    return count


@kernel
def _advance(problem: Problem, guide: Guide, work: Workspace, even: States, odd: States, at: Array, quota: int) -> int:
    """Spend about `quota` of effort, and return it. `at` holds the level, its number of states, and the next one."""
    done = 0
    while done < quota and at[0] < len(problem.lifts) and at[1] > 0:
        states, children = (odd, even) if at[0] % 2 else (even, odd)
        if at[2] == 0:
            reopen(work.shortlist, guide.ceiling)
            work.shortlist.entrant[0].level = at[0] + 1
        done += _expand(problem, guide, work, states, at[2])
        at[2] += 1
        if at[2] == at[1]:
            at[0], at[1], at[2] = at[0] + 1, _descend(problem, work, states, children, at[0]), 0
    return done


@kernel
def _trace_back(problem: Problem, steps: Array, state: int, order: Array, carrier: Array) -> None:
    for level in range(len(order) - 1, -1, -1):
        step = steps[level, state]
        one, other = halves(problem, step.lift)
        order[level], carrier[one], carrier[other], state = step.lift, step.one, step.other, step.parent


class Beam:
    """One pass from the first lift to the last."""

    def __init__(self, problem: Problem, guide: Guide, width: int) -> None:
        self.problem, self.guide = problem, guide
        steps = np.empty((len(problem.lifts), width), STEP)
        options = np.zeros((2, problem.trucks), OPTION)
        self.work = Workspace(
            shortlist=new_shortlist(width),
            options=options,
            worth=np.zeros(problem.trucks),
            spelled=np.zeros((2, problem.trucks + len(problem.cranes), 2), np.int64),
            hash_mask=np.uint64(2**HASH_BITS - 1),
            steps=steps,
        )
        self.levels = _root_states(problem, width), _root_states(problem, width)
        self.at = np.array([0, 1, 0])

    def finish(self, run: Run) -> bool:
        """Run the pass, and return whether it ended before the run did."""
        problem = self.problem
        quota = min(int(0.02 / TRUCK_WORK), self.work.steps.size * (problem.trucks + 8))
        while run.live:
            run.charge(TRUCK_WORK * _advance(problem, self.guide, self.work, *self.levels, self.at, quota))
            if self.at[0] == len(problem.lifts) or self.at[1] == 0:
                return True
        return False

    @property
    def least_dropped(self) -> float:
        """The lowest rank that the beam was too narrow to keep."""
        return float(self.work.shortlist.spilled[0])

    def best(self) -> Array | None:
        """The links of the best finished plan."""
        problem, (level, count, _) = self.problem, self.at
        if count == 0:
            return None
        states = self.levels[level % 2]
        last = states.last[:count]
        home = problem.travel[problem.nodes["drop"][last], problem.nodes["pickup"][-1]] * (last < problem.containers)
        state = np.argmin(states.cost[:count] + problem.rates.empty * home.sum(axis=1))
        draft = new_draft(problem)
        _trace_back(problem, self.work.steps, int(state), draft.order, draft.carrier)
        follow(problem, draft, draft.order)
        return draft.links


def widest(problem: Problem) -> int:
    """The widest beam that fits in about 200 MB."""
    return max(
        1, 200_000_000 // (STEP.itemsize * len(problem.lifts) + 32 * (problem.trucks + len(problem.cranes)) + 800)
    )


def _root_states(problem: Problem, width: int) -> States:
    """Room for `width` states, the first of which has no lift done."""
    cranes, trucks = (width, len(problem.cranes)), (width, problem.trucks)
    states = States(
        cost=np.zeros(width, np.int64),
        mark=np.zeros(width, np.uint64),
        turn=np.empty(cranes, np.int64),
        ready=np.empty(cranes, np.int64),
        last=np.empty(trucks, np.int64),
        free=np.empty(trucks, np.int64),
    )
    states.turn[0], states.ready[0] = problem.cranes["first"], first_ready(problem)
    states.last[0] = np.arange(problem.containers, len(problem.nodes))
    states.free[0] = problem.nodes["tail"][problem.containers :]
    return states
