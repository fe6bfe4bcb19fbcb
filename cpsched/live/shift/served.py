"""The dispatcher behind a shift file: an answered request is on disk, and one that comes again changes nothing."""

import threading
from typing import Any

import msgspec

from cpsched.errors import InputError, quote
from cpsched.files.stored import instance_from
from cpsched.live.dispatch.dispatcher import Answer, Control
from cpsched.live.shift.file import REQUEST, Shift
from cpsched.live.state.events import Event, name_of, parse_events


class ConflictError(InputError):
    """An id came again with other content."""


def restored(shift: Shift, work_limit: float, seed: int) -> Control:
    """The dispatcher as the shift leaves it: on what remained at the last plan, after all requests since."""
    plan = shift.last_plan()
    control = Control(instance_from(plan.outcome["rest"]) if plan else shift.call()[0], work_limit, seed)
    for step in shift.requests_since(plan):
        control.recall(parse_events(step.events), step.outcome["orders"])
    return control


class Desk:
    def __init__(self, shift: Shift, work_limit: float, seed: int) -> None:
        self.shift, self.lock = shift, threading.Lock()
        self.control = restored(shift, work_limit, seed)

    def state(self) -> dict[str, Any]:
        with self.lock:
            return self.control.state()

    def request(self, documents: list[Any], ordering: bool = True) -> Answer:
        events = parse_events(documents)
        with self.lock:
            fresh, seen, steps = self._sort_out(events)
            earlier = [step.outcome for number in steps for step in self.shift.steps("number = ?", number)]
            if not fresh and len(earlier) == 1:
                return earlier[0]
            with self.control.undone_on_failure():
                answer = self.control.answer(fresh, ordering)
                with self.shift.writing():
                    self.shift.add(REQUEST, fresh, answer, seen.items())
            # Whoever sends old events with new ones may have missed the old answer.
            trucks = self.control.picture.trucks
            missed = [
                o
                for old in earlier
                for o in old["orders"]
                if o["truck"] in trucks and trucks[o["truck"]].job == o["container"]
            ]
            return answer | {"orders": [order for order in missed if order not in answer["orders"]] + answer["orders"]}

    def _sort_out(self, events: list[Event]) -> tuple[list[Event], dict[bytes, bytes], list[int]]:
        """The events that are new, their contents by id, and the steps that had the others."""
        fresh, seen, steps = [], dict[bytes, bytes](), set[int]()
        for number, event in enumerate(events):
            if event.id is not None:
                name, content = str(event.id).encode(), msgspec.json.encode(event)
                step, old = (None, seen[name]) if name in seen else self.shift.seen(name) or (None, None)
                if old is not None and old != content:
                    raise ConflictError(
                        f"{name_of(number, event)}: id came before, as {quote(old.decode())}; use a new one"
                    )
                if old is not None:
                    steps.update(filter(None, [step]))
                    continue
                seen[name] = content
            fresh.append(event)
        return fresh, seen, sorted(steps)
