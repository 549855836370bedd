"""Choosing which local searches improve a plan, with which trade-off, and for how long.

Each search draws a random weighting of the objectives, so that the results spread along the Pareto
front.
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

# The number of evaluations in one descent.
DESCENT = 60  # normally
SHORT_DESCENT = 25  # before an annealing
LONG_DESCENT = 200  # for a large network's coverage: descents are expensive, so it gets only one
CONSTRAINED_DESCENT = 120  # for the minimum travel that reaches a coverage or connects the nodes

# An annealing in passes works on this number of nodes at a time. A pass is kept only if it gains,
# so lucky results in different parts of the network add up.
PASS_NODES = 20
# Shorter annealings, as fractions of the usual number of steps.
SEED_STEP_SHARE = 0.2  # for a seed
MIN_TRAVEL_STEP_SHARE = 0.5  # for the minimum travel that covers enough targets

# Values of `TradeOff.travel_penalty`. The first two only keep nodes from moving needlessly.
COVERAGE_PENALTY = 0.002  # when only coverage counts
SCORE_PENALTY = 0.007  # when energy counts too
# If travel is an objective, the penalty is drawn between these bounds. A disc gains at most its
# diameter, 2, in area per unit of travel, so at the upper bound no move is worth making.
MIN_PENALTY, MAX_PENALTY = 0.02, 2.0
MAX_SCORE_PENALTY = MAX_PENALTY / 4  # With a larger one, too few nodes move to raise the Score.
TRAVEL_ALONE = TradeOff(0.0, 1.0)

# Along the front, `TradeOff.energy_weight` is drawn between these bounds. At the upper bound,
# coverage only breaks ties. The end of the front with the highest coverage has a weight of 0.
MIN_ENERGY_WEIGHT, MAX_ENERGY_WEIGHT = 0.5, 100.0

# The relative frequencies of the searches for each part of the front of coverage and energy.
COVERAGE_FREQUENCY = 0.25  # for the highest coverage
SCORE_FREQUENCY = 0.4  # for the best Score
SAMPLED_SCORE_FREQUENCY = 1.5  # instead, with draws: few such searches find the best routes
FRONT_FREQUENCY = 0.35  # for a random energy weight

# The probabilities that a search:
LESS_TRAVEL_PROBABILITY = 0.8  # draws a travel penalty, if travel is an objective
SCORE_AND_TRAVEL_PROBABILITY = 0.5  # trades the Score against travel, with all three objectives
MIN_COVERAGE_PROBABILITY = 0.7  # aims at `min_coverage`; the others only fill in the front


Improve = Callable[[Floats, TradeOff], Floats]


class Strategy:
    """The sequences of descents and annealings with which the hybrid improves a plan's moves."""

    def __init__(self, space: MoveSpace, settings: SearchSettings) -> None:
        self.space, self.settings, self.descent = space, settings, Descent(space, settings)

    def seed(self, moves: Floats, allowed: float) -> Floats:
        """Improve random moves quickly, with at most `allowed` evaluations."""
        if len(near := np.flatnonzero(self.descent.penalties.starts_in_clearance_or_crowded)):
            # A descent cannot choose whether such a node stays or leaves, so a random subset stays.
            moves = moves.copy()
            moves[near[np.random.random(len(near)) < random.random()]] = 0.0
        return self._search(self._seeded, moves, allowed)

    def refine(self, moves: Floats, allowed: float) -> Floats:
        """Improve a plan's moves thoroughly, with at most `allowed` evaluations."""
        if self.space.budget or self.space.environment.spacing:
            moves = self.space.positions_after(moves) - self.space.starts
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
            if random.random() < MIN_COVERAGE_PROBABILITY:
                reach = partial(self._reach, improve)
                if self.settings.samples_coverage:
                    return reach_in_draws(space, reach, moves, aims.min_coverage)
                return reach(moves, aims.min_coverage)
            return self._descended(moves, self._draw_trade_off(), DESCENT)

    def _seeded(self, moves: Floats, trade_off: TradeOff) -> Floats:
        if self.settings.anneals_seeds_first:
            moves = self._annealed(moves, trade_off._replace(energy_weight=0.0), SEED_STEP_SHARE)
        is_only_descent = self.settings.is_large and not trade_off.energy_weight
        moves = self._descended(moves, trade_off, LONG_DESCENT if is_only_descent else DESCENT)
        has_discontinuous_costs = trade_off.energy_weight and not self.settings.descends_on_energy
        if self.settings.anneals_for_coverage or has_discontinuous_costs:
            return self._annealed(moves, trade_off, SEED_STEP_SHARE)
        return moves

    def _refined(self, moves: Floats, trade_off: TradeOff) -> Floats:
        if trade_off.energy_weight and self.settings.descends_on_energy:
            return self._annealed(self._descended(moves, trade_off, SHORT_DESCENT), trade_off)
        if trade_off.energy_weight or not self.settings.descends_after_annealing:
            # Here a descent is too expensive, or cannot follow the energy or a stepped coverage. It
            # runs only to connect disconnected nodes.
            if self.space.is_cut_off(moves):
                moves = self._descended(moves, trade_off, DESCENT)
            return self._annealed(moves, trade_off)
        # For coverage alone, a descent converges more precisely, so it comes last.
        with share_of_budget(remaining() - DESCENT):
            moves = self._annealed(moves, trade_off)
        return self._descended(self._assigned(moves), trade_off, DESCENT)

    def _reach(self, improve: Improve, moves: Floats, coverage: float) -> Floats:
        """Minimise the travel to a coverage. If that fails, maximise the coverage and try again."""
        space, reach = self.space, self.descent.reach
        reached, is_reached = reach(
            self._assigned(moves), space.mobile, coverage, CONSTRAINED_DESCENT
        )
        if self.settings.anneals_for_coverage:
            # A descent only approximates a stepped coverage, and cannot choose among the targets.
            steps = self._steps(TRAVEL_ALONE, MIN_TRAVEL_STEP_SHARE)
            return anneal(space, self.settings, reached, TRAVEL_ALONE, steps, min_coverage=coverage)
        if not is_reached:
            moves = improve(moves, TradeOff(0.0, _log_uniform(COVERAGE_PENALTY, MIN_PENALTY)))
            free = space.mobile if space.budget.max_moves is None else np.hypot(*moves.T) > 0
            reached, is_reached = reach(moves, free, coverage, CONSTRAINED_DESCENT)
        # Reassigning destinations now would round the moves again, which could lose coverage.
        return reached if is_reached else moves

    def _descended(self, moves: Floats, trade_off: TradeOff, evaluations: int) -> Floats:
        space = self.space
        descended = self._assigned(self.descent.improve(moves, trade_off, evaluations))
        if not (space.budget and space.is_cut_off(descended)):
            return descended
        # The descent spent the move budget on coverage, but connectivity has priority. A later
        # annealing keeps the links.
        return (
            self.descent.connect(moves, CONSTRAINED_DESCENT) if space.is_cut_off(moves) else moves
        )

    def _annealed(self, moves: Floats, trade_off: TradeOff, share: float = 1.0) -> Floats:
        space, pass_steps = self.space, self.settings.pass_steps
        steps = self._steps(trade_off, share)
        if trade_off.energy_weight and self.settings.samples_energy:
            return anneal_in_draws(space, self.settings, moves, trade_off, steps, is_seed=share < 1)
        if trade_off.energy_weight or pass_steps is None:
            return anneal(space, self.settings, moves, trade_off, steps)
        nodes = min(int(space.mobile.sum()), PASS_NODES)
        passes = math.ceil(min(steps, remaining()) / (pass_steps * nodes))
        for _ in range(passes):
            moves = anneal(space, self.settings, moves, trade_off, steps // passes, size=PASS_NODES)
            moves = self._assigned(moves)
        return moves

    def _steps(self, trade_off: TradeOff, share: float = 1.0) -> int:
        settings, steps = self.settings, self.settings.coverage_steps
        if weight := trade_off.energy_weight:
            steps = settings.score_steps if weight == 1 else settings.front_steps
        return int(share * steps * min(int(np.count_nonzero(self.space.mobile)), PATCH))

    def _assigned(self, moves: Floats) -> Floats:
        space = self.space
        return assign_destinations(space, space.positions_after(moves)) - space.starts

    def _draw_trade_off(self) -> TradeOff:
        objectives = self.settings.aims.objectives
        counts_energy = "energy" in objectives and not self.settings.aims.is_hopeless
        if (
            self.settings.weighs_all_objectives
            and counts_energy
            and random.random() < SCORE_AND_TRAVEL_PROBABILITY
        ):
            return TradeOff(1.0, _log_uniform(MIN_PENALTY, MAX_SCORE_PENALTY))
        if not counts_energy:
            weight = 0.0
        elif "coverage" not in objectives:
            weight = MAX_ENERGY_WEIGHT
        else:
            weights = [0.0, 1.0, _log_uniform(MIN_ENERGY_WEIGHT, MAX_ENERGY_WEIGHT)]
            for_score = SAMPLED_SCORE_FREQUENCY if self.settings.samples_energy else SCORE_FREQUENCY
            (weight,) = random.choices(weights, [COVERAGE_FREQUENCY, for_score, FRONT_FREQUENCY])
        if "distance" in objectives and random.random() < LESS_TRAVEL_PROBABILITY:
            return TradeOff(weight, _log_uniform(MIN_PENALTY, MAX_PENALTY))
        return TradeOff(weight, SCORE_PENALTY if weight else COVERAGE_PENALTY)


def _log_uniform(low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))
