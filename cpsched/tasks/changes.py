"""Try a change to a day. What is said to help has been solved for, beside an equal search without it."""

from collections.abc import Iterator

from msgspec.structs import replace

from cpsched.errors import Interrupted
from cpsched.model import limits
from cpsched.model.choices import has_choices, without_choices
from cpsched.model.day import has_day_rules, has_roster
from cpsched.model.instance import Instance
from cpsched.model.parts import Truck
from cpsched.model.plan import Plan, Result
from cpsched.model.splitting import second_label
from cpsched.report.briefing import Remedy
from cpsched.report.causes import Analysis
from cpsched.report.choices import Worth
from cpsched.solver.solving import solve
from cpsched.tasks.watching import Watcher

BETTER_PLAN = "a better plan for the same fleet"
MORE_TRUCKS = 2  # a tandem lift needs a pair


def effort(containers: int) -> float:
    """The work limit of each search for a remedy."""
    return min(max(4e-4 * containers, 0.06), 0.5)


def what_if_effort(containers: int) -> float:
    """The work limit for each case that a planner sets beside the others."""
    return min(max(containers / 100, 0.25), 15)


def worth_effort(containers: int) -> float:
    """The work limit of each search with or without a choice."""
    return min(containers / 100, 4)


def remedies_seconds(instance: Instance) -> float:
    """About how long the three searches take. A rolling one needs a least time for each container."""
    containers, rolling = instance.container_count, instance.zones or has_choices(instance) or has_day_rules(instance)
    return 3 * (2 * effort(containers) + 9e-5 * containers if rolling else effort(containers))


def try_change(case: Instance, work_limit: float, watcher: Watcher, hint: Plan | None = None) -> Result:
    """Search a day as it would be after a change. The same `work_limit` is the same effort on any machine."""
    try:
        return solve(
            case, method="search", hint=hint, work_limit=work_limit, workers=2, progress=lambda _: watcher.check()
        )
    except Interrupted:  # its best plan so far is of another day than the caller's
        raise KeyboardInterrupt from None


def find_remedies(analysis: Analysis, watcher: Watcher) -> tuple[Result, list[Remedy]]:
    """The plan after a short search with no change, and the remedies: first that search, and then the best first."""
    instance, result = analysis.instance, analysis.result
    if not (analysis.late_cranes or analysis.late_vessels):
        return result, []

    def searched(case: Instance) -> Result:
        return try_change(case, effort(case.container_count), watcher, result.plan)

    as_it_is = result if result.status == "optimal" else searched(instance)
    found = [_remedy(what, case, searched(case), as_it_is) for what, case in _helpful_changes(analysis)]
    return as_it_is, [_remedy(BETTER_PLAN, instance, as_it_is, result), *sorted(found, key=lambda own: -own.saving)]


def _helpful_changes(analysis: Analysis) -> Iterator[tuple[str, Instance]]:
    instance = analysis.instance
    names = [truck.id for truck in instance.trucks]
    now = max(min(crane.available for crane in instance.cranes), min(truck.available for truck in instance.trucks))
    if len(names) + MORE_TRUCKS <= limits.TRUCKS:
        extra = [Truck(second_label(f"extra {k}", names), available=now) for k in range(MORE_TRUCKS)]
        what = f"{MORE_TRUCKS} more trucks" + " at all times" * has_roster(instance)
        yield what, instance.replace(trucks=[*instance.trucks, *extra])
    for busiest in [load.zone for load in analysis.zones if load.waited][:1]:
        zones = [replace(zone, yard_cranes=zone.yard_cranes + (zone.id == busiest)) for zone in instance.zones]
        yield f"another yard crane in {busiest}", instance.replace(zones=zones)


def _remedy(what: str, case: Instance, result: Result, without: Result) -> Remedy:
    saving = 1 - result.score.objective / without.score.objective if without.score.objective else 0.0
    then = Analysis(case, result)
    late = {crane.crane: crane.late for crane in then.cranes}
    overdue = {vessel.vessel: vessel.overdue for vessel in then.vessels}
    return Remedy(what, max(saving, 0.0), late, overdue, len(result.plan.routes) > len(without.plan.routes))


def find_worth(instance: Instance, watcher: Watcher) -> list[Worth]:
    """Each freedom that the call has, and both. Without a choice of blocks, the given ones are made to fit the room."""
    boxes, cases = instance.containers, {}
    if any(box.alternatives for box in boxes):
        cases["blocks"] = without_choices(instance, places=False)
    if any(box.load_class for box in boxes):
        cases["places"] = without_choices(instance, blocks=False)
    if len(cases) == 2:
        cases["both"] = without_choices(instance)

    def searched(case: Instance) -> tuple[float, float]:
        result = try_change(case, worth_effort(len(boxes)), watcher)
        return result.score.objective, Analysis(case, result).moves_per_hour

    objective, moves = searched(instance) if cases else (0, 0)
    without = {freedom: searched(case) for freedom, case in cases.items()}
    return [Worth(freedom, worse, objective, fewer, moves) for freedom, (worse, fewer) in without.items()]
