"""Ranking a population, and choosing parents and survivors from it."""

import random
from collections.abc import Sequence

from deap import tools
from deap.tools.emo import assignCrowdingDist

from deap_wsn.evolution.individual import Genome


def rank(population: Sequence[Genome]) -> list[Genome]:
    """Set each individual's rank and crowding distance, and return the Pareto front.

    The loop calls this itself, because a user's `select` may not set them.
    """
    if len(population[0].fitness.weights) == 1:  # DEAP's fast sort needs two objectives.
        tied: dict[tuple[float], list[Genome]] = {}
        for individual in tools.selBest(population, len(population)):
            tied.setdefault(individual.fitness.wvalues, []).append(individual)
        fronts = list(tied.values())
    else:
        fronts = tools.sortLogNondominated(population, len(population))
    for number, front in enumerate(fronts):
        assignCrowdingDist(front)
        for individual in front:
            individual.fitness.rank = number
    return distinct(fronts[0], 1)


def tournament(population: Sequence[Genome], k: int) -> list[Genome]:
    """Choose `k` parents by binary tournaments on rank, then crowding."""
    if not all("rank" in vars(one.fitness) for one in population):
        rank(population)  # The loops in `deap.algorithms` do not rank the population.
    drawn = random.choices(population, k=2 * k)
    return [min(pair, key=_tournament_key) for pair in zip(drawn[:k], drawn[k:], strict=True)]


def survivors(individuals: Sequence[Genome], k: int) -> list[Genome]:
    """Select `k` survivors as NSGA-II does. With one objective, these are the `k` best."""
    if len(individuals[0].fitness.weights) == 1:
        return tools.selBest(individuals, k)
    return tools.selNSGA2(individuals, k, nd="log")


def distinct(individuals: Sequence[Genome], at_least: int) -> list[Genome]:
    """Drop the individuals that repeat an earlier fitness, but keep `at_least` individuals."""
    firsts: dict[tuple[float, ...], Genome] = {}
    copies = []
    for individual in individuals:
        if individual.fitness.wvalues in firsts:
            copies.append(individual)
        else:
            firsts[individual.fitness.wvalues] = individual
    return [*firsts.values(), *copies[: max(at_least - len(firsts), 0)]]


def has_advanced(old_front: Sequence[Genome], new_front: Sequence[Genome]) -> bool:
    """Tell whether the new front dominates an old member, or improves an objective's best value."""
    known = {old.fitness.wvalues for old in old_front}
    best = [max(column) for column in zip(*known, strict=True)]
    return any(
        any(value > record for value, record in zip(new.fitness.wvalues, best, strict=True))
        or any(new.fitness.dominates(old.fitness) for old in old_front)
        for new in new_front
        if new.fitness.wvalues not in known
    )


def _tournament_key(individual: Genome) -> tuple[int, float]:
    return individual.fitness.rank, -individual.fitness.crowding_dist
