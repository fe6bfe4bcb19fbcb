"""Whether a history is enough to fit a model to, and whether two are of one terminal."""

import pandas as pd

from cpsched.errors import InputError, counted, listed
from cpsched.files.work.call import NO_TRUCKS
from cpsched.model.limits import PAUSE

FEWEST_STEPS = 30  # from one lift to the next, for a fit
MOST_UNNAMED = 0.2  # of the moves, which may lack their truck


def working_steps(jobs: pd.DataFrame) -> pd.Series:
    """The seconds between two lifts of a crane, where that is no pause."""
    steps = jobs.drop_duplicates(["crane", "lift"]).groupby("crane")["quay"].diff()
    return steps[steps < PAUSE]


def check_fit(jobs: pd.DataFrame, parts: int = 1) -> None:
    """For a history that is to be cut into so many `parts`. The error has what the history can still tell."""
    steps, unnamed = working_steps(jobs), jobs["truck"].isna().mean()
    if len(steps) < parts * FEWEST_STEPS:
        halves = ", half of them to test it on. Another shift as `fit` needs only half as many" * (parts > 1)
        fault = f"it is too short: a fit needs {parts * FEWEST_STEPS} steps from one lift to the next{halves}"
    elif unnamed == 1:
        fault = f"a fit needs each move's truck, but {NO_TRUCKS}"
    elif unnamed > MOST_UNNAMED:
        fault = f"a fit needs each move's truck, but Carry CHE Name is empty for {unnamed:.0%} of the moves"
    elif jobs["trip"].count() == 0:
        fault = "a fit needs both times of a move, but none has a Time of Fetch; see `columns` fetched=HEADER"
    else:
        return
    facts = f"{counted(jobs['crane'].nunique(), 'crane')} moved {counted(len(jobs), 'truckload')}"
    pace = f", with a mean step of {steps.mean():.0f} s over {counted(len(steps), 'step')}" if len(steps) else ""
    raise InputError(f"{fault}. What can still be said: {facts}{pace}")


def check_same_terminal(jobs: pd.DataFrame, others: pd.DataFrame) -> None:
    """Navis N4 names the terminal in each slot, as in Y-CMIT-4G27C.3."""
    for what, names in (
        ("terminal", _terminals),
        ("crane", lambda own: own["crane"]),
        ("block", lambda own: own["block"]),
    ):
        ours, theirs = (sorted(set(names(own))) for own in (jobs, others))
        if ours and theirs and not set(ours) & set(theirs):
            raise InputError(
                f"the two shifts are of different terminals, since they share no {what}: one has {listed(ours[:3])}, "
                f"and the other {listed(theirs[:3])}; give `fit` a shift of the same terminal"
            )


def _terminals(jobs: pd.DataFrame) -> pd.Series:
    return jobs["slot"].dropna().astype(str).str.extract(r"^Y-([^-]+)-")[0].dropna()
