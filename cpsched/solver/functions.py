"""A user's own function: find it by its name, and call it so that no fault of its own can end or hang a study."""

import ctypes
import inspect
import random
import re
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from cpsched.errors import InputError, quote, require

Rules = Iterable[str | Callable[..., object]]
_NOT_THEIRS = re.compile(r"^<frozen|[/\\](importlib|ortools|cpsched_encodings|cpsched[/\\]solver)[/\\]")


class Function(NamedTuple):
    name: str
    call: Callable[..., Any]

    def with_keywords(self, *arguments: object, **offered: object) -> Any:
        """It gets those of the keywords that it has parameters for."""
        known = list(inspect.signature(self.call).parameters)[len(arguments) :]
        return self.call(*arguments, **{name: value for name, value in offered.items() if name in known})


class FunctionError(InputError):
    """A user's function has failed. The message begins with its name."""


def is_function(name: object) -> bool:
    """Or the name of one, as in module.function."""
    return callable(name) or (isinstance(name, str) and "." in name and all(map(str.isidentifier, name.split("."))))


def find_function(given: str | Callable[..., Any]) -> Function:
    if callable(given):
        return Function(getattr(getattr(given, "func", given), "__name__", type(given).__name__), given)
    module, _, name = given.rpartition(".")
    top = Path.cwd() / module.partition(".")[0]
    if (top.is_dir() or top.with_suffix(".py").is_file()) and str(top.parent) not in sys.path:
        sys.path.append(str(top.parent))  # a command does not look in the working folder by itself
    try:
        found = getattr(import_module(module), name)
    except (Exception, SystemExit) as error:
        raise InputError(f"{quote(given)} cannot be loaded: {described(error)}") from error
    if not callable(found):
        raise InputError(f"{quote(given)} is not a function")
    return Function(given, found)


def find_rules(rules: Rules) -> tuple[Function, ...]:
    given = [rules] if isinstance(rules, str) or callable(rules) else list(rules)
    for rule in given:
        require(is_function(rule), "a rule", rule, "a function, or its name as module.function")
    return tuple(map(find_function, given))


def described(error: BaseException) -> str:
    """In one line, with the last line of the user's own that it passed through."""
    frames = [own for own in traceback.extract_tb(error.__traceback__) if not _NOT_THEIRS.search(own.filename)]
    where = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:300]}".removesuffix(": ") + where


ONE_AT_A_TIME = threading.Lock()  # for the runs of a study: all threads share the random numbers that `seeded` sets


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Python's and NumPy's shared random numbers, which are put back afterwards."""
    import numpy as np

    before = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])


def cut_short(thread: threading.Thread) -> None:
    """Raise `SystemExit` in a thread, at its next line of Python. Left running, it would slow whatever comes next."""
    if thread.is_alive() and thread.ident:
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident), ctypes.py_object(SystemExit))
        thread.join(0.2)
