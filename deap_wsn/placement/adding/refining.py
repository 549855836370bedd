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


def with_gaps_closed(instance: Instance, start: Layout, smallest_gaps: list[float]) -> Layout:
    """Descend with the ranges of `NARROWING`, and update the `smallest_gaps` of each stage."""
    best, space = start, instance.moves_from(start)
    descent, moves = Descent(space, instance.settings), np.zeros(space.starts.shape)
    for stage, (share, evaluations) in enumerate(NARROWING):
        moves = descent.cover(moves, evaluations, share)
        layout = instance.evaluate_moves(start, space, moves)
        best, gaps = best_of(best, layout), 1 - layout.coverage
        smallest_gaps[stage] = min(smallest_gaps[stage], gaps)
        if gaps == 0 or (stage and gaps > MAX_GAP_RATIO * smallest_gaps[stage]):
            break
    return best
