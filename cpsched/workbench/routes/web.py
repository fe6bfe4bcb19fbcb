"""What every route shares: the day and the form that a request is about, and the forms of an answer."""

import re
from collections.abc import Callable
from functools import wraps
from pathlib import PurePath
from typing import Annotated, Any, TypeVar, cast
from urllib.parse import quote

import msgspec
from fastapi import Depends, Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment

from cpsched.errors import InputError
from cpsched.model.limits import FILE_BYTES
from cpsched.report.templates import templates
from cpsched.workbench.background.activity import Activity
from cpsched.workbench.background.orders import Order
from cpsched.workbench.forms.typed import Typed, options_of
from cpsched.workbench.store.data import Data, NoSuchDayError
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.document import Document
from cpsched.workbench.store.inputs import Upload
from cpsched.workbench.wording import worded

Route = TypeVar("Route", bound=Callable[..., Response])
MOST_FIELDS = 50_000  # of a form
LONGEST_FILE_NAME = 200
TOO_LARGE = f"That is too large. The workbench takes files of up to {FILE_BYTES // 10**6} MB."
FRESH = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data: blob:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


class TooLargeError(InputError):
    pass


def _data(request: Request) -> Data:
    data: Data = request.app.state.data
    return data


TheData = Annotated[Data, Depends(_data)]


def _document(data: TheData, request: Request) -> Document:
    """The day whose number is in the address, or else the terminal."""
    if (number := request.path_params.get("number")) is None:
        return data.terminal
    if not re.fullmatch("[0-9]{1,9}", number):
        raise NoSuchDayError("There is no such day.")
    return data.day(int(number))


async def _typed(request: Request) -> Typed:
    if "transfer-encoding" in request.headers or int(request.headers.get("content-length", 0)) > FILE_BYTES:
        raise TooLargeError(TOO_LARGE)
    typed = Typed()
    async with request.form(max_fields=MOST_FIELDS) as form:
        for name, value in form.multi_items():
            if isinstance(value, str):
                typed.values.setdefault(name, []).append(value)
            elif value.filename:
                shown = re.split(r"[/\\]", value.filename)[-1][-LONGEST_FILE_NAME:]
                typed.uploads[name] = Upload(shown or "the file", await value.read())
    return typed


TheDay = Annotated[Day, Depends(_document)]
TheDocument = Annotated[Document, Depends(_document)]
TheForm = Annotated[Typed, Depends(_typed)]


def held(route: Route) -> Route:
    """The day or terminal that a route is about stays as it is while the route runs."""

    @wraps(route)
    def holding(**values: Any) -> Response:
        with (values.get("day") or values["document"]).held():
            return route(**values)

    return cast(Route, holding)


def pages() -> Environment:
    found = templates("cpsched.workbench", "pages")
    found.filters["worded"], found.globals["options_of"] = worded, options_of
    return found


def page(template: str, status: int = 200, /, **values: Any) -> HTMLResponse:
    text = pages().get_template(template).render(most_bytes=FILE_BYTES, too_large=TOO_LARGE, **values)
    return HTMLResponse(text, status, FRESH | {"Content-Security-Policy": _POLICY})


def address(document: Document, tab: str = "") -> str:
    return f"/days/{document.number}/{tab}".rstrip("/") if isinstance(document, Day) else f"/terminal/{tab}".rstrip("/")


def as_json(document: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(document), status, FRESH, "application/json")


def go(where: str, said: str = "", focus: str = "") -> Response:
    """The answer to a form that went through: the next page if it is another, what to say, and an id to go to."""
    return as_json({"go": where, "said": said, "focus": focus})


def start(document: Document, order: Order) -> Response:
    Activity(document).start(order)
    return go(address(document, order.page))


def refuse(request: Request, status: int, message: str, is_question: bool = False) -> Response:
    if request.method != "POST":
        return page("message.html", status, text=message)
    about = re.match("/days/[0-9]+|/terminal", request.url.path)
    shown = worded(message, f"{about[0]}/inputs" if about else "")
    return as_json({"question" if is_question else "error": shown.striptags(), "html": str(shown)}, status)


def download(document: Document, name: str, data: bytes, label: str = "") -> Response:
    """It is saved under any label, the day's name and its own."""
    stem = re.sub(r"[^\w -]+", " ", document.about.name or "Terminal").strip()[:60]
    full = " - ".join(filter(None, [label, stem, name]))
    disposition = f"attachment; filename=download{PurePath(name).suffix}; filename*=UTF-8''{quote(full)}"
    return Response(data, 200, FRESH | {"Content-Disposition": disposition}, "application/octet-stream")
