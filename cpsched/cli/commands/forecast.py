"""`cpsched forecast`."""

from typing import Annotated

from typer import Option

from cpsched.cli.options import AnyInstance, Output, Seed, Trucks, Workers
from cpsched.cli.reading_options import Reading
from cpsched.cli.studies import TrialOptions, run_study, watching

SECONDS = 55


def forecast(
    *,
    instance: AnyInstance = None,
    time_limit: Annotated[float, Option(metavar="SECONDS", help="The most time to answer in.")] = SECONDS,
    runs: Annotated[int | None, Option(metavar="N", help="So many runs, in place of the clock.")] = None,
    trials: TrialOptions,
    seed: Seed = 0,
    workers: Workers = None,
    output: Output,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Say when each vessel is likely to end, and its chance of sailing on time.

    Example: cpsched forecast work.csv --travel layout.csv --roster roster.csv
    """
    from cpsched.report.wording import size
    from cpsched.tasks.asking import forecast_day

    output.check(instance, *reading.files)
    day = reading.read(instance, trucks)
    checked = trials.checked(time_limit, seed, workers)
    work = watching(lambda watcher: forecast_day(day, checked, runs, watcher))
    run_study("forecast", f"{day.name}: {size(day)}", work, output, None, [day])
