"""The files and settings of a day or of the terminal. Each change is saved as it is made."""

from collections.abc import Callable
from functools import partial

from fastapi import APIRouter, HTTPException, Response

from cpsched.files.output import as_command
from cpsched.workbench.forms import files, fleet, settings, times
from cpsched.workbench.forms.typed import Typed
from cpsched.workbench.results.answers import AnswerFolder
from cpsched.workbench.results.shifts import Shift
from cpsched.workbench.routes.frame import framed
from cpsched.workbench.routes.web import TheData, TheDocument, TheForm, download, go, held
from cpsched.workbench.store import terminal
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.inputs import KINDS, PROFILE, Inputs

router = APIRouter(prefix="/inputs")
_FORMS: dict[str, Callable[[Inputs, Typed], str]] = {
    "files": files.take_files,
    "usual-columns": files.set_usual_columns,
    "fleet": fleet.set_fleet,
    "vessels": times.set_vessel,
    "breaks": times.set_breaks,
    "settings": settings.set_setting,
    "name": settings.rename,
}


@router.get("")
@held
def show(data: TheData, document: TheDocument) -> Response:
    understood, profile = document.understood, document.profile
    values = {
        "files": files,
        "settings": settings,
        "joined": fleet.joined,
        "crews": fleet.crews_of(document, understood.facts is not None),
        "machines": times.machine_options(understood.facts, profile),
        "breaks": times.break_rows(profile),
    }
    if not isinstance(document, Day):
        return framed("terminal.html", document, "inputs", fit=AnswerFolder(data.terminal.fit).answer, **values)
    with (usual := data.terminal).held():
        lacking = {part: terminal.TITLES[part] for part in usual.lacks(document)}
        values |= {"lacking": lacking, "usual": settings.shown_settings(usual.profile), "has_usual": bool(usual.files)}
    return framed(
        "inputs.html",
        document,
        "inputs",
        vessels=times.vessel_rows(understood.facts) if understood.facts else [],
        command=as_command("convert", document.file("work"), "--profile", document.folder / PROFILE),
        has_shift=Shift(document).is_begun,
        **values,
    )


@router.post("/{form}")
@held
def change(document: TheDocument, form: str, typed: TheForm) -> Response:
    """A new file may need several corrections before it can be read, so those `may_break` the day."""
    if kind := next((kind for kind in KINDS if kind == form), None):
        edit: Callable[[Inputs, Typed], str] = partial(files.edit_table, kind, document.understood.tables.get(kind))
    elif form in _FORMS:
        edit = _FORMS[form]
    else:
        raise HTTPException(404)
    said = document.change(typed.text("revision"), lambda draft: edit(draft, typed), bool(kind) or form == "files")
    return go("", f"Saved. {said}")


@router.get("/{name}")
@held
def own_file(document: TheDocument, name: str) -> Response:
    paths = {PROFILE: document.folder / PROFILE, **{str(kind): path for kind, path in document.files.items()}}
    if given := document.about.given_roster:
        paths["given-roster"] = document.folder / given
    if name not in paths:
        raise HTTPException(404)
    return download(document, paths[name].name, paths[name].read_bytes())
