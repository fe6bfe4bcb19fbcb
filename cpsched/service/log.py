"""The server's log. Whatever becomes of its reader, no request waits for it or fails by it."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from logging.handlers import QueueHandler, QueueListener
from queue import Queue

MOST_LINES = 10_000  # that wait to be written; later ones are dropped
LAST_WORDS = 1.0  # seconds to wait for those at the end


class _Writing(logging.Handler):
    def __init__(self, write: Callable[[str], object]) -> None:
        super().__init__()
        self.write = write

    def handle(self, record: logging.LogRecord) -> bool:
        self.write(record.getMessage())
        return True


@contextmanager
def logging_to(write: Callable[[str], object]) -> Iterator[Callable[[str], None]]:
    """Yield what logs a line. The web server's own warnings go the same way."""
    lines = Queue[logging.LogRecord](MOST_LINES)
    handler, listener = QueueHandler(lines), QueueListener(lines, _Writing(write))
    logging.raiseExceptions = False  # a line that is dropped would else be reported on the same blocked pipe
    logging.getLogger().addHandler(handler)
    listener.start()
    try:
        yield lambda line: logging.getLogger("cpsched").warning("%s", line)
    finally:
        logging.getLogger().removeHandler(handler)
        (ending := threading.Thread(target=listener.stop, daemon=True)).start()  # the pipe may never be read
        ending.join(LAST_WORDS)
