"""The versions of a day or of the terminal. Each file's content is kept once, under its digest."""

from datetime import datetime
from pathlib import Path

from msgspec import Struct

from cpsched.files.output import write_bytes
from cpsched.workbench.store.inputs import Inputs, digest_of

HISTORY, VERSIONS = "history.json", "versions"


class Version(Struct):
    number: int  # none is used twice
    said: str  # what was changed
    at: str
    revision: str
    files: dict[str, str]  # by name, its digest


class History(Struct):
    versions: list[Version] = []
    undone: list[Version] = []  # the next to redo comes last

    def with_version(self, inputs: Inputs, said: str, folder: Path) -> "History":
        """Unless these inputs are its latest already. Their contents go into `folder`."""
        digests = {path: digest_of(path).hex()[:24] for path in inputs.paths}
        files = {path.name: digest for path, digest in digests.items()}
        if self.versions and self.versions[-1].files == files:
            return self
        folder.mkdir(exist_ok=True)
        for path, digest in digests.items():
            if not (folder / digest).exists():
                write_bytes(folder / digest, path.read_bytes())
        number = max((own.number for own in (*self.versions, *self.undone)), default=0) + 1
        return History(
            [*self.versions, Version(number, said, f"{datetime.now():%Y-%m-%d %H:%M}", inputs.revision, files)]
        )

    def since(self, revision: str) -> list[str]:
        """The changes after the last version that had a revision. None are known if that was undone."""
        places = [k for k, own in enumerate(self.versions) if own.revision == revision]
        return [own.said for own in self.versions[places[-1] + 1 :]] if places else []
