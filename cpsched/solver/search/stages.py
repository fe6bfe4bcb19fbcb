"""The stages of the search, in one table. They race each other on quick plans, and the best go on."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from cpsched.engine.rules import typical_job, unavoidable_cost
from cpsched.solver.incumbent import Candidate, best_of
from cpsched.solver.run import Run
from cpsched.solver.search.annealing.cooling import MOVE_WORK
from cpsched.solver.search.beam.ordering import OrderingTuner
from cpsched.solver.search.beam.tuner import MatchingTuner
from cpsched.solver.search.polishing import HEAT, QUICK, THOROUGH, is_plain, polish, reheat
from cpsched.solver.search.rolling.passes import quickest_pass
from cpsched.solver.search.rolling.stage import TRIAL, Rolling
from cpsched.solver.search.whole.annealing import cool_list
from cpsched.solver.search.whole.orders import Orders
from cpsched.solver.tuner import Arm

SCARCE = 0.5  # typical jobs by which the mean lift is late
TINY = 60  # containers, up to which a plain call has no use for a horizon
FIRST_ROUND, A_CONTAINER = 0.3, 5e-5  # seconds for each stage: at least, and for each container
BEHIND = 0.2, 0.05  # the share by which a stage may trail after the first round, and after later ones
DEAR_TRIAL = 0.05  # of the time limit
LIST_HEATS = 0.1, 5.0


class Builder(Protocol):
    def build(self, run: Run) -> Candidate | None:
        """Its best plan so far, after a turn in the race."""

    def arms(self) -> list[Arm]:
        """Its ways to improve on the best plan."""


def short_turn(run: Run) -> float:
    return max(0.2, min(run.deadline / 10, 3.0))


class _Beams:
    """A beam on each worker, whose plan is then annealed."""

    def __init__(self, kind: Callable[[], Callable[[Run], Candidate | None]]) -> None:
        self.beams = defaultdict[int, Callable[[Run], Candidate | None]](kind)
        self.is_cooled = False

    def _build(self, worker: int, run: Run) -> Candidate | None:
        polishing = min(run.left / 2, QUICK * run.problem.containers * MOVE_WORK)
        plan = self.beams[worker](run.part("search", run.left - polishing))
        return plan and polish(run.part("search", 4 * polishing), plan)

    def build(self, run: Run) -> Candidate | None:
        return best_of(run.together([partial(self._build, worker) for worker in range(run.workers)]))

    def arms(self) -> list[Arm]:
        return [Arm(self._improve, self._seconds)]

    def _seconds(self, run: Run) -> float:
        return short_turn(run) if self.is_cooled else THOROUGH * run.problem.containers * MOVE_WORK

    def _improve(self, run: Run) -> None:
        """First one thorough cooling of the best plan."""
        if self.is_cooled:
            run.together([partial(self._build, 0)] + [partial(reheat, HEAT)] * (run.workers - 1))
        else:
            self.is_cooled = bool(polish(run, run.best))


class _Lists:
    """The whole plan as a list: from each of the first orders, and then from the best plan."""

    def __init__(self, orders: Orders) -> None:
        self.orders, self.turns = orders, 0

    def build(self, run: Run) -> Candidate | None:
        untried = self.orders.plans(run)[self.turns :]
        starts = [*untried, *[run.best] * run.workers][: run.workers]
        coolest, hottest = LIST_HEATS if self.turns else (1, 1)
        heats = coolest * (hottest / coolest) ** run.rng.random(run.workers)
        self.turns += run.workers
        lanes = zip(starts, heats.tolist(), strict=True)
        return best_of(run.together([partial(cool_list, start=start, heat=heat) for start, heat in lanes]))

    def arms(self) -> list[Arm]:
        return [Arm(self.build, short_turn)]


def is_scarce(run: Run) -> bool:
    """By the best plan so far."""
    problem = run.problem
    unavoidable = unavoidable_cost(problem._replace(rates=problem.rates._replace(delay=1, overdue=0)))
    return bool(run.best.timing.delay - unavoidable > SCARCE * typical_job(problem) * len(problem.lifts))


def is_contested(run: Run) -> bool:
    """Whether the order in which the cranes are served may matter."""
    return len(run.problem.cranes) > 1 and (run.best.timing.misses or is_scarce(run))


def has_horizon(run: Run) -> bool:
    return not is_plain(run) or run.problem.containers > TINY


def is_worth_a_trial(run: Run) -> bool:
    """Whether to try other orders. On a call that is very long for its time, only a miss justifies that."""
    return is_contested(run) and (run.best.timing.misses or DEAR_TRIAL * run.limit > quickest_pass(run.problem))


def has_turns(run: Run) -> bool:
    return has_horizon(run) and is_worth_a_trial(run)


class Stage(NamedTuple):
    name: str
    suits: Callable[[Run], bool]
    builder: Callable[[Orders], Builder]
    needs_orders: bool = False


STAGES = (
    Stage("matching", is_plain, lambda _: _Beams(MatchingTuner)),
    Stage("rolling", has_horizon, lambda _: Rolling()),
    Stage("in-turn", has_turns, Rolling, needs_orders=True),
    Stage("list", is_worth_a_trial, _Lists, needs_orders=True),
    Stage("beam", lambda run: is_plain(run) and is_scarce(run), lambda _: _Beams(OrderingTuner)),
)


class Search:
    def __init__(self) -> None:
        self.orders, self.builders = Orders(), dict[str, Builder]()  # the leader first, after a race

    def race(self, run: Run, seconds: float) -> None:
        """In rounds that grow, so that there is a good plan early. The first may take twice the `seconds`."""
        turn = max(FIRST_ROUND, A_CONTAINER * run.problem.containers, quickest_pass(run.problem))
        if not is_plain(run):  # the quickest passes of a long day are too rough to judge a stage by
            turn = max(turn, min(TRIAL * run.problem.containers, seconds / (len(STAGES) + 2)))
        ends, costs = run.clock.now() + seconds, self._first_round(run.part("search", 2 * seconds), turn)
        self._keep_the_leaders(costs, BEHIND[0])
        while self.builders and run.live:
            only_tunes = len(self.builders) == 1 and not is_plain(run)  # and a pass needs all the time that it can get
            if (left := ends - run.clock.now() - only_tunes * seconds / 2) < turn / 2:
                break
            each, turn = left / len(self.builders), 3 * turn
            for name in self.builders:
                costs[name] = min(costs[name], self._turn(run, name, each if each < 2.5 * turn else turn))
            self._keep_the_leaders(costs, BEHIND[1])
            run.charge(1e-3)

    def _first_round(self, run: Run, turn: float) -> dict[str, float]:
        """A stage is asked whether it suits when its turn comes, since that depends on the best plan by then."""
        costs = {}
        for number, stage in enumerate(STAGES):
            if stage.name not in run.skipped and stage.suits(run):
                share = min(turn, run.left / sum(later.suits(run) for later in STAGES[number:]))
                if stage.needs_orders:
                    self.orders.plans(run.part("order", share / 2))
                self.builders[stage.name] = stage.builder(self.orders)
                costs[stage.name] = self._turn(run, stage.name, share)
        return costs

    def _keep_the_leaders(self, costs: dict[str, float], behind: float) -> None:
        """And those that have not had the time for a plan."""
        names, least = sorted(self.builders, key=costs.__getitem__), min(costs.values(), default=0)
        self.builders = {name: self.builders[name] for name in names if not (1 + behind) * least < costs[name] < np.inf}

    def _turn(self, run: Run, name: str, seconds: float) -> float:
        plan = run.attempt(name, self.builders[name].build, seconds) if run.live else None
        if plan:
            run.incumbent.remember(plan.links, plan.cost)
        return plan.merit if plan else np.inf

    def lead(self, run: Run) -> None:
        """One more turn of the race, for its leader."""
        for name in list(self.builders)[:1]:
            self._turn(run, name, run.left)

    def arms(self, run: Run) -> list[Arm]:
        own = [(name, arm) for name, builder in self.builders.items() for arm in builder.arms()]
        if is_plain(run):
            own += [("annealing", Arm(partial(reheat, heat), short_turn)) for heat in (1.0, HEAT, 8.0)]
        else:
            own += [("list", Arm(lambda part: polish(part, part.best), lambda part: short_turn(part) / 3))]
        return [Arm(partial(Run.attempt, stage=name, task=arm.play), arm.seconds) for name, arm in own]
