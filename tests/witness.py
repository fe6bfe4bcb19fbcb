"""What must always hold of the dispatcher, whatever it is sent."""

from collections import Counter

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from cpsched.live.state.apply import apply_request
from cpsched.live.state.call import Phase
from cpsched.live.state.events import parse_events


def discharges_of(crane):
    return [box for lift in crane.lifts if lift.kind == "discharge" for box in lift.containers]


class Witness:
    """Follows the requests and answers as a client would, and checks the dispatcher against them."""

    def __init__(self, call, rules):
        self.rules = rules
        self.boxes = {box.id for box in call.containers}
        self.mentioned = set()  # boxes of which some report may show that they were lifted
        self.counted = set()  # cranes that have reported a count
        self.orders = {}  # by truck
        self.confirmed = set()

    def check(self, before, events, answer, state, alerts):
        self._note(before, events, state)
        self._see_off(before, events, answer, state)
        self._check_boxes(state, alerts)
        self._check_trucks(state)
        self._check_orders(before, answer, state)
        self._check_room(before, events, answer, state)
        assert answer["wake"] is None or answer["wake"] > state.now, "wake is not in the future"

    def _note(self, before, events, state):
        for event in events:
            kind, truck = event["type"], event.get("truck")
            if kind == "done":
                self.counted.add(event["crane"])
            if kind in ("lift_started", "at_block", "left_block", "at_crane", "holding", "place"):
                self.mentioned.add(event.get("container"))
            if kind in ("free", "at_block", "left_block") and truck in before.trucks:
                self.mentioned.add(before.trucks[truck].job)
            if kind == "place":  # it may move a lifted load's partner, or the holder of a place, to another lift
                self.mentioned |= {
                    box for box in state.work.where if state.work.where[box] != before.work.where.get(box)
                }
            if truck and (kind == "free" or "container" in event):
                self.orders.pop(truck, None)

    def _see_off(self, before, events, answer, state):
        """Follow the boxes that come and go. Only one that is cancelled, or whose vessel is out, may leave."""
        lifts = [event["lift"] for event in events if event["type"] == "add"]
        lifts += [lift for event in events for crane in event.get("cranes", ()) for lift in crane["lifts"]]
        new = {box["id"] for lift in lifts for box in lift["containers"]}
        present = state.work.where.keys() | state.work.cancelled
        out = {*before.sailing, *(event["vessel"] for event in events if event["type"] == "vessel_out")}
        cancelled = before.work.cancelled | {event["container"] for event in events if event["type"] == "cancel"}
        is_traded = any(event["type"] == "place" for event in events)  # perhaps into a lift of that vessel
        for box in self.boxes - present:
            assert out and (box in cancelled or before.work.lift(box).vessel in out or is_traded), f"{box} is lost"
        assert new - {box for old in before.sailed for box in old.containers} <= present or out, "a new lift is dropped"
        assert set(state.sailing) <= state.vessels.keys()
        self.boxes = (self.boxes | new) & present

    def _check_boxes(self, state, alerts):
        work = state.work
        listed = Counter(box.id for crane in work.cranes for lift in crane.lifts for box in lift.containers)
        assert listed + Counter(work.cancelled) == Counter(self.boxes), "a box is lost, or in two lifts"
        assert {*state.passed, *state.unconfirmed, *state.astray} <= listed.keys(), "a note outlives its box"
        named = {word.strip(",.") for alert in alerts for word in alert.text.split()}
        for number, (crane, own) in enumerate(zip(work.cranes, state.cranes, strict=True)):
            assert 0 <= own.seen <= own.turn <= len(crane.lifts)
            for place, lift in enumerate(crane.lifts):
                boxes = [box.id for box in lift.containers]
                assert all(work.where[box] == (number, place) for box in boxes)
                (status,) = {(place >= own.turn, box in state.passed, box in state.unconfirmed) for box in boxes}
                assert sum(status) <= 1, f"{boxes} is in two states"
                if status[1] or status[2]:
                    assert named.issuperset(boxes), f"no alert names {boxes}"
                elif not status[0]:
                    assert crane.id in self.counted or self.mentioned.intersection(boxes), f"{boxes} has no evidence"
                    self.confirmed.update(boxes)
        for box in state.astray:
            assert state.is_confirmed(box) and box in named and box not in state.carriers()

    def _check_trucks(self, state):
        jobs = [truck.job for truck in state.trucks.values() if truck.job]
        assert len(jobs) == len(set(jobs)), "a box has two trucks"
        for truck in state.trucks.values():
            assert (truck.job is None) == (truck.phase in (Phase.AWAY, Phase.IDLE))
            assert truck.job is None or truck.job in state.work.where

    def _check_orders(self, before, answer, state):
        for entry in answer["withdrawn"]:
            if self.orders.get(entry["truck"]) == entry["container"]:
                del self.orders[entry["truck"]]
        self.orders |= {order["truck"]: order["container"] for order in answer["orders"]}
        self.orders = {truck: box for truck, box in self.orders.items() if box in state.work.where}
        for order in answer["orders"]:
            box = order["container"]
            rivals = [truck for truck, own in self.orders.items() if own == box and truck != order["truck"]]
            assert not rivals or box in self.confirmed, f"{box} is ordered, and {rivals} were not told to drop it"
            assert state.trucks[order["truck"]].job == box
            is_new = before.carriers().get(box) != order["truck"] and box not in self.mentioned
            assert not (is_new and state.awaited(box)), f"{box} is ordered before its discharge has started"
            assert order.get("vessel") == state.work.lift(box).vessel or box in self.mentioned

    def _check_room(self, before, events, answer, state):
        """If the events left room for every box, the decisions do too."""
        if state.block_limits and answer["orders"] and not has_room(state):
            told = before.copy()
            apply_request(told, dict(enumerate(parse_events(events))))
            assert not has_room(told), "an order takes room that another box needs"


def has_room(state):
    """Whether each discharge can have a slot, by a matching that shares no code with the dispatcher's."""
    room, fixed = state.room_limits(), state.fixed()
    boxes = [box for crane in state.work.cranes for box in discharges_of(crane)]
    options = [box.blocks[: 1 if box.id in fixed or state.is_lifted(box.id) else None] for box in boxes]
    options = [blocks for blocks in options if room.keys() >= set(blocks)]
    if min(room.values()) < 0:
        return False
    slots = np.repeat(list(room), [min(limit, len(options)) for limit in room.values()])
    fits = np.array([np.isin(slots, blocks) for blocks in set(options)]).reshape(len(set(options)), len(slots))
    rows = fits[list(map(list(set(options)).index, options))]
    return (maximum_bipartite_matching(csr_array(rows), perm_type="column") >= 0).all()
