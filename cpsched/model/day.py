"""What makes an instance a terminal's day: vessels, a roster, stoppages and road trucks."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeVar

from cpsched.model.parts import Break, Weights

if TYPE_CHECKING:
    from cpsched.model.instance import Instance

Time = TypeVar("Time", int, float)


def after_breaks(breaks: Iterable[Break], time: Time) -> Time:
    """The first moment from `time` on that lies in none of some breaks, which are sorted by when they begin."""
    for pause in breaks:
        if pause.since <= time < pause.until:
            time = pause.until
    return time


def has_roster(instance: "Instance") -> bool:
    """Whether any truck has a break, or a shift that ends."""
    return any(truck.breaks or truck.until is not None for truck in instance.trucks)


def has_departures(instance: "Instance") -> bool:
    return any(vessel.due is not None for vessel in instance.vessels)


def has_day_rules(instance: "Instance") -> bool:
    """Whether a rule of format 4 bears on the cranes or the trucks. A zone's breaks and visits are its queue's."""
    ranked = any(vessel.priority > 1 for vessel in instance.vessels)
    stopping = any(crane.breaks for crane in instance.cranes)
    return ranked or stopping or has_departures(instance) or has_roster(instance)


def puts_ships_first(instance: "Instance") -> bool:
    """A user who lowers the price of overdue or of overtime is ready to trade them for delay."""
    return instance.weights.overdue >= Weights().overdue and instance.weights.overtime >= Weights().overtime


def whole_weights(instance: "Instance") -> tuple[list[int], float]:
    """The weights as the smallest whole numbers in the same ratio, and the objective that one unit stands for.

    A penalty that the instance can never incur is 0.
    """
    weights = instance.weights
    penalties = weights.overdue * has_departures(instance), weights.overtime * has_roster(instance)
    scaled = [round(weight * 10_000) for weight in (weights.delay, weights.empty, weights.gap, *penalties)]
    common = math.gcd(*scaled) or 1
    return [weight // common for weight in scaled], common / 10_000
