"""Check that the fields of an instance fit together. Each has the right type by now."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from msgspec import structs

from cpsched.clock.wall import clock_of
from cpsched.errors import InputError, quote, require, suggest
from cpsched.model import limits
from cpsched.model.checks.day import check_day
from cpsched.model.checks.pins import check_fleet
from cpsched.model.day import has_day_rules, whole_weights
from cpsched.model.parts import Container, Crane, Kind, Truck, Zone, check_freedom, labels
from cpsched.model.room import Room, discharges
from cpsched.model.transshipment import check_after

if TYPE_CHECKING:
    from cpsched.model.instance import Instance


def check_instance(instance: "Instance") -> None:
    _check_names(instance)
    _check_places(instance)
    _check_work(instance)
    clock_of(instance.origin, instance.time_zone)
    _check_weights(instance)
    _check_planned_times(instance)
    check_day(instance)
    _check_duration(instance)
    check_fleet(instance.cranes, instance.trucks)
    _check_room(instance)


def _check_unique(thing: str, named: Iterable[tuple[str, str]]) -> None:
    """`named` has each field with its name."""
    seen: dict[str, str] = {}
    for field, name in named:
        if seen.setdefault(name, field) != field:
            raise InputError(f"{field}: {thing} {quote(name)} is repeated from {seen[name]}; name each one once")


def _check_location(known: dict[str, None], field: str, name: str | None) -> None:
    if name is not None and name not in known:
        raise InputError(f"{field}: unknown location {quote(name)}; {suggest(name, known)}")


def _check_names(instance: "Instance") -> None:
    _check_unique("location", ((f"locations[{k}]", name) for k, name in enumerate(instance.locations)))
    _check_unique("truck", ((f"trucks[{k}].id", truck.id) for k, truck in enumerate(instance.trucks)))
    _check_unique("crane", ((f"cranes[{k}].id", crane.id) for k, crane in enumerate(instance.cranes)))
    _check_unique("zone", ((f"zones[{k}].id", zone.id) for k, zone in enumerate(instance.zones)))
    _check_unique("vessel", ((f"vessels[{k}].id", vessel.id) for k, vessel in enumerate(instance.vessels)))


def _check_places(instance: "Instance") -> None:
    known = dict.fromkeys(instance.locations)
    _check_location(known, "pool", instance.pool)
    for k, truck in enumerate(instance.trucks):
        _check_location(known, f"trucks[{k}].location", truck.location)
        for number, pause in enumerate(truck.breaks):
            _check_location(known, f"trucks[{k}].breaks[{number}].location", pause.location)
    zones = enumerate(instance.zones)
    blocks = [(f"zones[{z}].blocks[{k}]", block) for z, zone in zones for k, block in enumerate(zone.blocks)]
    for field, block in blocks:
        _check_location(known, field, block)
    _check_unique("block", blocks)
    for block in instance.room:
        _check_location(known, "room", block)


def _check_work(instance: "Instance") -> None:
    known, names = dict.fromkeys(instance.locations), []
    stacked = {box.id: box for box in discharges(instance.cranes)}
    for number, crane in enumerate(instance.cranes):
        for field, kind, box in _checked_lifts(known, f"cranes[{number}]", crane):
            _check_container(known, field, kind, box)
            if box.after:
                check_after(f"{field}.after", kind, box, stacked)
            names.append((f"{field}.id", box.id))
    _check_unique("container", names)


def _checked_lifts(known: dict[str, None], field: str, crane: Crane) -> Iterator[tuple[str, Kind, Container]]:
    """Check a crane and its lifts, and give each container with its field and its lift's kind."""
    _check_location(known, f"{field}.location", crane.location)
    if any(lift.id is not None for lift in crane.lifts):
        _check_unique("the lift label", ((f"{field}.lifts[{k}]", name) for k, name in enumerate(labels(crane.lifts))))
    for k, lift in enumerate(crane.lifts):
        _check_location(known, f"{field}.lifts[{k}].location", lift.location)
        for half, box in enumerate(lift.containers):
            yield f"{field}.lifts[{k}].containers[{half}]", lift.kind, box


def _check_container(known: dict[str, None], field: str, kind: Kind, box: Container) -> None:
    _check_location(known, f"{field}.yard", box.yard)
    if box.second:
        _check_location(known, f"{field}.second.yard", box.second.yard)
    check_freedom(kind, box, f"{field}.")
    for number, block in enumerate(box.alternatives):
        if block not in known:  # a call can have a million, so only a wrong one gets its field spelled out
            _check_location(known, f"{field}.alternatives[{number}]", block)


def _check_weights(instance: "Instance") -> None:
    for part, weight in structs.asdict(instance.weights).items():
        require(abs(round(weight, 4) - weight) < 1e-12, f"weights.{part}", weight, "at most four decimals")


def _check_planned_times(instance: "Instance") -> None:
    for c, crane in enumerate(instance.cranes):
        previous = 0
        for k, lift in enumerate(crane.lifts):
            if lift.planned < previous:
                require(False, f"cranes[{c}].lifts[{k}].planned", lift.planned, f"at least {previous}, the lift before")
            previous = lift.planned


def _last_event(instance: "Instance") -> int:
    """The second from which everything is there and at work, and no more road trucks come."""
    machines: list[Truck | Crane | Zone] = [*instance.trucks, *instance.cranes, *instance.zones]
    times = [truck.available for truck in instance.trucks] + [crane.available for crane in instance.cranes]
    times += [crane.lifts[0].planned for crane in instance.cranes if crane.lifts]
    times += [machine.breaks[-1].until for machine in machines if machine.breaks]
    times += [visit.at for zone in instance.zones for visit in zone.visits]
    return max(times, default=0)


def _longest_duration(instance: "Instance") -> int:
    """A second by which any plan has ended, however bad it is."""
    longest_drive = int(instance.travel.max())
    seconds = _last_event(instance) + sum(visit.seconds for zone in instance.zones for visit in zone.visits)
    seconds += longest_drive * sum(len(truck.breaks) for truck in instance.trucks)
    for crane in instance.cranes:
        seconds += crane.lifts[-1].planned - crane.lifts[0].planned if crane.lifts else 0
        for lift in crane.lifts:
            visits = [stop.yard_time for box in lift.containers for stop in box.stops]
            side_by_side = len(visits) == len(lift.containers) and not instance.zones
            seconds += lift.handling + (lift.cycle or 0) + 2 * longest_drive
            seconds += max(visits) if side_by_side else sum(visits) + longest_drive
    return seconds


def _check_duration(instance: "Instance") -> None:
    """Times and costs must fit the numbers that compiled code works with."""
    seconds = _longest_duration(instance)
    if (instance.zones or has_day_rules(instance)) and seconds > limits.QUEUED_SECONDS:
        what = "queues" if instance.zones else "breaks and departures"
        raise InputError(f"the call could last {seconds:,} s, too long to time its {what}; use shorter times")
    (delay, empty, gap, overdue, overtime), unit = whole_weights(instance)
    priorities = [vessel.priority for vessel in instance.vessels]
    deadlines = sum(len(truck.breaks) + 1 for truck in instance.trucks)
    a_second = instance.container_count * max(delay * max(priorities, default=1) + empty + gap, 1)
    a_second += overdue * sum(priorities) + overtime * deadlines
    if seconds * a_second >= 2**61:
        heaviest = unit * max(delay, empty, gap, overdue, overtime)
        raise InputError(
            f"the times (a call of up to {seconds:,} s) and weights ({heaviest:g}) are large "
            "enough to overflow the objective; use shorter times, or weights with fewer digits"
        )


def _check_room(instance: "Instance") -> None:
    for block, room in instance.room.items():
        sound = type(room) is int and 0 <= room <= limits.ROOM
        require(sound, f"the room of {quote(block)}", room, f"a whole number of discharges, 0 to {limits.ROOM:,}")
    if instance.room:
        Room(instance.room, discharges(instance.cranes), instance.pinned).check()
