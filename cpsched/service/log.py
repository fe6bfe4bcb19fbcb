"""The server's log. Whatever becomes of its reader, no request waits for it or fails by it."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Full, Queue

MOST_LINES = 10_000  # that wait to be written; later ones are dropped
LAST_WORDS = 1.0  # seconds to wait for those at the end


class Log(logging.Handler):
    """Lines are written by a thread of their own, since a pipe that nobody reads blocks its writer."""

    def __init__(self, write: Callable[[str], object]) -> None:
        super().__init__()
        self._write = write
        self._lines = Queue[str | None](MOST_LINES)
        self._writer = threading.Thread(target=self._write_all, daemon=True)
        self._writer.start()

    def add(self, line: str | None) -> None:
        """None ends the log."""
        with suppress(Full):
            self._lines.put_nowait(line)

    def emit(self, record: logging.LogRecord) -> None:
        self.add(self.format(record))

    def close(self) -> None:
        self.add(None)
        self._writer.join(LAST_WORDS)
        super().close()

    def _write_all(self) -> None:
        for line in iter(self._lines.get, None):
            with suppress(OSError, ValueError):
                self._write(line)
