"""Large neighbourhood search: CP-SAT improves windows that move along the call. Time goes to the kind that pays."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cpsched.engine.evaluator import with_waits
from cpsched.engine.solution import pinned_as_in
from cpsched.solver.cp.cp_sat import solve_window
from cpsched.solver.incumbent import Candidate
from cpsched.solver.run import Run
from cpsched.solver.tuner import Arm, share_out
from cpsched_encodings.circuit import Circuit
from cpsched_encodings.network import Network
from cpsched_encodings.windows import fixed_time_network, window_network

WINDOW_SECONDS = 0.15
MOST_LIFTS = 120


def _moving(plan: Candidate, first: int, count: int, rng: np.random.Generator) -> Network:
    """A few lifts, free in time, in their trucks and in their choices."""
    problem = pinned_as_in(plan.problem, plan.links)
    network = window_network(with_waits(problem, plan.timing), plan.links, plan.timing, first, count)
    return replace(network, problem=problem).choosing(plan.choices, rng).in_the_yard_of(plan.timing)


def _fixed_time(plan: Candidate, first: int, count: int, _: np.random.Generator) -> Network:
    """Many lifts, which trade trucks but keep their times, and with them their queues."""
    problem = with_waits(pinned_as_in(plan.problem, plan.links), plan.timing)
    lifts = np.argsort(plan.timing.start[:-1], kind="stable")[first : first + count]
    return fixed_time_network(problem, plan.links, plan.timing, np.flatnonzero(np.isin(problem.nodes["lift"], lifts)))


@dataclass
class Sweep:
    """A window that grows while CP-SAT solves it in time, and shrinks when it does not."""

    network: Callable[[Candidate, int, int, np.random.Generator], Network]
    size: float
    first: int

    def step(self, run: Run) -> None:
        plan, lifts = run.best, len(run.problem.lifts)
        count = min(round(self.size), lifts)
        network = self.network(plan, min(self.first, lifts - count), count, run.rng)
        circuit = Circuit(network, plan.timing.arrival)
        circuit.hint(plan.links, plan.timing)
        solver, solved = solve_window(run, circuit, WINDOW_SECONDS)
        if solver:  # a window does not see what it does to later queues, so the evaluator has the last word
            run.offer_change(plan, circuit.solution(solver, plan.links))
        self.size = min(self.size * 1.1, MOST_LIFTS) if solved else max(self.size * 0.8, 2)
        self.first = self.first + max(count * 2 // 3, 1) if self.first + count < lifts else 0


def windows(run: Run) -> None:
    if run.live and run.incumbent.best:
        run.together([_sweeps] * run.workers)


def _sweeps(run: Run) -> None:
    lifts = len(run.problem.lifts)
    sweeps = [Sweep(kind, size, int(run.rng.integers(lifts))) for kind, size in ((_moving, 6), (_fixed_time, 20))]
    share_out(run, [Arm(sweep.step, lambda _: 2 * WINDOW_SECONDS) for sweep in sweeps])
