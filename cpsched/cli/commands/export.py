"""`cpsched export`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from cpsched.cli.command import notice
from cpsched.cli.options import AnyInstance, Trucks
from cpsched.cli.reading_options import Reading
from cpsched.files.output import check_outputs, write_bytes
from cpsched.solver.methods import check_model_size


def export(
    *,
    instance: AnyInstance = None,
    out: Annotated[list[Path], Option(metavar="FILE", help="MILP: .lp or .mps. CP-SAT: .pb or .pbtxt. Repeatable.")],
    trucks: Trucks = None,
    reading: Reading,
) -> None:
    """Write the MILP or the CP-SAT model, for other solvers.

    Example: cpsched export call.json --out model.lp
    """
    from cpsched.engine.choices import with_choices
    from cpsched_encodings.export import FORMATS

    check_outputs(out, FORMATS, filter(None, [instance, *reading.files]))
    problem, choices = with_choices(reading.read(instance, trucks))
    check_model_size(problem.containers)
    for path in out:
        write_bytes(path, FORMATS[path.suffix.lower()](problem, choices))
        notice(f"Wrote {path}")
