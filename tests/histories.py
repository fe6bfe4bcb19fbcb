"""A move history of a simulated shift, as Navis N4 would export it.

python tests/histories.py > instances/call/history.csv
"""

import csv
import io
import random
from datetime import datetime, timedelta

from msgspec.structs import replace

import cpsched
from cpsched.engine.flattening import flatten
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.simulation.baselines.naming import plain_rule
from cpsched.live.simulation.factors import draw_factors
from cpsched.live.simulation.reporting import Reporting
from cpsched.live.simulation.runs import as_policy

HEADER = (
    "Move Kind,Time Completed,Time of Fetch,Fetch CHE Name,Carry CHE Name,Put CHE Name,From Position,To "
    "Position,Carrier Visit,Unit Type ISO,Unit Nbr"
)
YARD_TIME, CYCLE, SPREAD = 130, 100, 0.3


def true_call(cranes, lifts, trucks, seed):
    """Cranes that work as fast as trucks come, and two blocks to each yard crane."""
    call = cpsched.generate(cranes=cranes, lifts=lifts, trucks=trucks, tandem_share=0, load_share=0.35, seed=seed)

    def lift(old):
        return replace(
            old, planned=900, cycle=CYCLE, handling=30, containers=[replace(old.containers[0], yard_time=YARD_TIME)]
        )

    blocks = [place for place in call.locations if place.startswith("B")]
    zones = [cpsched.Zone(f"RTG{k // 2 + 1}", blocks[k : k + 2], 1) for k in range(0, len(blocks), 2)]
    work = [replace(crane, lifts=list(map(lift, crane.lifts))) for crane in call.cranes]
    return call.replace(cranes=work, zones=zones, travel=call.travel * 2)


def worked(call, seed, rule="crane-pools"):
    problem = flatten(call)
    terminal = Reporting(
        call, problem, draw_factors(problem, SPREAD, seed), as_policy(call, plain_rule(rule, TerminalRules()))
    )
    terminal.run()
    return terminal


def history(call, seed, rule="crane-pools"):
    """CSV text, newest first and with times cut to the minute."""
    terminal, rng = worked(call, seed, rule), random.Random(seed)
    machine, rows = {block: zone.id for zone in call.zones for block in zone.blocks}, []
    for node, (crane, lift) in enumerate((c, own) for c in call.cranes for own in c.lifts):
        [box] = lift.containers
        quay = (
            terminal.start[node] + lift.handling,
            crane.id,
            f"V-DEMO1-{rng.randint(1, 40):02}{rng.randint(1, 12):02}82",
        )
        yard = (
            terminal.left_yard[node],
            machine[box.yard],
            f"Y-DEMO-{box.yard}{rng.randint(1, 40):02}{rng.choice('ABCDEF')}.{rng.randint(1, 5)}",
        )
        (fetched, fetcher, origin), (put, putter, goal) = (yard, quay) if lift.kind == "load" else (quay, yard)
        times = [f"{datetime(2026, 5, 26, 6) + timedelta(seconds=int(time)):%Y-%m-%d %H:%M}" for time in (put, fetched)]
        rows.append(
            [
                lift.kind.title(),
                *times,
                fetcher,
                call.trucks[terminal.taken[node]].id,
                putter,
                origin,
                goal,
                "DEMO1",
                "45G1",
                f"DEMO{node + 1:05}",
            ]
        )
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(
        [HEADER.split(","), *sorted(rows, key=lambda row: row[1], reverse=True)]
    )
    return text.getvalue()


if __name__ == "__main__":
    print(history(true_call(4, 80, 20, seed=1), seed=1), end="")
