"""Local searches that use random draws of the position error, where a surrogate is not enough."""

import random
from collections.abc import Callable

from deap_wsn._arrays import Floats
from deap_wsn.evolution.budget import remaining, spend
from deap_wsn.network.position_error import draw_count
from deap_wsn.placement.move_space import MoveSpace
from deap_wsn.placement.search.annealing import anneal
from deap_wsn.placement.search.settings import SearchSettings
from deap_wsn.placement.search.trade_off import TradeOff

REACH_ATTEMPTS = 3  # The number of searches that `reach_in_draws` makes for one coverage goal.
AIM_MARGIN = 0.001  # Each attempt aims higher by a random coverage of up to this value.
# The number of draws in an annealing: normally, and for the most expensive networks. With fewer
# draws and more steps, it misses the rare errors that overload a relay, and ends far worse.
DRAWS = (40, 8)
# The steps of an annealing with draws, as a fraction of the steps of one without error.
SCORE_STEP_SHARE = 0.2  # when refining for the best Score
SEED_STEP_SHARE = 0.1  # when seeding for the best Score
FRONT_STEP_SHARE = 0.015  # for the other trade-offs on the Pareto front
# With this probability, a refinement for the best Score first looks for new routes without error.
NEW_ROUTES_PROBABILITY = 0.75
EXACT_ANNEALINGS = 3  # The number of annealings without error that it then makes.


def anneal_in_draws(
    space: MoveSpace,
    settings: SearchSettings,
    moves: Floats,
    trade_off: TradeOff,
    steps: int,
    *,
    is_seed: bool,
) -> Floats:
    """Raise the mean Score when the energy costs jump whenever an error changes a route.

    Annealing without error is far cheaper, and finds good routes. Annealing with draws then widens
    the margins by which those routes are the cheapest, so that errors seldom change them.
    """
    is_for_score = trade_off.energy_weight == 1
    seeks_new_routes = is_for_score and random.random() < NEW_ROUTES_PROBABILITY
    for _ in range(1 if is_seed else EXACT_ANNEALINGS if seeks_new_routes else 0):
        moves = anneal(space, settings, moves, trade_off, steps)
    share = (SEED_STEP_SHARE if is_seed else SCORE_STEP_SHARE) if is_for_score else FRONT_STEP_SHARE
    # The number is even, because the draws come in mirrored (antithetic) pairs.
    draws = draw_count(space.environment, len(space.starts), *DRAWS) // 2 * 2
    return anneal(space, settings, moves, trade_off, int(share * steps), draws=draws)


def reach_in_draws(
    space: MoveSpace, reach: Callable[[Floats, float], Floats], moves: Floats, goal: float
) -> Floats:
    """Minimise the travel with which nearly every draw reaches the coverage `goal`.

    `reach(moves, aim)` minimises the travel with which the surrogate's coverage reaches `aim`. Each
    aim is the surrogate's current coverage, plus the amount by which the draws miss the goal.
    """
    model, found = space.model, []
    for attempt in range(REACH_ATTEMPTS + 1):
        if remaining() < 1:
            break
        spend()
        positions = space.positions_after(space.snapped(moves))
        xy = model.of_live(positions)
        shortfall = goal - model.coverage(xy)
        if attempt > 0:
            found.append((max(shortfall, 0.0), model.distances(positions).sum(), moves))
        if attempt < REACH_ATTEMPTS:
            aim = model.sensing.coverage(xy) + shortfall + AIM_MARGIN * random.random()
            moves = reach(moves, min(aim, 1.0))
    return min(found, key=lambda one: one[:2])[2] if found else moves
