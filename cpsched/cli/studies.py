"""Commands that answer a question with many solves."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from cpsched.cli import parsing
from cpsched.cli.command import notice, release_notices
from cpsched.cli.options import (
    AnyInstance,
    Budget,
    Method,
    Output,
    Reading,
    Runs,
    Seed,
    TimeLimit,
    Trucks,
    Workers,
    WorkLimit,
    YardCranes,
)
from cpsched.errors import Interrupted
from cpsched.solver.options import BENCHMARKED, COMPARED, Options

if TYPE_CHECKING:
    import pandas as pd

    from cpsched.model.instance import Instance

COMPARED_METHODS, BENCHMARKED_METHODS = ",".join(COMPARED), ",".join(BENCHMARKED)
METHODS_HELP = "Those of solve; also with a hint or without a stage, as in cp:none and auto:no-beam."
Sizes = Annotated[str, Option(metavar="SIZES", help="Fleet sizes: a range such as 4-14, or a list such as 4,11.")]


def compare(
    *,
    instances: Annotated[
        list[Path] | None,
        Argument(metavar="[INSTANCES]...", help="As for solve, or folders of JSON files. Default: the built-in case."),
    ] = None,
    methods: Annotated[
        str, Option(metavar="LIST", help=f"{METHODS_HELP} Settings go likewise: ga:population=50.")
    ] = COMPARED_METHODS,
    runs: Runs = 5,
    budget: Budget,
    output: Output,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Compare methods on equal budgets and the same seeds."""
    from cpsched.studies import comparison
    from cpsched.studies.benchmark import instance_files

    paths = instance_files(instances) if instances else []
    output.check(*paths, *reading.files)
    calls = [reading.read(path, trucks) for path in paths] or [reading.read(None, trucks)]
    work = partial(comparison.compare, calls, methods=parsing.names(methods), runs=runs, **asdict(budget))
    several = f"{len(calls)} instances; {_effort(budget.checked, runs)}"
    subject = several if calls[1:] else _subject(calls[0], budget, runs)
    run_study("compare", subject, work, output, budget.checked.budget, any(call.zones for call in calls))


def fleet(
    *,
    instance: AnyInstance = None,
    trucks: Sizes = "4-14",
    deadline: Annotated[
        str | None, Option(metavar="TIME", help="Also find the fewest trucks to finish by then.")
    ] = None,
    runs: Runs = 1,
    method: Method = "auto",
    budget: Budget,
    output: Output,
    reading: Reading,
) -> None:
    """Find how many trucks a call needs. --yard-cranes may be a range too."""
    from cpsched.studies import fleet_size

    output.check(instance, *reading.files)
    sizes = parsing.sizes("--trucks", trucks)
    counts = parsing.sizes("--yard-cranes", reading.yard_cranes) if reading.yard_cranes else None
    call = replace(reading, yard_cranes=str(counts[0]) if counts else None, roster=None).read(instance, sizes[0])
    work = partial(
        fleet_size.fleet,
        call,
        trucks=sizes,
        yard_cranes=counts,
        deadline=deadline,
        method=method,
        runs=runs,
        **asdict(budget),
    )
    run_study("fleet", _subject(call, budget, runs, fleet=False), work, output, budget.checked.budget, bool(call.zones))


def cranes(
    *,
    instance: AnyInstance = None,
    trucks: Sizes = "4,11",
    single_cycle_ratio: Annotated[
        float, Option(metavar="RATIO", help="A single lift's cycle over a tandem lift's. Real plans show about 0.86.")
    ] = 1.0,
    runs: Runs = 1,
    method: Method = "auto",
    budget: Budget,
    output: Output,
    reading: Reading,
) -> None:
    """Measure what tandem cranes gain over conventional ones."""
    from cpsched.studies import crane_gain

    output.check(instance, *reading.files)
    sizes = parsing.sizes("--trucks", trucks)
    call = replace(reading, roster=None).read(instance, sizes[0])
    work = partial(
        crane_gain.cranes,
        call,
        trucks=sizes,
        single_cycle_ratio=single_cycle_ratio,
        method=method,
        runs=runs,
        **asdict(budget),
    )
    run_study(
        "cranes", _subject(call, budget, runs, fleet=False), work, output, budget.checked.budget, bool(call.zones)
    )


def benchmark(
    *,
    instances: Annotated[
        list[Path] | None, Argument(metavar="[INSTANCES]...", help="JSON files or folders. Default: instances/bench.")
    ] = None,
    methods: Annotated[str, Option(metavar="LIST", help=METHODS_HELP)] = BENCHMARKED_METHODS,
    best_known: Annotated[
        Path | None,
        Option(metavar="FILE.csv", help="instance,objective. Default: best-known.csv beside the instances."),
    ] = None,
    runs: Runs = 3,
    time_limit: TimeLimit = 30,
    seed: Seed = 0,
    workers: Workers = None,
    work_limit: WorkLimit = None,
    yard_cranes: YardCranes = None,
    output: Output,
) -> None:
    """Measure methods against the best known plans."""
    from cpsched.studies import benchmark as bench

    budget = Budget(time_limit, seed, workers, work_limit)
    files = bench.instance_files(instances or [Path("instances", "bench")])
    beside = sorted(
        path for path in {file.with_name(bench.BEST_KNOWN) for file in files} if path.exists() and not yard_cranes
    )
    tables = [best_known] if best_known else beside
    output.check(*files, *tables)
    known = {name: value for table in tables for name, value in bench.read_best_known(table).items()}
    work = partial(bench.benchmark, files, known, parsing.names(methods), budget.checked, runs, yard_cranes)
    run_study(
        "benchmark",
        f"{len(files)} instances; {_effort(budget.checked, runs)}",
        work,
        output,
        budget.checked.budget,
        bool(yard_cranes),
    )


def _effort(options: Options, runs: int) -> str:
    from cpsched.report.wording import counted

    return f"{counted(runs, 'run')} of {options.budget:g} {'s' if options.work_limit is None else 'work units'} each"


def _subject(instance: "Instance", budget: Budget, runs: int, fleet: bool = True) -> str:
    from cpsched.report.wording import size

    work = size(instance) if fleet else size(instance).rpartition(",")[0]
    return f"{instance.name}: {work}; {_effort(budget.checked, runs)}"


def run_study(
    study: str,
    subject: str,
    work: Callable[..., "pd.DataFrame"],
    output: Output,
    seconds_each: float | None,
    queues: bool,
) -> None:
    """Run a study, and present its table: after Ctrl-C, the finished rows."""
    from cpsched.cli.files import deliver, print_json
    from cpsched.cli.progress import COMPILING, study_progress
    from cpsched.cli.screen import show_study
    from cpsched.report.writing import study_json, write_study
    from cpsched.solver.warmup import warm_up

    def present(table: "pd.DataFrame") -> None:
        show = (lambda: print_json(study_json(table))) if output.json else partial(show_study, subject, table)
        deliver(output.paths if len(table) else [], partial(write_study, study, subject, table), show)

    def tally(done: int, total: int) -> None:
        release_notices()
        warm_up(lambda: notice(COMPILING), queues=queues)  # here, so that bad options are refused first
        show_tally(done, total)

    try:
        with study_progress("simulations" if study in ("simulate", "replay") else "solves", seconds_each) as show_tally:
            table = work(progress=tally)
    except Interrupted as interrupted:
        present(interrupted.partial)
        raise
    present(table)
