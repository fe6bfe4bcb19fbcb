"""A policy for a fleet whose trucks are not always on duty."""

from collections.abc import Iterable
from dataclasses import replace

from cpsched.clock.written import DAY
from cpsched.live.simulation.drivers import last_shift
from cpsched.live.simulation.view import Policy, View
from cpsched.model.instance import Instance


class OnDuty:
    """Hides each truck from a policy during its spans off duty, and shows when it will be back."""

    interval = 30

    def __init__(self, policy: Policy, spans: Iterable[tuple[int, int, int]]) -> None:
        self.policy, self.spans = policy, list(spans)  # truck, from and until

    def assign(self, view: View) -> dict[int, int]:
        away = {truck: until for truck, since, until in self.spans if since <= view.now < until and truck in view.idle}
        shown = replace(view, idle=view.idle - away.keys(), leg_end=view.leg_end.copy())
        shown.leg_end[list(away)] = list(away.values())
        return self.policy.assign(shown) if shown.idle else {}


def keeping_to_the_roster(policy: Policy, instance: Instance, notice: int) -> Policy:
    """A policy that gives no job to a truck within `notice` seconds of a break, or of going home."""
    spans, stays = [], last_shift(instance)
    for number, truck in enumerate(instance.trucks):
        spans += [(number, pause.since - notice, pause.until) for pause in truck.breaks]
        if truck.until is not None and truck.id not in stays:
            spans.append((number, truck.until - notice, truck.until + DAY))
    return OnDuty(policy, spans) if spans else policy
