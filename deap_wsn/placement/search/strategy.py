"""Which searches improve a plan, on what trade-off, and for how long.

Each search draws its own trade-off between the objectives, so that together they fill the front.
"""

import math
import random
from collections.abc import Callable
from functools import partial

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn.evolution.budget import remaining, share_of_budget
from deap_wsn.placement.move_space import MoveSpace
from deap_wsn.placement.search.annealing import anneal
from deap_wsn.placement.search.assignment import assign_destinations
from deap_wsn.placement.search.descent import Descent
from deap_wsn.placement.search.patches import PATCH
from deap_wsn.placement.search.robust_search import anneal_in_draws, reach_in_draws
from deap_wsn.placement.search.settings import SearchSettings
from deap_wsn.placement.search.trade_off import TradeOff

# The evaluations of a descent. A short one prepares an annealing. A long one is the only one that a
# large network's plan for area gets, since each goes over all its nodes.
DESCENT, SHORT_DESCENT, LONG_DESCENT, REACH = 60, 25, 200, 120
# An annealing in rounds works on this many nodes at a time. A round is kept only if it gains, so
# lucky results in different parts of the network add up.
ROUND_NODES = 20
SEED_SHARE = 0.2  # of the usual annealing steps, for a seed
SHORTENING_SHARE = 0.5  # of the usual steps, for the least travel that covers enough targets

# Penalties on travel. The light ones only keep nodes from wandering; at the heaviest, a disc's
# width, no move pays.
COVERAGE_PENALTY, SCORE_PENALTY, LEAST_TRADED, HEAVIEST = 0.002, 0.007, 0.02, 2.0
TRAVEL_ALONE = TradeOff(0.0, 1.0)
HEAVIEST_FOR_SCORE = HEAVIEST / 4  # With a heavier one, too few moves pay to raise the Score.
LEAST_ENERGY_WEIGHT = 0.5  # Along the front. Its end is sought without energy.
ENERGY_ALONE = 100.0  # An energy weight beside which coverage only breaks ties.
# The shares of the searches that seek:
COVERAGE_END, BEST_SCORE, ALONG_THE_FRONT = 0.25, 0.4, 0.35  # of coverage and energy
BEST_SCORE_IN_DRAWS = 1.5  # in place of that, where few of its searches find the best routes
LESS_TRAVEL = 0.8  # less travel, where that is an objective
SCORE_FOR_TRAVEL = 0.5  # the best Score for some travel, with all three objectives
THE_TARGET = 0.7  # `min_coverage`. The rest of the front only shows what more travel would buy.


Improve = Callable[[Floats, TradeOff], Floats]


class Strategy:
    """`seed` and `refine` improve some moves within the evaluations that they are `allowed`."""

    def __init__(self, space: MoveSpace, settings: SearchSettings) -> None:
        self.space, self.settings, self.descent = space, settings, Descent(space, settings)

    def seed(self, moves: Floats, allowed: float) -> Floats:
        """Quickly, from moves that mean nothing yet."""
        if len(near := np.flatnonzero(self.descent.penalties.starts_too_near)):
            moves = moves.copy()  # No descent can choose between staying there and leaving.
            moves[near[np.random.random(len(near)) < random.random()]] = 0.0
        return self._search(self._seeded, moves, allowed)

    def refine(self, moves: Floats, allowed: float) -> Floats:
        """Thoroughly, from a plan."""
        if self.space.budget or self.space.environment.spacing:
            moves = self.space.place(moves) - self.space.starts
        return self._search(self._refined, moves, allowed)

    def _search(self, improve: Improve, moves: Floats, allowed: float) -> Floats:
        space, budget, aims = self.space, self.space.budget, self.settings.aims
        if allowed < 2 or not space.mobile.any():
            return moves
        if aims.objectives == ("distance",) or budget.travel == 0 or budget.moves == 0:
            return 0 * moves
        with share_of_budget(allowed):
            if aims.min_coverage is None:
                return improve(moves, self._draw_trade_off())
            if random.random() < THE_TARGET:
                reach = partial(self._reach, improve)
                if self.settings.samples_coverage:
                    return reach_in_draws(space, reach, moves, aims.min_coverage)
                return reach(moves, aims.min_coverage)
            return self._descended(moves, self._draw_trade_off(), DESCENT)

    def _seeded(self, moves: Floats, trade_off: TradeOff) -> Floats:
        if self.settings.anneals_seeds_first:
            moves = self._annealed(moves, trade_off._replace(energy_weight=0.0), SEED_SHARE)
        is_only_one = self.settings.is_large and not trade_off.energy_weight
        moves = self._descended(moves, trade_off, LONG_DESCENT if is_only_one else DESCENT)
        has_jumps = trade_off.energy_weight and not self.settings.descends_on_energy
        if self.settings.anneals_for_coverage or has_jumps:
            return self._annealed(moves, trade_off, SEED_SHARE)
        return moves

    def _refined(self, moves: Floats, trade_off: TradeOff) -> Floats:
        if trade_off.energy_weight and self.settings.descends_on_energy:
            return self._annealed(self._descended(moves, trade_off, SHORT_DESCENT), trade_off)
        if trade_off.energy_weight or not self.settings.descends_after_annealing:
            # A descent misses batteries or steps, or is costly; but it joins cut-off nodes.
            if self.space.is_cut_off(moves):
                moves = self._descended(moves, trade_off, DESCENT)
            return self._annealed(moves, trade_off)
        # For area alone, the descent finishes the job better, so it comes last.
        with share_of_budget(remaining() - DESCENT):
            moves = self._annealed(moves, trade_off)
        return self._descended(self._assigned(moves), trade_off, DESCENT)

    def _reach(self, improve: Improve, moves: Floats, coverage: float) -> Floats:
        """The least travel to a coverage. If that fails, it tries anew from the most coverage."""
        space, reach = self.space, self.descent.reach
        reached, is_there = reach(self._assigned(moves), space.mobile, coverage, REACH)
        if (
            self.settings.anneals_for_coverage
        ):  # A descent only comes near, and cannot choose among the targets.
            steps = self._steps(TRAVEL_ALONE, SHORTENING_SHARE)
            return anneal(space, self.settings, reached, TRAVEL_ALONE, steps, enough=coverage)
        if not is_there:
            moves = improve(moves, TradeOff(0.0, _log_uniform(COVERAGE_PENALTY, LEAST_TRADED)))
            free = space.mobile if space.budget.max_moves is None else np.hypot(*moves.T) > 0
            reached, is_there = reach(moves, free, coverage, REACH)
        return reached if is_there else moves  # A swap now would be rounded anew, and might miss.

    def _descended(self, moves: Floats, trade_off: TradeOff, evaluations: int) -> Floats:
        space = self.space
        descended = self._assigned(self.descent.improve(moves, trade_off, evaluations))
        if not (space.budget and space.is_cut_off(descended)):
            return descended
        # The budget went into area. Links come first, and the annealing then keeps them.
        return self.descent.connect(moves, REACH) if space.is_cut_off(moves) else moves

    def _annealed(self, moves: Floats, trade_off: TradeOff, share: float = 1.0) -> Floats:
        space, round_steps = self.space, self.settings.round_steps
        steps = self._steps(trade_off, share)
        if trade_off.energy_weight and self.settings.samples_energy:
            return anneal_in_draws(space, self.settings, moves, trade_off, steps, is_seed=share < 1)
        if trade_off.energy_weight or round_steps is None:
            return anneal(space, self.settings, moves, trade_off, steps)
        nodes = min(int(space.mobile.sum()), ROUND_NODES)
        rounds = math.ceil(min(steps, remaining()) / (round_steps * nodes))
        for _ in range(rounds):
            moves = anneal(
                space, self.settings, moves, trade_off, steps // rounds, size=ROUND_NODES
            )
            moves = self._assigned(moves)
        return moves

    def _steps(self, trade_off: TradeOff, share: float = 1.0) -> int:
        settings, steps = self.settings, self.settings.coverage_steps
        if weight := trade_off.energy_weight:
            steps = settings.score_steps if weight == 1 else settings.front_steps
        return int(share * steps * min(int(np.count_nonzero(self.space.mobile)), PATCH))

    def _assigned(self, moves: Floats) -> Floats:
        space = self.space
        return assign_destinations(space, space.place(moves)) - space.starts

    def _draw_trade_off(self) -> TradeOff:
        objectives = self.settings.aims.objectives
        has_hope = "energy" in objectives and not self.settings.aims.is_hopeless
        if self.settings.weighs_all_objectives and has_hope and random.random() < SCORE_FOR_TRAVEL:
            return TradeOff(1.0, _log_uniform(LEAST_TRADED, HEAVIEST_FOR_SCORE))
        if not has_hope:
            weight = 0.0
        elif "coverage" not in objectives:
            weight = ENERGY_ALONE
        else:
            weights = [0.0, 1.0, _log_uniform(LEAST_ENERGY_WEIGHT, ENERGY_ALONE)]
            for_score = BEST_SCORE_IN_DRAWS if self.settings.samples_energy else BEST_SCORE
            (weight,) = random.choices(weights, [COVERAGE_END, for_score, ALONG_THE_FRONT])
        if "distance" in objectives and random.random() < LESS_TRAVEL:
            return TradeOff(weight, _log_uniform(LEAST_TRADED, HEAVIEST))
        return TradeOff(weight, SCORE_PENALTY if weight else COVERAGE_PENALTY)


def _log_uniform(low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))
