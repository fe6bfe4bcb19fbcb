"""`cpsched benchmark`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cpsched.cli import parsing
from cpsched.cli.options import Budget, Output, Runs, Seed, TimeLimit, Workers, WorkLimit, YardCranes
from cpsched.cli.studies import METHODS_HELP, effort_text, run_study
from cpsched.solver.options import BENCHMARKED


def benchmark(
    *,
    instances: Annotated[
        list[Path] | None, Argument(metavar="[INSTANCES]...", help="JSON files or folders. Default: instances/bench.")
    ] = None,
    methods: Annotated[str, Option(metavar="LIST", help=METHODS_HELP)] = ",".join(BENCHMARKED),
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
    """Measure methods against the best known plans.

    Example: cpsched benchmark call.json --methods auto,ga --runs 3
    """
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
        f"{len(files)} instances; {effort_text(budget.checked, runs)}",
        work,
        output,
        budget.checked.budget,
        [],
    )
