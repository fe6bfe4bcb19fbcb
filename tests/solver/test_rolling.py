"""How a pass of the rolling search spends its time."""

import numba
import numpy as np
import pytest

import cpsched
from cpsched.engine.drafting.dispatching import NEAREST_IN_TIME, Rule, dispatch_all
from cpsched.engine.flattening import flatten
from cpsched.engine.problem import NONE
from cpsched.engine.solution import Solution
from cpsched.solver.run import Run, Stopwatch
from cpsched.solver.search.annealing.moves import Window, neighbour
from cpsched.solver.search.effort import Effort
from cpsched.solver.search.rolling import passes
from cpsched.solver.search.rolling.annealing import _draw_move, _open_jobs, _play_move, _undo
from cpsched.solver.search.rolling.estimating import changes_nothing
from cpsched.solver.search.rolling.horizon import PRESENT, review
from cpsched.solver.search.rolling.parameters import Parameters


def begun(clock, lifts=120, **shape):
    problem = flatten(cpsched.generate(cranes=3, lifts=lifts, trucks=14, yard_cranes=1, **shape))
    run = Run(problem, clock, np.inf, 1, np.random.default_rng(0))
    run.offer(Solution(dispatch_all(problem, Rule(NEAREST_IN_TIME)).links))
    return run


@pytest.mark.parametrize("slowness", [0.5, 1, 3])
def test_late_lifts_get_their_share_of_annealing_on_any_machine(slowness, monkeypatch):
    class Machine(Stopwatch):
        def now(self):
            return slowness * self.work

    run, given, anneal = begun(Machine(repeatable=True)), [], passes._Pass.anneal

    def noted(self, threads, until, work, strain):
        given.append(work)
        anneal(self, threads, until, work, strain)

    monkeypatch.setattr(passes._Pass, "anneal", noted)
    passes.rolling_pass(Parameters(), None, Effort(run.best, []), slowness * 0.3, None, run)
    early, _, late = map(np.median, np.array_split(given, 3))
    assert 0.8 * early < late < 2 * early
    assert run.clock.now() == pytest.approx(slowness * 0.3, rel=0.1)


@numba.njit(_nrt=False)
def play_swaps_that_are_passed_over(problem, horizon, pricing, stream):
    """Return how many there were, and the most by which one changed the cost."""
    review(problem, horizon, pricing, PRESENT)
    count, _ = _open_jobs(problem, horizon)
    cost, window = review(problem, horizon, pricing, PRESENT), Window(horizon.jobs[:count], horizon.owner, 0, 0, 0, 8)
    swaps, most = 0, 0.0
    for draw in range(1000):
        place = draw % count
        near = neighbour(window, stream, place)
        if place != near and min(window.nodes[place], window.nodes[near]) < problem.containers:
            move = _draw_move(problem, horizon, window, None, stream, place, near)
            if move.changes and changes_nothing(problem, horizon, pricing, move.changes):
                swaps += 1
                most = max(most, abs(_play_move(problem, horizon, pricing, move, PRESENT, NONE) - cost))
                _undo(problem, horizon, pricing, None, move)
    for job in horizon.jobs[:count]:
        horizon.owner[job] = NONE
    return swaps, most


@pytest.mark.parametrize("seed", range(3))
def test_the_swaps_that_are_passed_over_change_nothing(seed):
    run = begun(Stopwatch(repeatable=True), lifts=30, tandem_share=0.8, seed=seed)
    rolling, played = passes._Pass(run, Parameters(), None, None), []
    while not rolling.sees_the_end:
        until = rolling.look_ahead()
        rolling.anneal(None, until, 0.001, 1.0)
        pricing = rolling._pricing(until)
        played.append(
            play_swaps_that_are_passed_over(rolling.problem, rolling.horizon, pricing, rolling.team.leader.stream)
        )
        rolling.move_on(until)
    swaps, changes = zip(*played, strict=True)
    assert sum(swaps) > 100
    assert max(changes) == pytest.approx(0, abs=1e-6)
