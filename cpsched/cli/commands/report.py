"""`cpsched report`."""

from typing import Annotated

from typer import Option

from cpsched.cli.command import Failure, notice
from cpsched.cli.options import Jobs, Noise, Output, Sheets, ShiftFile, Trucks, Worth
from cpsched.cli.presenting import Presenter
from cpsched.cli.reading_options import Reading
from cpsched.cli.shifts import GivenInstance, GivenPlan, call_and_plan
from cpsched.errors import InfeasiblePlanError


def report(
    *,
    instance: GivenInstance = None,
    plan: GivenPlan = None,
    shift: ShiftFile = None,
    at: Annotated[str | None, Option(metavar="TIME", help="With --shift: as it stood then.")] = None,
    noise: Noise = None,
    worth: Worth = False,
    output: Output,
    sheets: Sheets = None,
    jobs: Jobs = False,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Write a stored plan as a dispatch list, workbook or page.

    Example: cpsched report --shift today.db --out list.xlsx
    """
    from cpsched.engine import checking

    presenter = Presenter(output, sheets, jobs, [instance, plan, shift, *reading.files], noise, worth)
    day, stored = call_and_plan(instance, plan, shift, trucks, reading, at)
    call = day.instance
    try:
        score = checking.check(call, stored.plan)
    except InfeasiblePlanError as error:
        raise Failure(f"{plan or instance}: the plan does not fit this instance: {error}") from None
    if claims := stored.false_claims(score):
        notice(f"{plan or instance}: {claims[0]}. The report has the true figures.")
    presenter.explain(day, stored.result(call, score))
