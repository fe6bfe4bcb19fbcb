"""The largest inputs accepted. Within them, memory stays under 2 GB and sums fit in 64 bits."""

import math
from numbers import Integral, Real

from cpsched.errors import InputError, require

CONTAINERS = 200_000
TRUCKS = 2_000
LOCATIONS = 5_000
CRANES = 1_000
VESSELS = 10_000
PRIORITY = 100
TRUCK_BREAKS = 20_000  # in the whole fleet
STOPPAGES = 200_000  # breaks of all cranes and zones
VISITS = 1_000_000  # of road trucks and the like, in all zones
YARD_CRANES = 1_000_000  # in a zone
ROOM = 1_000_000_000  # in a block
SECONDS = 366 * 24 * 3600  # the longest that anything takes
LAST_MOMENT = 50 * SECONDS  # on the clock of a call, which a server may keep for years
NEVER = 2**62  # as a time
PAUSE = 600  # seconds: a step of this length between two lifts is a break, or a wait for the next vessel
QUEUED_SECONDS = 2**32  # the longest that a call with zones may take, in the worst plan
WEIGHT = 1_000_000
FILE_BYTES = 256 * 2**20
CELLS = 20_000_000  # from A1 to a sheet's last row and column, all of which a reader holds in memory
COLUMNS = 16_384  # as in Excel


def seconds_from(least: int) -> str:
    return f"whole seconds from {least} to {SECONDS:,} (a year)"


def at_most(limit: int, count: int, things: str) -> None:
    if count > limit:
        raise InputError(f"{count:,} {things}; the limit is {limit:,}")


def is_whole(value: object, low: int, high: float = math.inf) -> bool:
    return isinstance(value, Integral) and low <= int(value) <= high


def is_number(value: object, low: float = 0, high: float = 1e9) -> bool:
    return isinstance(value, Real) and low <= float(value) <= high


def check_noise(noise: float) -> None:
    require(is_number(noise, 0, 1), "`noise`", noise, "0 to 1, such as 0.1 for 10%")


def check_seed(seed: int) -> None:
    require(is_whole(seed, 0), "the seed", seed, "a whole number, 0 or more")
