"""Read an instance from whichever kind of file holds it."""

from collections.abc import Callable
from importlib.resources import files
from pathlib import Path
from typing import Any

from cpsched.errors import InputError, blaming, require
from cpsched.files.profile import with_profile
from cpsched.files.roster import read_roster
from cpsched.files.settings import Notes, Settings
from cpsched.files.sheets.cells import Names
from cpsched.files.sheets.text import read_bytes
from cpsched.files.stored import AnyPath, is_json, parse_instance
from cpsched.files.work.call import Source, read_call
from cpsched.garbage import no_collection
from cpsched.model import limits
from cpsched.model.choices import has_choices, without_choices
from cpsched.model.instance import Instance
from cpsched.model.parts import Weights
from cpsched.model.room import discharges

Notice = Callable[[str], object]
_FOR_ANY_FILE = ("room", "trucks", "roster", "yard_cranes", "weights", "profile")
_ORDER = (
    "file",
    "columns",
    "ignored",
    "skipped",
    "vessels",
    "lifts",
    "travel",
    "drives",
    "roster",
    "choices",
    "estimated",
    "assumed",
    "defaults",
)
_FLAGS = {"columns": "column", "travel_columns": "travel-column", "constants": "set", "codes": "code"}


def read_instance(
    path: AnyPath | None = None,
    *,
    travel: AnyPath | None = None,
    trucks: int | None = None,
    weights: Weights | None = None,
    notice: Notice | None = None,
    **options: Any,
) -> Instance:
    """Read a JSON instance, a work list or a move history.

    Args:
        path: The file. By default the built-in case.
        travel: A work list's travel table.
        trucks: A number of trucks, in place of the file's own.
        weights: In place of the file's own.
        notice: Called with a text on what was read, and with each warning.
        options: Those of the command line, with underscores, such as `yard_cranes` or `choose`. `--column`,
            `--travel-column`, `--set` and `--code` are the mappings `columns`, `travel_columns`, `constants` and
            `codes`.

    Raises:
        InputError: A file cannot be read, or an option is wrong.
    """
    return read_source(path, notice, options | {"travel": travel, "trucks": trucks, "weights": weights}).instance


@no_collection()
def read_source(
    path: AnyPath | None, notice: Notice | None, given: dict[str, Any], history_only: bool = False
) -> Source:
    given = {name: value for name, value in given.items() if value is not None}
    options = with_profile(Path(given["profile"]), given) if "profile" in given else dict(given)
    room, trucks, roster, yard_cranes, weights, _ = (options.pop(name, None) for name in _FOR_ANY_FILE)
    require(trucks is None or limits.is_whole(trucks, 1, limits.TRUCKS), "--trucks", trucks, f"1 to {limits.TRUCKS:,}")
    require(trucks is None or roster is None, "--trucks", trucks, "either that or --roster")
    table, notes = options.pop("travel", None), Notes()
    settings, name = Settings(**options), Path(path or "built-in").stem.encode(errors="replace").decode()
    changes = {"trucks": limits.TRUCKS if roster else trucks, "weights": weights}
    changes = {field: value for field, value in changes.items() if value is not None}
    with blaming(path or "the built-in case"):
        data = files("cpsched").joinpath("built-in.json").read_bytes() if path is None else read_bytes(Path(path))
        if stored := path is None or is_json(Path(path), data):
            require(not history_only, "the file", "JSON", "a move history in CSV or Excel")
            if unfit := [option for option in given if option not in (*_FOR_ANY_FILE, "choose")]:
                raise InputError(
                    f"{_flag(unfit[0])} is for work lists, and this is a JSON instance; leave the option out"
                )
            source = Source(parse_instance(data, name, changes, notes.warn))
    if not stored:
        fields, table = {"name": name, **changes}, table and Path(table)
        source = read_call(Path(path or ""), data, table, settings, notes, fields, history_only, with_room=room is None)
    if room is not None:
        source.instance = _with_room(source.instance, room)
    if settings.choose:
        source.instance = without_choices(
            source.instance, not settings.chooses("blocks"), not settings.chooses("places")
        )
        lacking = settings.choose != "none" and not has_choices(source.instance)
        notes.no_effect(lacking, "no container has such alternatives or a class", "choose")
    if roster:
        with blaming(roster):
            places = Names(source.instance.locations, "the call's locations")
            fleet = read_roster(read_bytes(Path(roster)), places, source.instance.origin, settings, notes)
            source.instance = source.instance.replace(trucks=fleet)
    for option, why in notes.idle.items():
        if option in given and given[option] is not False:  # a profile serves many files, so its options may lie idle
            notes.warn(f"{_flag(option)} has no effect, since {why}")
    if notice:
        _tell(Path(path or "").name, notes, notice)
    if yard_cranes is not None:
        source.instance = with_yard_cranes(source.instance, yard_cranes, notice)
    return source


def _with_room(instance: Instance, room: int) -> Instance:
    require(limits.is_whole(room, 0, limits.ROOM), "--room", room, "a whole number of discharges, 0 or more")
    blocks = {block for box in discharges(instance.cranes) for block in box.blocks}
    with blaming("--room"):
        return instance.replace(room={block: room for block in instance.locations if block in blocks})


def _flag(option: str) -> str:
    return f"--{_FLAGS.get(option, option.replace('_', '-'))}"


def with_yard_cranes(instance: Instance, yard_cranes: int, notice: Notice | None) -> Instance:
    if instance.zones and notice:
        lost = ", with no breaks and no road trucks" * any(zone.breaks or zone.visits for zone in instance.zones)
        notice(f"--yard-cranes replaces the zones that were given: each block is now a zone of its own{lost}.")
    return instance.with_yard_cranes(yard_cranes)


def _tell(name: str, notes: Notes, notice: Notice) -> None:
    if size := notes.lines.pop("size", None):
        notice(
            "\n  ".join(
                [
                    f"Read {name}: {size[0]}",
                    *(
                        f"{heading}: {'; '.join(texts)}"
                        for heading, texts in sorted(notes.lines.items(), key=lambda line: _ORDER.index(line[0]))
                    ),
                ]
            )
        )
    for warning in notes.warnings:
        notice(f"Warning: {warning}")
