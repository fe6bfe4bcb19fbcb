"""Commands for a call that is under way."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from cpsched.cli import parsing
from cpsched.cli.command import notice
from cpsched.cli.options import (
    AnyInstance,
    InstanceFile,
    Output,
    PlanFile,
    Reading,
    Runs,
    Seed,
    Solving,
    Texts,
    Trucks,
    Workers,
    WorkLimit,
)
from cpsched.cli.plans import with_progress
from cpsched.cli.studies import run_study
from cpsched.errors import InputError
from cpsched.files.output import RESULT_FORMATS, check_extension, check_outputs
from cpsched.model.limits import check_seed
from cpsched.model.plan import Result
from cpsched.solver.options import ALL_POLICIES, DISPATCH_WORK, Options

if TYPE_CHECKING:
    from cpsched.live.replanning import Replan
    from cpsched.live.reports import Reports
    from cpsched.model.instance import Instance


@dataclass
class Happenings:
    truck_out: Annotated[Texts, Option(metavar="ID", help="It delivers what it holds, and takes no more.")] = None
    truck_in: Annotated[Texts, Option(metavar="ID[=PLACE][@TIME]", help="A truck joins: at the pool, now.")] = None
    crane_stop: Annotated[Texts, Option(metavar="CRANE=TIME", help="A crane stands until then.")] = None
    split: Annotated[Texts, Option(metavar="CONTAINER", help="Its tandem lift is done as two single lifts.")] = None
    done: Annotated[Texts, Option(metavar="CRANE=N", help="Observed: the crane has started N of its lifts.")] = None
    truck_at: Annotated[Texts, Option(metavar="ID=PLACE[@TIME]", help="Observed: where a truck is free.")] = None
    holding: Annotated[Texts, Option(metavar="ID=CONTAINER", help="Observed: a load is on this truck.")] = None

    def reports(self, instance: "Instance") -> "Reports":
        from cpsched.live.reports import Arrival, Reports

        def timed(text: str) -> tuple[str, str | None]:
            name, sign, time = text.rpartition("@")
            return (name, time) if sign and text not in instance.locations else (text, None)

        joining = []
        for text in self.truck_in or ():
            truck, time = timed(text)
            name, _, place = truck.partition("=")
            joining.append(Arrival(name, place or None, time))
        seen = {truck: timed(text) for truck, text in parsing.pairs("--truck-at", self.truck_at, "ID=PLACE").items()}
        done = parsing.pairs("--done", self.done, "CRANE=N, such as QC1=12")
        return Reports(
            self.truck_out or (),
            joining,
            parsing.pairs("--crane-stop", self.crane_stop, "CRANE=TIME, such as QC1=14:30"),
            self.split or (),
            {crane: parsing.count("--done", text) for crane, text in done.items()},
            {truck: place if time is None else (place, time) for truck, (place, time) in seen.items()},
            parsing.pairs("--holding", self.holding, "ID=CONTAINER"),
        )


def replan(
    *,
    instance: InstanceFile,
    plan: PlanFile,
    at: Annotated[str, Option(metavar="TIME", help="Now: seconds, a time of day or a date-time.")],
    happenings: Happenings,
    out_instance: Annotated[Path | None, Option(metavar="FILE.json", help="Write the remaining problem.")] = None,
    solving: Solving,
    output: Output,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Plan the rest of a call again. Events can be repeated and combined."""
    from cpsched.cli.files import read_fitting_plan
    from cpsched.live.replanning import assess

    paths = output.paths
    if out_instance:
        check_extension(out_instance, [".json"])
        paths = [out_instance, *paths]
    check_outputs(paths, RESULT_FORMATS, filter(None, [instance, plan, *reading.files, solving.hint_file]))
    call = reading.read(instance, trucks)
    situation = assess(call, read_fitting_plan(call, plan), at, happenings.reports(call))
    options = solving.options(situation.instance, output)
    with_progress(options, partial(situation.solve, options), partial(_present, paths, out_instance, output))


def _present(paths: list[Path], out_instance: Path | None, output: Output, new: "Replan") -> None:
    from cpsched.cli.files import deliver, print_json
    from cpsched.cli.screen import show_replan
    from cpsched.files.stored import plan_document, to_json, write_instance
    from cpsched.report.writing import write_result

    def write(path: Path) -> None:
        if path == out_instance:
            write_instance(new.instance, path)
        else:
            write_result(new.instance, new.result, path)

    def show() -> None:
        if not output.json:
            return show_replan(new, output.paths)
        if new.instance.container_count == 0:
            notice("Nothing is left to plan.")
        changed = [{"truck": truck, "old": was, "new": now} for truck, (was, now) in new.changed.items()]
        return print_json(
            to_json(plan_document(new.result) | {"at": new.at, "carry_on": new.carry_on, "changed": changed})
        )

    deliver(paths, write, show)


def simulate(
    *,
    instance: AnyInstance = None,
    plan: Annotated[Path | None, Argument(metavar="[PLAN]", help="A plan in JSON. Default: solve first.")] = None,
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
    from cpsched.studies.simulation import Conditions, simulate_with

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


def replay(
    *,
    history: Annotated[Path, Argument(metavar="HISTORY", help="A Navis N4 move history, in CSV or Excel.")],
    seed: Seed = 0,
    output: Output,
    reading: Reading,
) -> None:
    """Set the dispatcher beside what a terminal did in a past shift."""
    from cpsched.report.wording import size
    from cpsched.studies import replay as study

    check_seed(seed)
    output.check(history, *reading.files)
    source = reading.source(history, None, history_only=True)
    if source.jobs is None:
        raise InputError(f"{history}: there are no quay moves to replay")
    work = partial(study.replay, source.instance, source.jobs, seed)
    run_study("replay", f"{source.instance.name}: {size(source.instance)}", work, output, None, queues=True)
