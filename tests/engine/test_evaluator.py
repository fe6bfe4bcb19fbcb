import random

import pytest

import cpsched
import reference
from cases import EXAMPLE_PLAN, awkward, example, little
from cpsched import InfeasiblePlanError, Plan, Score, Truck
from cpsched.engine.schedule import lift_table, utilisation


def test_the_worked_example():
    assert cpsched.check(example(), EXAMPLE_PLAN) == Score(123.0, 270, 150, 0, 480)


@little(30)
def test_the_evaluator_agrees_with_the_plain_rules(instance):
    plans = list(reference.every_plan(instance))
    for routes in random.Random(0).sample(plans, min(len(plans), 60)):
        try:
            objective = cpsched.check(instance, Plan(routes)).objective
        except InfeasiblePlanError:
            objective = None
        assert objective == reference.objective(instance, routes)


@pytest.mark.parametrize(
    ("routes", "violation"),
    [
        ({"T1": ["C1"], "T2": ["C2"]}, "container 'C3' is on no route"),
        ({"T1": ["C1", "C3"], "T2": ["C2", "C3"]}, "container 'C3' is carried 2 times, by 'T1', 'T2'"),
        ({"T1": ["C1"], "T9": ["C2", "C3"]}, "truck 'T9' is not in the fleet"),
        ({"T1": ["C1", "X"], "T2": ["C2", "C3"]}, "container 'X', on truck 'T1', is not in the instance"),
        ({"T1": ["C1", "C2", "C3"]}, "deadlock: crane 'QC1' lift 1 waits for truck 'T1' with 'C2'"),
        ({"T1": ["C3", "C1"], "T2": ["C2"]}, "must first carry 'C3' of crane 'QC1' lift 2"),
    ],
)
def test_check_names_the_violation(routes, violation):
    with pytest.raises(InfeasiblePlanError) as error:
        cpsched.check(example(), Plan(routes))
    assert len(error.value.violations) == 1
    assert violation in error.value.violations[0]


def test_check_names_broken_pins():
    pinned = example(trucks=[Truck("T1", pinned=("C2",)), Truck("T2", pinned=("C1",), retiring=True)])
    with pytest.raises(InfeasiblePlanError) as error:
        cpsched.check(pinned, EXAMPLE_PLAN)
    assert "truck 'T1' must open its route with its pinned 'C2'" in error.value.violations
    assert "truck 'T2' is retiring, but takes 'C2', 'C3'" in error.value.violations


def test_the_schedule_of_the_worked_example():
    jobs = cpsched.schedule(example(), EXAMPLE_PLAN)
    columns = ["truck", "container", "from", "to", "set_off", "arrival", "start", "free", "partner", "wait"]
    assert jobs[columns].to_numpy().tolist() == [
        ["T1", "C1", "QC1", "A", 0, 30, 60, 250, "T2", 30],
        ["T2", "C2", "QC1", "B", 0, 30, 60, 270, "T1", 30],
        ["T2", "C3", "B", "QC1", 270, 450, 450, 480, "", 0],
    ]
    assert lift_table(example(), jobs)[["lost", "waited_for"]].to_numpy().tolist() == [[0, ""], [270, "T2"]]
    assert utilisation(example().trucks, jobs) == (220 + 240 + 210) / (2 * (480 - 30))  # nobody need set off before 30


@pytest.mark.parametrize("seed", range(10))
def test_a_schedule_accounts_for_every_second(seed):
    instance = awkward(seed, 25, 6)
    plan = cpsched.solve(instance, method="nearest-in-time").plan
    jobs = cpsched.schedule(instance, plan)
    assert (jobs[["empty", "loaded", "yard_time", "wait", "handling"]].sum(axis=1) == jobs.free - jobs.set_off).all()
    assert {job.container: (job.start, job.arrival) for job in jobs.itertuples()} == reference.times(
        instance, plan.routes
    )[0]
