"""Send the dispatcher streams of events, sensible and not, and check after each request what must always hold.

The terminal here does not play a day. It follows its orders, and then loses, delays and makes up reports at random.
"""

import json
import random
from collections import Counter
from itertools import count

import cpsched
from cases import awkward, with_after, with_day, with_freedoms, with_yard
from cpsched import InputError
from cpsched.engine.flattening import flatten
from cpsched.live.dispatch.rules import TerminalRules
from cpsched.live.shift.opening import open_shift
from cpsched.live.shift.served import ServedShift
from cpsched.live.simulation.factors import draw_factors
from cpsched.live.simulation.reporting import Reporting
from witness import Witness, discharges_of

STAGES = {
    "load": ["at_block", "left_block", "at_crane", "lift_started", "free"],
    "discharge": ["at_crane", "lift_started", "at_block", "left_block", "free"],
}
REPORTS = {"free", "lift_started", "at_block", "left_block", "at_crane"}
NONSENSE = [None, -1, 10**12, "", "nobody", "25:61", [], {}, 1.5, True]


def some_call(rng):
    seed = rng.randrange(10**6)
    if rng.random() < 0.5:
        call = awkward(seed, rng.randint(4, 40), rng.randint(2, 8), pins=rng.random() < 0.3)
        call = with_yard(call, seed) if rng.random() < 0.6 else call
        call = with_freedoms(call, seed) if rng.random() < 0.7 else call
        call = with_after(call, seed) if rng.random() < 0.3 else call
        return with_day(call, seed, span=6000) if rng.random() < 0.5 else call
    call = cpsched.generate(
        cranes=rng.randint(1, 4),
        lifts=rng.choice([5, 20, 20, 110]),  # the last is beyond the planner's window
        trucks=rng.randint(2, 14),
        tandem_share=rng.choice([0, 0.5, 1]),
        load_share=rng.choice([0, 0.5, 0.5, 1]),
        seed=seed,
        yard_cranes=rng.choice([None, 1, 2]),
        alternatives=rng.choice([0, 2]),
        classes=rng.choice([0, 1, 3]),
        vessels=rng.choice([0, 1, 3]),
    )
    if rng.random() < 0.15:  # all work comes by `add`
        return call.replace(cranes=[cpsched.Crane(crane.id, crane.location, ()) for crane in call.cranes])
    fill = Counter(box.yard for crane in call.cranes for box in discharges_of(crane))
    return call.replace(room={block: boxes + rng.choice([0, 0, 2]) for block, boxes in fill.items()})


class Terminal:
    """Makes up the requests."""

    def __init__(self, call, rng):
        self.call = call
        self.rng = rng
        self.wildness = rng.choice([0.02, 0.1, 0.3, 0.8])  # the share of events that are made up
        self.sparse = rng.random() < 0.25
        self.now = 0
        self.serial = count()
        self.wake = None
        self.delayed = []
        self.opening = []
        self.favourite = None  # the only kind of event that it sends beside the reports
        self.jobs = {truck.id: (None, ["free"], truck.location or call.pool) for truck in call.trucks}

    def tangle(self, kind):
        """From now on, make up mostly reports and events of one kind. All trucks come free at once."""
        self.wildness = 0.8
        self.favourite = kind
        self.now = 200
        self.opening = [{"type": "free", "truck": truck, "location": "POOL", "time": self.now} for truck in self.jobs]

    def request(self, state):
        if opening := self.opening:
            self.opening = []
            return opening
        rng = self.rng
        self.now += rng.choice([0, 1, 5, 20, 20, 60, 400 if rng.random() < 0.2 else 10])
        self.now += 25_000 * (rng.random() < 0.01)  # so that trucks retire, and old steps leave the shift
        events = [event for _ in range(rng.choice([1, 1, 1, 2, 6])) if (event := self._event(state))]
        if self.delayed and rng.random() < 0.2:
            events.append(self.delayed.pop(rng.randrange(len(self.delayed))))
        if not events:
            self.now = max(self.now, self.wake or 0) if rng.random() < 0.5 else self.now
            events = [{"id": next(self.serial), "time": self.now, "type": "tick"}]
        return events

    def hear(self, answer, state):
        self.wake = answer["wake"]
        for entry in answer["withdrawn"]:
            self.jobs[entry["truck"]] = None, ["free"], self._place()
        for order in answer["orders"]:
            stages = STAGES[state.work.lift(order["container"]).kind]
            if self.jobs.get(order["truck"], [None])[0] != order["container"]:
                self.jobs[order["truck"]] = order["container"], list(stages), order["to"]

    def _event(self, state):
        rng = self.rng
        made_up = rng.random() < self.wildness or (not state.work.where and rng.random() < 0.5)
        if not (fields := self._made_up(state) if made_up else self._next_stage(state)):
            return None
        if self.favourite == "place" and fields["type"] not in (*REPORTS, "place"):
            return None  # each `place` settles a load, so too many would leave the planner none to swap
        if self.favourite == "postpone" and fields["type"] not in REPORTS:
            fields = next(own for own in iter(lambda: self._made_up(state), None) if own["type"] == "postpone")
        event = {"id": next(self.serial), "time": self.now, **fields}
        luck = rng.random() / self.wildness
        if luck < 0.1:
            return None
        if luck < 0.2:
            self.delayed.append(event)
            return None
        if luck < 0.23:
            event["time"] = max(self.now + rng.choice([-4000, -300, 300, 4000, 90_000]), 0)
        elif luck < 0.25:
            event[rng.choice(list(event))] = rng.choice(NONSENSE)
        return event

    def _next_stage(self, state):
        busy = [truck for truck, (_, stages, _) in self.jobs.items() if stages]
        if not busy:
            return None
        box, stages, goal = self.jobs[truck := self.rng.choice(busy)]
        waits = stages[0] == "lift_started" and box in state.work.where and not _is_due(state, box)
        if waits and self.rng.random() > self.wildness / 2:
            return None
        stage = stages.pop(0)
        if stage == "free":
            self.jobs[truck] = None, [], goal
            return {"type": "free", "truck": truck, "location": goal}
        if stage == "lift_started":
            return {"type": stage, "container": box}
        return None if self.sparse else {"type": stage, "truck": truck}

    def _made_up(self, state):
        rng = self.rng
        if not state.work.where or rng.random() < 0.12:
            return self._add(state)
        if not self.favourite and rng.random() < 0.1:
            return turnover(state, rng, self.now, lambda: self._add(state)["lift"])
        truck, box = rng.choice(list(state.trucks)), self._box(state)
        crane = state.work.crane_of(box)
        other, soon = self._box(state, state.work.where[box][0]), self.now + rng.choice([-50, 100, 2000])
        own, a_break = state.cranes[state.work.where[box][0]], {"from": soon, "until": soon + 600}
        a_stop = rng.choice([{"until": soon}, a_break])
        zone = rng.choice([*self.call.zones, crane]).id
        a_beginning = rng.choice([{}, {}, *({"from": since} for since, _ in state.trucks[truck].out)])
        return rng.choice([
            {"type": "free", "truck": truck, "location": self._place()},
            {"type": "lift_started", "container": box},
            {"type": rng.choice(["at_block", "left_block", "at_crane"]), "truck": truck},
            {"type": rng.choice(["at_block", "left_block", "at_crane"]), "truck": truck, "container": box},
            {"type": "holding", "truck": truck, "container": box},
            {"type": "holding", "truck": truck, "container": box, "location": self._place()},
            {"type": "truck_out", "truck": truck} | rng.choice([{}, {"until": soon}, a_break]),
            {"type": "truck_down", "truck": truck},
            {"type": "truck_not_down", "truck": truck},
            {"type": "truck_in", "truck": truck} | rng.choice([{}, {"location": self._place()}, {"from": soon}]),
            {"type": "truck_in", "truck": rng.choice([truck, truck, f"N{rng.randrange(4)}"])},
            {"type": "crane_stop", "crane": crane.id} | a_stop,
            {"type": "yard_stop", "zone": zone} | a_stop,
            {"type": "call_off"} | rng.choice([{"truck": truck}, {"crane": crane.id}, {"zone": zone}]) | a_beginning,
            {"type": "done", "crane": crane.id, "lifts": own.gone + own.turn + rng.randint(-3, 2)},
            {"type": "postpone", "container": box, "after": other},
            {"type": "split", "container": box},
            {"type": "cancel", "container": box},
            {"type": "move", "container": box, "yard": self._place()},
            {"type": "place", "container": box, "of": other},
            {"type": "place", "container": box, "of": box},
            {"type": "tick"},
        ])  # fmt: skip

    def _box(self, state, crane=None):
        """Mostly one near its crane's turn, where the rules are most tangled."""
        boxes = [box for box, (own, _) in state.work.where.items() if crane in (None, own)]
        near = [box for box in boxes if abs(state.work.where[box][1] - state.cranes[state.work.where[box][0]].turn) < 5]
        return self.rng.choice(near if near and self.rng.random() < 0.85 else boxes)

    def _place(self):
        return self.rng.choice(self.call.locations)

    def _add(self, state):
        rng, kind = self.rng, self.rng.choice(list(STAGES))
        crane = rng.choice([*(crane.id for crane in state.work.cranes), "NEW"])
        boxes = [{"id": f"X{next(self.serial)}", "yard": self._place(), "yard_time": rng.choice([0, 60])}]
        boxes += [boxes[0] | {"id": f"X{next(self.serial)}"}] * (rng.random() < 0.3)
        for box in boxes:
            if rng.random() < 0.6:
                box |= {"class": "K"} if kind == "load" else {"alternatives": [self._place()]}
        if kind == "load" and state.work.where and rng.random() < 0.3:  # refused unless that is a discharge
            source = state.work.container(self._box(state))
            boxes[0] = {"id": boxes[0]["id"], "yard": source.yard, "yard_time": 60, "after": [source.id]}
        lift = {"kind": kind, "containers": boxes, "location": self._place(), "planned": self.now + rng.randrange(300)}
        lift |= {"vessel": rng.choice(list(state.vessels))} if state.vessels and rng.random() < 0.3 else {}
        own = [box for box in state.work.where if state.work.crane_of(box).id == crane]
        return {"type": "add", "crane": crane, "lift": lift} | (
            {"after": rng.choice(own)} if own[1:] and rng.random() < 0.5 else {}
        )


def turnover(state, rng, now, new_lift):
    """A vessel that comes or goes, or a change to the yard. Names of vessels and boxes often come again."""
    vessel, places = rng.choice([*state.vessels, "U", "V1"]), list(state.layout.place)
    old_names = sorted({box for sailed in state.sailed for box in sailed.containers})
    lifts = [new_lift() | {"planned": now + 100 * k, "vessel": vessel} for k in range(rng.randint(1, 6))]
    if old_names:
        lifts[0]["containers"][0]["id"] = rng.choice(old_names)
    news = {"id": vessel, "due": rng.choice([None, now, now + 2000]), "priority": rng.choice([1, 5])}
    cranes = [{"id": rng.choice(state.work.cranes).id, "lifts": lifts}]
    fresh, way = f"P{rng.randrange(3)}", {"from": rng.choice(places), "to": rng.choice(places)}
    ways = [{"from": one, "to": other} for place in places for one, other in ((place, fresh), (fresh, place))]
    zone = {"id": rng.choice(["Z", "B01", "Y"]), "blocks": [rng.choice(places)], "yard_cranes": rng.choice([1, 3])}
    return rng.choice([
        {"type": "vessel_in", "vessel": news},
        {"type": "vessel_in", "vessel": news, "cranes": cranes},
        {"type": "vessel_in", "vessel": news, "cranes": cranes},
        {"type": "vessel_out", "vessel": vessel},
        {"type": "room", "block": rng.choice(places), "room": rng.choice([0, 2, 50])},
        {"type": "drives", "drives": [way | {"seconds": rng.choice([0, 300])}], "zones": [zone] * rng.randint(0, 1)},
        {"type": "drives", "drives": [own | {"seconds": 40} for own in ways[rng.random() < 0.2 :]]},
        {"type": "lift_started", "container": rng.choice([*old_names, "nobody"]), "time": max(now - 500, 0)},
    ])  # fmt: skip


def _is_due(state, box):
    return not state.is_ahead(box) or state.is_next(box)


def fuzz(seed, requests):
    """Play one random call for so many requests, and return how many were answered."""
    rng = random.Random(seed)
    call = some_call(rng)
    rules = TerminalRules(rng.random() < 0.6, rng.random() < 0.25, rng.choice([None, None, None, 1, 2, 6]))
    work = rng.choice([0, 0.0001, 0.0003])
    return _play(Terminal(call, rng), rules, work, seed, requests)


def fuzz_tangled(seed, requests):
    """Likewise with many like loads on their way, whose order keeps changing. That often deadlocks the plan."""
    rng = random.Random(seed)
    call = cpsched.generate(
        cranes=2, lifts=20, trucks=10, tandem_share=0.5, load_share=1, seed=seed, classes=2, yard_cranes=1
    )
    terminal = Terminal(call, rng)
    terminal.tangle("place" if seed % 2 else "postpone")
    return _play(terminal, TerminalRules(revise=True), 0.0003, seed, requests)


def fuzz_unheard(seed):
    """A terminal that is true to its orders but reports no progress, and whose drivers take their breaks in turn.

    Only here can the witness know where every box really is.
    """
    rng = random.Random(seed)
    call = cpsched.generate(cranes=rng.randint(1, 2), lifts=rng.randint(2, 6), trucks=2, seed=seed)
    pause = cpsched.Break(since := rng.randrange(1200), since + rng.randint(1500, 3000))
    call = call.replace(trucks=[cpsched.Truck("T1"), cpsched.Truck("T2", breaks=(pause,))])
    dispatcher, problem, asked = cpsched.Dispatcher(call, revise=True, work_limit=0.0001), flatten(call), count(1)

    def send(events):
        answer = dispatcher.send(event for event in events if event["type"] in ("free", "lift_started", "tick"))
        for order in answer["orders"]:
            holder = terminal.taken.get(terminal.nodes[order["container"]])
            assert holder in (None, terminal.trucks[order["truck"]]), f"{order['container']} is on a truck already"
        next(asked)
        return answer

    terminal = Reporting(call, problem, draw_factors(problem, 0.1, seed), send)
    terminal.run()
    return next(asked) - 1


def _play(terminal, rules, work, seed, requests):
    call, rng = terminal.call, terminal.rng
    witness, answered = Witness(call, rules), 0
    with open_shift(None, writing=True, serving=True) as file:
        file.begin(call, {})
        shift = ServedShift(file, rules, work, seed)
        for _ in range(requests):
            if rng.random() < 0.003:
                shift = _restarted(shift, ServedShift(file, rules, work, seed))
            before = shift.controller.state
            events = json.loads(json.dumps(terminal.request(before)))
            try:
                answer = shift.request(events, ordering=rng.random() > 0.03)
            except InputError as error:
                assert "events[" in str(error), f"the refusal names no event: {error}"
                assert shift.controller.state is before, "a refused request has changed the state"
                continue
            if shift.controller.state is not before:  # else its ids had come before
                witness.check(before, events, answer, shift.controller.state, shift.alerts)
                terminal.hear(answer, shift.controller.state)
            answered += 1
    return answered


def _restarted(old, new):
    assert new.controller.state == old.controller.state.copy(), "a restart has changed the state"
    return new
