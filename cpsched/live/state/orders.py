"""How a job begins and ends on a truck. Whatever a driver needs to know of it is announced."""

from typing import Any

from cpsched.live.state.call import CallState, CraneState, Entry, Phase, Source, TruckState
from cpsched.live.state.events import Decision, Swap
from cpsched.live.state.work import Work
from cpsched.model.parts import BOX_LABELS

SHOWN = 30  # of the latest orders


def decide(state: CallState, decision: Decision) -> None:
    name, box = decision.truck, decision.container
    old = state.trucks[name]
    if old.job and old.job != box and state.is_lifted(old.job):  # its report that it is free was probably lost
        state.doubt(old.job)
        drop = state.work.trip(old.job).drop
        old = state.trucks[name] = old.begins(Phase.IDLE, old.since, None, place=drop, source=Source.INFERRED)
    rival = state.carriers().get(box or "")
    if old.job and old.job != box:
        state.changes += 1
        withdraw(state, name, decision.reason)
        if box is None and state.work.container(old.job).alternatives:
            state.recalled |= {old.job}
    if box is None:
        return
    if decision.yard:
        if rival == name:  # the driver may miss the change
            state.second_blocks[box] = state.work.container(box).yard
        state.work = state.work.sent_to(box, decision.yard)
    if rival == name and not decision.yard:
        state.set_truck(name, reminded=state.now)
    elif rival != name:
        if rival:
            state.changes += 1
            withdraw(state, rival, f"{name} takes it")
        _set_off(state, name, box, old)
        state.set_truck(name, ordered=state.now, forecast=decision.forecast)
    announce_order(state, name, decision.reason)


def _set_off(state: CallState, name: str, box: str, old: TruckState) -> None:
    """A changed order takes effect when the present drive ends."""
    truck, trip = state.trucks[name], state.work.trip(box)
    if old.job and (before := state.work.trip(old.job)).pickup == trip.pickup and before.load == trip.load:
        state.trucks[name] = old.begins(old.phase, old.since, box)
    elif truck.phase is Phase.IDLE:
        state.trucks[name] = truck.begins(Phase.FETCHING, state.now, box)
    else:
        state.trucks[name] = truck.begins(Phase.FETCHING, max(truck.since, state.now), box, source=Source.INFERRED)
    if trip.load:
        state.fetches[state.layout.zone_name(trip.pickup)] = state.now


def drive_ends(state: CallState, truck: TruckState) -> tuple[str, int]:
    """Where and when a truck that has a job will next stand still."""
    assert truck.job
    trip = state.work.trip(truck.job)
    if truck.phase is not Phase.FETCHING:
        return trip.drop if state.has_on_board(truck) else trip.pickup, state.now
    if truck.since > state.now:  # it has yet to end the drive for an earlier order
        return truck.place, truck.since
    return trip.pickup, truck.since + round(state.layout.drive(truck.place, trip.pickup) * state.measured.drives.factor)


def withdraw(state: CallState, name: str, reason: str) -> None:
    """End a truck's job early. It gets another once it reports that it is free."""
    truck = state.trucks[name]
    assert truck.job
    state.doubt(truck.job)  # the guess rested on this truck
    place, time = drive_ends(state, truck)
    state.trucks[name] = truck.begins(Phase.AWAY, time, None, place=place, source=Source.INFERRED)
    if truck.source is not Source.ASSUMED:
        _announce(state, {"type": "withdrawn", "truck": name, "container": truck.job, "reason": reason})


def order_of(state: CallState, name: str, reason: str) -> Entry:
    box = state.trucks[name].job
    assert box
    trip = state.work.trip(box)
    order = {"truck": name, "container": box, "from": trip.pickup, "to": trip.drop, "reason": reason}
    return order | _labels(state.work, box)


def announce_order(state: CallState, name: str, reason: str) -> None:
    order = order_of(state, name, reason)
    state.latest = (*state.latest, order | {"time": state.now})[-SHOWN:]
    _announce(state, {"type": "order"} | order)


def reinstate_order(state: CallState, name: str, reason: str) -> None:
    """A truck has its withdrawn order again. A withdrawal that has not gone out yet never does."""
    withdrawal = "withdrawn", name, state.trucks[name].job
    state.outbox = tuple(
        entry for entry in state.outbox if (entry["type"], entry.get("truck"), entry.get("container")) != withdrawal
    )
    announce_order(state, name, reason)


def _labels(work: Work, container: str) -> dict[str, str]:
    box = work.container(container)
    labels = {"vessel": work.lift(container).vessel} | {name: getattr(box, name) for name in BOX_LABELS}
    return {name: label for name, label in labels.items() if label is not None}


def swap(state: CallState, loads: Swap) -> None:
    if not state.carriers().keys() >= set(loads):
        state.measured.add_swap((load, state.work.place_of(load)) for load in loads)
    state.work = state.work.swapped(*loads)
    _announce(state, {"type": "swap", "containers": list(loads)})


def _announce(state: CallState, entry: Entry) -> None:
    """This replaces an order to the same truck that has not gone out."""
    kept = (old for old in state.outbox if (old["type"], old.get("truck")) != ("order", entry.get("truck")))
    state.outbox = (*kept, entry)
    state.news.append(entry | {"time": state.now})


def hand_over(state: CallState) -> dict[str, list[Any]]:
    """Empty the outbox, for a client that passes orders on."""
    lists: dict[str, list[Entry]] = {"order": [], "withdrawn": [], "swap": []}
    for entry in state.outbox:
        if entry["type"] != "order" or state.trucks[entry["truck"]].job == entry["container"]:
            lists[entry["type"]].append({name: value for name, value in entry.items() if name != "type"})
    state.outbox = ()
    swaps = [entry["containers"] for entry in lists["swap"]]
    return {"orders": lists["order"], "withdrawn": lists["withdrawn"], "swaps": swaps}


def rework(state: CallState, work: Work, reason: str, told: str | None = None) -> None:
    """Change the work under the trucks. The driver of a job that changes, or of the one `told` of, hears of it."""
    again = []
    for box, name in state.carriers().items():
        truck, old = state.trucks[name], state.work.trip(box)
        new = work.trip(box) if box in work.where else None
        if new and (new.pickup, new.drop) == (old.pickup, old.drop) and box != told:
            continue
        assumed = truck.source is Source.ASSUMED
        if new is None or new.load != old.load or (assumed and new.pickup != old.pickup):
            withdraw(state, name, reason)
            continue
        if new.pickup != old.pickup and not state.has_on_board(truck):
            place, time = drive_ends(state, truck)
            since = max(time, state.now)
            state.set_truck(name, phase=Phase.FETCHING, place=place, since=since, source=Source.INFERRED)
        elif new.drop != old.drop and truck.phase is Phase.AT_BLOCK and not new.load:
            state.set_truck(name, phase=Phase.LIFTED, since=state.now - new.handling, source=Source.INFERRED)
        again += [name] * (not assumed)
    state.work = work
    state.cranes += [CraneState(0, 0) for _ in work.cranes[len(state.cranes) :]]
    for name in again:
        announce_order(state, name, reason)
