"""The lock that a server holds on its shift: on a file beside it, whose name ends in .lock."""

import sys
from contextlib import ExitStack
from pathlib import Path

from filelock import FileLock, Timeout

PATIENCE = 0.5  # seconds, which outlasts another program's look at the lock
A_LOOK = 0.1


class ServerLock:
    """The file may outlive its server, so only a lock that is held counts."""

    def __init__(self, shift: Path) -> None:
        self.path = Path(f"{shift.resolve()}.lock")
        self._held = ExitStack()

    def acquire(self) -> bool:
        """Return whether the lock was free."""
        return self._take(self._held, PATIENCE)

    def release(self) -> None:
        self._held.close()

    def is_held(self) -> bool:
        try:
            with ExitStack() as held:
                return self.path.exists() and not self._take(held, A_LOOK)
        except OSError:  # such as for a file that this account may not even read
            return False

    def _take(self, held: ExitStack, patience: float) -> bool:
        try:
            held.enter_context(FileLock(self.path, timeout=patience, thread_local=False))
        except Timeout:
            return False
        except PermissionError:
            if sys.platform == "win32" or not self.path.exists():
                raise
            return self._take_read_only(held)
        return True

    def _take_read_only(self, held: ExitStack) -> bool:
        """filelock opens its file for writing, which another account's does not allow. The lock needs no more."""
        import fcntl

        try:
            fcntl.flock(held.enter_context(self.path.open("rb")), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True
