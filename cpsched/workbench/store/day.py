"""One day: its inputs, changed one whole step at a time, and the folders for what is worked out from them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from cpsched import __version__
from cpsched.errors import InputError
from cpsched.workbench.store.inputs import Inputs
from cpsched.workbench.store.records import ConflictError, draft_beside, load, save
from cpsched.workbench.store.understanding import Understanding, understand

UNDERSTOOD = "understood.json"


class Day(Inputs):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.lock = FileLock(folder / ".lock")
        self.before = Inputs(folder / "before")  # the last change
        self.plan = folder / "plan"
        self.forecast = folder / "forecast"
        self.sizing = folder / "sizing"
        self.shift = folder / "shift"

    @property
    def number(self) -> int:
        return int(self.folder.name)

    @property
    def understood(self) -> Understanding:
        with self.lock:
            found = load(self.folder / UNDERSTOOD, Understanding)
            if found is None or (found.revision, found.version) != (self.revision, __version__):
                save(self.folder / UNDERSTOOD, found := understand(self))
        return found

    def check_unchanged(self, seen: str) -> None:
        if seen != self.revision:
            raise ConflictError(
                "This day has changed since this page was opened, perhaps in another tab, so nothing was done. "
                "Reload the page to see it as it is now."
            )

    def check_named(self, seen: str) -> None:
        if seen != self.about.name:
            raise ConflictError("This day has another name by now, perhaps from another tab. Reload the page.")

    def check_ready(self, seen: str) -> None:
        """To be planned."""
        self.check_unchanged(seen)
        if self.understood.faults:
            raise InputError("This day cannot be read yet. Put it right under “The day” first.")

    @contextmanager
    def snapshot(self) -> Iterator[Inputs]:
        """A copy of its inputs, which later changes leave alone."""
        with draft_beside(self.plan) as folder:
            with self.lock:
                copy = self.copy_to(folder)
            yield copy

    def change(self, seen: str, edit: Callable[[Inputs], object], may_break: bool = False) -> None:
        """All of an edit or none. Unless it `may_break` the day, one that leaves it unreadable is refused."""
        with self.lock, self.snapshot() as draft:
            self.check_unchanged(seen)
            edit(draft)
            found = understand(draft)
            if found.faults and not (may_break or self.understood.faults):
                raise InputError("\n".join(found.faults))
            if found.revision != seen:
                self.copy_to(self.before.folder)
            draft.copy_to(self.folder)
            save(self.folder / UNDERSTOOD, found)

    def undo(self, seen: str) -> None:
        def go_back(draft: Inputs) -> None:
            self.before.copy_to(draft.folder).describe(name=self.about.name)

        if not self.before.folder.exists():
            raise InputError("There is no change to undo.")
        self.change(seen, go_back, may_break=True)
