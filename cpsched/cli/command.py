"""What every command shares: groups of options, and the exit codes."""

import dataclasses
import inspect
import json
import re
import sys
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from functools import cache, wraps
from typing import Annotated, Any, get_args

import typer

from cpsched.errors import InfeasiblePlanError, InputError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def harmless(text: object) -> str:
    """Text with its control characters spelled out, so that no name can steer the terminal."""
    hidden = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(ascii(sign)[1:-1] if unicodedata.category(sign) in hidden else sign for sign in str(text))


_held: list[list[str]] = []  # under --json, the notices that wait to see whether an error comes


_FLAGS = {"columns": "column", "constants": "set", "codes": "code"}  # the options whose flags differ from their names
_FLAGS |= {f"{name}s": name for name in ("travel_column", "roster_column", "crane_break", "yard_break")}


def with_flags(text: str) -> str:
    """The library names an option as `yard_cranes`. On the command line that is --yard-cranes."""

    def flag(found: re.Match[str]) -> str:
        spelled = "--" + _FLAGS.get(found[1], found[1]).replace("_", "-")
        return spelled if spelled in _known_flags() else found[0]

    return re.sub(r"`([a-z_]+)`", flag, text)


@cache
def _known_flags() -> set[str]:
    from cpsched.cli import app

    commands = typer.main.get_command(app).commands  # type: ignore[attr-defined]
    return {flag for own in commands.values() for parameter in own.params for flag in parameter.opts}


def notice(text: str) -> None:
    text = with_flags(text)
    if _held:
        _held[0].append(text)
        return
    with suppress(OSError):  # nobody reads it any more, which is no reason to stop the work
        print(*map(harmless, text.split("\n")), sep="\n", file=sys.stderr, flush=True)


def release_notices() -> None:
    for text in _held.pop() if _held else ():
        notice(text)


def report_error(message: str, code: int, as_json: bool) -> None:
    if as_json:
        print(
            json.dumps({"error": with_flags(message), "exit_code": code, "notices": _held.pop() if _held else []}),
            file=sys.stderr,
        )
    else:
        notice(f"Error: {message}")


class Failure(Exception):
    """The input is well formed, but the command's answer is no."""


def _in_panel(option: inspect.Parameter, heading: str) -> inspect.Parameter:
    """A group's docstring heads its options in the help."""
    kind, info = get_args(option.annotation)
    info = copy(info)
    info.rich_help_panel = heading
    return option.replace(kind=option.KEYWORD_ONLY, annotation=Annotated[kind, info])


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Present the fields of each dataclass parameter as options, and turn errors into a message and an exit code."""
    parameters = inspect.signature(function).parameters
    groups: dict[str, Any] = {
        name: p.annotation for name, p in parameters.items() if dataclasses.is_dataclass(p.annotation)
    }
    flat = [
        _in_panel(option, groups[name].__doc__) if name in groups else option.replace(kind=option.KEYWORD_ONLY)
        for name, parameter in parameters.items()
        for option in (inspect.signature(groups[name]).parameters.values() if name in groups else [parameter])
    ]

    @wraps(function)
    def call(**values: Any) -> None:
        as_json = bool(values.get("json"))
        _held[:] = [[]] * as_json
        try:
            for name, group in groups.items():
                values[name] = group(**{field.name: values.pop(field.name) for field in dataclasses.fields(group)})
            function(**values)
        except (InputError, InfeasiblePlanError, Failure) as error:
            report_error(str(error), code := FAILED if isinstance(error, Failure) else BAD_INPUT, as_json)
            raise typer.Exit(code) from None
        except KeyboardInterrupt:
            report_error("interrupted", INTERRUPTED, as_json) if as_json else notice("Interrupted.")
            raise typer.Exit(INTERRUPTED) from None
        finally:
            release_notices()

    call.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    call.__annotations__ = {option.name: option.annotation for option in flat}
    return call
