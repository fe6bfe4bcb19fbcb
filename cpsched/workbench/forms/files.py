"""Dropping files in, and putting right their sheets, columns, codes and cells."""

from cpsched.errors import InputError, counted, quote, require
from cpsched.files.preview import COLUMNS, CORRECTIONS, FIELDS, SHEETS, Kind
from cpsched.files.sheets.corrections import LEFT_OUT as NO_ROW
from cpsched.files.sheets.headers import NO_COLUMN
from cpsched.workbench.forms.typed import Typed, whole
from cpsched.workbench.store.inputs import KINDS, Inputs
from cpsched.workbench.store.tables import Table, sure_titles
from cpsched.workbench.store.terminal import LEFT_OUT_KIND

TITLES = {"work": "Work list", "travel": "Layout", "roster": "Roster"}
_IN_WORDS = {
    "kind": "kind of move",
    "yard": "yard block",
    "lift": "lift number",
    "planned": "planned time",
    "handling": "time under crane",
    "position": "crane's position",
    "queue": "work queue",
    "alternatives": "other blocks",
    "class": "load's class",
    "due": "departure",
    "slot": "yard slot",
    "stow": "ship's cell",
    "seconds": "time or distance",
    "available": "shift starts",
    "until": "shift ends",
    "shift": "shift, from and until",
    "date": "date or weekdays",
    "out": "out of service",
    "planned_date": "planned date",
    "due_date": "departure's date",
}
LEFT_OUT = "left out"
MEANINGS = ("load", "discharge", "hatch cover", "yard move", "rehandle", "gate in", "gate out", LEFT_OUT)


def field_in_words(field: str) -> str:
    return _IN_WORDS.get(field, field.replace("_", " "))


def field_options(kind: Kind) -> list[tuple[str, str]]:
    return [("", "not used"), *sorted(((field, field_in_words(field)) for field in FIELDS[kind]), key=lambda o: o[1])]


def take_files(draft: Inputs, typed: Typed) -> str:
    """Like each form's function, it says what it has changed."""
    if not (kinds := [kind for kind in KINDS if kind in typed.uploads]):
        raise InputError("Choose a file first.")
    for kind in kinds:
        draft.take(kind, typed.uploads[kind])
    if "work" in kinds:  # the new list has its own departures, perhaps of other vessels
        draft.set(due=None, priority=None)
    return "; ".join(f"{TITLES[kind]}: {typed.uploads[kind].name}" for kind in kinds)


def edit_table(kind: Kind, table: Table | None, draft: Inputs, typed: Typed) -> str:
    """`table` is as the page showed it."""
    if table is None:
        raise InputError("There is no such file.")
    match typed.changed:
        case "sheet", _, sheet:  # the corrections were another sheet's, and so may the columns be
            draft.set(**{SHEETS[kind]: sheet or None})
            draft.take(kind, draft.upload(kind))
            return f"{TITLES[kind]}: the sheet {sheet or 'as found'}"
        case "column", place, field:
            return _choose_column(draft, kind, table, whole("Column", place, 0, len(table.titles) - 1), field)
        case "unused", _, _ if kind == "work":
            draft.set(columns=draft.profile.columns | {"due": NO_COLUMN})
            return "Work list: no column is the departure"
        case "unused", _, _ if kind == "roster":
            draft.set(roster_ignore=[*draft.profile.roster_ignore, *table.doubtful])
            return f"Roster: {', '.join(table.doubtful)} not used"
        case "code", code, meaning if kind == "work":
            return explain_code(draft, code, meaning)
        case _:
            corrections, said = corrected(getattr(draft.profile, CORRECTIONS[kind]), table, typed)
            draft.set(**{CORRECTIONS[kind]: corrections})
            return f"{TITLES[kind]}: {said}"


def corrected(before: dict[str, str], table: Table, typed: Typed) -> tuple[dict[str, str], str]:
    """The corrections with one more, and that in words. A cell that is as in the file again has none."""
    corrections = before.copy()
    in_the_file = {cell.name: cell.was for line in table.lines for cell in line.cells}
    match typed.changed:
        case "cell", name, text if name in in_the_file:
            corrections[name], said = text, f"{name} is {quote(text)}"
            if text == in_the_file[name]:
                del corrections[name]
        case "row", row, "out":
            corrections[row], said = NO_ROW, f"row {row} left out"
        case "row", row, _:
            corrections.pop(row, None)
            said = f"row {row} put back"
        case "faulty", _, _:
            corrections |= dict.fromkeys(map(str, table.faulty), NO_ROW)
            said = f"{counted(len(table.faulty), 'row')} left out"
        case _:
            raise InputError("That is not on the page any more.")
    return corrections, said


def _choose_column(draft: Inputs, kind: Kind, table: Table, place: int, field: str) -> str:
    """Another column that had this meaning loses it."""
    require(field in ("", *FIELDS[kind]), "the choice", field, "one from the list")
    title = table.titles[place]
    others = zip(table.fields[::-1], table.titles[::-1], strict=True)
    chosen = {own: header for own, header in others if own and header != title} | ({field: title} if field else {})
    if kind == "roster":
        ignored = [own for own in draft.profile.roster_ignore if own != title]
        draft.set(roster_ignore=ignored if field else [*ignored, title])
    _name_columns(draft, kind, chosen)
    return f"{TITLES[kind]}: “{title}” is {field_in_words(field) if field else 'not used'}"


def _name_columns(draft: Inputs, kind: Kind, chosen: dict[str, str]) -> None:
    """The profile gets only what differs from a sure guess. One correction can change another guess."""
    named: dict[str, str] = {}
    for _ in FIELDS[kind]:
        draft.set(**{COLUMNS[kind]: named})
        guessed = sure_titles(draft.preview(kind).header)
        wrong = {
            field: chosen.get(field, NO_COLUMN)
            for field in FIELDS[kind]
            if field not in named and guessed.get(field) != chosen.get(field)
        }
        if not wrong:
            return
        named |= wrong


def meanings(inputs: Inputs) -> dict[str, str]:
    """By code for a kind of move, what the profile says that it means."""
    profile = inputs.profile
    left_out = [text.removeprefix(LEFT_OUT_KIND) for text in profile.where if text.startswith(LEFT_OUT_KIND)]
    given = {key.removeprefix("kind:"): str(own) for key, own in profile.codes.items() if key.startswith("kind:")}
    return given | dict.fromkeys(left_out, LEFT_OUT)


def explain_code(draft: Inputs, code: str, meaning: str) -> str:
    require(meaning in ("", *MEANINGS), "the meaning", meaning, "one from the list")
    where = [text for text in draft.profile.where if text != LEFT_OUT_KIND + code]
    codes = {key: own for key, own in draft.profile.codes.items() if key != f"kind:{code}"}
    if meaning == LEFT_OUT:
        where.append(LEFT_OUT_KIND + code)
    elif meaning:
        codes[f"kind:{code}"] = meaning
    draft.set(where=where, codes=codes)
    return f"The code “{code}” means {meaning or 'nothing'}"


def set_usual_columns(draft: Inputs, typed: Typed) -> str:
    """The terminal has no work list, only what is known of those to come."""
    match typed.changed:
        case "code", code, meaning:
            return explain_code(draft, code, meaning)
        case "sheet", _, sheet:
            draft.set(sheet=sheet or None)
            return f"The work list's sheet: {sheet or 'as found'}"
        case "header", field, title if field in FIELDS["work"]:
            draft.set(columns={own: text for own, text in (draft.profile.columns | {field: title}).items() if text})
            return f"The work list's {field_in_words(field)}: {title or 'as found'}"
    raise InputError("That is not on the page any more.")
