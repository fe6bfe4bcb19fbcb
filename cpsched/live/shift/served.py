"""The dispatcher behind a shift file. An answered request is on disk, and other programs' steps are taken up."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from cpsched.errors import InputError
from cpsched.live.dispatch.alerts import Alert
from cpsched.live.dispatch.controller import Controller
from cpsched.live.dispatch.overview import overview
from cpsched.live.dispatch.requests import Answer
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.shift.file import FORMAT, ShiftError, ShiftFile
from cpsched.live.shift.journal import ShiftJournal
from cpsched.live.state.call import Entry
from cpsched.live.state.events import parse_events

_LAST_REQUEST = "SELECT number FROM steps WHERE kind = 'request' ORDER BY number DESC LIMIT 1"


class ServedShift:
    def __init__(
        self, file: ShiftFile, rules: TerminalRules, work_limit: float, seed: int, notice: str | None = None
    ) -> None:
        self.file, self.journal, self.lock, self.notice = file, ShiftJournal(file), threading.Lock(), notice
        self.fault: Alert | None = None
        self.failed_write = False
        with file.transaction():
            state, self.version = self.journal.state(), file.one("PRAGMA data_version")
            self.history = self._history()
        self.controller = Controller(state, self.journal, rules, work_limit, seed)

    def _history(self) -> tuple[bytes, int | None]:
        """What only this server may change."""
        return self.file.one("SELECT instance FROM call"), self.file.one(_LAST_REQUEST)

    @contextmanager
    def _up_to_date(self, writing: bool = False) -> Iterator[None]:
        with self.lock:
            before, history = self.controller.state, self.history
            try:
                with self.file.transaction(writing):
                    if (version := self.file.one("PRAGMA data_version")) != self.version:
                        if self._history() != self.history:
                            raise ShiftError(
                                f"{self.file.name}: this shift file has been overwritten; "
                                "start again on it or on a backup"
                            )
                        self.controller.take_up(before := self.journal.state())
                        self.version = version
                    yield
                    self.history = self.history[0], self.file.one(_LAST_REQUEST)
            except BaseException as error:
                if self.controller.state is not before:  # the answer was made, and could not be stored
                    self.controller.take_up(before)
                self.history = history
                if isinstance(error, ShiftError):
                    since = self.fault.since if self.fault else before.now
                    self.fault, self.failed_write = (
                        Alert("shift_file", "", since, f"No event can be stored: {error}."),
                        writing,
                    )
                raise
            if writing or not (self.fault and self.failed_write):
                self.fault = None

    def request(self, documents: list[Any], ordering: bool = True) -> Answer:
        events = parse_events(documents)
        with self._up_to_date(writing=True):
            return self.controller.request(events, ordering)

    def check(self) -> None:
        """Raise `ShiftError` unless events can be taken."""
        with self._up_to_date(writing=True):
            if self.fault:  # only a write shows that it is over
                self.file.db.execute(f"PRAGMA user_version = {FORMAT}")

    def feed(self, after: int) -> list[Entry]:
        with self._up_to_date():
            return self.journal.feed(after)

    @property
    def alerts(self) -> list[Alert]:
        return [*filter(None, [self.fault]), *self.controller.alerts]

    def overview(self) -> dict[str, Any]:
        with suppress(InputError), self._up_to_date():  # the alert says what is wrong
            pass
        with self.lock:
            return overview(self.controller.state, self.controller.decider.planner, self.alerts) | {
                "notice": self.notice
            }
