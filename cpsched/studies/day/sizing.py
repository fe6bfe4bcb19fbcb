"""How many trucks does each shift need, for every vessel to sail on time?

On a long day few fleets can be tried. The search grows the roster until it is enough, and then shrinks one
shift after another in ever smaller steps, with a quick look at each fleet. The rest of the time goes on more runs of
the fleet that it has found, and of those with one truck fewer. What they show may still move it up or down.
"""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean

from cpsched.engine.flattening import flatten
from cpsched.errors import InputError, require
from cpsched.model import limits
from cpsched.model.instance import Instance
from cpsched.model.limits import is_number
from cpsched.model.parts import Truck
from cpsched.model.shifts import fleet_of, shifts_of, staffed
from cpsched.solver.search.rolling.starting import peak_demand
from cpsched.studies.day import odds
from cpsched.studies.day.runs import Ends, Runner

Counts = tuple[int, ...]  # of trucks, by shift
GLANCE, SURE = 2, 8  # runs of a fleet: for a quick look, and to recommend it
UNDONE, UNDONE_A_BOX = 900, 30  # seconds late that a run with work left counts as, and more for each container
GROWTH, FIRST_STEP = 1.4, 0.2  # of a shift's trucks
AMPLE = 1.5  # times the trucks that are busy at once if every lift is on time
LUCK = 0.5  # standard errors of a chance
POOLED = 8  # fleets, whose runs give the spread


class Sizing:
    def __init__(self, instance: Instance, roster: Sequence[Truck], confidence: float, runner: Runner) -> None:
        require(
            is_number(confidence, 0.5, 0.99), "`confidence`", confidence, "0.5 to 0.99, such as 0.8 for 8 days in 10"
        )
        self.instance, self.confidence, self.runner = instance, confidence, runner
        self.shifts = shifts_of(roster)
        named = {lift.vessel for crane in instance.cranes for lift in crane.lifts}
        self.dues = {own.id: own.due for own in instance.vessels if own.due is not None and own.id in named}
        if not (self.dues and self.shifts):
            raise InputError("the day has no departure to size its shifts for; give `due`, or a list that has them")
        self.given: Counts = tuple(len(shift.rows) for shift in self.shifts)
        most = math.ceil(AMPLE * peak_demand(flatten(instance))) + 2
        self.ample: Counts = tuple(max(min(most, limits.TRUCKS // len(self.shifts)), own) for own in self.given)
        self.pair = max(len(lift.containers) for crane in instance.cranes for lift in crane.lifts)
        self.scores: dict[Counts, list[Ends]] = {}
        self.best: Counts | None = None  # the fleet that seems to be enough
        self._days: dict[Counts, Instance] = {}

    def day(self, counts: Counts) -> Instance:
        if counts not in self._days:
            trucks = fleet_of(staffed(self.shifts, counts), self.instance.pool)
            self._days[counts] = self.instance.replace(trucks=trucks)
        return self._days[counts]

    def lateness(self, run: Ends) -> float:
        """Of the vessel that is latest for its departure."""
        if run.undone:
            return UNDONE + UNDONE_A_BOX * run.undone
        return max(run.vessels[name] - due for name, due in self.dues.items())

    def latenesses(self, counts: Counts) -> list[float]:
        return list(map(self.lateness, self.scores.get(counts, ())))

    def chance(self, counts: Counts) -> float:
        """That every vessel is on time."""
        return odds.chance_by(self.latenesses(counts), 0)

    def runs(self, counts: Counts) -> int:
        return len(self.scores.get(counts, ()))

    def one_fewer(self, counts: Counts, shift: int) -> Counts | None:
        return self._with(counts, shift, counts[shift] - 1)

    def _with(self, counts: Counts, shift: int, trucks: int) -> Counts | None:
        """None if that is no smaller fleet that can work. A shift has a pair for a tandem lift, or no truck."""
        pinned = sum(bool(row.pinned) for row in self.shifts[shift].rows)
        trucks = max(trucks if trucks >= self.pair else 0, pinned)
        changed = (*counts[:shift], trucks, *counts[shift + 1 :])
        names = {row.id for row in staffed(self.shifts, changed)}
        return changed if trucks < counts[shift] and len(names) >= self.pair else None

    def _neighbours(self, counts: Counts) -> list[Counts]:
        return list(filter(None, (self.one_fewer(counts, shift) for shift in range(len(counts)))))

    def _try(self, counts: Counts) -> None:
        """One more round, or as many as make a quick look."""
        wanted = max(self.runs(counts) + 1, GLANCE)
        while (done := self.runs(counts)) < wanted:
            numbers = range(done, done + self.runner.round)
            self.scores[counts] = self.scores.get(counts, []) + self.runner.run(self.day(counts), numbers)

    def _spread(self) -> float:
        """Of the lateness from one run to the next, over all fleets that are near the departure."""
        nearest = sorted(map(self.latenesses, self.scores), key=lambda own: abs(fmean(own)))[:POOLED]
        squares = sum((late - fmean(own)) ** 2 for own in nearest for late in own)
        return math.sqrt(squares / sum(len(own) - 1 for own in nearest))

    def _looks_enough(self, counts: Counts) -> bool:
        """Whether its mean leaves the margin that more runs would have to show."""
        if not self.runs(counts):
            self._try(counts)
        margin = odds.margin_for(self.confidence, self._spread(), SURE)
        return fmean(self.latenesses(counts)) + margin <= 0

    def is_enough(self, counts: Counts) -> bool:
        """With a little to spare, since of many fleets that are tried some are bound to be lucky."""
        if (runs := self.runs(counts)) < SURE:
            return False
        chance = self.chance(counts)
        return chance - LUCK * math.sqrt(chance * (1 - chance) / runs) >= self.confidence

    def search(self) -> None:
        """Leave `best` at the smallest fleet that was found to be enough, or at None if none is."""
        self.best = next(filter(self._looks_enough, self._ever_larger()), None)
        if self.best:
            self._shrink(self.best)
        while self.best and (counts := self._next_to_try(self.best)):
            self._try(counts)
            self._move(self.best)

    def _ever_larger(self) -> Iterator[Counts]:
        counts = self.given
        yield counts
        while counts != self.ample:
            counts = tuple(min(math.ceil(GROWTH * own) + 1, most) for own, most in zip(counts, self.ample, strict=True))
            yield counts

    def _shrink(self, best: Counts) -> None:
        steps = [max(round(FIRST_STEP * own), 1) for own in best]
        while any(steps):
            for shift in (shift for shift, step in enumerate(steps) if step):
                if self._is_late():
                    return
                smaller = self._with(best, shift, best[shift] - steps[shift])
                if smaller and self._looks_enough(smaller):
                    self.best = best = smaller
                else:
                    steps[shift] //= 2

    def _is_late(self) -> bool:
        """Whether there is no longer time to judge two fleets, and to look at one truck fewer for the second."""
        return self.runner.rounds_left < 2 * SURE / self.runner.round + len(self.shifts)

    def _next_to_try(self, best: Counts) -> Counts | None:
        """Whatever the time, the fleet gets runs enough to be judged, and each neighbour a quick look."""
        neighbours = self._neighbours(best)
        untried = [counts for counts in neighbours if not self.runs(counts)]
        if self.runs(best) < SURE or untried:
            return best if self.runs(best) < SURE else untried[0]
        if self.runner.rounds_left < 1:
            return None
        can_follow = self.runner.rounds_left >= len(best) + 2  # a smaller fleet, with its own neighbours
        hopeful = [
            own
            for own in neighbours
            if can_follow and self.chance(own) >= self.confidence and not self._is_settled(own)
        ]
        unsure = {counts: self.runs(counts) * (1 + (counts != best)) for counts in [best, *neighbours]}
        unsure = {counts: runs for counts, runs in unsure.items() if not self._is_settled(counts)}
        return hopeful[0] if hopeful else min(unsure, key=unsure.__getitem__, default=None)

    def _is_settled(self, counts: Counts) -> bool:
        return odds.is_settled(self.chance(counts), self.runs(counts))

    def _move(self, best: Counts) -> None:
        """To the smallest fleet that has proved enough, or to a larger one if there is none."""
        proven = min(filter(self.is_enough, self.scores), key=lambda own: (sum(own), -self.chance(own)), default=None)
        if self._falls_short(best):
            self.best = proven or self._larger(best)
        elif proven and sum(proven) < sum(best) and self.runner.rounds_left >= len(best):
            self.best = proven

    def _falls_short(self, counts: Counts) -> bool:
        if self.runs(counts) < SURE:
            return self.runs(counts) > GLANCE and self.chance(counts) < self.confidence / 2
        return not self.is_enough(counts)

    def _larger(self, counts: Counts) -> Counts | None:
        """With more trucks in the shift that has the most work for each on the vessel that is latest.

        When time runs short, every shift that works on that vessel gets some.
        """
        runs = self.scores[counts]
        vessel = max(self.dues, key=lambda name: fmean(run.vessels[name] for run in runs) - self.dues[name])
        is_the_cause = not any(run.undone for run in runs)
        loads = {
            number: self._work(number, vessel if is_the_cause else None) / (counts[number] + 1)
            for number in range(len(counts))
            if counts[number] < self.ample[number]
        }
        if not loads:
            return None
        chosen = [max(loads, key=loads.__getitem__)]
        if self._is_late():
            chosen += [number for number, load in loads.items() if load]
        return tuple(max(own + 1, self.pair) if number in chosen else own for number, own in enumerate(counts))

    def _work(self, shift: int, vessel: str | None) -> int:
        """The containers that are planned within a shift, of one vessel or of all."""
        since, until, _ = self.shifts[shift]
        lifts = (lift for crane in self.instance.cranes for lift in crane.lifts if vessel in (None, lift.vessel))
        return sum(len(lift.containers) for lift in lifts if since <= lift.planned < (until or math.inf))
