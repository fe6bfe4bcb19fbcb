"""A work list's alternative blocks and classes. They are used only on request, since any file may have such columns."""

import re

from cpsched.errors import InputError, listed, quote, suggest
from cpsched.files.notes import Notes
from cpsched.files.settings import Settings
from cpsched.files.sheets.cells import Names, caseless, fold, keyword, label
from cpsched.files.sheets.headers import Header
from cpsched.files.work import codes
from cpsched.files.work.rows import Rows

_TITLES = {
    "alternatives": re.compile(r"(alt|alternat(e|ive)s?)(yard)?(blocks?)?\d*"),
    "class": re.compile("class"),
}
_NOTHING = re.compile(r"nan|n/?a|null|none|-*", re.IGNORECASE)


def claim_columns(header: Header, settings: Settings, notes: Notes) -> None:
    """Add the columns of the freedoms that are asked for to a header, and say which others were found."""
    for field, freedom in (("alternatives", "blocks"), ("class", "places")):
        named = [header.columns.pop(field)] if field in header.columns else []
        unused = [k for k in range(len(header.cells)) if k not in header.columns.values()]
        unused *= field not in header.declined
        columns = named or [k for k in unused if _TITLES[field].fullmatch(keyword(header.cells[k]))]
        if field == "class" and settings.class_by:
            columns = [_column(header, title) for title in settings.class_by]
        if settings.chooses(freedom):
            header.columns |= {f"{field} {number}".removesuffix(" 1"): k for number, k in enumerate(columns, 1)}
        elif columns:
            notes.add(
                "choices", f"{listed(header.cells[k] for k in columns)} found, and not used without `choose` {freedom}"
            )
    notes.no_effect(not settings.chooses("places"), "`choose` places is not given", "class_by")


def _column(header: Header, title: str) -> int:
    columns = header.columns | {caseless(cell): k for k, cell in enumerate(header.cells) if cell}
    if caseless(title) not in columns:
        raise InputError(f"`class_by`: no column {quote(title)}; {suggest(title, filter(None, header.cells))}")
    return columns[caseless(title)]


def join_cells(rows: Rows, settings: Settings) -> None:
    """Make one cell of each freedom's columns. A class that is made of other columns is for the loads that fill all."""
    fields = list(rows[0][1]) if rows else []
    blocks, parts = ([field for field in fields if field.startswith(name)] for name in _TITLES)
    for _, cells in rows if blocks or parts else ():
        cells["alternatives"] = ";".join(cells[field] for field in blocks if not _NOTHING.fullmatch(cells[field]))
        texts = [fold(label(cells[field])) for field in parts]
        unmade = settings.class_by and codes.KINDS.get(keyword(cells["kind"])) != "load"
        cells["load_class"] = (
            "" if unmade or any(_NOTHING.fullmatch(cells[field]) for field in parts) else "/".join(texts)
        )


def alternatives(places: Names, pattern: str | None, text: str) -> tuple[str, ...]:
    """Blocks with any usual mark between them. A space is one too, unless it is part of a known name."""
    pieces = [text] if places.get(text) else [piece.strip() for piece in re.split("[,;|、]", text)]
    names = (name for piece in pieces for name in ([piece] if places.get(piece) else re.split(r"[\s/]+", piece)))
    try:
        return tuple(codes.block(places, pattern, name) for name in names if name)
    except InputError as error:
        raise InputError(f"alternatives: {error}") from None
