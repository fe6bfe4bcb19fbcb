"""The answer to “will it sail on time?”, “how many trucks?” or “what are our times?”, in a folder."""

from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd
from msgspec import Struct

from cpsched.errors import InputError
from cpsched.model.instance import Instance
from cpsched.report import wording
from cpsched.report.writing import write_study, write_table
from cpsched.workbench.store.records import latest, load, replacing, save

_FORMATS = {".xlsx": "Excel", ".csv": "CSV", ".html": "web page", ".json": "JSON"}


class Answer(Struct):
    revision: str  # of the day, or the name of the history
    finding: str
    headings: list[str]
    rows: list[list[str]]
    sections: list[wording.Section]
    downloads: dict[str, str]  # by file, its title
    counts: list[int]  # of trucks, by shift, if some are recommended
    fitted: dict[str, Any] = {}  # the options of a profile, if a history gave some


class AnswerFolder:
    def __init__(self, folder: Path) -> None:
        self.home = folder

    @property
    def folder(self) -> Path:
        return latest(self.home)

    @property
    def answer(self) -> Answer | None:
        return load(self.folder / "answer.json", Answer)

    def download(self, name: str) -> bytes:
        if (answer := self.answer) is None or name not in answer.downloads:
            raise InputError("There is no such file. Ask the question first.")
        return (self.folder / name).read_bytes()

    def write(
        self,
        study: str,
        day: Instance,
        revision: str,
        table: pd.DataFrame,
        proposed: Mapping[str, pd.DataFrame] = {},
        fitted: Mapping[str, Any] = {},
    ) -> None:
        """`proposed` has, by its title, a roster or a layout that comes of it."""
        downloads = {study + extension: f"Answer ({title})" for extension, title in _FORMATS.items()}
        with replacing(self.home) as draft:
            for name in downloads:
                write_study(study, f"{day.name}: {wording.size(day)}", table, draft / name)
            for (title, own), extension in product(proposed.items(), (".xlsx", ".csv")):
                write_table(title, own, draft / (title.lower() + extension))
                downloads[title.lower() + extension] = f"{title} ({_FORMATS[extension]})"
            counts = list(map(int, table["trucks"])) if "Roster" in proposed else []
            shown = *wording.study_cells(table), wording.study_sections(table)
            save(
                draft / "answer.json", Answer(revision, table.attrs["finding"], *shown, downloads, counts, dict(fitted))
            )
