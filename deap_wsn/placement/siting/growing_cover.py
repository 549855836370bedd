"""Set covering in rounds, between which the caller adds rows and columns to the matrix.

A matrix that samples the demand has covers that still leave gaps. The caller evaluates each cover,
and adds rows for its gaps. The next round continues from that cover, and changes it only as far as
the new rows demand. So a few rounds lead to a true cover. That is slow for every single node, and
therefore the search aims several percent below the best cover, for as long as that succeeds.
"""

import math

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn.placement.siting.cover_search import CoverSearch, cover_steps
from deap_wsn.placement.siting.siting_problem import SitingProblem

FIRST_STRIDE = 0.08  # the share of the best cost that the search tries to save at first
FAILURES_PER_STRIDE = 2  # After this many rounds in a row without a cover, the stride is halved.
# At an effort of 1, the search ends after FAILURES rounds without a cover, or after ROUNDS in all.
# A round with more than USUAL_COUNT nodes takes longer, and so counts as several failures.
FAILURES, ROUNDS, USUAL_COUNT = 60, 600, 60
MIN_ROUNDS = 60  # These are added at any effort, since a true cover takes several.
# To leave a cover, the search drops this many nodes, which counts as this share of a failure.
DROPPED_NODES, STUCK_FAILURE = 2, 0.25
# A round takes this many steps per entry of the matrix, but at most this share of a whole search's.
STEPS_PER_ENTRY, MAX_STEP_SHARE = 100, 1 / 15


class GrowingCover:
    """A `CoverSearch` that keeps its choice and its row weights when the problem changes."""

    def __init__(self, start: Ints, effort: float, rng: np.random.Generator) -> None:
        self.chosen, self.rng = start, rng  # The caller may change `chosen` between the rounds.
        self._weights: Floats | None = None
        self._stride, self._failures_in_a_row = FIRST_STRIDE, 0
        self._failures, self._max_failures = 0.0, max(effort * FAILURES, 1)
        self._rounds, self._max_rounds = 0, MIN_ROUNDS + effort * ROUNDS
        self._best_cost = math.inf

    @property
    def done(self) -> float:
        """The share of the work that is done."""
        return min(max(self._failures / self._max_failures, self._rounds / self._max_rounds), 1.0)

    def run(self, problem: SitingProblem, best_cost: float) -> bool:
        """Run a round, and tell whether `chosen` now covers all rows for less than `best_cost`."""
        if best_cost < self._best_cost:
            self._best_cost, self._failures_in_a_row = best_cost, 0
        steps, below = (
            int(MAX_STEP_SHARE * cover_steps(problem, 1.0)),
            best_cost * (1 - self._stride),
        )
        if problem.links is None:  # Relays take steps, although they have no entries.
            steps = min(steps, STEPS_PER_ENTRY * problem.matrix.detections.nnz)
        search = CoverSearch(problem, self.rng, self.chosen, self._weights)
        found = search.run(steps, below)
        if found is not None and self._rounds and set(found) == set(self.chosen):
            # No row marks this cover's gap, which is too thin. So the search must leave the cover.
            start = self.rng.permutation(found)[DROPPED_NODES:]
            search = CoverSearch(problem, self.rng, start, self._weights)
            found, self._failures = search.run(steps, below), self._failures + STUCK_FAILURE
        self.chosen, self._weights = search.chosen if found is None else found, search.row_weights
        self._rounds += 1
        if found is None:
            self._failures += max(len(self.chosen) / USUAL_COUNT, 1)
            self._failures_in_a_row += 1
            if self._failures_in_a_row % FAILURES_PER_STRIDE == 0:
                self._stride /= 2
        return found is not None
