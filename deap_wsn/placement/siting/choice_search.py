"""The searches for the highest coverage within a budget, and for the cheapest way to a goal."""

import math
from operator import methodcaller

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._threads import in_parallel
from deap_wsn.placement.siting import choice_annealing as annealing
from deap_wsn.placement.siting.cover_search import MIN_EFFORT, CoverSearch, cover_steps
from deap_wsn.placement.siting.greedy_choice import greedy, pruned
from deap_wsn.placement.siting.siting_problem import (
    COST_ROUNDING,
    COVERAGE_ROUNDING,
    NO_CHOICE,
    Choices,
    SitingProblem,
    is_affordable,
)

CHAINS = 2
# Work is measured in the time to read one entry of the matrix, which is about a nanosecond.
MAX_WORK, STAGE_WORK = 4e9, 1e8  # for each chain: in all at an effort of 1, and between two yields
VISITS_PER_PAIR = 60  # A chain makes this many visits for each pair of a node and a candidate.
MIN_VISITS = 10_000
R = [0.05, 0.0007, 15, 0.3]


def within_budget(
    problem: SitingProblem,
    budget: float,
    effort: float,
    rng: np.random.Generator,
    start: Ints = NO_CHOICE,
) -> Choices:
    """Yield ever better choices for the highest coverage at a cost within the budget."""
    best = _Best(problem, budget, problem.coverage_limit, start)
    yield 0.0, best.chosen
    if not best.reaches_goal:
        yield from _anneal(best, effort, rng)
    yield 1.0, best.chosen


def reaching_goal(
    problem: SitingProblem,
    goal: float,
    effort: float,
    rng: np.random.Generator,
    start: Ints = NO_CHOICE,
) -> Choices:
    """Yield ever cheaper choices that reach the goal or, until one does, come closest to it."""
    best = _Best(problem, math.inf, min(goal, problem.coverage_limit), start)
    yield 0.0, best.chosen
    share = 0.0  # the share of the work that goes into set covering
    if problem.matrix.is_binary and goal >= problem.coverage_limit - COVERAGE_ROUNDING:
        share = 1.0 if best.reaches_goal else 0.5
        for done, chosen in _cover(best, share * effort, rng):
            yield share * done, chosen
    if share < 1:
        for done, chosen in _anneal(best, (1 - share) * effort, rng):
            yield share + (1 - share) * done, chosen
    yield 1.0, best.chosen


class _Best:
    """The best choice so far: by its connected nodes, its coverage up to the goal, and its cost."""

    def __init__(self, problem: SitingProblem, budget: float, goal: float, start: Ints) -> None:
        self.problem, self.budget, self.goal = problem, budget, goal
        self.chosen, self.rank = NO_CHOICE, (math.inf, 0.0, 0.0)
        self.offer(greedy(problem, budget=budget, goal=goal))
        if len(start):
            self.offer(np.sort(start))
            self.offer(greedy(problem, budget=budget, goal=goal, start=start))
        self.prune()

    @property
    def reaches_goal(self) -> bool:
        return self.rank[:2] == (0, -self.goal)

    def offer(self, chosen: Ints | None) -> None:
        """Keep a choice if it is allowed and affordable, and no worse than the best."""
        problem = self.problem
        if chosen is None or not is_affordable(cost := problem.cost(chosen), self.budget):
            return
        coverage = problem.matrix.coverage(chosen)
        if coverage >= self.goal - COVERAGE_ROUNDING:
            coverage = self.goal
        rank = problem.count_disconnected(chosen), -coverage, cost
        if rank <= self.rank and problem.is_allowed(chosen):
            self.chosen, self.rank = chosen, rank

    def prune(self) -> None:
        self.offer(pruned(self.problem, self.chosen, self.goal))


def _cover(best: _Best, effort: float, rng: np.random.Generator) -> Choices:
    problem = best.problem
    if np.array_equal(problem.matrix.weights > 0, np.ones(len(problem.matrix.weights))) is False:
        import dataclasses

        matrix = problem.matrix.with_rows(np.flatnonzero(problem.matrix.weights > 0))
        problem = dataclasses.replace(problem, matrix=matrix)
    searches = [CoverSearch(problem, rng, best.chosen) for _ in range(CHAINS)]
    steps = cover_steps(problem, effort)
    stages = math.ceil(steps / STAGE_WORK)

    def descend(search: CoverSearch) -> Ints | None:
        found, below = None, best.rank[2] if best.reaches_goal else math.inf
        stop = search.steps_taken + steps // stages
        while (left := stop - search.steps_taken) > 0:
            if (cover := search.run(left, below)) is None:
                break
            found, below = cover, problem.cost(cover)
        return found

    for stage in range(stages):
        for found in in_parallel(descend, searches):
            best.offer(found)
        yield stage / stages, best.chosen


def _anneal(best: _Best, effort: float, rng: np.random.Generator) -> Choices:
    problem, matrix = best.problem, best.problem.matrix
    if not len(problem.costs):
        return
    starts = [best.chosen] * CHAINS
    if best.rank[0]:  # One chain starts connected, whatever that costs, and tries to save.
        starts[0] = greedy(problem, goal=0.0)
    moves, saving = annealing.moves_for(problem), annealing.least_saving(problem.costs)
    chains = [annealing.Chain(problem, moves, one, rng) for one in starts]
    count = max(len(best.chosen), 1)
    visits, work = annealing.visits_per_sweep(problem, count), annealing.visit_work(problem)
    pairs = count * len(problem.costs)
    total = max(effort, MIN_EFFORT) * min(VISITS_PER_PAIR * pairs + MIN_VISITS, MAX_WORK / work)
    schedule = _schedule(best, math.ceil(total / visits), max(1, int(total / (R[2] * pairs))))
    stages = np.array_split(schedule, min(math.ceil(total * work / STAGE_WORK), len(schedule)))
    for stage, sweeps in enumerate(stages):
        disconnected, coverage, cost = best.rank
        budget, record = min(best.budget, problem.costs.sum()), -coverage
        if disconnected:
            record = -math.inf
        elif best.reaches_goal:
            if best.budget < math.inf or cost == 0:
                break
            budget, record = cost - max(saving, 4 * COST_ROUNDING * cost), math.inf
        aim = annealing.Aim(
            float(budget), best.goal - matrix.covered, record - matrix.covered, saving
        )
        for found in in_parallel(methodcaller("run", aim, sweeps, visits), chains):
            best.offer(found)
        yield stage / len(stages), best.chosen
    best.prune()


def _schedule(best: _Best, sweeps: int, cycles: int) -> Floats:
    """Return the schedule for `Chain.run`, which cools `cycles` times."""
    matrix = best.problem.matrix
    gained = matrix.coverage(best.chosen) - matrix.coverage(NO_CHOICE)
    per_node = (
        gained / len(best.chosen)
        if gained > 0
        else matrix.weights.sum() / len(best.problem.costs) or 1.0
    )
    cycle, phase = np.divmod((np.arange(sweeps) + 0.5) * cycles / sweeps, 1)
    hot = R[0] * 3.0 ** (cycle % 4)
    temperatures = per_node * hot * (R[1] / hot) ** phase
    return np.column_stack([temperatures, R[3] * np.maximum(1 - 2 * phase, 0), 0 * phase])
