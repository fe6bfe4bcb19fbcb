"""Measure speed and memory, and print each figure beside its target. Run it alone on an idle machine.

    python tests/benchmarks/speed.py [start-up] [evaluator] [reading] [interrupts] [large] [replan]

The parts that need the referee or the public terminal data are left out when those are absent.
"""

import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parents[2]
REAL, REFEREE = ROOT.parent / "shared" / "real", ROOT.parent / "shared" / "tools" / "referee.py"
PAIRS = ROOT / "instances" / "bench" / "pairs-1200.json"


def report(what, figure, target):
    print(f"{what:58}{figure:>26}   target {target}", flush=True)


def run(*arguments, interrupt=None, **environment):
    """The seconds that a command takes (after Ctrl-C, if that is pressed), its peak memory in MB, and its output."""
    with tempfile.TemporaryFile() as output:
        began = time.monotonic()
        child = subprocess.Popen(
            [sys.executable, "-m", "cpsched", *map(str, arguments)],
            stdout=output,
            stderr=subprocess.DEVNULL,
            env=os.environ | environment,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        if interrupt:
            time.sleep(interrupt)
            began = time.monotonic()
            child.send_signal(signal.SIGINT)
        _, status, usage = os.wait4(child.pid, 0)
        assert os.waitstatus_to_exitcode(status) == (130 if interrupt else 0), arguments
        output.seek(0)
        return time.monotonic() - began, usage.ru_maxrss // 1024, output.read()


def objective(output):
    return json.loads(output)["score"]["objective"]


def start_up(folder):
    report("--help, slowest of 5", f"{max(run('--help')[0] for _ in range(5)):.2f} s", "0.5 s")
    cold, warm = (run("solve", "--time-limit", 0, NUMBA_CACHE_DIR=str(folder))[0] for _ in range(2))
    report("compiling: a first solve less a second", f"{cold - warm:.1f} s", "30 s")


def evaluator(_):
    import cpsched
    from cpsched.engine.evaluator import evaluate
    from cpsched.engine.flattening import flatten
    from cpsched.engine.solution import to_links

    score = runpy.run_path(str(REFEREE))["score"] if REFEREE.exists() else None
    for path in [PAIRS, *REAL.glob("shanghai-a.json"), *REAL.glob("psa-20000.json")] if score else []:
        instance = cpsched.read_instance(path)
        problem, plan = flatten(instance), cpsched.solve(instance, method="nearest-in-time").plan
        names = {"links": to_links(instance, problem, plan), "document": json.loads(path.read_text())}
        names |= {"evaluate": evaluate, "score": score, "problem": problem, "routes": plan.routes}
        ours = min(timeit.repeat("evaluate(problem, links)", globals=names, number=100)) / 100
        theirs = min(timeit.repeat("score(document, routes)", globals=names, number=1))
        report(f"evaluator against the referee, {path.stem}", f"{theirs / ours:.0f} times", "100")


def reading(folder):
    from cpsched import read_instance

    if not REAL.exists():
        return
    header, *rows = (REAL / "psa-work.csv").read_text().splitlines()
    copies = [row.replace(",CONT", f",{k}CONT").replace("_", f"_{k}") for k in range(10) for row in rows]
    (folder / "tenfold.csv").write_text("\n".join([header, *copies]))

    def seconds(path, reads):
        read = partial(read_instance, path, travel=REAL / "psa-travel.csv", trucks=80)
        return timeit.timeit(read, number=reads) / reads

    # Equal stretches in turn, so that a noisy machine slows both sizes alike.
    rounds = [(seconds(REAL / "psa-work.csv", 10), seconds(folder / "tenfold.csv", 1)) for _ in range(5)]
    once, tenfold = map(median, zip(*rounds, strict=True))
    report("reading 20,000 rows", f"{once:.2f} s", "1 s")
    report("reading 200,000 rows", f"{tenfold / once:.1f} times as long", "about 10")


def interrupts(_):
    small, medium = PAIRS.with_name("pairs-40-t4.json"), PAIRS.with_name("pairs-200-t22.json")
    cases = [(PAIRS, "auto", 2.5), (PAIRS, "auto", 9.3), (PAIRS, "ga", 3), (small, "cp", 4), (PAIRS, "cp", 4)]
    cases += [(medium, "milp", 3), (medium, "milp", 8), *((path, "auto", 5) for path in REAL.glob("psa-20000.json"))]
    runs = [run("solve", path, "--method", method, "--json", interrupt=after) for path, method, after in cases]
    assert all(objective(output) for _, _, output in runs)
    report(f"Ctrl-C to exit with a plan, slowest of {len(runs)}", f"{max(runs)[0]:.2f} s", "2 s")


def large(folder):
    for containers in (13_000, 130_000):
        shape = "--cranes", 8, "--lifts", containers // 13, "--tandem-share", 0.625, "--trucks", 60
        run("generate", *shape, "--out", call := folder / "call.json")
        rules = [run("solve", call, "--json", "--method", rule) for rule in ("first-to-arrive", "nearest-in-time")]
        seconds, memory, output = run("solve", call, "--json")
        share = objective(output) / min(objective(rule[2]) for rule in rules)
        report(f"{containers:,} containers, --time-limit 30", f"{seconds:.1f} s, {memory} MB", "32 s, 2 GB")
        report(f"{containers:,} containers, objective ÷ the better rule's", f"{share:.2f}", "under 1")


def replan(folder):
    for call in REAL.glob("shanghai-a.json"):
        *_, output = run("solve", call, "--time-limit", 5, "--json", "--out", plan := folder / "plan.json")
        middle = json.loads(output)["score"]["makespan"] // 2
        seconds, _, output = run("replan", call, plan, "--at", middle, "--truck-out", "T3", "--time-limit", 6, "--json")
        share = objective(output) / json.loads(output)["carry_on"]["objective"]
        report("replan at mid-call, one truck out, --time-limit 6", f"{seconds:.1f} s, {share:.2f} × carry on", "8 s")


if __name__ == "__main__":
    # The parts that load cpsched come last, since a child's peak memory starts from this process's.
    for part in (start_up, interrupts, large, replan, evaluator, reading):
        if part.__name__.replace("_", "-") in sys.argv[1:] or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
