"""The library names an option as `date_order`. Here that is a control on a page."""

import re

from cpsched.workbench.forms.files import field_in_words
from cpsched.workbench.forms.reports import reports
from cpsched.workbench.forms.settings import SETTINGS

_SETTINGS = {name: f"the setting “{field.label}”" for name, field in SETTINGS.items()}
_REPORTS = {kind: f"“{report.title}”" for kind, report in reports({}).items()}
_CONTROLS = {
    **_SETTINGS,
    **_REPORTS,
    **dict.fromkeys(("columns", "travel_columns", "roster_columns"), "the lists above the columns"),
    **dict.fromkeys(("sheet", "travel_sheet"), "the list “Sheet”"),
    **dict.fromkeys(("crane_breaks", "yard_breaks"), "“Breaks of the cranes”"),
    "travel": "a layout",
    "trucks": "a number of trucks",
    "roster": "a roster",
    "due": "“Departure”",
    "priority": "“Priority”",
    "at": "“The time is now”",
    "work": "the newer list",
    "yes": "a tick at “It may cancel most of the work”",
    "undo": "take the last step back",
    "lifted": _REPORTS["lift_started"],
    "truck_at": _REPORTS["free"],
}
_PHRASES = {  # that would read badly word for word
    "`done` or `lifted`": "`lifted`",
    'as `roster_columns` until=HEADER, status=HEADER, date=HEADER or "break 2 from=HEADER" do, or else give '
    "`roster_ignore` HEADER": "in the list above its column, and save the columns",
    "; `codes` kind:CODE=load explains a code, and `where` leaves rows out": "; choose its meaning below the work list",
}
_COLUMN = re.compile(r"`(?:travel_|roster_)?columns` (\w+)=HEADER")
_BREAKS = re.compile(r"(?: ?`crane_breaks` all=\S+\.\.\S+)+")
_OPTION = re.compile(r"`([a-z_]+)`(?: (?:FILE|N|SECONDS)\b)?")


def _listed_breaks(found: re.Match[str]) -> str:
    spans = re.findall(r"all=(\S+)\.\.(\S+)", found[0])
    return " it under `crane_breaks`: " + ", ".join(f"{since} to {until}" for since, until in spans)


def worded(text: str) -> str:
    for phrase, better in _PHRASES.items():
        text = text.replace(phrase, better)
    text = _COLUMN.sub(lambda found: f"the choice “{field_in_words(found[1])}” above its column", text)
    text = _BREAKS.sub(_listed_breaks, text)
    return _OPTION.sub(lambda found: _CONTROLS.get(found[1], found[0]), text)
