"""Instances for the tests."""

import json
import random
import re
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from cpsched import Break, Container, Crane, InputError, Instance, Lift, Plan, Stop, Truck, Vessel, Visit, Weights, Zone
from cpsched.files.stored import instance_json, parse_instance
from cpsched.model.parts import with_containers

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not (SHARED / "real").is_dir(), reason="the shared data is absent")

EXAMPLE_FILE = ROOT / "tests" / "formats" / "instance-1.json"
EXAMPLE_PLAN = Plan({"T1": ["C1"], "T2": ["C2", "C3"]})
WORK, LAYOUT = ROOT / "instances" / "call" / "work.csv", ROOT / "instances" / "call" / "layout.csv"
DAY = ROOT / "instances" / "example"


def example_document():
    """The case in docs/model.md, small enough to check by hand."""
    return json.loads(EXAMPLE_FILE.read_text())


def example(**changes):
    document = example_document()
    del document["format"]
    return Instance(**document | changes)


def awkward(seed, containers=5, trucks=3, pins=False):
    """Asymmetric travel, mixed lifts, trucks that start apart or idle, zero weights and cranes that catch up."""
    rng = random.Random(seed)
    while True:
        with suppress(InputError):  # pins drawn at random often contradict each other
            return _draw(rng, containers, trucks, pins)


def _draw(rng, containers, trucks, pins):
    places = ["POOL", "Q1", "Q2", "A", "B"]
    longest = rng.choice([3, 40, 150])
    travel = [[rng.randint(0, longest) if a != b or rng.random() < 0.1 else 0 for b in places] for a in places]
    ids = [f"C{k}" for k in range(containers)]
    work, waiting = [[] for _ in range(rng.randint(1, 3))], list(ids)
    while waiting:
        lifts = rng.choice(work)
        boxes = [waiting.pop(0) for _ in range(min(rng.randint(1, 2), len(waiting)))]
        lifts.append(
            Lift(
                rng.choice(["load", "discharge"]),
                (lifts[-1].planned if lifts else 0) + rng.choice([0, rng.randint(0, 200)]),
                rng.randint(1, 40),
                tuple(Container(box, rng.choice(places[2:]), rng.randint(0, 60)) for box in boxes),
                rng.choice([None, None, 0, rng.randint(0, 250)]),
                rng.choice([None, None, None, "Q2"]),
            )
        )
    cranes = [
        Crane(f"K{k}", rng.choice(places[1:3]), tuple(lifts), rng.choice([0, 0, 90])) for k, lifts in enumerate(work)
    ]
    apart = rng.random() < 0.5
    fleet = [
        Truck(f"T{k}", rng.choice(places), rng.choice([0, rng.randint(0, 400)])) if apart else Truck(f"T{k}")
        for k in range(rng.randint(2, trucks))
    ]
    if pins:
        free = rng.sample(ids, len(ids))
        for k, truck in enumerate(fleet):
            pinned = tuple(free.pop() for _ in range(min(rng.choice([0, 1, 1, 2]), len(free))))
            fleet[k] = replace(truck, pinned=pinned, retiring=rng.random() < 0.3)
    weights = rng.choice([Weights(), Weights(*(rng.choice([0, 0, 0.1, 0.37, 2]) for _ in range(3)))])
    return Instance(locations=places, travel=travel, pool="POOL", trucks=fleet, cranes=cranes, weights=weights)


def with_yard(instance, seed):
    """Zones of one or more yard cranes, second stops, and often times so round that trucks tie."""
    rng = random.Random(seed)
    grain = rng.choice([1, 20])
    zones = rng.choice(
        [
            [Zone("Z", ("A", "B"), 1)],
            [Zone("Z", ("A", "B", "Q2"), 2)],
            [Zone("A", ("A",), 1), Zone("B", ("B",), rng.randint(1, 2))],
            [Zone("Z", ("B",), 1)],
        ]
    )

    def stop(yard):
        return {"yard": yard, "yard_time": rng.choice([0, 1, 20, 60, 140, 140])}

    def lift(old):
        seconds = [Stop(**stop(rng.choice("AB"))) if rng.random() < 0.3 else None for _ in old.containers]
        boxes = [replace(box, **stop(box.yard), second=s) for box, s in zip(old.containers, seconds, strict=True)]
        return replace(old, containers=boxes, planned=old.planned // grain * grain, handling=max(old.handling, grain))

    cranes = [replace(crane, lifts=tuple(map(lift, crane.lifts))) for crane in instance.cranes]
    return instance.replace(cranes=cranes, zones=zones, travel=instance.travel // grain * grain)


def with_freedoms(instance, seed):
    """Alternatives, classes, and room that is often just enough, or that the given blocks overfill."""
    rng, blocks = random.Random(seed), ["A", "B", "Q2"]

    def free(kind, box):
        if kind == "load":
            return replace(box, load_class=rng.choice(["K", "K", "K", "L", None]))
        return box if box.second else replace(box, alternatives=rng.sample(blocks, rng.choice([0, 1, 1, 2])))

    def lift(old):
        return replace(old, containers=[free(old.kind, box) for box in old.containers])

    call = instance.replace(cranes=[replace(crane, lifts=list(map(lift, crane.lifts))) for crane in instance.cranes])
    boxes = [box for crane in call.cranes for own in crane.lifts if own.kind == "discharge" for box in own.containers]
    fit = [box.yard if box.id in call.pinned else rng.choice(box.blocks) for box in boxes]
    return call.replace(room={block: fit.count(block) + rng.choice([0, 0, 1]) for block in rng.sample(blocks, 2)})


def with_day(instance, seed, span=600):
    """Any mix of vessels, three kinds of break, shift ends and road trucks, at times up to about `span`."""
    rng = random.Random(seed)
    grain, has = rng.choice([1, 20]), {rule for rule in "vbcsyr" if rng.random() < 0.65}

    def moment():
        return rng.randint(0, span) // grain * grain

    def breaks(rule, places=(None,)):
        edges = sorted(moment() for _ in range(2 * rng.choice([0, 1, 1, 2]) * (rule in has)))
        return tuple(
            Break(since, until, rng.choice(places)) for since, until in zip(edges[::2], edges[1::2], strict=True)
        )

    def crane(old):
        names = sorted(rng.choice("UVW") for _ in old.lifts)
        lifts = [
            replace(lift, vessel=name if "v" in has and rng.random() < 0.9 else None)
            for lift, name in zip(old.lifts, names, strict=True)
        ]
        return replace(old, lifts=tuple(lifts), breaks=breaks("c"))

    def truck(old):
        until = old.available + 2 * moment() if "s" in has and rng.random() < 0.7 else None
        return replace(old, breaks=breaks("b", (None, None, "POOL", "A")), until=until)

    def zone(old):
        visits = [Visit(moment(), rng.choice([0, 20, 100])) for _ in range(rng.randint(0, span // 200) * ("r" in has))]
        return replace(old, breaks=breaks("y"), visits=tuple(visits))

    vessels = [Vessel(name, rng.choice([None, 0, moment(), 2 * moment()]), rng.choice([1, 1, 3])) for name in "UVW"]
    penalties = {part: rng.choice([1000, 1000, 1.5, 0]) for part in ("overdue", "overtime")}
    return instance.replace(
        cranes=list(map(crane, instance.cranes)),
        trucks=list(map(truck, instance.trucks)),
        zones=list(map(zone, instance.zones)),
        vessels=vessels * ("v" in has),
        weights=replace(instance.weights, **penalties),
    )


def awkward_day(seed, containers=4, trucks=3, span=600):
    """Two in three have queues, one in three pins, and one in four choices."""
    call = awkward(seed, containers, trucks, pins=seed % 3 == 1)
    call = with_yard(call, seed) if seed % 9 >= 3 else call
    return with_day(with_freedoms(call, seed) if seed % 4 == 2 else call, seed, span)


def with_after(call, seed):
    """Some loads wait for one or two discharges, as far as any plan can keep that."""
    rng = random.Random(seed)
    kinds = {box.id: lift.kind for crane in call.cranes for lift in crane.lifts for box in lift.containers}
    discharges = [box.id for box in call.containers if kinds[box.id] == "discharge" and not box.alternatives]
    for load in [box.id for box in call.containers if kinds[box.id] == "load" and rng.random() < 0.7] * bool(
        discharges
    ):
        after = tuple(rng.sample(discharges, min(rng.choice([1, 1, 2]), len(discharges))))
        waiting = {load: {"after": after, "load_class": None}}
        with suppress(InputError):
            call = call.replace(
                cranes=with_containers(call.cranes, lambda box, own=waiting: replace(box, **own.get(box.id, {})))
            )
    return call


def transshipments(count, containers, trucks):
    """Parametrise a test over calls and days in which some load waits."""
    calls = (
        awkward_day(seed, containers, trucks) if seed % 2 else awkward(seed, containers, trucks, seed % 8 == 2)
        for seed in range(10_000)
    )
    calls = (with_after(with_yard(call, seed) if seed % 4 == 0 else call, seed) for seed, call in enumerate(calls))
    waiting = (call for call in calls if any(box.after for box in call.containers))
    return pytest.mark.parametrize("call", list(islice(waiting, count)), ids=range(count))


def little_choices(count):
    cases = [awkward(seed, 4, pins=seed % 4 == 1) for seed in range(count)]
    cases = [with_freedoms(with_yard(call, seed) if seed % 3 else call, seed) for seed, call in enumerate(cases)]
    return pytest.mark.parametrize("instance", cases, ids=range(count))


def little_yards(count):
    cases = [with_yard(awkward(seed, 5 if seed % 3 else 4, pins=seed % 4 == 1), seed) for seed in range(count)]
    return pytest.mark.parametrize("instance", cases, ids=range(count))


def later(instance, seconds, trucks_too=True):
    """The same call on a clock that began earlier."""
    cranes = [
        replace(crane, lifts=tuple(replace(lift, planned=lift.planned + seconds) for lift in crane.lifts))
        for crane in instance.cranes
    ]
    trucks = [replace(truck, available=truck.available + seconds * trucks_too) for truck in instance.trucks]
    return instance.replace(cranes=[replace(c, available=c.available + seconds) for c in cranes], trucks=trucks)


def little(count):
    """Parametrise a test over little instances, every other one with pins."""
    cases = [awkward(seed, 5 if seed % 3 else 4, pins=bool(seed % 2)) for seed in range(count)]
    return pytest.mark.parametrize("instance", cases, ids=range(count))


def with_planned(call, seconds):
    """With every lift planned so much later."""
    cranes = [replace(c, lifts=[replace(own, planned=own.planned + seconds) for own in c.lifts]) for c in call.cranes]
    return call.replace(cranes=cranes)


def _later(call, seconds=8 * 3600):
    cranes = [replace(crane, available=seconds) for crane in with_planned(call, seconds).cranes]
    return call.replace(cranes=cranes, trucks=[replace(truck, available=seconds) for truck in call.trucks])


def _renamed(call):
    """A ~ before some names turns their order round."""
    text = re.sub(
        r'"(QC1|T1|T2|B01|C1\d?)"', r'"~\1"', instance_json(call.replace(trucks=[*call.trucks, Truck("X")])).decode()
    )
    renamed = parse_instance(text.encode(), "", {})
    return renamed.replace(trucks=renamed.trucks[:-1])


CHANGES = {  # none of which should change a conclusion
    "a later clock": _later,
    "other names": _renamed,
    "an unused truck": lambda call: call.replace(trucks=[*call.trucks, Truck("spare", retiring=True)]),
    "an unused block": lambda call: call.replace(
        locations=[*call.locations, "spare"], travel=np.pad(call.travel, (0, 1), constant_values=50)
    ),
}


def plain_figures(score):
    """Those that the referee gives for a call with no day."""
    return {name: getattr(score, name) for name in ("objective", "delay", "empty", "gap", "makespan", "queue")}
