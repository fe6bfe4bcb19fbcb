"""Read an instance from whichever kind of file holds it."""

from collections.abc import Callable
from importlib.resources import files
from pathlib import Path
from typing import Any

from cpsched.errors import InputError, blaming, require
from cpsched.files.day.options import note_long_steps, with_day_options
from cpsched.files.day.roster import read_roster
from cpsched.files.day.roster_columns import ONLY_IN_A_ROSTER
from cpsched.files.profile import with_profile
from cpsched.files.settings import DAY_OPTIONS, Notes, Settings
from cpsched.files.sheets.cells import keyword
from cpsched.files.sheets.text import read_bytes
from cpsched.files.stored import AnyPath, is_json, parse_instance
from cpsched.files.work.call import Source, read_call
from cpsched.files.work.plausibility import note_day
from cpsched.garbage import no_collection
from cpsched.model import limits
from cpsched.model.choices import has_choices, without_choices
from cpsched.model.instance import Instance
from cpsched.model.parts import Weights
from cpsched.model.room import discharges
from cpsched.model.shifts import fleet_of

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
    "day",
    "choices",
    "estimated",
    "assumed",
    "defaults",
)
OF_A_DAY = ("due", "priority", "slot", "stow", "until", "breakfrom", "breakuntil", "breakat")  # fields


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
            `codes`. So are `roster_columns`, `due` and `priority`, and `crane_breaks` and `yard_breaks` are lists.

    Raises:
        InputError: A file cannot be read, or an option is wrong.
    """
    return read_source(path, notice, options | {"travel": travel, "trucks": trucks, "weights": weights}).instance


@no_collection()
def read_source(
    path: AnyPath | None, notice: Notice | None, given: dict[str, Any], history_only: bool = False
) -> Source:
    """`given` are the options of `read_instance`."""
    given = {name: value for name, value in given.items() if value is not None}
    options = with_profile(Path(given["profile"]), given) if "profile" in given else dict(given)
    room, trucks, roster, yard_cranes, weights, _ = map(options.get, _FOR_ANY_FILE)
    changes = _overrides(trucks, roster, weights)
    table, settings, notes = options.get("travel"), settings_of(options), Notes()
    with blaming(path or "the built-in case"):
        data = files("cpsched").joinpath("built-in.json").read_bytes() if path is None else read_bytes(Path(path))
    name = Path(path or "built-in").stem.encode(errors="replace").decode()
    if stored := path is None or is_json(Path(path), data):
        with blaming(path or "the built-in case"):
            _check_fits_json(given, history_only)
            source = Source(parse_instance(data, name, changes, notes.warn))
    else:
        fields, table = {"name": name, **changes}, table and Path(table)
        source = read_call(Path(path or ""), data, table, settings, notes, fields, history_only, with_room=room is None)
    source.instance = _with_choices(source.instance, room, settings, notes)
    if roster:
        with blaming(roster):
            source.roster = read_roster(read_bytes(Path(roster)), source.instance, settings, notes)
            source.instance = source.instance.replace(trucks=fleet_of(source.roster, source.instance.pool))
    if yard_cranes is not None:
        source.instance = with_yard_cranes(source.instance, yard_cranes, notes.warn)
    source.instance = with_day_options(source.instance, source.yard_work, settings, notes)
    if not stored and source.jobs is None:
        note_long_steps(source.instance, settings.is_day, notes)
        note_day(source.instance, notes)
    _note_idle_options(given, bool(roster), notes)
    source.notes = notes
    if notice:
        _tell(Path(path or "").name, notes, notice)
    return source


def _overrides(trucks: int | None, roster: AnyPath | None, weights: object) -> dict[str, Any]:
    """The instance's fields that options replace. A roster is read last, so until then the largest fleet stands in."""
    require(trucks is None or limits.is_whole(trucks, 1, limits.TRUCKS), "`trucks`", trucks, f"1 to {limits.TRUCKS:,}")
    require(trucks is None or roster is None, "`trucks`", trucks, "either that or `roster`")
    changes = {"trucks": limits.TRUCKS if roster else trucks, "weights": weights}
    return {field: value for field, value in changes.items() if value is not None}


def settings_of(options: dict[str, Any]) -> Settings:
    """From the options of `read_instance`. A header that is named for a field which only a roster has is its."""
    has_roster = bool(options.get("roster"))
    options = {name: value for name, value in options.items() if name not in (*_FOR_ANY_FILE, "travel")}
    named = dict(options.get("columns") or {})
    own = {field: named.pop(field) for field in list(named) if has_roster and keyword(field) in ONLY_IN_A_ROSTER}
    is_day = options.get("day") or any(keyword(field) in OF_A_DAY for field in (*named, *own))
    roster_columns = own | dict(options.get("roster_columns") or {})
    options = options | {"columns": named, "roster_columns": roster_columns, "day": bool(is_day)}
    return Settings(**options)


def _check_fits_json(given: dict[str, Any], history_only: bool) -> None:
    require(not history_only, "the file", "JSON", "a move history in CSV or Excel")
    fitting = {*_FOR_ANY_FILE, *DAY_OPTIONS, "choose", "roster_columns"}
    if unfit := [option for option in given if option not in fitting]:
        raise InputError(f"`{unfit[0]}` is for work lists, and this is a JSON instance; leave the option out")


def _with_choices(instance: Instance, room: int | None, settings: Settings, notes: Notes) -> Instance:
    if room is not None:
        instance = _with_room(instance, room)
    if settings.choose:
        instance = without_choices(instance, not settings.chooses("blocks"), not settings.chooses("places"))
        lacking = settings.choose != "none" and not has_choices(instance)
        notes.no_effect(lacking, "no container has such alternatives or a class", "choose")
    return instance


def _note_idle_options(given: dict[str, Any], has_roster: bool, notes: Notes) -> None:
    """A profile serves many files, so only an option that is `given` beside it must have an effect."""
    notes.no_effect(not has_roster, "there is no roster", "roster_columns")
    for option, why in notes.idle.items():
        is_for_the_roster = has_roster and option in ("clock", "date_order")
        if given.get(option, False) is not False and not is_for_the_roster:
            notes.warn(f"`{option}` has no effect, since {why}")


def _with_room(instance: Instance, room: int) -> Instance:
    require(limits.is_whole(room, 0, limits.ROOM), "`room`", room, "a whole number of discharges, 0 or more")
    blocks = {block for box in discharges(instance.cranes) for block in box.blocks}
    with blaming("`room`"):
        return instance.replace(room={block: room for block in instance.locations if block in blocks})


def with_yard_cranes(instance: Instance, yard_cranes: int, notice: Notice | None) -> Instance:
    if instance.zones and notice:
        lost = ", with no breaks and no road trucks" * any(zone.breaks or zone.visits for zone in instance.zones)
        notice(f"`yard_cranes` replaces the zones that were given: each block is now a zone of its own{lost}.")
    return instance.with_yard_cranes(yard_cranes)


def _tell(name: str, notes: Notes, notice: Notice) -> None:
    """Of a JSON instance there is nothing to tell, unless its roster has columns that were not used."""
    lines = [f"{heading}: {'; '.join(notes.lines[heading])}" for heading in _ORDER if heading in notes.lines]
    if size := notes.lines.get("size"):
        notice("\n  ".join([f"Read {name}: {size[0]}", *lines]))
    elif "day" in notes.lines:
        notice(f"Read {name}: {'; '.join(notes.lines['day'])}")
    for warning in notes.warnings:
        notice(f"Warning: {warning}")
