"""`cpsched generate`."""

from typing import Annotated

from typer import Option

from cpsched.cli.options import Seed, YardCranes
from cpsched.cli.presenting import InstanceOut, store_instance
from cpsched.files.output import check_outputs


def generate(
    cranes: Annotated[int, Option(metavar="N", help="Quay cranes.")] = 2,
    lifts: Annotated[int, Option(metavar="N", help="Lifts on each crane.")] = 10,
    trucks: Annotated[int, Option(metavar="N", help="The fleet.")] = 4,
    tandem_share: Annotated[float, Option(metavar="0..1", help="The share of lifts that are tandem.")] = 1.0,
    load_share: Annotated[float, Option(metavar="0..1", help="The share of lifts that load.")] = 0.5,
    seed: Seed = 0,
    yard_cranes: YardCranes = None,
    alternatives: Annotated[int, Option(metavar="N", help="Other blocks for each discharge.")] = 0,
    classes: Annotated[int, Option(metavar="N", help="Of loads that may take each other's places.")] = 0,
    room: Annotated[int | None, Option(metavar="N", help="The most discharges for each block.")] = None,
    out: InstanceOut = None,
    json: Annotated[bool, Option("--json", help="Print the instance, also with --out.")] = False,
) -> None:
    """Make up an instance.

    Example: cpsched generate --cranes 4 --lifts 50 --trucks 20 --out call.json
    """
    from cpsched.model import generating

    check_outputs([out] if out else [], [".json"])
    made = generating.generate(
        cranes=cranes,
        lifts=lifts,
        trucks=trucks,
        tandem_share=tandem_share,
        load_share=load_share,
        seed=seed,
        yard_cranes=yard_cranes,
        alternatives=alternatives,
        classes=classes,
        room=room,
    )
    store_instance(made, out)
    if json and out:
        store_instance(made, None)
