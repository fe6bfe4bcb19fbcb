"""`cpsched cranes`."""

from dataclasses import asdict
from functools import partial
from typing import Annotated

from typer import Option

from cpsched.cli import parsing
from cpsched.cli.options import AnyInstance, Budget, Method, Output, Runs
from cpsched.cli.reading_options import Reading
from cpsched.cli.studies import Sizes, run_study, study_subject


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
    """Measure what tandem cranes gain over conventional ones.

    Example: cpsched cranes call.json --trucks 11
    """
    from cpsched.studies import cranes as study

    output.check(instance, *reading.files)
    sizes = parsing.sizes("--trucks", trucks)
    reading.given.pop("roster", None)
    call = reading.read(instance, sizes[0])
    work = partial(
        study.cranes,
        call,
        trucks=sizes,
        single_cycle_ratio=single_cycle_ratio,
        method=method,
        runs=runs,
        **asdict(budget),
    )
    run_study("cranes", study_subject(call, budget, runs, fleet=False), work, output, budget.checked.budget, [call])
