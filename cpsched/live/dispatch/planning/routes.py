"""Carry a plan's routes from one decision to the next: into a horizon, and out of it again as a list of jobs."""

from typing import NamedTuple

import numpy as np

from cpsched.engine.breaks import resumed
from cpsched.engine.jit import Array, inline, kernel
from cpsched.engine.playback.roster import drive_off
from cpsched.engine.problem import NONE, Problem
from cpsched.engine.rules import empty_drive, halves
from cpsched.solver.search.rolling.horizon import Horizon

PROMPT = 5  # seconds: a truck is not held back for less
LONGEST_WAIT = 1200  # seconds: no truck is sent to stand under a crane for longer
NEARLY_ALL = 0.7  # of the last plan, with which it is enough to start from

DRIVER = np.dtype(
    [
        ("stint", "i8"),  # the present one
        ("leaving", "i8"),  # whether it takes nothing beyond what it is bound to
        ("bound", "i8"),  # the first container that it is bound to, or NONE. `carry_over` fills this in.
    ]
)
BOND = np.dtype([("truck", "i8"), ("node", "i8"), ("firm", "i8")])  # an order or a pin; not firm if it may change
JOB = np.dtype(
    [
        ("truck", "i8"),  # NONE once the job is dropped
        ("node", "i8"),
        ("is_bound", "i8"),
        ("resume", "i8"),  # the end of the break that it follows, or NONE
        ("leave", "i8"),  # when the truck should set off
        ("arrival", "i8"),
        ("due", "i8"),  # when the crane is ready for the lift
        ("start", "i8"),
        ("in_time", "i8"),  # whether the roster lets the truck do it
    ]
)
COUNTS = np.dtype([("bonds", "i8"), ("jobs", "i8")])
OPEN, BOUND, KEPT = range(3)  # what has become of a container


class Routes(NamedTuple):
    """The caller fills in the first three before each plan. A truck's bonds and its jobs are in its own order."""

    drivers: Array  # by truck
    bonds: Array
    turns: Array  # by crane: its next lift
    jobs: Array  # of the last plan
    counts: Array  # one record
    marks: Array  # by container


def new_routes(problem: Problem) -> Routes:
    return Routes(
        drivers=np.zeros(problem.trucks, DRIVER),
        bonds=np.zeros(problem.containers, BOND),
        turns=problem.cranes["first"].copy(),
        jobs=np.zeros(problem.containers, JOB),
        counts=np.zeros(1, COUNTS),
        marks=np.zeros(problem.containers, np.int8),
    )


@inline
def _mark_containers(routes: Routes) -> int:
    """Mark those that are bound, and those that keep their truck from the last plan. Count the latter."""
    for node in range(len(routes.marks)):
        routes.marks[node] = OPEN
    for bond in routes.bonds[: routes.counts[0].bonds]:
        routes.marks[bond.node] = BOUND
    kept = 0
    for job in routes.jobs[: routes.counts[0].jobs]:
        if job.truck == NONE or job.is_bound or routes.drivers[job.truck].leaving or routes.marks[job.node] != OPEN:
            job.truck = NONE
        else:
            routes.marks[job.node] = KEPT
            kept += 1
    return kept


@inline
def _end_horizon(problem: Problem, horizon: Horizon, routes: Routes) -> None:
    """At each crane's first lift that lacks a truck."""
    for crane in range(len(problem.cranes)):
        lift = routes.turns[crane]
        while lift < problem.cranes[crane].end:
            one, other = halves(problem, lift)
            if routes.marks[one] == OPEN or routes.marks[other] == OPEN:
                break
            lift += 1
        horizon.end[crane] = lift


@inline
def _lies_ahead(problem: Problem, horizon: Horizon, routes: Routes, node: int) -> bool:
    """Whether a container's lift is in the horizon, and has not started."""
    lift = problem.nodes[node].lift
    crane = problem.lifts[lift].crane
    return bool(routes.turns[crane] <= lift < horizon.end[crane])


@inline
def _confirm_an_order(problem: Problem, horizon: Horizon, routes: Routes) -> bool:
    """An order whose lift lies beyond the horizon stands, and its truck has no more. Return whether there was one."""
    for bond in routes.bonds[: routes.counts[0].bonds]:
        if not bond.firm and not _lies_ahead(problem, horizon, routes, bond.node):
            bond.firm = True
            for job in routes.jobs[: routes.counts[0].jobs]:
                job.truck = NONE if job.truck == bond.truck else job.truck
            return True
    return False


@inline
def _append(horizon: Horizon, home: int, node: int) -> None:
    last = horizon.links[home]
    horizon.links[node], horizon.after[last] = last, node
    horizon.links[home], horizon.after[node] = node, home


@inline
def _pin(problem: Problem, horizon: Horizon, node: int) -> None:
    before = horizon.links[node]
    problem.nodes[node].pinned, problem.nodes[before].taken = before, True


@inline
def _link_bonds(problem: Problem, horizon: Horizon, routes: Routes) -> None:
    """Start every route anew, with what its truck is bound to. A stint that is over, or will not be, is closed."""
    for node in range(len(problem.nodes)):
        problem.nodes[node].pinned, problem.nodes[node].taken = NONE, False
        horizon.links[node] = horizon.after[node] = node
    for driver in routes.drivers:
        driver.bound = NONE
    for stint in range(len(problem.stints)):
        horizon.promised[stint] = NONE
    for bond in routes.bonds[: routes.counts[0].bonds]:
        driver = routes.drivers[bond.truck]
        _append(horizon, problem.containers + driver.stint, bond.node)
        if bond.firm:
            _pin(problem, horizon, bond.node)
            driver.bound = bond.node if driver.bound == NONE else driver.bound
        else:
            horizon.promised[driver.stint] = bond.node
    for stint in range(len(problem.stints)):
        driver = routes.drivers[problem.stints[stint].truck]
        if driver.leaving or stint < driver.stint:
            _pin(problem, horizon, problem.containers + stint)


@kernel
def carry_over(problem: Problem, horizon: Horizon, routes: Routes) -> bool:
    """Keep the last plan, up to each crane's first lift that lacks a truck. Return whether that is nearly all."""
    while True:
        candidates = _mark_containers(routes)
        _end_horizon(problem, horizon, routes)
        if not _confirm_an_order(problem, horizon, routes):
            break
    _link_bonds(problem, horizon, routes)
    kept = 0
    for job in routes.jobs[: routes.counts[0].jobs]:
        if job.truck != NONE and _lies_ahead(problem, horizon, routes, job.node):
            stint = routes.drivers[job.truck].stint
            while (
                problem.stints[stint].next != NONE and problem.stints[problem.stints[stint].next].resume <= job.resume
            ):
                stint = problem.stints[stint].next
            _append(horizon, problem.containers + stint, job.node)
            kept += 1
    return kept > NEARLY_ALL * candidates


@inline
def _crane_ready(problem: Problem, horizon: Horizon, lift: int) -> float:
    own, ready = problem.lifts[lift], float(problem.lifts[lift].earliest)
    if lift > problem.cranes[own.crane].first:
        ready = max(ready, horizon.log.start[lift - 1] + problem.lifts[lift - 1].cycle)
    return resumed(problem, own.crane, ready) if problem.day else ready


@inline
def _frees_a_truck(problem: Problem, routes: Routes, lift: int) -> bool:
    """Whether a truck has the other half of a lift or a later one of its crane, and could else wait for good."""
    for driver in routes.drivers:
        if driver.bound != NONE:
            its_lift = problem.nodes[driver.bound].lift
            if its_lift >= lift and problem.lifts[its_lift].crane == problem.lifts[lift].crane:
                return True
    return False


@inline
def _is_in_time(problem: Problem, horizon: Horizon, routes: Routes, stint: int, node: int) -> bool:
    """No job runs into a break. Only a pinned one, or one that another truck waits for, runs past a shift's end."""
    own = problem.stints[stint]
    if horizon.log.free[node] + drive_off(problem, stint, problem.nodes[node].drop) <= own.deadline:
        return True
    is_needed = problem.nodes[node].pinned != NONE or _frees_a_truck(problem, routes, problem.nodes[node].lift)
    return bool(own.next == NONE and is_needed)


@inline
def _time_job(problem: Problem, horizon: Horizon, job: np.record, now: int) -> None:
    log, before, lift = horizon.log, horizon.links[job.node], problem.nodes[job.node].lift
    job.arrival, job.start = round(log.arrival[job.node]), round(log.start[lift])
    job.due = round(_crane_ready(problem, horizon, lift))
    leave = round(max(horizon.terminal.release[job.node] - empty_drive(problem, before, job.node), log.free[before]))
    job.leave = max(leave if leave > now + PROMPT else now, now + job.due - job.arrival - LONGEST_WAIT)


@kernel
def read_jobs(problem: Problem, horizon: Horizon, routes: Routes, now: int) -> None:
    """List the jobs of a horizon that has just been played, by truck."""
    count = 0
    for truck in range(problem.trucks):
        stint = routes.drivers[truck].stint
        while stint != NONE:
            node = horizon.after[problem.containers + stint]
            while node < problem.containers:
                if count == len(routes.jobs):
                    raise RuntimeError("the routes of a horizon run in a ring")
                job = routes.jobs[count]
                job.truck, job.node, job.is_bound = truck, node, problem.nodes[node].pinned != NONE
                job.resume = NONE if stint == routes.drivers[truck].stint else problem.stints[stint].resume
                job.in_time = _is_in_time(problem, horizon, routes, stint, node)
                _time_job(problem, horizon, job, now)
                node, count = horizon.after[node], count + 1
            stint = problem.stints[stint].next
    routes.counts[0].jobs = count


@kernel
def carried_beyond(cranes: Array, end: Array, carry: Array) -> tuple[float, int]:
    """What a second costs at the horizon over all cranes, and how many have work beyond it."""
    total, count = 0.0, 0
    for crane in range(len(cranes)):
        if end[crane] < cranes[crane].end:
            total, count = total + carry[end[crane]], count + 1
    return total, count
