"""`cpsched report`."""

from typing import Annotated

from typer import Option

from cpsched.cli.command import Failure, notice
from cpsched.cli.options import Jobs, Noise, Output, Reading, ShiftFile, Trucks, Worth
from cpsched.cli.presenting import present
from cpsched.cli.shifts import GivenInstance, GivenPlan, call_and_plan
from cpsched.errors import InfeasiblePlanError
from cpsched.model.limits import check_noise


def report(
    *,
    instance: GivenInstance = None,
    plan: GivenPlan = None,
    shift: ShiftFile = None,
    at: Annotated[str | None, Option(metavar="TIME", help="With --shift: as it stood then.")] = None,
    noise: Noise = None,
    worth: Worth = False,
    output: Output,
    jobs: Jobs = False,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Write a stored plan as a dispatch list, workbook or page.

    Example: cpsched report --shift today.db --out list.xlsx
    """
    from cpsched.engine import checking

    check_noise(noise or 0)
    output.check(instance, plan, shift, *reading.files)
    call, stored = call_and_plan(instance, plan, shift, trucks, reading, at)
    try:
        score = checking.check(call, stored.plan)
    except InfeasiblePlanError as error:
        raise Failure(f"{plan or instance}: the plan does not fit this instance: {error}") from None
    if claims := stored.false_claims(score):
        notice(f"{plan or instance}: {claims[0]}. The report has the true figures.")
    present(call, output, stored.result(call, score), noise, jobs, worth)
