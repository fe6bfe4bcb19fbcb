"""`cpsched convert`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from cpsched.cli.command import notice
from cpsched.cli.options import InstanceFile, Trucks
from cpsched.cli.presenting import InstanceOut, store_instance
from cpsched.cli.reading_options import Reading
from cpsched.errors import InputError
from cpsched.files.output import TABLE_FORMATS, check_outputs


def convert(
    *,
    instance: InstanceFile,
    out: InstanceOut = None,
    out_travel: Annotated[Path | None, Option(metavar="FILE", help="A history's estimates, as .csv or .xlsx.")] = None,
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Turn a work list or a move history into a JSON instance.

    Example: cpsched convert work.csv --drive 60 --trucks 10 --out call.json
    """
    inputs = list(filter(None, [instance, *reading.files]))
    check_outputs([out] if out else [], [".json"], inputs)
    check_outputs([out_travel] if out_travel else [], TABLE_FORMATS, inputs)
    source = reading.source(instance, trucks, history_only=out_travel is not None)
    if out_travel:
        from cpsched.files.history.estimate_table import estimate_rows
        from cpsched.report.writing import write_table

        if source.estimate is None:
            raise InputError(f"{instance}: there are no quay moves to estimate from")
        write_table("Travel", estimate_rows(source.estimate), out_travel)
        notice(f"Wrote {out_travel}: correct it, and give it as --travel with the next work list.")
        notice("These are estimates. cpsched replay --out-travel fits them to the shift's pace.")
    if out or not out_travel:
        store_instance(source.instance, out)
