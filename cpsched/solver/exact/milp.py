"""Solve the mixed-integer model with SCIP."""

from ortools.linear_solver import pywraplp

from cpsched.engine.evaluator import evaluate
from cpsched.solver.run import Run, watch
from cpsched_encodings.milp import Milp
from cpsched_encodings.network import whole_network

NODES_A_SECOND = 200
TRUSTED_COST = 10**7  # above this, SCIP's tolerances can hide a whole unit of cost


def milp(run: Run) -> None:
    if not run.live:
        return
    hint = run.standings.best
    model = Milp(whole_network(run.problem, hint and hint.cost))
    if hint:
        model.hint(hint.links, hint.timing)
    limit = f"totalnodes = {int(run.left * NODES_A_SECOND) + 1}" if run.clock.repeatable else f"time = {run.left:.3f}"
    seed = run.rng.integers(2**31 - 1)
    settings = f"misc/catchctrlc = FALSE\nrandomization/randomseedshift = {seed}\nlimits/{limit}"
    model.solver.SetSolverSpecificParametersAsString(settings)
    exact = pywraplp.MPSolverParameters()
    exact.SetDoubleParam(exact.RELATIVE_MIP_GAP, 0.0)
    status = watch(run, lambda: model.solver.Solve(exact), model.solver.InterruptSolve)
    if status not in (model.solver.OPTIMAL, model.solver.FEASIBLE):
        return
    links = model.network.to_links(model.chosen(), None)
    if evaluate(run.problem, links).feasible:  # a tolerance times a large M can let a deadlock through
        run.offer(links)
    bound = model.solver.Objective().BestBound() / run.problem.unit
    run.prove(bound - 0.01 - abs(bound) / TRUSTED_COST)
