"""The paper's density-adaptive operators (Eq. 4 to 6)."""

from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.evolution.individual import Genome
from deap_wsn.evolution.variation import splice
from deap_wsn.network.scenario import evolution_of
from deap_wsn.placement.problem import Problem


class _Parent(NamedTuple):
    """What lines 6 to 10 of Algorithm 2 find out about a parent."""

    moves: Floats
    pc: Floats  # for each node
    r_limit: Floats  # for each coordinate


class DensityOperators:
    """Crowded nodes are crossed more often, and may move further."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.evolution = problem, evolution_of(problem.scenario)
        evolution = self.evolution
        num = np.arange(problem.model.density_cap + 1)  # Both tables are indexed by Num(i).
        self.pc = np.select([num > 2, num == 2], [evolution.pc2, evolution.pc1])  # Eq. 4
        factor = np.select([num > 2, num == 2], [np.minimum(num, evolution.max_density), 1], 2)
        self.r_limit = min(problem.environment.move_limit) * factor / evolution.max_density  # Eq. 5
        self._known: dict[bytes, _Parent] = {}  # Most parents breed again and again.

    def mate(self, first: Genome, second: Genome) -> tuple[Genome, Genome]:
        """Cross each child's nodes with the probability that their density gives (Eq. 4)."""
        return splice(first, second, np.array([self._parent(first).pc, self._parent(second).pc]))

    def limit_step(self, child: Genome, parent: Genome) -> tuple[Genome]:
        """Keep each node within r_limit of where its parent has it (Eq. 5 and 6)."""
        moves, _, r_limit = self._parent(parent)
        return (child.clip(moves - r_limit, moves + r_limit),)

    def limit_displacement(self, child: Genome, parent: Genome) -> tuple[Genome]:
        """Keep each node within r_limit of its start: Eq. 6 to the letter."""
        r_limit = self._parent(parent).r_limit
        return (child.clip(-r_limit, r_limit),)

    def _parent(self, individual: Genome) -> _Parent:
        moves = self.problem.moves_of(individual)
        key = moves.tobytes()
        if key not in self._known:
            if len(self._known) > 4 * self.evolution.population:
                self._known.clear()
            num = self.problem.model.density(self.problem.place(moves))
            self._known[key] = _Parent(moves.ravel(), self.pc[num], self.r_limit[num].repeat(2))
        return self._known[key]
