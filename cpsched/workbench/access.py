"""The server's guard, for a browser. That sends no token when it follows a link, so it gets a cookie for the token."""

import hmac

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from cpsched.service.guard import other_origin, refusal
from cpsched.workbench.routes.web import page

COOKIE = "cpsched-workbench"


def _pass(token: str) -> str:
    """A cookie goes to every port of a host, so it must not give the token away."""
    return hmac.new(token.encode(), COOKIE.encode(), "sha256").hexdigest()


def _refusal(request: Request, token: str | None) -> tuple[int, str] | None:
    if token and request.url.path.startswith("/static/"):  # they hold no data, and the sign-in page needs them
        return None
    if token and hmac.compare_digest(request.cookies.get(COOKIE, "").encode(), _pass(token).encode()):
        return other_origin(request.headers)
    return refusal(request.headers, token)


def _own_answer(request: Request, token: str | None) -> Response | None:
    if refused := _refusal(request, token):
        status, message = refused
        return page("sign_in.html", status) if status == 401 else PlainTextResponse(message, status)
    if token and request.url.path == "/sign-in":
        answer = Response(status_code=204)
        answer.set_cookie(COOKIE, _pass(token), httponly=True, samesite="strict")
        return answer
    return None


def guarded(app: ASGIApp, token: str | None) -> ASGIApp:
    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        answer = _own_answer(Request(scope), token) if scope["type"] == "http" else None
        await (answer or app)(scope, receive, send)

    return guard
