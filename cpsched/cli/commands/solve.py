"""`cpsched solve`."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from cpsched.cli.options import AnyInstance, Jobs, Noise, Output, Rules, Sheets, ShiftFile, Solving, Trucks, Worth
from cpsched.cli.presenting import Presenter, with_progress
from cpsched.cli.reading_options import Reading
from cpsched.cli.shifts import begin_shift, new_shift
from cpsched.errors import InputError
from cpsched.solver.functions import find_rules

if TYPE_CHECKING:
    from cpsched.report.briefing import Briefing


def solve(
    *,
    instance: AnyInstance = None,
    solving: Solving,
    rules: Rules = None,
    shift: ShiftFile = None,
    noise: Noise = None,
    worth: Worth = False,
    output: Output,
    sheets: Sheets = None,
    jobs: Jobs = False,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Plan which truck takes which container.

    Example: cpsched solve work.csv --travel layout.csv --trucks 10 --out plan.html
    """
    from cpsched.tasks.planning import plan_day

    if rules and (shift or worth):
        raise InputError("--rule does not go with --shift or --worth, whose own searches would not keep to it")
    own_rules = find_rules(rules or ())
    presenter = Presenter(output, sheets, jobs, [instance, *reading.files, solving.hint_file, shift], noise, worth)
    with new_shift(shift, presenter.paths) as file:
        day = reading.source(instance, trucks)
        options, wanted = presenter.budget(day.instance, solving)
        options = replace(options, rules=own_rules)

        def finish(briefing: "Briefing") -> None:
            try:
                if file:
                    begin_shift(file, day, briefing.result, reading)
            finally:
                presenter.present(briefing)

        with_progress(options, partial(plan_day, day.instance, options, wanted, roster=day.roster), finish)
