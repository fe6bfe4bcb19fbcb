"""What a planner can report during a shift. Each report is an event of the live protocol."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cpsched.errors import InputError, blaming, require
from cpsched.live.replan.typed import fields_of, typed_event
from cpsched.live.state.events import PLANNERS, TYPES, Event
from cpsched.workbench.forms.typed import Field, Typed, options_of

Known = Mapping[str, Sequence[str]]  # of the shift's trucks, cranes, zones, vessels, locations and blocks
_LABELS = {"location": "At", "yard": "Block", "after": "After container", "due": "Departure"}
_AMONG = {name: f"{name}s" for name in ("truck", "crane", "zone", "vessel", "location")} | {"yard": "blocks"}
_HINTS = {"from": "now", "time": "now", "until": "for good"}


class Report(NamedTuple):
    title: str
    fields: list[Field]


def reports(names: Known) -> dict[str, Report]:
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
    """As far as they are typed. The page numbers each report, and puts that number before the names of its fields."""
    found, kinds = [], reports({})
    numbers = [number for number in typed.texts("report") if number != typed.text("remove")]
    typed_kinds = [(number, typed.text(f"{number} type")) for number in numbers]
    for number, kind in typed_kinds + ([("new", typed.text("kind"))] if typed.text("add") else []):
        require(kind in kinds, "the report", kind, "one from the list")
        texts = {field.name: typed.text(f"{number} {field.name}") for field in kinds[kind].fields}
        found.append({"type": kind} | {name: text for name, text in texts.items() if text})
    return found


def joining(reported: Sequence[Mapping[str, str]]) -> list[str]:
    """The trucks that some reports bring in."""
    return [own["truck"] for own in reported if own["type"] == "truck_in" and "truck" in own]


def events_of(reported: Sequence[Mapping[str, str]]) -> list[Event]:
    found, kinds = [], reports({})
    for report in reported:
        form = kinds[report["type"]]
        if lacking := [field.label for field in form.fields if field.is_needed and field.name not in report]:
            raise InputError(f"“{form.title}” needs “{lacking[0]}”.")
        with blaming(f"“{form.title}”"):
            found.append(typed_event(TYPES[report["type"]], {name: report[name] for name in report.keys() - {"type"}}))
    return found
