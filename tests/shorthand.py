"""Little calls, and a way to tell a dispatcher of events in a few words."""

from cpsched import Container, Crane, Dispatcher, Instance, Lift

FIELDS = {
    "free": "truck location",
    "truck_in": "truck location",
    "holding": "truck container",
    "move": "container yard",
    "place": "container of",
    "postpone": "container after",
    "crane_stop": "crane until",
    "yard_stop": "zone until",
    "lift_started": "container",
    "cancel": "container",
}


def little_call(kinds, trucks=3, first=60, step=30, boxes=None, **fields):
    """The crane Q has a lift for each word of `kinds`, such as "D LL" for a discharge and then a tandem load.

    The boxes are C1, C2 and so on, in block A unless `boxes` has other fields for them. Drives and yard times are 60 s.
    """
    places, lifts, count = ["POOL", "Q", "A", "B"], [], 0
    for word in kinds.split():
        names = [f"C{count + half + 1}" for half in range(len(word))]
        own = [Container(name, **{"yard": "A", "yard_time": 60} | (boxes or {}).get(name, {})) for name in names]
        lifts.append(Lift({"D": "discharge", "L": "load"}[word[0]], first + step * len(lifts), 30, own))
        count += len(word)
    travel = [[60 * (origin != goal) for goal in places] for origin in places]
    crane = Crane("Q", "Q", lifts)
    return Instance(locations=places, travel=travel, pool="POOL", trucks=trucks, cranes=[crane], **fields)


class Quay:
    """Says events in short, such as `quay(60, "free T1 A")`."""

    def __init__(self, call, **rules):
        self.dispatcher = Dispatcher(call, **{"work_limit": 0.001} | rules)

    def __call__(self, time, *texts):
        lines = [text.split() for text in texts or ["tick"]]
        events = [
            {"type": kind, "time": time, **dict(zip(FIELDS.get(kind, "truck").split(), rest, strict=False))}
            for kind, *rest in lines
        ]
        self.answer = self.dispatcher.send(events)
        return {order["truck"]: order["container"] for order in self.answer["orders"]}

    def until_order(self):
        while not (orders := self(self.answer["wake"])):
            assert self.answer["wake"] < 5000
        return orders

    @property
    def withdrawn(self):
        return [(entry["truck"], entry["container"]) for entry in self.answer["withdrawn"]]

    @property
    def alerts(self):
        return {(alert["kind"], alert["subject"]) for alert in self.dispatcher.state()["alerts"]}

    @property
    def started(self):
        return self.dispatcher.state()["cranes"][0]["started"]

    @property
    def jobs(self):
        return {truck["id"]: truck["container"] for truck in self.dispatcher.state()["trucks"] if truck["container"]}

    @property
    def carriers(self):
        return {box: truck for truck, box in self.jobs.items()}

    @property
    def coming(self):
        return [" ".join(lift["containers"]) for lift in self.dispatcher.state()["cranes"][0]["coming"]]

    def alert(self, kind):
        """The text of the first alert of a kind, or "" if there is none."""
        return next((alert["text"] for alert in self.dispatcher.state()["alerts"] if alert["kind"] == kind), "")


def manned(call, **rules):
    """A quay on which each truck holds the container of its own number."""
    quay = Quay(call, **rules)
    pairs = list(zip(call.trucks, call.containers, strict=False))
    quay(0, *(f"holding {truck.id} {box.id}" for truck, box in pairs))
    return quay


def ordered(call, time=0, **rules):
    """A quay whose trucks have come free at the pool, and the truck that each box has got."""
    quay = Quay(call, **rules)
    quay(time, *(f"free {truck.id} POOL" for truck in call.trucks))
    return quay, quay.carriers
