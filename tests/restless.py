"""A terminal where everything happens, in steps of a minute. It shares no code with the product."""

from itertools import count


class Restless:
    def __init__(self, call, send, rng):
        self.send, self.rng, self.now, self.serial, self.news, self.wake = send, rng, 0, count(), [], None
        self.blocks = [place for place in call.locations if place.startswith("B")]
        self.lifts = {crane.id: [[box.id for box in lift.containers] for lift in crane.lifts] for crane in call.cranes}
        self.wanted, self.carried = [box.id for box in call.containers], []
        self.idle, self.jobs, self.returning, self.out = set(), {}, {}, {}
        self.trucks = [truck.id for truck in call.trucks]
        for truck in self.trucks:
            self.returning[truck] = 60 * rng.randint(0, 3)

    def tell(self, kind, **fields):
        self.news.append({"id": f"e{next(self.serial)}", "type": kind, "time": self.now, **fields})

    def run(self):
        while any(self.lifts.values()):
            assert self.now < 200_000, "stalled"
            self.work()
            if self.now < 2400 and any(self.lifts.values()) and self.rng.random() < 0.6:
                self.disturb()
            if self.wake is not None and self.wake <= self.now:
                self.tell("tick")
            if self.news:
                self.take(self.send(self.news))
            self.now += 60

    def take(self, answer):
        for order in answer["orders"]:
            truck, box = order["truck"], order["container"]
            if self.jobs.get(box) == truck:  # its block has changed
                continue
            assert truck in self.idle
            assert not self.out.get(truck, (0, 0))[0] <= self.now < self.out.get(truck, (0, 0))[1]
            assert box in self.wanted
            assert box not in [*self.jobs, *self.carried]
            self.idle.remove(truck)
            self.jobs[box] = truck
        assert answer["wake"] is None or answer["wake"] > max(event["time"] for event in self.news)
        self.news, self.wake = [], answer["wake"]
        if any("cannot go on" in warning for warning in answer["warnings"]):
            self.join()

    def work(self):
        for lifts in self.lifts.values():
            if lifts and all(box in self.jobs for box in lifts[0]) and self.rng.random() < 0.7:
                self.tell("lift_started", container=lifts[0][-1], time=max(self.now - self.rng.choice([0, 50]), 0))
                for box in lifts.pop(0):
                    self.carried.append(box)
                    self.returning[self.jobs.pop(box)] = self.now + 60 * self.rng.randint(1, 4)
        for truck in [truck for truck, time in self.returning.items() if time <= self.now]:
            del self.returning[truck]
            self.idle.add(truck)
            self.tell("free", truck=truck, location=self.rng.choice(self.blocks))

    def join(self):
        self.trucks.append(truck := f"new{len(self.trucks)}")
        self.idle.add(truck)
        self.tell("truck_in", truck=truck, location="POOL")

    def disturb(self):
        rng, truck = self.rng, self.rng.choice(self.trucks)
        crane, lifts = rng.choice([(crane, lifts) for crane, lifts in self.lifts.items() if lifts])
        k = rng.randrange(min(len(lifts), 3))
        box = rng.choice(lifts[k])
        match rng.choice(["out", "break", "in", "stop", "split", "cancel", "move", "add", "progress", "late"]):
            case "out" if truck not in self.out:
                self.out[truck] = self.now, 10**9
                self.tell("truck_out", truck=truck)
            case "break" if truck not in self.out:
                since, until = self.out[truck] = self.now + 120, self.now + 600
                self.tell("truck_out", truck=truck, until=until, **{"from": since})
            case "in":
                self.join()
            case "stop":
                self.tell("crane_stop", crane=crane, until=self.now + 300)
            case "split" if len(lifts[k]) == 2:
                lifts[k : k + 1] = [[half] for half in sorted(lifts[k], key=lambda half: half not in self.jobs)]
                self.tell("split", container=box)
            case "cancel":
                self.wanted.remove(box)
                lifts[k].remove(box)
                lifts[:] = filter(None, lifts)
                if box in self.jobs:
                    self.returning[self.jobs.pop(box)] = self.now + 60
                self.tell("cancel", container=box)
            case "move":
                self.tell("move", container=box, yard=rng.choice(self.blocks))
            case "add":
                self.wanted.append(name := f"extra{next(self.serial)}")
                lifts.insert(k + 1, [name])
                lift = {
                    "kind": rng.choice(["load", "discharge"]),
                    "containers": [{"id": name, "yard": "B01", "yard_time": 60}],
                }
                self.tell("add", crane=crane, after=box, lift=lift)
            case "progress" if self.jobs:
                self.tell("at_crane", truck=rng.choice(sorted(self.jobs.values())))
            case "late" if self.carried:
                self.tell("lift_started", container=rng.choice(self.carried), time=0)
