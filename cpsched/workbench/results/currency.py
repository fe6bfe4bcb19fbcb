"""Whether a plan still holds. Every page, list and sheet that shows one asks here."""

from typing import Literal, NamedTuple

from cpsched.errors import InputError
from cpsched.workbench.results.plans import PlanFolder, Summary
from cpsched.workbench.results.shifts import Shift
from cpsched.workbench.store.day import Day

Whose = Literal["plan", "rest"]  # the day's own plan, or the one for the rest of its shift
OUT_OF_DATE = "Out of date"


class Shown(NamedTuple):
    whose: Whose
    folder: PlanFolder
    summary: Summary | None  # None if there is no such plan
    caution: str = ""  # a label, a colon and why
    is_overtaken: bool = False  # by the day's shift

    @property
    def is_stale(self) -> bool:
        return self.caution.startswith(OUT_OF_DATE)


def plan_of(day: Day, whose: Whose | None = None) -> Shown:
    """By default the one that counts now."""
    shift = Shift(day)
    whose = whose or ("rest" if shift.is_begun and shift.plan.summary else "plan")
    folder = PlanFolder(day.plan) if whose == "plan" else shift.plan
    if (summary := folder.summary) is None:
        return Shown(whose, folder, None)
    try:
        now, caution = shift.now if shift.is_begun else None, ""
    except InputError:  # the Shift page says why, and the others must still open
        return Shown(whose, folder, summary, f"{OUT_OF_DATE}: perhaps, since the shift file cannot be read.")
    is_overtaken = bool(now and (now.has_steps if whose == "plan" else now.stamp != summary.source))
    if is_overtaken:
        caution = f"{OUT_OF_DATE}: the shift has gone on since."
    elif is_overtaken := bool(whose == "plan" and (view := shift.view) and view.first not in (None, summary)):
        caution = f"{OUT_OF_DATE}: the shift follows another plan."
    elif whose == "plan" and summary.source != day.revision:
        caution = f"{OUT_OF_DATE}: the day has changed since this plan was made."
    elif now and now.is_served:
        caution = "Only a forecast: a server gives the orders."
    return Shown(whose, folder, summary, caution, is_overtaken)
