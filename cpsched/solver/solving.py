"""Run a method on an instance within a budget, and report what it found."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import replace

import numpy as np

from cpsched.engine.checking import time_given_plan
from cpsched.engine.drafting import FIRST_TO_ARRIVE, Rule, dispatch_all
from cpsched.engine.evaluator import score
from cpsched.engine.problem import flatten, to_plan
from cpsched.errors import Interrupted
from cpsched.model.instance import Instance
from cpsched.model.plan import Plan, Progress, Result
from cpsched.solver.bounds.assignment import simple_bound
from cpsched.solver.options import Options, cores
from cpsched.solver.portfolio import METHODS
from cpsched.solver.run import Board, Run, Stopwatch, in_background
from cpsched.solver.warmup import warm_up

Listener = Callable[[Progress], object]
GRACE = 0.6  # seconds that a stage gets to stop, before the solve goes on without it
HINT_SHARE = 0.2


def solve(
    instance: Instance,
    *,
    method: str = "auto",
    time_limit: float = 30.0,
    work_limit: float | None = None,
    hint: str | Plan | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Listener | None = None,
) -> Result:
    """Plan the trucks' routes.

    `hint` is a plan to start from, or "heuristic", "ga" or "none"; the result is never worse than it. A `work_limit`,
    in units of roughly a second, replaces the clock: the same seed and workers then give the same plan. `progress` is
    called about ten times a second, in the caller's thread. Ctrl-C raises `Interrupted` with the best result so far.
    """
    return solve_with(instance, Options(method, time_limit, work_limit, hint, seed, workers), progress)


def solve_with(instance: Instance, options: Options, progress: Listener | None = None) -> Result:
    clock = Stopwatch(repeatable=options.work_limit is not None)
    problem = flatten(instance)
    options.check_size(problem.containers)
    rng = np.random.default_rng(options.seed)
    run = Run(problem, clock, options.budget, options.workers or cores(), rng, skipped=options.skipped)
    spare = replace(run, board=Board(), stage="dispatch")  # a plan for when Ctrl-C comes before the method has one
    work = in_background(_work, instance, options, run, spare)
    try:
        _follow(run, work, progress)
    except KeyboardInterrupt:
        run.stop.set()
        wait([work], timeout=GRACE)
        if run.board.best is None and (run := spare).board.best is None:
            raise
        raise Interrupted(_result(instance, options, run)) from None
    finally:
        run.stop.set()
    return _result(instance, options, run)


def _work(instance: Instance, options: Options, run: Run, spare: Run) -> None:
    def start_plan(target: Run) -> None:
        if isinstance(options.hint, Plan):
            target.part("hint").offer(time_given_plan(instance, run.problem, options.hint)[0])
        else:
            target.part("dispatch").offer(dispatch_all(run.problem, Rule(FIRST_TO_ARRIVE)).links)

    run.clock.began += warm_up(lambda: run.part("compiling"), lambda: start_plan(spare))
    run.part("starting")
    hint = "heuristic" if options.hint is None and options.method in ("cp", "milp") else options.hint
    if isinstance(hint, Plan) or run.problem.containers == 0:
        start_plan(run)
    elif hint in ("heuristic", "ga") and hint != options.method:
        METHODS[hint](run.part(hint, HINT_SHARE * run.left))
    if options.method == "auto":
        simple_bound(run.part("assignment"))
    if not run.proven:
        if run.board.best is None and options.method in ("cp", "milp"):
            start_plan(spare)
        METHODS[options.method](run)
    if run.board.best is None:
        run.note("The solver found no plan in time, so this one is from a dispatch rule.")
        start_plan(run)


def _follow(run: Run, work: Future[None], progress: Listener | None) -> None:
    """Report progress until the work ends, or overstays with a plan in hand."""
    while not wait([work], timeout=0.1).done:
        compiling = run.board.stage == "compiling"
        if progress:
            step = run.progress(run.board.stage)
            progress(replace(step, elapsed=0.0, left=run.deadline) if compiling else step)
        overdue = not run.clock.repeatable and run.clock.elapsed() > run.deadline + GRACE
        if overdue and not compiling and run.board.best is not None:
            return
    work.result()
    if progress:
        progress(run.progress(run.best.stage))


def _result(instance: Instance, options: Options, run: Run) -> Result:
    with run.board.lock:
        best, bound, history, proven = run.best, run.board.bound, tuple(run.board.history), run.proven
    assert bound is None or bound <= best.cost, "a lower bound is above a feasible plan"
    bound = best.cost if proven else bound
    return Result(
        plan=to_plan(instance, run.problem, best.links),
        score=score(run.problem, best.timing),
        status="optimal" if proven else "feasible",
        lower_bound=None if bound is None else run.problem.objective(bound),
        method=options.method,
        found_by=best.stage,
        runtime=run.clock.elapsed(),
        history=history,
        notes=tuple(run.board.notes),
    )
