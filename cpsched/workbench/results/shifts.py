"""A day's shift file, the step that is being prepared, and what the pages show of both."""

import shutil
import uuid
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from cpsched.errors import InputError
from cpsched.files.output import write_bytes
from cpsched.files.settings import OPTIONS
from cpsched.files.sheets.corrections import Corrected
from cpsched.live.shift.lock import is_served
from cpsched.live.shift.opening import open_shift
from cpsched.live.shift.plans import last_token
from cpsched.report.timeline.lanes import Lane
from cpsched.workbench.results.plans import PlanFolder, Summary
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.inputs import Inputs, Upload
from cpsched.workbench.store.records import ConflictError, load, save
from cpsched.workbench.store.tables import Table, table_of

CHANGED = "The shift has changed since this page showed it, so nothing was done."


class Now(NamedTuple):
    """What the shift file itself says."""

    stamp: str
    is_served: bool
    has_steps: bool  # beyond the first plan
    last_draft: str  # the id of the one that became its last planner's step


class View(Struct):
    """Where the shift stood when it was last looked at."""

    stamp: str
    at: str
    has_steps: bool  # a planner's, which can be taken back
    names: dict[str, list[str]]  # of its trucks, cranes and so on
    echoes: dict[str, list[str]]  # by the stamp after each step that was taken here, what it reported
    first: Summary | None = None  # of the day's plan that it began with


class Draft(Struct):
    """A step as it was typed."""

    at: str = ""
    reports: list[dict[str, str]] = []
    list_name: str = ""  # of a newer work list
    list_file: str = ""
    corrections: dict[str, str] = {}  # of that
    may_cancel: bool = False
    id: str = ""  # a new one with each change


class Preview(Struct):
    id: str
    stamp: str  # of the shift that it goes on from
    draft: str  # the id of that
    at: str
    echoes: list[str]
    warnings: list[str]
    verdict: str
    tone: str
    vessels: list[Lane]
    ends: list[list[str]]  # what ends, when if the old plan is carried on, and when in the new one
    changed: list[list[str]]  # each truck whose next job changes, the old one and the new


class Shift:
    def __init__(self, day: Day, folder: Path | None = None) -> None:
        self.day, self.folder = day, folder or day.shift
        self.path = self.folder / "shift.db"
        self.reading = Inputs(self.folder / "reading")  # how its newer lists are read
        self.plan = PlanFolder(self.folder / "plan")
        self.step = self.folder / "step"  # that is being prepared
        self.proposal = PlanFolder(self.step / "proposal")

    @property
    def is_begun(self) -> bool:
        return self.path.exists() and self.path.stat().st_size > 0

    @property
    def now(self) -> Now:
        with open_shift(self.path, writing=False) as file, file.transaction():
            return Now(
                file.stamp, file.is_served(), (file.one("SELECT max(number) FROM steps") or 0) > 1, last_token(file)
            )

    def check_not_served(self) -> None:
        if self.is_begun and is_served(self.path):
            raise ConflictError("A server is giving orders from this day's shift file. Stop that first.")

    @property
    def view(self) -> View | None:
        return load(self.folder / "view.json", View)

    def set_view(self, view: View) -> None:
        save(self.folder / "view.json", view)

    @property
    def stored_draft(self) -> Draft:
        return load(self.step / "draft.json", Draft) or Draft()

    def draft(self, now: Now) -> Draft:
        """One that has become a step is no draft any more, even if its work was cut off before it had tidied up."""
        return Draft() if (draft := self.stored_draft).id == now.last_draft else draft

    def set_draft(self, draft: Draft) -> None:
        if draft != self.stored_draft:
            self.step.mkdir(exist_ok=True)
            save(self.step / "draft.json", replace(draft, id=uuid.uuid4().hex))

    def put_list(self, upload: Upload) -> str:
        """Under a name of its own, so that the stored draft keeps its list until it is replaced."""
        self.step.mkdir(exist_ok=True)
        write_bytes(self.step / (name := f"newer-{uuid.uuid4().hex[:8]}{upload.extension}"), upload.data)
        return name

    def set_faults(self, draft: Draft, error: InputError | None) -> None:
        save(self.step / f"{draft.list_file}.faults", error.rows if error else [])

    def newer_list(self, draft: Draft) -> Table | None:
        """If some of its rows have faults or corrections."""
        mended = Corrected(draft.corrections)
        found = load(self.step / f"{draft.list_file}.faults", list[tuple[int, str]]) or []
        faults = [(row, fault) for row, fault in found if row not in mended.left_out and row not in mended.cells]
        if not (faults or draft.corrections):
            return None
        table = self.reading.preview("work", (self.step / draft.list_file).read_bytes())
        return replace(table_of("work", table, draft.corrections, faults, []), is_fixed=True, sheets=[], codes=[])

    @property
    def stored_preview(self) -> Preview | None:
        return load(self.proposal.folder / "preview.json", Preview)

    def preview(self, now: Now) -> Preview | None:
        """Only of the step as it is typed, and of the shift as it stands. Under a server that changes all the time."""
        own = self.stored_preview
        return own if own and own.draft == self.draft(now).id and (now.is_served or own.stamp == now.stamp) else None

    def drop_step(self) -> None:
        with suppress(FileNotFoundError):
            (self.step / "draft.json").unlink()
        shutil.rmtree(self.step, ignore_errors=True)

    def copy_settings(self) -> None:
        """A newer list is read as the day's own is. The fleet, the breaks and the departures are the shift's by now."""
        with self.day.held():
            copy = self.day.copy_to(self.reading.folder)
        copy.set(**{name: None for name, option in OPTIONS.items() if option.about.first_only})
