"""Run a method on an instance within a budget, and report what it found."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from joblib import cpu_count

from cpsched.clock.showing import show_duration
from cpsched.engine.capacity import shortage
from cpsched.engine.checking import time_given_plan
from cpsched.engine.choices import as_picked, picks_of, plan_of, with_choices, with_picks
from cpsched.engine.drafting.dispatching import FIRST_TO_ARRIVE, Rule, dispatch_all
from cpsched.engine.evaluator import evaluate, score
from cpsched.engine.jit import Array
from cpsched.engine.problem import Problem, from_its_beginning
from cpsched.engine.solution import Solution
from cpsched.errors import Interrupted
from cpsched.model.choices import mended
from cpsched.model.instance import Instance
from cpsched.model.plan import Plan, Progress, Result, Score
from cpsched.solver.bounds.assignment import simple_bound
from cpsched.solver.functions import Function, Rules, find_rules
from cpsched.solver.incumbent import Candidate, Incumbent
from cpsched.solver.methods import KEEPS
from cpsched.solver.options import Hint, Method, Options
from cpsched.solver.own import own_method
from cpsched.solver.own_rules import check_against, rulebook_of, with_own_costs
from cpsched.solver.portfolio import METHODS
from cpsched.solver.run import Background, Run, Stopwatch
from cpsched.solver.tuning import Log, Stopping
from cpsched.solver.warmup import for_solving, warm_up

if TYPE_CHECKING:
    from cpsched_encodings.rules.rulebook import Rulebook

Listener = Callable[[Progress], object]
Scorer = Callable[[Score], object]
GRACE = 1.2  # seconds that a stage gets to stop after Ctrl-C; compiling cannot be stopped
HINT_SHARE = 0.2  # of the time, for a user's function
QUICK_HINT_SHARE = 0.025  # for a published method, which reaches most of its quality at once
NOTICEABLE = 0.15  # seconds of loading


def solve(
    instance: Instance,
    *,
    method: Method = "auto",
    time_limit: float = 30.0,
    work_limit: float | None = None,
    hint: Hint = None,
    seed: int = 0,
    workers: int | None = None,
    rules: Rules = (),
    stop_at_gap: float | None = None,
    patience: float | None = None,
    log: Log | None = None,
    progress: Listener | None = None,
) -> Result:
    """Plan which truck takes which container, and make the choices of blocks and places that the call has.

    Args:
        instance: The call.
        method: "auto", "search", "cp", "milp", "ga", "heuristic", "first-to-arrive", "nearest-in-time" or
            "earliest-departure". It may have the parts that `compare` takes, as in "ga:population=30". Or it is a
            function of your own, which gets the instance and its seconds, and returns a `Plan` or yields better and
            better ones.
        time_limit: In seconds. Even 0 gives a valid plan.
        work_limit: In units of roughly a second. In place of the clock, it makes the plan repeatable.
        hint: A plan to start from, or "heuristic", "ga", "none" or a function of your own, which then gets a fifth
            of the time. The result is never worse than the hint.
        seed: Of the random numbers.
        workers: Threads. By default one for each core.
        rules: Functions of your own, each of which adds constraints or costs to a `RuleModel`. A plan that breaks one
            is never returned, and a hint that does is mended. The status and the bound hold under the rules.
        stop_at_gap: Stop once the proven gap is this share, such as 0.05.
        patience: Stop after so many seconds, or units of work, with no better plan.
        log: Called with each line of CP-SAT's log, such as `print`.
        progress: Called with a `Progress` about ten times a second, in the caller's thread.

    Raises:
        InputError: An option is wrong, the method or hint does not fit the call, or a function of your own has failed.
        NoPlanError: No plan was found that keeps to your rules.
        Interrupted: Ctrl-C. Its `partial` is the best result so far.
    """
    options = Options.of(method, time_limit, work_limit, hint, seed, workers)
    options = replace(options, rules=find_rules(rules), stopping=Stopping(stop_at_gap, patience), log=log)
    return solve_with(instance, options, progress)


def solve_with(
    instance: Instance,
    options: Options,
    progress: Listener | None = None,
    on_best: Scorer | None = None,
    rulebook: "Rulebook | None" = None,
) -> Result:
    """`on_best` gets the score of the best plan so far, when that has changed. A `rulebook` has the rules."""
    clock = Stopwatch(repeatable=options.work_limit is not None)
    options.check_fit(instance)
    fleet, rulebook = instance.trucks, rulebook or (rulebook_of(instance, options.rules) if options.rules else None)
    if rulebook:
        problem, choices = rulebook.problem, rulebook.choices
    else:
        instance = instance if options.is_users else _without_surplus(instance, options.hint)
        problem, choices = with_choices(instance)
    hint = time_given_plan(instance, options.hint).links if isinstance(options.hint, Plan) else None
    run = Run(
        from_its_beginning(problem),
        clock,
        options.budget,
        options.workers or cpu_count(),
        np.random.default_rng(options.seed),
        skipped=options.skipped,
        tuning=options.tuning,
        limit=options.budget,
        rulebook=rulebook,
        stopping=options.stopping,
        log=options.log,
    )
    if choices:
        given = options.hint if isinstance(options.hint, Plan) else Plan({}, mended(instance))
        run.choices = with_picks(choices, picks_of(instance, choices, given))
        if options.abilities.choices == KEEPS:
            run.note(_kept_choices(options, given))
    spare = replace(run, incumbent=Incumbent())  # holds a plan for when Ctrl-C comes before the method has one

    def result(run: Run) -> Result:
        found = _result(instance, problem, options, run)
        routes = {truck.id: found.plan.routes.get(truck.id, ()) for truck in fleet}
        return replace(found, plan=replace(found.plan, routes=routes))

    scored = None

    def listen(step: Progress) -> None:
        nonlocal scored
        if progress:
            progress(step)
        if on_best and (best := run.incumbent.best) and best is not scored:
            scored = best
            on_best(_score(instance, problem, best))

    work = Background(partial(_work, instance, options, hint, run, spare))
    try:
        _follow(run, work, listen)
    except KeyboardInterrupt:
        if run.incumbent.best is None and spare.incumbent.best is None:
            raise
        raise Interrupted(result(run if run.incumbent.best else spare)) from None
    return result(run)


def _kept_choices(options: Options, given: Plan) -> str:
    kept = f"The method {options.method} chooses only trucks. It keeps the blocks and places"
    if isinstance(options.hint, Plan):
        return f"{kept} of the hint."
    return f"{kept} as given" + f", but for {len(given.yards):,} moved to fit the room" * bool(given.yards) + "."


def _without_surplus(instance: Instance, hint: object) -> Instance:
    """No plan needs more trucks of a kind than there are containers, and each one more slows every method."""
    most = max(instance.container_count, 2)
    if len(instance.trucks) <= most:
        return instance
    named = hint.routes if isinstance(hint, Plan) else {}
    seen, kept = Counter[object](), []
    for truck in instance.trucks:
        kind = truck.location, truck.available, truck.pinned, truck.retiring, truck.breaks, truck.until
        seen[kind] += 1
        if seen[kind] <= most or truck.id in named:
            kept.append(truck)
    return instance.replace(trucks=kept)


def _work(instance: Instance, options: Options, hint: Array | None, run: Run, spare: Run) -> None:
    def start_plan(target: Run) -> None:
        if hint is not None:
            target.part("hint").offer(Solution(hint))
        else:
            target.part("dispatch").offer(Solution(dispatch_all(run.problem, Rule(FIRST_TO_ARRIVE)).links))

    def keep_a_plan_ready(part: str) -> None:
        if part == "rules" and not (run.choices or run.rulebook):
            start_plan(spare)

    began = run.clock.elapsed()
    run.clock.began += warm_up(
        for_solving(instance, options, bool(run.rulebook)), lambda: run.part("compiling"), keep_a_plan_ready
    )
    if (loading := run.clock.elapsed() - began) > max(NOTICEABLE, run.left / 2) and not run.clock.repeatable:
        run.note(
            f"Loading the solver took {loading:.1f} s, which left {run.left:.1f} s of the time limit for the method."
        )
    if run.choices:
        run.problem = spare.problem = as_picked(run.problem, run.choices)
    run.part("starting")
    free = run.without_rules()
    if hint is not None or run.problem.containers == 0:
        start_plan(free)
    else:
        free = _with_first_plan(instance, options, free)
    method = partial(_method, instance, options)
    if run.rulebook:
        from cpsched.solver.ruled import keep_to_the_rules

        keep_to_the_rules(run, free, options.method, method)
        return
    if run.incumbent.best is None and options.method in ("cp", "milp"):
        start_plan(spare)
    method(free)
    if run.incumbent.best is None:
        run.note("The solver found no plan in time, so this one is from a dispatch rule.")
        start_plan(run)


def _method(instance: Instance, options: Options, run: Run) -> None:
    if options.method == "auto":
        run.attempt("assignment", simple_bound)
    if run.proven:
        return
    if options.function:
        own_method(options.function, instance, options.seed, run.part(options.method))
    else:
        run.attempt(options.method, METHODS[options.method])


def _with_first_plan(instance: Instance, options: Options, run: Run) -> Run:
    """Make the hint. The method goes on with its blocks and places."""
    if isinstance(hinter := options.first_plan, Function):
        own_method(hinter, instance, options.seed, run.part(hinter.name, HINT_SHARE * run.left))
        return run.keeping(run.best) if run.incumbent.best else run
    if isinstance(hinter, str) and hinter != "none":
        run.attempt(hinter, METHODS[hinter], QUICK_HINT_SHARE * run.left)
    return run


def _follow(run: Run, work: Background[None], progress: Listener) -> None:
    """Report progress until the work has ended. Whatever ends this early stops the work too."""
    try:
        while not work.ends_within(0.1):
            step = run.progress(run.incumbent.stage)
            progress(replace(step, elapsed=0.0, left=run.deadline) if step.stage == "compiling" else step)
    finally:
        run.stop.set()
        work.join(GRACE)
    work.result()
    progress(run.progress(run.best.stage))


def _as_chosen(problem: Problem, best: Candidate) -> Problem:
    return as_picked(problem, best.choices) if best.choices else problem


def _score(instance: Instance, problem: Problem, best: Candidate) -> Score:
    problem = _as_chosen(problem, best)
    timing = evaluate(problem, best.links)
    found = score(instance, problem, timing)
    return with_own_costs(found, problem, timing.cost, best.verdict.own) if best.verdict else found


def _on_the_miss(instance: Instance, run: Run) -> str:
    if (short := shortage(run.relaxed)) is None:
        return "It is not proven that a departure must be missed. The search has only not yet avoided it."
    vessel, time = instance.vessels[short.vessel].id, show_duration(short.seconds)
    if not short.of_trucks:
        return f"It is proven that {vessel} misses its departure: its cranes alone end {time} after it."
    unless = ", unless drivers work overtime" if run.problem.has_roster else ""
    return f"It is proven that a departure is missed{unless}: up to that of {vessel}, the trucks lack {time} in all."


def _result(instance: Instance, problem: Problem, options: Options, run: Run) -> Result:
    with run.incumbent.lock:
        best, bound, history, proven = run.best, run.incumbent.bound, tuple(run.incumbent.history), run.proven
    plan = plan_of(instance, _as_chosen(problem, best), best.choices, best.links)
    found = check_against(run.rulebook, instance, plan) if run.rulebook else _score(instance, problem, best)
    rules = run.rulebook.names if run.rulebook else ()
    notes = [f"It keeps to your rules, under which its status holds: {', '.join(rules)}."] if rules else []
    notes += [*run.incumbent.notes, *_on_the_stop(run)]
    return Result(
        plan=plan,
        score=found,
        status="optimal" if proven else "feasible",
        lower_bound=found.objective if proven else None if bound is None else problem.objective(bound),
        method=options.method,
        found_by=best.stage,
        runtime=run.clock.elapsed(),
        history=history,
        notes=(*notes, *([_on_the_miss(instance, run)] if found.overdue else [])),
        models=tuple(sorted(run.incumbent.models)),
        rules=rules,
    )


def _on_the_stop(run: Run) -> list[str]:
    if run.proven or run.left <= 0:
        return []
    if run.is_close_enough:
        return [f"It stopped at a proven gap of {run.stopping.gap:.1%} or less."]
    unit = "units of work" if run.clock.repeatable else "s"
    return [f"It stopped after {run.stopping.patience:g} {unit} with no better plan."] if run.is_stalled else []
