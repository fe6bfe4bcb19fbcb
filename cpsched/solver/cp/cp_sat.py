"""Run CP-SAT on a model: the whole instance where it is small enough, or a window of it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import LinearExpr

from cpsched.engine.solution import Solution
from cpsched.solver.run import Run, watch
from cpsched_encodings.circuit import Circuit
from cpsched_encodings.rules.binding import bind_whole
from cpsched_encodings.rules.excerpt import MOST_SLACK, Excerpt
from cpsched_encodings.windows import whole_network

BRIEF = 0.25  # seconds; so short a solve needs no thread to stop it
SHORTEST_STRICT = 0.1  # seconds for a window whose hint is no solution
BREACH = 10_000  # seconds at the dearest rate, for each unit by which a rule is broken
LARGEST_SUM = 2**53  # of a window's breaches, which leaves CP-SAT room for the rest


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, circuit: Circuit, receive: Callable[[Solution], object]) -> None:
        super().__init__()
        self.circuit, self.receive = circuit, receive

    def on_solution_callback(self) -> None:
        self.receive(self.circuit.solution(self))


def _new_solver(run: Run, seconds: float) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.catch_sigint_signal = False  # its handler aborts off the main thread
    parameters.random_seed = int(run.rng.integers(2**31))
    if run.log:
        parameters.log_search_progress, parameters.log_to_stdout = True, False
        solver.log_callback = run.log
    if run.clock.repeatable:
        parameters.num_workers, parameters.max_deterministic_time = 1, seconds / 2
    else:
        parameters.num_workers, parameters.max_time_in_seconds = run.workers, seconds
    return solver


def _solve(run: Run, solver: cp_model.CpSolver, circuit: Circuit, listener: _Listener | None = None) -> object:
    solver.parameters.merge_text_format(run.tuning.cp_sat)
    run.incumbent.models.add("whole model" if circuit.around is None else "windows")
    solve = partial(solver.solve, circuit.model, listener)
    brief = solver.parameters.max_time_in_seconds <= BRIEF
    status = solve() if brief else watch(run, solve, solver.stop_search)
    run.charge(2 * solver.deterministic_time + 3e-5 * len(circuit.uses) + 0.005)
    if status == cp_model.MODEL_INVALID:  # such as for sums that could overflow
        run.note(f"CP-SAT refused the model: {circuit.model.validate()[:80]}")
    assert status != cp_model.INFEASIBLE or run.rulebook, "the model must admit the plan that it was built from"
    return status


def whole_model(run: Run, linear: bool = False) -> None:
    """Solve the whole instance, from the best plan if there is one. The LP gives better bounds but slower proofs."""
    if not run.live:
        return
    hint = run.incumbent.best
    run = run.keeping(hint) if hint else run
    building = run.part(run.stage, run.left / 2)  # CP-SAT needs about as long again to load the model
    try:
        network = whole_network(run.problem, hint and hint.cost - run.floor, run.choices)
        circuit = Circuit(replace(network, in_time=lambda: building.live))
        if run.rulebook:
            circuit.model.minimize(circuit.cost + bind_whole(run.rulebook, circuit).cost + run.rulebook.offset)
    except TimeoutError:
        return
    if hint:
        circuit.hint(hint.links, hint.timing)
    solver = _new_solver(run, run.left)
    solver.parameters.linearization_level = 2 if linear else 0
    if run.workers == 2:  # the default pair has no say in which full search runs
        solver.parameters.subsolvers.append("max_lp" if linear else "no_lp")
    if not run.clock.repeatable:
        solver.best_bound_callback = run.prove
    status = _solve(run, solver, circuit, _Listener(circuit, run.offer))
    if status == cp_model.OPTIMAL:
        run.prove(run.offer(circuit.solution(solver)).cost)
    elif status == cp_model.FEASIBLE:
        run.prove(solver.best_objective_bound)
    elif status == cp_model.INFEASIBLE:
        assert not hint, "the model must admit the plan that it was built from"
        run.incumbent.is_infeasible = True


def rule_costs(run: Run, rules: Excerpt | None) -> LinearExpr | int:
    """A user's own costs in a window, with a breach dearer than all that it could save."""
    if rules is None:
        return 0
    most = MOST_SLACK * len(rules.excesses) + 1
    return rules.cost + min(BREACH * max(*run.problem.rates, 1), LARGEST_SUM // most) * rules.breach


def solve_window(
    run: Run, circuit: Circuit, seconds: float, rules: Excerpt | None = None, clause: int | None = None
) -> tuple[cp_model.CpSolver | None, bool]:
    """The solver if it has a solution, and whether that is the window's best.

    CP-SAT is far quicker to meet a constraint than to follow a price. So it first tries with no breach of the `rules`,
    or of one `clause` of them.
    """
    if rules and rules.excesses:
        with rules.strictly(clause):
            solver, solved = solve_window(run, circuit, max(seconds, SHORTEST_STRICT))
        if solver:
            return solver, solved
    solver = _new_solver(run, min(run.left, seconds))
    parameters = solver.parameters
    # A window is solved in milliseconds, so it cannot pay for presolve or cuts.
    parameters.cp_model_presolve = parameters.add_lp_constraints_lazily = False
    parameters.search_branching = cp_model.PSEUDO_COST_SEARCH
    parameters.cut_level = parameters.cp_model_probing_level = parameters.symmetry_level = 0
    status = _solve(run, solver, circuit)
    return solver if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None, status == cp_model.OPTIMAL
