"""A plan in the planner's words, the same on the screen and on the page."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from cpsched.clock.showing import show_duration, show_moment
from cpsched.model.parts import Truck
from cpsched.model.past import Past
from cpsched.model.plan import Result
from cpsched.report import yard
from cpsched.report.causes import FEW_TRUCKS, LATE, Analysis, CraneSummary
from cpsched.report.choices import Worth
from cpsched.report.day.drivers import overtime_sentence
from cpsched.report.day.vessels import VesselSummary, finished

if TYPE_CHECKING:
    from cpsched.files.sheets.writing import Page

CRANE_HEADINGS = ["Crane", "planned end", "ends", "late", "moves/h", "main cause"]
WORTHWHILE, WEAK = 0.01, 0.05  # of the objective


class Remedy(NamedTuple):
    what: str
    saving: float  # the share of the objective, against an equal search without it
    late: dict[str, int]  # by crane, the seconds by which it then ends late
    overdue: dict[str, int]  # by vessel
    has_more_trucks: bool = False


@dataclass
class Briefing(Analysis):
    """It solves nothing. What has to be solved for is given to it, as far as that was asked for."""

    rule: Result | None = None  # the plan of the better dispatch rule
    remedies: Sequence[Remedy] | None = None  # first a further search with no change, and then the best first
    worth: Sequence[Worth] = ()  # of the choices
    roster: Sequence[Truck] = ()  # a row for each truck and shift, if the fleet's own are not that
    past: Past | None = None  # if the plan is for the rest of a call
    caution: str = ""  # for every list and sheet, such as that it is out of date

    @cached_property
    def vessels(self) -> list[VesselSummary]:
        """With those that were finished before the plan begins."""
        return [*(finished(self.past) if self.past else ()), *super().vessels]

    @property
    def end(self) -> int:
        """Of the last lift, also if none is left to plan."""
        return self.past.end if self.past and not self.instance.container_count else self.result.score.makespan

    @property
    def all_busy(self) -> str:
        helped = any(own.has_more_trucks and own.saving >= WORTHWHILE for own in self.remedies or ())
        return FEW_TRUCKS if helped else super().all_busy

    @cached_property
    def printed(self) -> dict[str, list["Page"]]:
        """The sheets to print, which a workbook has too."""
        from cpsched.report.sheets.printing import printed_sheets

        return printed_sheets(self, self.jobs)

    def moment(self, seconds: int) -> str:
        return show_moment(self.instance.clock, seconds)

    @property
    def span(self) -> str:
        """What a planner would call the whole."""
        return "work" if len(self.instance.vessels) > 1 else "call"

    def crane_cells(self, crane: CraneSummary) -> list[str]:
        times = map(self.moment, (crane.planned_end, crane.end))
        late = show_duration(crane.late) if crane.late else "–"
        return [
            crane.crane,
            *times,
            late,
            f"{crane.moves_per_hour:.1f}",
            next(iter(crane.losses), "").removeprefix("the ").removeprefix("being "),
        ]

    def fleet(self) -> str:
        trucks = [truck for truck in self.instance.trucks if truck.pinned or not truck.retiring]
        return f"{self.trucks_used} of {len(trucks)}"

    def why(self, crane: CraneSummary) -> str:
        text = f"{crane.crane} ends {show_duration(crane.late)} late."
        if crane.held >= LATE:
            text += f" It is {show_duration(crane.held)} behind whatever the trucks do."
        if crane.losses:
            causes = ", ".join(
                f"{show_duration(seconds)} to {cause}" for cause, seconds in list(crane.losses.items())[:3]
            )
            text += f" It loses {causes}, most of all around {self.moment(crane.worst_moment)}."
        return text

    def bottleneck(self) -> str | None:
        return yard.bottleneck(*self.timed, self.zones)

    @property
    def gain_of_a_search(self) -> float:
        return self.remedies[0].saving if self.remedies else 0.0

    @property
    def is_weak(self) -> bool:
        return self.gain_of_a_search >= WEAK

    def weakness(self) -> str | None:
        if not self.is_weak:
            return None
        return f"This plan is weak: with the same fleet, a short search does {self.gain_of_a_search:.0%} better."

    def overtime(self) -> str | None:
        return overtime_sentence(self.instance.clock, self.times_off)

    def missed(self) -> list[str]:
        """A sentence for each departure that the plan misses, and one for any overtime."""
        sentences = [f"{own.vessel} misses its departure by {show_duration(own.overdue)}." for own in self.late_vessels]
        return sentences + [str(self.overtime())] * bool(self.result.score.overtime)

    def help_for(self, crane: CraneSummary) -> str:
        return self._help(crane.crane, lambda remedy: remedy.late[crane.crane])

    def help_for_vessel(self, vessel: VesselSummary) -> str:
        if vessel.is_over:
            return ""
        if vessel.end == vessel.soonest_end:
            return "Its cranes alone decide that, so no truck or yard crane can help."
        return self._help(vessel.vessel, lambda remedy: remedy.overdue[vessel.vessel])

    def _help(self, name: str, late_with: Callable[[Remedy], int]) -> str:
        if not self.remedies:
            return ""
        same, *remedies = self.remedies
        before = late_with(same)
        better = f"With {same.what} it ends {_lateness(before)}. " * self.is_weak
        more, again = (" more", "another ") if self.is_weak else ("", "")
        worthwhile = [remedy for remedy in remedies if remedy.saving >= WORTHWHILE]
        if not worthwhile:
            tried = " or ".join(remedy.what for remedy in remedies) or "the same fleet"
            return f"{better}A short search found no{more} gain from {tried}."
        # By its saving, since a small one may only have passed the lateness on.
        best = max(worthwhile, key=lambda remedy: (late_with(remedy) < before, remedy.saving))
        gain = f"the plan is {again}{best.saving:.0%} better overall"
        if late_with(best) >= before:
            return f"{better}With {best.what} {gain}, but {name} ends no sooner than {self._yardstick}."
        return f"{better}With {best.what} it ends {_lateness(late_with(best))}, and {gain}."

    @property
    def _yardstick(self) -> str:
        """What a remedy is compared with."""
        return "in this plan" if self.gain_of_a_search == 0 else "after an equal search without it"

    @property
    def saving(self) -> str:
        if (rule := self.rule) is None:
            return ""
        objective = self.result.score.objective
        if objective == rule.score.objective:
            return f"the same as the better dispatch rule, {rule.method}"
        share = f"{abs(1 - objective / rule.score.objective):.0%} " if rule.score.objective else ""
        return (
            f"{share}{'below' if objective < rule.score.objective else 'above'} the better dispatch rule, {rule.method}"
        )


def _lateness(seconds: int) -> str:
    return f"{show_duration(seconds)} late" if seconds else "on time"
