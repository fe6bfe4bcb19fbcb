"""New work: a single lift, or a vessel with all of its own."""

from collections.abc import Sequence

from msgspec import UNSET
from msgspec.structs import asdict, replace

from cpsched.errors import InputError, blaming, quote, require
from cpsched.live.state import events
from cpsched.live.state.call import CallState, CraneState
from cpsched.live.state.events import NewLift, known
from cpsched.live.state.timing import departure_of, seconds_of
from cpsched.live.state.turnover.sailings import note_reuse
from cpsched.live.state.turnover.yard import warn_if_overfilled
from cpsched.model import limits
from cpsched.model.parts import Crane, Lift, Vessel, check_freedom, cycles, labels
from cpsched.model.splitting import second_label, working_cycles
from cpsched.model.transshipment import check_after

HANDLING, CYCLE = 30, 120  # seconds, for a lift that has none of its own and no other to be like


def add(state: CallState, event: events.Add, time: int) -> None:
    new = event.lift
    _check_lift(state, "lift", new, set())
    if new.vessel is not None:
        if new.vessel not in state.vessels and any(old.vessel == new.vessel for old in state.sailed):
            raise InputError(f"lift.vessel: {quote(new.vessel)} has sailed; its next call begins with vessel_in")
        _check_in_port(state, "lift.vessel", known("vessel in lift.vessel:", new.vessel, state.vessels))
    if new.location is None and all(crane.id != event.crane for crane in state.work.cranes):
        raise InputError(f"crane {quote(event.crane)} is new, so lift.location must say where it stands")
    crane = _crane_for(state, event.crane, new.location)
    own, place = state.work.cranes[crane], _place_for(state, crane, new.vessel)
    if event.after is not None:
        place = max(state.work.lift_number(crane, str(event.after)) + 1, state.cranes[crane].turn)
    require(str(new.id) not in labels(own.lifts), "lift.id", new.id, "a label that the crane does not have yet")
    usual = _like_the_one_before(state, crane, place)
    planned = None if new.planned is None else seconds_of(state, "lift.planned", new.planned)
    given = {name: value for name, value in (asdict(new) | {"planned": planned}).items() if value is not None}
    state.work = state.work.inserted(crane, place, [replace(usual, **given)])
    state.measured.loads_come_late |= new.kind == "load" and new.vessel in state.last_lifts
    state.added = frozenset(
        box for box in (*state.added, *(own.id for own in new.containers)) if box in state.work.where
    )
    _have_come(state, None, [box.id for box in new.containers], time)


def _crane_for(state: CallState, name: str, location: str | None) -> int:
    """A crane's number. One that is new joins the work, if it has a location."""
    if location is not None and all(crane.id != name for crane in state.work.cranes):
        limits.at_most(limits.CRANES, len(state.cranes) + 1, "cranes")
        state.work = state.work.with_crane(name, location, 0)
        state.cranes.append(CraneState(0, state.now))
    return state.work.crane_number(name)


def _place_for(state: CallState, crane: int, vessel: str | None) -> int:
    """New lifts follow the crane's last for their vessel, or else its very last. None goes before a started one."""
    lifts, turn = state.work.cranes[crane].lifts, state.cranes[crane].turn
    ends = (end for end in range(len(lifts), 0, -1) if lifts[end - 1].vessel == vessel)
    return max(next(ends, len(lifts)), turn) if vessel else len(lifts)


def _like_the_one_before(state: CallState, crane: int, place: int) -> Lift:
    """The defaults for a lift that is added at a place in a crane's sequence."""
    own = state.work.cranes[crane]
    if not own.lifts:
        return Lift("load", state.now, HANDLING, (), CYCLE, id=str(state.cranes[crane].gone + 1))
    like, cycle = own.lifts[max(place - 1, 0)], working_cycles(own)[max(place - 1, 0)]
    label, vessel = second_label(str(like.id), labels(own.lifts)), None if like.vessel in state.sailing else like.vessel
    return replace(like, planned=like.planned + cycle, cycle=cycle, id=label, vessel=vessel)


def vessel_in(state: CallState, event: events.VesselIn, time: int) -> None:
    name, boxes = event.vessel.id, set[str]()
    _check_in_port(state, "vessel.id", name)
    is_new = name not in state.vessels
    lifts = [
        lift
        for number, listed in enumerate(event.cranes)
        for lift in _give_lifts(state, f"cranes[{number}]", listed, name, boxes)
    ]
    state.measured.loads_come_late |= name in state.last_lifts and any(lift.kind == "load" for lift in lifts)
    state.vessels = state.vessels | {name: _vessel(state, event.vessel)}
    limits.at_most(limits.VESSELS, len(state.vessels), "vessels")
    _have_come(state, name if is_new else None, sorted(boxes), time)


def _give_lifts(state: CallState, field: str, listed: events.CraneLifts, vessel: str, boxes: set[str]) -> list[Lift]:
    """Put one crane's lifts for a vessel in the work, and return them."""
    _check_place(state, f"{field}.location", listed.location)
    with blaming(f"{field}.id"):
        crane = _crane_for(state, listed.id, listed.location)
    for number, lift in enumerate(listed.lifts):
        _check_lift(state, f"{field}.lifts[{number}]", lift, boxes)
        require(lift.vessel in (None, vessel), f"{field}.lifts[{number}].vessel", lift.vessel, quote(vessel))
    place = _place_for(state, crane, vessel)
    timed = _timed(state, f"{field}.lifts", listed.lifts, crane, place)
    lifts = [replace(lift, vessel=vessel) for lift in _labelled(state, f"{field}.lifts", timed, crane)]
    state.work = state.work.inserted(crane, place, lifts)
    return lifts


def _vessel(state: CallState, news: events.VesselNews) -> Vessel:
    vessel = state.vessels.get(news.id, Vessel(news.id))
    if news.due is not UNSET:
        due = None if news.due is None else departure_of(state, news.id, news.due)
        vessel = replace(vessel, due=due)
    return replace(vessel, priority=news.priority or vessel.priority)


def _timed(state: CallState, field: str, given: Sequence[NewLift], crane: int, place: int) -> list[Lift]:
    """With the planned times and cycles that they would have in an instance."""
    own, lifts = state.work.cranes[crane], list[Lift]()
    planned = max([state.now, *(lift.planned + (lift.cycle or 0) for lift in own.lifts[:place][-1:])])
    for number, new in enumerate(given):
        before = lifts[-1].planned if lifts else None
        if new.planned is not None:
            planned = seconds_of(state, f"{field}[{number}].planned", new.planned, near=before)
            require(
                planned >= (before or 0), f"{field}[{number}].planned", new.planned, "no sooner than the lift before"
            )
        lifts.append(Lift(new.kind, planned, new.handling or HANDLING, new.containers, new.cycle, new.location, new.id))
        planned += CYCLE if new.cycle is None else new.cycle
    steps = cycles(Crane(own.id, own.location, tuple(lifts), breaks=own.breaks))
    return [replace(lift, cycle=cycle) for lift, cycle in zip(lifts, steps, strict=True)]


def _labelled(state: CallState, field: str, lifts: list[Lift], crane: int) -> list[Lift]:
    """By default a lift's label is its number among all that the crane has had."""
    taken, labelled = set(labels(state.work.cranes[crane].lifts)), []
    first, given = state.cranes[crane].gone + len(taken) + 1, {str(lift.id) for lift in lifts}
    for number, lift in enumerate(lifts):
        label = str(first + number if lift.id is None else lift.id)
        if lift.id is None and (label in taken or label in given):
            label = second_label(label, taken | given)
        require(label not in taken, f"{field}[{number}].id", lift.id, "a label that the crane does not have yet")
        taken.add(label)
        labelled.append(replace(lift, id=label))
    return labelled


def _check_in_port(state: CallState, field: str, vessel: str) -> None:
    if vessel in state.sailing:
        raise InputError(
            f"{field}: {quote(vessel)} has sailed, and its name is in use until its last boxes are delivered; "
            "send this again then, or use another name"
        )


def _check_lift(state: CallState, field: str, lift: NewLift, boxes: set[str]) -> None:
    """`boxes` has the names that have come with the same event. This adds the lift's."""
    _check_place(state, f"{field}.location", lift.location)
    for half, box in enumerate(lift.containers):
        where = f"{field}.containers[{half}]"
        for block in (*box.blocks, box.stops[-1].yard):
            _check_place(state, where, block)
        check_freedom(lift.kind, box, f"{where}.")
        if box.id in state.work.where or box.id in boxes:
            raise InputError(
                f"{where}.id: {quote(box.id)} is in the work already; use a new name, or wait until its vessel is out"
            )
        boxes.add(box.id)


def _check_place(state: CallState, field: str, place: str | None) -> None:
    if place is not None and place not in state.layout.place:
        with blaming(field):
            known("location", place, state.layout.place)


def _check_waits(state: CallState, boxes: list[str]) -> None:
    """A discharge that is no longer in the work was stacked long ago. One that is waited for keeps its block."""
    work = state.work
    for box in (work.container(name) for name in boxes if work.container(name).after):
        present = replace(box, after=tuple(name for name in box.after if name in work.where))
        sources = {name: work.container(name) for name in present.after if work.lift(name).kind == "discharge"}
        fixed = {name: replace(own, alternatives=()) for name, own in sources.items()}
        check_after("after", work.lift(box.id).kind, present, fixed)
        state.work = state.work.settling(*(name for name, own in sources.items() if own.alternatives))


def _have_come(state: CallState, vessel: str | None, boxes: list[str], time: int) -> None:
    limits.at_most(limits.CONTAINERS, len(state.work.where), "containers")
    _check_waits(state, boxes)
    note_reuse(state, vessel, boxes, time)
    warn_if_overfilled(state, boxes)
