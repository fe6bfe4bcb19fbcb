"""How quickly the workbench's pages answer while a solve runs: python tests/benchmarks/workbench.py [CONTAINERS]

The day comes from spreadsheets, with 20,000 containers on 30 cranes. It gets a plan, a shift and a what-if, so that
every page is full. Each page is then asked for again and again, from the start of a second solve to its end.
"""

import sys
import tempfile
import time
from collections import defaultdict
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path
from statistics import median
from urllib.parse import urlencode

sys.path.insert(0, str(Path(__file__).parent.parent))

from cpsched.workbench.store.data import Data
from planners import HEADER, add_day
from servers import Workbench

CRANES, BLOCKS, TRUCKS = 30, 90, 200
PAGES = ["", "/plan", "/plan/cranes", "/plan/trucks", "/plan/jobs", "/plan/jobs?find=box1", "/plan/report", "/what-if"]
PAGES += ["/plan/sheets?for=Foreman", "/plan/sheets?for=Drivers", "/plan/sheets", "/shift", "/inputs", "/activity"]
CHANGES = {"inputs/vessels": {"due V0": "20:00"}, "inputs/work": {"column 1": ""}, "undo": {}}


def files(containers):
    rows = []
    for box in range(containers):
        lift, crane = divmod(box // 2, CRANES)
        planned = datetime(2026, 5, 26, 6, 30) + timedelta(seconds=130 * lift)
        kind, block = "LOAD" if lift // 40 % 2 else "DSCH", (3 * crane + box * 7 % 9) % BLOCKS
        rows.append(f"V{crane // 5},2026-05-26 21:00,QC{crane},{lift + 1},{kind},BOX{box},Y{block},{planned}")
    places = [f"QC{k},{90 * k},0," for k in range(CRANES)] + [
        f"Y{k},{30 * k},{150 + k % 3 * 60},2" for k in range(BLOCKS)
    ]
    return {
        "work": "\n".join([HEADER, *rows]),
        "travel": "\n".join(["location,x,y,yard_cranes", "POOL,1300,80,", *places]),
        "roster": "\n".join(["Truck,Shift start,Shift end", *(f"T{k},06:00,23:30" for k in range(TRUCKS))]),
    }


def timed(app, path, form=None):
    began = time.perf_counter()
    with closing(app.connect()) as connection:
        headers = {"Content-Type": "application/x-www-form-urlencoded"} if form else {}
        connection.request("POST" if form else "GET", path, form and urlencode(form), headers)
        answer = connection.getresponse()
        body = answer.read()
    assert answer.status == 200, body
    return time.perf_counter() - began


def is_running(app):
    activity = app.ask("/days/1/activity")[1]
    assert activity["state"] != "failed", activity
    return activity["state"] == "running"


def main(containers=20_000):
    with tempfile.TemporaryDirectory() as folder:
        day = add_day(Data(Path(folder)), **files(int(containers)))
        print(day.understood.facts.size)
        app, form = (
            Workbench(folder),
            {"revision": day.revision, "seconds": 30, "kind": "yard crane", "zone": "Y1", "count": 3},
        )
        try:
            for action in ("plan", "shift/begin", "what-if"):
                began, answered = time.perf_counter(), timed(app, f"/days/1/{action}", form)
                while is_running(app):
                    time.sleep(0.5)
                print(f"{action}: answered in {answered:.2f} s, and done in {time.perf_counter() - began:.0f} s")
            seconds = defaultdict(list)
            timed(app, "/days/1/plan", form)
            while is_running(app):
                for path in ("/", "/terminal/inputs", *(f"/days/1{page}" for page in PAGES)):
                    seconds[path].append(timed(app, path))
            for path, change in CHANGES.items():
                seconds[f"a change: {path}"].append(timed(app, f"/days/1/{path}", change | {"revision": day.revision}))
            for name in "dispatch-list.csv", "plan.xlsx":
                seconds[f"out of date: {name}"].append(timed(app, f"/days/1/plan/files/{name}"))
        finally:
            app.kill()
    for path, times in seconds.items():
        print(f"{path:32} {len(times):3} times: median {median(times):.2f} s, longest {max(times):.2f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
