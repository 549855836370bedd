"""The searches for the highest coverage within a budget, and for the cheapest way to a goal."""

import dataclasses
import math
from operator import methodcaller

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._threads import in_parallel
from deap_wsn.placement.siting import choice_annealing as annealing
from deap_wsn.placement.siting.choice_proposals import proposals_for
from deap_wsn.placement.siting.cover_search import MIN_EFFORT, CoverSearch, cover_steps
from deap_wsn.placement.siting.greedy_choice import greedy, pruned
from deap_wsn.placement.siting.siting_problem import (
    COST_ROUNDING,
    COVERAGE_ROUNDING,
    NO_CHOICE,
    Choices,
    SitingProblem,
    granularity,
    is_affordable,
)

CHAINS = 2
# Work is measured in the time to read one entry of the matrix, which is about a nanosecond.
MAX_WORK, STAGE_WORK = 4e9, 1e8  # for each chain: in all at an effort of 1, and between two yields
VISITS_PER_PAIR = 60  # A chain makes this many visits for each pair of a node and a candidate.
MIN_VISITS = 15_000
CYCLE_VISITS = 4  # With enough work, a chain cools anew after this many visits for each pair.
# The first and last temperatures, as shares of a node's mean coverage: to explore, and to polish.
EXPLORING, POLISHING = (0.025, 0.003), (0.004, 0.0001)
REHEATS = np.array([1, 5, 3, 8, 3, 5, 14, 280])  # factors on the first temperature of each cycle
POLISHING_SHARE = 0.07  # of the work
MIN_SWEEPS = 20  # With fewer sweeps, a chain could not recover from the heat, and only polishes.
PARTIAL = 0.15  # the tracker's `partial` at the start of a cycle; it is 0 in the second half
# The leniency of each cycle. All have the lowest if the costs are equal, so that swaps suffice, or
# if the price has too few sweeps to settle.
LENIENCIES = np.array([1, 1, 1, 1, 0.1])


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
        share = 1.0 if best.reaches_goal and not best.unreachable else 0.5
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
        # The nodes that every choice needs: the required ones, and relays at whatever cost.
        self.backbone = NO_CHOICE if problem.links is None else greedy(problem, goal=-math.inf)
        self.unreachable = problem.count_disconnected(self.backbone)
        first = self.backbone if is_affordable(problem.cost(self.backbone), budget) else NO_CHOICE
        self.offer(greedy(problem, budget=budget, goal=goal, start=first))
        if len(start):
            self.offer(np.sort(start))
            self.offer(greedy(problem, budget=budget, goal=goal, start=start))
        self.prune()

    @property
    def is_connected(self) -> bool:
        return self.rank[0] <= self.unreachable

    @property
    def reaches_goal(self) -> bool:
        return self.is_connected and self.rank[1] == -self.goal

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

    def aim(self, saving: float) -> annealing.Aim:
        """Return what a chain must achieve to improve on this choice."""
        (_, negated_coverage, cost), covered = self.rank, self.problem.matrix.covered
        budget, record = min(self.budget, self.problem.costs.sum()), -negated_coverage
        if not self.is_connected:
            record = -math.inf
        elif self.reaches_goal:
            budget, record = cost - max(saving, 4 * COST_ROUNDING * cost), math.inf
        return annealing.Aim(float(budget), self.goal - covered, record - covered, saving)

    def prune(self) -> None:
        self.offer(pruned(self.problem, self.chosen, self.goal))


def _cover(best: _Best, effort: float, rng: np.random.Generator) -> Choices:
    """Search for cheaper covers of all the rows that have a weight."""
    problem, matrix = best.problem, best.problem.matrix
    if not matrix.weights.all():
        problem = dataclasses.replace(problem, matrix=matrix.with_rows(matrix.weights.nonzero()[0]))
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
    """Cool the chains once or, if the problem is small, many times. Then polish the best choice."""
    problem, count = best.problem, max(len(best.chosen), 1)
    if not len(problem.costs):
        return
    proposals, saving = proposals_for(problem), granularity(problem.costs)
    visits, work = annealing.visits_per_sweep(problem, count), annealing.visit_work(problem)
    pairs = count * len(problem.costs)
    total = max(effort, MIN_EFFORT) * min(VISITS_PER_PAIR * pairs + MIN_VISITS, MAX_WORK / work)
    cycles = max(1, int(total / max(CYCLE_VISITS * pairs, MIN_SWEEPS * visits)))
    phases = [
        (1 - POLISHING_SHARE, EXPLORING, cycles),
        (POLISHING_SHARE, POLISHING, min(cycles, 3)),
    ]
    done = 0.0
    for share, heat, repeats in phases if total > MIN_SWEEPS * visits else [(1, POLISHING, 1)]:
        starts = [best.chosen] * CHAINS
        if not best.is_connected:
            starts[0] = best.backbone
        chains = [annealing.Chain(problem, proposals, one, rng) for one in starts]
        sweeps = math.ceil(share * total / visits)
        settings = _cooling(best, sweeps, repeats, *heat)
        stages = min(math.ceil(share * total * work / STAGE_WORK), sweeps)
        for stage in np.array_split(settings, stages, axis=1):
            if best.reaches_goal and (best.budget < math.inf or best.rank[2] == 0):
                break
            schedule = annealing.Schedule(stage[0].copy(), stage[1].copy(), stage[2].copy(), visits)
            for found, _ in in_parallel(methodcaller("run", best.aim(saving), schedule), chains):
                best.offer(found)
            yield done, best.chosen
            done += share / stages
    best.prune()


def _cooling(best: _Best, sweeps: int, cycles: int, hot: float, cold: float) -> Floats:
    """Return the temperatures, partials and leniencies of a schedule that cools `cycles` times."""
    matrix, costs = best.problem.matrix, best.problem.costs
    gained = matrix.coverage(best.chosen) - matrix.coverage(NO_CHOICE)
    per_node = gained / max(len(best.chosen), 1)
    if per_node <= 0:
        per_node = matrix.weights.sum() / len(costs) or 1.0
    cycle, phase = np.divmod((np.arange(sweeps) + 0.5) * cycles / sweeps, 1)
    first = hot * REHEATS[cycle.astype(int) % len(REHEATS)]
    leniency = LENIENCIES[cycle.astype(int) % len(LENIENCIES)]
    if sweeps < MIN_SWEEPS or (np.ptp(costs) == 0 and best.problem.links is None):
        leniency[:] = LENIENCIES.min()
    return np.array(
        [
            per_node * first * (cold / first) ** phase,
            PARTIAL * np.maximum(1 - 2 * phase, 0),
            leniency * np.minimum(2 - 2 * phase, 1),
        ]
    )
