"""Solve the mixed-integer model with SCIP."""

from dataclasses import replace

from ortools.linear_solver import pywraplp

from cpsched.engine.evaluator import evaluate
from cpsched.engine.solution import Solution
from cpsched.solver.run import Run, watch
from cpsched_encodings.milp import Milp
from cpsched_encodings.windows import whole_network

NODES_A_SECOND = 200
TRUSTED_COST = 10**7  # above this, SCIP's tolerances can hide a whole unit of cost
TRUSTED_TIME = 10**5  # and above this, a whole second
BUILDING = 0.6  # of the time at most
HANDING_OVER = 0.5  # of the time that building took: loading and freeing the model cannot be interrupted


def milp(run: Run) -> None:
    if not run.live:
        return
    hint, began, building = run.incumbent.best, run.clock.now(), run.part(run.stage, BUILDING * run.left)
    try:
        model = Milp(replace(whole_network(run.problem, hint and hint.cost), in_time=lambda: building.live))
    except TimeoutError:
        run.note("The time was too short to build the mixed-integer model.")
        return
    if hint:
        model.hint(hint.links, hint.timing)
    seconds = max(run.left - HANDING_OVER * run.since(began), 0)
    limit = f"totalnodes = {int(run.left * NODES_A_SECOND) + 1}" if run.clock.repeatable else f"time = {seconds:.3f}"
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
        run.offer(Solution(links))
    if max(model.network.latest) > TRUSTED_TIME:
        run.note("The call's times lie too far apart for SCIP's tolerances, so its bound is not used.")
        return
    bound = model.solver.Objective().BestBound() / run.problem.unit
    run.prove(bound - 0.01 - abs(bound) / TRUSTED_COST)
