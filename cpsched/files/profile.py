"""A profile: the options for reading a terminal's files, kept in TOML under the command line's names."""

import tomllib
from pathlib import Path
from typing import Any

import tomli_w
from msgspec import field, structs, to_builtins

from cpsched.errors import InputError, blaming
from cpsched.files.output import write_bytes
from cpsched.files.sheets.text import detect_encoding, read_bytes
from cpsched.model.parts import Part
from cpsched.model.schema import conform

Value = str | int | float


class Profile(Part, frozen=True, rename="kebab"):
    travel: str | None = None
    roster: str | None = None
    trucks: int | None = None
    yard_cranes: int | None = None
    zone_cranes: dict[str, int] | None = None
    sheet: str | None = None
    travel_sheet: str | None = None
    pool: str | None = None
    speed: float | None = None
    cycle: int | None = None
    handling: int | None = None
    yard_time: int | None = None
    drive: int | None = None
    start: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    vessel: str | None = None
    block_pattern: str | None = None
    travel_unit: str | None = None
    twins: bool | None = None
    clock: bool | None = None
    skip_hidden: bool | None = None
    choose: str | None = None
    class_by: list[str] | None = None
    room: int | None = None
    day: bool | None = None
    road_trucks: float | None = None
    crane_breaks: list[str] | None = field(default=None, name="crane-break")
    yard_breaks: list[str] | None = field(default=None, name="yard-break")
    due: dict[str, str | int] | None = None
    priority: dict[str, int] | None = None
    roster_column: dict[str, str] | None = None
    where: list[str] | None = None
    column: dict[str, str] | None = None
    travel_column: dict[str, str] | None = None
    set: dict[str, Value] | None = None
    code: dict[str, dict[str, Value]] | None = None


def read_profile(path: Path) -> Profile:
    with blaming(path):
        data = read_bytes(path)
        try:
            return conform(tomllib.loads(data.decode(detect_encoding(data))), Profile)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"not valid TOML ({error})") from None


def write_profile(profile: Profile, path: Path) -> None:
    given = {name: value for name, value in to_builtins(profile).items() if value not in (None, [], {})}
    write_bytes(path, f"# For cpsched --profile\n{tomli_w.dumps(given)}".encode())


def with_profile(path: Path, options: dict[str, Any]) -> dict[str, Any]:
    """The profile's options under those of `read_instance`, which win. Its paths are from its own folder."""
    kept = {name: value for name, value in structs.asdict(read_profile(path)).items() if value is not None}
    kept |= {name: path.parent / kept[name] for name in ("travel", "roster") if name in kept}
    tables = {
        "columns": kept.pop("column", {}),
        "travel_columns": kept.pop("travel_column", {}),
        "roster_columns": kept.pop("roster_column", {}),
        "due": kept.pop("due", {}),
        "priority": kept.pop("priority", {}),
        "zone_cranes": kept.pop("zone_cranes", {}),
        "constants": {name: str(value) for name, value in kept.pop("set", {}).items()},
        "codes": {
            f"{name}:{code}": str(meaning)
            for name, own in kept.pop("code", {}).items()
            for code, meaning in own.items()
        },
    }
    if options.keys() & {"trucks", "roster"}:
        kept = {name: value for name, value in kept.items() if name not in ("trucks", "roster")}
    return kept | options | {name: own | dict(options.get(name, {})) for name, own in tables.items() if own}
