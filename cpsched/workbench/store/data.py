"""The data folder: the days, the terminal's settings that each new day starts from, and what was deleted."""

import threading
from collections.abc import Callable, Collection
from datetime import datetime
from pathlib import Path

import cpsched
from cpsched.errors import InputError
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.inputs import KINDS, Inputs, Upload
from cpsched.workbench.store.records import draft_beside

LONGEST_NAME = 120
_PACKAGE = Path(cpsched.__file__).parent
_EXAMPLES = _PACKAGE / "example", _PACKAGE.parent / "instances" / "example"  # in a wheel, and in a checkout


class NoSuchDayError(InputError):
    pass


def day_name(text: str) -> str:
    if not (name := " ".join(text.split())[:LONGEST_NAME]):
        raise InputError("A day needs a name.")
    return name


class Data:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.terminal = Inputs(folder / "terminal")
        self._days, self._deleted = folder / "days", folder / "deleted"
        self._lock = threading.Lock()

    def days(self) -> list[Day]:
        """The newest first."""
        return [self.day(number) for number in sorted(self._numbers(self._days), reverse=True)]

    def day(self, number: int) -> Day:
        if not (folder := self._days / f"{number:04}").is_dir():
            raise NoSuchDayError("There is no such day. It may have been deleted.")
        return Day(folder)

    def _numbers(self, folder: Path) -> list[int]:
        return [int(own.name) for own in folder.glob("[0-9]*") if own.name.isdecimal() and len(own.name) >= 4]

    def add(self, like: Inputs, name: str, edit: Callable[[Inputs], object] = lambda _: None) -> Day:
        """A new day, which is there only if the edit of its inputs goes through. No number is used twice."""
        with draft_beside(self._days / "new") as folder:
            draft = like.copy_to(folder)
            draft.set()
            draft.describe(name=day_name(name))
            edit(draft)
            with self._lock:
                number = max([0, *self._numbers(self._days), *self._numbers(self._deleted)]) + 1
                folder.rename(self._days / f"{number:04}")
        return self.day(number)

    def add_example(self) -> Day:
        example = next(filter(Path.is_dir, _EXAMPLES))

        def fill(draft: Inputs) -> None:
            draft.put("work", Upload("work.csv", (example / "work.csv").read_bytes()))
            draft.describe(is_example=True)

        return self.add(Inputs(example), "The example", fill)

    def delete(self, day: Day) -> None:
        self._deleted.mkdir(exist_ok=True)
        day.folder.rename(self._deleted / day.folder.name)

    def delete_shift(self, day: Day) -> None:
        self._deleted.mkdir(exist_ok=True)
        day.shift.rename(self._deleted / f"shift of {day.folder.name}, {datetime.now():%Y-%m-%d %H.%M.%S.%f}")

    def keep(self, day: Inputs, options: Collection[str]) -> None:
        """Make some options of a day's profile the terminal's own, with the files that they name."""
        values = {name: getattr(day.profile, name) for name in options}
        for name in values.keys() & {"crane_breaks", "yard_breaks"}:  # the next day may not have that one crane
            values[name] = [text for text in values[name] or () if text.startswith("all=") and "-" not in text]
        with self._lock, draft_beside(self.terminal.folder) as folder:
            draft = self.terminal.copy_to(folder)
            for kind in KINDS:
                if values.get(kind):
                    draft.put(kind, day.upload(kind))
                    del values[kind]
            draft.set(**values)
            draft.copy_to(self.terminal.folder)
