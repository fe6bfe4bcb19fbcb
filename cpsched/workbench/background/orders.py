"""What can be asked for in the background, and how far it has got."""

from typing import ClassVar, Literal

from msgspec import Struct


class _Order(Struct, frozen=True, tag=True):
    title: ClassVar[str]
    page: ClassVar[str]  # that shows what comes of it
    can_stop: ClassVar[bool] = True


class PlanDay(_Order, frozen=True):
    title, page = "Planning the day", "plan"
    seconds: int


class Forecast(_Order, frozen=True):
    title, page = "Running the day with random times", "plan"
    seconds: int


class SizeShifts(_Order, frozen=True):
    title, page = "Finding the trucks for each shift", "what-if"
    confidence: float
    seconds: int


class TryWhatIfs(_Order, frozen=True):
    title, page = "Trying the what-ifs", "what-if"


class PreviewStep(_Order, frozen=True):
    title, page = "Planning the rest of the shift", "shift"
    seconds: int


class _OnTheShift(_Order, frozen=True):
    page, can_stop = "shift", False


class FitHistory(_Order, frozen=True):
    title, page = "Fitting the times to the history", "inputs"
    name: str  # of its file, as the user calls it


class BeginShift(_OnTheShift, frozen=True):
    title = "Starting the shift"


class KeepStep(_OnTheShift, frozen=True):
    title = "Taking the step"
    draft: str = ""  # its id


class UndoStep(_OnTheShift, frozen=True):
    title = "Taking the last step back"
    stamp: str


class LookAtShift(_OnTheShift, frozen=True):
    title = "Reading the shift"


Order = (
    FitHistory
    | PlanDay
    | Forecast
    | SizeShifts
    | TryWhatIfs
    | PreviewStep
    | BeginShift
    | KeepStep
    | UndoStep
    | LookAtShift
)


class Status(Struct):
    id: str
    order: Order
    state: Literal["running", "done", "stopped", "failed"] = "running"
    step: str = "Starting"
    share: float | None = None  # that is done, if that is known
    best: list[str] = []  # the best plan so far, in words
    message: str = ""  # once it has ended
