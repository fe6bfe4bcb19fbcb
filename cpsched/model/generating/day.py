"""Turn a made-up call into a day: vessels with departures, a fleet in shifts, and road trucks."""

import math

import numpy as np
from msgspec.structs import replace

from cpsched.errors import require
from cpsched.model import limits
from cpsched.model.instance import Instance
from cpsched.model.parts import Break, Crane, Truck, Vessel, Visit

HOUR = 3600
CRANES_A_VESSEL = 3
CHANGEOVER = 1800  # seconds between two vessels at one berth
MEAL, SITTINGS = 1800, 3  # seconds, and the groups in which a shift's drivers eat, one after another
ROAD_TRUCK = 100  # seconds of a yard crane's time
OVERRUN = 2  # times the planned length of the day, for which there are drivers and road trucks


def as_day(
    call: Instance, rng: np.random.Generator, vessels: int, slack: float, shift_hours: float | None, road_trucks: float
) -> Instance:
    if vessels:
        call = _with_vessels(call, vessels, slack)
    length = OVERRUN * max((crane.lifts[-1].planned for crane in call.cranes if crane.lifts), default=0)
    if shift_hours is not None:
        call = call.replace(trucks=_in_shifts(len(call.trucks), round(shift_hours * HOUR), length, call.pool))
    if road_trucks:
        count = round(road_trucks * length / HOUR)
        limits.at_most(limits.VISITS, count * len(call.zones), "visits to zones")
        arrivals = np.sort(rng.integers(length + 1, size=(len(call.zones), count))).tolist()
        visits = ([Visit(at, ROAD_TRUCK) for at in own] for own in arrivals)
        call = call.replace(
            zones=[replace(zone, visits=tuple(own)) for zone, own in zip(call.zones, visits, strict=True)]
        )
    return call


def _with_vessels(call: Instance, count: int, slack: float) -> Instance:
    berths, lifts = min(count, math.ceil(len(call.cranes) / CRANES_A_VESSEL)), len(call.cranes[0].lifts)
    require(count <= berths * lifts, "`vessels`", count, f"at most {berths * lifts:,}, so that each has a lift")
    names = [f"V{number + 1}" for number in range(count)]
    cranes = [
        _working_on(crane, names[k * berths // len(call.cranes) :: berths]) for k, crane in enumerate(call.cranes)
    ]
    times: dict[str | None, list[int]] = {name: [] for name in names}
    for lift in (lift for crane in cranes for lift in crane.lifts):
        times[lift.vessel] += lift.planned, lift.planned + lift.handling
    ends = {name: (min(times[name]), max(times[name])) for name in names}
    vessels = [Vessel(name, last + round(slack * (last - first))) for name, (first, last) in ends.items()]
    return call.replace(cranes=cranes, vessels=vessels)


def _working_on(crane: Crane, vessels: list[str]) -> Crane:
    """With its lifts divided evenly among some vessels, in turn."""
    turns = [number * len(vessels) // len(crane.lifts) for number in range(len(crane.lifts))]
    pairs = zip(crane.lifts, turns, strict=True)
    lifts = (replace(lift, vessel=vessels[turn], planned=lift.planned + turn * CHANGEOVER) for lift, turn in pairs)
    return replace(crane, lifts=tuple(lifts))


def _in_shifts(trucks: int, seconds: int, length: int, canteen: str) -> list[Truck]:
    """Truck T3 of the second shift is called T3/2."""
    shifts = length // seconds + 1
    limits.at_most(limits.TRUCKS, trucks * shifts, "trucks in all shifts")
    fleet = []
    for shift in range(shifts):
        begin = shift * seconds
        for number in range(trucks):
            meal = begin + (seconds - SITTINGS * MEAL) // 2 + number % SITTINGS * MEAL
            breaks = (Break(meal, meal + MEAL, canteen),)
            fleet.append(Truck(f"T{number + 1}/{shift + 1}", available=begin, breaks=breaks, until=begin + seconds))
    return fleet
