"""Whether `replay` reports the true saving: python tests/benchmarks/replays.py

Each history is made by the rule crane-pools. The true saving is the fewest trucks with which that rule keeps the
history's pace in the true terminal, less the fewest with which the dispatcher does.
"""

import sys
import tempfile
from bisect import bisect_left
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))
import cpsched
import histories
from cpsched.engine.flattening import flatten
from cpsched.files.reading import read_source
from cpsched.live.simulation.factors import draw_factors
from cpsched.live.simulation.reporting import Reporting
from cpsched.studies.replay import SAME_PACE, WORK, replay


def starts(call, seed, dispatcher=False):
    if not dispatcher:
        return histories.worked_in_pools(call, seed).start
    problem = flatten(call)
    factors = draw_factors(problem, histories.SPREAD, seed)
    terminal = Reporting(call, problem, factors, cpsched.Dispatcher(call, work_limit=WORK).send)
    terminal.run()
    return terminal.start


def trial(seed, trucks_a_crane):
    cranes = 2 + seed % 2
    call = histories.true_call(cranes, 50, fleet := cranes * trucks_a_crane, seed)
    real = starts(call, seed)

    def fewest(dispatcher):
        def keeps_pace(count):
            return (starts(call.replace(trucks=count), seed, dispatcher) - real).clip(0).mean() <= SAME_PACE

        return bisect_left(range(fleet), True, 2, key=keeps_pace)

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "history.csv").write_text(histories.history(call, seed))
        source = read_source(path, None, {}, history_only=True)
    needed = replay(source.instance, source.jobs).pivot(
        index="empty_share", columns="assignment", values="trucks_needed"
    )
    saved, rule, ours = (needed["terminal"] - needed["dispatcher"]).fillna(0).clip(0), fewest(False), fewest(True)
    covered = saved.min() - 2 <= max(rule - ours, 0) <= saved.max() + 2
    print(
        f"{fleet} trucks: truly {rule} and {ours}; by replay {needed[['terminal', 'dispatcher']].values.tolist()}",
        flush=True,
    )
    return covered


if __name__ == "__main__":
    with ProcessPoolExecutor() as executor:
        for name, size in (("spare trucks", 9), ("none spare", 4)):
            print(f"{name}: covered in {sum(executor.map(trial, range(100, 110), [size] * 10))} of 10", flush=True)
