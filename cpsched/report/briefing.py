"""A plan in the planner's words, the same on the screen and on the page."""

from dataclasses import dataclass
from functools import cached_property

from cpsched.live.replan.timetable import truck_of
from cpsched.model.times_of_day import show_duration, show_moment
from cpsched.report import yard
from cpsched.report.causes import LATE, Analysis, CraneSummary
from cpsched.report.remedies import Remedy, better_rule, find_remedies

CRANE_HEADINGS = ["Crane", "planned end", "ends", "late", "moves/h", "main cause"]
WORTHWHILE = 0.01  # of the objective


@dataclass
class Briefing(Analysis):
    def moment(self, seconds: int) -> str:
        return show_moment(self.instance.origin, seconds)

    def crane_cells(self, crane: CraneSummary) -> list[str]:
        times = map(self.moment, (crane.planned_end, crane.end))
        late = show_duration(crane.late) if crane.late else "–"
        return [
            crane.crane,
            *times,
            late,
            f"{crane.moves_per_hour:.1f}",
            next(iter(crane.losses), "").removeprefix("the "),
        ]

    def fleet(self) -> str:
        trucks = {truck_of(truck.id) for truck in self.instance.trucks if truck.pinned or not truck.retiring}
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
        return yard.bottleneck(self.zones, self.problem, self.timing)

    @cached_property
    def remedies(self) -> list[Remedy]:
        return find_remedies(self)

    def help_for(self, crane: CraneSummary) -> str:
        worthwhile = [remedy for remedy in self.remedies if remedy.saving >= WORTHWHILE]
        if not worthwhile:
            return f"A short search found no gain from {' or '.join(remedy.what for remedy in self.remedies)}."
        # By its saving, since a small one may only have passed the lateness to another crane.
        best = max(worthwhile, key=lambda remedy: (remedy.late[crane.crane] < crane.late, remedy.saving))
        if best.late[crane.crane] >= crane.late:
            return f"With {best.what} the objective falls by {best.saving:.0%}, but {crane.crane} ends no sooner."
        ends = f"{show_duration(best.late[crane.crane])} late" if best.late[crane.crane] else "on time"
        return f"With {best.what} it ends {ends}, and the objective falls by {best.saving:.0%}."

    @cached_property
    def saving(self) -> str:
        rule, objective = better_rule(self.instance), self.result.score.objective
        if objective == rule.score.objective:
            return f"the same as the better dispatch rule, {rule.method}"
        share = f"{abs(1 - objective / rule.score.objective):.0%} " if rule.score.objective else ""
        return (
            f"{share}{'below' if objective < rule.score.objective else 'above'} the better dispatch rule, {rule.method}"
        )
