"""`cpsched replay`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from cpsched.cli.command import notice
from cpsched.cli.options import Output, Seed
from cpsched.cli.reading_options import Reading
from cpsched.cli.studies import replay_study
from cpsched.errors import InputError
from cpsched.files.output import TABLE_FORMATS, check_outputs
from cpsched.model.limits import check_seed

if TYPE_CHECKING:
    from cpsched.files.work.call import Source


def replay(
    *,
    history: Annotated[Path, Argument(metavar="HISTORY", help="A Navis N4 move history, in CSV or Excel.")],
    fit: Annotated[
        Path | None, Option(metavar="HISTORY", help="Another shift to fit to. Default: this one's first half.")
    ] = None,
    out_travel: Annotated[Path | None, Option(metavar="FILE", help="The fitted layout, as .csv or .xlsx.")] = None,
    out_profile: Annotated[Path | None, Option(metavar="FILE.toml", help="A profile that names that layout.")] = None,
    seed: Seed = 0,
    output: Output,
    reading: Reading,
) -> None:
    """Predict a past shift, and say what the dispatcher would have saved.

    Example: cpsched replay history.csv --out replay.html
    """
    from cpsched.files.profile import write_profile
    from cpsched.report.writing import write_table
    from cpsched.studies.history.tomorrow import layout_of, profile_of

    check_seed(seed)
    if out_profile and not out_travel:
        out_travel = out_profile.with_name(f"{out_profile.stem}-layout.csv")
    inputs = [history, *filter(None, [fit, *reading.files])]
    output.check(*inputs)
    check_outputs([*filter(None, [out_travel])], TABLE_FORMATS, [*inputs, *output.paths])
    check_outputs([*filter(None, [out_profile])], [".toml"], inputs)
    source = _read(reading, history)
    model = replay_study(source, _read(reading, fit).history if fit else None, seed, (), output)
    assert source.history
    if out_travel:
        write_table("Travel", layout_of(model), out_travel)
        notice(f"Wrote {out_travel}: correct it, and give it as --travel with the next work list.")
    if out_travel and out_profile:
        layout = Path(os.path.relpath(out_travel, out_profile.parent)).as_posix()
        write_profile(profile_of(model, source.history, source.settings.pool, layout), out_profile)
        notice(f"Wrote {out_profile}: as --profile, it gives the layout, the fleet and the yard's other work.")


def _read(reading: Reading, path: Path) -> "Source":
    source = reading.source(path, None, history_only=True)
    if source.history is None:
        raise InputError(f"{path}: there are no quay moves to replay")
    return source
