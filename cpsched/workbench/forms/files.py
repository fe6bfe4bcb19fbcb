"""Dropping files in, and putting right what their columns and codes are taken for."""

import re
from collections.abc import Iterator

from cpsched.errors import InputError, quote, require
from cpsched.files.preview import FIELDS, Kind
from cpsched.files.sheets.headers import NO_COLUMN
from cpsched.workbench.forms.typed import Typed
from cpsched.workbench.store.inputs import COLUMNS, KINDS, SHEETS, Inputs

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
    "due_date": "departure's date",
}
LEFT_OUT = "left out"
MEANINGS = ("load", "discharge", "hatch cover", "yard move", "rehandle", "gate in", "gate out", LEFT_OUT)


def field_in_words(field: str) -> str:
    return _IN_WORDS.get(field, field.replace("_", " "))


def field_options(kind: Kind) -> list[tuple[str, str]]:
    return [("", "not used"), *sorted(((field, field_in_words(field)) for field in FIELDS[kind]), key=lambda o: o[1])]


def take_files(draft: Inputs, typed: Typed) -> list[str]:
    """Like each form's function, it returns the options of the profile that later days may keep."""
    if not (kinds := [kind for kind in KINDS if kind in typed.uploads]):
        raise InputError("Choose a file first.")
    for kind in kinds:
        draft.take(kind, typed.uploads[kind])
    if "work" in kinds:  # the new list has its own departures, perhaps of other vessels
        draft.set(due=None, priority=None)
    return [name for kind in kinds if kind != "work" for name in (kind, *_about_columns(kind))]


def _about_columns(kind: Kind) -> list[str]:
    return [COLUMNS[kind], *([SHEETS[kind]] if kind in SHEETS else ["roster_ignore"])]


def set_columns(draft: Inputs, typed: Typed) -> list[str]:
    kind = next((kind for kind in draft.files if kind == typed.text("kind")), None)
    if kind is None:
        raise InputError("This day has no such file.")
    sheet = typed.text("sheet") or None
    if kind in SHEETS and sheet != getattr(draft.profile, SHEETS[kind]):  # the columns that were shown are another's
        draft.set(**{SHEETS[kind]: sheet, COLUMNS[kind]: None})
    elif "field" in typed.values:
        _name_columns(draft, kind, dict(_chosen_columns(kind, typed)))
        if kind == "roster":  # the planner has now said of each column that is left that it is not used
            draft.set(roster_ignore=draft.preview(kind).doubtful)
    if kind == "work":
        _explain_codes(draft, typed)
    return _about_columns(kind) + ["codes", "where"] * (kind == "work")


def _chosen_columns(kind: Kind, typed: Typed) -> Iterator[tuple[str, str]]:
    titles: dict[str, str] = {}
    for title, field in typed.rows("title", "field"):
        require(field in ("", *FIELDS[kind]), "the choice", field, "one from the list")
        if field in titles and field != "alternatives":
            raise InputError(
                f"Both {quote(titles[field])} and {quote(title)} are chosen as “{field_in_words(field)}”. "
                "Choose something else for one of them."
            )
        if field and field not in titles:
            titles[field] = title
            yield field, title


def _name_columns(draft: Inputs, kind: Kind, chosen: dict[str, str]) -> None:
    """The profile gets only what differs from the guess. One correction can change another guess."""
    named: dict[str, str] = {}
    draft.set(**({"roster_ignore": None} if kind == "roster" else {}))
    for _ in FIELDS[kind]:
        draft.set(**{COLUMNS[kind]: named})
        header = draft.preview(kind).header
        guessed = {field: header.title(field) for field in header.columns if field in FIELDS[kind]}
        doubts = "\n".join([*header.faults, *draft.faults()])
        wrong = {
            field: chosen.get(field, NO_COLUMN)
            for field in FIELDS[kind]
            if field not in named
            and (guessed.get(field) != chosen.get(field) or re.search(f"could each be {field};|` {field}=-", doubts))
        }
        if not wrong:
            return
        named |= wrong


def meanings(inputs: Inputs) -> dict[str, str]:
    """By code for a kind of move, what the profile says that it means."""
    profile = inputs.profile
    left_out = [text.removeprefix("kind!=") for text in profile.where or () if text.startswith("kind!=")]
    given = {key.removeprefix("kind:"): str(own) for key, own in profile.codes.items() if key.startswith("kind:")}
    return given | dict.fromkeys(left_out, LEFT_OUT)


def _explain_codes(draft: Inputs, typed: Typed) -> None:
    known = meanings(draft) | {row[0]: row[1] for row in typed.rows("code", "meaning")}
    others = [text for text in draft.profile.where or () if not text.startswith("kind!=")]
    kinds = {f"kind:{code}": meaning for code, meaning in known.items() if meaning not in ("", LEFT_OUT)}
    draft.set(
        where=[*others, *(f"kind!={code}" for code, meaning in known.items() if meaning == LEFT_OUT)],
        codes={key: own for key, own in draft.profile.codes.items() if not key.startswith("kind:")} | kinds,
    )
