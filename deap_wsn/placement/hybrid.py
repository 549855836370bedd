"""The hybrid planner: AD-ADENSGA with operators that seed and refine individuals.

Each search draws its own trade-off between the objectives, so that together they fill the front.
"""

import math
import random
from collections.abc import Sequence

import numpy as np
from deap import base

from deap_wsn._arrays import Floats
from deap_wsn._names import OBJECTIVES
from deap_wsn.evolution.budget import remaining
from deap_wsn.evolution.individual import Genome
from deap_wsn.evolution.selection import rank
from deap_wsn.network.model import Measures
from deap_wsn.placement.problem import Problem
from deap_wsn.placement.search.annealing import anneal, climb
from deap_wsn.placement.search.assignment import assign_targets
from deap_wsn.placement.search.descent import Descent

# The evaluations that one search may spend.
DESCENT, REACH, ANNEALING, CLIMB = 60, 120, 3500, 120
# Tolls on travel, in area per length and units of the sensing range. The light ones only keep
# nodes from wandering; at the heaviest, a disc's width, no move pays.
COVERAGE_TOLL, SCORE_TOLL, HEAVIEST_TOLL = 0.002, 0.01, 2.0
FOCUS = 0.01  # With each loss of this share of the best Score, the front is e times as sparse.


def register_hybrid(toolbox: base.Toolbox, problem: Problem) -> None:
    """Add `seed` and `refine` to the paper's toolbox, and a `select` that keeps the chosen plan."""
    hybrid = Hybrid(problem)
    toolbox.register("seed", hybrid.seed)
    toolbox.register("refine", hybrid.refine, chance=0.1 / problem.scenario.population)
    toolbox.register("select", hybrid.select)


class Hybrid:
    """The operators. They keep no state between calls, so a checkpoint need not hold any."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.descent = problem, Descent(problem)
        self.weighs_all = (
            set(OBJECTIVES) <= set(problem.objectives) and problem.min_coverage is None
        )

    def seed(self, individual: Genome) -> tuple[Genome]:
        """Descend from near the start, which the individual's random moves shake a little."""
        scenario, unit = self.problem.scenario, self.descent.unit
        shake = random.random() ** 2 * unit / max(*scenario.move_limit, unit)
        allowed = remaining() / (2.5 * scenario.population)  # In all, about a third of a cap.
        individual.values = self._search(shake * self.problem.moves_of(individual), allowed, False)
        return (individual,)

    def refine(self, individual: Genome, chance: float) -> tuple[Genome]:
        """With probability `chance`, descend and anneal from a child's plan."""
        if random.random() < chance:
            individual.values = self._search(
                self.problem.moves_of(individual), remaining() / 2, True
            )
        return (individual,)

    def select(self, individuals: Sequence[Genome], k: int) -> list[Genome]:
        """NSGA-II's survivors, but more of them near the best Score, and always the chosen plan.

        The front of coverage and energy has long tails, where much of one buys little of the
        other. Plain crowding would spend most of the population there.
        """
        plans = [self.problem.measures_of(one) for one in individuals]
        merits = [self.problem.merit(plan) for plan in plans]
        by_merit = sorted(range(len(plans)), key=merits.__getitem__, reverse=True)
        best, best_plan = individuals[by_merit[0]], plans[by_merit[0]]
        rank(individuals)
        if self._is_hopeless() and set(self.problem.objectives) == {"coverage", "energy"}:
            return [individuals[index] for index in by_merit[:k]]  # There is nothing to trade.
        standings = [
            (one.fitness.rank, -one.fitness.crowding_dist * math.exp(-loss / FOCUS))
            for one, loss in zip(individuals, self._losses(plans, best_plan), strict=True)
        ]
        order = sorted(range(len(individuals)), key=standings.__getitem__)
        chosen = [individuals[index] for index in order[:k]]
        if not any(one is best or one.fitness.dominates(best.fitness) for one in chosen):
            chosen[-1] = best
        return chosen

    def _losses(self, plans: Sequence[Measures], best: Measures) -> list[float]:
        """The share of Score by which each plan falls short of the one that it is held against.

        That is the chosen plan, or with three objectives the best that travels no further.
        """
        scores = np.array([plan.score for plan in plans])
        if self.problem.own:  # What that is worth beside Score is not for us to say.
            tops = scores
        elif "distance" not in self.problem.objectives:
            tops = np.full_like(scores, best.score)
        elif self.weighs_all:
            order = np.lexsort((-scores, np.array([plan.distance for plan in plans])))
            tops = np.empty_like(scores)
            tops[order] = np.maximum.accumulate(scores[order])
        else:
            tops = scores
        return [
            1 - score / top if score < top else 0.0 for score, top in zip(scores, tops, strict=True)
        ]

    def _search(self, moves: Floats, allowed: float, thorough: bool) -> Floats:
        """Improve some moves within `allowed` evaluations."""
        problem = self.problem
        if allowed < 2 or not problem.mobile.any():
            return moves
        if problem.objectives == ("distance",):
            return 0 * moves
        if problem.min_coverage is not None:
            if random.random() < 0.7:
                reached = self.descent.reach(moves, problem.min_coverage, int(min(REACH, allowed)))
                return self._assigned(reached)
            thorough = False  # The rest of the front only shows what more travel would buy.
        care, toll = self._draw_trade_off()
        descent = int(min(DESCENT, allowed))
        steps = int(min(ANNEALING * thorough, allowed - descent))
        if care == 0 and steps > 1:  # The descent finishes this job better, so it comes last.
            moves = self._assigned(
                anneal(problem, moves, care=0, toll=toll, heat=0.03, steps=steps)
            )
        moves = self._assigned(self.descent.improve(moves, care, toll, descent))
        if care == 0 or steps < 2:
            return moves
        if problem.model.energy.has_slope:
            return anneal(problem, moves, care=care, toll=toll, heat=0.006, steps=steps)
        return climb(problem, moves, care=care, steps=min(steps, CLIMB))

    def _draw_trade_off(self) -> tuple[float, float]:
        """The care for energy (see `Stakes`) and the toll on travel, for one search."""
        objectives = self.problem.objectives
        has_hope = "energy" in objectives and not self._is_hopeless()
        if self.weighs_all and has_hope and random.random() < 0.5:
            return 1.0, _log_uniform(2 * SCORE_TOLL, HEAVIEST_TOLL / 4)  # Score for less travel.
        if not has_hope:
            care = 0.0
        elif "coverage" not in objectives:
            care = 100.0
        else:  # The front's end of most coverage, the best Score, or anywhere along it.
            care = random.choices([0.0, 1.0, _log_uniform(0.5, 100.0)], [0.25, 0.4, 0.35])[0]
        lightest = SCORE_TOLL if care else COVERAGE_TOLL
        if "distance" in objectives and random.random() < 0.8:
            return care, _log_uniform(2 * SCORE_TOLL, HEAVIEST_TOLL)
        return care, lightest

    def _is_hopeless(self) -> bool:
        """Whether no plan will last, so that travel for energy would be wasted."""
        return self.problem.model.is_hopeless(self.problem.start)

    def _assigned(self, moves: Floats) -> Floats:
        return assign_targets(self.problem, self.problem.place(moves)) - self.problem.scenario.nodes


def _log_uniform(low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))
