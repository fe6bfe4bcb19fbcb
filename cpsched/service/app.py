"""The routes of the live protocol."""

from importlib.resources import files
from typing import Annotated, Any

import msgspec
from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from cpsched import __version__
from cpsched.errors import InputError
from cpsched.files.json_text import parse_object
from cpsched.live.shift.file import ShiftError
from cpsched.live.shift.served import ConflictError, Desk
from cpsched.live.state.events import Event
from cpsched.model.parts import Part
from cpsched.model.schema import conform
from cpsched.service.guard import refusal

MOST_BYTES, MOST_EVENTS = 1_000_000, 1_000
_BOARD_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:; "
    "connect-src 'self'; frame-ancestors 'none'"
)


class Envelope(Part, frozen=True):
    events: list[Any]
    orders: bool = True


class Events(Part, frozen=True):
    """What has happened. With `orders` false, any orders wait for the next request that can pass them on."""

    events: Annotated[list[Event], msgspec.Meta(max_length=MOST_EVENTS)]
    orders: bool = True


class Order(msgspec.Struct, rename={"origin": "from"}):
    truck: str
    container: str
    origin: str
    to: str
    reason: str


class Orders(msgspec.Struct):
    """If `wake` is not null, send a tick at that time unless a newer answer has come."""

    orders: list[Order]
    wake: int | None
    warnings: list[str]


class Refusal(msgspec.Struct):
    error: str


def _json(document: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(document), status, {"Cache-Control": "no-store"}, "application/json")


def _board(status: int = 200) -> HTMLResponse:
    page, style, script = (
        files("cpsched.service").joinpath("board", f"board.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    return HTMLResponse(
        page.replace("/* style */", style).replace("/* script */", script),
        status,
        {"Content-Security-Policy": _BOARD_POLICY},
    )


def _guarded(app: ASGIApp, token: str | None) -> ASGIApp:
    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        answer = app
        if scope["type"] == "http" and (refused := refusal(Headers(scope=scope), token)):
            status, message = refused
            # The board holds no data, and must be there to ask for the token.
            answer = _board(status) if (status, scope["path"]) == (401, "/") else _json(Refusal(message), status)
        await answer(scope, receive, send)

    return guard


async def _body(request: Request) -> bytes | None:
    """None if it is too long, as soon as that shows."""
    if int(request.headers.get("content-length", 0)) > MOST_BYTES:
        return None
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MOST_BYTES:
            return None
    return bytes(body)


def _answer(desk: Desk, body: bytes) -> Response:
    try:
        envelope = conform(parse_object(body), Envelope)
        if len(envelope.events) > MOST_EVENTS:
            return _json(Refusal(f"{len(envelope.events):,} events; send at most {MOST_EVENTS:,} in a request"), 413)
        return _json(desk.request(envelope.events, envelope.orders))
    except InputError as error:
        return _json(Refusal(str(error)), {ConflictError: 409, ShiftError: 503}.get(type(error), 422))


def new_app(desk: Desk, token: str | None) -> ASGIApp:
    app = FastAPI(title="cpsched", version=__version__, docs_url=None, redoc_url=None)  # those pages need a network
    schemas, components = msgspec.json.schema_components(
        [Events, Orders, Refusal], ref_template="#/components/schemas/{name}"
    )
    asked, given, refused = ({"content": {"application/json": {"schema": schema}}} for schema in schemas)
    refusals: dict[int | str, str] = {
        401: "The token is missing or wrong.",
        409: "An id came before with other content.",
        413: "Over 1 MB or 1,000 events.",
        422: "A bad event. None was applied.",
        503: "The shift file cannot be written. Nothing was applied.",
    }

    @app.post(
        "/events",
        openapi_extra={"requestBody": asked | {"required": True}},
        responses={200: given, **{status: {**refused, "description": why} for status, why in refusals.items()}},
    )
    async def events(request: Request) -> Response:
        """Report events, and get orders back."""
        if (body := await _body(request)) is None:
            return _json(Refusal(f"the body is over {MOST_BYTES:,} bytes; send fewer events in a request"), 413)
        return await run_in_threadpool(_answer, desk, body)

    @app.get("/state")
    def state() -> Response:
        """Each crane's progress and forecast finish, each truck's job, the queues and the latest orders."""
        return _json(desk.state())

    @app.get("/", response_class=HTMLResponse)
    def board() -> HTMLResponse:
        """The board."""
        return _board()

    app.openapi()["components"] = {
        "schemas": components,
        "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
    }
    app.openapi()["security"] = [{"token": []}] if token else []
    return _guarded(app, token)
