"""The local searches that a position error calls for, beyond following a surrogate."""

import random
from collections.abc import Callable

from deap_wsn._arrays import Floats
from deap_wsn.evolution.budget import remaining, spend
from deap_wsn.network.position_error import draw_count
from deap_wsn.placement.move_space import MoveSpace
from deap_wsn.placement.search.annealing import anneal
from deap_wsn.placement.search.settings import SearchSettings
from deap_wsn.placement.search.trade_off import TradeOff

AIMS, AIM_MARGIN = 3, 0.001  # The tries for a coverage, and the most that each adds to its aim.
# The usual and the fewest draws that an annealing follows. With few draws and more steps, it does
# not see the rare errors that overload a relay, and ends far worse.
DRAWS = (40, 8)
# Its steps, as shares of those without error: for the best Score, the same for a seed, and for the
# rest of the front.
FOR_SCORE, FOR_A_SEED, FOR_THE_FRONT = 0.2, 0.1, 0.015
# This share of the refinements for the best Score begins with so many annealings without error.
FRESH_ROUTES, EXACT_ANNEALINGS = 0.75, 3


def anneal_in_draws(
    space: MoveSpace,
    settings: SearchSettings,
    moves: Floats,
    trade_off: TradeOff,
    steps: int,
    *,
    is_seed: bool,
) -> Floats:
    """Raise the mean Score, where the costs jump whenever an error changes a route.

    Annealing without error is far cheaper, and finds out who should relay for whom. Annealing on
    draws then widens the margins by which those routes are the cheapest.
    """
    is_for_score = trade_off.energy_weight == 1
    is_fresh = is_for_score and random.random() < FRESH_ROUTES
    for _ in range(1 if is_seed else EXACT_ANNEALINGS if is_fresh else 0):
        moves = anneal(space, settings, moves, trade_off, steps)
    share = (FOR_A_SEED if is_seed else FOR_SCORE) if is_for_score else FOR_THE_FRONT
    draws = (
        draw_count(space.environment, len(space.starts), *DRAWS) // 2 * 2
    )  # They come in mirrored pairs.
    return anneal(space, settings, moves, trade_off, int(share * steps), draws=draws)


def reach_in_draws(
    space: MoveSpace, reach: Callable[[Floats, float], Floats], moves: Floats, goal: float
) -> Floats:
    """Seek the least travel with which nearly every draw has a coverage.

    `reach(moves, aim)` seeks the least travel to a coverage of the surrogate. Each aim is the last
    result, corrected by how far the draws were from the goal.
    """
    model, found = space.model, []
    for attempt in range(AIMS + 1):
        if remaining() < 1:
            break
        spend()
        positions = space.place(space.snapped(moves))
        xy = model.of_live(positions)
        shortfall = goal - model.coverage(xy)
        if attempt > 0:
            found.append((max(shortfall, 0.0), model.distances(positions).sum(), moves))
        if attempt < AIMS:
            aim = model.sensing.coverage(xy) + shortfall + AIM_MARGIN * random.random()
            moves = reach(moves, min(aim, 1.0))
    return min(found, key=lambda one: one[:2])[2] if found else moves
