"""`cpsched simulate`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cpsched.cli import parsing
from cpsched.cli.command import notice
from cpsched.cli.options import AnyInstance, Dispatching, Output, Runs, Seed, Trucks, Workers, WorkLimit
from cpsched.cli.presenting import with_progress
from cpsched.cli.reading_options import Reading
from cpsched.cli.studies import run_study
from cpsched.model.plan import Result
from cpsched.solver.options import ALL_POLICIES, DISPATCH_WORK, ORDINARY_NOISE, Options


def simulate(
    *,
    instance: AnyInstance = None,
    plan: Annotated[
        Path | None, Argument(metavar="[PLAN]", help="A plan or dispatch list. Default: solve first.")
    ] = None,
    noise: Annotated[
        float, Option(metavar="SHARE", help="Standard deviation of each time: 0.3 is 30%.")
    ] = ORDINARY_NOISE,
    interval: Annotated[int, Option(metavar="SECONDS", help="Simulated time between re-plans.")] = 60,
    replan_work: Annotated[float, Option(metavar="UNITS", help="The work limit of each re-plan.")] = 0.01,
    policies: Annotated[
        str, Option(metavar="LIST", help="Those to compare. One of your own is module.function.")
    ] = ",".join(ALL_POLICIES),
    dispatch_work: Annotated[
        float, Option(metavar="UNITS", help="The dispatcher's, for each decision.")
    ] = DISPATCH_WORK,
    slow: Annotated[float, Option(metavar="FACTOR", help="True drive times over the instance's.")] = 1.0,
    dispatching: Dispatching,
    runs: Runs = 10,
    seed: Seed = 0,
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For the first solve, if there is no PLAN.")] = 5,
    work_limit: WorkLimit = None,
    workers: Workers = None,
    output: Output,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Test a plan, re-planning and the dispatch rules under random delays.

    Example: cpsched simulate call.json --noise 0.3 --troubles all --revise
    """
    from cpsched.cli.files import read_fitting_plan
    from cpsched.report.wording import yard
    from cpsched.solver.solving import solve_with
    from cpsched.studies.simulate import Conditions, simulate_with

    names, troubles = parsing.names(policies), dispatching.simulated
    conditions = Conditions(
        noise, interval, replan_work, names, runs, seed, slow, dispatch_work, troubles, dispatching.rules
    )
    method = "auto" if {"follow", "replan"} & set(names) else "first-to-arrive"  # no other policy uses the plan
    options = Options(method, time_limit=time_limit, work_limit=work_limit, seed=seed, workers=workers)
    output.check(instance, plan, *reading.files)
    call = reading.read(instance, trucks)
    solved: list[Result] = []
    if plan is None:
        with_progress(options, lambda watcher: solve_with(call, options, watcher.solving), solved.append)
    routes = read_fitting_plan(call, plan) if plan else solved[0].plan
    if "yard-stop" in troubles and not call.zones:
        notice("Warning: the call has no zones, so the trouble yard-stop has no effect; see --yard-cranes.")
    setting = f"troubles: {', '.join(troubles)}" if troubles else f"re-planning every {interval} s"
    subject = f"{call.name}: {noise:.0%} noise, {yard(call)}, {setting}. Means ± 95% intervals."
    run_study("simulate", subject, partial(simulate_with, call, routes, conditions), output, None, [call])
