"""A policy for a fleet whose trucks are not always on duty."""

from collections.abc import Iterable
from dataclasses import replace

from cpsched.live.simulation.terminal import Policy, View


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
