"""Plain `--help`, with commands and options under their headings. Typer itself groups them only in boxes."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand, TyperGroup


def _write(formatter: Any, rows: Iterable[tuple[str, tuple[str, str] | None]]) -> None:
    sections = defaultdict(list)
    for heading, row in rows:
        if row:
            sections[heading].append(row)
    for heading in sorted(sections, key=lambda heading: heading not in ("Arguments", "Options")):
        with formatter.section(heading):
            formatter.write_dl(sections[heading])


def _parameters(command: Any, context: Any) -> Iterable[tuple[str, tuple[str, str] | None]]:
    for parameter in command.get_params(context):
        heading = getattr(parameter, "rich_help_panel", None) or f"{parameter.param_type_name.title()}s"
        yield heading, parameter.get_help_record(context)


class Command(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write(formatter, _parameters(self, ctx))


class Commands(TyperGroup):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        commands: dict[str, Any] = dict(self.commands)
        rows = ((command.rich_help_panel, (name, command.get_short_help_str(90))) for name, command in commands.items())
        _write(formatter, [*_parameters(self, ctx), *rows])
