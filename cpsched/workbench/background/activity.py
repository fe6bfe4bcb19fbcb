"""Start work in the background, follow it, and stop it. A day has one such activity at a time, as has the terminal."""

import subprocess
import uuid
from pathlib import Path

from filelock import FileLock, Timeout
from msgspec.structs import replace

from cpsched.solver.warmup import environment, python
from cpsched.workbench.background.orders import KeepStep, Order, Status, UndoStep
from cpsched.workbench.results.shifts import Shift
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.document import Document
from cpsched.workbench.store.records import ConflictError, load, save

WORKER = "cpsched.workbench.background.worker"
CUT_OFF = "It was cut off before it had ended."

_started: dict[Path, subprocess.Popen[bytes]] = {}  # a worker needs a moment until it holds its lock


class Activity:
    def __init__(self, document: Document) -> None:
        self.document, self.folder = document, document.folder / "activity"
        self.status_file, self.stop_file = self.folder / "status.json", self.folder / "stop"
        self.log = self.folder / "errors.txt"
        self.lock = FileLock(self.folder / ".lock")  # which the worker holds, so that a restarted app sees it too

    def _is_alive(self) -> bool:
        if (process := _started.get(self.folder)) and process.poll() is None:
            return True
        _started.pop(self.folder, None)
        try:
            with self.lock.acquire(timeout=0.05):  # another page may be looking too
                return False
        except Timeout:
            return True

    @property
    def status(self) -> Status | None:
        status = load(self.status_file, Status)
        if status is None or status.state != "running":
            return status
        if self._is_alive():
            return replace(status, step="Stopping") if self.stop_file.exists() else status
        with self.document.held():  # it may have ended just now, or be about to start
            status = load(self.status_file, Status) or status
            is_cut_off = status.state == "running" and not self._is_alive()
        return replace(status, state="failed", message=CUT_OFF) if is_cut_off else status

    def message(self, status: Status) -> str:
        """Work may fail after it has stored a step, so the shift file is asked what has become of that."""
        order, shift = status.order, Shift(Day(self.document.folder))
        if status.state != "failed" or not isinstance(order, KeepStep | UndoStep) or not shift.is_begun:
            return status.message
        if isinstance(order, KeepStep):
            return f"{status.message} The step was {'' if shift.now.last_draft == order.draft else 'not '}taken."
        return status.message + " The step was not taken back." * (shift.now.stamp == order.stamp)

    @property
    def running(self) -> Order | None:
        return status.order if (status := self.status) and status.state == "running" else None

    def check_idle(self) -> None:
        if order := self.running:
            raise ConflictError(f"{order.title} is still under way. Wait for it{', or press Stop' * order.can_stop}.")

    def start(self, order: Order) -> None:
        with self.document.held():
            self.check_idle()
            self.folder.mkdir(exist_ok=True)
            self.stop_file.unlink(missing_ok=True)
            save(self.status_file, status := Status(uuid.uuid4().hex, order))
            command = [*python(WORKER), str(self.document.folder), status.id]
            with self.log.open("wb") as log:
                _started[self.folder] = subprocess.Popen(
                    command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment()
                )

    def stop(self) -> None:
        if (order := self.running) and order.can_stop:
            self.stop_file.touch()
