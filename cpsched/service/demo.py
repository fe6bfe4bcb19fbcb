"""A simulated terminal that plays a call against the server's dispatcher, faster than life."""

import time
from collections.abc import Collection
from typing import Any

from cpsched.engine.choices import with_choices
from cpsched.live.simulation.factors import draw_factors
from cpsched.live.simulation.troubles import RoughDay
from cpsched.live.state.timing import seconds_of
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
        with shift.lock:
            steps = shift.file.steps("number > ?", followed)
        for step in steps:
            followed = step.number
            for event in step.events if step.decisions is None else ():
                until = seconds_of(shift.controller.state, "until", event.get("until", 0))
                terminal.happen(event | {"until": until})
        return server.request(events)

    problem = with_choices(instance)[0]
    terminal = RoughDay(instance, problem, draw_factors(problem, NOISE, seed), send, troubles, seed)
    terminal.run()
