"""One day: its inputs, and the folders for what is worked out from them."""

from pathlib import Path

from cpsched.errors import InputError
from cpsched.workbench.store.document import Document
from cpsched.workbench.store.understanding import Facts


class Day(Document):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.plan = folder / "plan"
        self.forecast = folder / "forecast"
        self.sizing = folder / "sizing"
        self.shift = folder / "shift"
        self.what_ifs = folder / "what-ifs.json"

    @property
    def number(self) -> int:
        return int(self.folder.name)

    def ready(self, seen: str) -> Facts:
        """Raise unless it is as it was seen, and can be planned."""
        self.check_unchanged(seen)
        if (facts := self.understood.facts) is None:
            raise InputError("This day cannot be read yet. Put it right under `files` first.")
        return facts
