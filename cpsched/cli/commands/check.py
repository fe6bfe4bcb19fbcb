"""`cpsched check`."""

from dataclasses import replace
from typing import Annotated

import typer
from typer import Option

from cpsched.cli.command import FAILED, harmless
from cpsched.cli.options import Rules, ShiftFile, Trucks
from cpsched.cli.reading_options import Reading
from cpsched.cli.shifts import GivenInstance, GivenPlan, call_and_plan
from cpsched.errors import InfeasiblePlanError

MOST_VIOLATIONS = 50


def check(
    *,
    instance: GivenInstance = None,
    plan: GivenPlan = None,
    rules: Rules = None,
    shift: ShiftFile = None,
    json: Annotated[bool, Option("--json", help="Print the verdict as JSON.")] = False,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Score a plan, or name each rule that it breaks.

    Example: cpsched check call.json plan.json
    """
    from cpsched.cli.files import print_json
    from cpsched.cli.screen import show_check
    from cpsched.files.stored import score_document, to_json
    from cpsched.report.briefing import Briefing
    from cpsched.solver import own_rules
    from cpsched.tasks.planning import Wanted, explain, is_unhurried
    from cpsched.tasks.watching import Watcher

    day, stored = call_and_plan(instance, plan, shift, trucks, reading)
    call, score = day.instance, None
    try:
        violations = stored.false_claims(score := own_rules.check(call, stored.plan, rules=rules or ()))
    except InfeasiblePlanError as error:
        violations = list(error.violations)
    if json:
        print_json(
            to_json(
                {
                    "feasible": score is not None,
                    "score": score and score_document(score, bool(rules)),
                    "violations": violations,
                }
            )
        )
    else:
        if score is None:
            print("The plan is infeasible:")
        else:
            result = replace(stored.result(call, score), rules=tuple(rules or ()))
            show_check(
                explain(
                    Briefing(call, result, past=day.past),
                    Wanted(remedies=is_unhurried(call, result.runtime)),
                    Watcher(),
                )
            )
            if violations:
                print(
                    "\nThe file's own figures differ. If it was solved with --weights, --yard-cranes or\n"
                    "--rule, give them here too."
                )
        for violation in violations[:MOST_VIOLATIONS]:
            print(f"- {harmless(violation)}")
        if len(violations) > MOST_VIOLATIONS:
            print(f"and {len(violations) - MOST_VIOLATIONS:,} more; --json lists them all")
    if violations:
        raise typer.Exit(FAILED)
