"""Following exact gradients with L-BFGS-B.

Lengths here are in units of the mean sensing range, so that one set of weights suits every site.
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
    travel_stiffness,
    unit_of,
)

SMOOTHING = 0.01  # Rounds off the kink that a move's length has at 0.
LEAST_MOVE = 3 * SMOOTHING  # A shorter move is an effect of that,
LIMIT_PARTS = 20  # unless it exceeds one such part of the move limit.
SOFTNESS = 0.01  # Batteries count with the weakest if within about this share of what it spends.
WATCHED = 100  # The weakest nodes. The others are taken to stay stronger.
CHOOSING = 0.4  # The share of evaluations in which all nodes compete for a capped number of moves.
CONNECTING_PENALTY = 0.5  # On travel, against the springs alone.
TRAVEL_ROUNDS = 3  # Of the method of multipliers, under a cap on travel.
# A longer memory (maxcor) takes fewer iterations, and longer for each.
LBFGS_OPTIONS = {"ftol": 1e-9, "maxcor": 6}

# The method of multipliers for a coverage: each round's share of the evaluations. The first rounds
# go furthest, and so get most.
REACH_ROUNDS = (0.4, 0.2, 0.15, 0.15, 0.1)
FIRST_DROPPING = 3  # From this round on, a node that has hardly moved by its end stays at home.
FIRST_MULTIPLIER = 1.5  # About the travel that buys a unit of area.
FIRST_STIFFNESS = 200.0  # Over the number of nodes.
STIFFENING = 3.0  # In each round. More ends sooner, and with more travel.
OVERSHOOT = 1e-4  # Area, times the root of the nodes: the method nears its aim from either side.
# The last holes shrink ever more slowly, and so are closed for ranges that are this share shorter.
RANGE_MARGIN = 0.004
CLOSING_ROUNDS = 8
CLOSING_AFTER = 0.8  # The share of a tight cap that comes before that.
# The area of the last gaps falls with the square of a move, and this power keeps a slope to it.
GAP_POWER = 2 / 3
CLOSED = 1e-15  # Of the area: less is rounding.

# From the nodes' positions: a cost, and its derivative by each of them, per metre.
Cost = Callable[[Floats], tuple[float, Floats]]
# From the total travel: a cost, and its derivative.
TravelCost = Callable[[float], tuple[float, float]]


class Descent:
    """Local searches from a plan's moves. Each keeps to its `allowed` evaluations, and to a cap."""

    def __init__(self, space: MoveSpace, settings: SearchSettings) -> None:
        self.settings = settings
        self.space, self.sensing = space, space.model.sensing
        self.unit = unit_of(space.model)
        self.penalties = Penalties(space, settings, self.unit)
        self.whole_area = self.sensing.area / self.unit**2

    def improve(self, moves: Floats, trade_off: TradeOff, allowed: int) -> Floats:
        """Maximise a trade-off, within the budget. Without a slope, energy is left out."""
        cost: Cost = partial(self._uncovered, self.sensing)
        allowed = int(min(allowed, remaining()))
        if trade_off.energy_weight and self.settings.descends_on_energy and allowed > 1:
            cost, allowed = self._with_energy(moves, trade_off.energy_weight), allowed - 1
        moves = self._within_budget(cost, trade_off.travel_penalty, moves, allowed)
        return moves * self._has_moved(moves)[:, None]

    def cover(self, moves: Floats, allowed: int, share: float = 1.0, most: float = 1.0) -> Floats:
        """Minimise the gaps at any travel, as if the mobile nodes had a share of their ranges.

        The gaps are what the coverage lacks of `most`.
        """
        shares = np.where(self.space.mobile[self.space.model.live], share, 1.0)
        narrowed = self.sensing.with_ranges(shares * self.sensing.ranges)

        def cost(positions: Floats) -> tuple[float, Floats]:
            area, by_area = self._uncovered(narrowed, positions)
            area -= (1 - most) * self.whole_area
            if area <= CLOSED * self.whole_area:
                return 0.0, 0 * by_area
            return area**GAP_POWER, GAP_POWER * area ** (GAP_POWER - 1) * by_area

        return self._minimise(
            cost, partial(_travel, penalty=0.0), moves, self.space.mobile, allowed
        )

    def connect(self, moves: Floats, allowed: int) -> Floats:
        """Minimise the travel that links every node, within the budget, whatever it covers."""
        allowed = int(min(allowed, remaining()))
        return self._within_budget(lambda xy: (0.0, 0 * xy), CONNECTING_PENALTY, moves, allowed)

    def reach(
        self, moves: Floats, free: Bools, coverage: float, allowed: int
    ) -> tuple[Floats, bool]:
        """Minimise the travel to a coverage, and tell whether it is reached within the budget.

        Up to as many evaluations again go into closing the last gaps.
        """
        allowed = int(min(allowed, CLOSING_AFTER * remaining()))
        tolerated = (1 - coverage) * self.whole_area - OVERSHOOT * math.sqrt(len(moves))
        truly_tolerated = tolerated  # A stand-in errs, and so is allowed what it errs by.
        multiplier, stiffness, movers = FIRST_MULTIPLIER, FIRST_STIFFNESS / len(moves), free

        def cost(positions: Floats) -> tuple[float, Floats]:
            area, by_area = self._uncovered(self.sensing, positions)
            value, slope = constraint_penalty(area - tolerated, multiplier, stiffness)
            return value, slope * by_area

        for number, share in enumerate(REACH_ROUNDS, 1):
            if share * allowed < 2:
                break
            moves = self._minimise(cost, _travel, moves, movers, int(share * allowed) - 1)
            spend()
            positions = self.penalties.held(moves)
            area, _ = self._uncovered(self.sensing, positions)
            if self.settings.corrects_surrogate:
                truly = 1 - self.sensing.coverage(self.space.model.of_live(positions))
                tolerated = truly_tolerated + area - truly * self.whole_area
            multiplier = constraint_penalty(area - tolerated, multiplier, stiffness)[1]
            stiffness *= STIFFENING
            if number >= FIRST_DROPPING:
                movers = self._has_moved(moves)
                moves = moves * movers[:, None]
        return self._close(moves, free, coverage, max(multiplier, FIRST_MULTIPLIER), allowed)

    def _close(
        self, moves: Floats, free: Bools, coverage: float, weight: float, allowed: int
    ) -> tuple[Floats, bool]:
        """Give ever more weight to the uncovered area, until the plan as rounded has a coverage."""
        space, ranges = self.space, self.sensing.ranges
        margins = np.minimum(RANGE_MARGIN * ranges + space.resolution, ranges / 10)
        narrowed = self.sensing.with_ranges(ranges - margins)

        def cost(positions: Floats) -> tuple[float, Floats]:
            area, by_area = self._uncovered(narrowed, positions)
            return weight * area, weight * by_area

        model = space.model
        for _ in range(CLOSING_ROUNDS):
            # Rounded outward, where each move still gains area.
            steps = np.sign(moves) * np.ceil(np.abs(moves) / space.resolution - 0.01)
            rounded = space.snapped(steps * space.resolution)
            if remaining() < 1 or not space.budget.allows(self._lengths(rounded)):
                break
            spend()
            if self.sensing.coverage(model.of_live(space.place(rounded))) >= coverage:
                return rounded, True
            weight *= STIFFENING
            moves = self._minimise(cost, _travel, moves, free, allowed // CLOSING_ROUNDS)
        return moves, False

    def _uncovered(self, sensing: Sensing, positions: Floats) -> tuple[float, Floats]:
        model = self.space.model
        coverage, slopes = sensing.gradient(model.of_live(positions))
        return (1 - coverage) * self.whole_area, model.for_all(-self.whole_area * slopes)

    def _with_energy(self, moves: Floats, energy_weight: float) -> Cost:
        model, positions = self.space.model, self.space.place(moves)
        batteries = Batteries.at(model, positions, energy_weight)
        weakest = soft_weakest(model, positions, batteries.rest, SOFTNESS * batteries.spent)
        price = batteries.price / self.unit**2

        def cost(positions: Floats) -> tuple[float, Floats]:
            area, by_area = self._uncovered(self.sensing, positions)
            rest, by_rest = weakest(positions)
            return area - price * rest, by_area - price * by_rest

        return cost

    def _lengths(self, moves: Floats) -> Floats:
        if not self.space.avoids_obstacles:
            return np.hypot(*moves.T)
        return self.space.model.distances(self.penalties.held(moves))

    def _has_moved(self, moves: Floats) -> Bools:
        """Which moves are worth making, and more than an effect of the smoothing."""
        least = min(LEAST_MOVE * self.unit, max(self.space.environment.move_limit) / LIMIT_PARTS)
        return np.hypot(*moves.T) > (self.space.shortest_move or least)

    def _within_budget(self, cost: Cost, penalty: float, moves: Floats, allowed: int) -> Floats:
        budget, free = self.space.budget, self.space.mobile
        descend = partial(self._within_travel, cost, penalty)
        if budget.moves < free.sum():
            if np.count_nonzero(moves.any(axis=1)) != budget.moves:
                choosing = int(CHOOSING * allowed)
                moves, allowed = budget.longest(descend(moves, free, choosing)), allowed - choosing
            free = np.hypot(*moves.T) > 0
        return descend(moves, free, allowed)

    def _within_travel(
        self, cost: Cost, penalty: float, moves: Floats, free: Bools, allowed: int
    ) -> Floats:
        """Minimise a cost plus a penalty on travel, and under a cap also a multiplier."""
        cap = self.space.budget.travel / self.unit
        if cap == math.inf:
            return self._minimise(cost, partial(_travel, penalty=penalty), moves, free, allowed)
        multiplier, stiffness = 0.0, travel_stiffness(cap)

        def travel_cost(travel: float) -> tuple[float, float]:
            value, slope = constraint_penalty(travel - cap, multiplier, stiffness)
            return value + penalty * travel, slope + penalty

        for _ in range(TRAVEL_ROUNDS):
            moves = self._minimise(cost, travel_cost, moves, free, allowed // TRAVEL_ROUNDS)
            excess = self._lengths(moves).sum() / self.unit - cap
            multiplier = constraint_penalty(excess, multiplier, stiffness)[1]
        return moves

    def _minimise(
        self, cost: Cost, travel_cost: TravelCost, moves: Floats, free: Bools, allowed: int
    ) -> Floats:
        """The moves of the free nodes with the least sum of both costs and the springs'."""
        space, unit = self.space, self.unit
        best, least, calls = moves, np.inf, 0
        free = free & ~self.penalties.staying(moves)

        def objective(flat: Floats) -> tuple[float, Floats]:
            nonlocal best, least, calls
            if calls >= allowed:  # scipy's own cap is overrun by its line searches.
                raise BudgetSpentError
            spend()
            calls += 1
            scaled = flat.reshape(-1, 2)
            positions = self.penalties.held(unit * scaled)
            value, slopes = cost(positions)
            ways = (
                space.model.travel.unrolled(positions) / unit if space.avoids_obstacles else scaled
            )
            lengths = np.sqrt(ways[:, :1] ** 2 + ways[:, 1:] ** 2 + SMOOTHING**2)
            for_travel, by_travel = travel_cost(lengths.sum() - SMOOTHING * len(lengths))
            gradient = unit * slopes + ways * (by_travel / lengths)
            value += for_travel + self.penalties.cost(unit * scaled, positions, gradient)
            if value < least:
                best, least = unit * scaled, value
            return value, gradient.ravel()

        low, high = ((bound * free[:, None]).ravel() / unit for bound in (space.low, space.high))
        # With more threads, BLAS is slower at this size and its sums depend on their number.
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
    """A smooth stand-in for the least rest energy, near a placement that leaves `rest` joules."""
    watched = np.argsort(rest, kind="stable")[:WATCHED]
    nodes, slope = model.live[watched], model.energy.cost_gradient(model.of_live(start), watched)
    move_cost = model.energy.move_cost

    def spending(positions: Floats) -> tuple[Floats, Callable[[Floats], Floats], Floats]:
        costs, pull = slope(model.of_live(positions))
        moves = model.travel.unrolled(positions).take(nodes, axis=0)
        lengths = np.sqrt(moves[:, 0] ** 2 + moves[:, 1] ** 2 + 1e-4)  # Rounded off within 1 cm.
        return costs + move_cost * lengths, pull, moves / lengths[:, None]

    to_spend = rest[watched] + spending(start)[0]

    def weakest(positions: Floats) -> tuple[float, Floats]:
        costs, pull, headings = spending(positions)
        left = to_spend - costs
        weights = np.exp(((least := left.min()) - left) / softness)
        weights /= -(total := weights.sum())
        gradient = model.for_all(pull(weights))
        gradient[nodes] += headings * (move_cost * weights)[:, None]
        return least - softness * math.log(total), gradient

    return weakest


def _travel(travel: float, penalty: float = 1.0) -> tuple[float, float]:
    return penalty * travel, penalty


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
