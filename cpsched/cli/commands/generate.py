"""`cpsched generate`."""

from typing import Annotated

from typer import Option

from cpsched.cli.options import Seed, YardCranes
from cpsched.cli.presenting import InstanceOut, store_instance
from cpsched.files.output import check_outputs


def generate(
    cranes: Annotated[int, Option(metavar="N", help="Quay cranes.")] = 2,
    lifts: Annotated[int, Option(metavar="N", help="Lifts on each crane.")] = 10,
    trucks: Annotated[int, Option(metavar="N", help="The fleet, or that of each shift.")] = 4,
    tandem_share: Annotated[float, Option(metavar="0..1", help="The share of lifts that are tandem.")] = 1.0,
    load_share: Annotated[float, Option(metavar="0..1", help="The share of lifts that load.")] = 0.5,
    seed: Seed = 0,
    yard_cranes: YardCranes = None,
    alternatives: Annotated[int, Option(metavar="N", help="Other blocks for each discharge.")] = 0,
    classes: Annotated[int, Option(metavar="N", help="Of loads that may take each other's places.")] = 0,
    room: Annotated[int | None, Option(metavar="N", help="The most discharges for each block.")] = None,
    vessels: Annotated[int, Option(metavar="N", help="Vessels, each with a departure.")] = 0,
    slack: Annotated[float, Option(metavar="SHARE", help="Of its time in port, by which each may be late.")] = 0.25,
    shift_hours: Annotated[float | None, Option(metavar="H", help="Put the fleet in shifts, each with a meal.")] = None,
    road_trucks: Annotated[float, Option(metavar="N", help="Road trucks an hour, for each block.")] = 0,
    out: InstanceOut = None,
    json: Annotated[bool, Option("--json", help="Print the instance, also with --out.")] = False,
) -> None:
    """Make up an instance.

    Example: cpsched generate --cranes 4 --lifts 50 --trucks 20 --out call.json
    """
    from cpsched.model.generating import call

    check_outputs([out] if out else [], [".json"])
    made = call.generate(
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
        vessels=vessels,
        slack=slack,
        shift_hours=shift_hours,
        road_trucks=road_trucks,
    )
    store_instance(made, out)
    if json and out:
        store_instance(made, None)
