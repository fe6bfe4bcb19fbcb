"""The changes that a planner can try. Each holds values, so it means the same on any version of the day."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msgspec import Struct

from cpsched.clock.showing import as_typed, show_minute
from cpsched.errors import InputError, counted, require
from cpsched.files.day.options import spans_of
from cpsched.live.state.events import known
from cpsched.model import limits
from cpsched.model.parts import Break
from cpsched.tasks.watching import Watcher
from cpsched.workbench.forms.fleet import restaff
from cpsched.workbench.forms.typed import Field, Typed, options_of
from cpsched.workbench.store.inputs import Inputs
from cpsched.workbench.store.understanding import Facts, facts_of


class Trucks(Struct, frozen=True, tag="trucks"):
    counts: dict[str, int]  # by the name of a shift

    def apply(self, draft: Inputs, facts: Facts) -> str:
        """Like each change, it edits a day's inputs, and says in words what they are then."""
        restaff(draft, self.counts)
        return "; ".join(f"{counted(count, 'truck')} in the shift {name}" for name, count in self.counts.items())


class YardCranes(Struct, frozen=True, tag="yard crane"):
    zone: str
    count: int

    def apply(self, draft: Inputs, facts: Facts) -> str:
        if facts.zones[known("zone", self.zone, facts.zones)] != self.count:
            draft.set(zone_cranes=draft.profile.zone_cranes | {self.zone: self.count})
        return f"{counted(self.count, 'yard crane')} in {self.zone}"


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


class Departure(Struct, frozen=True, tag="departure"):
    vessel: str
    due: str  # as it was typed

    def apply(self, draft: Inputs, facts: Facts) -> str:
        known("vessel", self.vessel, [vessel.id for vessel in facts.vessels])
        draft.set(due=draft.profile.due | {self.vessel: self.due})
        day = draft.read(Watcher()).instance
        due = next(vessel.due or 0 for vessel in day.vessels if vessel.id == self.vessel)
        today = f"{day.clock.zero:%Y-%m-%d} " if day.clock.is_dated else ""
        return f"{self.vessel} departs at {as_typed(day.clock, due).removeprefix(today)}"


class Choices(Struct, frozen=True, tag="choices"):
    are_made: bool

    def apply(self, draft: Inputs, facts: Facts) -> str:
        draft.set(choose="all" if self.are_made else "none")
        return "blocks and ship places are chosen" if self.are_made else "blocks and ship places are as given"


Change = Trucks | YardCranes | CraneOut | Departure | Choices


def apply_all(changes: Sequence[Change], draft: Inputs, facts: Facts | None = None) -> list[str]:
    """The `facts` of the draft as it is now spare one reading of it."""
    said: dict[object, str] = {}
    for change in changes:
        said[_subject(change)] = change.apply(draft, facts or facts_of(draft.read(Watcher())))
        facts = None
    return list(said.values())


def _subject(change: Change) -> object:
    """A later change of the same thing replaces an earlier one."""
    match change:
        case Trucks(counts):
            return tuple(counts)
        case YardCranes(name, _) | Departure(name, _):
            return type(change), name
    return type(change) if isinstance(change, Choices) else change


class Question(NamedTuple):
    kind: str
    title: str
    fields: list[Field]
    obstacle: str = ""  # why this day does not allow it


def questions(facts: Facts) -> list[Question]:
    shifts = [(name, f"{name}, now {count}") for name, count in facts.shifts]
    zones = [(zone, f"{zone}, now {count}") for zone, count in facts.zones.items()]
    vessels = [
        (own.id, own.id if own.due is None else f"{own.id}, now {show_minute(facts.clock, own.due)}")
        for own in facts.vessels
    ]
    span = [Field("from", "From", hint="12:00", is_needed=True), Field("until", "Until", hint="13:00", is_needed=True)]
    choices = [("yes", "are chosen"), ("", "are as given")][:: -1 if facts.chooses else 1]
    return [
        Question(
            "trucks",
            "More or fewer trucks",
            [Field("shift", "Shift", shifts), Field("count", "Trucks", is_needed=True)],
        ),
        Question(
            "yard crane",
            "More or fewer yard cranes",
            [Field("zone", "Zone", zones), Field("count", "Yard cranes", is_needed=True)],
            "This day has no yard cranes. Give them with `yard_cranes`." * (not zones),
        ),
        Question("crane out", "A crane out", [Field("crane", "Crane", options_of(facts.cranes)), *span]),
        Question(
            "departure",
            "Another departure",
            [Field("vessel", "Vessel", vessels), Field("due", "Departs at", hint="15:30", is_needed=True)],
            "The work list names no vessel." * (not vessels),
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
            return Trucks({typed.text("shift"): typed.whole("count", "Trucks", 0, limits.TRUCKS)})
        case "yard crane":
            return YardCranes(typed.text("zone"), typed.whole("count", "Yard cranes", 1, limits.YARD_CRANES))
        case "crane out":
            return CraneOut(typed.text("crane"), typed.text("from"), typed.text("until"))
        case "departure":
            return Departure(typed.text("vessel"), typed.text("due"))
    require(kind == "choices", "the change", kind, "one of those on the page")
    return Choices(bool(typed.text("made")))
