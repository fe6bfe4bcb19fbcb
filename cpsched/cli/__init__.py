"""The command line: parse, call, print. Commands import what they need when they run, so that --help is quick."""

import os
import sys
from contextlib import suppress

import typer

from cpsched.cli import live, plans, studies
from cpsched.cli.command import command

app = typer.Typer(
    help="Plan the trucks of a container terminal with tandem quay cranes.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for function in (
    *(plans.solve, plans.check, plans.report, plans.convert, plans.generate, plans.export),
    *(live.replan, live.simulate),
    *(studies.compare, studies.fleet, studies.cranes, studies.benchmark),
):
    app.command()(command(function))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="cpsched")
    except SystemExit as end:
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        # Every file is closed by now. A solver's thread may not have stopped, and must not hold up or abort the exit.
        os._exit(end.code if isinstance(end.code, int) else 0)
