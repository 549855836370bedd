"""Improving the positions of a layout's nodes with the continuous local searches."""

import math

import numpy as np

from deap_wsn.placement.adding.instance import Instance
from deap_wsn.placement.adding.layout import Layout
from deap_wsn.placement.search.descent import Descent
from deap_wsn.placement.search.settings import settings_for
from deap_wsn.placement.search.strategy import Strategy
from deap_wsn.placement.siting.solution import best_of

DESCENT_EVALUATIONS = 100
# To close the last gaps, descents run with these pairs of a share of the sensing range and a number
# of evaluations. Shorter ranges leave gaps everywhere, which gives every node a gradient.
NARROWING = ((0.95, 40), (0.993, 60), (0.998, 80), (0.9995, 100), (0.99995, 100), (1.0, 100))
NEARLY_FULL = 0.998  # Above this coverage, those descents are used for any goal.
MAX_GAP_RATIO = 6.0  # A try ends if its gaps exceed the smallest at that stage by this factor.


def annealed(instance: Instance, start: Layout, *, is_new: bool) -> Layout:
    """Anneal a layout: briefly if it `is_new`, and else thoroughly."""
    space = instance.moves_from(start)
    strategy = Strategy(space, settings_for(space.model.sensing))
    anneal = strategy.seed if is_new else strategy.refine
    moves = anneal(np.zeros(space.starts.shape), math.inf)
    return best_of(start, instance.evaluate_moves(start, space, moves))


def descended(instance: Instance, start: Layout, evaluations: int = DESCENT_EVALUATIONS) -> Layout:
    """Follow the gradient of the coverage."""
    space = instance.moves_from(start)
    moves = Descent(space, instance.settings).cover(np.zeros(space.starts.shape), evaluations)
    return best_of(start, instance.evaluate_moves(start, space, moves))


class Finisher:
    """The last descents of each try. It abandons a try that falls far behind the earlier ones."""

    def __init__(self, instance: Instance, goal: float) -> None:
        self.instance, self.demand_kind = instance, instance.environment.demand_kind
        self.is_closing = goal == 1
        self.smallest_gaps = [1.0] * len(NARROWING)  # at each stage, in all tries so far

    def finished(self, layout: Layout, *, descends: bool = True) -> Layout:
        """Close the gaps if they are small or must all go, and else descend over an area."""
        self.is_closing |= layout.coverage > NEARLY_FULL
        if self.is_closing and self.demand_kind != "points":
            return self._with_gaps_closed(layout)
        if self.demand_kind == "area" and descends:
            layout = descended(self.instance, layout)
        self.is_closing |= layout.coverage > NEARLY_FULL
        return layout

    def _with_gaps_closed(self, start: Layout) -> Layout:
        instance = self.instance
        best, space = start, instance.moves_from(start)
        descent, moves = Descent(space, instance.settings), np.zeros(space.starts.shape)
        for stage, (share, evaluations) in enumerate(NARROWING):
            moves = descent.cover(moves, evaluations, share)
            layout = instance.evaluate_moves(start, space, moves)
            best, gaps = best_of(best, layout), 1 - layout.coverage
            self.smallest_gaps[stage] = min(self.smallest_gaps[stage], gaps)
            if gaps == 0 or (stage and gaps > MAX_GAP_RATIO * self.smallest_gaps[stage]):
                break
        return best
