"""Read an instance from whichever kind of file holds it."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from importlib.resources import files
from pathlib import Path
from typing import Any

from cpsched.errors import InputError, blaming, require
from cpsched.files.settings import Settings
from cpsched.files.sheets.cells import Names
from cpsched.files.sheets.text import read_bytes
from cpsched.files.stored import AnyPath, parse_instance
from cpsched.files.travel import read_travel
from cpsched.files.work.worklist import read_work_list
from cpsched.model import limits
from cpsched.model.instance import Instance
from cpsched.model.limits import is_whole
from cpsched.model.parts import Weights


@contextmanager
def _no_collection() -> Iterator[None]:
    """Reading makes millions of objects and no cycles, so the garbage collector would only slow it."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_no_collection()
def read_instance(
    path: AnyPath | None = None,
    *,
    travel: AnyPath | None = None,
    trucks: int | None = None,
    weights: Weights | None = None,
    notice: Callable[[str], object] | None = None,
    **options: Any,
) -> Instance:
    """Read a JSON instance, or a work list with its `travel` table and `trucks`. With no path, the built-in case.

    `trucks` and `weights` replace a JSON instance's own, and `yard_cranes` makes each block a zone with that many.
    The other `options` are the command line's for work lists: `sheet`, `travel_sheet`,
    `columns` (a mapping), `pool`, `speed`, `cycle`, `handling`, `yard_time`, `start`, `date_order`,
    `decimal` and `encoding`. `notice` is called with one line on what was read from a work list.
    """
    require(trucks is None or is_whole(trucks, 1, limits.TRUCKS), "--trucks", trucks, f"1 to {limits.TRUCKS:,}")
    yard_cranes = options.pop("yard_cranes", None)
    instance = _read(path, travel, trucks, weights, notice, options)
    return instance if yard_cranes is None else with_yard_cranes(instance, yard_cranes, notice)


def with_yard_cranes(instance: Instance, yard_cranes: int, notice: Callable[[str], object] | None) -> Instance:
    if instance.zones and notice:
        notice("--yard-cranes replaces the zones that were given: each block is now a zone of its own.")
    return instance.with_yard_cranes(yard_cranes)


def _read(
    path: AnyPath | None,
    travel: AnyPath | None,
    trucks: int | None,
    weights: Weights | None,
    notice: Callable[[str], object] | None,
    options: dict[str, Any],
) -> Instance:
    settings = Settings(**options)
    changes = {name: value for name, value in (("trucks", trucks), ("weights", weights)) if value is not None}
    source = "the built-in case" if path is None else path
    with blaming(source):
        data = files("cpsched").joinpath("built-in.json").read_bytes() if path is None else read_bytes(Path(path))
        if path is None or _is_json(Path(path), data):
            given = ["travel"] * (travel is not None) + [f.name for f in fields(settings) if f.name in options]
            if given:
                option = given[0].replace("_", "-").replace("columns", "column")
                raise InputError(f"--{option} is for work lists, and this is a JSON instance; leave the option out")
            return parse_instance(data, _name(Path(source)), changes)
        if travel is None or trucks is None:
            raise InputError("a work list needs --travel FILE and --trucks N")
    return _from_work_list(Path(path), data, Path(travel), settings, changes, notice)


def _name(path: Path) -> str:
    return path.stem.encode(errors="replace").decode()


def _is_json(path: Path, data: bytes) -> bool:
    return path.suffix.lower() == ".json" or data[:64].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def _from_work_list(
    path: Path,
    data: bytes,
    table: Path,
    settings: Settings,
    changes: dict[str, Any],
    notice: Callable[[str], object] | None,
) -> Instance:
    with blaming(table):
        travel = read_travel(read_bytes(table), settings)
        places = Names(travel.locations, "the travel table")
        pool = places.match("the pool (--pool)", settings.pool)
    with blaming(path):
        work = read_work_list(data, places, settings)
    lifts = [lift for crane in work.cranes for lift in crane.lifts]
    used = {pool, *(crane.location for crane in work.cranes), *(box.yard for lift in lifts for box in lift.containers)}
    with blaming(table):
        travel = travel.among(used | {lift.location for lift in lifts if lift.location})
    with blaming(path):
        instance = Instance(
            name=_name(path),
            locations=travel.locations,
            travel=travel.seconds,
            pool=pool,
            cranes=work.cranes,
            origin=work.origin,
            zones=travel.zones,
            **changes,
        )
    if notice:
        size = f"{len(lifts):,} lifts on {len(work.cranes)} cranes, {len(travel.locations):,} locations"
        notice(f"Read {path.name}: " + "; ".join([size, *work.remarks, *travel.remarks]) + ".")
    return instance
