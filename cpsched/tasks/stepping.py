"""Take a step of a call under way: report what has happened, plan the rest, and keep that or take it back."""

from collections.abc import Sequence
from functools import partial

from cpsched.clock.showing import show_time
from cpsched.clock.wall import When
from cpsched.errors import InputError
from cpsched.files.work.call import Source
from cpsched.files.work.planned import UnderWay
from cpsched.live.replan.next_vessel import arrivals, is_another_vessels
from cpsched.live.replan.replanning import Replan, Situation, moment
from cpsched.live.replan.reports import PlannersStep
from cpsched.live.replan.revision import Revision
from cpsched.live.shift import plans
from cpsched.live.shift.archive import archive_old_steps
from cpsched.live.shift.file import ShiftError, ShiftFile
from cpsched.live.state.call import CallState
from cpsched.live.state.events import Event
from cpsched.live.state.past import past_of
from cpsched.live.state.remainder.timetable import Timetable
from cpsched.model.instance import Instance
from cpsched.model.parts import Truck
from cpsched.model.plan import Plan, Result
from cpsched.solver.options import Options
from cpsched.tasks.watching import Watcher


class Step:
    """A step from an instance and its plan. `take` changes nothing, so its outcome can be shown first."""

    def __init__(self, call: Instance, plan: Plan) -> None:
        self.call = call  # what remained at the last step
        self.old = Timetable(call, plan)
        self.state = CallState.of(call)
        self.roster: Sequence[Truck] = call.trucks
        self.warnings: list[str] = []  # about how the present moment was read

    def now(self, at: When) -> int:
        return moment(self.call, self.old, at, self.warnings.append)

    def under_way(self, now: int) -> UnderWay:
        """What a further list is read beside."""
        listed, state = self.state.as_listed, self.state
        lifts = (lift for crane in (*state.work.cranes, *listed.cranes) for lift in crane.lifts)
        boxes = ((box.unit or box.id, lift) for lift in lifts for box in lift.containers)
        planned = {(name, lift.kind): lift.planned for names, lift in boxes for name in names.split("+")}
        dues = {own.id: own.due for own in (*state.vessels.values(), *listed.vessels) if own.due is not None}
        return UnderWay(state.clock, now, planned, dues)

    def take(self, now: int, events: Sequence[Event]) -> PlannersStep:
        return PlannersStep(self.state, now, events, self.old, None)

    def situation(self, taken: PlannersStep, watcher: Watcher) -> Situation:
        """What is left after a step. The watcher is told how its events were understood."""
        situation = Situation(taken.state, self.old)
        heading = f"At {show_time(self.call.clock, taken.at)}{':' * bool(taken.echoes)}"
        watcher.notice("\n  ".join([heading, *taken.echoes]))
        for warning in (*self.warnings, *taken.warnings):
            watcher.notice(f"Warning: {warning}")
        return situation

    def keep(self, taken: PlannersStep, rest: Instance, result: Result, watcher: Watcher) -> None:
        """With no shift file there is nothing to keep it in."""


class ShiftStep(Step):
    """The next step in a shift file. Only `keep` changes the file."""

    def __init__(self, file: ShiftFile, token: str = "") -> None:
        self.file, self.is_served, self.token = file, file.is_served(), token
        self.before = plans.standing(file)
        super().__init__(self.before.instance, self.before.result.plan)
        self.state, self.roster = self.before.state, file.roster
        self.revision: Revision | None = None
        self.may_cancel = False
        self.events: list[Event] = []  # of the step that was last taken

    def follow(self, edited: Plan) -> None:
        """Go on from a planner's own version of the shift's plan."""
        self.old = Timetable(self.call, edited)

    def revise(self, revision: Revision, may_cancel: bool) -> None:
        """Take a further work list in. One that cancels most of what is left is refused, unless it `may_cancel`."""
        self.revision, self.may_cancel = revision, may_cancel

    def now(self, at: When) -> int:
        now, text = super().now(at), str(at)
        if now < self.state.now and not self.is_served:
            last = show_time(self.call.clock, self.state.now)
            raise InputError(f"`at` {text!r} is before the last step, at {last}; give a later time, or `undo`")
        return now

    def take(self, now: int, events: Sequence[Event]) -> PlannersStep:
        self.events, revision = list(events), self.revision
        if revision and not self.may_cancel and is_another_vessels(self.state, revision.instance):
            self.events, self.revision = [*arrivals(self.state, revision), *events], None
        taken = self._from(self.state, now)
        if revision and not self.revision:
            taken.warnings.append(
                "The list has none of the shift's boxes, so it is added as another vessel's. "
                "To put it in place of the work that is left, give `yes`."
            )
        cancelled, left = taken.dropped
        if 2 * cancelled > left and not self.may_cancel:
            raise InputError(
                f"`work`: this list cancels {cancelled:,} of the {left:,} containers that are left; "
                "if that is meant, give `yes`"
            )
        return taken

    def _from(self, state: CallState, now: int) -> PlannersStep:
        """While a server gives the orders, what it never ordered has not been done."""
        assuming = self.before.is_planned and not self.is_served and state is self.state
        return PlannersStep(state, max(now, state.now), self.events, self.old if assuming else None, self.revision)

    def keep(self, taken: PlannersStep, rest: Instance, result: Result, watcher: Watcher) -> None:
        again = partial(self._from, now=taken.at)
        overtaken = plans.record(self.file, self.before, taken, again, rest, result, self.token)
        watcher.notice(f"Updated the shift in {self.file.path}")
        if self.is_served or overtaken:
            watcher.notice(
                "The server has the events now. It goes on choosing the orders, so this plan is only a forecast."
            )
            return
        try:
            archive_old_steps(self.file, taken.at)
        except ShiftError as error:
            watcher.notice(f"Warning: old steps stay in the shift file: {error}")


def rest_of(instance: Instance, state: CallState, roster: Sequence[Truck]) -> Source:
    """What is left of a call, with what its lists and pages need to know of the whole."""
    return Source(instance, roster=roster, past=past_of(state))


def plan_the_rest(situation: Situation, options: Options, watcher: Watcher) -> Replan:
    return situation.solve(options, watcher.solving)


def undo(file: ShiftFile, watcher: Watcher) -> plans.Standing:
    plans.undo(file)
    standing = plans.standing(file)
    last = show_time(standing.instance.clock, standing.state.now)
    watcher.notice(f"Took the last re-plan back. The plan is again that of {last}.")
    return standing
