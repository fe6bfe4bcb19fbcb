"""A work list, a layout, a roster and the profile that says how to read them, in one folder."""

import hashlib
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, get_args

import msgspec
from msgspec.structs import replace

from cpsched.errors import InputError, blaming, require
from cpsched.files.output import write_bytes
from cpsched.files.preview import COLUMNS, CORRECTIONS, SHEETS, Kind, Preview, preview
from cpsched.files.profile import read_profile, write_profile
from cpsched.files.settings import Settings, options_of, settings_of
from cpsched.files.sheets.cells import caseless
from cpsched.files.sheets.headers import NO_COLUMN
from cpsched.files.sheets.text import read_bytes
from cpsched.files.sheets.workbook import is_workbook
from cpsched.files.stored import is_json, parse_instance
from cpsched.files.work.call import Source
from cpsched.tasks.reading import read_day
from cpsched.tasks.watching import Watcher
from cpsched.workbench.store.records import save

FORMAT = 2
LONGEST_NAME = 120
KINDS: tuple[Kind, ...] = get_args(Kind)
PROFILE, ABOUT = "profile.toml", "about.json"
STEMS = {"work": "work", "travel": "layout", "roster": "roster"}
FLEET = "fleet.csv"  # a roster as it was typed or adopted, beside any that was given


class Upload(NamedTuple):
    name: str  # on the user's machine. It is only ever shown.
    data: bytes

    @property
    def extension(self) -> str:
        if is_workbook(self.data):
            return ".xlsx" if self.data.startswith(b"PK") else ".xls"
        return ".json" if is_json(Path(), self.data) else ".csv"


class About(msgspec.Struct, frozen=True):
    format: int = FORMAT
    name: str = ""
    work: str | None = None  # the work list's file. The profile names the other two.
    sources: dict[str, str] = {}  # by kind, what the user called each file
    given_roster: str | None = None  # its file, while a typed fleet stands in for it


def digest_of(path: Path) -> bytes:
    stat = path.stat()
    return _digest(path, stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)


@lru_cache(4096)
def _digest(path: Path, *_: int) -> bytes:
    """The other arguments tell when a file has changed."""
    return hashlib.sha256(path.read_bytes()).digest()


@lru_cache(256)
def _profile(path: Path, _: bytes) -> Settings:
    return read_profile(path)


class Inputs:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @property
    def about(self) -> About:
        if not (path := self.folder / ABOUT).exists():
            return About()
        with blaming(path):
            try:
                about = msgspec.json.decode(read_bytes(path), type=About)
            except msgspec.DecodeError as error:
                raise InputError(f"this file is damaged ({error})") from None
            require(about.format <= FORMAT, "format", about.format, f"{FORMAT}; this needs a newer cpsched")
        return about

    @property
    def profile(self) -> Settings:
        return _profile(path, digest_of(path)) if (path := self.folder / PROFILE).exists() else Settings()

    def describe(self, **changes: Any) -> None:
        save(self.folder / ABOUT, replace(self.about, format=FORMAT, **changes))

    def rename(self, text: str) -> None:
        if not (name := " ".join(text.split())[:LONGEST_NAME]):
            raise InputError("A day needs a name.")
        self.describe(name=name)

    def set(self, **changes: Any) -> None:
        """None is an option's default."""
        write_profile(settings_of(options_of(self.profile) | changes), self.folder / PROFILE)

    def file(self, kind: Kind) -> Path | None:
        name = self.about.work if kind == "work" else getattr(self.profile, kind)
        return self.folder / name if name else None

    @property
    def files(self) -> dict[Kind, Path]:
        return {kind: path for kind in KINDS if (path := self.file(kind))}

    @property
    def paths(self) -> list[Path]:
        """All that it is made of. A profile that was edited by hand may name a file elsewhere, which is not its own."""
        given = [self.folder / name for name in (self.about.given_roster, PROFILE, ABOUT) if name]
        return [path for path in (*self.files.values(), *given) if path.parent == self.folder and path.is_file()]

    @property
    def has_typed_fleet(self) -> bool:
        return self.profile.roster == FLEET

    def source(self, kind: Kind) -> str:
        """What the user calls one of its files."""
        is_typed = kind == "roster" and self.has_typed_fleet
        return "the fleet" if is_typed else self.about.sources.get(kind, self.files[kind].name)

    @property
    def revision(self) -> str:
        """It changes with anything that bears on a plan, also if a file is edited by hand."""
        digest = hashlib.sha256()
        for path in filter(Path.is_file, (self.folder / PROFILE, *self.files.values())):
            digest.update(digest_of(path))
        return digest.hexdigest()[:16]

    @property
    def is_instance(self) -> bool:
        """Whether the work is a JSON instance, which has its own layout and fleet."""
        return (self.about.work or "").endswith(".json")

    def read(self, watcher: Watcher) -> Source:
        """An error names the files as the user does."""
        try:
            return self.read_by_paths(watcher)
        except InputError as error:
            raise InputError(self.with_users_names(str(error))) from None

    def read_by_paths(self, watcher: Watcher) -> Source:
        if (work := self.file("work")) is None:
            raise InputError("this day has no work list; drop one in")
        source = read_day(work, {"profile": self.folder / PROFILE}, watcher)
        source.instance = source.instance.replace(name=self.about.name)
        return source

    def with_users_names(self, text: str) -> str:
        for kind, path in self.files.items():
            text = text.replace(str(path), self.source(kind))
        return text

    def preview(self, kind: Kind, data: bytes | None = None) -> Preview:
        """Of its own file, or of `data` in that one's place."""
        return preview(kind, read_bytes(self.files[kind]) if data is None else data, self.profile)

    def check_is_work(self, upload: Upload) -> None:
        """That it is a table or an instance at all."""
        if upload.extension == ".json":
            parse_instance(upload.data, "", {}, lambda _: None)
        else:
            self.preview("work", upload.data)

    def take(self, kind: Kind, upload: Upload) -> None:
        """Put a file in, if it is a table. The old one's corrections go, as do columns and sheets that it lacks."""
        self.set(**{CORRECTIONS[kind]: None})
        with blaming(upload.name):
            if kind == "work" and upload.extension == ".json":
                self.check_is_work(upload)
                self.set(travel=None, roster=None, trucks=None)
            else:
                self._fit_to(kind, self.preview(kind, upload.data))
        self.put(kind, upload)

    def _fit_to(self, kind: Kind, table: Preview) -> None:
        titles = {NO_COLUMN, *map(caseless, table.header.cells)}
        named = getattr(self.profile, COLUMNS[kind]) or {}
        self.set(**{COLUMNS[kind]: {field: title for field, title in named.items() if caseless(title) in titles}})
        if kind == "roster":
            self.set(roster_ignore=[title for title in self.profile.roster_ignore if caseless(title) in titles])
        if getattr(self.profile, SHEETS[kind]) not in table.sheets:
            self.set(**{SHEETS[kind]: None})

    def put(self, kind: Kind, upload: Upload) -> None:
        name = STEMS[kind] + upload.extension
        write_bytes(self.folder / name, upload.data)
        self.describe(sources=self.about.sources | {kind: upload.name})
        if kind == "work":
            self.describe(work=name)
        elif kind == "travel":
            self.set(travel=name)
        else:
            self.describe(given_roster=None)
            self.set(roster=name, trucks=None)

    def put_fleet(self, data: bytes) -> None:
        write_bytes(self.folder / FLEET, data)
        self.describe(given_roster=self.about.given_roster if self.has_typed_fleet else self.profile.roster)
        self.set(roster=FLEET, trucks=None, roster_sheet=None, roster_corrections=None)

    def upload(self, kind: Kind) -> Upload:
        path = self.files[kind]
        with blaming(path):
            return Upload(self.source(kind), read_bytes(path))

    def copy_to(self, folder: Path) -> "Inputs":
        """Into an empty folder."""
        folder.mkdir(parents=True, exist_ok=True)
        for path in self.paths:
            write_bytes(folder / path.name, path.read_bytes())
        return Inputs(folder)
