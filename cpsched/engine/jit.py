"""Compile hot loops with Numba, and cache them where stale code cannot be picked up."""

import hashlib
import os
import pickle
import re
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray
from platformdirs import user_cache_path

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without reference counting, which would cost more than their own work.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


lowest_bit = (lambda bits: int(bits & -bits).bit_length() - 1) if numba.config.DISABLE_JIT else trailing_zeros


def _helper(function: Function, forceinline: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    compiled = numba.njit(forceinline=forceinline, no_cpython_wrapper=True, **_OPTIONS)(function)
    # Numba would compile it again for each constant that it is called with, such as a loop counter's 0.
    template = compiled.get_call_template
    compiled.get_call_template = lambda arguments, named: template(tuple(map(numba.types.unliteral, arguments)), named)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a helper into the kernels that call it. Python cannot call it."""
    return _helper(function, forceinline=True)


def helper(function: Function) -> Function:
    """Compile a helper that is too large to copy into each caller. Python cannot call it."""
    return _helper(function, forceinline=False)


class _SealedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Each entry carries its own signature and a checksum.

    Numba writes its index first, and runs whatever the file named there holds. After a full disk, that can be the code
    for other arguments.
    """

    def save(self, key: object, data: object) -> None:
        content = self._dump(data)
        super().save(key, (key, hashlib.sha256(content).digest(), content))

    def load(self, key: object) -> object:
        if (entry := super().load(key)) is None:
            return None
        its_key, checksum, content = entry
        return pickle.loads(content) if (its_key, checksum) == (key, hashlib.sha256(content).digest()) else None


class _Cache(FunctionCache):  # type: ignore[misc]
    """A damaged or unwritable file costs a compilation, and no more."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _SealedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, *arguments: object) -> object:
        try:
            return super().load_overload(*arguments)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: object) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def _with_attributes(argument: Any) -> Any:
    """Compiled code reads a record's fields as attributes, which NumPy allows only in a record array."""
    if isinstance(argument, tuple) and hasattr(argument, "_make"):
        return argument._make(map(_with_attributes, argument))
    return argument.view(np.recarray) if isinstance(argument, np.ndarray) and argument.dtype.names else argument


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the interpreter lock."""
    if numba.config.DISABLE_JIT:  # for a debugger
        return cast(Function, np.errstate(over="ignore")(lambda *given: function(*map(_with_attributes, given))))
    compiled, users_choice = numba.njit(nogil=True, **_OPTIONS)(function), numba.config.CACHE_DIR
    if folder := cache_folder():
        numba.config.CACHE_DIR = str(folder)
        try:
            compiled._cache = _Cache(function)
        finally:
            numba.config.CACHE_DIR = users_choice
    return cast(Function, compiled)


@cache
def cache_folder() -> Path | None:
    """A writable folder named after all compiled source, and after whether bounds are checked.

    Numba's own keys miss both that setting and edits to a callee in another file.
    """
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.parent.rglob("*.py")))
    compiled = b"".join(text for text in sources if re.search(rb"@(kernel|inline|helper)|np\.dtype\(", text))
    compiled += Path(__file__).read_bytes() + b"bounds" * bool(numba.config.BOUNDSCHECK)
    try:
        root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("cpsched"))
        if root.parts[:1] == ("~",):  # there is no home folder
            return None
        folder = root / hashlib.sha256(compiled).hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
        probe = folder / uuid.uuid4().hex  # not by tempfile, which on Windows retries a protected folder for ever
        probe.touch(exist_ok=False)
        probe.unlink()
    except (OSError, RuntimeError, KeyError):
        return None
    return folder
