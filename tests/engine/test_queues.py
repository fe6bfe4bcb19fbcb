import random
import re

import pytest

import cpsched
import reference
from cases import EXAMPLE_FILE, EXAMPLE_PLAN, awkward, example, example_document, little_yards, with_yard
from cpsched import InfeasiblePlanError, InputError, Plan, Score, Zone

NORTH = cpsched.read_instance(EXAMPLE_FILE.with_name("instance-2.json"))


def test_the_worked_example():
    assert cpsched.check(NORTH, EXAMPLE_PLAN) == Score(151.0, 340, 150, 0, 550, queue=70)
    assert cpsched.schedule(NORTH, EXAMPLE_PLAN)[["queue", "free"]].to_numpy().tolist() == [
        [0, 250],
        [70, 340],
        [0, 550],
    ]


@little_yards(40)
def test_the_evaluator_agrees_with_the_plain_rules(instance):
    plans = list(reference.every_plan(instance))
    for routes in random.Random(0).sample(plans, min(len(plans), 40)):
        try:
            objective = cpsched.check(instance, Plan(routes)).objective
        except InfeasiblePlanError:
            objective = None
        assert objective == reference.objective(instance, routes)


@pytest.mark.parametrize("seed", range(30))
def test_a_schedule_and_a_simulation_without_noise_agree_with_the_plain_rules(seed):
    instance = with_yard(awkward(seed, 30, 9, pins=bool(seed % 2)), seed)
    result = cpsched.solve(instance, method="nearest-in-time")
    jobs = cpsched.schedule(instance, result.plan)
    parts = jobs[["empty", "loaded", "yard_time", "queue", "wait", "handling"]]
    assert (parts.sum(axis=1) == jobs.free - jobs.set_off).all()
    assert {j.container: (j.start, j.arrival) for j in jobs.itertuples()} == reference.times(
        instance, result.plan.routes
    )[0]
    [run] = cpsched.simulate(instance, result.plan, noise=0, policies="follow", runs=1).attrs["runs"]
    assert Score(*(run[part] for part in ("objective", "delay", "empty", "gap", "finish", "queue"))) == result.score


def relabelled(*names):
    cranes = example_document()["cranes"]
    for lift, name in zip(cranes[0]["lifts"], names, strict=True):
        lift["id"] = name
    return {"cranes": cranes}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"zones": [Zone("N", ("A", "X"), 1)]}, "zones[0].blocks[1]: unknown location 'X'"),
        (
            {"zones": [Zone("N", ("A",), 1), Zone("S", ("A",), 1)]},
            "zones[1].blocks[0]: block 'A' is repeated from zones[0]",
        ),
        ({"zones": [Zone("N", ("A",), 0)]}, "zones[0].yard_cranes is 0"),
        (relabelled("7", 7), "cranes[0].lifts[1]: the lift label '7' is repeated"),
        (relabelled("2", None), "cranes[0].lifts[1]: the lift label '2' is repeated"),
    ],
)
def test_a_wrong_yard_is_refused(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        example(**changes)
