"""Events as a planner types them, on the command line or in a form."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from cpsched.errors import require
from cpsched.live.state import events
from cpsched.live.state.events import PLANNERS, Event
from cpsched.model.parts import KINDS
from cpsched.model.schema import conform

_COUNTS = "lifts", "room", "seconds", "priority"
_FIELD = r"\{(\w+)\}"


def fields_of(kind: type[Event]) -> dict[str, bool]:
    """Each that is typed, and whether it is needed."""
    form = PLANNERS[kind].form
    return {name: f"{{{name}}}" in re.sub(r"\[.*?\]", "", form) for name in re.findall(_FIELD, form)}


def shown_form(kind: type[Event]) -> str:
    """Such as TRUCK[@FROM][..UNTIL]."""
    return re.sub(_FIELD, lambda field: field[1].upper(), PLANNERS[kind].form)


def split_fields(kind: type[Event], text: str, names: Iterable[str]) -> dict[str, str]:
    """The fields in one option's text. One of the call's `names` may have a mark of the form in it."""
    odd = "".join(f"{re.escape(name)}|" for name in names if re.search(r"[@=:]|\.\.", name) and name in text)
    pattern = re.escape(PLANNERS[kind].form).replace(r"\[", "(?:").replace(r"\]", ")?")
    pattern = re.sub(r"\\\{(\w+)\\\}", lambda field: rf"\s*(?P<{field[1]}>{odd}[^=]+?)\s*", pattern)
    head, *keyed = re.split(r",\s*(?=(?:due|priority)\s*=)", text)  # these may come in any order
    found = re.fullmatch(pattern, ",".join([head, *sorted(keyed)]))
    require(bool(found), "the value", text, shown_form(kind))
    return {field: own for field, own in (found.groupdict() if found else {}).items() if own}


def typed_event(kind: type[Event], texts: Mapping[str, str], yard_time: int = 0) -> Event:
    """From the texts of its form's fields. The boxes of a new lift take this `yard_time`."""
    given: dict[str, Any] = {
        field: int(text) if field in _COUNTS and text.isdecimal() and len(text) < 12 else text
        for field, text in texts.items()
    }
    if kind is events.VesselIn:
        given = {"vessel": {"id": given.pop("vessel"), **given}}
    elif kind is events.Drives:
        given = {"drives": [given]}
    elif kind is events.Add:
        boxes = [
            (given.pop(box), given.pop(block)) for box, block in (("box", "block"), ("box2", "block2")) if box in given
        ]
        containers = [{"id": box, "yard": block, "yard_time": yard_time} for box, block in boxes]
        given = {"crane": given.pop("crane"), "lift": given | {"containers": containers}}
    return conform(given, kind, KINDS)
