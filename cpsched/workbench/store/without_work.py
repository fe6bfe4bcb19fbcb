"""Check the terminal's layout and roster, which have no work list to be read with."""

from datetime import date
from pathlib import Path

from cpsched.errors import InputError, blaming
from cpsched.files.day.roster import find_roster, read_roster
from cpsched.files.notes import Notes
from cpsched.files.sheets.text import read_bytes
from cpsched.files.travel.reading import read_travel
from cpsched.model.instance import Instance
from cpsched.workbench.store.inputs import Inputs


def check_without_work(terminal: Inputs) -> None:
    """A roster's rows are tried on an empty day, today. It need not have a shift on that day."""
    profile, places = terminal.profile, list[str]()
    if path := terminal.file("travel"):
        with blaming(path):
            places = read_travel(read_bytes(path), profile, Notes()).locations
    if path := terminal.file("roster"):
        with blaming(path):
            _check_roster(terminal, path, places)


def _check_roster(terminal: Inputs, path: Path, places: list[str]) -> None:
    data, profile = read_bytes(path), terminal.profile
    if len(terminal.preview("roster").sheets) > 1 and not profile.roster_sheet:  # each day chooses its own
        return
    find_roster(data, profile)
    try:
        if places:
            nowhere = [[0] * len(places)] * len(places)
            day = Instance(
                locations=places, travel=nowhere, pool=places[0], trucks=2, cranes=[], origin=f"{date.today()}T00:00"
            )
            read_roster(data, day, profile, Notes())
    except InputError as error:
        if error.rows:
            raise
