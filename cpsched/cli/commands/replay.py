"""`cpsched replay`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument

from cpsched.cli.options import Output, Seed
from cpsched.cli.reading_options import Reading
from cpsched.cli.studies import run_study
from cpsched.errors import InputError
from cpsched.model.limits import check_seed


def replay(
    *,
    history: Annotated[Path, Argument(metavar="HISTORY", help="A Navis N4 move history, in CSV or Excel.")],
    seed: Seed = 0,
    output: Output,
    reading: Reading,
) -> None:
    """Set the dispatcher beside what a terminal did in a past shift.

    Example: cpsched replay history.csv --out replay.html
    """
    from cpsched.report.wording import size
    from cpsched.studies import replay as study

    check_seed(seed)
    output.check(history, *reading.files)
    source = reading.source(history, None, history_only=True)
    if source.jobs is None:
        raise InputError(f"{history}: there are no quay moves to replay")
    work = partial(study.replay, source.instance, source.jobs, seed)
    run_study("replay", f"{source.instance.name}: {size(source.instance)}", work, output, None, [source.instance])
