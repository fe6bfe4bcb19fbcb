"""The dispatcher behind a shift file. An answered request is on disk, and other programs' steps are taken up."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from cpsched.errors import InputError
from cpsched.live.dispatch.controller import Controller, Expectations
from cpsched.live.dispatch.deciding import Decider
from cpsched.live.dispatch.requests import Answer, Request
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.dispatch.watching.alerts import Alert
from cpsched.live.dispatch.watching.finding import find_containers
from cpsched.live.shift.archive import archive_old_steps
from cpsched.live.shift.file import ShiftError, ShiftFile
from cpsched.live.shift.journal import PENDING, ShiftJournal
from cpsched.live.shift.taking_back import take_back
from cpsched.live.state.call import Entry
from cpsched.live.state.events import parse_events
from cpsched.live.state.orders import SHOWN
from cpsched.live.state.timing import sure_time

_LAST_REQUEST = "SELECT number, events FROM steps WHERE kind = 'request' ORDER BY number DESC LIMIT 1"
ARCHIVE_AGAIN = 600  # seconds of the terminal's time after a failure
TRIAL_BYTES = 2**20  # what must fit for the file to count as writable: about the largest request
REMEMBERED_CLICKS = 20  # after which Undo also brings the forecasts back to the second


class ServedShift:
    def __init__(
        self, file: ShiftFile, rules: TerminalRules, work_limit: float, seed: int, notice: str | None = None
    ) -> None:
        self.file = file
        self.journal = ShiftJournal(file)
        self.notice = notice
        self.lock = threading.Lock()
        self.fault: Alert | None = None
        self.failed_write = False  # then only a write can show that the fault is over
        self.archive_fault: Alert | None = None
        self.archive_tried = 0
        self.before_clicks = deque[tuple[list[str], Expectations]](maxlen=REMEMBERED_CLICKS)  # with their ids
        file.log_ahead()
        with file.transaction():
            state = self.journal.state()
            self.version = self._version()
            self.history = self._history()
            self.read_up_to: int = file.one("SELECT max(number) FROM feed") or 0  # as far as any client may have
        self.controller = Controller(state, self.journal, Decider(rules, work_limit, seed))

    def _history(self) -> tuple[int, list[Any]]:
        """What only this server may change: the call, by its length, and the last request."""
        with self.file.explaining():
            return self.file.one("SELECT length(instance) FROM call"), self.file.db.execute(_LAST_REQUEST).fetchall()

    def _version(self) -> tuple[int, int | None]:
        """What changes when another program has taken a step."""
        return self.file.one("PRAGMA data_version"), self.file.one("SELECT max(number) FROM steps")

    @contextmanager
    def _watching(self, writing: bool) -> Iterator[None]:
        """Have the file to this thread, and keep the alert about it true."""
        with self.lock:
            changes = self.file.db.total_changes
            try:
                yield
            except ShiftError as error:
                since = self.fault.since if self.fault else self.controller.state.now
                self.fault = Alert("shift_file", "", since, f"No event can be stored: {error}.")
                self.failed_write |= writing
                raise
            if self.file.db.total_changes != changes or not self.failed_write:
                self.fault = None
                self.failed_write = False

    @contextmanager
    def _up_to_date(self, writing: bool = False) -> Iterator[None]:
        """A transaction, with the steps of other programs taken up."""
        before = self.controller.state
        try:
            self.file.forget_pages()
            with self.file.transaction(writing):
                if self._history() != self.history:
                    raise ShiftError(
                        f"{self.file.name}: this shift file has been overwritten; start again on a copy of a backup"
                    )
                if (version := self._version()) != self.version:
                    self.controller.take_up(before := self.journal.state())
                    self.version = version
                yield
                history, version = self._history(), self._version()
        except BaseException:
            if self.controller.state is not before:  # the answer was made, and could not be stored
                self.controller.decider.forget_plan()
                self.controller.take_up(before)
            raise
        self.history, self.version = history, version
        if writing:
            self.file.log_ahead()

    def request(self, documents: list[Any], ordering: bool = True) -> Answer:
        events = parse_events(documents)
        with self._watching(writing=True):
            with self._up_to_date(writing=True):
                if not ordering:
                    self.before_clicks.append(([str(event.id) for event in events], self.controller.expectations))
                answer = self.controller.request(events, ordering)
            self._archive()
        return answer

    def undo(self, name: str) -> None:
        """Take back the request that had an event with this id, and that asked for no orders."""
        controller = self.controller
        with self._watching(writing=True), self._up_to_date(writing=True):
            if taken := take_back(self.journal, name, controller.state, self.read_up_to):
                before = next((own for names, own in self.before_clicks if name in names), None)
                controller.go_back(taken.state, before if taken.was_last else None)
                undoing = Request([], {}, None, {PENDING: taken.pending}, controller.forecaster.foreseen)
                self.journal.add_request(undoing, taken.state)

    def _archive(self) -> None:
        """A failure costs no request, and only lets the file grow."""
        now = sure_time(self.controller.state)
        if self.archive_fault and abs(now - self.archive_tried) < ARCHIVE_AGAIN:
            return
        self.archive_tried = now
        try:
            archive_old_steps(self.file, now)
            self.archive_fault = None
        except ShiftError as error:
            since = self.archive_fault.since if self.archive_fault else now
            self.archive_fault = Alert("archive", "", since, f"Old steps stay in the shift file, which grows: {error}.")

    def check(self) -> None:
        """Raise `ShiftError` unless events can be taken."""
        with self._watching(writing=True):
            with self._up_to_date(writing=True):
                in_doubt = self.failed_write or self.file.is_short_of_space(2 * TRIAL_BYTES)
            if in_doubt:
                self.file.try_writing(TRIAL_BYTES)

    def feed(self, after: int) -> list[Entry]:
        with self._watching(writing=False), self._up_to_date():
            entries = self.journal.feed(after)
            self.read_up_to = max([self.read_up_to, *(entry["number"] for entry in entries[-1:])])
            return entries

    @property
    def alerts(self) -> list[Alert]:
        return [*self._own_alerts(), *self.controller.alerts]

    def _own_alerts(self) -> list[Alert]:
        return [alert for alert in (self.fault, self.archive_fault) if alert]

    def overview(self) -> dict[str, Any]:
        entries = []
        with suppress(InputError), self._watching(writing=False), self._up_to_date():  # the alert says what is wrong
            entries = self.journal.latest_entries(SHOWN)
        with self.lock:
            return self.controller.overview(self._own_alerts()) | {"notice": self.notice, "entries": entries}

    def find(self, text: str) -> dict[str, Any]:
        return find_containers(self.controller.state, text)
