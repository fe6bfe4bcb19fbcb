"""Check the fields of format 4: breaks, shifts and vessels."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from cpsched.errors import InputError, quote, require, suggest
from cpsched.model import limits
from cpsched.model.parts import Break, Crane, Truck, Zone

if TYPE_CHECKING:
    from cpsched.model.instance import Instance


def check_day(instance: "Instance") -> None:
    _check_sizes(instance)
    for number, truck in enumerate(instance.trucks):
        _check_shift(f"trucks[{number}]", truck)
    for number, crane in enumerate(instance.cranes):
        check_stoppages(f"cranes[{number}]", crane)
    for number, zone in enumerate(instance.zones):
        check_stoppages(f"zones[{number}]", zone)
    vessels = dict.fromkeys(vessel.id for vessel in instance.vessels)
    for number, crane in enumerate(instance.cranes):
        _check_vessels(f"cranes[{number}]", crane, vessels)


def _check_sizes(instance: "Instance") -> None:
    stoppages = sum(len(crane.breaks) for crane in instance.cranes) + sum(len(zone.breaks) for zone in instance.zones)
    limits.at_most(limits.VESSELS, len(instance.vessels), "vessels")
    limits.at_most(limits.TRUCK_BREAKS, sum(len(truck.breaks) for truck in instance.trucks), "breaks of trucks")
    limits.at_most(limits.STOPPAGES, stoppages, "breaks of cranes and zones")
    limits.at_most(limits.VISITS, sum(len(zone.visits) for zone in instance.zones), "visits to zones")


def _check_shift(field: str, truck: Truck) -> None:
    if truck.until is not None and truck.until < truck.available:
        expected = f"{truck.available} or later, since the shift of {quote(truck.id)} starts then"
        require(False, f"{field}.until", truck.until, expected)
    _check_breaks(field, truck.id, truck.breaks)


def _check_breaks(field: str, owner: str, breaks: Sequence[Break]) -> None:
    back = 0
    for number, pause in enumerate(breaks):
        if pause.until < pause.since:
            expected = f"{pause.since} or later, since this break of {quote(owner)} begins then"
            require(False, f"{field}.breaks[{number}].until", pause.until, expected)
        if pause.since < back:
            expected = f"{back} or later: the breaks of {quote(owner)} must be in order, and must not overlap"
            require(False, f"{field}.breaks[{number}].from", pause.since, expected)
        back = pause.until


def check_stoppages(field: str, machine: Crane | Zone) -> None:
    _check_breaks(field, machine.id, machine.breaks)
    for number, pause in enumerate(machine.breaks):
        if pause.location is not None:
            raise InputError(f"{field}.breaks[{number}].location: only a truck's break has a location; remove it")


def _check_vessels(field: str, crane: Crane, known: dict[str, None]) -> None:
    for number, lift in enumerate(crane.lifts):
        if lift.vessel is not None and lift.vessel not in known:
            hint = suggest(lift.vessel, known) if known else "list it in 'vessels'"
            raise InputError(f"{field}.lifts[{number}].vessel: unknown vessel {quote(lift.vessel)}; {hint}")
