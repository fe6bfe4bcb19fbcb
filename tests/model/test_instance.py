import pickle
import random
import re

import pytest
from msgspec.structs import replace

import cpsched
import reference
from cases import awkward, example, example_document
from cpsched import InputError, Instance, Truck, Weights


def first_lift(**changes):
    cranes = example_document()["cranes"]
    cranes[0]["lifts"][0] |= changes
    return {"cranes": cranes}


def box(name, yard="A"):
    return {"id": name, "yard": yard, "yard_time": 1}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"trucks": 1}, "a tandem lift needs 2 trucks and the fleet has 1"),
        ({"trucks": True}, "trucks is True"),
        ({"trucks": 2001}, "trucks is 2001"),
        ({"pool": "POL"}, "pool: unknown location 'POL'; nearest: 'POOL'"),
        ({"travel": [[0] * 4] * 3}, "expected a list of 4"),
        ({"travel": [[0, 0, 0, 10**30]] * 4}, "travel[0][3] is 1000000"),
        ({"travel": [[0, 0.5, 0, 0]] * 4}, "travel[0][1] is 0.5; expected whole seconds"),
        ({"weights": Weights(0.00001)}, "at most four decimals"),
        ({"origin": "noon"}, "origin is 'noon'"),
        (first_lift(handling=0), "cranes[0].lifts[0].handling is 0; expected a whole number of at least 1"),
        (first_lift(planned=2**63), "cranes[0].lifts[0].planned is 9223372036854775808"),
        (first_lift(planned=200), "cranes[0].lifts[1].planned is 180; expected at least 200"),
        (first_lift(kind="lode"), "is 'lode'; expected 'load' or 'discharge'"),
        (first_lift(cylce=3), "unknown field 'cylce'"),
        (first_lift(containers=[box("C3")]), "container 'C3' is repeated"),
        (first_lift(containers=[box("X", "Z")]), "containers[0].yard: unknown location 'Z'"),
        ({"trucks": [Truck("A", pinned=("C1", "C2")), Truck("B")]}, "both halves, 'C1', 'C2', are pinned to truck 'A'"),
        ({"trucks": [Truck("A", pinned=("C3", "C1")), Truck("B")]}, "'C1' is pinned to truck 'A' behind 'C3'"),
        ({"trucks": [Truck("A", pinned=("C1",)), Truck("B", pinned=("C1",))]}, "pinned twice, to trucks 'A', 'B'"),
    ],
)
def test_a_wrong_instance_is_refused(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        example(**changes)


def test_an_objective_that_could_overflow_is_refused():
    call = cpsched.generate(lifts=50)
    with pytest.raises(InputError, match="overflow"):
        call.replace(travel=call.travel * 0 + 10**7, weights=Weights(999999.9999, 0.0001, 0))


def test_an_instance_is_frozen_and_can_be_sent():
    instance = example()
    with pytest.raises(AttributeError):
        instance.pool = "A"
    with pytest.raises(ValueError, match="read-only"):
        instance.travel[0, 1] = 5
    assert pickle.loads(pickle.dumps(instance)) == instance != instance.replace(trucks=3)


@pytest.mark.parametrize("seed", range(60))
def test_pins_are_refused_exactly_when_no_plan_keeps_them(seed):
    rng, free = random.Random(seed), awkward(seed, 4)
    ids = rng.sample(reference.containers(free), 4)
    fleet = tuple(
        replace(truck, pinned=tuple(ids[k::3][: rng.randint(0, 2)]), retiring=rng.random() < 0.3)
        for k, truck in enumerate(free.trucks)
    )
    unchecked = object.__new__(Instance)
    vars(unchecked).update(vars(free), trucks=fleet)
    if any(reference.objective(unchecked, routes) is not None for routes in reference.every_plan(unchecked)):
        assert free.replace(trucks=fleet).trucks == fleet
    else:
        with pytest.raises(InputError):
            free.replace(trucks=fleet)


def test_generate_is_seeded_and_meets_its_shares():
    shape = {"cranes": 3, "lifts": 40, "tandem_share": 0.25, "load_share": 0.4}
    instance = cpsched.generate(**shape, seed=1)
    lifts = [lift for crane in instance.cranes for lift in crane.lifts]
    assert (len(lifts), instance.container_count, sum(lift.kind == "load" for lift in lifts)) == (120, 150, 48)
    assert instance == cpsched.generate(**shape, seed=1, trucks=9).replace(trucks=4)
    assert instance.cranes != cpsched.generate(**shape, seed=2).cranes
