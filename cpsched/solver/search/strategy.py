"""The search: beams build plans, annealing and rematching improve them, and time goes to whatever pays."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from cpsched.engine.solution import Solution
from cpsched.solver.incumbent import Candidate
from cpsched.solver.run import Run
from cpsched.solver.search.annealing.cooling import MOVE_WORK, cool
from cpsched.solver.search.annealing.rematch import rematch
from cpsched.solver.search.beam.ordering import OrderingTuner, is_scarce
from cpsched.solver.search.beam.tuner import MatchingTuner

Builder = Callable[[Run], Candidate | None]
QUICK, THOROUGH = 4_000, 60_000  # annealing moves for each container
HEAT = 3.0


@dataclass
class Arm:
    """One way to spend a turn, and what it has paid. Older turns count for less."""

    play: Callable[[Run], object]
    gain: float = 0.0
    spent: float = 0.0


@dataclass
class Search:
    matching: MatchingTuner = field(default_factory=MatchingTuner)
    ordering: OrderingTuner = field(default_factory=OrderingTuner)

    def _builders(self, run: Run) -> list[Builder]:
        return [self.matching, self.ordering] if is_scarce(run) else [self.matching]

    def explore(self, run: Run) -> None:
        """Race the builders in rounds that grow, so that there is a good plan early."""
        spare = [MatchingTuner() for _ in range(run.workers)]
        seconds = max(0.4, 4e-5 * run.problem.containers)
        while run.live:
            last, builders = run.left < 2.5 * seconds, self._builders(run)
            builders += spare[len(builders) :]
            run.part("search", run.left if last else seconds).together(
                [partial(_build, builder) for builder in builders]
            )
            if last:
                break
            seconds *= 3

    def improve(self, run: Run) -> None:
        """One thorough cooling, then turns for each way to improve a plan, by what it has paid."""
        containers = run.problem.containers
        _polish(run.part("search", THOROUGH * containers * MOVE_WORK), run.best, HEAT)
        turn = max(0.2, min(run.left / 8, 3.0))
        arms = [Arm(partial(reheat, heat)) for heat in (1.0, 3.0, 8.0)]
        arms += [Arm(partial(_rebuild, builder)) for builder in self._builders(run)]
        while run.live:
            # An arm that has not paid is credited with a little, so that it gets a turn when the others dry up.
            optimism = 1e-4 * run.best.cost + 0.2 * max(arm.gain for arm in arms)
            arm = max(arms, key=lambda arm: (arm.gain + optimism) / (arm.spent + turn))
            before, began = run.best.cost, run.clock.now()
            arm.play(run.part("search", turn))
            run.charge(1e-3)
            for other in arms:
                other.gain *= 0.8
            arm.gain += before - run.best.cost
            arm.spent += max(run.clock.now() - began, turn / 4)


def search(run: Run) -> None:
    state = Search()
    state.explore(run.part("search", run.left * 0.3))
    state.improve(run)


def _polish(run: Run, plan: Candidate, heat: float) -> None:
    """Cool a plan, and finish it by rematching. With few moves to spend, start cooler."""
    moves = run.left * run.workers / MOVE_WORK / run.problem.containers
    heat *= min(1.0, math.sqrt(moves / 20_000))
    gaps = run.problem.rates.gap and run.problem.containers > len(run.problem.lifts)
    share = 0.9 if gaps else 0.6 if moves > QUICK else 0.25  # with no gaps to pay, rematching does most of the work
    plan = run.attempt("annealing", partial(cool, start=plan, heat=max(heat, 0.1)), run.left * share) or plan
    run.attempt("rematch", partial(rematch, plan=plan))


def _build(builder: Builder, run: Run) -> None:
    polishing = min(run.left / 2, QUICK * run.problem.containers * MOVE_WORK)
    if plan := builder(run.part("search", run.left - polishing)):
        _polish(run.part("search", 4 * polishing), plan, HEAT)


def _rebuild(builder: Builder, run: Run) -> None:
    run.together([partial(_build, builder)] + [partial(reheat, HEAT)] * (run.workers - 1))


def reheat(heat: float, run: Run) -> None:
    """Cool spans of the best plan again, each kept only if it ends better."""
    containers = run.problem.containers
    length = min(containers, max(120, 6 * run.problem.trucks))

    def spans(lane: Run) -> None:
        while lane.live:
            first = int(lane.rng.integers(-length // 2, containers - length // 2))
            span = slice(None) if length == containers else slice(max(first, 0), first + length)
            start = lane.best
            best = cool(lane.part("annealing", 10_000 * length * MOVE_WORK), start, heat, span)
            if best is not start:
                lane.offer_change(start, Solution(best.links))
            lane.charge(1e-3)

    run.attempt("annealing", lambda part: part.together([spans] * run.workers))
