"""The answer to “will it sail on time?” or “how many trucks?”, in a folder."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from msgspec import Struct

from cpsched.errors import InputError
from cpsched.files.day.roster_table import roster_table
from cpsched.model.instance import Instance
from cpsched.model.parts import Truck
from cpsched.report import wording
from cpsched.report.writing import write_study, write_table
from cpsched.workbench.store.records import latest, load, replacing, save

_FORMATS = {".xlsx": "Excel", ".csv": "CSV", ".html": "web page", ".json": "JSON"}


class Answer(Struct):
    revision: str
    finding: str
    headings: list[str]
    rows: list[list[str]]
    sections: list[wording.Section]
    downloads: dict[str, str]  # by file, its title
    counts: list[int]  # of trucks, by shift, if some are recommended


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
        self, study: str, day: Instance, revision: str, table: pd.DataFrame, roster: Sequence[Truck] | None = None
    ) -> None:
        downloads = {study + extension: f"Answer ({title})" for extension, title in _FORMATS.items()}
        with replacing(self.home) as draft:
            for name in downloads:
                write_study(study, f"{day.name}: {wording.size(day)}", table, draft / name)
            for extension in (".xlsx", ".csv") if roster else ():
                write_table("Roster", roster_table(roster or (), day.clock), draft / f"roster{extension}")
                downloads[f"roster{extension}"] = f"Roster ({_FORMATS[extension]})"
            counts = list(map(int, table["trucks"])) if roster else []
            cells, sections = wording.study_cells(table), wording.study_sections(table)
            save(draft / "answer.json", Answer(revision, table.attrs["finding"], *cells, sections, downloads, counts))
