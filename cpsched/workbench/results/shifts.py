"""A day's shift file, the step that is being prepared, and what the pages show of both."""

import shutil
import uuid
from contextlib import suppress

from msgspec import Struct
from msgspec.structs import replace

from cpsched.files.output import write_bytes
from cpsched.files.settings import OPTIONS
from cpsched.live.shift.lock import is_served
from cpsched.live.shift.opening import open_shift
from cpsched.workbench.results.plans import PlanFolder
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.inputs import Inputs
from cpsched.workbench.store.records import ConflictError, load, save

CHANGED = "The shift has changed since this page showed it, so nothing was done."


class View(Struct):
    """Where the shift stood when it was last looked at."""

    stamp: str
    at: str
    has_steps: bool  # beyond the first plan
    names: dict[str, list[str]]  # of its trucks, cranes and so on
    echoes: dict[str, list[str]]  # by the stamp after each step that was taken here, what it reported


class Draft(Struct):
    """A step as it was typed."""

    at: str = ""
    reports: list[dict[str, str]] = []
    list_name: str = ""  # of a newer work list
    list_file: str = ""
    may_cancel: bool = False
    id: str = ""


class Preview(Struct):
    id: str
    stamp: str  # of the shift that it goes on from
    at: str
    echoes: list[str]
    warnings: list[str]
    verdict: str
    is_late: bool
    ends: list[list[str]]  # what ends, when if the old plan is carried on, and when in the new one
    changed: list[list[str]]  # each truck whose next job changes, the old one and the new


class Shift:
    def __init__(self, day: Day) -> None:
        self.day, self.folder = day, day.shift
        self.path = self.folder / "shift.db"
        self.reading = Inputs(self.folder / "reading")  # how its newer lists are read
        self.plan = PlanFolder(self.folder / "plan")
        self.step = self.folder / "step"  # that is being prepared
        self.proposal = PlanFolder(self.step / "proposal")

    @property
    def is_begun(self) -> bool:
        return self.path.exists()

    def stamp_and_serving(self) -> tuple[str, bool]:
        with open_shift(self.path, writing=False) as file:
            return file.stamp, file.is_served()

    def check_not_served(self) -> None:
        if self.is_begun and is_served(self.path):
            raise ConflictError("A server is giving orders from this day's shift file. Stop that first.")

    def check_as_seen(self, stamp: str, draft: str) -> None:
        """Under a server the shift changes all the time."""
        now, has_a_server = self.stamp_and_serving()
        if now != stamp and not has_a_server:
            raise ConflictError(f"{CHANGED} Reload the page.")
        self.check_draft(draft)

    def check_draft(self, seen: str) -> None:
        if self.draft.id not in ("", seen):
            raise ConflictError("Another step is being prepared, perhaps in another tab. Reload the page to see it.")

    @property
    def view(self) -> View | None:
        return load(self.folder / "view.json", View)

    def set_view(self, view: View) -> None:
        save(self.folder / "view.json", view)

    @property
    def draft(self) -> Draft:
        return load(self.step / "draft.json", Draft) or Draft()

    def set_draft(self, draft: Draft) -> None:
        shutil.rmtree(self.proposal.folder, ignore_errors=True)
        self.step.mkdir(exist_ok=True)
        save(self.step / "draft.json", replace(draft, id=uuid.uuid4().hex))

    def put_list(self, name: str, data: bytes) -> None:
        self.step.mkdir(exist_ok=True)
        write_bytes(self.step / name, data)

    @property
    def preview(self) -> Preview | None:
        return load(self.proposal.folder / "preview.json", Preview)

    def drop_step(self) -> None:
        with suppress(FileNotFoundError):
            shutil.rmtree(self.step)

    def copy_settings(self) -> None:
        """A newer list is read as the day's own is. The fleet, the breaks and the departures are the shift's by now."""
        with self.day.lock:
            copy = self.day.copy_to(self.reading.folder)
        copy.set(**{name: None for name, option in OPTIONS.items() if option.about.first_only})
