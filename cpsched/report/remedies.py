"""What a plan gains over a dispatch rule, and what more trucks or yard cranes would gain. All of it is solved for."""

from typing import NamedTuple

from msgspec.structs import replace

from cpsched.model import limits
from cpsched.model.choices import has_choices
from cpsched.model.day import has_day_rules, has_roster
from cpsched.model.instance import Instance
from cpsched.model.parts import Truck
from cpsched.model.plan import Result
from cpsched.model.splitting import second_label
from cpsched.report.causes import Analysis
from cpsched.solver.options import RULE_NAMES
from cpsched.solver.solving import solve

BETTER_PLAN = "a better plan for the same fleet"
UNHURRIED = 10  # seconds
MORE_TRUCKS = 2  # a tandem lift needs a pair


class Remedy(NamedTuple):
    what: str
    saving: float  # the share of the objective, against an equal search without it
    late: dict[str, int]  # by crane, the seconds by which it then ends late
    overdue: dict[str, int]  # by vessel


def effort(containers: int) -> float:
    """The work limit of each solve."""
    return min(max(4e-4 * containers, 0.06), 0.5)


def rules_seconds(instance: Instance) -> float:
    """About how long it takes to run the dispatch rules and to analyse a plan."""
    return (12e-5 if has_choices(instance) else 6e-5) * instance.container_count


def remedies_seconds(instance: Instance) -> float:
    """About how long the three searches take. A rolling one needs a least time for each container."""
    containers, rolling = instance.container_count, instance.zones or has_choices(instance) or has_day_rules(instance)
    return 3 * (2 * effort(containers) + 9e-5 * containers if rolling else effort(containers))


def is_unhurried(instance: Instance, seconds: float) -> bool:
    """Whether a solve is so long that the screen may take the time to work out remedies."""
    return seconds >= max(UNHURRIED, 4 * remedies_seconds(instance))


def better_rule(instance: Instance) -> Result:
    return min(
        (solve(instance, method=rule, work_limit=1) for rule in RULE_NAMES), key=lambda result: result.score.objective
    )


def find_remedies(analysis: Analysis) -> list[Remedy]:
    """First what a short search gains with no change, and then each remedy against that, the best first."""
    if not (analysis.late_cranes or analysis.late_vessels):
        return []
    instance, cases = analysis.instance, dict[str, Instance]()
    names, now = [truck.id for truck in instance.trucks], min(crane.available for crane in instance.cranes)
    now = max(now, min(truck.available for truck in instance.trucks))
    if len(names) + MORE_TRUCKS <= limits.TRUCKS:
        extra = [Truck(second_label(f"extra {k}", names), available=now) for k in range(MORE_TRUCKS)]
        cases[f"{MORE_TRUCKS} more trucks" + " at all times" * has_roster(instance)] = instance.replace(
            trucks=[*instance.trucks, *extra]
        )
    for busiest in [load.zone for load in analysis.zones if load.waited][:1]:
        zones = [replace(zone, yard_cranes=zone.yard_cranes + (zone.id == busiest)) for zone in instance.zones]
        cases[f"another yard crane in {busiest}"] = instance.replace(zones=zones)

    def searched(case: Instance) -> Result:
        return solve(
            case, method="search", hint=analysis.result.plan, work_limit=effort(case.container_count), workers=2
        )

    as_it_is = analysis.result if analysis.result.status == "optimal" else searched(instance)
    found = [_remedy(what, case, searched(case), as_it_is) for what, case in cases.items()]
    return [
        _remedy(BETTER_PLAN, instance, as_it_is, analysis.result),
        *sorted(found, key=lambda remedy: -remedy.saving),
    ]


def _remedy(what: str, case: Instance, result: Result, without: Result) -> Remedy:
    saving = 1 - result.score.objective / without.score.objective if without.score.objective else 0.0
    then = Analysis(case, result)
    late = {crane.crane: crane.late for crane in then.cranes}
    return Remedy(what, max(saving, 0.0), late, {vessel.vessel: vessel.overdue for vessel in then.vessels})
