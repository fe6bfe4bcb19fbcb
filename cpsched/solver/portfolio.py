"""Each method as a sequence of stages. Modules that load OR-Tools' solvers are imported when their turn comes."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from cpsched.engine.drafting.dispatching import FIRST_TO_ARRIVE, NEAREST_IN_TIME
from cpsched.engine.problem import as_plain
from cpsched.engine.solution import Solution
from cpsched.solver.baselines.genetic import genetic
from cpsched.solver.baselines.heuristic import heuristic
from cpsched.solver.baselines.rules import dispatch_rule
from cpsched.solver.bounds.assignment import assignment_bound
from cpsched.solver.bounds.enumeration import enumeration
from cpsched.solver.bounds.subgradient import price_bound, refined_bound, worth_refining
from cpsched.solver.incumbent import Incumbent
from cpsched.solver.run import Run
from cpsched.solver.search.beam.ranks import Prices
from cpsched.solver.search.rolling.tuner import RollingTuner
from cpsched.solver.search.strategy import HEAT, Search, reheat, search


class Share(NamedTuple):
    """A part of the budget, with a cap in seconds."""

    part: float
    at_most: float

    def of(self, budget: float) -> float:
        return min(self.part * budget, self.at_most)


WHOLE_MODEL = 100  # the most containers for which one CP-SAT model is of use
ENUMERATION = 60  # the most containers for which enumeration may end in a proof
GLANCE = Share(0.01, at_most=0.05)  # the published methods reach most of their quality at once
EXPLORING = Share(0.25, at_most=30.0)  # beams gain little from more, and annealing needs the rest
EXPLORING_A_CONTAINER = 0.02  # seconds on a small instance, where a proof should come early
BOUNDING = 0.06  # of the budget on a long call, whose bound soon stops rising
REFINING = 0.2  # of the budget, at its end and on one worker, for a bound that sees the gaps
FLOW_A_CONTAINER = 2e-4  # seconds that the assignment bound takes
PROVING = 0.25  # of a short budget on a small instance
LONG_BUDGET, FIRST_TRY, SECOND_TRY = 10.0, 1.5, 0.2  # seconds, seconds and a share: see _bounding_turns
PASSES_A_CONTAINER, MOST_PASSES = 100, 4000  # of the price ascent, by when its steps have shrunk to nothing
QUEUED_PROOFS = 24  # the most containers for which CP-SAT may prove a plan with queues
PROOF_WITH_QUEUES = 0.85  # of the time that is then left
QUEUED_BOUNDING = 0.1  # of all workers' time, and spent by one of them
TUNING = Share(0.15, at_most=math.inf)  # of the rolling search
FINISHING = 0.15  # of the budget, for each stage that follows the rolling search
CHOOSING_WINDOWS = 500  # the most containers with choices on which CP-SAT's windows gain more than further passes
LOADING_CP = 1.0  # seconds; a shorter turn would go on loading CP-SAT
QUEUE_BLIND = 0.04  # of the budget, to see whether the queues matter at all
FORWARD, LONG_FORWARD = 0.6, 0.8  # of the budget of the method cp: the second where windows gain little after it


def _both_rules(run: Run) -> None:
    dispatch_rule(run.part("dispatch"), NEAREST_IN_TIME)
    if run.live:
        dispatch_rule(run.part("dispatch"), FIRST_TO_ARRIVE)


def quick_methods(run: Run) -> None:
    """The quick methods, which leave the search a plan to beat."""
    budget = run.left
    _both_rules(run)
    run.attempt("heuristic", heuristic, GLANCE.of(budget))


def auto(run: Run) -> None:
    budget, state = run.left, Search()
    quick_methods(run)
    if run.part("ga").live:
        run.attempt("ga", genetic, GLANCE.of(budget))
    if run.choices or not run.problem.is_plain:
        _rolling(run, proving=True)
        return
    small = run.problem.containers <= ENUMERATION
    exploring = EXPLORING._replace(at_most=EXPLORING_A_CONTAINER * run.problem.containers) if small else EXPLORING
    state.explore(run.part("search", exploring.of(budget)))
    prices = None
    for seconds in _bounding_turns(budget, run.problem.containers):
        if run.live:
            prices = _bounds(run.part("bounds", seconds))
            if small and prices and prices.exact:
                run.attempt("enumeration", partial(enumeration, prices=prices), min(2 * seconds, run.left / 2))
    if prices and run.live and worth_refining(run, prices, REFINING * budget):
        state.improve(run.part("search", run.left - REFINING * budget))
        refine = partial(Run.attempt, stage="prices", task=partial(refined_bound, rough=prices))
        run.together([refine, *[partial(reheat, HEAT)] * (run.workers - 1)])
    if run.live:
        state.improve(run)


def _rolling(run: Run, proving: bool) -> None:
    """The rolling search. Only CP-SAT can prove a plan that needs it, so it then gets a small instance."""
    budget, tuner = run.left, RollingTuner()
    small = proving and run.problem.containers <= QUEUED_PROOFS
    run.attempt("rolling", tuner.tune, TUNING._replace(at_most=1.0 if small else math.inf).of(budget))
    run.attempt("queue-blind", _ignoring_queues, QUEUE_BLIND * budget)
    if small and run.live:
        _prove_with_queues(run, budget)
    annealing = _anneal_if_queues_are_rare(run, budget)
    solving = _time_for_windows(run, budget) if proving else 0.0
    bounding = min(QUEUED_BOUNDING * run.workers, REFINING) * budget if proving and not small else 0.0
    lanes = [partial(_bound_and_roll, tuner, bounding * (worker == 0)) for worker in range(run.workers)]
    run.part(run.stage, run.left - annealing - solving).together(lanes)
    if annealing:
        run.attempt("queue-blind", _ignoring_queues, run.left - solving)
    if solving and run.part("cp").live:
        from cpsched.solver.cp.neighbourhoods import windows

        run.attempt("cp", windows)


def _prove_with_queues(run: Run, budget: float) -> None:
    from cpsched.solver.cp import cp_sat

    _bounds(run.part("bounds", GLANCE.part * budget))
    run.attempt("cp", cp_sat.whole_model, PROOF_WITH_QUEUES * run.left)


def _anneal_if_queues_are_rare(run: Run, budget: float) -> float:
    """Anneal the whole plan, if ignoring the queues has given the best so far. Return the seconds to keep for that.

    With choices it must wait for the last of them, since it changes only trucks.
    """
    if run.best.stage != "queue-blind":
        return 0.0
    if run.choices:
        return FINISHING * budget
    run.attempt("queue-blind", _ignoring_queues, run.left / 2)
    return 0.0


def _time_for_windows(run: Run, budget: float) -> float:
    """The seconds at the end that CP-SAT's windows get."""
    suits_cp = run.problem.containers <= (CHOOSING_WINDOWS if run.choices else WHOLE_MODEL)
    return FINISHING * budget if suits_cp and "windows" not in run.skipped and FINISHING * budget > LOADING_CP else 0.0


def _bound_and_roll(tuner: RollingTuner, bounding: float, lane: Run) -> None:
    if bounding and lane.live:
        _bounds(lane.part("bounds", bounding))
    lane.attempt("rolling", tuner.improve)


def _ignoring_queues(run: Run) -> None:
    """Search the plain problem, in case its queues and its day's rules matter little."""
    if run.live and not run.problem.has_breaks:
        own = Incumbent(notes=run.incumbent.notes, failed=run.incumbent.failed)
        run = run.keeping(run.best)
        blind = replace(run, problem=as_plain(run.problem), incumbent=own)
        blind.offer(Solution(run.best.links))
        search(blind)
        run.offer(Solution(blind.best.links))


def _bounding_turns(budget: float, containers: int) -> list[float]:
    """Most small instances yield to rough prices, so a long run tries those first."""
    if containers > ENUMERATION:
        return [min(max(BOUNDING * budget, FLOW_A_CONTAINER * containers), REFINING * budget)]
    return [FIRST_TRY, SECOND_TRY * budget] if budget > LONG_BUDGET else [PROVING * budget]


def _bounds(run: Run) -> Prices | None:
    """Bound the whole instance. Return the prices, from which closer bounds start."""
    passes = min(PASSES_A_CONTAINER * run.problem.containers, MOST_PASSES)
    if run.problem.day:  # prices know none of its rules
        run.attempt("assignment", assignment_bound)
        return None
    tasks: list[Callable[[Run], Prices | None]] = [
        lambda lane: lane.attempt("assignment", assignment_bound),
        lambda lane: lane.attempt("prices", partial(price_bound, passes=passes)),
    ]
    return run.together(tasks)[1]


def constraint_programming(run: Run) -> None:
    """CP-SAT alone: it builds plans forward, improves the best in windows, and takes a small instance whole."""
    from cpsched.solver.cp.cp_sat import whole_model
    from cpsched.solver.cp.guide import Guide
    from cpsched.solver.cp.neighbourhoods import windows
    from cpsched.solver.cp.rolling_horizon import forward

    budget, containers = run.left, run.problem.containers
    if "windows" in run.skipped:
        whole_model(run.part("cp"), linear=containers > QUEUED_PROOFS)
        return
    if containers > WHOLE_MODEL:
        run.note(
            f"{containers:,} containers are too many for one CP-SAT model (the limit is {WHOLE_MODEL}), "
            "so CP-SAT works on windows of lifts."
        )
        hint = run.incumbent.best
        forward(run.part("cp", LONG_FORWARD * budget), hint and Guide(hint))
        windows(run.part("cp"))
        return
    if containers <= QUEUED_PROOFS:
        whole_model(run.part("cp", 0.5 * budget))
    forward(run.part("cp", FORWARD * run.left))
    windows(run.part("cp", run.left if run.left < LONG_BUDGET / 5 else run.left / 2))
    whole_model(run.part("cp"), linear=containers > QUEUED_PROOFS)


def mixed_integer(run: Run) -> None:
    from cpsched.solver.cp.milp import milp

    milp(run.part("milp"))


def _search(run: Run) -> None:
    quick_methods(run)
    if run.choices or not run.problem.is_plain:
        _rolling(run, proving=False)
    else:
        search(run)


METHODS: dict[str, Callable[[Run], None]] = {
    "auto": auto,
    "cp": constraint_programming,
    "ga": lambda run: genetic(run.part("ga")),
    "heuristic": lambda run: heuristic(run.part("heuristic")),
    "search": _search,
    "milp": mixed_integer,
    "first-to-arrive": lambda run: dispatch_rule(run.part("first-to-arrive"), FIRST_TO_ARRIVE),
    "nearest-in-time": lambda run: dispatch_rule(run.part("nearest-in-time"), NEAREST_IN_TIME),
}
