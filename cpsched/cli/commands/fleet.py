"""`cpsched fleet`."""

from dataclasses import asdict, replace
from functools import partial
from typing import Annotated

from typer import Option

from cpsched.cli import parsing
from cpsched.cli.options import AnyInstance, Budget, Method, Output, Reading, Runs
from cpsched.cli.studies import Sizes, run_study, study_subject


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
    """Find how many trucks a call needs. --yard-cranes may be a range too.

    Example: cpsched fleet call.json --trucks 8-14
    """
    from cpsched.studies import fleet as study

    output.check(instance, *reading.files)
    sizes = parsing.sizes("--trucks", trucks)
    counts = parsing.sizes("--yard-cranes", reading.yard_cranes) if reading.yard_cranes else None
    call = replace(reading, yard_cranes=str(counts[0]) if counts else None, roster=None).read(instance, sizes[0])
    work = partial(
        study.fleet,
        call,
        trucks=sizes,
        yard_cranes=counts,
        deadline=deadline,
        method=method,
        runs=runs,
        **asdict(budget),
    )
    run_study("fleet", study_subject(call, budget, runs, fleet=False), work, output, budget.checked.budget, [call])
