"""Greedy construction of a choice by gain per cost, and the pruning of nodes that it can spare."""

import math

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn.placement.siting.choice_builder import ChoiceBuilder
from deap_wsn.placement.siting.choice_state import prices_of, state_for
from deap_wsn.placement.siting.link_graph import NONE
from deap_wsn.placement.siting.row_trackers import RowTracker, switch, tracker_for
from deap_wsn.placement.siting.siting_problem import (
    COVERAGE_ROUNDING,
    NO_CHOICE,
    SitingProblem,
    is_affordable,
)


def greedy(
    problem: SitingProblem,
    *,
    budget: float = math.inf,
    goal: float = math.inf,
    start: Ints = NO_CHOICE,
) -> Ints:
    """Repair `start`, then add the best candidate per cost until the budget or the goal is reached.

    The result is allowed and affordable. Only existing nodes and those on required sites can be
    disconnected, if no affordable relays were found for them.
    """
    start = np.unique(start).astype(np.int64)
    if len(start) and not (
        problem.is_allowed(start) and is_affordable(problem.cost(start), budget)
    ):
        start = _weakest_first(tracker_for(problem.matrix, start, 0.0), start, problem.costs)[::-1]
    for has_relays_first in (False, True):  # The start may leave no budget or no room for relays.
        builder = ChoiceBuilder(problem, budget)
        if has_relays_first:
            builder.connect()
        builder.take_over(start)
        builder.connect()
        if not (len(start) and problem.count_disconnected(builder.chosen)):
            break
    builder.extend(goal)
    return builder.chosen


def pruned(problem: SitingProblem, chosen: Ints, goal: float) -> Ints:
    """Drop nodes, or exchange them for cheaper ones on their sites, while the goal is reached.

    A choice that is below the goal keeps its coverage. No further node is disconnected.
    """
    state, tracker = state_for(problem, chosen), tracker_for(problem.matrix, chosen, 0.0)
    spare = max(problem.matrix.coverage(chosen) - goal, 0.0) + COVERAGE_ROUNDING / 4
    disconnected, costs, before = problem.count_disconnected(chosen), state.costs, NO_CHOICE
    while not np.array_equal(before, chosen):  # A relay is spare once the nodes behind it are gone.
        before = chosen
        for node in _weakest_first(tracker, chosen, costs).tolist():
            site, others, kept = state.sites[node], chosen[chosen != node], node
            options = sorted(range(*state.site_starts[site : site + 2]), key=costs.__getitem__)
            options = [one for one in options if costs[one] < costs[node]]
            loss = -_switch(tracker, node, -1)
            for option in options if state.is_required[site] else [NONE, *options]:
                net_loss = loss - _switch(tracker, option, 1)
                _switch(tracker, option, -1)
                if net_loss > spare:
                    continue
                trial = others if option == NONE else np.append(others, option)
                if problem.count_disconnected(trial) <= disconnected and (
                    option == NONE or problem.is_allowed(trial)
                ):
                    chosen, kept, spare = trial, option, spare - net_loss
                    break
            _switch(tracker, kept, 1)
        if problem.links is None:
            break
    return np.sort(chosen)


def _switch(tracker: RowTracker, candidate: int, change: int) -> float:
    return 0.0 if candidate == NONE else switch(tracker, candidate, change, 0.0)


def _weakest_first(tracker: RowTracker, chosen: Ints, costs: Floats) -> Ints:
    """Sort the tracker's nodes by the coverage that each alone provides, per cost."""
    losses = np.zeros(len(chosen))
    for place, node in enumerate(chosen.tolist()):
        _switch(tracker, node, -1)
        losses[place] = _switch(tracker, node, 1)
    return chosen[np.lexsort((-costs[chosen], losses / prices_of(costs)[chosen]))]
