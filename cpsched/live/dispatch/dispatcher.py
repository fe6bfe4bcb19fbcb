"""The live dispatcher: events in, orders and forecasts out."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from cpsched.errors import InputError, require
from cpsched.live.dispatch.orders import can_go_on, has_open_work, is_safe, reason
from cpsched.live.dispatch.overview import overview
from cpsched.live.dispatch.planner import Planner
from cpsched.live.state.apply import hear
from cpsched.live.state.call import Phase, Picture
from cpsched.live.state.events import Event, name_of, parse_events
from cpsched.model.instance import Instance
from cpsched.model.limits import check_seed, is_number
from cpsched.solver.options import DISPATCH_WORK
from cpsched.solver.warmup import warm_up

Answer = dict[str, Any]
PROMPT = 5  # seconds: a truck is not held back for less
LONGEST_WAIT = 1200  # seconds: no truck is sent to stand under a crane for longer
REVIEW = 45  # seconds between looks at a truck that is left waiting
SHOWN_ORDERS = 30
STUCK = "The trucks that are left cannot go on: bring one in, or free one that waits."


def check_effort(work_limit: float, seed: int) -> None:
    require(is_number(work_limit, 0, 60), "the work limit for each decision", work_limit, "0 to 60")
    check_seed(seed)


class Dispatcher:
    """Gives each truck its next job as it comes free. Events and answers are those of the live protocol, as dicts.

    It never looks at a clock. `work_limit` is the effort for each decision, in units of roughly a second, and the same
    events give the same orders.
    """

    def __init__(self, instance: Instance, *, work_limit: float = DISPATCH_WORK, seed: int = 0) -> None:
        self._control = Control(instance, work_limit, seed)

    def send(self, events: Iterable[Mapping[str, Any]]) -> Answer:
        """Apply the events, all or with `InputError` none, and return the `orders`, the `wake` time and `warnings`."""
        return self._control.answer(parse_events(events))

    def state(self) -> dict[str, Any]:
        """Each crane's progress and forecast finish, each truck's job, the queues and the latest orders."""
        return self._control.state()


class Control:
    """The dispatcher's workings, which the server also restores from a shift file."""

    def __init__(self, instance: Instance, work_limit: float, seed: int) -> None:
        check_effort(work_limit, seed)
        warm_up(lambda: None, queues=True, solving=False)
        self.work, self.rng = work_limit, np.random.default_rng(seed)
        self.picture = Picture(instance)
        self.planner = Planner(self.picture, self.rng)
        self.latest = deque[dict[str, Any]](maxlen=SHOWN_ORDERS)
        self.wake: int | None = None

    def answer(self, events: list[Event], ordering: bool = True) -> Answer:
        """Without `ordering` no order is given, so that someone who cannot pass one on can still report an event."""
        before = set(self.picture.idle())
        picture = self._heard(events)
        planner = self.planner if self.planner.fits(picture) else Planner(picture, self.rng)
        changed = planner is not self.planner or not before.issuperset(picture.idle())
        self.picture, self.planner, given = picture, planner, []
        if not ordering:
            self.wake = picture.now
        elif not picture.idle() or not has_open_work(picture):
            self.wake = None
        elif changed or self.wake is None or self.wake <= picture.now:
            given = self._decide(self.work if changed else self.work / 2)
        wake = self.wake if ordering else None
        return {"orders": given, "wake": wake, "warnings": picture.warnings}

    def state(self) -> dict[str, Any]:
        warning = None if can_go_on(self.picture, spare=0) else STUCK
        return overview(self.picture, self.planner) | {"orders": list(reversed(self.latest)), "warning": warning}

    def _heard(self, events: list[Event]) -> Picture:
        picture = self.picture.copy()
        for number, event in enumerate(events):
            try:
                hear(picture, event)
            except InputError as error:
                raise InputError(f"{name_of(number, event)}: {error}") from None
        return picture

    @contextmanager
    def undone_on_failure(self) -> Iterator[None]:
        picture, latest = self.picture, self.latest.copy()
        try:
            yield
        except BaseException:
            if self.picture is not picture:
                self.picture, self.latest, self.planner, self.wake = picture, latest, Planner(picture, self.rng), None
            raise

    def recall(self, events: list[Event], orders: list[dict[str, Any]]) -> None:
        """Go through a request that was answered before a restart."""
        for event in events:
            hear(self.picture, event)
        for order in orders:
            self._give(order)

    def _give(self, order: dict[str, Any]) -> dict[str, Any]:
        self.picture.order(order["truck"], order["container"])
        self.latest.append(order | {"time": self.picture.now})
        return order

    def _decide(self, work: float) -> list[dict[str, Any]]:
        picture, planner, now = self.picture, self.planner, self.picture.now
        planner.plan(picture, work)
        wakes, ready = [now + REVIEW], []
        for k, (name, truck) in enumerate(picture.trucks.items()):
            if truck.phase is Phase.IDLE and (job := planner.next_job(k)):
                leave = max(job.leave if job.leave > now + PROMPT else now, truck.back_at(now))
                leave = max(leave, now + job.due - job.arrival - LONGEST_WAIT)
                if leave > now:
                    wakes.append(leave)
                else:
                    ready.append((job.start, name, job))
        orders, most_urgent = [], planner.first_start()
        for start, name, job in sorted(ready):
            if start <= most_urgent or picture.trucks[name].pinned or is_safe(picture, name, job.container):
                origin, goal = picture.work.ends(job.container)
                order = {"truck": name, "container": job.container, "from": origin, "to": goal}
                orders.append(self._give(order | {"reason": reason(picture, job)}))
        self.wake = min(wakes) if picture.idle() and has_open_work(picture) else None
        if self.wake and not can_go_on(picture, spare=0):
            picture.warnings.append(STUCK)
        return orders
