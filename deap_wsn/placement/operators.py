"""The paper's density-adaptive operators (Eq. 4 to 6)."""

from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.evolution.individual import Genome
from deap_wsn.evolution.variation import splice
from deap_wsn.network.scenario import evolution_of
from deap_wsn.placement.problem import Problem


class _Parent(NamedTuple):
    """The values that lines 6 to 10 of Algorithm 2 compute for a parent."""

    moves: Floats
    pc: Floats  # the crossover probability of each node
    r_limit: Floats  # the maximum step in each coordinate, in metres


class DensityOperators:
    """The crossover and step limit that depend on Num(i), the node density around node i.

    A node in a dense area has a higher crossover probability, and may move further.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.evolution = problem, evolution_of(problem.scenario)
        evolution = self.evolution
        num = np.arange(problem.model.density_cap + 1)  # Both tables are indexed by Num(i).
        self.pc = np.select([num > 2, num == 2], [evolution.pc2, evolution.pc1])  # Eq. 4
        factor = np.select([num > 2, num == 2], [np.minimum(num, evolution.max_density), 1], 2)
        self.r_limit = min(problem.environment.move_limit) * factor / evolution.max_density  # Eq. 5
        self._cache: dict[bytes, _Parent] = {}  # Most parents breed in many generations.

    def mate(self, first: Genome, second: Genome) -> tuple[Genome, Genome]:
        """Cross each child's nodes with the probability that their density gives (Eq. 4)."""
        return splice(first, second, np.array([self._parent(first).pc, self._parent(second).pc]))

    def limit_step(self, child: Genome, parent: Genome) -> tuple[Genome]:
        """Keep each node within r_limit of its position in the parent (Eq. 5 and 6)."""
        moves, _, r_limit = self._parent(parent)
        return (child.clip(moves - r_limit, moves + r_limit),)

    def limit_displacement(self, child: Genome, parent: Genome) -> tuple[Genome]:
        """Keep each node within r_limit of its start position, as Eq. 6 literally says."""
        r_limit = self._parent(parent).r_limit
        return (child.clip(-r_limit, r_limit),)

    def _parent(self, individual: Genome) -> _Parent:
        moves = self.problem.moves_of(individual)
        key = moves.tobytes()
        if key not in self._cache:
            if len(self._cache) > 4 * self.evolution.population:
                self._cache.clear()
            num = self.problem.model.density(self.problem.positions_after(moves))
            self._cache[key] = _Parent(moves.ravel(), self.pc[num], self.r_limit[num].repeat(2))
        return self._cache[key]
