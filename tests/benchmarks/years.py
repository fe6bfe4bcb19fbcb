"""Whether anything grows with time: python tests/benchmarks/years.py [VESSELS [KILLS]]

A server with a shift file gets 500 vessels that use the same names, over 375 days. For each tenth this prints the
median latency, the memory, the size of the live file and the time of a restart, which is measured on a copy. Then a
second server is killed at random moments, and its orders are looked up in its file and its archive. It needs Linux.
"""

import json
import random
import re
import sys
import tempfile
import threading
import time
from http.client import HTTPException
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).parent.parent))

import cpsched
from cpsched.live.shift.file import ShiftFile, archive_of
from cpsched.live.shift.journal import ShiftJournal
from endless import EMPTY_TERMINAL, Endless
from servers import Server


def restart_seconds(shift):
    """The median of three."""
    with ShiftFile(shift, create=False) as file:
        (copy := shift.with_name("copy.db")).write_bytes(file.content())
    seconds = []
    for _ in range(3):
        began = time.perf_counter()
        server = Server("--shift", copy)
        server.ask("/state")
        seconds.append(time.perf_counter() - began)
        server.kill()
    for path in shift.parent.glob("copy.db*"):
        path.unlink()
    return median(seconds)


def measure_growth(call, shift, vessels):
    server, seconds, rows = Server(call, "--shift", shift), [], []

    def send(events):
        began = time.perf_counter()
        answer = server.ask("/events", {"events": events})[1]
        seconds.append(time.perf_counter() - began)
        return answer

    terminal = Endless(send)
    threading.Thread(target=server.process.stderr.read, daemon=True).start()  # the log must not fill its pipe
    for tenth in range(1, 11):
        seconds.clear()
        for _ in range(vessels // 10):
            terminal.serve_a_vessel()
        memory = int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{server.process.pid}/status").read_text())[1])
        restart = restart_seconds(shift) if tenth in (2, 10) else float("nan")
        rows.append((1000 * median(seconds), memory / 1024, shift.stat().st_size / 1024, restart))
        print("day {:3}: {:.1f} ms, {:.0f} MB, {:.0f} kB, restart {:.2f} s".format(terminal.now // 86400, *rows[-1]))
    server.process.kill()
    print(
        "the last tenth over the second:",
        *(f"{last / second:.2f}" for last, second in zip(rows[9], rows[1], strict=True)),
    )


def survive_kills(call, shift, kills):
    server, rng, left = Server(call, "--shift", shift), random.Random(0), [kills]

    def arm():
        threading.Timer(rng.uniform(0.1, 1), server.process.kill).start()

    def send(events):
        while True:
            try:
                return server.ask("/events", {"events": events})[1]
            except (OSError, HTTPException, json.JSONDecodeError):
                server.kill()
                server.start()
                left[0] -= 1
                if left[0]:
                    arm()

    terminal = Endless(send)
    arm()
    while left[0]:
        terminal.serve_a_vessel()
    server.kill()
    entries = {}
    for path in [*sorted(archive_of(shift).glob("*.db")), shift]:
        with ShiftFile(path, create=False) as file:
            entries |= {entry["number"]: entry for entry in ShiftJournal(file).feed(0)}
    stored = [(entries[number]["truck"], entries[number]["container"]) for number in range(1, len(entries) + 1)]
    assert stored == [(order["truck"], order["container"]) for order in terminal.orders]
    print(f"{kills} kills in {terminal.vessels} vessels: all {len(stored):,} orders are stored, each once")


def main(vessels=500, kills=20):
    with tempfile.TemporaryDirectory() as folder:
        cpsched.write_instance(EMPTY_TERMINAL, call := Path(folder, "terminal.json"))
        measure_growth(call, Path(folder, "year.db"), vessels)
        survive_kills(call, Path(folder, "killed.db"), kills)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
