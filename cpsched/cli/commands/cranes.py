"""`cpsched cranes`."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cpsched.cli import parsing
from cpsched.cli.options import AnyInstance, Budget, Method, Output, Runs
from cpsched.cli.reading_options import Reading
from cpsched.cli.studies import run_study, study_subject
from cpsched.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from cpsched.files.work.call import Source
    from cpsched.solver.options import Options
    from cpsched.studies.batch import Tally
    from cpsched.studies.tandem import Pairing

SIZES = "4,11"  # as in the source


def cranes(
    *,
    instance: AnyInstance = None,
    trucks: Annotated[
        str | None, Option(metavar="SIZES", help=f"A range or a list. Default: {SIZES}, or for single lifts today's.")
    ] = None,
    single_cycle_ratio: Annotated[
        float, Option(metavar="RATIO", help="A single lift's cycle over a tandem lift's. Real plans show about 0.86.")
    ] = 1.0,
    paired_share: Annotated[
        float | None, Option(metavar="SHARE", help="For single lifts: the most of the containers to pair.")
    ] = None,
    runs: Runs = 1,
    method: Method = "auto",
    budget: Budget,
    output: Output,
    reading: Reading,
) -> None:
    """Measure what tandem cranes gain over conventional ones, also for a terminal that has none.

    Example: cpsched cranes call.json --trucks 11
    """
    from cpsched.studies.cranes import has_tandems, tandem_study
    from cpsched.studies.tandem import Pairing

    output.check(instance, *reading.files)
    sizes = parsing.sizes("--trucks", trucks or SIZES)
    has_fleet = reading.has_fleet or instance is None or instance.suffix.lower() == ".json"
    source = reading.source(instance, None if has_fleet else sizes[0])
    call, options = source.instance, budget.checked.named(method, budget.seed)
    pairing, subject = Pairing(single_cycle_ratio, paired_share, source.short), study_subject(call, budget, runs, False)
    if has_tandems(call):
        work = partial(tandem_study, call, sizes, pairing, options, runs)
        return run_study("cranes", subject, work, output, options.budget, [call])
    if not (trucks or has_fleet or source.history):
        raise InputError("a list of single lifts needs today's fleet; give --trucks N, or --roster FILE")
    work = partial(_pair, source, sizes if trucks else None, pairing, options, runs)
    return run_study("pairs", subject, work, output, None, [call])


def _pair(
    source: "Source", sizes: list[int] | None, pairing: "Pairing", options: "Options", runs: int, progress: "Tally"
) -> "pd.DataFrame":
    """A history is first fitted, and its call is then the model's."""
    from cpsched.studies.cranes import tandem_study
    from cpsched.studies.history.replay import fitted_for_pairing

    call = source.instance
    if source.history:
        progress(0, 1)
        call, pairing = fitted_for_pairing(source.history, source.settings, pairing, options.seed)
    return tandem_study(call, sizes, pairing, options, runs, progress=progress)
