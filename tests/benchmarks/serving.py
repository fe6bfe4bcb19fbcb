"""How quickly the server answers and restarts: python tests/benchmarks/serving.py [INSTANCE [OPTION...]]

A simulated terminal plays the whole call over HTTP, by default one of 30 cranes, 200 trucks and 20,000 containers.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path

import numpy as np

import cpsched
from cpsched.engine.flattening import flatten
from cpsched.live.simulation.factors import draw_factors
from cpsched.live.simulation.reporting import Reporting


@contextmanager
def server(*arguments):
    command = [sys.executable, "-m", "cpsched", "serve", *map(str, arguments), "--port", "0", "--revise", *sys.argv[2:]]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = next(line for line in process.stderr if "http://" in line).split("/")[2]
            subprocess.Popen(["cat"], stdin=process.stderr, stdout=subprocess.DEVNULL)  # the log must not fill its pipe
            yield HTTPConnection(address)
        finally:
            process.kill()


def play(call, connection):
    seconds, last = defaultdict(list), call.cranes[0].lifts[-1].containers[0]

    def post(kind, events):
        began = time.perf_counter()
        connection.request("POST", "/events", json.dumps({"events": events}))
        answer = json.load(connection.getresponse())
        seconds[kind].append(time.perf_counter() - began)
        return answer

    def send(events):
        count, kind = sum(map(len, seconds.values())), "all others"
        events = [event | {"id": f"{count}.{k}"} for k, event in enumerate(events)]
        if count % 500 == 250:
            kind, events = "move", [*events, {"type": "move", "container": last.id, "yard": last.yard}]
        elif count % 500 == 0:
            lift = {"kind": "load", "containers": [{"id": "extra", "yard": last.yard, "yard_time": 9}]}
            changes = [
                {"type": "add", "crane": call.cranes[0].id, "lift": lift},
                {"type": "cancel", "container": "extra"},
            ]
            kind, events = "add", events + changes
        return post(kind, events)

    problem = flatten(call)
    Reporting(call, problem, draw_factors(problem, 0.3, 0), send).run()
    for kind, own in seconds.items():
        median, slow, slowest = 1000 * np.quantile(own, [0.5, 0.99, 1])
        print(
            f"{kind}: {len(own):,} requests, median {median:.0f} ms, 99% within {slow:.0f} ms, slowest {slowest:.0f} ms"
        )


if __name__ == "__main__":
    generated = {"cranes": 30, "lifts": 445, "trucks": 200, "tandem_share": 0.5}
    call = (cpsched.read_instance(sys.argv[1]) if sys.argv[1:] else cpsched.generate(**generated)).with_yard_cranes(1)
    print(call)
    with tempfile.TemporaryDirectory() as folder:
        cpsched.write_instance(call, instance := Path(folder) / "call.json")
        for what, arguments in (("start", [instance]), ("restart at the end", [])):
            began = time.perf_counter()
            with server(*arguments, "--shift", Path(folder) / "shift.db") as connection:
                connection.request("GET", "/state")
                connection.getresponse().read()
                print(f"{what}: {time.perf_counter() - began:.1f} s")
                if arguments:
                    play(call, connection)
