"""The data folder: the days, the terminal's settings that each new day starts from, and what was deleted."""

import threading
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import cpsched
from cpsched.errors import InputError
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.inputs import Inputs, Upload
from cpsched.workbench.store.older import bring_up_to_date
from cpsched.workbench.store.records import draft_beside
from cpsched.workbench.store.terminal import Terminal

_PACKAGE = Path(cpsched.__file__).parent
_EXAMPLES = _PACKAGE / "example", _PACKAGE.parent / "instances" / "example"  # in a wheel, and in a checkout


class NoSuchDayError(InputError):
    pass


class Data:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._days, self._deleted = folder / "days", folder / "deleted"
        self._lock = threading.Lock()

    @property
    def terminal(self) -> Terminal:
        (self.folder / "terminal").mkdir(parents=True, exist_ok=True)
        return Terminal(self.folder / "terminal")

    def days(self) -> list[Day]:
        """The newest first. They are only to be listed, so none is brought up to date."""
        return [Day(self._days / f"{number:04}") for number in sorted(self._numbers(self._days), reverse=True)]

    def day(self, number: int) -> Day:
        if not (folder := self._days / f"{number:04}").is_dir():
            raise NoSuchDayError("There is no such day. It may have been deleted.")
        bring_up_to_date(day := Day(folder))
        return day

    def _numbers(self, folder: Path) -> list[int]:
        return [int(own.name) for own in folder.glob("[0-9]*") if own.name.isdecimal() and len(own.name) >= 4]

    def add(self, like: Inputs, name: str, edit: Callable[[Inputs], object] = lambda _: None) -> Day:
        """A new day, which is there only if the edit of its inputs goes through. No number is used twice."""
        with draft_beside(self._days / "new") as folder:
            draft = like.copy_to(folder)
            draft.set()
            draft.rename(name)
            edit(draft)
            with self._lock:
                number = max([0, *self._numbers(self._days), *self._numbers(self._deleted)]) + 1
                folder.rename(self._days / f"{number:04}")
        return self.day(number)

    def add_example(self) -> Day:
        example = next(filter(Path.is_dir, _EXAMPLES))

        def fill(draft: Inputs) -> None:
            draft.put("work", Upload("work.csv", (example / "work.csv").read_bytes()))

        return self.add(Inputs(example), "The example", fill)

    def delete(self, day: Day) -> None:
        self._deleted.mkdir(exist_ok=True)
        day.folder.rename(self._deleted / day.folder.name)

    def delete_shift(self, day: Day) -> None:
        self._deleted.mkdir(exist_ok=True)
        day.shift.rename(self._deleted / f"shift of {day.folder.name}, {datetime.now():%Y-%m-%d %H.%M.%S.%f}")
