"""Which searches improve a plan, on what trade-off, and for how long.

Each search draws its own trade-off between the objectives, so that together they fill the front.
"""

import math
import random
from collections.abc import Callable
from functools import partial

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._names import OBJECTIVES
from deap_wsn.evolution.budget import remaining, share_of_budget
from deap_wsn.placement.problem import Problem
from deap_wsn.placement.search.annealing import anneal
from deap_wsn.placement.search.assignment import assign_destinations
from deap_wsn.placement.search.descent import Descent
from deap_wsn.placement.search.patches import LARGE, PATCH
from deap_wsn.placement.search.robust_search import anneal_in_draws, reach_in_draws
from deap_wsn.placement.search.trade_off import TradeOff

# The evaluations of a descent. A short one prepares an annealing. A long one is the only one that a
# large network's plan for area gets, since each goes over all its nodes.
DESCENT, SHORT_DESCENT, LONG_DESCENT, REACH = 60, 25, 200, 120
# Annealing steps for each node of a patch. Most go where the chosen plan is likely to come from.
SCORE_STEPS, COVERAGE_STEPS, FRONT_STEPS, GRADIENT_FREE_STEPS = 200, 200, 40, 600
HARD_COVERAGE_STEPS = 280  # Where no descent follows, or it must also choose which nodes move.
# Beyond the paper's model there are so many times as many steps. For area alone they go into rounds
# on a few nodes each. A round is kept only if it gains, so luck in different places adds up.
BARRIER_STEPS, ROUND_NODES, ROUND_STEPS = 4.0, 20, 250
SEED_SHARE = 0.2  # Of those, for a seed that no slope can lead to all that counts.
SHORTENING_SHARE = 0.5  # Of those, for the least travel to enough targets.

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

    def __init__(self, problem: Problem) -> None:
        self.problem, self.descent = problem, Descent(problem)
        self.is_large = len(problem.model.live) > LARGE
        self.is_stepped = problem.model.sensing.step_area > 0
        # Smooth costs change little with a position error, so their searches ignore it.
        self.draws_batteries = (
            problem.model.errors is not None and not problem.model.energy.has_gradient
        )
        has_all = set(OBJECTIVES) <= set(problem.objectives)
        self.weighs_all = has_all and problem.min_coverage is None

    @property
    def is_hopeless(self) -> bool:
        """Whether energy is an objective though no plan will last: travel for it would be waste."""
        problem = self.problem
        return "energy" in problem.objectives and problem.model.is_hopeless(problem.start)

    def seed(self, moves: Floats, allowed: float) -> Floats:
        """Quickly, from moves that mean nothing yet."""
        if len(near := np.flatnonzero(self.descent.penalties.starts_too_near)):
            moves = moves.copy()  # No descent can choose between staying there and leaving.
            moves[near[np.random.random(len(near)) < random.random()]] = 0.0
        return self._search(self._seeded, moves, allowed)

    def refine(self, moves: Floats, allowed: float) -> Floats:
        """Thoroughly, from a plan."""
        if self.problem.budget or self.problem.scenario.spacing:
            moves = self.problem.place(moves) - self.problem.scenario.nodes
        return self._search(self._refined, moves, allowed)

    def _search(self, improve: Improve, moves: Floats, allowed: float) -> Floats:
        problem, budget = self.problem, self.problem.budget
        if allowed < 2 or not problem.mobile.any():
            return moves
        if problem.objectives == ("distance",) or budget.travel == 0 or budget.moves == 0:
            return 0 * moves
        with share_of_budget(allowed):
            if problem.min_coverage is None:
                return improve(moves, self._draw_trade_off())
            if random.random() < THE_TARGET:
                reach = partial(self._reach, improve)
                if problem.draws_coverage:
                    return reach_in_draws(problem, reach, moves, problem.min_coverage)
                return reach(moves, problem.min_coverage)
            return self._descended(moves, self._draw_trade_off(), DESCENT)

    def _seeded(self, moves: Floats, trade_off: TradeOff) -> Floats:
        if not (self.problem.model.sensing.is_plain or self.is_stepped):
            # No slope leads to a far zone, or to a partner.
            moves = self._annealed(moves, trade_off._replace(energy_weight=0.0), SEED_SHARE)
        is_only_one = self.is_large and not trade_off.energy_weight
        moves = self._descended(moves, trade_off, LONG_DESCENT if is_only_one else DESCENT)
        if self.is_stepped or (
            trade_off.energy_weight and not self.problem.model.energy.has_gradient
        ):
            return self._annealed(moves, trade_off, SEED_SHARE)
        return moves

    def _refined(self, moves: Floats, trade_off: TradeOff) -> Floats:
        model = self.problem.model
        if trade_off.energy_weight and model.energy.has_gradient:
            return self._annealed(self._descended(moves, trade_off, SHORT_DESCENT), trade_off)
        is_too_expensive = self.is_large and not model.sensing.is_blurred
        if trade_off.energy_weight or self.is_stepped or is_too_expensive:
            # A descent misses batteries or steps, or is costly; but it joins cut-off nodes.
            if self.problem.is_cut_off(moves):
                moves = self._descended(moves, trade_off, DESCENT)
            return self._annealed(moves, trade_off)
        # For area alone, the descent finishes the job better, so it comes last.
        with share_of_budget(remaining() - DESCENT):
            moves = self._annealed(moves, trade_off)
        return self._descended(self._assigned(moves), trade_off, DESCENT)

    def _reach(self, improve: Improve, moves: Floats, coverage: float) -> Floats:
        """The least travel to a coverage. If that fails, it tries anew from the most coverage."""
        problem, reach = self.problem, self.descent.reach
        reached, is_there = reach(self._assigned(moves), problem.mobile, coverage, REACH)
        if self.is_stepped:  # A descent only comes near, and cannot choose among the targets.
            steps = self._steps(TRAVEL_ALONE, SHORTENING_SHARE)
            return anneal(problem, reached, TRAVEL_ALONE, steps, enough=coverage)
        if not is_there:
            moves = improve(moves, TradeOff(0.0, _log_uniform(COVERAGE_PENALTY, LEAST_TRADED)))
            free = problem.mobile if problem.budget.max_moves is None else np.hypot(*moves.T) > 0
            reached, is_there = reach(moves, free, coverage, REACH)
        return reached if is_there else moves  # A swap now would be rounded anew, and might miss.

    def _descended(self, moves: Floats, trade_off: TradeOff, evaluations: int) -> Floats:
        problem = self.problem
        descended = self._assigned(self.descent.improve(moves, trade_off, evaluations))
        if not (problem.budget and problem.is_cut_off(descended)):
            return descended
        # The budget went into area. Links come first, and the annealing then keeps them.
        return self.descent.connect(moves, REACH) if problem.is_cut_off(moves) else moves

    def _annealed(self, moves: Floats, trade_off: TradeOff, share: float = 1.0) -> Floats:
        problem, sensing = self.problem, self.problem.model.sensing
        steps = self._steps(trade_off, share)
        if trade_off.energy_weight and self.draws_batteries:
            return anneal_in_draws(problem, moves, trade_off, steps, is_seed=share < 1)
        if sensing.is_plain or trade_off.energy_weight or problem.budget or self.is_large:
            return anneal(problem, moves, trade_off, steps)
        nodes = min(int(problem.mobile.sum()), ROUND_NODES)
        each = ROUND_STEPS * nodes / min(sensing.tracking_effort, 1.0)
        rounds = math.ceil(min(steps, remaining()) / each)
        for _ in range(rounds):
            moves = anneal(problem, moves, trade_off, steps // rounds, size=ROUND_NODES)
            moves = self._assigned(moves)
        return moves

    def _steps(self, trade_off: TradeOff, share: float = 1.0) -> int:
        problem, model = self.problem, self.problem.model
        sensing, energy = model.sensing, model.energy
        if weight := trade_off.energy_weight:
            steps: float = SCORE_STEPS if weight == 1 else FRONT_STEPS
            steps = (steps if energy.has_gradient else GRADIENT_FREE_STEPS) / energy.tracking_effort
        elif self.is_large or not sensing.is_plain or problem.budget.max_moves is not None:
            steps = HARD_COVERAGE_STEPS
        else:
            steps = COVERAGE_STEPS
        if not sensing.is_plain:  # Tracking batteries takes its time, however quick the sensing.
            steps *= BARRIER_STEPS / max(sensing.tracking_effort, 1.0 if weight else 0.0)
        return int(share * steps * min(int(np.count_nonzero(problem.mobile)), PATCH))

    def _assigned(self, moves: Floats) -> Floats:
        problem = self.problem
        return assign_destinations(problem, problem.place(moves)) - problem.scenario.nodes

    def _draw_trade_off(self) -> TradeOff:
        objectives = self.problem.objectives
        has_hope = "energy" in objectives and not self.is_hopeless
        if self.weighs_all and has_hope and random.random() < SCORE_FOR_TRAVEL:
            return TradeOff(1.0, _log_uniform(LEAST_TRADED, HEAVIEST_FOR_SCORE))
        if not has_hope:
            weight = 0.0
        elif "coverage" not in objectives:
            weight = ENERGY_ALONE
        else:
            weights = [0.0, 1.0, _log_uniform(LEAST_ENERGY_WEIGHT, ENERGY_ALONE)]
            for_score = BEST_SCORE_IN_DRAWS if self.draws_batteries else BEST_SCORE
            (weight,) = random.choices(weights, [COVERAGE_END, for_score, ALONG_THE_FRONT])
        if "distance" in objectives and random.random() < LESS_TRAVEL:
            return TradeOff(weight, _log_uniform(LEAST_TRADED, HEAVIEST))
        return TradeOff(weight, SCORE_PENALTY if weight else COVERAGE_PENALTY)


def _log_uniform(low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))
