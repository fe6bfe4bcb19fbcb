"""What every command shares: groups of options, and the exit codes."""

import dataclasses
import inspect
import sys
import unicodedata
from collections.abc import Callable
from functools import wraps
from typing import Any

import typer

from cpsched.errors import InfeasiblePlanError, InputError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def harmless(text: object) -> str:
    """Text with its control characters spelled out, so that no name can steer the terminal."""
    hidden = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(ascii(sign)[1:-1] if unicodedata.category(sign) in hidden else sign for sign in str(text))


def notice(text: str) -> None:
    print(*map(harmless, text.split("\n")), sep="\n", file=sys.stderr, flush=True)


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Present the fields of each dataclass parameter as options, and turn errors into a message and an exit code."""
    parameters = inspect.signature(function).parameters
    groups: dict[str, Any] = {
        name: p.annotation for name, p in parameters.items() if dataclasses.is_dataclass(p.annotation)
    }
    flat = [
        option.replace(kind=option.KEYWORD_ONLY)
        for name, parameter in parameters.items()
        for option in (inspect.signature(groups[name]).parameters.values() if name in groups else [parameter])
    ]

    @wraps(function)
    def call(**values: Any) -> None:
        try:
            for name, group in groups.items():
                values[name] = group(**{field.name: values.pop(field.name) for field in dataclasses.fields(group)})
            function(**values)
        except (InputError, InfeasiblePlanError) as error:
            notice(f"Error: {error}")
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            notice("Interrupted.")
            raise typer.Exit(INTERRUPTED) from None

    call.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    call.__annotations__ = {option.name: option.annotation for option in flat}
    return call
