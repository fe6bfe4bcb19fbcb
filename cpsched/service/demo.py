"""A simulated terminal that plays a call against the server's dispatcher, faster than life."""

import time
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import Any

from cpsched.engine.choices import with_choices
from cpsched.live.simulation.factors import draw_factors
from cpsched.live.simulation.troubles import RoughDay
from cpsched.live.state.call import CallState
from cpsched.model.generating.call import generate
from cpsched.model.instance import Instance
from cpsched.service.monitoring import Monitored

SPEED, NOISE = 15, 0.3


def demo_call(trucks: int = 20) -> Instance:
    call = generate(
        cranes=4, lifts=60, trucks=trucks, tandem_share=0.6, yard_cranes=1, vessels=2, shift_hours=3, road_trucks=3
    )
    return call.replace(name="Demo day", origin="08:00")


def play(server: Monitored, instance: Instance, troubles: Collection[str], seed: int) -> None:
    """What a controller reports on the board also happens in the simulated terminal."""
    began, shift, followed = time.monotonic(), server.shift, 0

    def send(events: list[dict[str, Any]]) -> dict[str, Any]:
        nonlocal followed
        time.sleep(max(began + terminal.now / SPEED - time.monotonic(), 0))
        answer = server.request(events)
        with shift.lock:
            steps, state = shift.file.steps("number > ?", followed), shift.controller.state
        followed = max([followed, *(step.number for step in steps)])
        for event in _as_reported(state, instance) if any(step.decisions is None for step in steps) else ():
            terminal.happen(event)
        return answer

    problem = with_choices(instance)[0]
    terminal = RoughDay(instance, problem, draw_factors(problem, NOISE, seed), send, troubles, seed)
    terminal.run()


def _as_reported(state: CallState, instance: Instance) -> Iterator[dict[str, Any]]:
    """The breakdowns, the stops and the order of lifts, after any click or Undo."""
    for name in (truck.id for truck in instance.trucks if truck.id in state.trucks):
        yield {"type": "truck_not_down" if state.trucks[name].down is None else "truck_down", "truck": name}
    for zone, until in ((zone.id, state.yard_stops.get(zone.id, 0)) for zone in instance.zones):
        yield {"type": "yard_stop", "zone": zone, "until": until}
    for crane, own in zip(state.work.cranes, state.cranes, strict=True):
        yield {"type": "crane_stop", "crane": crane.id, "until": own.stopped_until}
        for before, lift in pairwise(crane.lifts[own.turn :]):
            yield {"type": "postpone", "container": lift.containers[0].id, "after": before.containers[0].id}
