"""How far each vessel of a call under way has got."""

from collections import Counter

from cpsched.live.state.call import CallState
from cpsched.model.past import Past, Worked


def past_of(state: CallState) -> Past:
    lifts, started, firsts, ends = Counter[str | None](), Counter[str | None](), dict[str | None, int](), {}
    for crane, own in zip(state.work.cranes, state.cranes, strict=True):
        lifts.update(lift.vessel for lift in crane.lifts)
        for lift in crane.lifts[: own.turn]:
            started[lift.vessel] += state.is_lifted(lift.containers[0].id)
            firsts[lift.vessel] = min(firsts.get(lift.vessel, lift.planned), lift.planned)
        if own.turn:
            ends[crane.id] = own.last_start + crane.lifts[own.turn - 1].handling
    end = max(ends.values(), default=state.now)
    vessels = [
        Worked(vessel, firsts[name], state.last_lifts.get(name, end), started[name], lifts[name])
        for name, vessel in state.vessels.items()
        if started[name]
    ]
    return Past(state.now, end, vessels)
