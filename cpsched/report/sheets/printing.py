"""Put the printed sheets together."""

import pandas as pd

from cpsched.files.sheets.writing import Page
from cpsched.model.shifts import Shift, shifts_of
from cpsched.report import wording
from cpsched.report.briefing import Briefing
from cpsched.report.sheets.drivers import driver_pages
from cpsched.report.sheets.foreman import foreman_page
from cpsched.report.sheets.yard_cranes import yard_crane_pages, yard_visits


def printed_sheets(briefing: Briefing, jobs: pd.DataFrame) -> dict[str, list[Page]]:
    """By whom they are for."""
    instance = briefing.instance
    about = ", ".join(filter(None, [instance.name, wording.clock(instance)]))
    shifts = shifts_of(briefing.roster or instance.trucks)
    jobs = jobs.assign(shift=_shift_numbers(shifts, jobs))
    visits = yard_visits(briefing, jobs)
    worked = sorted(set(jobs["shift"]))
    own = ((shifts[k], jobs[jobs["shift"] == k], visits[visits["shift"] == k]) for k in worked)
    return {
        "Foreman": [foreman_page(briefing, about, *shift) for shift in own],
        "Yard cranes": list(yard_crane_pages(instance, about, shifts, visits)),
        "Drivers": list(driver_pages(briefing, about, shifts, jobs)),
    }


def _shift_numbers(shifts: list[Shift], jobs: pd.DataFrame) -> list[int]:
    """By job, the last of its truck's shifts to have begun when it sets off."""
    starts: dict[str, list[tuple[int, int]]] = {}
    for number, shift in enumerate(shifts):
        for row in shift.rows:
            starts.setdefault(row.id, []).append((row.available, number))
    return [
        max((own for own in starts[truck] if own[0] <= set_off), default=starts[truck][0])[1]
        for truck, set_off in zip(jobs["truck"], jobs["set_off"].tolist(), strict=True)
    ]
