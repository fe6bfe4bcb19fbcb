"""What a planner can report during a shift. Each report is an event of the live protocol."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from cpsched.errors import InputError, require
from cpsched.live.state.events import Event, parse_events
from cpsched.model import limits
from cpsched.model.times_of_day import as_clock
from cpsched.workbench.forms.typed import Field, Typed, options_of, whole

Names = Mapping[str, Sequence[str]]  # of the shift's trucks, cranes, zones, vessels and locations
_TIMES = ("from", "until", "due")


class Report(NamedTuple):
    title: str
    fields: list[Field]


def reports(names: Names) -> dict[str, Report]:
    """By the type of event. Its fields have the event's names."""

    def choice(name: str, label: str, among: str) -> Field:
        return Field(name, label, [("", "choose"), *options_of(names.get(among, ()))], is_needed=True)

    truck, vessel = choice("truck", "Truck", "trucks"), choice("vessel", "Vessel", "vessels")
    crane, zone = choice("crane", "Crane", "cranes"), choice("zone", "Zone", "zones")
    place, block = choice("location", "At", "locations"), choice("yard", "Block", "locations")
    box, after = Field("container", "Container", is_needed=True), Field("after", "After container", is_needed=True)
    since, until = Field("from", "From", hint="now"), Field("until", "Until", is_needed=True)
    return {
        "lift_started": Report("A crane has got as far as", [box]),
        "truck_down": Report("A truck broke down", [truck]),
        "truck_out": Report("A truck goes out", [truck, since, Field("until", "Until", hint="for good")]),
        "truck_in": Report("A truck joins or returns", [Field("truck", "Truck", is_needed=True), place, since]),
        "free": Report("A truck is free", [truck, place]),
        "holding": Report("A truck has a load", [truck, box]),
        "crane_stop": Report("A crane stands", [crane, since, until]),
        "yard_stop": Report("Yard cranes stand", [zone, since, until]),
        "postpone": Report("A lift is put off", [box, after]),
        "split": Report("A tandem lift is split", [box]),
        "move": Report("A box has another block", [box, block]),
        "cancel": Report("A box is cancelled", [box]),
        "vessel_in": Report("A departure changes", [vessel, Field("due", "Departure"), Field("priority", "Priority")]),
        "vessel_out": Report("A vessel has sailed", [vessel]),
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


def events_of(reported: Sequence[Mapping[str, str]], origin: str | None) -> list[Event]:
    documents: list[dict[str, Any]] = [
        {name: as_clock(origin, text) if name in _TIMES else text for name, text in report.items()}
        for report in reported
    ]
    return parse_events(_vessel_news(own) if own["type"] == "vessel_in" else own for own in documents)


def _vessel_news(report: dict[str, Any]) -> dict[str, Any]:
    news = {"id": report["vessel"]} | ({"due": report["due"]} if "due" in report else {})
    if "priority" in report:
        news["priority"] = whole("Priority", report["priority"], 1, limits.PRIORITY)
    return {"type": "vessel_in", "vessel": news}
