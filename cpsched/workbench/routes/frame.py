"""What every page of a day or of the terminal has: undo and redo, and the work that is under way."""

import hashlib
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse

from cpsched.workbench.background.activity import Activity
from cpsched.workbench.results.currency import plan_of
from cpsched.workbench.routes.web import TheDocument, TheForm, address, as_json, go, held, page, pages
from cpsched.workbench.store.day import Day
from cpsched.workbench.store.document import Document
from cpsched.workbench.store.versions import HISTORY

router = APIRouter()
_WATCHED = HISTORY, "what-ifs.json", "shift/view.json", "shift/step/draft.json"


def framed(template: str, document: Document, tab: str, **values: Any) -> HTMLResponse:
    frame = _activity(document) | {
        "document": document,
        "day": document if isinstance(document, Day) else None,
        "tab": tab,
        "history": document.history,
        "understood": document.understood,
        "days_plan": plan_of(document, "plan") if isinstance(document, Day) else None,
    }
    return page(template, 200, **frame | values)


def _activity(document: Document) -> dict[str, Any]:
    """The `token` changes with anything that a page may show."""
    status = (activity := Activity(document)).status
    times = [path.stat().st_mtime_ns for name in _WATCHED if (path := document.folder / name).exists()]
    cautions = [plan_of(document, "plan").caution, plan_of(document).caution] if isinstance(document, Day) else []
    token = repr([document.revision, status and (status.id, status.state), times, cautions])
    return {
        "here": address(document),
        "status": status,
        "message": activity.message(status) if status else "",
        "token": hashlib.sha256(token.encode()).hexdigest()[:16],
    }


@router.get("/activity")
@held
def activity(document: TheDocument) -> Response:
    found = _activity(document)
    state = found["status"].state if found["status"] else "done"
    progress = pages().get_template("progress.html").render(found)
    answer = {"state": state, "message": found["message"], "token": found["token"], "progress": progress}
    return as_json(answer | {"revision": document.revision})


@router.post("/stop")
def stop(document: TheDocument) -> Response:
    Activity(document).stop()
    return go("")


@router.post("/undo")
def undo(document: TheDocument, typed: TheForm) -> Response:
    return go("", f"Undone: {document.undo(typed.text('revision'))}")


@router.post("/redo")
def redo(document: TheDocument, typed: TheForm) -> Response:
    return go("", f"Redone: {document.redo(typed.text('revision'))}")
