"""What an operator sees of a server: its metrics, and a log line for each alert and refusal."""

import threading
import time
from collections import Counter as Tally
from collections.abc import Callable
from datetime import datetime
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest

from cpsched.errors import quote
from cpsched.live.dispatch.requests import Answer
from cpsched.live.dispatch.watching.alerts import KINDS
from cpsched.live.shift.served import ServedShift


class Monitored:
    def __init__(self, shift: ServedShift, write: Callable[[str], object]) -> None:
        self.shift, self.write, self.lock = shift, write, threading.Lock()
        self.logged: set[tuple[str, str]] = set()  # the kind and subject of each alert
        self.heard = time.monotonic()  # when the terminal last reported, or else when the server started
        self.registry = CollectorRegistry()
        own: dict[str, Any] = {"namespace": "cpsched", "registry": self.registry}
        self.seconds = Histogram("request_seconds", "Time to answer or refuse events.", **own)
        self.requests = Counter("requests", "Requests with events that were answered.", **own)
        self.refusals = Counter("refusals", "Requests that were refused.", ["status"], **own)
        self.events = Counter("events", "Events in the requests that were answered.", **own)
        self.entries = Counter("answer_entries", "Orders, withdrawals and warnings given.", ["list"], **own)
        self.alerts = Gauge("alerts", "Alerts that hold now.", ["kind"], **own)
        self.changes = Gauge("changed_orders", "Orders that the dispatcher has changed or withdrawn this shift.", **own)
        self.time = Gauge("call_time_seconds", "The time of the latest event.", **own)
        Gauge("silent_seconds", "Since the terminal last reported.", **own).set_function(lambda: self.silence)
        self.behind = Gauge("crane_behind_seconds", "How far each crane is behind its plan.", ["crane"], **own)
        self.vessels = {  # by the field of /state
            "finish": Gauge("vessel_finish_seconds", "When each vessel is forecast to end.", ["vessel"], **own),
            "due": Gauge("vessel_due_seconds", "When each vessel is due to end.", ["vessel"], **own),
            "lifts": Gauge("vessel_lifts", "The lifts of each vessel.", ["vessel"], **own),
            "started": Gauge("vessel_lifts_started", "The lifts of each vessel that have started.", ["vessel"], **own),
        }

    @property
    def silence(self) -> float:
        """By the server's own clock, which no decision goes by."""
        return time.monotonic() - self.heard

    def log(self, text: str) -> None:
        self.write(f"{datetime.now().astimezone().isoformat(timespec='seconds')} {text}".replace("\n", " "))

    def request(self, documents: list[Any], ordering: bool = True) -> Answer:
        with self.seconds.time():
            answer = self.shift.request(documents, ordering)
        if ordering:
            self.heard = time.monotonic()
        self.requests.inc()
        self.events.inc(len(documents))
        for name in ("orders", "withdrawn", "warnings"):
            self.entries.labels(name).inc(len(answer[name]))
        self.log_alerts()
        return answer

    def undo(self, name: str) -> None:
        self.shift.undo(name)
        self.log(f"took back the event {quote(name)}")
        self.log_alerts()

    def refused(self, path: str, status: int, message: str) -> None:
        self.refusals.labels(status).inc()
        self.log(f"refused {path} with {status}: {message}")
        self.log_alerts()

    def log_alerts(self) -> None:
        with self.lock:
            alerts = {(alert.kind, alert.subject): alert.text for alert in self.shift.alerts}
            for kind, subject in sorted(self.logged ^ alerts.keys()):
                self.log(f"alert {kind} {subject}: {alerts.get((kind, subject), 'ended')}")
            self.logged = set(alerts)

    def overview(self) -> dict[str, Any]:
        state = self.shift.overview()
        self.log_alerts()
        return state

    def metrics(self) -> bytes:
        state = self.overview()
        alerts = Tally(alert["kind"] for alert in state["alerts"])
        for kind in KINDS:
            self.alerts.labels(kind).set(alerts[kind])
        for crane in state["cranes"]:
            self.behind.labels(crane["id"]).set(crane["behind"])
        for field, gauge in self.vessels.items():
            gauge.clear()  # of the vessels that have sailed
            for vessel in (vessel for vessel in state["vessels"] if vessel[field] is not None):
                gauge.labels(vessel["id"]).set(vessel[field])
        self.changes.set(state["changed_orders"])
        self.time.set(state["time"])
        return generate_latest(self.registry)
