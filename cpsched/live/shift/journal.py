"""The state in a shift file: its latest snapshot, and the requests since."""

import sys
from collections.abc import Iterable
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from cpsched.errors import InputError
from cpsched.files.stored import instance_from, instance_json
from cpsched.live.dispatch.requests import Answer, Request
from cpsched.live.dispatch.watching.forecasts import Foreseen
from cpsched.live.shift.file import REQUEST, ShiftFile, Step
from cpsched.live.state.apply import apply, apply_request
from cpsched.live.state.call import CallState, Entry
from cpsched.live.state.events import Decision, Event, Swap, parse_events
from cpsched.live.state.layout import Layout
from cpsched.live.state.orders import hand_over
from cpsched.live.state.timing import sure_time
from cpsched.live.state.work import Work
from cpsched.model.parts import Crane

SNAPSHOT_EVERY = 1000  # steps, so a restart never goes through more
MARK_EVERY = 6 * 3600  # seconds of the terminal's time, which make one part of the archive
STEP_COLUMNS = {"steps": "number", "snapshots": "step", "marks": "step", "feed": "step", "seen": "step"}  # by table
MOST_ENTRIES = 10_000  # of the feed in one answer
FORESEEN = "foreseen"  # a field that is stored with an answer, and is no part of it
PENDING = "pending"  # another: what drivers are to be told, after a step was taken back


class _StoredWork(NamedTuple):
    cranes: list[Crane]
    cancelled: list[str]
    splits: list[str]
    places: dict[str, str] | None = None
    settled: tuple[str, ...] = ()


class ShiftJournal:
    def __init__(self, file: ShiftFile) -> None:
        self.file = file

    def state(self, before: int = sys.maxsize) -> CallState:
        """As it stands, or as it stood `before` a step."""
        file = self.file
        with file.transaction(), file.decoding():
            step = file.one("SELECT max(step) FROM snapshots WHERE step < ?", before) or 0
            state, since = self._snapshot(step), file.steps("number > ? AND number < ?", step, before)
            is_archived = state is None and before == file.one("SELECT min(number) FROM steps") != 1
        if is_archived:
            raise InputError("that step has gone to the archive")
        with file.decoding():
            state = state or CallState.of(file.instance)
            for request in since:
                state = replayed(state, request)
        return state.copy()

    def _snapshot(self, step: int) -> CallState | None:
        stored = self.file.one("SELECT state FROM snapshots WHERE step = ?", step)
        return None if stored is None else msgspec.json.decode(stored, type=CallState, dec_hook=self._decode)

    def add_snapshot(self, step: int, state: CallState, lasting: bool) -> None:
        """A planner's step cannot be worked out again, so its snapshot is `lasting`. Any other replaces the last."""
        if not lasting:
            self.file.db.execute("DELETE FROM snapshots WHERE NOT lasting")
        self.file.db.execute("INSERT INTO snapshots VALUES (?, ?, ?)", (step, lasting, self._stored(state)))

    def rewrite(self, step: Step, state: CallState) -> None:
        """Put a step in place of the one with its number. `state` is the one after it."""
        parts = map(msgspec.json.encode, (step.events, step.outcome, step.decisions))
        db = self.file.db
        db.execute("UPDATE steps SET events = ?, outcome = ?, decisions = ? WHERE number = ?", (*parts, step.number))
        if self.file.one("SELECT 1 FROM snapshots WHERE step = ?", step.number):
            db.execute("UPDATE snapshots SET state = ? WHERE step = ?", (self._stored(state), step.number))

    def _stored(self, state: CallState) -> bytes:
        return msgspec.json.encode(replace(state, news=[], warnings=[]), enc_hook=self._encode)

    def _encode(self, part: Layout | Work) -> object:
        if isinstance(part, Work):
            return part.cranes, sorted(part.cancelled), sorted(part.splits), part.places, sorted(part.settled)
        return {} if part.instance is self.file.instance else msgspec.Raw(instance_json(part.instance))

    def _decode(self, kind: type, document: Any) -> Layout | Work:
        if kind is Work:
            return Work(*msgspec.convert(document, _StoredWork))
        return Layout(instance_from(document) if document else self.file.instance)

    def add_request(self, request: Request, state: CallState) -> None:
        outcome = request.answer | {FORESEEN: request.foreseen}
        step = self.file.add(REQUEST, request.events, outcome, request.decisions)
        ids = ((name, step, event) for name, event in request.ids.items())
        self.file.db.executemany("INSERT INTO seen VALUES (?, ?, ?)", ids)
        self.add_to_feed(step, state.news)
        if self.mark(step, state):
            self.add_snapshot(step, state, lasting=True)
        elif step % SNAPSHOT_EVERY == 0:
            self.add_snapshot(step, state, lasting=False)

    def mark(self, step: int, state: CallState) -> bool:
        """Mark a step if it is time for that, and return whether it is. A marked step needs a lasting snapshot."""
        last, time = self.file.one("SELECT time FROM marks ORDER BY step DESC LIMIT 1") or 0, sure_time(state)
        if is_due := abs(time - last) >= MARK_EVERY:  # the clock may have been set back
            self.file.db.execute("INSERT INTO marks VALUES (?, ?)", (step, time))
        return is_due

    def go_back(self, time: int) -> None:
        """Drop the steps that took the call past a moment, other than the first. It is meant for a copy."""
        file = self.file
        start = file.one("SELECT max(step) FROM marks WHERE time <= ?", time - MARK_EVERY) or 0
        state, last = None, 0
        with file.decoding():
            for step in file.steps("number >= ?", start):
                state = self._snapshot(step.number) or replayed(state or CallState.of(file.instance), step)
                if not last or state.now <= time:
                    last = step.number
                elif sure_time(state) > time:  # else a leap may yet be taken back
                    break
        self.drop_steps_after(last)

    def drop_steps_after(self, last: int) -> None:
        for table, column in STEP_COLUMNS.items():
            self.file.db.execute(f"DELETE FROM {table} WHERE {column} > ?", (last,))

    def seen(self, name: bytes) -> tuple[int, bytes] | None:
        return next(iter(self.file.db.execute("SELECT step, event FROM seen WHERE id = ?", (name,)).fetchall()), None)

    def answer(self, number: int) -> Answer:
        with self.file.decoding():
            outcome = self.file.steps("number = ?", number)[0].outcome
        return {field: value for field, value in outcome.items() if field != FORESEEN}

    def foreseen(self) -> dict[str, Foreseen]:
        with self.file.decoding():
            last = self.file.steps("kind = ? ORDER BY number DESC LIMIT 1", REQUEST)
            return msgspec.convert(last[0].outcome.get(FORESEEN, {}), dict[str, Foreseen]) if last else {}

    def add_to_feed(self, step: int, entries: Iterable[Entry]) -> None:
        rows = ((step, msgspec.json.encode(entry)) for entry in entries)
        self.file.db.executemany("INSERT INTO feed VALUES (NULL, ?, ?)", rows)

    def latest_entries(self, count: int) -> list[Entry]:
        """The newest first."""
        return self._entries("ORDER BY number DESC LIMIT ?", count)

    def feed(self, after: int) -> list[Entry]:
        return self._entries("WHERE number > ? LIMIT ?", after, MOST_ENTRIES)

    def _entries(self, clause: str, *values: int) -> list[Entry]:
        with self.file.decoding():
            rows = self.file.db.execute(f"SELECT number, entry FROM feed {clause}", values)
            return [{"number": number} | msgspec.json.decode(entry) for number, entry in rows.fetchall()]


def replayed(state: CallState, request: Step, strictly: bool = False) -> CallState:
    """The state after a stored request.

    An earlier release may have read its events otherwise, such as by taking a skipped box for lifted. An event or a
    decision that no longer fits is passed over, so that the shift still opens. `strictly`, such an event is refused.
    """
    events = dict(enumerate(parse_events(request.events)))
    if (after := _tried(state, events)) is None:
        if strictly:
            raise InputError(f"step {request.number} does not fit")
        after = state
        for number, event in events.items():
            after = _tried(after, {number: event}) or after
    if request.decisions is not None:
        for decision in msgspec.convert(request.decisions, list[Decision | Swap]):
            boxes = decision if isinstance(decision, Swap) else [decision.container]
            if after.work.cancelled.isdisjoint(boxes):
                apply(after, decision, after.now)
        hand_over(after)
    after.outbox += tuple(request.outcome.get(PENDING, ()))
    return after


def _tried(state: CallState, events: dict[int, Event]) -> CallState | None:
    try:
        apply_request(after := state.copy(), events)
    except InputError:
        return None
    return after
