"""Departures and priorities, and the breaks of quay cranes and yard cranes."""

from cpsched.clock.showing import as_typed
from cpsched.clock.wall import clock_of
from cpsched.errors import InputError
from cpsched.files.settings import ALL, Settings
from cpsched.model import limits
from cpsched.workbench.forms.typed import Typed, whole
from cpsched.workbench.store.inputs import Inputs
from cpsched.workbench.store.understanding import Facts

_OPTIONS = {"crane_breaks": "quay crane", "yard_breaks": "yard crane"}


def vessel_rows(facts: Facts) -> list[tuple[str, str, str]]:
    """Work with no vessel's name can still have a departure."""
    rows = [(vessel.id, as_typed(facts.clock, vessel.due), str(vessel.priority)) for vessel in facts.vessels]
    return rows or [(ALL, "", "1")]


def set_vessel(draft: Inputs, typed: Typed) -> str:
    """A field that is cleared is again as in the work list."""
    field, vessel, text = typed.changed
    if field == "priority":
        priority = whole("Priority", text or "1", 1, limits.PRIORITY)
        draft.set(priority=draft.profile.priority | {vessel: priority})
        return f"{vessel} has the priority {priority}"
    if not text and vessel not in draft.profile.due:
        raise InputError(f"The work list gives {vessel} a departure. Type another, or drop in another list.")
    draft.set(due={name: when for name, when in (draft.profile.due | {vessel: text}).items() if when})
    return f"{vessel} departs {f'at {text}' if text else 'as in the work list'}"


def machine_options(facts: Facts | None, profile: Settings) -> list[tuple[str, str]]:
    """Each value is an option of the profile and a name."""
    names = {"crane_breaks": facts.cranes if facts else [], "yard_breaks": list(facts.zones) if facts else []}
    options = {f"{option}={ALL}": f"every {what}" for option, what in _OPTIONS.items()}
    given = [machine.partition("=")[::2] for machine, *_ in break_rows(profile)]
    for option, name in [*((option, name) for option, own in names.items() for name in own), *given]:
        options.setdefault(f"{option}={name}", name if option == "crane_breaks" else f"yard cranes of {name}")
    return list(options.items())


def break_rows(profile: Settings) -> list[tuple[str, str, str]]:
    rows = []
    for option in _OPTIONS:
        for name, _, span in (text.rpartition("=") for text in getattr(profile, option) or ()):
            since, _, until = span.partition("..")
            rows.append((f"{option}={name}", since, until))
    return rows


def set_breaks(draft: Inputs, typed: Typed) -> str:
    breaks: dict[str, list[str]] = {option: [] for option in _OPTIONS}
    for machine, since, until in typed.rows("machine", "from", "until"):
        option, _, name = machine.partition("=")
        if bool(since) != bool(until):
            raise InputError("This break is saved once it has both its start and its end. Clear both to remove it.")
        for text in (since, until) if since and not draft.file("work") else ():  # a day's own reading checks them
            clock_of("00:00", None, ()).read(text, lambda _: None)
        if since and option in breaks:
            breaks[option].append(f"{name}={since}..{until}")
    draft.set(**breaks)
    return "The breaks of the cranes"
