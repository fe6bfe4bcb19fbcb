"""Take a newer work list in. What it has changed since the last list is changed, and all else stays as it is."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from difflib import SequenceMatcher
from itertools import accumulate, groupby
from typing import NamedTuple, TypeVar

from msgspec.structs import asdict, replace

from cpsched.live.state.call import CallState, Listed
from cpsched.live.state.work import Work, thinned
from cpsched.model.instance import Instance
from cpsched.model.parts import Container, Crane, Lift, Vessel
from cpsched.model.splitting import second_label
from cpsched.model.transshipment import connected

Part = TypeVar("Part", Container, Lift, Vessel)


class Revision(NamedTuple):
    """A newer list on the call's clock. It may still hold work that is done."""

    instance: Instance
    absent: Collection[str] = ()  # columns that it lacks: "lift", "planned" or "priority"
    new_drives: bool = False  # whether its drive times replace the call's

    def cranes_after(self, work: Work) -> tuple[Crane, ...]:
        """Its loads also wait for the discharges of the call."""
        return connected(self.instance.cranes, "planned" not in self.absent, work.cranes)


def _boxes(container: str) -> list[str]:
    return container.split("+")


def _names(lift: Lift) -> frozenset[str]:
    return frozenset(box.id for box in lift.containers)


def _merged(ours: Part, before: Part, listed: Part, passed_over: Collection[str] = ()) -> Part:
    """Ours, with each field that the list has changed."""
    fields = asdict(listed).items()
    return replace(
        ours, **{name: own for name, own in fields if own != getattr(before, name) and name not in passed_over}
    )


def under_the_calls_breaks(work: Work, crane: Crane) -> Crane:
    """A listed crane with its breaks in the call. Its default cycles then leave them out."""
    return replace(crane, breaks=crane.breaks or next((own.breaks for own in work.cranes if own.id == crane.id), ()))


class Merge:
    """Of three: the state's work, the lists before, and the newer list."""

    def __init__(self, state: CallState, revision: Revision) -> None:
        self.state, self.old, self.revision = state, state.work, revision
        cranes = [under_the_calls_breaks(self.old, crane) for crane in revision.cranes_after(self.old)]
        self._as_listed, self._before = Work(cranes), Work(state.as_listed.cranes)
        self.listing, self.base = with_choices_of(self.old, self._as_listed), with_choices_of(self.old, self._before)
        self.named = {vessel.id for vessel in revision.instance.vessels}
        self._own_cycles = {lift.containers[0].id for crane in cranes for lift in crane.lifts if lift.cycle is not None}
        self._done = {part for box in self.old.where if not state.is_ahead(box) for part in _boxes(box)}
        again = (self.base.lift(box).vessel for box in self.listing.where if box in self.base.where)
        self.sailed = {
            name for name in self.named.intersection(again) if name not in state.vessels or name in state.sailing
        }

    def vessels(self) -> list[Vessel]:
        """A list that gives no departure or no priority leaves the vessel's own as it is."""
        before, found = {vessel.id: vessel for vessel in self.state.as_listed.vessels}, []
        for listed in (vessel for vessel in self.revision.instance.vessels if vessel.id not in self.sailed):
            ours, silent = self.state.vessels.get(listed.id, listed), {"due"} if listed.due is None else set()
            found.append(_merged(ours, before.get(listed.id, ours), listed, {*silent, *self.revision.absent}))
        return found

    def listed(self) -> Listed:
        """What the lists have said, with this one. Vessels that sailed long ago are forgotten."""
        state, lifts = self.state, defaultdict[str, list[Lift]](list)
        kept = {*state.vessels, *(own.vessel for own in state.sailed)} - self.named
        for crane in self._before.cranes:
            lifts[crane.id] += [own for own in crane.lifts if own.vessel in kept and self._is_of_another_vessel(own)]
        for crane in self._as_listed.cranes:
            lifts[crane.id] += crane.lifts
        vessels = (*(own for own in state.as_listed.vessels if own.id in kept), *self.revision.instance.vessels)
        return Listed(tuple(Crane(name, name, tuple(own)) for name, own in lifts.items()), vessels)

    def work(self) -> Work:
        old, listed = self.old, {crane.id: crane for crane in self.listing.cranes}
        known = {crane.id for crane in old.cranes}
        new = [(replace(crane, lifts=()), 0) for name, crane in listed.items() if name not in known]
        cranes = [
            self._continued(crane, started, listed[crane.id].lifts if crane.id in listed else ())
            for crane, started in [*zip(old.cranes, (own.turn for own in self.state.cranes), strict=True), *new]
        ]
        gone = (old.cancelled | old.where.keys()) - Work(cranes).where.keys()
        work = Work(cranes, gone, old.splits, old.places, old.settled)
        for box in sorted(old.splits):
            if box in work.where and len(work.halves(box)) == 2 and self._done.isdisjoint(_boxes(box)):
                work = work.split(box, min(work.halves(box), key=lambda half: old.where.get(half, (0, 0))))
        return work

    def _is_of_another_vessel(self, lift: Lift) -> bool:
        """A list that names its vessels says nothing of the others."""
        is_listed = not self.listing.where.keys().isdisjoint(_names(lift))
        return bool(self.named) and lift.vessel is not None and lift.vessel not in self.named and not is_listed

    def _continued(self, crane: Crane, started: int, listed: Iterable[Lift]) -> Crane:
        """Its lifts stay in their order, but for those that the list has dropped, added or put elsewhere."""
        listed, to_do = list(listed), crane.lifts[started:]
        before = [_names(lift) for own in self.base.cranes if own.id == crane.id for lift in own.lifts]
        runs = SequenceMatcher(None, before, list(map(_names, listed)), autojunk=False).get_matching_blocks()
        in_place = {box for first, _, size in runs for names in before[first : first + size] for box in names}
        unlisted = {box for lift in to_do if self._is_of_another_vessel(lift) for box in _names(lift)}
        unlisted |= self.state.added - self.listing.where.keys() - self.base.where.keys()
        staying = list(thinned(to_do, self.old.where.keys() - in_place - unlisted))
        place = {box: number for number, lift in enumerate(staying) for box in _names(lift)}
        coming, number, vessel = defaultdict[int, list[Lift]](list), 0, None
        for lift in listed:
            if places := [place[box] for box in _names(lift) if box in place]:
                number, vessel = max(places) + 1, lift.vessel
            elif _names(lift).isdisjoint(in_place) and (open_ := self._still_to_do(lift)):
                number = number if lift.vessel == vessel else self._after_others(staying, number, lift)
                coming[number].append(open_)
                vessel = lift.vessel
        lifts = [lift for k in range(len(staying) + 1) for lift in (*coming[k], *staying[k : k + 1])]
        return replace(crane, lifts=(*crane.lifts[:started], *self._fitted(crane, started, lifts)))

    def _after_others(self, lifts: list[Lift], number: int, first: Lift) -> int:
        """A vessel's first lift follows those of other vessels that begin before it."""
        for _, run in groupby(lifts[number:], lambda lift: lift.vessel):
            own = list(run)
            begins_later = "planned" not in self.revision.absent and own[0].planned > first.planned
            if begins_later or not self._is_of_another_vessel(own[0]):
                break
            number += len(own)
        return number

    def _still_to_do(self, lift: Lift) -> Lift | None:
        """Without the boxes that are done, or that have left the work since they were first listed."""
        left = {box for box in _names(lift) if box in self.base.where and box not in self.old.where}
        done = {box for box in _names(lift) if not self._done.isdisjoint(_boxes(box))}
        return None if lift.vessel in self.sailed else next(thinned([lift], left | done), None)

    def _fitted(self, crane: Crane, started: int, lifts: list[Lift]) -> Iterator[Lift]:
        """With the list's changes, times that do not fall, and labels that are free."""
        last, updated = crane.lifts[started - 1] if started else None, []
        for lift in lifts:
            updated.append(last := self._updated(crane, lift, last))
        slots = iter(sorted(lift.planned for lift in updated if not self._is_of_another_vessel(lift)))
        times = (lift.planned if self._is_of_another_vessel(lift) else next(slots) for lift in updated)
        rising = list(accumulate(times, max, initial=crane.lifts[started - 1].planned if started else 0))[1:]
        had = {(lift.id, box) for lift in crane.lifts[started:] for box in _names(lift)}
        keeps = {lift.id: k for k, lift in enumerate(updated) if any((lift.id, box) in had for box in _names(lift))}
        taken = {str(lift.id) for lift in crane.lifts[:started]} | set(map(str, keeps))
        for number, (lift, time) in enumerate(zip(updated, rising, strict=True)):
            taken.add(label := str(lift.id) if keeps.get(lift.id) == number else second_label(str(lift.id), taken))
            yield replace(lift, id=label, planned=time)

    def _updated(self, crane: Crane, lift: Lift, last: Lift | None) -> Lift:
        old, absent = self.old, self.revision.absent
        if not (names := sorted(_names(lift) & self.listing.where.keys())):
            return lift
        listed, boxes = self.listing.lift(names[0]), tuple(map(self._container, lift.containers))
        known = next((box for box in names if box in old.where and old.crane_of(box).id == crane.id), None)
        if known is None:
            planned = last.planned + (last.cycle or 0) if "planned" in absent and last else listed.planned
            return replace(listed, containers=boxes, planned=planned)
        ours = old.lift(known)
        before = self.base.lift(known) if known in self.base.where else ours
        passed_over = {"containers", "cycle", *absent, *(["id"] if "lift" in absent else [])}
        merged = replace(_merged(ours, before, listed, passed_over), containers=boxes)
        return replace(merged, cycle=listed.cycle) if self._has_new_cycle(known, before) else merged

    def _has_new_cycle(self, box: str, before: Lift) -> bool:
        """A step that has grown only because the next lift has gone is no cycle, as it is not after `cancel`."""
        crane, number = self.listing.where[box]
        listed, *following = self.listing.cranes[crane].lifts[number : number + 2]
        if listed.cycle == before.cycle or not self._own_cycles.isdisjoint(_names(listed)):
            return listed.cycle != before.cycle
        if "planned" in self.revision.absent or not following or following[0].vessel != listed.vessel:
            return False
        return listed.planned != before.planned or (listed.cycle or 0) < (before.cycle or 0)

    def _container(self, box: Container) -> Container:
        if box.id not in self.listing.where:
            return box
        listed = self.listing.container(box.id)
        if box.id not in self.base.where or box.id not in self.old.where:
            return listed
        before = self.base.container(box.id)
        is_moved = (listed.blocks, listed.second) != (before.blocks, before.second)
        return listed if is_moved else _merged(self.old.container(box.id), before, listed)


def with_choices_of(old: Work, listing: Work) -> Work:
    """A list does not undo the blocks and places that were chosen, as long as it allows them."""

    def has_not_traded(box: str) -> bool:
        """Whether the list has a load in its first place, and of its old class."""
        if box not in listing.where or not {box, holder := old.holder(box)} <= old.where.keys():
            return False
        same_lift = (listing.crane_of(box).id, listing.lift(box).id) == (old.crane_of(holder).id, old.lift(holder).id)
        return same_lift and listing.container(box).load_class == old.container(box).load_class

    boxes = (listing.container(box) for box in listing.where if box in old.where)
    yards = {box.id: block for box in boxes if (block := old.container(box.id).yard) in box.alternatives}
    places = {box: other for box, other in old.places.items() if has_not_traded(box)}
    while broken := [box for box, other in places.items() if other not in places]:
        places = {box: other for box, other in places.items() if box not in broken}
    return listing.as_chosen(yards, places)
