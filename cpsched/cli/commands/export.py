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
    """Write the MILP or the CP-SAT model, for other solvers, with a map of its variables.

    Example: cpsched export call.json --out model.lp
    """
    import pandas as pd

    from cpsched.report.writing import write_table
    from cpsched_encodings.export import FORMATS
    from cpsched_encodings.solutions import Exported

    inputs, maps = list(filter(None, [instance, *reading.files])), [Path(f"{path}.map.csv") for path in out]
    check_outputs(out, FORMATS, inputs)
    check_outputs(maps, [".csv"], inputs)
    call = reading.read(instance, trucks)
    check_model_size(call.container_count)
    exported = Exported(call)
    for path, its_map in zip(out, maps, strict=True):
        write_bytes(path, FORMATS[path.suffix.lower()](exported.problem, exported.choices))
        meanings = exported.meanings("link" if path.suffix.lower().startswith(".pb") else "x")
        write_table("Map", pd.DataFrame(meanings).astype({"add": "Int64"}), its_map)
        notice(f"Wrote {path}, and the map of its variables in {its_map}")
