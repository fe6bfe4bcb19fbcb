"""Build a plan anew with CP-SAT, a few lifts at a time. Unlike a window, this can change how cranes interleave."""

import numpy as np

from cpsched.engine.drafting import FIRST_TO_ARRIVE, WHEN_READY, Rule, dispatch, follow, new_draft
from cpsched.engine.evaluator import with_waits
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem
from cpsched.solver.exact.cp_sat import solve_window
from cpsched.solver.run import Run
from cpsched_encodings.circuit import Circuit
from cpsched_encodings.network import window_network


def rebuild(run: Run) -> None:
    """Pins reach beyond an open window, so an instance that has any is left to the other uses of CP-SAT."""
    if run.live and not run.problem.nodes["taken"].any():
        run.together([_passes] * run.workers)


def _passes(run: Run) -> None:
    """From some lift on: solve a window with nothing after it, keep its opening, dispatch the rest, and move on."""
    problem, lifts = run.problem, len(run.problem.lifts)
    while run.live:
        plan, size, foresight = run.best, int(run.rng.integers(4, 8)), int(run.rng.choice([1, 2, 4, 10]))
        for first in range(int(run.rng.integers(lifts)) if run.rng.random() < 0.5 else 0, lifts, max(size // 3, 1)):
            if not run.live:
                return
            network = window_network(
                with_waits(problem, plan.timing), plan.links, plan.timing, first, size, open_ended=True
            )
            circuit = Circuit(network, plan.timing, foresight)
            solver, _ = solve_window(run, circuit)
            if solver:
                past = np.argsort(plan.timing.start[:-1], kind="stable")[:first].tolist()
                window = sorted(network.lifts, key=lambda lift: solver.value(circuit.starts[lift]))
                plan = run.offer(
                    _complete(problem, network.to_links(circuit.chosen(solver), plan.links), past + window)
                )


def _complete(problem: Problem, links: Array, served: list[int]) -> Array:
    draft = new_draft(problem)
    carrier = np.append(draft.carrier, np.arange(problem.trucks))
    for first, size in problem.lifts[["first", "size"]][served].tolist():
        carrier[first : first + size] = carrier[links[first : first + size]]
    draft.carrier[:] = carrier[: problem.containers]
    follow(problem, draft, np.array(served, np.int64))
    draft.turn[:] += np.bincount(problem.lifts["crane"][served], minlength=len(draft.turn))
    dispatch(problem, draft, Rule(FIRST_TO_ARRIVE), WHEN_READY, len(served), len(problem.lifts))
    return draft.links
