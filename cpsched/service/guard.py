"""Who may talk to the server."""

import hmac
import ipaddress
import os
from collections.abc import Mapping
from urllib.parse import urlsplit

from cpsched.errors import InputError

TOKEN = "CPSCHED_TOKEN"


def read_token() -> str | None:
    token = os.environ.get(TOKEN) or None
    if token and not (token.isascii() and token.isprintable() and token == token.strip()):
        raise InputError(
            f"{TOKEN} must be printable ASCII with no space at either end, since clients send anything else in "
            "different ways; choose another"
        )
    return token


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def refusal(headers: Mapping[str, str], token: str | None) -> tuple[int, str] | None:
    """A status and a message, unless the request may pass.

    Any web page can make a browser post to this machine, also under the page's own host name. Neither knows the token.
    """
    if token:
        scheme, _, given = headers.get("authorization", "").partition(" ")
        valid = scheme.lower() == "bearer" and hmac.compare_digest(given.strip().encode(), token.encode())
        return None if valid else (401, "the header Authorization: Bearer TOKEN is missing or wrong")
    if not is_loopback(_name(headers.get("host", ""))):
        return 403, f"the Host header must name this machine, such as 127.0.0.1, unless {TOKEN} is set"
    if refused := other_origin(headers):
        return refused
    if any(name in headers for name in ("forwarded", "x-forwarded-for", "x-real-ip")):
        return 403, f"this request came through a proxy, which needs {TOKEN} to be set"
    return None


def other_origin(headers: Mapping[str, str]) -> tuple[int, str] | None:
    origin = headers.get("origin")
    is_own = origin is None or origin.partition("://")[2].lower() == headers.get("host", "").lower()
    return None if is_own else (403, "pages of other origins may not use this server")


def _name(host: str) -> str:
    try:
        return "" if "@" in host else urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
