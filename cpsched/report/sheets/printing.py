"""Put the printed sheets together."""

import pandas as pd

from cpsched.files.sheets.writing import Page
from cpsched.model.shifts import duties, shifts_of
from cpsched.report import wording
from cpsched.report.briefing import Briefing
from cpsched.report.sheets.drivers import driver_pages
from cpsched.report.sheets.foreman import foreman_page
from cpsched.report.sheets.paper import ShiftFinder
from cpsched.report.sheets.yard_cranes import yard_crane_pages, yard_visits


def printed_sheets(briefing: Briefing, jobs: pd.DataFrame) -> dict[str, list[Page]]:
    """By whom they are for."""
    instance = briefing.instance
    about = ", ".join(filter(None, [instance.name, wording.clock(instance)]))
    shifts = shifts_of(duties(instance.trucks, briefing.roster))
    jobs = jobs.assign(shift=list(map(ShiftFinder(shifts).at, jobs["truck"], jobs["set_off"].tolist())))
    visits = yard_visits(briefing, jobs)
    worked = sorted(set(jobs["shift"]))
    own = ((shifts[k], jobs[jobs["shift"] == k], visits[visits["shift"] == k]) for k in worked)
    sheets = {
        "Foreman": [foreman_page(briefing, about, *shift) for shift in own],
        "Yard cranes": list(yard_crane_pages(instance, about, shifts, visits)),
        "Drivers": list(driver_pages(briefing, about, shifts, jobs)),
    }
    return cautioned(sheets, briefing.caution)


def cautioned(sheets: dict[str, list[Page]], caution: str) -> dict[str, list[Page]]:
    return {whom: [page._replace(caution=caution) for page in pages] for whom, pages in sheets.items()}
