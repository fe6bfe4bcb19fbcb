"""The rows of a work list or history by field, once the user's filters, constants and codes are applied."""

from collections import Counter
from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase

from cpsched.errors import Faults, InputError, counted, listed, quote, require, suggest
from cpsched.files.notes import Notes
from cpsched.files.settings import Settings
from cpsched.files.sheets.cells import Names, caseless, fold, keyword
from cpsched.files.sheets.headers import Header
from cpsched.files.sheets.table import Sheet
from cpsched.files.work.codes import KINDS, YARD_MOVES
from cpsched.files.work.columns import field_named
from cpsched.model import limits

Rows = list[tuple[int, dict[str, str]]]
Lines = Iterator[tuple[int, list[str], dict[str, str]]]  # each row's number, all its cells, and those of the fields


def read_rows(sheet: Sheet, header: Header, settings: Settings, notes: Notes, faults: Faults, fill_down: bool) -> Rows:
    """With `fill_down`, an empty crane cell means "as above", and so then does an empty lift cell."""
    rows: Rows = []
    left_out = Counter[str]()
    conditions = [_condition(header, text) for text in settings.where]
    constants = {field_named("`constants`", name): str(value) for name, value in settings.constants.items()}
    joined: list[int] = []
    codes, changed = _codes(settings), False
    if settings.skip_hidden and sheet.hidden is None:
        raise InputError("`skip_hidden`: hidden rows can be seen only in .xlsx files; save the workbook as one")
    hidden_rows = sheet.hidden or ()
    lines = _lines(sheet, header, faults)
    for row, line, cells in _filled_down(lines, header, codes, joined) if fill_down else lines:
        if row in sheet.left_out:  # it may name the crane of the rows below it
            continue
        if not all(holds(line) for holds in conditions):
            left_out["that `where` leaves out"] += 1
        elif row in hidden_rows and settings.skip_hidden:
            left_out["that are hidden"] += 1
        else:
            decoded = _decoded(cells, codes)
            changed |= decoded != cells
            cells = decoded | constants
            rows.append((row, _with_yard(cells) if fill_down else cells))
        if len(rows) > (2 if "size" in cells else 1) * limits.CONTAINERS:
            raise InputError(f"row {row}: the list passes the limit of {limits.CONTAINERS:,} containers")
    notes.no_effect(codes and not changed, "no cell has such a code", "codes")
    _note_rows(left_out, sum(row in hidden_rows for row, _ in rows), joined, notes)
    return rows


def _lines(sheet: Sheet, header: Header, faults: Faults) -> Lines:
    """Those that fit the header, and have something in a known column."""
    width = len(header.cells)
    for row, line in header.rows(sheet, with_left_out=True):
        if any(line[width:]) and row not in sheet.left_out:
            extra = quote(max(line[width:]))
            faults.add(row, f"it has more cells than the header's {width}, such as {extra}; quote or remove it")
            continue
        line += [""] * (width - len(line))
        cells = {field: line[column] for field, column in header.columns.items()}
        if any(cells.values()):
            yield row, line, cells


def _filled_down(lines: Lines, header: Header, codes: dict[str, dict[str, str]], joined: list[int]) -> Lines:
    """The rows that become part of the lift above are added to `joined`."""
    above: dict[str, str] = {}
    for row, line, cells in lines:
        if cells.get("crane") == "" and not _is_yard_move(cells, codes):
            if above and cells.get("lift") == "":
                joined.append(row)
            cells |= {field: above[field] for field in ("crane", "lift") if field in above and not cells[field]}
            line[header.columns["crane"]] = cells["crane"]
        if cells.get("crane"):
            above = cells
        yield row, line, cells


def _with_yard(cells: dict[str, str]) -> dict[str, str]:
    """Where no column has the block, a load comes from it, and a discharge goes to it."""
    if "yard" in cells:
        return cells
    return cells | {"yard": cells.get("from" if KINDS.get(keyword(cells["kind"])) == "load" else "to", "")}


def _decoded(cells: dict[str, str], codes: dict[str, dict[str, str]]) -> dict[str, str]:
    meanings = {field: own.get(fold(cells[field]), cells[field]) for field, own in codes.items() if field in cells}
    return cells | meanings if meanings else cells


def _is_yard_move(cells: dict[str, str], codes: dict[str, dict[str, str]]) -> bool:
    return keyword(_decoded(cells, codes).get("kind", "")) in YARD_MOVES


def _note_rows(left_out: Counter[str], hidden: int, joined: list[int], notes: Notes) -> None:
    notes.add("skipped", *(f"{counted(count, 'row')} {why}" for why, count in left_out.items()))
    notes.no_effect(not left_out["that `where` leaves out"], "every row meets it", "where")
    notes.no_effect(not left_out["that are hidden"], "no row of the work is hidden", "skip_hidden")
    if hidden:
        notes.warn(
            f"{hidden:,} rows are hidden or filtered out, and are planned all the same; `skip_hidden` leaves them out"
        )
    if joined:
        notes.warn(
            f"row{'s' * (len(joined) > 1)} {listed(joined)}: with no crane and no lift, each joins the lift above it; "
            "if that is work which has no crane yet, fill both in or remove it"
        )


def of_vessel(rows: Rows, vessel: str | None, notes: Notes) -> Rows:
    if vessel is None:
        return rows
    visits = Counter(cells.get("vessel", "").removeprefix("V-") for _, cells in rows)
    del visits[""]
    require(bool(visits), "`vessel`", vessel, "a list with a vessel column; name it with `columns` vessel=HEADER")
    chosen = Names(visits, "this file").match("`vessel`", vessel.removeprefix("V-"))
    notes.add("skipped", f"{len(rows) - visits[chosen]:,} rows of other vessels" * (len(rows) > visits[chosen]))
    return [(row, cells) for row, cells in rows if cells["vessel"].removeprefix("V-") == chosen]


def _condition(header: Header, text: str) -> Callable[[list[str]], bool]:
    title, sign, wanted = text.partition("=")
    require(bool(sign), "`where`", text, "HEADER=VALUE or HEADER!=VALUE, with * for any text and | between values")
    name, patterns = (
        caseless(title.removesuffix("!")),
        [caseless(value).replace("[", "[[]") for value in wanted.split("|")],
    )
    columns = header.columns | {caseless(cell): k for k, cell in enumerate(header.cells)}
    if name not in columns:
        raise InputError(
            f"`where`: no column {quote(title.removesuffix('!'))}; {suggest(name, filter(None, header.cells))}"
        )
    return lambda line: any(fnmatchcase(caseless(line[columns[name]]), p) for p in patterns) != title.endswith("!")


def _codes(settings: Settings) -> dict[str, dict[str, str]]:
    codes: dict[str, dict[str, str]] = {}
    for key, meaning in settings.codes.items():
        field, colon, code = key.partition(":")
        require(bool(colon), "`codes`", f"{key}={meaning}", "FIELD:CODE=MEANING, such as kind:0=load")
        if field != "status":  # that is the roster's
            codes.setdefault(field_named("`codes`", field), {})[fold(code)] = str(meaning)
    return codes
