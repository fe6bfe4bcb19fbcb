"""Inputs that change one whole version at a time, and can go back to any earlier one.

A new version is first written in full to a folder of its own. One rename then decides that it counts, and its files
are moved into place. Whoever next opens the document finishes that, if it was cut off.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from cpsched import __version__
from cpsched.errors import InputError
from cpsched.files.output import patiently, write_bytes
from cpsched.workbench.store.inputs import FLEET, STEMS, Inputs, digest_of
from cpsched.workbench.store.records import ConflictError, draft_beside, load, remember, save
from cpsched.workbench.store.understanding import Understanding, understand
from cpsched.workbench.store.versions import HISTORY, VERSIONS, History

UNDERSTOOD = "understood.json"
PATIENCE = 60  # seconds to wait for another request's hold
_FILE_NAMES = {FLEET, *(stem + kind for stem in STEMS.values() for kind in (".csv", ".xlsx", ".xls", ".json"))}

Edit = Callable[[Inputs], str]  # it says in words what it has changed


class Document(Inputs):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self._lock = FileLock(folder / ".lock", PATIENCE)
        self._saving = folder / "saving"

    @contextmanager
    def held(self) -> Iterator[None]:
        """It is whole, and nothing else changes it meanwhile."""
        with self._lock:
            if self._saving.exists():
                self._finish_saving()
            yield

    @property
    def history(self) -> History:
        return load(self.folder / HISTORY, History) or History()

    @property
    def understood(self) -> Understanding:
        with self.held():
            found = load(self.folder / UNDERSTOOD, Understanding)
            if found is None or (found.revision, found.version) != (self.revision, __version__):
                remember(self.folder / UNDERSTOOD, found := understand(self))
        return found

    def check_unchanged(self, seen: str) -> None:
        if seen != self.revision:
            raise ConflictError("This has been changed elsewhere, perhaps in another tab, so nothing was done.")

    @contextmanager
    def snapshot(self) -> Iterator[Inputs]:
        """A copy of its inputs, which later changes leave alone."""
        with draft_beside(self._saving) as folder:
            with self.held():
                copy = self.copy_to(folder)
            yield copy

    def change(self, seen: str, edit: Edit, may_break: bool = False) -> str:
        """All of an edit or none. Unless it `may_break` them, one that leaves the inputs unreadable is refused."""
        with self.held(), self.snapshot() as draft:
            self.check_unchanged(seen)
            said = edit(draft)
            found = understand(draft)
            if found.faults and not (may_break or self.understood.faults):
                raise InputError("\n".join(fault.text for fault in found.faults))
            self._save(draft, self._recorded().with_version(draft, said, self.folder / VERSIONS), found)
        return said

    def undo(self, seen: str) -> str:
        with self.held():
            self.check_unchanged(seen)
            *kept, last = (history := self._recorded()).versions
            if not kept:
                raise InputError("There is no change to undo.")
            self._go_to(History(kept, [*history.undone, last]))
        return last.said

    def redo(self, seen: str) -> str:
        with self.held():
            self.check_unchanged(seen)
            if not (history := self._recorded()).undone:
                raise InputError("There is no change to redo.")
            *undone, again = history.undone
            self._go_to(History([*history.versions, again], undone))
        return again.said

    def _recorded(self) -> History:
        """Its history up to now. It may be new, or have been edited by hand."""
        history = self.history
        return history.with_version(
            self, "Edited on disk" if history.versions else "As it began", self.folder / VERSIONS
        )

    def _go_to(self, history: History) -> None:
        with draft_beside(self._saving) as folder:
            for name, digest in history.versions[-1].files.items():
                write_bytes(folder / name, (self.folder / VERSIONS / digest).read_bytes())
            self._save(Inputs(folder), history, understand(Inputs(folder)))

    def _save(self, draft: Inputs, history: History, found: Understanding) -> None:
        save(draft.folder / HISTORY, history)
        save(draft.folder / UNDERSTOOD, found)
        for path in draft.paths:  # an unchanged file may be open in Excel
            if (old := self.folder / path.name).exists() and digest_of(old) == digest_of(path):
                path.unlink()
        self.put_in_place(draft.folder)

    def put_in_place(self, folder: Path) -> None:
        """All the files of a folder, or none of them."""
        patiently(folder.rename, self._saving)
        self._finish_saving()

    def _finish_saving(self) -> None:
        for path in list(self._saving.iterdir()):
            patiently(path.replace, self.folder / path.name)
        for name in _FILE_NAMES - {path.name for path in self.paths}:
            (self.folder / name).unlink(missing_ok=True)
        self._saving.rmdir()
