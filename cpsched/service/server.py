"""Claim an address, and answer requests there."""

import os
import signal
import socket
import threading
from collections.abc import Callable

import uvicorn
from starlette.types import ASGIApp

from cpsched.errors import InputError, quote, require
from cpsched.service.guard import TOKEN, is_loopback, read_token


def claim_address(host: str, port: int) -> socket.socket:
    """Bind, but do not listen yet: a client is refused until the server is ready."""
    require(0 <= port < 2**16, "--port", port, "0 to 65535")
    if not read_token() and not is_loopback(host):
        raise InputError(f"--host {quote(host)} would let other machines in; set {TOKEN} to a secret first")
    try:
        family, kind, protocol, _, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        listener = socket.socket(family, kind, protocol)
        if os.name != "nt":  # there it would let a second server take the port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
    except (OSError, UnicodeError) as error:
        raise _cannot_listen(host, port, error) from None
    return listener


def _cannot_listen(host: str, port: int, error: Exception) -> InputError:
    return InputError(f"cannot listen on {host}, port {port}: {error}; choose another --host or --port")


def serve(app: ASGIApp, listener: socket.socket, announce: Callable[[str], object]) -> None:
    """Answer requests until Ctrl-C, or until the system asks for an end, which is taken as that."""
    config = uvicorn.Config(
        app,
        log_config=None,
        log_level="warning",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=2,
    )
    host, port = listener.getsockname()[:2]
    try:
        listener.listen()
    except OSError as error:  # two servers can bind one port, so long as neither listens
        raise _cannot_listen(host, port, error) from None
    if threading.current_thread() is threading.main_thread():  # uvicorn passes a signal on once it has stopped
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)  # those stand for every address, and are none
    announce(f"http://{f'[{host}]' if ':' in host else host}:{port}/")
    uvicorn.Server(config).run([listener])
