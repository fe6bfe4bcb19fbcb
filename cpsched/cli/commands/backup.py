"""`cpsched backup`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from cpsched.cli.command import notice
from cpsched.errors import InputError
from cpsched.files.output import check_outputs, write_bytes


def backup(
    *,
    shift: Annotated[Path, Option(metavar="FILE.db", help="The shift, which may be being served.")],
    out: Annotated[Path, Option(metavar="FILE.db", help="The copy. It must be a new file.")],
) -> None:
    """Copy a shift file as of one moment. To go back to a backup, copy that to a new name, and serve the copy.

    Example: cpsched backup --shift today.db --out noon.db
    """
    from cpsched.live.shift.file import SIDE_FILES, ShiftFile, check_no_archive

    check_outputs([out], [out.suffix.lower()], [shift])
    if out.exists():
        raise InputError(f"{out}: this file exists, and may be another shift; choose a new name")
    check_no_archive(out)
    for leftover in filter(Path.exists, (Path(f"{out}{ending}") for ending in SIDE_FILES)):
        raise InputError(f"{leftover}: this is left from a crash, and would damage the copy; choose a new name")
    with ShiftFile(shift, create=False) as file:
        file.check_pages()
        write_bytes(out, file.content())
    notice(f"Wrote {out}")
