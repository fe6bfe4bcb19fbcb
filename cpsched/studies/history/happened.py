"""What a history says by itself: the cranes' rates, the trucks at work and the slowest blocks."""

from typing import Any

import numpy as np
import pandas as pd

from cpsched.report.pace import moves_per_hour, working_steps
from cpsched.studies.history.outline import OFF_DUTY


def happened(jobs: pd.DataFrame) -> dict[str, Any]:
    cranes = []
    for crane, own in jobs.groupby("crane", sort=False):
        times = sorted(set(own["quay"]))  # the two trucks of a tandem lift have one
        working = working_steps(times)
        rate = round(moves_per_hour(len(own), times, times[-1], 0), 1) if working else None
        paused = int(times[-1] - times[0] - sum(working))
        cranes.append({"crane": crane, "moves": len(own), "moves_per_hour": rate, "paused": paused})
    ordered = jobs.dropna(subset="truck").sort_values("begin")
    following = ordered.groupby("truck")["begin"].shift(-1)
    until = following.where(following - ordered["end"] < OFF_DUTY, ordered["end"])
    moments = np.arange(jobs["quay"].min(), jobs["quay"].max() + 1, 60)
    at_work = np.searchsorted(ordered["begin"], moments, "right") - np.searchsorted(np.sort(until), moments, "right")
    blocks = jobs.groupby("block")["trip"].agg(["count", "median"])
    slowest = blocks[blocks["count"] >= min(10, blocks["count"].max())].nlargest(5, "median")
    trips = jobs.groupby("load")["trip"].median().dropna()
    return {
        "cranes": cranes,
        "trucks": {
            "named": jobs["truck"].nunique(),
            "mean": round(float(at_work.mean()), 1),
            "most": int(at_work.max()),
        },
        "trucks_at_work": [[int(time), int(count)] for time, count in zip(moments[::10], at_work[::10], strict=True)],
        "slowest_blocks": [
            {"block": block, "moves": int(n), "trip": float(trip)} for block, n, trip in slowest.itertuples()
        ],
        "trips": {"load" if load else "discharge": float(trip) for load, trip in trips.items()},
    }
