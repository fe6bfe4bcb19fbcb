"""A small day in a planner's files, for the workbench's tests."""

from cpsched.workbench.background.activity import Activity
from cpsched.workbench.background.orders import Status
from cpsched.workbench.background.worker import carry_out
from cpsched.workbench.forms.files import take_files
from cpsched.workbench.forms.typed import Typed
from cpsched.workbench.store.inputs import Upload

HEADER = "Vessel,ETD,Crane,Seq,Move Kind,Container,Block,Planned Time"
LAYOUT = "location,x,y,yard_cranes\nPOOL,0,60,\nQC1,100,0,\nQC2,200,0,\nA,100,200,1\nB,200,200,1\n"
ROSTER = "Truck,Shift start,Shift end\n" + "".join(f"T{k},06:00,14:00\n" for k in range(1, 5))


def work_list(header=HEADER, lifts=8, kind="DSCH"):
    """Two cranes, each with a single lift every three minutes from 08:00."""
    rows = [
        f"WREN,2026-05-26 08:30,QC{crane},{k + 1},{kind},BOX{crane}{k:02},{'AB'[k % 2]},2026-05-26 08:{3 * k:02}"
        for crane in (1, 2)
        for k in range(lifts)
    ]
    return "\n".join([header, *rows, ""])


def typed(uploads=None, **values):
    texts = {name: [own] if isinstance(own, str) else own for name, own in values.items()}
    return Typed(texts, {kind: Upload(f"my {kind}.csv", text.encode()) for kind, text in (uploads or {}).items()})


def add_day(data, **files):
    files = {"work": work_list(), "travel": LAYOUT, "roster": ROSTER} | files
    given = {kind: text for kind, text in files.items() if text}
    return data.add(data.terminal, "Tuesday", lambda draft: take_files(draft, typed(given)))


def carried_out(day, order):
    """As a worker does it, but in this process."""
    (activity := Activity(day)).folder.mkdir(exist_ok=True)
    carry_out(activity, status := Status("test", order))
    return status
