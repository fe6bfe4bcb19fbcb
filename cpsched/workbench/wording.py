"""The library names an option as `date_order`. Here that is a control, and a message leads to it."""

import re
from typing import NamedTuple

from markupsafe import Markup, escape

from cpsched.files.preview import COLUMNS, CORRECTIONS, FIELDS, SHEETS
from cpsched.live.state.events import PLANNERS
from cpsched.workbench.forms.files import field_in_words
from cpsched.workbench.forms.settings import SETTINGS


class Control(NamedTuple):
    words: str
    place: str = ""  # its id among the files and settings


_CONTROLS = {
    **{typed.option: Control(f"“{typed.title}”") for typed in PLANNERS.values()},
    **{name: Control(f"the setting “{field.label}”", f"set-{name}") for name, field in SETTINGS.items()},
    **{name: Control("the lists above the columns", f"table-{kind}") for kind, name in COLUMNS.items()},
    **{name: Control("the list “Sheet”", f"sheet-{kind}") for kind, name in SHEETS.items()},
    **{name: Control("the corrected cells", f"table-{kind}") for kind, name in CORRECTIONS.items()},
    **dict.fromkeys(("crane_breaks", "yard_breaks"), Control("“Breaks of the cranes”", "breaks")),
    "roster_ignore": Control("“not used”", "table-roster"),
    "files": Control("“Files and settings”", "files"),
    "travel": Control("a layout", "files"),
    "trucks": Control("a number of trucks", "fleet"),
    "roster": Control("a roster", "files"),
    "due": Control("“Departure”", "vessels"),
    "priority": Control("“Priority”", "vessels"),
    "at": Control("“The time is now”"),
    "work": Control("the newer list"),
    "yes": Control("a tick at “It may cancel most of the work”"),
    "undo": Control("take the last step back"),
}
_FIELD = "|".join(sorted({field for fields in FIELDS.values() for field in fields}, key=len, reverse=True))
_PHRASES = {  # that would read badly word for word
    r"`done` or `lifted`": "`lifted`",
    r"as `roster_columns` until=HEADER.* give `roster_ignore` HEADER": "in `roster_columns`, or that it is not used",
    r"; `codes` kind:CODE=load explains a code, and `where` leaves rows out": "; correct it, or say what it means",
    r"give `columns` due=HEADER, or `columns` due=- if none is": "choose it in `columns`, or say that none is",
    r"a work list needs `trucks` N;.*": "the day has no trucks yet; drop in `roster`, or type `trucks`",
    r"a work list needs `travel` FILE;.*": "the day has no layout yet; drop in `travel`, or give `drive`",
    r"a work list needs `travel` FILE and.*": "drop in `travel` and `roster`, or type `trucks`",
    r"no column (\w+)\b.*?`(\w*columns)` \1=HEADER.*": r"no column is chosen as \1; choose one in `\2`",
    r"this is not a travel table;.*": "choose its location, x and y, or its from, to and time, in `travel_columns`",
    r".*(\.tmp|versions)[/\\][^/\\:]*: cannot be written": "The workbench's folder cannot be written",
    r"fill it in, or remove the row": "fill it in, or leave the row out",
    r"\btravel table\b": "layout",
    r"\. Another shift as `fit` needs only half as many": "",
    r"(\d+ faults:\s+|\s+The headers are .*)": "",
}
_NAMED = re.compile(
    rf"(?P<quoted>(?<!\w)'[^'\n]*'(?!\w))"
    rf"|`(?P<columns>(?:travel_|roster_)?columns)` (?P<chosen>\w+)=HEADER"
    rf"|(?P<breaks>(?: ?`crane_breaks` all=\S+\.\.\S+)+)"
    rf"|(?P<lead>no column (?:is chosen as )?|could each be )(?P<field>{_FIELD})\b"
    rf"|`(?P<option>[a-z_]+)`(?: (?:FILE|N|SECONDS)\b)?"
)


def worded(text: str, inputs: str = "") -> Markup:
    """In the pages' words. `inputs` is the address of the files and settings, to which each control's name leads."""

    def link(name: str, words: str = "") -> Markup:
        own = _CONTROLS.get(name, Control(f"“{name}”"))
        shown = escape(words or own.words)
        return Markup('<a href="{}#{}">{}</a>').format(inputs, own.place, shown) if inputs and own.place else shown

    def part(found: re.Match[str]) -> Markup:
        if found["columns"]:
            return link(found["columns"], f"the choice “{field_in_words(found['chosen'])}” above its column")
        if found["breaks"]:
            spans = (f"{since} to {until}" for since, until in re.findall(r"all=(\S+)\.\.(\S+)", found[0]))
            return " it under " + link("crane_breaks") + f": {', '.join(spans)}"
        if found["field"]:
            return escape(f"{found['lead']}“{field_in_words(found['field'])}”")
        return link(found["option"]) if found["option"] else escape(found[0])

    for phrase, better in _PHRASES.items():
        text = re.sub(phrase, better, text)
    parts, end = [], 0
    for found in _NAMED.finditer(text):
        parts += [text[end : found.start()], part(found)]
        end = found.end()
    return Markup().join([*parts, text[end:]])
