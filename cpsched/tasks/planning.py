"""Plan a day, and work out all that is to be said about the plan."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cpsched.engine.checking import check
from cpsched.errors import Interrupted
from cpsched.files.output import RESULT_FORMATS, check_extension
from cpsched.files.stored import AnyPath
from cpsched.model.choices import has_choices
from cpsched.model.day import has_departures, has_roster, puts_ships_first
from cpsched.model.instance import Instance
from cpsched.model.parts import Truck
from cpsched.model.plan import Plan, Progress, Result
from cpsched.report.briefing import Briefing
from cpsched.report.writing import write_briefing
from cpsched.solver.options import IN_TURN, RULE_NAMES, Options
from cpsched.solver.solving import solve, solve_with
from cpsched.tasks.changes import find_remedies, find_worth, remedies_seconds
from cpsched.tasks.watching import Watcher

UNHURRIED = 10  # seconds
SEEKING_THE_BEST = ("auto", "search")  # whoever asks for another method wants that method's own plan


class Wanted(NamedTuple):
    """What is to be worked out beside a plan."""

    rule: bool = True  # what it gains over the better dispatch rule
    remedies: bool = True
    worth: bool = False  # of the choices
    noise: float | None = None  # for the likely finish, if trucks keep to their routes

    def seconds(self, instance: Instance) -> float:
        """About how long the first two take."""
        each = 12e-5 if has_choices(instance) else 6e-5
        rules = min(
            (each + 3e-4 * has_roster(instance)) * instance.container_count, 3 + each * instance.container_count
        )
        return rules * self.rule + remedies_seconds(instance) * self.remedies


def is_unhurried(instance: Instance, seconds: float) -> bool:
    """Whether a solve is so long that the time for remedies is little beside it."""
    return seconds >= max(UNHURRIED, 4 * remedies_seconds(instance))


def plan_day(
    instance: Instance, options: Options, wanted: Wanted, watcher: Watcher, roster: Sequence[Truck] = ()
) -> Briefing:
    """If a better plan turns up while the first is explained, that is the result."""
    try:
        result = solve_with(instance, options, watcher.solving, watcher.on_best)
    except Interrupted as interrupted:
        raise Interrupted(Briefing(instance, interrupted.partial, roster=roster)) from None
    return explain(
        Briefing(instance, result, roster=roster), wanted, watcher, improving=options.method in SEEKING_THE_BEST
    )


def explain(briefing: Briefing, wanted: Wanted, watcher: Watcher, improving: bool = False) -> Briefing:
    """With what is `wanted` worked out."""
    instance, result = briefing.instance, briefing.result
    if result.rules:  # the plans that it would be compared with do not keep to them
        briefing.remedies, wanted = (), wanted._replace(rule=False, remedies=False, worth=False)
    try:
        if wanted.rule:
            rule = _better_rule(instance)
            briefing = replace(_with_the_better(briefing, rule) if improving else briefing, rule=rule)
        if wanted.remedies:
            searched, remedies = find_remedies(briefing, watcher)
            if improving and remedies:
                briefing, remedies[0] = _with_the_better(briefing, searched), remedies[0]._replace(saving=0.0)
            briefing = replace(briefing, remedies=remedies)
        if wanted.worth:
            briefing.worth = find_worth(instance, watcher)
        if wanted.noise is not None:
            from cpsched.studies.likely_finish import with_likely_finish

            briefing.result = with_likely_finish(instance, briefing.result, wanted.noise)
    except KeyboardInterrupt:
        raise Interrupted(briefing) from None
    return briefing


def _better_rule(instance: Instance) -> Result:
    names = (*RULE_NAMES, IN_TURN) if has_departures(instance) else RULE_NAMES
    results = (solve(instance, method=rule, work_limit=1) for rule in names)
    return min(results, key=lambda result: result.score.objective)


def _rank(instance: Instance, result: Result) -> tuple[bool, float]:
    return puts_ships_first(instance) and bool(result.score.overdue or result.score.overtime), result.score.objective


def _with_the_better(briefing: Briefing, other: Result) -> Briefing:
    result, objective = briefing.result, other.score.objective
    if _rank(briefing.instance, other) >= _rank(briefing.instance, result):
        return briefing
    stage = "dispatch" if other.method in (*RULE_NAMES, IN_TURN) else other.found_by
    runtime, bound = result.runtime + other.runtime, result.lower_bound
    better = replace(
        result,
        plan=other.plan,
        score=other.score,
        status="optimal" if bound is not None and objective <= bound else "feasible",
        found_by=stage,
        notes=tuple(note for note in result.notes if other.score.overdue or "proven that" not in note),
        runtime=runtime,
        history=(*result.history, Progress(stage, runtime, 0, objective, bound)),
    )
    return replace(briefing, result=better)


def write_result(instance: Instance, result: Result | Plan, path: AnyPath, *, worth: bool = False) -> None:
    """Write a result, whole or not at all.

    Args:
        instance: The call that was solved.
        result: What `solve` returned, or a bare plan.
        path: Its extension chooses the plan (.json), a dispatch list (.csv), a workbook (.xlsx) or a page (.html).
        worth: Whether a page or workbook says what the choices of blocks and places gain. That can take a minute.

    Raises:
        InputError: The extension is unknown, or the file cannot be written.
        InfeasiblePlanError: The result is not for this call.
    """
    is_page = check_extension(Path(path), RESULT_FORMATS) == ".html"
    if isinstance(result, Plan):
        result = Result(result, check(instance, result), "feasible", None, "given plan", "planner", 0.0)
    write_briefing(explain(Briefing(instance, result), Wanted(is_page, is_page, worth), Watcher()), Path(path))
