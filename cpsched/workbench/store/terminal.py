"""The terminal: what each new day starts from. A day changes it only where the planner says so, part by part."""

from pathlib import Path
from typing import Any

from cpsched.errors import require
from cpsched.files.preview import COLUMNS, CORRECTIONS, SHEETS, Kind
from cpsched.files.settings import ALL, OPTIONS, READING, YARD
from cpsched.workbench.store.document import Document
from cpsched.workbench.store.inputs import FLEET, Inputs, digest_of

OF_ONE_DAY = ("vessel", "where")  # they would take rows out of every later list
LEFT_OUT_KIND = "kind!="  # how a condition of `where` begins that only says what a code means
_FILES: dict[str, Kind] = {"travel": "travel", "roster": "roster"}
TITLES = {"travel": "layout", "roster": "roster", "work": "work list's columns", "breaks": "breaks of every crane"} | {
    name: f"setting “{own.about.label}”"
    for name, own in OPTIONS.items()
    if own.about.group in (YARD, READING) and name not in (*OF_ONE_DAY, "codes")
}


def _lasting(inputs: Inputs, part: str) -> dict[str, Any]:
    """The options of a part that would hold on any day."""
    profile = inputs.profile
    match part:
        case "travel":
            names = [COLUMNS["travel"], SHEETS["travel"], CORRECTIONS["travel"]]
        case "roster":  # a sheet is most likely one day's, and so are its corrections
            corrections = {} if profile.roster_sheet else profile.roster_corrections
            return {
                "roster_columns": profile.roster_columns,
                "roster_ignore": profile.roster_ignore,
                "roster_corrections": corrections,
            }
        case "work":
            where = tuple(text for text in profile.where if text.startswith(LEFT_OUT_KIND))
            return {"columns": profile.columns, "sheet": profile.sheet, "codes": profile.codes, "where": where}
        case "breaks":  # the next day may not have that one crane, and has another date
            return {
                name: tuple(text for text in getattr(profile, name) if text.startswith(f"{ALL}=") and "-" not in text)
                for name in ("crane_breaks", "yard_breaks")
            }
        case _:
            names = [] if part == "start" and "-" in (profile.start or "") else [part]
    return {name: getattr(profile, name) for name in names}


class Terminal(Document):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.move_history, self.fit = folder / "move-history", folder / "fit"

    def lacks(self, day: Inputs) -> list[str]:
        """The parts that a day has otherwise, and that could be the terminal's."""
        return [part for part in TITLES if _differs(self, day, part)]

    def keep(self, day: Inputs, parts: list[str]) -> str:
        def edit(draft: Inputs) -> str:
            for part in parts:
                require(part in TITLES, "the part", part, "one of those on the page")
                if part == "roster" and day.has_typed_fleet:
                    draft.put_fleet((day.folder / FLEET).read_bytes())
                elif part in _FILES and day.file(_FILES[part]):
                    draft.take(_FILES[part], day.upload(_FILES[part]))
                draft.set(**_lasting(day, part))
            return f"From “{day.about.name}”: the {', the '.join(TITLES[part] for part in parts)}"

        with self.held():
            return self.change(self.revision, edit, may_break=True)


def _differs(terminal: Inputs, day: Inputs, part: str) -> bool:
    if kind := _FILES.get(part):
        ours, theirs = terminal.file(kind), day.file(kind)
        if not (theirs and theirs.is_file()):
            return False
        if not (ours and ours.is_file()) or digest_of(ours) != digest_of(theirs):
            return True
    options = _lasting(day, part)
    return bool(options) and options != _lasting(terminal, part)
