"""A history's moves as tables, with the times that it records."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cpsched.files.work.worklist import WorkList, load_name

LONGEST_TRIP = 3600  # seconds; anything longer holds a pause


class History(NamedTuple):
    jobs: pd.DataFrame  # a row for each truckload, by crane and in its order
    others: pd.DataFrame  # the `yard_crane` and the time `in_yard` of each move that is not for the quay

    def between(self, since: float, until: float) -> "History":
        jobs, others = self
        return History(
            jobs[jobs["quay"].between(since, until, "left")], others[others["in_yard"].between(since, until)]
        )


def history_of(work: WorkList) -> History:
    """A job's seconds at the `quay` and `in_yard` are both at the end of the machine's work."""
    rows = [
        {
            "container": load_name(load),
            "crane": crane,
            "lift": number,
            "load": move.shared["kind"] == "load",
            "block": load[0].yard,
            "slot": load[0].slot,
            "truck": load[0].truck,
            "yard_crane": load[0].yard_crane,
            "boxes": len(load),
            "short": len(load) == 1 and load[0].size == 20,
            "vessel": move.vessel,
            "stow": load[0].stow,
            "quay": time,
            "in_yard": max((box.in_yard for box in load if isinstance(box.in_yard, int)), default=np.nan),
        }
        for crane, moves in work.moves.items()
        for number, (move, time) in enumerate(zip(moves, work.planned[crane], strict=True))
        for load in move.loads
    ]
    jobs = pd.DataFrame(rows).astype({"quay": float, "in_yard": float})
    trip = (jobs["in_yard"] - jobs["quay"]) * np.where(jobs["load"], -1, 1)
    jobs["trip"] = trip.where(trip.between(0, LONGEST_TRIP))
    jobs["in_yard"] = jobs["in_yard"].where(jobs["trip"].notna())
    jobs["begin"], jobs["end"] = jobs[["quay", "in_yard"]].min(axis=1), jobs[["quay", "in_yard"]].max(axis=1)
    others = pd.DataFrame(work.other_moves, columns=["yard_crane", "in_yard"]).astype({"in_yard": float})
    return History(jobs, others[others["yard_crane"].isin(jobs["yard_crane"])])
