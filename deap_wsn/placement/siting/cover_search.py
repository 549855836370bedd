"""Weighted set covering, as a search that can be continued, and restarted on a larger matrix."""

import dataclasses
import math

import numpy as np

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn.placement.siting import choice_annealing as annealing
from deap_wsn.placement.siting.choice_proposals import proposals_for
from deap_wsn.placement.siting.choice_state import members_of, state_for
from deap_wsn.placement.siting.cover_moves import make_moves, scores_for, site_rows
from deap_wsn.placement.siting.greedy_choice import greedy, pruned
from deap_wsn.placement.siting.siting_problem import (
    COST_ROUNDING,
    NO_CHOICE,
    SitingProblem,
    granularity,
)

# A search takes this many steps for each pair of a row and a candidate, within these limits.
STEPS_PER_PAIR, MIN_STEPS, MAX_STEPS = 5000, 2e5, 1.5e9
MIN_EFFORT = 0.005  # An effort of 0 counts as this much.
TEMPERATURE = 0.15  # of the annealing that keeps links, in units of a row's first weight


def cover_steps(problem: SitingProblem, effort: float) -> int:
    """Return a suitable total number of steps for a `CoverSearch`."""
    rows, candidates = problem.matrix.detections.shape
    usual = min(STEPS_PER_PAIR * rows * candidates + MIN_STEPS, MAX_STEPS)
    return math.ceil(max(effort, MIN_EFFORT) * usual)


class CoverSearch:
    """A search for cheap covers of all the rows of a binary matrix that can be covered.

    It keeps as much of `start` as the rules allow. `row_weights` are those of an earlier search,
    with 1 for each new row. `steps_taken` counts the steps of all runs.
    """

    def __init__(
        self,
        problem: SitingProblem,
        rng: np.random.Generator,
        start: Ints = NO_CHOICE,
        row_weights: Floats | None = None,
    ) -> None:
        matrix, self._rng = problem.matrix, np.random.default_rng(rng.integers(2**63))
        self._weights = np.ones(len(matrix.weights))
        if row_weights is not None:
            self._weights[: len(row_weights)] = np.maximum(row_weights, 1)
        (self._rows,) = np.nonzero(_are_coverable(problem))
        count, weights = len(self._rows), self._weights[self._rows]
        if count < len(matrix.weights):
            problem = dataclasses.replace(problem, matrix=matrix.with_rows(self._rows))
        if problem.links is not None or not problem.is_allowed(start):
            even = np.full(count, 1 / max(count, 1))
            matrix = dataclasses.replace(problem.matrix, weights=even, covered=0.0)
            problem = dataclasses.replace(problem, matrix=matrix)
            start = greedy(problem, goal=-math.inf if problem.links is None else 1, start=start)
        self._problem, self._chain, self.steps_taken = problem, None, 0
        if problem.links is None or not len(problem.costs):
            self._state = state_for(problem, start)
            self._cover = scores_for(problem, weights, start)
            self._learnt = self._cover.weights[:count]
        else:
            self._chain = annealing.Chain(problem, proposals_for(problem), start, self._rng)
            self._state, self._learnt = self._chain.state, self._chain.tracker.guide
            self._learnt[:] = weights

    @property
    def chosen(self) -> Ints:
        """The current choice, which may leave rows open and required sites empty."""
        return members_of(self._state.chosen)

    @property
    def row_weights(self) -> Floats:
        """The weight that the search has learnt for each row of the matrix."""
        weights = self._weights.copy()
        weights[self._rows] = self._learnt
        return weights

    def run(self, steps: int, below: float) -> Ints | None:
        """Search on for at most about `steps`, and return the first cover cheaper than `below`."""
        if below <= 0:
            return None
        limit = float(below * (1 - 4 * COST_ROUNDING))
        if self._chain is not None:
            return self._run_with_links(self._chain, steps, limit)
        self.steps_taken += steps - make_moves(
            self._state, self._cover, int(steps), limit, self._rng
        )
        return None if self._cover.open_rows.size[0] else self.chosen

    def _run_with_links(self, chain: annealing.Chain, steps: int, limit: float) -> Ints | None:
        """Anneal at one temperature with rising row weights, because that can also move relays."""
        problem, saving = self._problem, granularity(self._state.costs)
        found, count = self.chosen, len(self._rows)
        goal = (count - 0.5) / max(count, 1)  # Each row has the same share of the coverage.
        limit = min(limit, 2 * float(self._state.costs.sum()) + 1)
        if problem.matrix.coverage(found) < goal or problem.cost(found) > limit:
            visits = annealing.visits_per_sweep(problem, len(found))
            work = math.ceil(visits * annealing.visit_work(problem))
            ones = np.ones(math.ceil(steps / work))
            schedule = annealing.Schedule(TEMPERATURE * ones, ones, ones, visits, growth=1.0)
            budget = saving * math.floor(limit / saving) if saving else limit
            # An infinite saving ends the run at the first cover.
            aim = annealing.Aim(budget, goal, math.inf, math.inf)
            result, sweeps = chain.run(aim, schedule)
            self.steps_taken += sweeps * work
            if result is None:
                return None
            found = result
        return None if problem.count_disconnected(found) else pruned(problem, found, goal)


def _are_coverable(problem: SitingProblem) -> Bools:
    """Tell which rows need new nodes, and have candidates on enough sites."""
    matrix, needed = problem.matrix.detections, problem.matrix.needed
    if needed.max(initial=0) > 1:
        matrix = matrix @ site_rows(problem).T
    return (needed > 0) & (np.diff(matrix.indptr) >= needed)
