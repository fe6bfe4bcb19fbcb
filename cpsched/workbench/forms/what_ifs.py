"""The changes that a planner can try. Each edits a day's inputs, and says in words what it did."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msgspec import Struct

from cpsched.clock.showing import as_typed, show_minute
from cpsched.errors import InputError, counted, require
from cpsched.files.day.options import spans_of
from cpsched.files.settings import ALL
from cpsched.live.state.events import known
from cpsched.model import limits
from cpsched.model.parts import Break
from cpsched.tasks.watching import Watcher
from cpsched.workbench.forms.fleet import restaff
from cpsched.workbench.forms.typed import Field, Typed, options_of
from cpsched.workbench.store.inputs import Inputs
from cpsched.workbench.store.understanding import Facts, facts_of

MOST_MINUTES = 7 * 24 * 60


class Trucks(Struct, frozen=True, tag="trucks"):
    counts: dict[int, int]  # by a shift's place in the day

    def apply(self, draft: Inputs, facts: Facts) -> str:
        restaff(draft, self.counts)
        return "; ".join(
            f"{counted(count, 'truck')} in the shift {facts.shifts[k][0]}, in place of {facts.shifts[k][1]}"
            for k, count in self.counts.items()
        )


class YardCrane(Struct, frozen=True, tag="yard crane"):
    zone: str

    def apply(self, draft: Inputs, facts: Facts) -> str:
        count = facts.zones[known("zone", self.zone, facts.zones)] + 1
        draft.set(zone_cranes=(draft.profile.zone_cranes or {}) | {self.zone: count})
        return f"{count} yard cranes in {self.zone}, in place of {count - 1}"


class CraneOut(Struct, frozen=True, tag="crane out"):
    crane: str
    since: str
    until: str

    def apply(self, draft: Inputs, facts: Facts) -> str:
        day = draft.read(Watcher()).instance
        crane = day.cranes[facts.cranes.index(known("crane", self.crane, facts.cranes))]
        if not (spans := spans_of(day, f"{self.since}..{self.until}", draft.profile, lambda _: None)):
            raise InputError(f"There is no work from {self.since} to {self.until}.")
        texts = [
            f"{crane.id}={as_typed(day.clock, part.since)}..{as_typed(day.clock, part.until)}"
            for part in _between(spans[0], crane.breaks)
        ]
        draft.set(crane_breaks=[*(draft.profile.crane_breaks or ()), *texts])
        since, until = (show_minute(day.clock, time) for time in (spans[0].since, spans[0].until))
        return f"{crane.id} is out from {since} to {until}"


def _between(span: Break, breaks: Sequence[Break]) -> Iterator[Break]:
    """The parts of a span in which a crane has no break anyway."""
    since = span.since
    for pause in [*breaks, Break(span.until, span.until)]:
        if since < min(pause.since, span.until):
            yield Break(since, min(pause.since, span.until))
        since = max(since, pause.until)


class LaterDeparture(Struct, frozen=True, tag="departure"):
    vessel: str
    minutes: int

    def apply(self, draft: Inputs, facts: Facts) -> str:
        dues = {vessel.id: vessel.due for vessel in facts.vessels if vessel.due is not None}
        old = dues[known("vessel with a departure,", self.vessel, dues)]
        new = old + 60 * self.minutes
        others = {name: when for name, when in (draft.profile.due or {}).items() if name != ALL or len(dues) > 1}
        draft.set(due=others | {self.vessel: as_typed(facts.clock, new)})
        return f"{self.vessel} departs at {show_minute(facts.clock, new)}, not {show_minute(facts.clock, old)}"


class Choices(Struct, frozen=True, tag="choices"):
    are_made: bool

    def apply(self, draft: Inputs, facts: Facts) -> str:
        draft.set(choose="all" if self.are_made else "none")
        return "blocks and ship places are chosen" if self.are_made else "blocks and ship places are as given"


Change = Trucks | YardCrane | CraneOut | LaterDeparture | Choices


def apply_all(changes: Sequence[Change], draft: Inputs, facts: Facts | None = None) -> list[str]:
    """The `facts` of the draft as it is now spare one reading of it."""
    said = []
    for change in changes:
        said.append(change.apply(draft, facts or facts_of(draft.read(Watcher()))))
        facts = None
    return said


class Question(NamedTuple):
    kind: str
    title: str
    fields: list[Field]
    obstacle: str = ""  # why this day does not allow it


def questions(facts: Facts) -> list[Question]:
    shifts = [(str(k), f"{name} ({count})") for k, (name, count) in enumerate(facts.shifts)]
    zones = [(zone, f"{zone}, now {count}") for zone, count in facts.zones.items()]
    vessels = options_of([vessel.id for vessel in facts.vessels if vessel.due is not None])
    span = [Field("from", "From", hint="12:00", is_needed=True), Field("until", "Until", hint="13:00", is_needed=True)]
    choices = [("yes", "are chosen"), ("", "are as given")][:: -1 if facts.chooses else 1]
    return [
        Question(
            "trucks",
            "More or fewer trucks",
            [Field("shift", "Shift, and its trucks now", shifts), Field("count", "Trucks", is_needed=True)],
        ),
        Question(
            "yard crane",
            "Another yard crane",
            [Field("zone", "Zone", zones)],
            "This day has no yard cranes. Give them in the settings." * (not zones),
        ),
        Question("crane out", "A crane out", [Field("crane", "Crane", options_of(facts.cranes)), *span]),
        Question(
            "departure",
            "A later departure",
            [Field("vessel", "Vessel", vessels), Field("minutes", "Minutes later", is_needed=True)],
            "No vessel has a departure." * (not vessels),
        ),
        Question(
            "choices",
            "Choices on or off",
            [Field("made", "Blocks and ship places", choices)],
            "The work list offers no other blocks, and no classes of loads." * (not facts.may_choose),
        ),
    ]


def read_change(typed: Typed) -> Change:
    match kind := typed.text("kind"):
        case "trucks":
            shift = typed.whole("shift", "Shift", 0, limits.TRUCK_BREAKS)
            return Trucks({shift: typed.whole("count", "Trucks", 0, limits.TRUCKS)})
        case "yard crane":
            return YardCrane(typed.text("zone"))
        case "crane out":
            return CraneOut(typed.text("crane"), typed.text("from"), typed.text("until"))
        case "departure":
            return LaterDeparture(typed.text("vessel"), typed.whole("minutes", "Minutes later", 1, MOST_MINUTES))
    require(kind == "choices", "the change", kind, "one of those on the page")
    return Choices(bool(typed.text("made")))
