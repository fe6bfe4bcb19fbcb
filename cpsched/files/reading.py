"""Read an instance from whichever kind of file holds it."""

from collections.abc import Callable, Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

from cpsched.errors import InputError, blaming, require
from cpsched.files.day.options import with_day_options, with_departures
from cpsched.files.day.pauses import with_meals
from cpsched.files.day.roster import read_roster
from cpsched.files.notes import Notes
from cpsched.files.profile import with_profile
from cpsched.files.settings import OPTIONS, Settings, settings_of
from cpsched.files.sheets.text import read_bytes
from cpsched.files.stored import AnyPath, is_json, parse_instance
from cpsched.files.work.call import Source, read_call
from cpsched.files.work.planned import UnderWay
from cpsched.files.work.plausibility import note_day
from cpsched.garbage import no_collection
from cpsched.model import limits
from cpsched.model.choices import has_choices, without_choices
from cpsched.model.instance import Instance, clock_fields
from cpsched.model.parts import Weights
from cpsched.model.room import discharges
from cpsched.model.shifts import fleet_of

Notice = Callable[[str], object]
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
            `codes`. So are `roster_columns`, `due` and `priority`, and `crane_breaks`, `yard_breaks`
            and `roster_ignore` are lists.

    Raises:
        InputError: A file cannot be read, or an option is wrong.
    """
    return read_source(path, notice, options | {"travel": travel, "trucks": trucks, "weights": weights}).instance


@no_collection()
def read_source(
    path: AnyPath | None,
    notice: Notice | None,
    given: Mapping[str, Any],
    history_only: bool = False,
    call: UnderWay | None = None,
) -> Source:
    """`given` are the options of `read_instance`. With a `call` under way, a work list is read on that one's clock."""
    options = with_profile(given)
    weights = options.pop("weights", None)
    settings, notes = settings_of(options), Notes()
    given = {
        name: value for name, value in given.items() if name in OPTIONS and value is not None and value is not False
    }
    fleet = limits.TRUCKS if settings.roster else settings.trucks  # a roster is read last, and the largest stands in
    changes = {field: value for field, value in {"trucks": fleet, "weights": weights}.items() if value is not None}
    with blaming(path or "the built-in case"):
        data = files("cpsched").joinpath("built-in.json").read_bytes() if path is None else read_bytes(Path(path))
    name = Path(path or "built-in").stem.encode(errors="replace").decode()
    if stored := path is None or is_json(Path(path), data):
        with blaming(path or "the built-in case"):
            _check_fits_json(given, history_only)
            changes |= {"time_zone": settings.time_zone} if settings.time_zone else {}
            source = Source(parse_instance(data, name, changes, notes.warn))
    else:
        source = read_call(Path(path or ""), data, settings, notes, {"name": name, **changes}, history_only, call)
    _complete(source, settings, notes)
    if not stored and source.history is None:
        source.instance = source.instance if call else with_meals(source.instance, notes)
        note_day(source.instance, notes)
    _note_idle_options(given, settings, source.instance, notes)
    source.notes = notes
    if notice:
        _tell(Path(path or "").name, notes, notice)
    return source


def _complete(source: Source, settings: Settings, notes: Notes) -> None:
    """Add what the options and the roster say."""
    day = with_departures(_with_choices(source.instance, settings, notes), settings, notes)
    if settings.roster:
        with blaming(settings.roster):
            source.roster, source.roster_rows, clock = read_roster(
                read_bytes(Path(settings.roster)), day, settings, notes
            )
            learnt = clock_fields(clock) if clock != day.clock else {}
            day = day.replace(trucks=fleet_of(source.roster, day.pool), **learnt)
    if settings.yard_cranes is not None:
        day = with_yard_cranes(day, settings.yard_cranes, notes.warn)
    source.instance = with_day_options(day, source.yard_work, settings, notes)


def _check_fits_json(given: Mapping[str, Any], history_only: bool) -> None:
    require(not history_only, "the file", "JSON", "a move history in CSV or Excel")
    if unfit := [name for name in given if not OPTIONS[name].about.for_json]:
        raise InputError(f"`{unfit[0]}` is for work lists, and this is a JSON instance; leave the option out")


def _with_choices(instance: Instance, settings: Settings, notes: Notes) -> Instance:
    if settings.room is not None:
        instance = _with_room(instance, settings.room)
    if settings.choose:
        instance = without_choices(instance, not settings.chooses("blocks"), not settings.chooses("places"))
        lacking = settings.choose != "none" and not has_choices(instance)
        notes.no_effect(lacking, "no container has such alternatives or a class", "choose")
    return instance


def _note_idle_options(given: Mapping[str, Any], settings: Settings, day: Instance, notes: Notes) -> None:
    """A profile serves many files, so only an option that is `given` beside it must have an effect."""
    notes.no_effect(
        not settings.roster,
        "there is no roster",
        "roster_columns",
        "roster_ignore",
        "roster_sheet",
        "roster_corrections",
    )
    notes.no_effect(not day.clock.is_dated, "the planned times have no date; `start` can give one", "time_zone")
    for option, why in notes.idle.items():
        if option in given and not (settings.roster and option in ("clock", "date_order")):
            notes.warn(f"`{option}` has no effect, since {why}")


def _with_room(instance: Instance, room: int) -> Instance:
    blocks = {block for box in discharges(instance.cranes) for block in box.blocks}
    with blaming("`room`"):
        return instance.replace(room={block: room for block in instance.locations if block in blocks})


def with_yard_cranes(instance: Instance, yard_cranes: int, notice: Notice | None) -> Instance:
    if instance.zones and notice:
        lost = ", with no breaks and no road trucks" * any(zone.breaks or zone.visits for zone in instance.zones)
        notice(f"`yard_cranes` replaces the zones that were given: each block is now a zone of its own{lost}.")
    return instance.with_yard_cranes(yard_cranes)


def _tell(name: str, notes: Notes, notice: Notice) -> None:
    """Of a JSON instance there is nothing to tell, unless it has been given a roster."""
    lines = [f"{heading}: {'; '.join(notes.lines[heading])}" for heading in _ORDER if heading in notes.lines]
    if size := notes.lines.get("size"):
        notice("\n  ".join([f"Read {name}: {size[0]}", *lines]))
    elif "roster" in notes.lines:
        notice(f"Read the roster: {'; '.join(notes.lines['roster'])}")
    for warning in notes.warnings:
        notice(f"Warning: {warning}")
