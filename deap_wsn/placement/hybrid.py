"""The hybrid planner: AD-ADENSGA with operators that seed and refine individuals."""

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

HYBRID_REVISION = 2  # Raise it when a seed gives other plans: stored studies tell their runs by it.
REFINEMENTS = 0.1  # In a generation, on average.
SEEDING = 0.4  # The most of a cap on evaluations that seeding takes.
REFINING = 0.5  # The most of what is left of it that one refinement takes.
FOCUS = 0.01  # With each loss of this share of the best Score, the front is e times as sparse.
NEIGHBOURHOOD = 3  # The nodes in which `keep_local` lets a child differ from its parent.


def register_hybrid(toolbox: base.Toolbox, problem: Problem) -> None:
    """Add `seed` and `refine` to the paper's toolbox, and a `select` that keeps the chosen plan."""
    hybrid, size = Hybrid(problem), evolution_of(problem.scenario).population
    offspring = size
    if (share := problem.settings.offspring_share) is not None:
        offspring = toolbox.offspring_size = max(math.ceil(share * size), 1)
    if problem.settings.varies_locally:
        toolbox.register("parents", hybrid.parents)
        toolbox.register("update", hybrid.keep_local, toolbox.update)
    if hybrid.seeds < size:
        toolbox.seed_count = hybrid.seeds
    toolbox.register("seed", hybrid.seed)
    toolbox.register("refine", hybrid.refine, chance=REFINEMENTS / offspring)
    toolbox.register("select", hybrid.select)
    former = former_hybrid_settings(describe_operators(toolbox), size)
    toolbox.register("problem", hybrid.identity, former)


class Hybrid:
    """The operators. They keep no state between calls, so a checkpoint need not hold any."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.settings = problem, problem.settings
        self.strategy = Strategy(problem, self.settings)
        self.seeds = math.ceil(self.settings.seed_share * evolution_of(problem.scenario).population)

    def identity(self, former: dict[str, Any]) -> dict[str, Any]:
        """The problem's, and how a stored run tells this hybrid from the first."""
        return self.problem.identity() | {REVISION: HYBRID_REVISION} | former

    def seed(self, individual: Genome) -> tuple[Genome]:
        """Search from near the start, which the individual's random moves shake a little."""
        scenario, unit = self.problem.scenario, self.strategy.descent.unit
        shake = random.random() ** 2 * unit / max(*scenario.move_limit, unit)
        shake *= self.settings.perturbation
        allowed = SEEDING * remaining() / self.seeds
        individual.values = self.strategy.seed(shake * self.problem.moves_of(individual), allowed)
        return (individual,)

    def refine(self, individual: Genome, chance: float) -> tuple[Genome]:
        """With probability `chance`, search from a child's plan."""
        if random.random() < chance:
            moves = self.problem.moves_of(individual)
            individual.values = self.strategy.refine(moves, REFINING * remaining())
        return (individual,)

    def parents(self, population: Sequence[Genome], k: int) -> list[Genome]:
        """From the first front, and half of them the chosen plan, so that gains add up in it."""
        front = rank(population)
        best = self._chosen(front)
        return [random.choice([best, random.choice(front)]) for _ in range(k)]

    def keep_local(self, update: partial[Any], child: Genome, parent: Genome) -> tuple[Genome]:
        """The paper's `update`, after which the child keeps its changes in one spot alone."""
        (child,) = update(child, parent)
        moves, varied = self.problem.moves_of(parent), self.problem.moves_of(child)
        if len(changed := np.flatnonzero((moves != varied).any(axis=1))):
            positions = self.problem.scenario.nodes + moves
            spot = patch_around(positions, np.random.choice(changed), NEIGHBOURHOOD)
            moves[spot] = varied[spot]
            child.values = moves
        return (child,)

    def select(self, individuals: Sequence[Genome], k: int) -> list[Genome]:
        """NSGA-II's survivors, but more of them near the best Score, and always the chosen plan.

        The front of coverage and energy has long tails, where much of one buys little of the
        other. Plain crowding would spend most of the population there.
        """
        best = self._chosen(rank(individuals))
        if self.settings.aims.is_hopeless and set(self.problem.objectives) == {
            "coverage",
            "energy",
        }:
            return sorted(individuals, key=self._merit, reverse=True)[:k]  # Nothing to trade.
        standings = [
            (one.fitness.rank, -one.fitness.crowding_dist * math.exp(-loss / FOCUS))
            for one, loss in zip(individuals, self._losses(individuals, best), strict=True)
        ]
        order = sorted(range(len(individuals)), key=standings.__getitem__)
        chosen = [individuals[index] for index in order[:k]]
        if not any(one is best for one in chosen):
            chosen[-1] = best
        return chosen

    def _chosen(self, front: Sequence[Genome]) -> Genome:
        return max(front, key=self._merit)

    def _merit(self, individual: Genome) -> tuple[float, ...]:
        return self.problem.merit(self.problem.measures_of(individual))

    def _losses(self, individuals: Sequence[Genome], best: Genome) -> list[float]:
        """The share of Score by which each plan falls short of the one that it is held against.

        That is the chosen plan, or with three objectives the best that travels no further.
        """
        problem = self.problem
        is_held = "distance" not in problem.objectives or self.settings.weighs_all_objectives
        # What a user's objective is worth beside Score is not for us to say.
        if problem.own or "energy" not in problem.objectives or not is_held:
            return [0.0] * len(individuals)
        plans = [problem.measures_of(one) for one in individuals]
        scores = np.array([plan.score for plan in plans])
        tops = np.full_like(scores, problem.measures_of(best).score)
        if self.settings.weighs_all_objectives:
            order = np.lexsort((-scores, np.array([plan.distance for plan in plans])))
            tops[order] = np.maximum.accumulate(scores[order])
        return [
            1 - score / top if score < top else 0.0 for score, top in zip(scores, tops, strict=True)
        ]
