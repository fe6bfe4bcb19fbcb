"""A solve under a user's rules. Only CP-SAT knows them, so it mends whatever another method makes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NoReturn

from cpsched.engine.drafting.dispatching import FIRST_TO_ARRIVE, Rule, dispatch_all
from cpsched.engine.jit import Array
from cpsched.engine.solution import Solution
from cpsched.errors import NoPlanError, NoPlanInTime
from cpsched.solver.cp.cp_sat import whole_model
from cpsched.solver.cp.mending import is_dense, mend
from cpsched.solver.cp.neighbourhoods import windows
from cpsched.solver.incumbent import Candidate
from cpsched.solver.portfolio import WHOLE_MODEL, constraint_programming, search_alone
from cpsched.solver.run import Background, Run
from cpsched_encodings.rules.verdict import contradictions, violations

# Shares of the budget
PROBING, MENDING, REFUTING = 0.08, 0.2, 0.05
IMPROVING = 0.05, 0.3  # for windows after the search: with no costs of a user's own, and with some
LOOKING = 0.5  # seconds between two looks at a method's plan
BEARABLE = 1.15  # times its cost that a searched plan may have when mended, for the search to be of use


def keep_to_the_rules(run: Run, free: Run, name: str, method: Callable[[Run], object]) -> None:
    """The `free` run has the hint, if there is one, and is for the method."""
    assert run.rulebook
    budget, hint = run.left, _adopt(run, free)
    if hint and hint.verdict and not run.problem.containers:  # there is no other plan
        if hint.breach:
            _give_up(run, hint.verdict.breaches, proven=True)
        run.prove(hint.cost)
        return
    if run.incumbent.best is None:
        run.part("dispatch").offer(Solution(dispatch_all(run.problem, Rule(FIRST_TO_ARRIVE)).links))
    if run.incumbent.best is None and (clashing := contradictions(run.rulebook, REFUTING * budget + 0.1)).any():
        _give_up(run, clashing, proven=True)
    if hint:
        mend(run.part("mending", MENDING * budget * (not is_dense(hint))), hint)
    if name == "auto":
        _search_or_build(run, free, partial(_without_cp, method), budget)
    elif name == "cp":
        if run.incumbent.best is None and len(run.problem.limits):  # windows seldom meet many limits on times
            _mended(run, free, partial(_without_cp, search_alone), PROBING * budget, MENDING * budget)
        run.attempt("cp", constraint_programming)
    else:
        _mended(run, free, method, (1 - MENDING) * run.left, run.left)
    _find_any_plan(run)


def _search_or_build(run: Run, free: Run, auto: Callable[[Run], object], budget: float) -> None:
    """The search beats CP-SAT on a long call, if its plans are cheap to mend. A short search finds that out."""
    rulebook = run.rulebook
    assert rulebook
    if run.problem.containers <= WHOLE_MODEL:
        _mended(run, free, auto, 2 * PROBING * budget, MENDING * budget)
        run.attempt("cp", constraint_programming)
        return
    began, mending = run.clock.now(), 0.0
    if not rulebook.is_fined.all():
        plan = _mended(run, free, partial(_without_cp, search_alone), PROBING * budget, PROBING * budget)
        if run.steered is not run.problem:
            free = run.without_rules()
        elif plan is None or plan.breach or plan.timing.cost > BEARABLE * free.best.cost:
            run.attempt("cp", constraint_programming)
            return
        else:
            mending = max(run.since(began) - PROBING * budget, 0)
    kept_back = IMPROVING[bool(rulebook.costs.any())] * budget + 1.5 * mending
    _mended(run, free, auto, run.left - kept_back, run.left)
    run.attempt("cp", windows)


def _without_cp(method: Callable[[Run], object], run: Run) -> None:
    method(replace(run, skipped=run.skipped | {"cp"}))


def _mended(
    run: Run,
    free: Run,
    method: Callable[[Run], object],
    seconds: float,
    mending: float,
) -> Candidate | None:
    """Let a method work with no rules, and mend its plan. On the way, any plan of its that keeps them counts."""
    if not run.live:
        return None
    work = Background(partial(method, free.part("search", seconds)))
    while not run.clock.repeatable and not work.ends_within(LOOKING):
        run.incumbent.stage, began = free.incumbent.stage, run.clock.now()
        _adopt(run, free)
        work.ends_within(20 * run.since(began))  # so that hard rules take little from the method
    work.result()
    run.clock.last_gain = run.clock.now()  # the patience may have ended the method, and must not end this
    plan = _adopt(run, free)
    return plan and mend(run.part("mending", mending), plan)


def _adopt(run: Run, free: Run) -> Candidate | None:
    """Offer the free run's best plan, and take its bound, which no fine has a part in."""
    if (bound := free.incumbent.bound) is not None:
        replace(run, stage="bounds").prove(bound + run.floor)
    if (best := free.incumbent.best) is None:
        return None
    return replace(run, stage=best.stage).offer(Solution(best.links, best.choices and best.choices.picks))


def _find_any_plan(run: Run) -> None:
    """With the time that is left. It is an error if there is none."""
    incumbent = run.incumbent
    if incumbent.best is None and not incumbent.is_infeasible and run.problem.containers <= WHOLE_MODEL:
        whole_model(run.part("cp", run.left / 2))
    if incumbent.best is None and incumbent.closest:
        if not incumbent.is_infeasible:
            mend(run.part("mending"), incumbent.closest)
        if incumbent.best is None and not run.stop.is_set():
            assert incumbent.closest.verdict
            _give_up(run, incumbent.closest.verdict.breaches, incumbent.is_infeasible)


def _give_up(run: Run, broken: Array, proven: bool) -> NoReturn:
    assert run.rulebook
    where = ", and ".join(violations(run.rulebook, broken))
    if proven:
        raise NoPlanError(
            f"the rules are infeasible: it is proven that no plan keeps them all. The closest breaks {where}"
        )
    raise NoPlanInTime(
        f"no plan that keeps to the rules was found in time, but it is not proven that there is none. The "
        f"closest breaks {where}. Give it longer, or a hint that keeps to them"
    )
