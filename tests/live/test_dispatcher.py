import random
import re
from collections import Counter

import pytest

import cpsched
from cases import awkward, example, with_yard
from cpsched import Dispatcher, InputError
from cpsched.engine.flattening import flatten
from cpsched.live.simulation.factors import draw_factors
from cpsched.live.simulation.reporting import Reporting
from restless import Restless

QUICK = {"work_limit": 0.0003}
CALL = cpsched.generate(cranes=3, lifts=15, trucks=14, tandem_share=0.7, yard_cranes=1)


def free(truck, location="POOL", time=0):
    return {"type": "free", "truck": truck, "location": location, "time": time}


def begun(call=None):
    """The worked example, with both trucks under the crane."""
    dispatcher = Dispatcher(call or example(), **QUICK)
    answer = dispatcher.send([free("T1"), free("T2")])
    orders = answer["orders"]
    while len(orders) < 2:
        orders += (answer := dispatcher.send([{"type": "tick", "time": answer["wake"]}]))["orders"]
    return dispatcher, {order["container"]: order for order in orders}


def played(call, seed=0, slow=1.0, heard=lambda event: True):
    problem, dispatcher, log = flatten(call), Dispatcher(call, **QUICK), []

    def send(events):
        log.append(dispatcher.send(filter(heard, events)))
        return log[-1]

    return Reporting(call, problem, draw_factors(problem, 0.3, seed, slow), send).run(), dispatcher, log


def test_an_order_says_where_to_go_and_why():
    _, orders = begun()
    assert {box: (order["from"], order["to"]) for box, order in orders.items()} == {
        "C1": ("QC1", "A"),
        "C2": ("QC1", "B"),
    }
    assert all(re.match("30 s away; .*lift 1", order["reason"]) for order in orders.values())


def test_the_same_events_give_the_same_orders():
    assert played(CALL)[2] == played(CALL)[2] != played(CALL, seed=1)[2]


def test_it_beats_every_rule_on_the_same_draws():
    rules = ["first-to-arrive", "nearest-in-time", "crane-pools", "fewest-coming"]
    plan = cpsched.solve(CALL, method="first-to-arrive").plan
    table = cpsched.simulate(CALL, plan, noise=0.3, policies=["dispatcher", *rules], runs=3, dispatch_work=0.001)
    assert table.objective[0] < 0.85 * table.objective[1:].min()
    assert "the dispatcher costs" in table.attrs["finding"]


def test_it_holds_a_truck_back_to_meet_its_partner():
    lifts = [cpsched.Lift("discharge", 1000, 30, example().cranes[0].lifts[0].containers)]
    call = example(cranes=[cpsched.Crane("QC1", "QC1", lifts)])
    answer = Dispatcher(call).send([free("T1", "QC1"), free("T2", "B")])
    assert "T1" not in [order["truck"] for order in answer["orders"]]
    assert answer["wake"] > 0


@pytest.mark.parametrize("sparse", [False, True])
def test_it_learns_that_drives_are_slow(sparse):
    call = cpsched.generate(cranes=3, lifts=60, trucks=14, load_share=0.3, yard_cranes=1)
    heard = (lambda event: event["type"] in ("free", "lift_started", "tick")) if sparse else (lambda event: True)
    pace = played(call, slow=1.4, heard=heard)[1].state()["pace"]
    assert pace == pytest.approx({"drives": 1.4, "yard": 1}, abs=0.15)


def test_the_forecast_follows_a_crane_stop_and_ends_at_the_true_finish():
    dispatcher = Dispatcher(CALL.replace(trucks=40))
    dispatcher.send([{"type": "crane_stop", "crane": "QC2", "until": 900}])
    late = [crane["forecast_finish"] - crane["planned_finish"] for crane in dispatcher.state()["cranes"]]
    assert late == pytest.approx([0, 600, 0], abs=10)
    score, dispatcher, _ = played(CALL)
    assert max(crane["forecast_finish"] for crane in dispatcher.state()["cranes"]) == pytest.approx(
        score.makespan, abs=40
    )


@pytest.mark.parametrize("seed", range(24))
def test_it_finishes_an_awkward_call_and_keeps_the_pins(seed):
    call = with_yard(awkward(seed, 16, 6, pins=bool(seed % 2)), seed)
    orders = [order for answer in played(call, seed)[2] for order in answer["orders"]]
    cpsched.check(
        call, cpsched.Plan({t.id: [o["container"] for o in orders if o["truck"] == t.id] for t in call.trucks})
    )


@pytest.mark.parametrize("seed", range(40))
def test_with_every_kind_of_event_each_container_is_carried_once(seed):
    rng = random.Random(seed)
    call = cpsched.generate(
        cranes=rng.randint(1, 3), lifts=10, trucks=rng.randint(3, 10), tandem_share=0.6, seed=seed, yard_cranes=1
    )
    quay = Restless(call, Dispatcher(call, **QUICK).send, rng)
    quay.run()
    assert Counter(quay.carried) == Counter(set(quay.wanted))


def test_a_truck_on_a_break_gets_its_order_when_that_ends():
    dispatcher, orders = begun(example(origin="08:00"))
    dispatcher.send([{"type": "lift_started", "container": "C1", "time": 60}])
    breaks = [{"type": "truck_out", "truck": truck, "from": "08:02", "until": "0810"} for truck in ("T1", "T2")]
    answer, times = dispatcher.send([*breaks, free(orders["C2"]["truck"], "B", 270)]), []
    while not answer["orders"]:
        times.append(answer["wake"])
        answer = dispatcher.send([{"type": "tick", "time": answer["wake"]}])
    assert times[-1] == 600


def test_a_truck_that_drops_its_job_hands_it_back():
    dispatcher, orders = begun()
    answer = dispatcher.send([free(orders["C1"]["truck"], "POOL", 40)])
    assert "which is open again" in answer["warnings"][0]
    assert [order["container"] for order in answer["orders"]] == ["C1"]


def test_a_delivery_is_believed_before_its_lift_is_reported():
    dispatcher, orders = begun()
    answer = dispatcher.send([free(orders["C2"]["truck"], "B", 270)])
    assert [order["container"] for order in answer["orders"]] == ["C3"]
    dispatcher.send([{"type": "lift_started", "container": "C1", "time": 60}])
    assert dispatcher.state()["cranes"][0]["started"] == 1


def test_it_says_when_the_trucks_that_are_left_cannot_go_on():
    answer = Dispatcher(example(), **QUICK).send([{"type": "truck_out", "truck": "T2"}, free("T1")])
    assert (answer["orders"], "cannot go on" in answer["warnings"][0]) == ([], True)


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"id": "e7", "type": "fre"}, "events[1] (id 'e7'): type is 'fre'; expected one of free,"),
        ({"type": "free", "truck": "T1"}, "events[1]: the field 'location' is missing"),
        (free("T9"), "unknown truck 'T9'; nearest"),
        (free("T1", "X"), "unknown location 'X'"),
        (free("T1", time="noon"), "time: 'noon' is not a time"),
        (free("T1", time=-5), "before the start"),
        (free("T1", time=10**30), "time"),
        (free("T1") | {"colour": 1}, "unknown field 'colour'"),
        ({"type": "cancel", "container": "C9"}, "unknown container 'C9'"),
        ({"type": "crane_stop", "crane": "QC1", "until": []}, "until is []"),
        ({"type": "truck_out", "truck": "T1", "from": 9, "until": 3}, "until is 3; expected a time after"),
        (
            {
                "type": "add",
                "crane": "QC1",
                "lift": {"kind": "load", "containers": [{"id": "C1", "yard": "A", "yard_time": 9}]},
            },
            "'C1' is in the work already",
        ),
        (7, "the event is 7"),
    ],
)
def test_a_bad_event_is_named_and_none_is_applied(event, message):
    dispatcher = Dispatcher(example(), **QUICK)
    before = dispatcher.state()
    with pytest.raises(InputError, match=re.escape(message)):
        dispatcher.send([{"type": "cancel", "container": "C3", "time": 5}, event])
    assert dispatcher.state() == before
