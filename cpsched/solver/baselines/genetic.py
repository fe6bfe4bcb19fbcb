"""The published genetic algorithm. A chromosome lists routes, separated by zeros; genes count from 1 by priority.

On a day, each stint has a route. So the first generation places the breaks, and they move with the genes.
"""

from typing import NamedTuple

import numpy as np

from cpsched.engine.chance import below, new_stream, uniform
from cpsched.engine.drafting.dispatching import (
    CLOSEST_PAIR,
    FAVOURS,
    FIRST_TO_ARRIVE,
    NEAREST_IN_TIME,
    Rule,
    dispatch,
    dispatch_all,
    follow,
    lift_work,
    pressing_lifts,
    priority_order,
    views_of,
)
from cpsched.engine.drafting.draft import Draft, new_draft
from cpsched.engine.evaluator import evaluate, played_costs
from cpsched.engine.jit import Array, helper, inline, kernel
from cpsched.engine.problem import Problem
from cpsched.engine.solution import Solution, trace_routes
from cpsched.solver.run import Run

POPULATION = 100
PATIENCE = 500  # generations with no better plan, after which a new population is drawn
TRIES = 20  # cuts tried for a child with the right routes, before its parent is copied


class Genome(NamedTuple):
    """The coding of plans, and room to work on one."""

    order: Array  # the lifts by priority
    container: Array  # by gene, from gene 1
    draft: Draft
    place: Array  # by gene: where it stands in the donor's segment, or -1
    cursor: Array  # by stint
    afters: Array  # unless the problem is plain, each child's successors, for the terminal to score
    empty_routes: bool  # allowed only where some trucks cannot all have work
    crossover: float
    mutation: float


class Population(NamedTuple):
    chromosomes: Array
    costs: Array


@helper
def _write(genome: Genome, chromosome: Array) -> None:
    """Code the draft's carriers, each route in priority order."""
    cursor, carrier = genome.cursor, genome.draft.carrier
    for stint in range(len(cursor)):
        cursor[stint] = 0
    for stint in carrier:
        cursor[stint] += 1
    at = 0
    for stint in range(len(cursor)):
        at, cursor[stint] = at + cursor[stint] + 1, at
        if at <= len(chromosome):
            chromosome[at - 1] = 0
    for gene in range(len(genome.container)):
        stint = carrier[genome.container[gene]]
        chromosome[cursor[stint]] = gene + 1
        cursor[stint] += 1


@kernel
def _mend(problem: Problem, genome: Genome, chromosome: Array, read: bool) -> int:
    """Score a chromosome, or with `read` false the draft, and write it back mended."""
    stint = 0
    for gene in chromosome[: len(chromosome) * read]:
        if gene == 0:
            stint += 1
        else:
            genome.draft.carrier[genome.container[gene - 1]] = stint
    cost = follow(problem, genome.draft, genome.order)
    _write(genome, chromosome)
    return cost


@inline
def _has_empty_route(chromosome: Array) -> bool:
    previous = 0
    for gene in chromosome:
        if gene == 0 and previous == 0:
            return True
        previous = gene
    return previous == 0


@inline
def _cross(genome: Genome, parent: Array, donor: Array, child: Array) -> bool:
    """Two-point crossover, mended by partial mapping. Return whether the child has the right number of routes."""
    one, other = below(genome.draft.stream, len(child)), below(genome.draft.stream, len(child))
    begin, end = min(one, other), max(one, other) + 1
    surplus = 0
    for at in range(begin, end):
        surplus += int(donor[at] == 0) - int(parent[at] == 0)
    if surplus:
        return False
    own = begin  # pair the two segments' containers in order, passing over their zeros
    for at in range(begin, end):
        child[at] = donor[at]
        if donor[at]:
            while parent[own] == 0:
                own += 1
            genome.place[donor[at]], own = own, own + 1
    for at in range(len(child)):
        if not begin <= at < end:
            gene = parent[at]
            for _ in range(begin, end):  # the mapping passes each gene of the segment at most once
                if genome.place[gene] < 0:
                    break
                gene = parent[genome.place[gene]]
            child[at] = gene
    for at in range(begin, end):
        genome.place[donor[at]] = -1
    return genome.empty_routes or not _has_empty_route(child)


@inline
def _mutate(genome: Genome, child: Array) -> None:
    one, other = below(genome.draft.stream, len(child)), below(genome.draft.stream, len(child))
    child[one], child[other] = child[other], child[one]
    if not genome.empty_routes and (child[one] == 0 or child[other] == 0) and _has_empty_route(child):
        child[one], child[other] = child[other], child[one]


@inline
def _spin(wheel: Array, stream: Array) -> int:
    ball = uniform(stream) * wheel[-1]
    for slot in range(len(wheel)):
        if wheel[slot] >= ball:
            return slot
    return len(wheel) - 1


@kernel
def _breed(problem: Problem, genome: Genome, parents: Population, wheel: Array, children: Population) -> None:
    stream = genome.draft.stream
    for k in range(len(children.costs)):
        child, parent = children.chromosomes[k], parents.chromosomes[_spin(wheel, stream)]
        crossed = False
        for _ in range(TRIES if uniform(stream) < genome.crossover else 0):
            crossed = _cross(genome, parent, parents.chromosomes[_spin(wheel, stream)], child)
            if crossed:
                break
        for at in range(0 if crossed else len(child)):
            child[at] = parent[at]
        if uniform(stream) < genome.mutation or (genome.mutation and not crossed):  # a plain copy would be wasted
            _mutate(genome, child)
        children.costs[k] = _mend(problem, genome, child, len(child) > 0)
        for node in range(len(problem.nodes) if len(genome.afters) else 0):
            genome.afters[k, genome.draft.links[node]] = node


def genetic(run: Run) -> None:
    """One population on each worker. A plan that the run already has joins the first generation."""
    run.together([_evolve] * run.workers)


def _evolve(run: Run) -> None:
    problem = run.problem
    favour = _best_favour(problem)
    order = priority_order(problem, favour)
    containers = np.argsort(np.argsort(order)[problem.nodes["lift"][: problem.containers]], kind="stable")
    sparse = problem.trucks > problem.containers // 2 or bool(problem.nodes["taken"].any()) or problem.has_roster
    draft = new_draft(problem, new_stream(run.rng))
    draft.head_start[:] = favour * pressing_lifts(problem)
    genome = Genome(
        order=order,
        container=containers,
        draft=draft,
        place=np.full(problem.containers + 1, -1),
        cursor=np.zeros(len(problem.stints), int),
        afters=np.zeros((0 if problem.is_plain else _size(run), len(problem.nodes)), np.int64),
        empty_routes=sparse,
        crossover=run.tuning.crossover,
        mutation=run.tuning.mutation,
    )
    population, least, idle = _first_generation(run, genome, seeded=run.incumbent.best is not None), np.inf, 0
    while True:
        if population.costs[0] < least:
            _mend(problem, genome, population.chromosomes[0], True)
            least, idle = run.offer(Solution(draft.links)).cost, 0
        if not run.live:
            return
        if (idle := idle + 1) > PATIENCE:
            population, least = _first_generation(run, genome, seeded=False), np.inf
            continue
        wheel = np.cumsum(population.costs[-1] - population.costs + 1.0)  # fitness: the lead over the worst
        children = _room(run)
        _breed(problem, genome, population, wheel, children)
        if not problem.is_plain:
            children.costs[:] = played_costs(problem, genome.afters)
        run.charge((3e-8 if problem.is_plain else 2e-7) * children.chromosomes.size + 1e-4)
        population = _fittest(
            Population(*map(np.concatenate, zip(population, children, strict=True))), len(children.costs)
        )


def _best_favour(problem: Problem) -> int:
    """By how much the vessels that have a departure or a priority should come first, to judge by a dispatch rule."""
    if not pressing_lifts(problem).any():
        return 0
    drafts = {
        favour: dispatch_all(problem, Rule(NEAREST_IN_TIME), problem.lifts["planned"], favour) for favour in FAVOURS
    }
    return min(FAVOURS, key=lambda favour: evaluate(problem, drafts[favour].links).cost)


def _size(run: Run) -> int:
    return run.tuning.population or max(10, min(POPULATION, 2_000_000 // run.problem.containers))


def _room(run: Run) -> Population:
    problem, size = run.problem, _size(run)
    return Population(np.zeros((size, len(problem.nodes) - 1), np.int32), np.zeros(size, np.int64))


def _fittest(population: Population, size: int) -> Population:
    """The best chromosomes with distinct costs, best first."""
    kept = np.unique(population.costs, return_index=True)[1][:size]
    return Population(population.chromosomes[kept], population.costs[kept])


def _first_generation(run: Run, genome: Genome, seeded: bool) -> Population:
    """Dispatch with random errors: on a call of real size, routes drawn blindly never catch up."""
    problem, population = run.problem, _room(run)
    planned, kinds = problem.lifts["planned"].copy(), [NEAREST_IN_TIME, FIRST_TO_ARRIVE]
    if lift_work(problem, CLOSEST_PAIR) * len(planned) < 0.05:  # trying every pair is too slow for a huge fleet
        kinds.append(CLOSEST_PAIR)
    views = views_of(problem)
    for k, chromosome in enumerate(population.chromosomes):
        if seeded and k == 0:
            for stint, route in enumerate(trace_routes(problem, run.best.links)):
                genome.draft.carrier[route] = stint
        else:
            rule = Rule(kinds[k % len(kinds)], 0.0, float(run.rng.exponential(30)) * (k >= len(kinds) * len(views)))
            dispatch(views[k // len(kinds) % len(views)], genome.draft, rule, planned, 0, len(planned))
            run.charge(lift_work(problem, rule.kind) * len(planned))
        population.costs[k] = _mend(problem, genome, chromosome, False)
        if not problem.is_plain:
            population.costs[k] = evaluate(problem, genome.draft.links).cost
        if not run.live:
            break
    return _fittest(Population(population.chromosomes[: k + 1], population.costs[: k + 1]), k + 1)
