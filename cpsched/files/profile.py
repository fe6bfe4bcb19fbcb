"""A profile: the options for reading a terminal's files, kept in TOML under the command line's names."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from cpsched.errors import InputError, blaming, quote, require, suggest
from cpsched.files.output import write_bytes
from cpsched.files.settings import OPTIONS, Settings, options_of, overlaid, settings_of
from cpsched.files.sheets.cells import keyword
from cpsched.files.sheets.text import decoded, read_bytes

FORMAT = 2
_NAMES = {option.key: name for name, option in OPTIONS.items()}
_ONCE_IN_COLUMN = {"location", "available", "until", "breakfrom", "breakuntil", "breakat"}


def read_profile(path: Path) -> Settings:
    with blaming(path):
        try:
            document = tomllib.loads(decoded(read_bytes(path))[0])
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"not valid TOML ({error})") from None
        version = document.pop("format", 1)
        require(version in range(1, FORMAT + 1), "format", version, f"up to {FORMAT}; this needs a newer cpsched")
        for key in document.keys() - _NAMES.keys() - {"day"}:
            raise InputError(f"unknown field {quote(key)}; {suggest(key, _NAMES)}")
        options = {_NAMES.get(key, key): value for key, value in document.items()}
        if isinstance(codes := options.get("codes"), dict) and all(isinstance(own, dict) for own in codes.values()):
            options["codes"] = {f"{field}:{code}": own[code] for field, own in codes.items() for code in own}
        return settings_of(from_format_1(options) if version == 1 else options)


def from_format_1(options: Mapping[str, Any]) -> dict[str, Any]:
    """There `day` asked for a day's columns, and `columns` could name a roster's too."""
    options = {name: value for name, value in options.items() if name != "day"}
    columns = OPTIONS["columns"].checked(options.get("columns", {}))
    rosters = {field: columns.pop(field) for field in list(columns) if keyword(field) in _ONCE_IN_COLUMN}
    return overlaid({"roster_columns": rosters}, options | {"columns": columns})


def write_profile(settings: Settings, path: Path) -> None:
    document = {"format": FORMAT} | {OPTIONS[name].key: value for name, value in options_of(settings).items()}
    codes: dict[str, dict[str, object]] = {}
    for key, meaning in settings.codes.items():
        field, _, code = key.partition(":")
        codes.setdefault(field, {})[code] = meaning
    text = tomli_w.dumps(document | {"code": codes} if codes else document)
    write_bytes(path, f"# For cpsched --profile\n{text}".encode())


def with_profile(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options of `read_instance`, over those of any profile that they name. Its paths are from its own folder."""
    given = {name: value for name, value in options.items() if value is not None}
    if (path := given.pop("profile", None)) is None:
        return given
    kept = options_of(read_profile(Path(path)))
    return overlaid(kept | {name: Path(path).parent / kept[name] for name in kept.keys() & {"travel", "roster"}}, given)
