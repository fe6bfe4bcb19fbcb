"""How good the estimates from a move history are.

    python tests/benchmarks/estimates.py [HISTORY]

On simulated shifts they are set beside the true values. On a HISTORY, the model that is estimated from one half of the
shift replays the other half.
"""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from msgspec.structs import replace

import histories
from cpsched.files.history.estimating import estimate
from cpsched.files.reading import read_source
from cpsched.files.settings import Settings
from cpsched.studies.replay import EMPTY_SHARES, Model


def against_the_truth(folder, cranes, lifts, trucks, seed):
    """Each estimate over its true value. For drives, also the mean error of a single one."""
    call = histories.true_call(cranes, lifts, trucks, seed)
    (folder / "history.csv").write_text(histories.history(call, seed))
    source = read_source(folder / "history.csv", None, {})
    travel, pairs = source.estimate.travel, source.jobs[["crane", "block"]].to_numpy()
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


def from_one_half(source, known):
    """The other half's call with nothing of its own but its work, and its jobs."""
    call, found = source.instance, estimate(source.jobs[known], list(source.instance.locations), Settings())
    jobs, times = source.jobs[~known], found.travel.yard_times
    usual, wanted = round(np.median(list(times.values()))), set(jobs["container"])

    def stop(old):
        return replace(old, yard_time=times.get(old.yard, usual))

    def lift(crane, old, following):
        [box] = old.containers
        cycle = min(found.travel.cycles.get(crane.id, 120), following.planned - old.planned)
        return replace(old, cycle=cycle, containers=[replace(stop(box), second=box.second and stop(box.second))])

    cranes = [
        replace(
            c,
            lifts=[
                lift(c, a, b)
                for a, b in zip(c.lifts, c.lifts[1:] + c.lifts[-1:], strict=True)
                if a.containers[0].id in wanted
            ],
        )
        for c in call.cranes
    ]
    return Model(call.replace(cranes=cranes, travel=found.travel.seconds, zones=found.travel.zones), jobs, 0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        runs = [against_the_truth(Path(scratch), 6, 300, 22 + 2 * k, 100 + k) for k in range(10)]
    for figure in runs[0]:
        print(f"{figure:18}{min(run[figure] for run in runs):.2f} to {max(run[figure] for run in runs):.2f}")
    for path in sys.argv[1:]:
        source = read_source(path, None, {})
        first = source.jobs["quay"] < source.jobs["quay"].median()
        for name, known in (("first", first), ("second", ~first)):
            model = from_one_half(source, known)
            real = model.jobs.groupby("load")["trip"].median()
            for share in EMPTY_SHARES:
                own = model.own(share, as_it_went=False)
                print(
                    f"From the {name} half, empty drives at {share:.0%}: load {own['load_trip']:.0f} s "
                    f"(really {real[True]:.0f}), "
                    f"discharge {own['discharge_trip']:.0f} s (really {real[False]:.0f}), lateness "
                    f"{own['lateness']:.0f} s"
                )
