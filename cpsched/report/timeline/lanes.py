"""What a timeline is made of, and where each part lies on the page."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from msgspec import Struct

from cpsched.clock.showing import on_the_step, show_minute
from cpsched.clock.wall import Clock, ClockChange, clock_of
from cpsched.clock.written import DAY, HOUR

STEPS = (300, 600, 900, 1800, HOUR, 2 * HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR)  # between two labels of the axis
MOST_TICKS = 10
SIGN = 1.25  # per cent of the axis that one sign of a label takes, on a tablet


class Bar(NamedTuple):
    since: int
    until: int
    kind: str  # its class in the style sheet
    title: str
    text: str = ""  # that is shown in it, if there is room
    height: float = 1.0


class Lane(Struct):
    name: str
    remark: str
    bars: list[Bar]
    tone: str = ""
    due: int | None = None


class Timeline(Struct, kw_only=True):
    origin: str | None
    time_zone: str | None = None
    clock_changes: tuple[ClockChange, ...] = ()
    since: int
    until: int
    now: int | None = None
    verdict: str = ""
    tone: str = ""
    tightest: str = ""
    vessels: list[Lane] = []
    day: list[Lane] = []  # the cranes' waits, the shifts, the trucks on duty and the breaks
    cranes: list[Lane] = []
    trucks: list[Lane] = []
    cranes_of: dict[str, list[str]] = {}  # by vessel
    trucks_of: dict[str, list[str]] = {}  # by crane

    @property
    def clock(self) -> Clock:
        return clock_of(self.origin, self.time_zone, self.clock_changes)

    def axis(self, more: Sequence[Lane] = ()) -> "Axis":
        """For its own lanes and some more. It does not stretch to a departure that lies far off."""
        lanes = [*self.vessels, *more]
        end = max([self.until, *(bar.until for lane in lanes for bar in lane.bars if bar.kind != "spare")])
        near = (lane.due for lane in lanes if lane.due is not None and lane.due - end < max(end - self.since, HOUR))
        end = max([end, *near, self.now or 0])
        margin = max((end - self.since) // 40, 60)
        return Axis(self.clock, max(self.since - margin, 0), end + margin)


class Axis(NamedTuple):
    clock: Clock
    since: int
    until: int

    def place(self, time: int) -> float:
        """In per cent of its length."""
        return round(100 * min(max((time - self.since) / (self.until - self.since), 0), 1), 2)

    def width(self, bar: Bar) -> float:
        return round(self.place(bar.until) - self.place(bar.since), 2)

    def text(self, bar: Bar) -> str:
        """A label that is cut off could be read as another number."""
        return bar.text if SIGN * (len(bar.text) + 0.5) <= self.width(bar) else ""

    def label(self, time: int) -> str:
        """With its day, unless that is the first."""
        days = (self.clock.local(time).date() - self.clock.local(self.since).date()).days if self.clock else 0
        return show_minute(self.clock, time) + (f" {days:+}d" if days else "")

    @property
    def ticks(self) -> range:
        least = (self.until - self.since) / MOST_TICKS
        step = next((step for step in STEPS if step >= least), DAY * int(least // DAY + 1))
        return range(on_the_step(self.clock, self.since, min(step, DAY)) + min(step, DAY), self.until, step)


def joined(spans: Iterable[tuple[int, int]], gap: float) -> list[tuple[int, int]]:
    """Those that lie closer together than a screen can show become one."""
    found: list[tuple[int, int]] = []
    for since, until in sorted(spans):
        if found and since - found[-1][1] <= gap:
            since, until = found[-1][0], max(found.pop()[1], until)
        found.append((since, until))
    return found


def span(clock: Clock, since: int, until: int) -> str:
    return f"{show_minute(clock, since)} to {show_minute(clock, until)}"


def spanning(clock: Clock, since: int, until: int, kind: str, lead: str = "") -> Bar:
    """A bar whose text is its times."""
    text = lead + span(clock, since, until)
    return Bar(since, until, kind, text, text)
