"""The hybrid planner, a memetic algorithm: AD-ADENSGA with local searches as extra operators."""

import math
import random
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from deap import base

from deap_wsn._earlier_releases import REVISION, former_hybrid_settings
from deap_wsn.evolution.budget import remaining
from deap_wsn.evolution.identity import describe_operators
from deap_wsn.evolution.individual import Genome
from deap_wsn.evolution.selection import rank
from deap_wsn.network.scenario import evolution_of
from deap_wsn.placement.problem import Problem
from deap_wsn.placement.search.patches import patch_around
from deap_wsn.placement.search.strategy import Strategy

# Raise this number whenever a change makes the same random seed give different plans. Stored
# studies use it to recognise the runs of an earlier hybrid.
HYBRID_REVISION = 2
REFINEMENTS_PER_GENERATION = 0.1  # The mean number of children that get a local search.
SEEDING_BUDGET = 0.4  # The maximum fraction of the evaluation budget that all seeding may use.
REFINEMENT_BUDGET = 0.5  # The maximum fraction of the remaining budget for one refinement.
# Selection multiplies a crowding distance by exp(-loss / this), where the loss is the plan's
# relative loss of Score. A smaller value concentrates the Pareto front nearer to the best Score.
SCORE_LOSS_SCALE = 0.01
NEIGHBOURHOOD = 3  # The number of nodes in which `keep_local` lets a child differ from its parent.


def register_hybrid(toolbox: base.Toolbox, problem: Problem) -> None:
    """Add `seed` and `refine` to the paper's toolbox, and a `select` that keeps the chosen plan."""
    hybrid, size = Hybrid(problem), evolution_of(problem.scenario).population
    offspring = size
    if (share := problem.settings.offspring_share) is not None:
        offspring = toolbox.offspring_size = max(math.ceil(share * size), 1)
    if problem.settings.varies_locally:
        toolbox.register("parents", hybrid.parents)
        toolbox.register("update", hybrid.keep_local, toolbox.update)
    if hybrid.seed_count < size:
        toolbox.seed_count = hybrid.seed_count
    toolbox.register("seed", hybrid.seed)
    toolbox.register("refine", hybrid.refine, chance=REFINEMENTS_PER_GENERATION / offspring)
    toolbox.register("select", hybrid.select)
    former = former_hybrid_settings(describe_operators(toolbox), size)
    toolbox.register("problem", hybrid.identity, former)


class Hybrid:
    """The hybrid's operators. They keep no state between calls, so a checkpoint stores none.

    The "chosen plan" is the one that `optimize` would return: the best by `Problem.merit`.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.settings = problem, problem.settings
        self.strategy = Strategy(problem, self.settings)
        size = evolution_of(problem.scenario).population
        self.seed_count = math.ceil(self.settings.seed_share * size)

    def identity(self, former: dict[str, Any]) -> dict[str, Any]:
        """Return the problem's identity, plus the settings that identify the hybrid's revision."""
        return self.problem.identity() | {REVISION: HYBRID_REVISION} | former

    def seed(self, individual: Genome) -> tuple[Genome]:
        """Improve an initial individual by a local search from the perturbed start positions.

        The perturbation is the individual's random moves, scaled down to at most a sensing range.
        """
        scenario, unit = self.problem.scenario, self.strategy.descent.unit
        scale = random.random() ** 2 * unit / max(*scenario.move_limit, unit)
        scale *= self.settings.perturbation
        allowed = SEEDING_BUDGET * remaining() / self.seed_count
        individual.values = self.strategy.seed(scale * self.problem.moves_of(individual), allowed)
        return (individual,)

    def refine(self, individual: Genome, chance: float) -> tuple[Genome]:
        """With probability `chance`, improve a child by a local search."""
        if random.random() < chance:
            moves = self.problem.moves_of(individual)
            individual.values = self.strategy.refine(moves, REFINEMENT_BUDGET * remaining())
        return (individual,)

    def parents(self, population: Sequence[Genome], k: int) -> list[Genome]:
        """Draw `k` parents from the Pareto front.

        Each is the chosen plan with probability 1/2, so that improvements accumulate in that plan.
        """
        front = rank(population)
        best = self._chosen(front)
        return [random.choice([best, random.choice(front)]) for _ in range(k)]

    def keep_local(self, update: partial[Any], child: Genome, parent: Genome) -> tuple[Genome]:
        """Apply the paper's `update`, then undo the child's changes outside one neighbourhood."""
        (child,) = update(child, parent)
        moves, varied = self.problem.moves_of(parent), self.problem.moves_of(child)
        if len(changed := np.flatnonzero((moves != varied).any(axis=1))):
            positions = self.problem.scenario.nodes + moves
            patch = patch_around(positions, np.random.choice(changed), NEIGHBOURHOOD)
            moves[patch] = varied[patch]
            child.values = moves
        return (child,)

    def select(self, individuals: Sequence[Genome], k: int) -> list[Genome]:
        """Select as NSGA-II does, but favour plans near the best Score, and keep the chosen plan.

        The Pareto front of coverage and energy has long tails, where a large loss in one objective
        gains little in the other. Plain crowding would put most of the population there.
        """
        best = self._chosen(rank(individuals))
        objectives = set(self.problem.objectives)
        if self.settings.aims.is_hopeless and objectives == {"coverage", "energy"}:
            # Every plan runs out of energy, so there is no trade-off to preserve.
            return sorted(individuals, key=self._merit, reverse=True)[:k]
        sort_keys = [
            (one.fitness.rank, -one.fitness.crowding_dist * math.exp(-loss / SCORE_LOSS_SCALE))
            for one, loss in zip(individuals, self._score_losses(individuals, best), strict=True)
        ]
        order = sorted(range(len(individuals)), key=sort_keys.__getitem__)
        survivors = [individuals[index] for index in order[:k]]
        if not any(one is best for one in survivors):
            survivors[-1] = best
        return survivors

    def _chosen(self, front: Sequence[Genome]) -> Genome:
        return max(front, key=self._merit)

    def _merit(self, individual: Genome) -> tuple[float, ...]:
        return self.problem.merit(self.problem.measures_of(individual))

    def _score_losses(self, individuals: Sequence[Genome], best: Genome) -> list[float]:
        """Return each plan's relative loss of Score against a reference plan.

        The reference is the chosen plan. With all three objectives, it is the plan with the best
        Score among those that travel no further. Where Score is no fair guide, every loss is 0.
        """
        problem = self.problem
        has_reference = "distance" not in problem.objectives or self.settings.weighs_all_objectives
        # The value of a user-defined objective relative to the Score is unknown.
        if problem.user_objectives or "energy" not in problem.objectives or not has_reference:
            return [0.0] * len(individuals)
        plans = [problem.measures_of(one) for one in individuals]
        scores = np.array([plan.score for plan in plans])
        references = np.full_like(scores, problem.measures_of(best).score)
        if self.settings.weighs_all_objectives:
            order = np.lexsort((-scores, np.array([plan.distance for plan in plans])))
            references[order] = np.maximum.accumulate(scores[order])
        return [
            1 - score / reference if score < reference else 0.0
            for score, reference in zip(scores, references, strict=True)
        ]
