"""The routes of the live protocol."""

import time
from collections.abc import Callable
from typing import Annotated, Any

import msgspec
from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from cpsched import __version__
from cpsched.errors import InputError, quote, require
from cpsched.files.json_text import parse_object
from cpsched.files.sheets.text import decoded
from cpsched.live.dispatch.requests import ConflictError
from cpsched.live.shift.file import ShiftError
from cpsched.live.state.events import Event
from cpsched.model.parts import Part
from cpsched.model.schema import conform
from cpsched.report.templates import templates
from cpsched.service.guard import refusal
from cpsched.service.monitoring import Monitored

MOST_BYTES, MOST_EVENTS = 1_000_000, 1_000
SEEN = "Cpsched-Seen"  # a header with the server's own time, which the board gets with the state and gives back
SILENT = "Cpsched-Silent"  # another, with the seconds since the terminal last reported
STALE_AFTER = 6  # seconds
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


class Undo(Part, frozen=True):
    """The id of an event that came with `orders` false. Its whole request is taken back."""

    id: str | int


class Order(msgspec.Struct, rename={"origin": "from"}):
    """The last four fields are there only if the box has them."""

    truck: str
    container: str
    origin: str
    to: str
    reason: str
    vessel: str | None = None
    unit: str | None = None
    slot: str | None = None
    stow: str | None = None


class Withdrawal(msgspec.Struct):
    truck: str
    container: str
    reason: str


class Orders(msgspec.Struct):
    """Apply `withdrawn` before `orders`. Send a tick at the time `wake`, if any, unless a newer answer has come."""

    orders: list[Order]
    withdrawn: list[Withdrawal]
    swaps: list[tuple[str, str]]
    wake: int | None
    warnings: list[str]


class Refusal(msgspec.Struct):
    error: str


def _json(document: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(document), status, {"Cache-Control": "no-store"}, "application/json")


def _board(status: int = 200) -> HTMLResponse:
    page = templates("cpsched.service", "board").get_template("board.html").render()
    return HTMLResponse(page, status, {"Content-Security-Policy": _BOARD_POLICY})


def _is_stale(seen: str | None) -> bool:
    """Whether a click on the board has waited too long, as in the queue of a server that hung."""
    try:
        return seen is not None and not abs(time.time() - float(seen)) <= STALE_AFTER
    except ValueError:
        return True


def _refuse(served: Monitored, path: str, status: int, message: str) -> Response:
    served.refused(path, status, message)
    return _json(Refusal(message), status)


def _guarded(app: ASGIApp, served: Monitored, token: str | None) -> ASGIApp:
    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        answer, path = app, scope.get("path")
        if scope["type"] == "http" and path != "/health" and (refused := refusal(Headers(scope=scope), token)):
            # The board holds no data, and must be there to ask for the token.
            answer = _board(401) if (refused[0], path) == (401, "/") else _refuse(served, quote(path), *refused)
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


async def _posted(served: Monitored, request: Request, act: Callable[[Monitored, Any], Response]) -> Response:
    path = request.url.path
    if (body := await _body(request)) is None:
        return _refuse(served, path, 413, f"the body is over {MOST_BYTES:,} bytes; send fewer events in a request")

    def answer() -> Response:
        if _is_stale(request.headers.get(SEEN)):
            return _refuse(served, path, 412, "the board was out of date when this arrived, so nothing was done")
        return act(served, parse_object(decoded(body, "utf-8")[0]))

    return await run_in_threadpool(answer)


def _undo(served: Monitored, document: Any) -> Response:
    served.undo(str(conform(document, Undo).id))
    return _json({})


def _answer(served: Monitored, document: Any) -> Response:
    envelope = conform(document, Envelope)
    if len(envelope.events) > MOST_EVENTS:
        return _refuse(
            served, "/events", 413, f"{len(envelope.events):,} events; send at most {MOST_EVENTS:,} in a request"
        )
    return _json(served.request(envelope.events, envelope.orders))


def new_app(served: Monitored, token: str | None) -> ASGIApp:
    app = FastAPI(title="cpsched", version=__version__, docs_url=None, redoc_url=None)  # those pages need a network
    schemas, components = msgspec.json.schema_components(
        [Events, Orders, Refusal, Undo], ref_template="#/components/schemas/{name}"
    )
    asked, given, refused, undone = ({"content": {"application/json": {"schema": schema}}} for schema in schemas)
    refusals: dict[int | str, str] = {
        401: "The token is missing or wrong.",
        409: "An id came before with other content.",
        412: f"The header {SEEN} gives a state that is over {STALE_AFTER} s old. Nothing was applied.",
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
        return await _posted(served, request, _answer)

    @app.post("/undo", openapi_extra={"requestBody": undone | {"required": True}})
    async def undo(request: Request) -> Response:
        """Take a request out of the journal. Any driver whose order that changes is told in the next answer."""
        return await _posted(served, request, _undo)

    @app.exception_handler(InputError)
    def bad_input(request: Request, error: InputError) -> Response:
        status = {ConflictError: 409, ShiftError: 503}.get(type(error), 422)
        return _refuse(served, request.url.path, status, str(error))

    @app.exception_handler(ClientDisconnect)
    def hung_up(request: Request, _: ClientDisconnect) -> Response:
        return _refuse(served, request.url.path, 400, "the client hung up before its request was complete")

    @app.get("/state")
    def state() -> Response:
        """The alerts, each crane's progress and forecast finish, each truck's job, the queues and the latest orders."""
        answer = _json(served.overview())
        answer.headers.update({SEEN: f"{time.time():.1f}", SILENT: f"{served.silence:.0f}"})
        return answer

    @app.get("/containers")
    def containers(like: str = "") -> Response:
        """The first containers with `like` in their name or number, with their lifts and trucks, and a `count`."""
        return _json(served.shift.find(like))

    @app.get("/orders")
    def orders(after: str = "0") -> Response:
        """The orders and withdrawals whose `number` is above `after`, up to 10,000 at a time."""
        require(after.isascii() and after.isdecimal() and len(after) < 19, "after", after, "a whole number, 0 or more")
        return _json({"entries": served.shift.feed(int(after))})

    @app.get("/health")
    def health() -> Response:
        """200 while events can be taken, and else 503. It needs no token."""
        try:
            served.shift.check()
        except ShiftError:
            served.log_alerts()
            return _json({"status": "the shift file cannot be written"}, 503)
        return _json({"status": "ok"})

    @app.get("/metrics")
    def metrics() -> Response:
        """Counts and latencies, in Prometheus' text format."""
        return Response(served.metrics(), media_type=CONTENT_TYPE_LATEST)

    @app.get("/", response_class=HTMLResponse)
    def board() -> HTMLResponse:
        """The board."""
        return _board()

    app.openapi()["components"] = {
        "schemas": components,
        "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
    }
    app.openapi()["security"] = [{"token": []}] if token else []
    return _guarded(app, served, token)
