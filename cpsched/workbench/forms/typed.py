"""What was sent with a form, and the description of a field."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cpsched.errors import InputError, require
from cpsched.workbench.store.inputs import Upload


class Field(NamedTuple):
    name: str
    label: str
    options: Sequence[tuple[str, str]] = ()  # each a value and its text. With none, the field is for text.
    hint: str = ""
    is_needed: bool = False


def options_of(names: Sequence[str]) -> list[tuple[str, str]]:
    return [(name, name) for name in names]


def whole(label: str, text: str, least: int, most: int) -> int:
    is_sound = text.isdecimal() and len(text) < 12 and least <= int(text) <= most
    require(is_sound, f"“{label}”", text, f"a whole number from {least:,} to {most:,}")
    return int(text)


@dataclass
class Typed:
    values: dict[str, list[str]] = field(default_factory=dict)
    uploads: dict[str, Upload] = field(default_factory=dict)

    def texts(self, name: str) -> list[str]:
        return [text.strip() for text in self.values.get(name, [])]

    def text(self, name: str) -> str:
        return next(iter(self.texts(name)), "")

    @property
    def changed(self) -> tuple[str, str, str]:
        """Of a form that sends only the control that was changed: its kind, what it is about, and its value."""
        name = next((name for name in self.values if name not in ("revision", "yes")), "")
        kind, _, about = name.partition(" ")
        return kind, about, self.text(name)

    def whole(self, name: str, label: str, least: int, most: int) -> int:
        return whole(label, self.text(name), least, most)

    def rows(self, *names: str) -> list[tuple[str, ...]]:
        """Of a table whose columns have these names."""
        columns = list(map(self.texts, names))
        if len(set(map(len, columns))) > 1:
            raise InputError("This form is incomplete. Reload the page, and try again.")
        return list(zip(*columns, strict=True))
