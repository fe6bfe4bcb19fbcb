"""Seeded calls of every shape through every method, `replan` and `fleet`. Any fault ends it with exit code 1.

    python tests/benchmarks/sweep.py [FIRST [COUNT]]

A fault is a failed stage, a score that the plain reference does not give, a bound above any plan, a thread that is left
running, or a solve that overruns its limit. The tests run a slice of it, without the clock.
"""

import os
import random
import sys
import threading
import time
import traceback
from contextlib import suppress
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from msgspec.structs import replace

import cpsched
import reference
from cases import later
from cpsched.solver.incumbent import STRICT
from cpsched.solver.methods import MODEL_CONTAINERS
from cpsched.solver.options import METHOD_NAMES

OVERRUN = 1.0  # seconds


def draw_call(seed, most=3000):
    """60 to `most` containers, 1 to 40 cranes, 1 to 12 trucks a crane; pins, zones, late clocks and odd weights."""
    rng = random.Random(seed)
    containers, cranes = round(60 * (most / 60) ** rng.random()), round(40 ** rng.random())
    tandem = rng.choice([0, 0.3, 0.7, 1])
    call = cpsched.generate(
        cranes=cranes,
        lifts=max(-(-60 // cranes), int(containers / cranes / (1 + tandem))),
        trucks=max(2, round(cranes * 12 ** rng.random())),
        tandem_share=tandem,
        load_share=rng.choice([0, 0.5, 0.5, 1]),
        seed=seed,
    )
    if rng.random() < 0.4:
        cranes = [
            replace(crane, lifts=tuple(replace(lift, cycle=rng.choice([0, 60, 100, None])) for lift in crane.lifts))
            for crane in call.cranes
        ]
        call = call.replace(cranes=cranes)
    if rng.random() < 0.4:
        call = call.replace(weights=cpsched.Weights(*(rng.choice([0, 0.0001, 0.37, 1, 250]) for _ in range(3))))
    if rng.random() < 0.4:
        routes = cpsched.solve(call, method="nearest-in-time").plan.routes
        fleet = [
            replace(truck, pinned=routes[truck.id][: rng.randint(0, 3)], retiring=rng.random() < 0.15)
            for truck in call.trucks
        ]
        with suppress(cpsched.InputError):  # too many may retire
            call = call.replace(trucks=fleet)
    if rng.random() < 0.3:
        call = call.with_yard_cranes(rng.randint(1, 2))
    if rng.random() < 0.4:
        call = later(call, rng.choice([48 * 3600, 30_000_000]), trucks_too=rng.random() < 0.7)
    return call


def hold(call, result):
    assert reference.objective(call, result.plan.routes) == result.score.objective, result.method
    assert not [thread for thread in threading.enumerate() if thread.name == "cpsched"], result.method


def try_call(seed, call, seconds, timed):
    """`auto` gets `seconds`, and the rest a part of that."""
    rng, results = random.Random(seed), []

    def budget(share):
        return {"time_limit" if timed else "work_limit": share * seconds, "seed": seed, "workers": rng.randint(1, 2)}

    for method in METHOD_NAMES:
        if method != "milp" or (timed and call.container_count <= MODEL_CONTAINERS and not call.zones):
            options, began = budget({"auto": 1, "cp": 0.4, "milp": 0.4}.get(method, 0.1)), time.perf_counter()
            results.append(cpsched.solve(call, method=method, **options))
            assert not timed or time.perf_counter() - began < options["time_limit"] + OVERRUN, f"{method} overran"
            hold(call, results[-1])
    assert max(result.lower_bound or 0 for result in results) <= min(result.score.objective for result in results)

    plan = rng.choice(results).plan
    at, staying = rng.choice(cpsched.schedule(call, plan).start.tolist()), [t.id for t in call.trucks if not t.retiring]
    new = cpsched.replan(call, plan, at=at, trucks_out=staying[2:3], **budget(0.2))
    hold(new.instance, new.result)
    sizes = [len(call.trucks), len(call.trucks) + 3]
    assert cpsched.fleet(call, trucks=sizes, **budget(0.1)).objective.is_monotonic_decreasing


if __name__ == "__main__":
    os.environ[STRICT] = "1"
    first, count = [*map(int, sys.argv[1:]), *[0, 500][len(sys.argv) - 1 :]]
    cpsched.solve(cpsched.generate(), method="cp", time_limit=0.1)  # loading is no overrun
    faults = 0
    for seed in range(first, first + count):
        call = draw_call(seed)
        try:
            try_call(seed, call, 0.4, timed=True)
        except Exception:
            faults += 1
            print(f"Seed {seed}, {call}:\n{traceback.format_exc(-4)}", flush=True)
    print(f"{count} calls, {faults} with a fault")
    sys.exit(faults > 0)
