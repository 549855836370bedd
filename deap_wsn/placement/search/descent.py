"""Gradient descent with L-BFGS-B. An augmented Lagrangian handles coverage and travel constraints.

Costs and constants use the mean sensing range as the unit of length, and its square as the unit of
area. So one set of weights suits sites of every scale.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial

import numpy as np
from scipy import optimize
from threadpoolctl import ThreadpoolController

from deap_wsn._arrays import Bools, Floats
from deap_wsn.evolution.budget import BudgetSpentError, remaining, spend
from deap_wsn.network.deployment import Deployment
from deap_wsn.network.sensing.sensing_model import Sensing
from deap_wsn.placement.move_space import MoveSpace
from deap_wsn.placement.search.penalties import Penalties
from deap_wsn.placement.search.settings import SearchSettings
from deap_wsn.placement.search.trade_off import (
    Batteries,
    TradeOff,
    constraint_penalty,
    travel_limit_weight,
    unit_of,
)

# A move's length has no derivative at 0, so the descent uses sqrt(length² + SMOOTHING²).
SMOOTHING = 0.01
MIN_MOVE = 3 * SMOOTHING  # A shorter move is an artefact of the smoothing, and is dropped.
MOVE_LIMIT_DIVISOR = 20  # But a move longer than the move limit over this number is always kept.
# The width of the batteries' soft minimum, as a fraction of what the weakest node spends.
SOFTNESS = 0.01
# The soft minimum covers this number of the weakest nodes. The rest are assumed to stay stronger.
ACTIVE_SET_SIZE = 100
# Under `max_moves`, all nodes may move during this fraction of the evaluations. After that, only
# the nodes with the longest moves go on.
SELECTION_SHARE = 0.4
CONNECTING_PENALTY = 0.5  # The travel penalty in `connect`, where coverage does not count.
TRAVEL_ROUNDS = 3  # The number of augmented Lagrangian rounds that enforce `max_travel`.
# With a longer memory (maxcor), L-BFGS-B needs fewer iterations, but each takes longer.
LBFGS_OPTIONS = {"ftol": 1e-9, "maxcor": 6}

# The augmented Lagrangian method of `reach`, which minimises the travel to a required coverage.
# These are the rounds' fractions of the evaluations. The first rounds move furthest, and get most.
REACH_ROUNDS = (0.4, 0.2, 0.15, 0.15, 0.1)
FIRST_PRUNING_ROUND = 3  # From this round on, a node that has hardly moved is fixed at its start.
INITIAL_MULTIPLIER = 1.5  # The first Lagrange multiplier: the typical travel per unit of new area.
INITIAL_PENALTY_WEIGHT = 200.0  # The first penalty weight is this divided by the number of nodes.
PENALTY_GROWTH = 3.0  # The weight's factor per round. A larger one ends sooner, with more travel.
# The method may converge from the infeasible side, so it aims to cover more than is required: this
# area times the square root of the number of nodes.
OVERSHOOT = 1e-4
# The last gaps shrink ever more slowly. So they are closed with sensing ranges that are shorter by
# this fraction, and the true ranges then cover them with a margin.
RANGE_MARGIN = 0.004
CLOSING_ROUNDS = 8  # The maximum number of rounds for closing the last gaps.
REACH_BUDGET = 0.8  # The maximum fraction of the remaining evaluations that is used before closing.

# `cover` minimises the uncovered area raised to this power. A small gap's area falls with the
# square of a move, so the gradient of the area itself would vanish before the gap is closed.
GAP_POWER = 2 / 3
ROUNDING_ERROR = 1e-15  # A smaller uncovered fraction of the area counts as none.

# A function from the nodes' positions to a cost and its gradient per metre.
Cost = Callable[[Floats], tuple[float, Floats]]
# A function from the total travel to a cost and its derivative.
TravelCost = Callable[[float], tuple[float, float]]


class Descent:
    """Gradient-based local searches, each of which takes a plan's moves and returns better ones.

    `allowed` is the number of evaluations for one search. The run's evaluation budget also applies.
    """

    def __init__(self, space: MoveSpace, settings: SearchSettings) -> None:
        self.settings = settings
        self.space, self.sensing = space, space.model.sensing
        self.unit = unit_of(space.model)
        self.penalties = Penalties(space, settings, self.unit)
        self.total_area = self.sensing.area / self.unit**2

    def improve(self, moves: Floats, trade_off: TradeOff, allowed: int) -> Floats:
        """Maximise a trade-off within the move budget. Energy counts only if it has a gradient."""
        cost: Cost = partial(self._uncovered, self.sensing)
        allowed = int(min(allowed, remaining()))
        if trade_off.energy_weight and self.settings.descends_on_energy and allowed > 1:
            cost, allowed = self._with_energy(moves, trade_off.energy_weight), allowed - 1
        moves = self._within_budget(cost, trade_off.travel_penalty, moves, allowed)
        return moves * self._has_moved(moves)[:, None]

    def cover(
        self, moves: Floats, allowed: int, range_factor: float = 1.0, max_coverage: float = 1.0
    ) -> Floats:
        """Raise the coverage towards `max_coverage`, with no penalty on travel.

        The sensing ranges of the mobile nodes are multiplied by `range_factor` for this search.
        """
        factors = np.where(self.space.mobile[self.space.model.live], range_factor, 1.0)
        narrowed = self.sensing.with_ranges(factors * self.sensing.ranges)

        def cost(positions: Floats) -> tuple[float, Floats]:
            area, area_gradient = self._uncovered(narrowed, positions)
            area -= (1 - max_coverage) * self.total_area
            if area <= ROUNDING_ERROR * self.total_area:
                return 0.0, 0 * area_gradient
            return area**GAP_POWER, GAP_POWER * area ** (GAP_POWER - 1) * area_gradient

        return self._minimise(
            cost, partial(_travel, penalty=0.0), moves, self.space.mobile, allowed
        )

    def connect(self, moves: Floats, allowed: int) -> Floats:
        """Minimise the travel that connects all nodes within the move budget. Ignore coverage."""
        allowed = int(min(allowed, remaining()))
        return self._within_budget(lambda xy: (0.0, 0 * xy), CONNECTING_PENALTY, moves, allowed)

    def reach(
        self, moves: Floats, free: Bools, coverage: float, allowed: int
    ) -> tuple[Floats, bool]:
        """Minimise the travel of the `free` nodes, subject to reaching `coverage`.

        Return the moves, and whether they reach the coverage within the move budget. Closing the
        last gaps may use up to `allowed` further evaluations.
        """
        allowed = int(min(allowed, REACH_BUDGET * remaining()))
        area_limit = (1 - coverage) * self.total_area - OVERSHOOT * math.sqrt(len(moves))
        # If the descent follows a surrogate, each round shifts `area_limit` by its error.
        true_limit = area_limit
        multiplier, penalty_weight = INITIAL_MULTIPLIER, INITIAL_PENALTY_WEIGHT / len(moves)
        movers = free

        def cost(positions: Floats) -> tuple[float, Floats]:
            area, area_gradient = self._uncovered(self.sensing, positions)
            value, derivative = constraint_penalty(area - area_limit, multiplier, penalty_weight)
            return value, derivative * area_gradient

        for number, share in enumerate(REACH_ROUNDS, 1):
            if share * allowed < 2:
                break
            moves = self._minimise(cost, _travel, moves, movers, int(share * allowed) - 1)
            spend()
            positions = self.penalties.positions_after(moves)
            area, _ = self._uncovered(self.sensing, positions)
            if self.settings.corrects_surrogate:
                true_uncovered = 1 - self.sensing.coverage(self.space.model.of_live(positions))
                area_limit = true_limit + area - true_uncovered * self.total_area
            multiplier = constraint_penalty(area - area_limit, multiplier, penalty_weight)[1]
            penalty_weight *= PENALTY_GROWTH
            if number >= FIRST_PRUNING_ROUND:
                movers = self._has_moved(moves)
                moves = moves * movers[:, None]
        return self._close(moves, free, coverage, max(multiplier, INITIAL_MULTIPLIER), allowed)

    def _close(
        self, moves: Floats, free: Bools, coverage: float, weight: float, allowed: int
    ) -> tuple[Floats, bool]:
        """Raise the weight of the uncovered area until the rounded moves reach `coverage`.

        Return the moves, and whether that succeeded.
        """
        space, ranges = self.space, self.sensing.ranges
        margins = np.minimum(RANGE_MARGIN * ranges + space.resolution, ranges / 10)
        narrowed = self.sensing.with_ranges(ranges - margins)

        def cost(positions: Floats) -> tuple[float, Floats]:
            area, area_gradient = self._uncovered(narrowed, positions)
            return weight * area, weight * area_gradient

        model = space.model
        for _ in range(CLOSING_ROUNDS):
            # Round away from the start position, because a longer move still gains area.
            steps = np.sign(moves) * np.ceil(np.abs(moves) / space.resolution - 0.01)
            rounded = space.snapped(steps * space.resolution)
            if remaining() < 1 or not space.budget.allows(self._lengths(rounded)):
                break
            spend()
            if self.sensing.coverage(model.of_live(space.positions_after(rounded))) >= coverage:
                return rounded, True
            weight *= PENALTY_GROWTH
            moves = self._minimise(cost, _travel, moves, free, allowed // CLOSING_ROUNDS)
        return moves, False

    def _uncovered(self, sensing: Sensing, positions: Floats) -> tuple[float, Floats]:
        """Return the uncovered area and its gradient."""
        model = self.space.model
        coverage, gradient = sensing.gradient(model.of_live(positions))
        return (1 - coverage) * self.total_area, model.for_all(-self.total_area * gradient)

    def _with_energy(self, moves: Floats, energy_weight: float) -> Cost:
        """Return the cost function: uncovered area minus the value of the minimum rest energy."""
        model, positions = self.space.model, self.space.positions_after(moves)
        batteries = Batteries.at(model, positions, energy_weight)
        weakest = soft_weakest(model, positions, batteries.rest, SOFTNESS * batteries.spent)
        price = batteries.price / self.unit**2

        def cost(positions: Floats) -> tuple[float, Floats]:
            area, area_gradient = self._uncovered(self.sensing, positions)
            rest, rest_gradient = weakest(positions)
            return area - price * rest, area_gradient - price * rest_gradient

        return cost

    def _lengths(self, moves: Floats) -> Floats:
        if not self.space.avoids_obstacles:
            return np.hypot(*moves.T)
        return self.space.model.distances(self.penalties.positions_after(moves))

    def _has_moved(self, moves: Floats) -> Bools:
        """Tell which moves are long enough to be worth making."""
        limit = max(self.space.environment.move_limit)
        min_length = min(MIN_MOVE * self.unit, limit / MOVE_LIMIT_DIVISOR)
        return np.hypot(*moves.T) > (self.space.shortest_move or min_length)

    def _within_budget(self, cost: Cost, penalty: float, moves: Floats, allowed: int) -> Floats:
        """Minimise a cost plus a travel penalty, subject to `max_moves` and `max_travel`."""
        budget, free = self.space.budget, self.space.mobile
        descend = partial(self._within_travel, cost, penalty)
        if budget.moves < free.sum():
            if np.count_nonzero(moves.any(axis=1)) != budget.moves:
                choosing = int(SELECTION_SHARE * allowed)
                moves, allowed = (
                    budget.keep_longest(descend(moves, free, choosing)),
                    allowed - choosing,
                )
            free = np.hypot(*moves.T) > 0
        return descend(moves, free, allowed)

    def _within_travel(
        self, cost: Cost, penalty: float, moves: Floats, free: Bools, allowed: int
    ) -> Floats:
        """Minimise a cost plus a travel penalty. An augmented Lagrangian enforces `max_travel`."""
        cap = self.space.budget.travel / self.unit
        if cap == math.inf:
            return self._minimise(cost, partial(_travel, penalty=penalty), moves, free, allowed)
        multiplier, penalty_weight = 0.0, travel_limit_weight(cap)

        def travel_cost(travel: float) -> tuple[float, float]:
            value, derivative = constraint_penalty(travel - cap, multiplier, penalty_weight)
            return value + penalty * travel, derivative + penalty

        for _ in range(TRAVEL_ROUNDS):
            moves = self._minimise(cost, travel_cost, moves, free, allowed // TRAVEL_ROUNDS)
            excess = self._lengths(moves).sum() / self.unit - cap
            multiplier = constraint_penalty(excess, multiplier, penalty_weight)[1]
        return moves

    def _minimise(
        self, cost: Cost, travel_cost: TravelCost, moves: Floats, free: Bools, allowed: int
    ) -> Floats:
        """Minimise both costs plus the penalties over the `free` nodes; return the best moves."""
        space, unit = self.space, self.unit
        best, best_value, calls = moves, np.inf, 0
        free = free & ~self.penalties.are_pinned(moves)

        def objective(flat: Floats) -> tuple[float, Floats]:
            nonlocal best, best_value, calls
            if calls >= allowed:  # SciPy's line searches can exceed its `maxfun` option.
                raise BudgetSpentError
            spend()
            calls += 1
            scaled = flat.reshape(-1, 2)
            positions = self.penalties.positions_after(unit * scaled)
            value, gradient = cost(positions)
            paths = scaled
            if space.avoids_obstacles:
                paths = space.model.travel.unrolled(positions) / unit
            lengths = np.sqrt(paths[:, :1] ** 2 + paths[:, 1:] ** 2 + SMOOTHING**2)
            travel_value, travel_derivative = travel_cost(lengths.sum() - SMOOTHING * len(lengths))
            gradient = unit * gradient + paths * (travel_derivative / lengths)
            value += travel_value + self.penalties.cost(unit * scaled, positions, gradient)
            if value < best_value:
                best, best_value = unit * scaled, value
            return value, gradient.ravel()

        low, high = ((bound * free[:, None]).ravel() / unit for bound in (space.low, space.high))
        # With several threads, BLAS is slower at this size, and its sums depend on their number.
        with _thread_pools().limit(limits=1), suppress(BudgetSpentError):
            optimize.minimize(
                objective,
                moves.ravel() / unit,
                jac=True,
                method="L-BFGS-B",
                bounds=optimize.Bounds(low, high),
                options=LBFGS_OPTIONS,
            )
        return best


def soft_weakest(model: Deployment, start: Floats, rest: Floats, softness: float) -> Cost:
    """Return a function that gives the soft minimum of the rest energies, and its gradient.

    It is valid near the placement `start`, at which the live nodes have `rest` joules left. The
    soft minimum is a log-sum-exp with a width of `softness` joules.
    """
    active = np.argsort(rest, kind="stable")[:ACTIVE_SET_SIZE]
    nodes, move_cost = model.live[active], model.energy.move_cost
    cost_gradient = model.energy.cost_gradient(model.of_live(start), active)

    def spending(positions: Floats) -> tuple[Floats, Callable[[Floats], Floats], Floats]:
        costs, weighted_gradient = cost_gradient(model.of_live(positions))
        moves = model.travel.unrolled(positions).take(nodes, axis=0)
        lengths = np.sqrt(moves[:, 0] ** 2 + moves[:, 1] ** 2 + 1e-4)  # Smoothed within 1 cm of 0.
        return costs + move_cost * lengths, weighted_gradient, moves / lengths[:, None]

    to_spend = rest[active] + spending(start)[0]

    def weakest(positions: Floats) -> tuple[float, Floats]:
        costs, weighted_gradient, headings = spending(positions)
        left = to_spend - costs
        weights = np.exp(((minimum := left.min()) - left) / softness)
        weights /= -(total := weights.sum())
        gradient = model.for_all(weighted_gradient(weights))
        gradient[nodes] += headings * (move_cost * weights)[:, None]
        return minimum - softness * math.log(total), gradient

    return weakest


def _travel(travel: float, penalty: float = 1.0) -> tuple[float, float]:
    return penalty * travel, penalty


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
