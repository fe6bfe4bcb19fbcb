"""What another way of giving orders would save in time and trucks, against the terminal's own way in the same model."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from cpsched.errors import counted
from cpsched.studies.history.model import POOLED, Model
from cpsched.studies.history.outline import Outline
from cpsched.studies.history.runs import RUNS, UsualRuns, dispatched, with_fleet

OWN, FEWEST_COMING, OURS = "terminal", "fewest-coming", "dispatcher"
SAME_PACE = 0.02  # the share by which the cranes may take longer, and still count as keeping the pace


class Savings:
    def __init__(self, model: Model, shift: Outline, seed: int) -> None:
        self.model, self.shift, self.seed, self.call = model, shift, seed, model.call(shift)
        self.fleet, self.working = len(shift.trucks), cache(self._working)
        self.policies = [OWN, *[FEWEST_COMING] * (model.way != POOLED), OURS]

    def _working(self, policy: str, trucks: int) -> float:
        """The cranes' mean seconds from their first lifts to their last, less the pauses, summed."""
        call, spread, gangs = with_fleet(self.call, trucks), self.model.estimate.spread, self.model.gangs(self.shift)
        if policy == OURS:
            start = dispatched(call, spread, self.seed)
        else:
            gangs = gangs * max(trucks / self.fleet, 1) if policy == OWN and gangs is not None else None
            start = UsualRuns(call, gangs, spread, range(self.seed, self.seed + RUNS)).times().start
        first, last = self.shift.ends()
        spans = (start[:, last] - start[:, first]).mean(axis=0).sum()
        return float(spans - self.shift.trips["pause"].sum()) if (start >= 0).all() else np.inf

    def saving(self, policy: str, trucks: int) -> float:
        """As a share of the working time in the terminal's own way, with all its trucks."""
        return 1 - self.working(policy, trucks) / max(self.working(OWN, self.fleet), 1)

    def fewest(self, policy: str, saving: float) -> int | None:
        """The fewest trucks with which it saves that much, if today's do."""
        if self.saving(policy, self.fleet) < saving:
            return None
        least = min(max(self.fleet // 3, 2), self.fleet)
        return bisect_left(range(self.fleet), True, least, key=lambda trucks: self.saving(policy, trucks) >= saving)

    def table(self, error: float, sizes: Sequence[int], done: Callable[[], object]) -> pd.DataFrame:
        """A row for each policy with today's fleet, and then with any other `sizes`."""
        needed, rows = {}, []
        for policy in self.policies:
            needed[policy] = self.fewest(policy, -SAME_PACE)
            done()
        for trucks, policy in product(dict.fromkeys([self.fleet, *sizes]), self.policies):
            figures = round(self.working(policy, trucks) / 3600, 2), round(self.saving(policy, trucks), 4)
            rows.append([policy, trucks, *figures, needed[policy] if trucks == self.fleet else None])
        table = pd.DataFrame(rows, columns=["assignment", "trucks", "crane_hours", "saving", "trucks_needed"])
        table = table.astype({"trucks_needed": float})
        own, ours = needed[OWN] or self.fleet, self.fewest(OURS, error)
        finding, recommended = self._finding(own, ours, error), min(own, ours or own)
        table.attrs = {"finding": finding, "recommended": recommended, "error": round(error, 4)}
        return table

    def _finding(self, own: int, ours: int | None, error: float) -> str:
        """The terminal's way needs its `own` trucks. With `ours`, the dispatcher is quicker by more than the error."""
        saving = self.saving(OURS, self.fleet)
        spare = f"keeps its pace with {own} of the {self.fleet}" if own < self.fleet else f"needs all {self.fleet}"
        first = f"In the fitted model, the terminal's own way {spare} trucks."
        if ours is None:
            found = f"{saving:.1%}" if saving > 0 else "none"
            doubt = f"the model can be {error:.1%} out, so no gain can be shown"
            return f"{first} The dispatcher would save {found} of the cranes' time, and {doubt}."
        time = f"The dispatcher saves {saving:.0%} of the cranes' time, beyond the model's error of {error:.1%}."
        if FEWEST_COMING in self.policies and self.saving(FEWEST_COMING, self.fleet) > error:
            time += f" Pooling the gangs, with no dispatcher, saves {self.saving(FEWEST_COMING, self.fleet):.0%}."
        if ours >= own:
            return f"{first} {time} With that error, no saving in trucks can be shown, so plan with {own}."
        saved = counted(own - ours, "truck")
        return f"{first} {time} Even with that error it keeps the pace with {ours}, and so saves {saved}."
