"""The hybrid planner: AD-ADENSGA with operators that seed and refine individuals."""

import math
import random
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from deap import base

from deap_wsn._records import FORMER_OPERATORS, REVISION
from deap_wsn.evolution.budget import remaining
from deap_wsn.evolution.identity import describe_operators
from deap_wsn.evolution.individual import Genome
from deap_wsn.evolution.selection import rank
from deap_wsn.placement.problem import Problem
from deap_wsn.placement.search.patches import patch_around
from deap_wsn.placement.search.strategy import Strategy

HYBRID_REVISION = 2  # Raise it when a seed gives other plans: stored studies tell their runs by it.
REFINEMENTS = 0.1  # In a generation, on average.
OFFSPRING = 0.25  # Of the population. More children leave less time for the searches.
SEEDING = 0.4  # The most of a cap on evaluations that seeding takes.
REFINING = 0.5  # The most of what is left of it that one refinement takes.
FOCUS = 0.01  # With each loss of this share of the best Score, the front is e times as sparse.
NEIGHBOURHOOD = 3  # The nodes in which `keep_local` lets a child differ from its parent.
# In a large network a shake helps in some places and harms in more. So its seeds get this share of
# one, come out alike but for their trade-offs, and need be only these shares of the population.
# Probabilistic sensing and a position error get as few, since their searches are costly.
LARGE_SHAKE = 0.05
FOR_A_FRONT, FOR_ONE_OBJECTIVE = 0.3, 0.05


def register_hybrid(toolbox: base.Toolbox, problem: Problem) -> None:
    """Add `seed` and `refine` to the paper's toolbox, and a `select` that keeps the chosen plan."""
    hybrid, size = Hybrid(problem), problem.scenario.population
    is_large, offspring = hybrid.strategy.is_large, size
    # Blind variation seldom betters a searched plan, but nothing else serves a user's objective.
    if not problem.own:
        is_expensive = is_large or problem.draws_coverage or not problem.model.sensing.is_plain
        offspring = toolbox.offspring_size = 1 if is_expensive else math.ceil(OFFSPRING * size)
        # In these cases, a search could not repair a child that was varied all over.
        if is_expensive or (
            "energy" in problem.objectives and not problem.model.energy.has_gradient
        ):
            toolbox.register("parents", hybrid.parents)
            toolbox.register("update", hybrid.keep_local, toolbox.update)
    if hybrid.seeds < size:
        toolbox.seed_count = hybrid.seeds
    toolbox.register("seed", hybrid.seed)
    toolbox.register("refine", hybrid.refine, chance=REFINEMENTS / offspring)
    toolbox.register("select", hybrid.select)

    in_revision_1 = {
        "toolbox.parents": "tournament()",
        "toolbox.update": "DensityOperators.limit_step()",
        "toolbox.refine": f"Hybrid.refine(chance={0.1 / size})",
    }
    now = describe_operators(toolbox)
    former = {slot: (then, now[slot]) for slot, then in in_revision_1.items()}
    toolbox.register("problem", hybrid.identity, former)


class Hybrid:
    """The operators. They keep no state between calls, so a checkpoint need not hold any."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.strategy = problem, Strategy(problem)
        self.seeds = problem.scenario.population
        is_large = self.strategy.is_large
        has_costly_seeds = problem.model.sensing.is_blurred or problem.draws_coverage
        if (is_large or has_costly_seeds) and not problem.own:
            is_one_enough = is_large and len(problem.objectives) == 1
            share = FOR_ONE_OBJECTIVE if is_one_enough else FOR_A_FRONT
            self.seeds = math.ceil(share * self.seeds)

    def identity(self, former: dict[str, Any]) -> dict[str, Any]:
        """The problem's, and how a stored run tells this hybrid from the first."""
        return self.problem.identity() | {REVISION: HYBRID_REVISION, FORMER_OPERATORS: former}

    def seed(self, individual: Genome) -> tuple[Genome]:
        """Search from near the start, which the individual's random moves shake a little."""
        scenario, unit = self.problem.scenario, self.strategy.descent.unit
        shake = random.random() ** 2 * unit / max(*scenario.move_limit, unit)
        if self.strategy.is_large:
            shake *= LARGE_SHAKE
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
        if self.strategy.is_hopeless and set(self.problem.objectives) == {"coverage", "energy"}:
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
        is_held = "distance" not in problem.objectives or self.strategy.weighs_all
        # What a user's objective is worth beside Score is not for us to say.
        if problem.own or "energy" not in problem.objectives or not is_held:
            return [0.0] * len(individuals)
        plans = [problem.measures_of(one) for one in individuals]
        scores = np.array([plan.score for plan in plans])
        tops = np.full_like(scores, problem.measures_of(best).score)
        if self.strategy.weighs_all:
            order = np.lexsort((-scores, np.array([plan.distance for plan in plans])))
            tops[order] = np.maximum.accumulate(scores[order])
        return [
            1 - score / top if score < top else 0.0 for score, top in zip(scores, tops, strict=True)
        ]
