"""A terminal that serves one vessel after another, always with the same names. It shares no code with the product."""

from itertools import count

import cpsched

BETWEEN_VESSELS = 18 * 3600
PLACES = ["POOL", "Q1", "Q2", "A", "B"]
EMPTY_TERMINAL = cpsched.Instance(
    locations=PLACES,
    travel=[[40 * (origin != goal) for goal in PLACES] for origin in PLACES],
    pool="POOL",
    trucks=0,
    cranes=[cpsched.Crane(name, name, ()) for name in ("Q1", "Q2")],
    zones=[cpsched.Zone(name, (name,), 1) for name in "AB"],
    origin="2027-01-01T06:00",
)


class Endless:
    """Each vessel has drivers of its own, who then go for good. `orders` has all that were given."""

    def __init__(self, send, lifts=8):
        self.send, self.lifts = send, lifts
        self.now, self.vessels, self.serial, self.orders = 0, 0, count(), []

    def tell(self, *events):
        self.last_request = [{"id": next(self.serial), "time": self.now} | event for event in events]
        answer = self.send(self.last_request)
        assert not answer["warnings"] and not answer["withdrawn"], answer
        self.orders += answer["orders"]
        self.jobs |= {order["container"]: order for order in answer["orders"]}

    def serve_a_vessel(self):
        self.now, self.jobs = self.vessels * BETWEEN_VESSELS, {}
        self.vessels += 1
        trucks = [f"T{self.vessels}.{k}" for k in range(6)]
        cranes = [{"id": name, "lifts": [self._lift(name, k) for k in range(self.lifts)]} for name in ("Q1", "Q2")]
        self.tell(
            {"type": "room", "block": "A", "room": self.lifts},
            {"type": "room", "block": "B", "room": self.lifts},
            {"type": "vessel_in", "vessel": {"id": "V", "due": self.now + 7200}, "cranes": cranes},
            *({"type": "truck_in", "truck": truck} for truck in trucks),
        )
        self._work([[lift["containers"][0]["id"] for lift in crane["lifts"]] for crane in cranes])
        self.tell({"type": "vessel_out", "vessel": "V"}, *({"type": "truck_out", "truck": truck} for truck in trucks))

    def _lift(self, crane, number):
        is_discharge = number < self.lifts / 2
        box = {"id": f"{crane}.{number}", "yard": "A", "yard_time": 40} | (
            {"alternatives": ["B"]} if is_discharge else {}
        )
        kind = "discharge" if is_discharge else "load"
        return {"kind": kind, "planned": self.now + 120 * (number + 1), "handling": 30, "containers": [box]}

    def _work(self, sequences):
        began, under_way = self.now, []
        while any(sequences) or under_way:
            self.now += 120
            assert self.now < began + BETWEEN_VESSELS, "stalled"
            events = [{"type": "free", "truck": job["truck"], "location": job["to"]} for job in under_way]
            under_way = [self.jobs[boxes.pop(0)] for boxes in sequences if boxes and boxes[0] in self.jobs]
            events += [{"type": "lift_started", "container": job["container"]} for job in under_way]
            self.tell(*events, {"type": "tick"})
