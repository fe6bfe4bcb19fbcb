"""A small day in a planner's files, and a planner who uses the workbench's addresses as its pages do."""

from types import SimpleNamespace

import lxml.html
from fastapi.testclient import TestClient

from cpsched.solver.options import Options
from cpsched.tasks.watching import Watcher
from cpsched.workbench.app import new_workbench
from cpsched.workbench.background import activity, planning, stepping, worker
from cpsched.workbench.forms.files import take_files
from cpsched.workbench.forms.typed import Typed
from cpsched.workbench.store.inputs import Upload

HEADER = "Vessel,ETD,Crane,Seq,Move Kind,Container,Block,Planned Time"
LAYOUT = "location,x,y,yard_cranes\nPOOL,0,60,\nQC1,100,0,\nQC2,200,0,\nQC3,300,0,\nA,100,200,1\nB,200,200,1\n"
ROSTER = "Truck,Shift start,Shift end\n" + "".join(f"T{k},06:00,14:00\n" for k in range(1, 5))
TWO_SHIFTS = "Truck,Shift start,Shift end\n" + "".join(f"T{k},06:00,08:12\nT{k},08:12,16:00\n" for k in range(1, 5))


def work_list(header=HEADER, lifts=8, kind="DSCH"):
    """Two cranes, each with a single lift every three minutes from 08:00."""
    rows = [
        f"WREN,2026-05-26 08:30,QC{crane},{k + 1},{kind},BOX{crane}{k:02},{'AB'[k % 2]},2026-05-26 08:{3 * k:02}"
        for crane in (1, 2)
        for k in range(lifts)
    ]
    return "\n".join([header, *rows, ""])


def as_bytes(text):
    return text if isinstance(text, bytes) else text.encode()


def add_day(data, **files):
    files = {"work": work_list(), "travel": LAYOUT, "roster": ROSTER} | files
    uploads = {kind: Upload(f"my {kind}.csv", as_bytes(text)) for kind, text in files.items() if text}
    return data.add(data.terminal, "Tuesday", lambda draft: take_files(draft, Typed({}, uploads)))


def instance(day):
    return day.read(Watcher()).instance


class Page:
    def __init__(self, answer):
        assert answer.status_code == 200, answer.text
        self.tree = lxml.html.fromstring(answer.text)

    def text(self, place=None):
        """Of the part with an id, which is empty if the page has none."""
        found = self.tree.xpath("//*[@id=$place]" if place else "//body", place=place or "")
        return " ".join(found[0].text_content().split()) if found else ""

    def value(self, name):
        return next(iter(self.tree.xpath("//input[@name=$name]/@value", name=name)), "")


class Planner:
    """Work for the background is done at once, in this process and with very short searches."""

    def __init__(self, data, monkeypatch):
        self.data, self.here, self.workers = data, "/days/1", []
        self.client = TestClient(new_workbench(data, None), "http://127.0.0.1")
        ended = SimpleNamespace(poll=lambda: 0)
        start = SimpleNamespace(Popen=lambda words, **_: self.workers.append(words[-2:]) or ended, DEVNULL=None)
        monkeypatch.setattr(activity, "subprocess", start)
        for module in planning, stepping:
            monkeypatch.setattr(
                module, "Options", lambda hint=None, **_: Options("search", work_limit=0.002, hint=hint)
            )
        monkeypatch.setattr(planning, "what_if_effort", lambda _: 0.002)
        monkeypatch.setattr("cpsched.tasks.changes.effort", lambda _: 0.001)
        monkeypatch.setattr("cpsched.live.shift.plans.QUICK", Options("search", work_limit=0.002, workers=1))

    def _address(self, path):
        return path if path.startswith("/") else f"{self.here}/{path}".rstrip("/")

    def get(self, path=""):
        return self.client.get(self._address(path))

    def page(self, path=""):
        return Page(self.get(path))

    def send(self, path, fields=(), **files):
        """The answer, once any work that it has started is done."""
        fields = {"revision": self.get("activity").json()["revision"] if path != "/days" else "", **dict(fields)}
        uploads = {kind: (f"my {kind}.csv", as_bytes(text)) for kind, text in files.items()}
        answer = self.client.post(self._address(path), data=fields, files=uploads or None).json()
        while self.workers:
            worker.main(*self.workers.pop())
        return answer

    def do(self, path, fields=(), **files):
        """What must go through."""
        answer = self.send(path, fields, **files)
        assert "go" in answer, answer
        return answer

    def work(self, path, fields=(), **files):
        """And whose work must end well."""
        self.do(path, {"seconds": 1, **dict(fields)}, **files)
        ended = self.get("activity").json()
        assert ended["state"] == "done", ended["message"]

    def step_form(self, at, *reports):
        page = self.page("shift")
        form = {"seconds": 1, "at": at, "stamp": page.value("stamp"), "draft": page.value("draft")}
        typed = {f"{k} {name}": text for k, own in enumerate(reports, 1) for name, text in own.items()}
        return form | typed | {"report": list(range(1, len(reports) + 1))}

    def preview(self, at, *reports, **files):
        """What keeps the step from being shown, if anything does."""
        answer = self.send("shift/preview", self.step_form(at, *reports), **files)
        return answer.get("error") or answer.get("question") or self.page("shift").text("ended")

    def take(self, at, *reports, **files):
        assert self.preview(at, *reports, **files) == ""
        self.work("shift/keep", {"preview": self.page("shift").value("preview")})
