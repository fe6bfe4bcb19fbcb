"""Large neighbourhood search: CP-SAT improves windows that move along the call. Time goes to the kind that pays."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cpsched.engine.evaluator import evaluate, with_waits
from cpsched.engine.problem import Problem
from cpsched.solver.cp.cp_sat import solve_window
from cpsched.solver.incumbent import Candidate
from cpsched.solver.run import Run
from cpsched_encodings.circuit import Circuit
from cpsched_encodings.network import Network, fixed_time_network, window_network

WINDOW_SECONDS = 0.15
MOST_LIFTS = 120


def _moving(problem: Problem, plan: Candidate, first: int, count: int) -> Network:
    """A few lifts, free in time and in their trucks."""
    return window_network(problem, plan.links, plan.timing, first, count)


def _fixed_time(problem: Problem, plan: Candidate, first: int, count: int) -> Network:
    """Many lifts, which trade trucks but keep their times."""
    lifts = np.argsort(plan.timing.start[:-1], kind="stable")[first : first + count]
    return fixed_time_network(problem, plan.links, plan.timing, np.flatnonzero(np.isin(problem.nodes["lift"], lifts)))


@dataclass
class Sweep:
    """A window that grows while CP-SAT solves it in time, and shrinks when it does not."""

    network: Callable[[Problem, Candidate, int, int], Network]
    size: float
    first: int
    gain: float = 0.0
    spent: float = 0.0

    def step(self, run: Run) -> None:
        plan, began, lifts = run.best, run.clock.now(), len(run.problem.lifts)
        count = min(round(self.size), lifts)
        # A window takes the queues as they are; the evaluator has the last word.
        network = self.network(with_waits(run.problem, plan.timing), plan, min(self.first, lifts - count), count)
        circuit = Circuit(network, plan.timing.arrival)
        circuit.hint(plan.links, plan.timing)
        solver, solved = solve_window(run, circuit, WINDOW_SECONDS)
        if solver:
            links = network.to_links(circuit.chosen(solver), plan.links)
            if (timing := evaluate(run.problem, links)).feasible and timing.cost <= plan.cost:
                run.offer_change(plan.links, links)
                self.gain += plan.cost - timing.cost
        self.gain, self.spent = 0.97 * self.gain, 0.97 * self.spent + run.since(began)
        self.size = min(self.size * 1.1, MOST_LIFTS) if solved else max(self.size * 0.8, 2)
        self.first = self.first + max(count * 2 // 3, 1) if self.first + count < lifts else 0


def windows(run: Run) -> None:
    if run.live and run.incumbent.best:
        run.together([_sweeps] * run.workers)


def _sweeps(run: Run) -> None:
    lifts = len(run.problem.lifts)
    sweeps = [Sweep(kind, size, int(run.rng.integers(lifts))) for kind, size in ((_moving, 6), (_fixed_time, 20))]
    while run.live:
        paying = max(sweeps, key=lambda sweep: sweep.gain / (sweep.spent + WINDOW_SECONDS))
        (paying if run.rng.random() < 0.6 else sweeps[run.rng.integers(len(sweeps))]).step(run)
