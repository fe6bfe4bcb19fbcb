"""A simulated terminal that plays a call against the server's dispatcher, faster than life."""

import time
from typing import Any

from cpsched.engine.flattening import flatten
from cpsched.live.shift.served import Desk
from cpsched.live.simulation.reporting import Reporting
from cpsched.live.simulation.terminal import draw_factors
from cpsched.model.generating import generate
from cpsched.model.instance import Instance

SPEED, NOISE = 15, 0.3


def demo_call() -> Instance:
    call = generate(cranes=4, lifts=60, trucks=20, tandem_share=0.6, yard_cranes=1)
    return call.replace(name="Demo call", origin="08:00")


def play(desk: Desk, instance: Instance, seed: int) -> None:
    began = time.monotonic()

    def send(events: list[dict[str, Any]]) -> dict[str, Any]:
        time.sleep(max(began + terminal.now / SPEED - time.monotonic(), 0))
        answer = desk.request(events)
        terminal.stopped_until = [crane.stopped_until for crane in desk.control.picture.cranes]
        return answer

    problem = flatten(instance)
    terminal = Reporting(instance, problem, draw_factors(problem, NOISE, seed), send)
    terminal.run()
