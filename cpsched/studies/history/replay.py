"""Replay a past shift: test the method on work that it has not seen, and ask the shift's model what could be saved.

The claims come from a model that is fitted to the whole shift. They carry the error that the test has shown.
"""

from collections.abc import Sequence
from itertools import count

import numpy as np
import pandas as pd

from cpsched.errors import blaming
from cpsched.files.history.jobs import History
from cpsched.files.settings import Settings
from cpsched.model.instance import Instance
from cpsched.studies.batch import Tally
from cpsched.studies.history.backtest import LEAST_ERROR, Backtest, backtest
from cpsched.studies.history.checking import check_fit, check_same_terminal, working_steps
from cpsched.studies.history.fitting import fit
from cpsched.studies.history.happened import happened
from cpsched.studies.history.model import POOLED, Model
from cpsched.studies.history.outline import outline_of
from cpsched.studies.history.savings import Savings
from cpsched.studies.tandem import Pairing

STEPS = 5  # two fits, and up to three policies


def backtested(history: History, other: History | None, settings: Settings, seed: int) -> Backtest:
    """Fit to the `other` shift and predict this one. With none, fit to the first half and predict the second."""
    check_fit(history.jobs, parts=1 if other else 2)
    if other:
        with blaming("`fit`"):
            check_fit(other.jobs)
        check_same_terminal(history.jobs, other.jobs)
    else:
        middle = history.jobs["quay"].median()
        other, history = history.between(-np.inf, middle), history.between(middle, np.inf)
    return backtest(fit(other, settings, seed), float(working_steps(other.jobs).mean()), history, seed + 1000)


def replay(
    history: History,
    other: History | None,
    settings: Settings,
    seed: int,
    sizes: Sequence[int] = (),
    progress: Tally | None = None,
) -> tuple[pd.DataFrame, Model]:
    """A row for each way of giving orders, and the shift's model. `attrs` has the `backtest` and what `happened`."""
    steps = count()

    def done() -> None:
        if progress:
            progress(next(steps), STEPS)

    done()
    test = backtested(history, other, settings, seed)
    done()
    model = fit(history, settings, seed)
    done()
    table = Savings(model, outline_of(history), seed).table(_claims_error(test), sizes, done)
    if model.way == POOLED:
        done()
    fitted_to = "the other shift, and tried on this one" if other else "the first half, and tried on the second"
    given = "the order of lifts, their yard cranes, the trucks' hours, the gangs and the pauses"
    table.attrs |= {
        "backtest": test.rows,
        "verdict": f"{test.verdict} The model was fitted to {fitted_to}. It was given {given}.",
        "errors": {name: round(test.error(name), 4) for name in ("predicted", "naive")},
        "lifts_done": test.lifts,
        "model": {
            "way": model.way,
            **{name: round(own, 3) for name, own in model.factors._asdict().items()},
        },
        "happened": happened(history.jobs),
    }
    return table, model


def fitted_for_pairing(history: History, settings: Settings, pairing: Pairing, seed: int) -> tuple[Instance, Pairing]:
    """The shift's call in its fitted model, and how to pair and run that."""
    error = _claims_error(backtested(history, None, settings, seed))
    model, shift = fit(history, settings, seed), outline_of(history)
    alone = set(shift.trips["container"][shift.trips["short"] | (shift.trips["lifts"] == 2)])
    pairing = pairing._replace(alone=alone, gangs=model.gangs(shift), spread=model.estimate.spread, error=error)
    return model.call(shift), pairing


def _claims_error(test: Backtest) -> float:
    """A test that comes out very close has had luck."""
    return max(test.error("predicted"), LEAST_ERROR)
