"""How well `replay` predicts an unseen shift: python tests/benchmarks/replays.py [HISTORY]

Each of 20 simulated terminals works two shifts, in gangs or with pooled trucks. The model is fitted to the first, and
predicts the second. Its claim on time is set beside the true terminal. A HISTORY is tried on each half from the other.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))
import numpy as np

import histories
from cpsched.files.reading import read_source
from cpsched.files.settings import Settings
from cpsched.studies.history.replay import backtested, replay
from cpsched.studies.history.runs import dispatched


def working(call, start):
    return sum(own[-1] - own[0] for own in np.split(start, len(call.cranes)))


def trial(seed):
    cranes, rule = 2 + seed % 3, ("crane-pools", "fewest-coming")[seed % 2]
    fleet, shifts = cranes * (4 + seed % 5), []
    for own in (seed + 1000, seed):
        call = histories.true_call(cranes, 150, fleet, own)
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder) / "history.csv").write_text(histories.history(call, own, rule))
            shifts.append(read_source(path, None, {}, history_only=True).history)
    table, model = replay(shifts[1], shifts[0], Settings(), 0)
    usual = np.mean([working(call, histories.worked(call, own, rule).start) for own in range(3)])
    true = 1 - working(call, dispatched(call, histories.SPREAD, 0).mean(axis=0)) / usual
    said, rows, errors = table["saving"].iloc[-1], table.attrs["backtest"], table.attrs["errors"]
    inside = sum(row["low"] <= row["real"] <= row["high"] for row in rows)
    print(seed, rule, model.way, fleet, errors, f"saving {said:.3f}, truly {true:.3f}", flush=True)
    return errors["predicted"], errors["naive"], inside, len(rows), said, true, said > table.attrs["error"]


def halves(path):
    history = read_source(Path(path), None, {}, history_only=True).history
    middle = history.jobs["quay"].median()
    early, late = history.between(-np.inf, middle), history.between(middle, np.inf)
    for tried, fitted in ((late, early), (early, late)):
        print(backtested(tried, fitted, Settings(), 0).verdict)


def main():
    with ProcessPoolExecutor() as executor:
        ours, naive, inside, cranes, said, true, claimed = np.array(list(executor.map(trial, range(300, 320)))).T
    print(f"error {ours.mean():.1%}, at most {ours.max():.1%}; by the mean step {naive.mean():.1%}")
    print(f"the range holds {inside.sum():.0f} of {cranes.sum():.0f} cranes")
    print(f"{claimed.sum():.0f} savings claimed, of which {(true > 0) @ claimed:.0f} are there")
    print(f"a saving is off by {np.abs(said - true).mean():.3f}, and too high by {(said - true).mean():.3f}")


if __name__ == "__main__":
    halves(sys.argv[1]) if sys.argv[1:] else main()
