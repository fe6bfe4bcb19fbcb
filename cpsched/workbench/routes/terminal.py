"""What only the terminal has: a day's part that is to be used from now on, and a move history to fit its times to."""

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from cpsched.errors import InputError, blaming
from cpsched.files.output import write_bytes
from cpsched.workbench.background import orders
from cpsched.workbench.background.activity import Activity
from cpsched.workbench.results.answers import AnswerFolder
from cpsched.workbench.routes.web import TheData, TheDay, TheForm, download, go, held, start
from cpsched.workbench.store.inputs import Inputs, Upload

router = APIRouter()
OVERRIDING = "yard_time", "cycle", "yard_cranes", "zone_cranes", "travel_unit"  # the fitted layout has its own


@router.get("/terminal")
def show() -> Response:
    return RedirectResponse("/terminal/inputs")


@router.post("/days/{number}/keep")
@held
def keep(data: TheData, day: TheDay, typed: TheForm) -> Response:
    day.check_unchanged(typed.text("revision"))
    return go("", f"Later days start with this. {data.terminal.keep(day, typed.texts('part'))}")


@router.post("/terminal/fit")
def fit(data: TheData, typed: TheForm) -> Response:
    if (upload := typed.uploads.get("history")) is None:
        raise InputError("Choose a move history first.")
    with (terminal := data.terminal).held():
        Activity(terminal).check_idle()
        with blaming(upload.name):
            if not Inputs(terminal.fit).preview("work", upload.data).is_history:
                raise InputError("this is no move history; expected Navis N4's, with Move Kind and Time Completed")
        write_bytes(terminal.move_history, upload.data)
        return start(terminal, orders.FitHistory(upload.name))


@router.post("/terminal/fit/adopt")
def adopt(data: TheData, typed: TheForm) -> Response:
    folder = AnswerFolder((terminal := data.terminal).fit)

    def edit(draft: Inputs) -> str:
        if (answer := folder.answer) is None:
            raise InputError("Drop in a move history first.")
        draft.take("travel", Upload(f"fitted to {answer.revision}", folder.download("layout.csv")))
        draft.set(**answer.fitted, **dict.fromkeys(OVERRIDING))
        return f"The times fitted to {answer.revision}"

    return go("", f"Later days start with this. {terminal.change(typed.text('revision'), edit, may_break=True)}")


@router.get("/terminal/fit/{name}")
def fit_file(data: TheData, name: str) -> Response:
    return download(data.terminal, name, AnswerFolder(data.terminal.fit).download(name))
