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

from cpsched.errors import InfeasiblePlanError, InputError, NoPlanError
from cpsched.files.settings import OPTIONS

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def harmless(text: object) -> str:
    """Text with its control characters spelled out, so that no name can steer the terminal."""
    hidden = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(ascii(sign)[1:-1] if unicodedata.category(sign) in hidden else sign for sign in str(text))


_held: list[list[str]] = []  # under --json, the notices that wait to see whether an error comes


def with_flags(text: str) -> str:
    """The library names an option as `yard_cranes`. On the command line that is --yard-cranes."""

    def flag(found: re.Match[str]) -> str:
        spelled = "--" + (OPTIONS[found[1]].key if found[1] in OPTIONS else found[1].replace("_", "-"))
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


class Declared:
    """A group of options that is made from a declaration elsewhere. `given` has those that were given."""

    __signature__ = inspect.Signature()

    def __init__(self, **values: Any) -> None:
        self.given = {name: value for name, value in values.items() if value is not None}

    @classmethod
    def declare(cls, name: str, kind: Any, form: str, text: str, panel: str | None = None, flag: str = "") -> None:
        option = typer.Option(
            f"--{flag or name.replace('_', '-')}", metavar=form or None, help=text, rich_help_panel=panel
        )
        parameter = inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
        )
        cls.__signature__ = inspect.Signature([*cls.__signature__.parameters.values(), parameter])


def _is_group(kind: object) -> bool:
    return dataclasses.is_dataclass(kind) or (isinstance(kind, type) and issubclass(kind, Declared))


def _in_panel(option: inspect.Parameter, heading: str) -> inspect.Parameter:
    """A group's docstring heads its options in the help."""
    kind, info = get_args(option.annotation)
    info = copy(info)
    info.rich_help_panel = info.rich_help_panel or heading
    return option.replace(kind=option.KEYWORD_ONLY, annotation=Annotated[kind, info])


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Present the fields of each group as options, and turn errors into a message and an exit code."""
    parameters = inspect.signature(function).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in parameters.items() if _is_group(p.annotation)}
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
                values[name] = group(**{field: values.pop(field) for field in inspect.signature(group).parameters})
            function(**values)
        except (InputError, InfeasiblePlanError, Failure) as error:
            report_error(str(error), code := FAILED if isinstance(error, Failure | NoPlanError) else BAD_INPUT, as_json)
            raise typer.Exit(code) from None
        except KeyboardInterrupt:
            report_error("interrupted", INTERRUPTED, as_json) if as_json else notice("Interrupted.")
            raise typer.Exit(INTERRUPTED) from None
        finally:
            release_notices()

    call.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    call.__annotations__ = {option.name: option.annotation for option in flat}
    return call
