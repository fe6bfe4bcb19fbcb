"""The estimates from simulated move histories, beside the true values: python tests/benchmarks/estimates.py"""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np

import histories
from cpsched.files.reading import read_source


def against_the_truth(folder, cranes, lifts, trucks, seed):
    """Each estimate over its true value. For drives, also the mean error of a single one."""
    call = histories.true_call(cranes, lifts, trucks, seed)
    (folder / "history.csv").write_text(histories.history(call, seed))
    source = read_source(folder / "history.csv", None, {})
    travel, pairs = source.estimate.travel, source.history.jobs[["crane", "block"]].to_numpy()
    ours, true = (
        np.array([seconds[names.index(crane), names.index(block)] for crane, block in pairs])
        for names, seconds in ((travel.locations, travel.seconds), (call.locations, call.travel))
    )
    return {
        "drives": ours.mean() / true.mean(),
        "error of a drive": np.abs(ours - true).mean() / true.mean(),
        "yard time": np.mean(list(travel.yard_times.values())) / histories.YARD_TIME,
        "cycle": np.mean(list(travel.cycles.values())) / histories.CYCLE,
        "spread": source.estimate.spread / histories.SPREAD,
        "zones": float(set(travel.zones) == set(call.zones)),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        runs = [against_the_truth(Path(scratch), 6, 300, 22 + 2 * k, 100 + k) for k in range(10)]
    for figure in runs[0]:
        print(f"{figure:18}{min(run[figure] for run in runs):.2f} to {max(run[figure] for run in runs):.2f}")
