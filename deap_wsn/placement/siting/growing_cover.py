"""Set covering with a matrix that gains rows and columns while the search runs."""

import numpy as np

from deap_wsn._arrays import Ints
from deap_wsn._threads import in_parallel
from deap_wsn.placement.siting.cover_search import CoverSearch, cover_steps
from deap_wsn.placement.siting.siting_problem import SitingProblem

CHAINS = 2
STAGES = 60


class GrowingCover:
    def __init__(
        self, problem: SitingProblem, rng: np.random.Generator, start: Ints, effort: float
    ) -> None:
        self.problem, self.rng, self.done, self.effort = problem, rng, 0.0, effort
        self.chains = [CoverSearch(problem, rng, start) for _ in range(CHAINS)]

    def run(self, below: float) -> list[Ints]:
        steps = cover_steps(self.problem, self.effort) // STAGES + 1
        before = max(chain.steps_taken for chain in self.chains)
        found = in_parallel(lambda chain: chain.run(steps, below), self.chains)
        taken = max(chain.steps_taken for chain in self.chains) - before
        self.done = min(self.done + max(taken / steps, 0.1) / STAGES, 1.0)
        return [one for one in found if one is not None]

    def grow(self, problem: SitingProblem) -> None:
        if problem is not self.problem:
            self.problem = problem
            self.chains = [
                CoverSearch(problem, self.rng, one.chosen, one.row_weights) for one in self.chains
            ]
