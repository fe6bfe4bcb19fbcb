"""Large neighbourhood search: CP-SAT improves windows that move along the call. Time goes to the kind that pays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cpsched.engine.evaluator import with_waits
from cpsched.engine.solution import pinned_as_in
from cpsched.solver.cp.cp_sat import solve_window
from cpsched.solver.incumbent import Candidate, Finished
from cpsched.solver.run import Run
from cpsched.solver.tuner import Arm, share_out
from cpsched_encodings.circuit import Circuit
from cpsched_encodings.network import Network
from cpsched_encodings.rules.binding import bind_window
from cpsched_encodings.windows import USUAL, Opening, fixed_time_network, window_network

WINDOW_SECONDS = 0.15
MOST_LIFTS = 120
PARENTS = 4  # plans beside the best in one recombination. With more, CP-SAT solves none but the smallest windows.
RECOMBINING_SLIP = 10  # seconds by which that may make a lift later
PATIENCE = 0.8  # seconds for which it goes on with no gain


def moving(plan: Candidate, first: int, count: int, rng: np.random.Generator, opening: Opening = USUAL) -> Network:
    """A few lifts, free in time, in their trucks and in their choices."""
    problem = pinned_as_in(plan.problem, plan.links)
    network = window_network(with_waits(problem, plan.timing), plan.links, plan.timing, first, count, opening)
    return replace(network, problem=problem).choosing(plan.choices, rng).in_the_yard_of(plan.timing)


def _fixed_time(plan: Candidate, first: int, count: int, _: np.random.Generator) -> Network:
    """Many lifts, which trade trucks but keep their times, and with them their queues."""
    problem = with_waits(pinned_as_in(plan.problem, plan.links), plan.timing)
    lifts = np.argsort(plan.timing.start[:-1], kind="stable")[first : first + count]
    return fixed_time_network(problem, plan.links, plan.timing, np.flatnonzero(np.isin(problem.nodes["lift"], lifts)))


def _recombining(
    pool: Sequence[Finished], plan: Candidate, first: int, count: int, rng: np.random.Generator
) -> Network:
    """Many lifts, or all, with only the links that the plan or a few other good ones have there."""
    network = moving(plan, first, count, rng, Opening(slip=RECOMBINING_SLIP))
    heads = network.containers + network.sinks
    others = [own for own in pool if not np.array_equal(own.links[heads], plan.links[heads])]
    parents = sorted(others, key=lambda own: own.excess * rng.uniform(0.3, 1))[:PARENTS]
    return replace(network, known=np.array([plan.links, *(own.links for own in parents)]))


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
        if run.rulebook and plan.verdict:
            rules = bind_window(run.rulebook, circuit, plan.choices, plan.links, plan.verdict)
            circuit.model.minimize(circuit.cost + rules.cost)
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
    sweeps = [Sweep(kind, size, int(run.rng.integers(lifts))) for kind, size in ((moving, 6), (_fixed_time, 20))]
    share_out(run, [Arm(sweep.step, lambda _: 2 * WINDOW_SECONDS) for sweep in sweeps])


def recombine(run: Run) -> None:
    """Sweep the call with the links of the good plans that all stages have found, for as long as that gains."""
    sweep = Sweep(partial(_recombining, run.incumbent.pool), 25, int(run.rng.integers(len(run.problem.lifts))))
    gained = run.clock.now()
    while run.live and run.since(gained) < PATIENCE:
        before = run.best
        sweep.step(run)
        if run.best is not before and run.best.stage == run.stage:
            gained = run.clock.now()
