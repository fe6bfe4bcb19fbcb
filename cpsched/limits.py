"""The largest inputs accepted. Within them, memory stays under 2 GB and sums fit in 64 bits."""

from cpsched.errors import InputError

CONTAINERS = 200_000
TRUCKS = 2_000
LOCATIONS = 5_000
CRANES = 1_000
SECONDS = 366 * 24 * 3600
WEIGHT = 1_000_000
FILE_BYTES = 256 * 2**20
NESTING = 16


def seconds_from(least: int) -> str:
    return f"whole seconds from {least} to {SECONDS:,} (a year)"


def at_most(limit: int, count: int, things: str) -> None:
    if count > limit:
        raise InputError(f"{count:,} {things}; the limit is {limit:,}")
