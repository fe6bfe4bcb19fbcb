"""What a planner can report during a shift. Each report is an event of the live protocol."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cpsched.errors import InputError, blaming, require
from cpsched.live.replan.typed import fields_of, typed_event
from cpsched.live.state.events import PLANNERS, TYPES, Event
from cpsched.workbench.forms.typed import Field, Typed, options_of

Names = Mapping[str, Sequence[str]]  # of the shift's trucks, cranes, zones, vessels and locations
_LABELS = {"location": "At", "yard": "Block", "after": "After container", "due": "Departure"}
_AMONG = {name: f"{name}s" for name in ("truck", "crane", "zone", "vessel", "location")} | {"yard": "locations"}
_HINTS = {"from": "now", "time": "now", "until": "for good"}


class Report(NamedTuple):
    title: str
    fields: list[Field]


def reports(names: Names) -> dict[str, Report]:
    """By the type of event. Its fields have the event's names."""

    def field(kind: str, name: str, is_needed: bool) -> Field:
        is_chosen = name in _AMONG and (kind, name) != ("truck_in", "truck")  # that one may be new
        options = [("", "choose"), *options_of(names.get(_AMONG[name], ()))] if is_chosen else []
        return Field(
            name, _LABELS.get(name, name.title()), options, "" if is_needed else _HINTS.get(name, ""), is_needed
        )

    return {
        tag: Report(PLANNERS[kind].title, [field(tag, *own) for own in fields_of(kind).items() if own[0] != "file"])
        for tag, kind in sorted(TYPES.items(), key=lambda entry: entry[0] != "lift_started")
        if kind in PLANNERS and PLANNERS[kind].in_forms
    }


def read_reports(typed: Typed) -> list[dict[str, str]]:
    """The page numbers each report, and puts that number before the names of its fields."""
    found, kinds = [], reports({})
    for number in typed.texts("report"):
        kind = typed.text(f"{number} type")
        require(kind in kinds, "the report", kind, "one from the list")
        texts = {field.name: typed.text(f"{number} {field.name}") for field in kinds[kind].fields}
        if lacking := [field.label for field in kinds[kind].fields if field.is_needed and not texts[field.name]]:
            raise InputError(f"“{kinds[kind].title}” needs “{lacking[0]}”.")
        found.append({"type": kind} | {name: text for name, text in texts.items() if text})
    return found


def events_of(reported: Sequence[Mapping[str, str]]) -> list[Event]:
    found = []
    for report in reported:
        with blaming(f"“{PLANNERS[TYPES[report['type']]].title}”"):
            found.append(typed_event(TYPES[report["type"]], {name: report[name] for name in report.keys() - {"type"}}))
    return found
