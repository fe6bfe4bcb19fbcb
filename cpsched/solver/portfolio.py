"""Each method as a sequence of stages. Modules that load OR-Tools' solvers are imported when their turn comes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from cpsched.engine.capacity import shortage
from cpsched.engine.drafting.dispatching import FIRST_TO_ARRIVE, NEAREST_IN_TIME, lift_work
from cpsched.engine.jit import Array
from cpsched.engine.rules import overdues
from cpsched.solver.baselines.genetic import genetic
from cpsched.solver.baselines.heuristic import heuristic
from cpsched.solver.baselines.rules import dispatch_rule, earliest_departure_first
from cpsched.solver.bounds.assignment import assignment_bound
from cpsched.solver.bounds.enumeration import enumeration
from cpsched.solver.bounds.subgradient import price_bound, refined_bound, worth_refining
from cpsched.solver.run import Run
from cpsched.solver.search.beam.ranks import Prices
from cpsched.solver.search.polishing import HEAT, is_plain, polish, reheat
from cpsched.solver.search.stages import TINY, Search
from cpsched.solver.search.whole.orders import Orders, departures_or_finishes, finishes_in
from cpsched.solver.tuner import share_out

# Shares of the budget
GLANCE = 0.01  # for each published method, which reaches most of its quality at once
RULES = 0.03  # for the dispatch rules, which try less on a day that is very long
RACING = 0.25
BOUNDING = 0.06, 0.1  # on a plain call, and on others
LATE_WORK = 0.15  # at the end: for CP-SAT, and on one worker for a bound that sees the gaps
FORWARD = 0.6, 0.8  # of the method cp: where the whole model follows, and where only windows do
GLANCE_AT_CP = 0.04  # at the end of a long call that is not plain, where CP-SAT seldom gains
SHORT_RACE, LONGEST_RACE = 0.02, 30  # seconds: for each container of a short call, and on any call
CP_TURN = 0.5  # seconds on the whole model, after which it takes up the search's plan
LOADING_CP = 1.0  # seconds; a shorter turn would go on loading CP-SAT
# The most containers
WHOLE_MODEL = 100  # for which one CP-SAT model is of use
QUEUED_PROOFS = 24  # for which it may prove a plan that is not plain
CHOOSING_WINDOWS = 500  # with choices, on which its windows gain more than further passes


def _quick_methods(run: Run, published: dict[str, Callable[[Run], None]]) -> None:
    """They leave the search a plan to beat."""
    seconds, a_plan = min(GLANCE * run.left, 0.05), lift_work(run.problem, FIRST_TO_ARRIVE) * len(run.problem.lifts)
    rules = run.part("dispatch", max(RULES * run.left, 0.1))
    dispatch_rule(rules, NEAREST_IN_TIME)
    if rules.live:
        dispatch_rule(rules, FIRST_TO_ARRIVE)
    for name, method in published.items():
        if run.part(name).live and a_plan < seconds:
            run.attempt(name, method, seconds)


def search_alone(run: Run) -> None:
    budget, search = run.left, Search()
    _quick_methods(run, {"heuristic": heuristic})
    search.race(run, min(RACING * budget, LONGEST_RACE))
    share_out(run.part("search"), search.arms(run))


def auto(run: Run) -> None:
    budget, containers, search = run.left, run.problem.containers, Search()
    _quick_methods(run, {"heuristic": heuristic, "ga": genetic})
    provable = containers <= (TINY if is_plain(run) else QUEUED_PROOFS)
    brief = min(RACING * budget, SHORT_RACE * containers)  # a proof should come early
    if containers <= TINY and _has_time_for_cp(run, budget / 2):
        _beside_cp(run, partial(search.race, seconds=brief), max(brief, min(RACING * budget, LOADING_CP)))
    elif provable:
        search.race(run, brief)
    prices = None
    if provable:
        (_enumerate if is_plain(run) else _prove_with_cp)(run, budget)
    elif run.live:
        search.race(run, min(RACING * budget, LONGEST_RACE))
        prices = _bounds(run.part("bounds", _bounding(run, budget)), search.lead)
    seconds, last = _late_work(run, prices, budget)
    arms = search.arms(run)
    share_out(run.part("search", run.left - seconds), arms)
    if run.live:
        last(run)
    share_out(run.part("search"), arms[::-1])


def _has_time_for_cp(run: Run, seconds: float) -> bool:
    return run.live and seconds >= LOADING_CP and "cp" not in run.skipped


def _beside_cp(run: Run, work: Callable[[Run], object], seconds: float) -> None:
    """CP-SAT has one worker for some seconds, and the `work` has the others. They share the best plan and bound."""

    def turns(lane: Run) -> None:
        from cpsched.solver.cp.cp_sat import whole_model

        while lane.live:
            whole_model(lane.part("cp", CP_TURN))
            lane.charge(1e-2)

    others = max(run.workers - 1, 1)
    run.together([lambda lane: lane.attempt("cp", turns, seconds), lambda lane: work(replace(lane, workers=others))])


def _bounding(run: Run, budget: float) -> float:
    """The assignment bound takes 0.2 ms for each container, and is all that a day has."""
    usual = 0.0 if run.problem.day else BOUNDING[not is_plain(run)] * budget
    return min(max(usual, 2e-4 * run.problem.containers * (not run.problem.has_breaks)), 0.2 * budget)


def _bounds(run: Run, meanwhile: Callable[[Run], object] = lambda _: None) -> Prices | None:
    """Bound the whole instance. Return the prices, from which closer bounds start."""
    if run.problem.day:  # prices know none of its rules
        run.attempt("assignment", assignment_bound)
        return None

    def assign(lane: Run) -> None:
        lane.attempt("assignment", assignment_bound)
        if run.workers > 1:
            meanwhile(lane)

    passes = min(100 * run.problem.containers, 4000)  # by when the steps of the ascent have shrunk to nothing
    tasks: list[Callable[[Run], Prices | None]] = [
        assign,
        lambda lane: lane.attempt("prices", partial(price_bound, passes=passes)),
    ]
    return run.together(tasks)[1]


def _enumerate(run: Run, budget: float) -> None:
    """Most small calls yield to rough prices, so a long run tries those first."""
    for seconds in [0.5, 1.5, 0.2 * budget] if budget > 10 else [0.25 * budget]:
        if run.live and (prices := _bounds(run.part("bounds", seconds))) and prices.exact:
            run.attempt("enumeration", partial(enumeration, prices=prices), min(2 * seconds, run.left / 2))


def _prove_with_cp(run: Run, budget: float) -> None:
    if run.live:
        from cpsched.solver.cp.cp_sat import whole_model

        _bounds(run.part("bounds", GLANCE * budget))
        run.attempt("cp", whole_model, 0.85 * run.left)


def _late_work(run: Run, prices: Prices | None, budget: float) -> tuple[float, Callable[[Run], object]]:
    """The seconds to keep for the end, and what they are for."""
    plain = is_plain(run)
    is_short = not plain and run.problem.containers <= (CHOOSING_WINDOWS if run.choices else WHOLE_MODEL)
    seconds = (LATE_WORK if plain or is_short else GLANCE_AT_CP) * budget
    has_cp = _has_time_for_cp(run, seconds) and "windows" not in run.skipped
    if is_short and has_cp:
        return seconds, _windows
    tasks: list[Callable[[Run], object]] = [_recombine] if has_cp else []
    if plain and prices and run.live and worth_refining(run, prices, seconds):
        tasks.append(partial(Run.attempt, stage="prices", task=partial(refined_bound, rough=prices)))
    others = [_anneal] * (run.workers - len(tasks))
    return seconds * bool(tasks), lambda part: tasks and part.together(tasks + others)


def _recombine(run: Run) -> None:
    from cpsched.solver.cp.neighbourhoods import recombine

    run.attempt("cp", recombine)
    _anneal(run)


def _anneal(run: Run) -> None:
    if is_plain(run):
        reheat(HEAT, run)
    elif run.live:
        polish(run, run.best)


def _windows(run: Run) -> None:
    from cpsched.solver.cp.neighbourhoods import recombine, windows

    run.attempt("cp", lambda part: part.together([recombine] * part.workers))
    run.attempt("cp", windows)


def _order(run: Run) -> Array | None:
    """The order in which to serve the vessels, if the hint leaves one of several late."""
    hint, problem = run.incumbent.best, run.problem
    if not (hint and run.live and len(problem.vessels) > 1 and overdues(problem, hint.timing.start).any()):
        return None
    best = Orders().plans(run.part("order", RULES * run.left))[-1]
    may_yet_be_kept = best.timing.misses and not shortage(run.relaxed)
    return departures_or_finishes(best) if may_yet_be_kept else finishes_in(best)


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
        forward(run.part("cp", FORWARD[1] * budget), hint and Guide(hint), _order(run))
        windows(run.part("cp"))
        return
    if containers <= QUEUED_PROOFS:
        whole_model(run.part("cp", 0.5 * budget))
    forward(run.part("cp", FORWARD[0] * run.left), order=_order(run))
    windows(run.part("cp", run.left if run.left < 2 else run.left / 2))
    whole_model(run.part("cp"), linear=containers > QUEUED_PROOFS)


def mixed_integer(run: Run) -> None:
    from cpsched.solver.cp.milp import milp

    milp(run.part("milp"))


METHODS: dict[str, Callable[[Run], None]] = {
    "auto": auto,
    "cp": constraint_programming,
    "ga": lambda run: genetic(run.part("ga")),
    "heuristic": lambda run: heuristic(run.part("heuristic")),
    "search": search_alone,
    "milp": mixed_integer,
    "first-to-arrive": lambda run: dispatch_rule(run.part("first-to-arrive"), FIRST_TO_ARRIVE),
    "nearest-in-time": lambda run: dispatch_rule(run.part("nearest-in-time"), NEAREST_IN_TIME),
    "earliest-departure": lambda run: earliest_departure_first(run.part("earliest-departure")),
}
