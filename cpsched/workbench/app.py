"""Put the workbench together."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from filelock import FileLock, Timeout
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp

from cpsched.errors import InputError
from cpsched.workbench.access import guarded
from cpsched.workbench.routes import days, frame, inputs, plans, shifts, static, terminal, what_ifs
from cpsched.workbench.routes.web import TooLargeError, refuse
from cpsched.workbench.store.data import Data, NoSuchDayError
from cpsched.workbench.store.records import ConflictError, QuestionError

_STATUS: dict[type, int] = {NoSuchDayError: 404, ConflictError: 409, TooLargeError: 413}


@contextmanager
def claim_data(folder: Path) -> Iterator[Data]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (lock := FileLock(folder / ".lock")).acquire(timeout=0)
    except Timeout:
        raise InputError(f"{folder}: another workbench is using this folder; use that one, or stop it") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot keep days here ({error.strerror}); choose another `data`") from None
    try:
        yield Data(folder.resolve())
    finally:
        lock.release()


def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, InputError):
        return refuse(request, _STATUS.get(type(error), 422), str(error), isinstance(error, QuestionError))
    if isinstance(error, OSError):
        return refuse(request, 503, f"A file cannot be used: {error}. Try again.")
    status = getattr(error, "status_code", 404)
    return refuse(request, status, "There is no such page." if status == 404 else "The request was not understood.")


def new_workbench(data: Data, token: str | None) -> ASGIApp:
    app = FastAPI(openapi_url=None)
    app.state.data = data
    for routes, prefix in product((frame, inputs), ("/days/{number}", "/terminal")):
        app.include_router(routes.router, prefix=prefix)
    for routes in (static, days, terminal, what_ifs, shifts, plans):  # the last has the widest addresses
        app.include_router(routes.router)
    for kind in (InputError, OSError, HTTPException, RequestValidationError, ClientDisconnect):
        app.add_exception_handler(kind, _explain)
    return guarded(app, token)
