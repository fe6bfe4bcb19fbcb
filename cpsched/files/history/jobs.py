"""A history's truckloads as a table, with the times that it records."""

import numpy as np
import pandas as pd

from cpsched.files.work.worklist import WorkList, load_name

LONGEST_TRIP = 3600  # seconds; anything longer holds a pause


def job_table(work: WorkList) -> pd.DataFrame:
    """A row for each truckload, with its seconds at the `quay` and `in_yard`, both at the end of the machine's work."""
    rows = [
        {
            "container": load_name(load),
            "crane": crane,
            "load": move.shared["kind"] == "load",
            "block": load[0].yard,
            "truck": load[0].truck,
            "yard_crane": load[0].yard_crane,
            "single": len(load) == 1,
            "quay": time,
            "in_yard": max((box.in_yard for box in load if isinstance(box.in_yard, int)), default=np.nan),
        }
        for crane, moves in work.moves.items()
        for move, time in zip(moves, work.planned[crane], strict=True)
        for load in move.loads
    ]
    jobs = pd.DataFrame(
        rows, columns=["container", "crane", "load", "block", "truck", "yard_crane", "single", "quay", "in_yard"]
    )
    jobs = jobs.astype({"load": bool, "single": bool, "quay": float, "in_yard": float})
    trip = (jobs["in_yard"] - jobs["quay"]) * np.where(jobs["load"], -1, 1)
    jobs["trip"] = trip.where(trip.between(0, LONGEST_TRIP))
    jobs["in_yard"] = jobs["in_yard"].where(jobs["trip"].notna())
    jobs["begin"], jobs["end"] = jobs[["quay", "in_yard"]].min(axis=1), jobs[["quay", "in_yard"]].max(axis=1)
    return jobs
