"""The lock that a server holds on its shift: on a file beside it, whose name ends in .lock."""

from pathlib import Path

from filelock import FileLock, Timeout

PATIENCE = 0.5  # seconds, which outlasts another program's look at the lock
A_LOOK = 0.1


def server_lock(shift: Path) -> FileLock:
    """Any account may take it, since the file can outlive its server."""
    return FileLock(f"{shift.resolve()}.lock", timeout=PATIENCE, mode=0o666, thread_local=False)


def is_served(shift: Path) -> bool:
    try:
        if Path((lock := server_lock(shift)).lock_file).exists():
            with lock.acquire(A_LOOK):
                pass
    except OSError as error:  # a timeout is one too
        return isinstance(error, Timeout)
    return False
