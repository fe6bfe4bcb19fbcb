"""What every route shares: the day and the form that a request is about, and the forms of an answer."""

import re
from pathlib import PurePath
from typing import Annotated, Any
from urllib.parse import quote

import msgspec
from fastapi import Depends, Path, Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment

from cpsched.errors import InputError
from cpsched.model.limits import FILE_BYTES
from cpsched.report.templates import templates
from cpsched.workbench.background.activity import Activity
from cpsched.workbench.background.orders import Order
from cpsched.workbench.forms.typed import Typed, options_of
from cpsched.workbench.store.data import Data
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.inputs import Upload
from cpsched.workbench.wording import worded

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


def _day(data: TheData, number: Annotated[int, Path(ge=0, lt=10**9)]) -> Day:
    return data.day(number)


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


TheDay = Annotated[Day, Depends(_day)]
TheForm = Annotated[Typed, Depends(_typed)]


def _pages() -> Environment:
    pages = templates("cpsched.workbench", "pages")
    pages.filters["worded"], pages.globals["options_of"] = worded, options_of
    return pages


def page(template: str, status: int = 200, **values: Any) -> HTMLResponse:
    text = _pages().get_template(template).render(most_bytes=FILE_BYTES, too_large=TOO_LARGE, **values)
    return HTMLResponse(text, status, FRESH | {"Content-Security-Policy": _POLICY})


def day_page(template: str, day: Day, tab: str, **values: Any) -> HTMLResponse:
    frame = {"day": day, "here": address(day), "tab": tab, "activity": activity_of(day), "understood": day.understood}
    return page(template, 200, **frame | values)


def address(day: Day, tab: str = "") -> str:
    return f"/days/{day.number}/{tab}".rstrip("/")


def activity_of(day: Day) -> dict[str, Any]:
    """For the panel that each of a day's pages has."""
    if (status := Activity(day).status) is None:
        return {"id": "", "state": "done"}
    order = status.order
    shown = {"title": order.title, "tab": order.page, "can_stop": order.can_stop, "message": worded(status.message)}
    return {name: getattr(status, name) for name in ("id", "state", "step", "share", "best")} | shown


def as_json(document: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(document), status, FRESH, "application/json")


def go(where: str, said: str = "") -> Response:
    """The answer to a form that went through: the next page, and what to say there."""
    return as_json({"go": where, "said": said})


def start(day: Day, order: Order) -> Response:
    Activity(day).start(order)
    return go(address(day, order.page))


def refuse(request: Request, status: int, message: str) -> Response:
    if request.method == "POST":
        return as_json({"error": worded(message)}, status)
    return page("message.html", status, message=message)


def download(day: Day, name: str, data: bytes) -> Response:
    """It is saved under the day's name and its own."""
    stem = re.sub(r"[^\w -]+", " ", day.about.name).strip()[:60]
    disposition = f"attachment; filename=download{PurePath(name).suffix}; filename*=UTF-8''{quote(f'{stem} - {name}')}"
    return Response(data, 200, FRESH | {"Content-Disposition": disposition}, "application/octet-stream")
