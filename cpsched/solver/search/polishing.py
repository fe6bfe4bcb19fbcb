"""Improve a finished plan by annealing: link by link on a plain call, and else as a list."""

import math
from functools import partial

from cpsched.engine.solution import Solution
from cpsched.solver.incumbent import Candidate, best_of
from cpsched.solver.run import Run
from cpsched.solver.search.annealing.cooling import MOVE_WORK, cool
from cpsched.solver.search.annealing.rematch import rematch
from cpsched.solver.search.whole.annealing import cool_list

QUICK, THOROUGH = 4_000, 60_000  # annealing moves for each container
HEAT = 3.0
GENTLE = 0.003, 0.03  # heats for a list that is to keep its order


def is_plain(run: Run) -> bool:
    return run.problem.is_plain and not run.choices


def polish(run: Run, plan: Candidate, gently: bool = False) -> Candidate:
    """A plain plan is finished by rematching. With few moves to spend, it starts cooler."""
    run = run.keeping(plan)
    if not run.problem.is_plain:
        strictly = plan.rank[0] and (not run.best.rank[0] or bool(run.rng.integers(2)))
        heats = [GENTLE[worker % 2] for worker in range(run.workers)]
        tasks = [partial(cool_list, start=plan, heat=heat, strictly=strictly) for heat in heats]
        lanes = [partial(Run.attempt, stage="list", task=task) for task in tasks]
        return best_of([plan, *run.together(lanes)]) or plan
    moves = run.left * run.workers / MOVE_WORK / run.problem.containers
    heat = max(HEAT * min(1.0, math.sqrt(moves / 20_000)) * (0.3 if gently else 1), 0.1)
    gaps = run.problem.rates.gap and run.problem.containers > len(run.problem.lifts)
    share = 0.9 if gaps else 0.6 if moves > QUICK else 0.25  # with no gaps to pay, rematching does most of the work
    plan = run.attempt("annealing", partial(cool, start=plan, heat=heat), run.left * share) or plan
    return run.attempt("rematch", partial(rematch, plan=plan)) or plan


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
