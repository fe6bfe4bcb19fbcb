"""A request that comes again changes nothing. Its events are known by their ids."""

from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import msgspec

from cpsched.clock.written import DAY
from cpsched.errors import InputError, quote
from cpsched.live.dispatch.watching.forecasts import Foreseen
from cpsched.live.state.call import CallState
from cpsched.live.state.events import Decision, Event, Swap, name_of
from cpsched.live.state.timing import sure_time

Answer = dict[str, Any]


class ConflictError(InputError):
    """An id came again with other content."""


class Request(NamedTuple):
    """One that has been answered."""

    events: list[Event]  # those that were new
    ids: dict[bytes, bytes]  # and their contents
    decisions: list[Decision | Swap] | None  # None if the client could not pass orders on
    answer: Answer
    foreseen: Mapping[str, Foreseen] = {}  # by crane, so that the forecasts are the same after a restart


class Journal(Protocol):
    def seen(self, name: bytes) -> tuple[int, bytes] | None:
        """The number of the request that had an event with this id, and that event."""

    def answer(self, number: int) -> Answer: ...

    def foreseen(self) -> dict[str, Foreseen]:
        """That of the last request before this program started."""

    def add_request(self, request: Request, state: CallState) -> None:
        """`state` is the one after it."""


class _Remembered(NamedTuple):
    time: int
    ids: list[bytes]
    answer: bytes  # as text, so that the caller may change its own


class MemoryJournal:
    """It forgets a request a day after it."""

    def __init__(self) -> None:
        self.ids: dict[bytes, tuple[int, bytes]] = {}
        self.requests = deque[_Remembered]()
        self.forgotten = 0  # which is the number of the first that is left

    def seen(self, name: bytes) -> tuple[int, bytes] | None:
        return self.ids.get(name)

    def answer(self, number: int) -> Answer:
        return msgspec.json.decode(self.requests[number - self.forgotten].answer, type=Answer)

    def foreseen(self) -> dict[str, Foreseen]:
        return {}

    def add_request(self, request: Request, state: CallState) -> None:
        if request.ids:
            number = self.forgotten + len(self.requests)
            self.ids |= {name: (number, content) for name, content in request.ids.items()}
            self.requests.append(_Remembered(state.now, list(request.ids), msgspec.json.encode(request.answer)))
        while self.requests and self.requests[0].time < sure_time(state) - DAY:
            for name in self.requests.popleft().ids:
                del self.ids[name]
            self.forgotten += 1


class Sorted(NamedTuple):
    new: dict[int, Event]  # by their number in the request
    ids: dict[bytes, bytes]
    earlier: list[Answer]  # to the requests that had the others


def sort_out(events: list[Event], journal: Journal) -> Sorted:
    """An old id with other content is refused."""
    new, ids, numbers = {}, dict[bytes, bytes](), set[int]()
    for place, event in enumerate(events):
        if event.id is not None:
            name, content = str(event.id).encode(), msgspec.json.encode(event)
            number, old = (None, ids[name]) if name in ids else journal.seen(name) or (None, None)
            if old == content:
                numbers |= set() if number is None else {number}
                continue
            if old is not None:
                raise ConflictError(f"{name_of(place, event)}: id came before, as {quote(old.decode())}; use a new one")
            ids[name] = content
        new[place] = event
    return Sorted(new, ids, [journal.answer(number) for number in sorted(numbers)])
