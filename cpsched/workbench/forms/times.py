"""Departures and priorities, and the breaks of quay cranes and yard cranes."""

from cpsched.clock.showing import as_typed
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


def set_vessels(draft: Inputs, typed: Typed) -> list[str]:
    """The profile gets only what was changed. A field that is cleared is again as in the work list."""
    due, priority = dict(draft.profile.due or {}), dict(draft.profile.priority or {})
    for name, when, old_when, weight, old_weight in typed.rows("vessel", "due", "old due", "priority", "old priority"):
        if when != old_when:
            if not when and name not in due:
                raise InputError(f"The work list gives {name} a departure. Type a later one, or change the list.")
            due[name] = when
        if weight != old_weight:
            priority[name] = whole("Priority", weight or "1", 1, limits.PRIORITY)
    draft.set(due={name: when for name, when in due.items() if when}, priority=priority)
    return []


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


def set_breaks(draft: Inputs, typed: Typed) -> list[str]:
    breaks: dict[str, list[str]] = {option: [] for option in _OPTIONS}
    for machine, since, until in typed.rows("machine", "from", "until"):
        option, _, name = machine.partition("=")
        if bool(since) != bool(until):
            raise InputError("A break needs both its start and its end. Clear both to remove it.")
        if since and option in breaks:
            breaks[option].append(f"{name}={since}..{until}")
    draft.set(**breaks)
    return list(_OPTIONS)
