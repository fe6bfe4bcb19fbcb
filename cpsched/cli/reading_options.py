"""The options for reading a work list, a travel table and a roster. They are made from the library's declaration."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from cpsched.cli import parsing
from cpsched.cli.command import Declared, notice
from cpsched.errors import InputError
from cpsched.files.settings import FILES, OPTIONS, YARD

if TYPE_CHECKING:
    from cpsched.files.work.call import Source
    from cpsched.model.instance import Instance


class Reading(Declared):
    def options(self) -> dict[str, Any]:
        """Under the names that the library has for them. Their paths hold from any folder."""
        options = dict(self.given)
        for name, value in self.given.items():
            if name in OPTIONS and name not in _PATHS:
                options[name] = OPTIONS[name].from_texts(value if isinstance(value, list) else [str(value)])
        return options | ({"weights": parsing.weights(options["weights"])} if "weights" in options else {})

    def remembered(self) -> dict[str, object]:
        """As a shift keeps them, so that they hold from any folder. The weights are in its instance."""
        options = {name: value for name, value in self.options().items() if name != "weights"}
        return options | {name: str(options[name].resolve()) for name in options.keys() & _PATHS}

    def _with_the_profile(self) -> dict[str, Any]:
        from cpsched.files.profile import with_profile

        return with_profile({name: self.given.get(name) for name in _PATHS})

    @property
    def files(self) -> list[Path | None]:
        """Those that it reads, also by way of the profile."""
        return [self.given.get("profile"), *map(self._with_the_profile().get, _PATHS)]

    @property
    def has_roster(self) -> bool:
        return "roster" in self._with_the_profile()

    @property
    def has_fleet(self) -> bool:
        return bool({"roster", "trucks"} & self._with_the_profile().keys())

    def read(self, path: Path | None, trucks: int | None) -> "Instance":
        return self.source(path, trucks).instance

    def source(self, path: Path | None, trucks: int | None, history_only: bool = False) -> "Source":
        from cpsched.tasks.reading import read_day
        from cpsched.tasks.watching import Watcher

        return read_day(path, self.options() | {"trucks": trucks}, Watcher(notice), history_only)

    def adjusted(self, instance: "Instance") -> "Instance":
        """With the weights and yard cranes that were asked for."""
        from cpsched.files.reading import with_yard_cranes
        from cpsched.tasks.reading import with_weights

        given = self.options()
        if "yard_cranes" in given:
            instance = with_yard_cranes(instance, given["yard_cranes"], notice)
        return with_weights(instance, given.get("weights", {}))

    def refuse_changes(self, trucks: int | None) -> None:
        if given := [*self.given] if trucks is None else ["trucks"]:
            raise InputError(f"`{given[0]}` cannot change a shift that has begun; leave it out")


_PATHS = "travel", "roster", "profile"
Reading.declare("profile", Path, "FILE.toml", "These options, kept in a file.", FILES)
Reading.declare("weights", str, "PART=W,...", "Such as delay=0.4,empty=0.1,gap=0.5.", YARD)
for _name, _option in OPTIONS.items():
    if _name != "trucks":  # each command has its own
        _about = _option.about
        _kind = Path if _name in _PATHS else {bool: bool, dict: list[str], tuple: list[str]}.get(_option.shape, str)
        _help = f"{_about.label} ({_about.hint})." if _about.hint else f"{_about.label}."
        Reading.declare(_name, _kind, _about.form or "|".join(_about.choices), _help, _about.group, _option.key)
