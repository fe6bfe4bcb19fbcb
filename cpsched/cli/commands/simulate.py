"""`cpsched simulate`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from cpsched.cli import parsing
from cpsched.cli.options import (
    AnyInstance,
    Output,
    Reading,
    Runs,
    Seed,
    Trucks,
    Workers,
    WorkLimit,
)
from cpsched.cli.presenting import with_progress
from cpsched.cli.studies import run_study
from cpsched.model.plan import Result
from cpsched.solver.options import ALL_POLICIES, DISPATCH_WORK, Options

if TYPE_CHECKING:
    pass


def simulate(
    *,
    instance: AnyInstance = None,
    plan: Annotated[
        Path | None, Argument(metavar="[PLAN]", help="A plan or dispatch list. Default: solve first.")
    ] = None,
    noise: Annotated[float, Option(metavar="SHARE", help="Standard deviation of each time: 0.1 is 10%.")] = 0.1,
    interval: Annotated[int, Option(metavar="SECONDS", help="Simulated time between re-plans.")] = 60,
    replan_work: Annotated[float, Option(metavar="UNITS", help="The work limit of each re-plan.")] = 0.01,
    policies: Annotated[str, Option(metavar="LIST", help="Those to compare.")] = ",".join(ALL_POLICIES),
    dispatch_work: Annotated[
        float, Option(metavar="UNITS", help="The dispatcher's, for each decision.")
    ] = DISPATCH_WORK,
    slow: Annotated[float, Option(metavar="FACTOR", help="True drive times over the instance's.")] = 1.0,
    runs: Runs = 10,
    seed: Seed = 0,
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For the first solve, if there is no PLAN.")] = 5,
    work_limit: WorkLimit = None,
    workers: Workers = None,
    output: Output,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Test a plan, re-planning and the dispatch rules under random delays."""
    from cpsched.cli.files import read_fitting_plan
    from cpsched.report.wording import yard
    from cpsched.solver.solving import solve_with
    from cpsched.studies.simulate import Conditions, simulate_with

    conditions = Conditions(noise, interval, replan_work, parsing.names(policies), runs, seed, slow, dispatch_work)
    options = Options(time_limit=time_limit, work_limit=work_limit, seed=seed, workers=workers)
    output.check(instance, plan, *reading.files)
    call = reading.read(instance, trucks)
    solved: list[Result] = []
    if plan is None:
        with_progress(options, partial(solve_with, call, options), solved.append)
    routes = read_fitting_plan(call, plan) if plan else solved[0].plan
    subject = f"{call.name}: {noise:.0%} noise, {yard(call)}, re-planning every {interval} s. Means ± 95% intervals."
    run_study("simulate", subject, partial(simulate_with, call, routes, conditions), output, None, queues=True)
