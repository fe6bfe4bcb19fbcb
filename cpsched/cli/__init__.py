"""The command line: parse, call, print. Commands import what they need when they run, so that --help is quick."""

import codecs
import os
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from cpsched import __version__
from cpsched.cli.command import BAD_INPUT, command, report_error

_IN_ASCII = {"×": "x", "÷": "/", "±": "+-", "–": "-", "−": "-", "…": "~", "’": "'"}

app = typer.Typer(
    help="Plan the trucks of a container terminal with tandem quay cranes.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode="rich",
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
_GROUPS = {
    "Plan a call or a day": ("app", "solve", "forecast", "fleet", "check", "report"),
    "A call under way": ("replan", "serve", "backup"),
    "Studies": ("simulate", "replay", "compare", "cranes", "benchmark"),
    "Files": ("convert", "generate", "export", "compile"),
}
for group, names in _GROUPS.items():
    for name in names:
        app.command(rich_help_panel=group)(command(getattr(import_module(f"cpsched.cli.commands.{name}"), name)))


def _show_version(asked: bool) -> None:
    if asked:
        print("cpsched", __version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def _respell(error: UnicodeError) -> tuple[str, int]:
    """What a console's code page lacks: our own signs in ASCII, and anything else as an escape."""
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    return _IN_ASCII.get(sign) or ascii(sign)[1:-1], error.start + 1


def _run() -> None:
    if "--json" not in sys.argv:
        app(prog_name="cpsched")
    try:
        sys.exit(app(prog_name="cpsched", standalone_mode=False) or 0)
    except typer.BadParameter.__mro__[1] as error:  # type: ignore[misc]  # any usage error; typer does not export it
        report_error(error.format_message(), BAD_INPUT, as_json=True)
        sys.exit(BAD_INPUT)


def main() -> None:
    codecs.register_error("respell", _respell)
    if sys.stderr is None:  # it was closed before the start
        sys.stderr = Path(os.devnull).open("w")  # noqa: SIM115 (it stays open)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="respell")  # type: ignore[union-attr]
    try:
        _run()
    except SystemExit as end:
        with suppress(OSError):
            sys.stdout.flush()  # standard error is flushed line by line, and a stalled reader may be blocking it
        # Every file is closed by now. After Ctrl-C a thread may still be compiling, and must not abort the exit.
        os._exit(end.code if isinstance(end.code, int) else 0)
