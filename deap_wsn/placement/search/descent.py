"""Following exact gradients with L-BFGS-B.

Lengths here are in units of the mean sensing range, so that one set of weights suits every site.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property

import numpy as np
from scipy import optimize
from threadpoolctl import ThreadpoolController

from deap_wsn._arrays import Bools, Floats
from deap_wsn.evolution.budget import BudgetSpentError, spend
from deap_wsn.network.energy_slope import EnergySlope
from deap_wsn.network.geometry.links import shortest_links
from deap_wsn.network.geometry.outline import way_in
from deap_wsn.network.geometry.trees import SINK
from deap_wsn.placement.problem import Problem
from deap_wsn.placement.search.stakes import Stakes, unit_of

SMOOTHING = 0.01  # Rounds off the kink that a move's length has at 0.
STIFFNESS = 100.0  # Of the springs that keep links within range.

# From the nodes' positions: a cost, and its derivative by each of them, per metre.
Cost = Callable[[Floats], tuple[float, Floats]]


class Descent:
    """Local searches from a plan's moves. Each uses at most the evaluations that it is allowed."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.unit = problem, unit_of(problem)
        self.field_area = problem.scenario.field.area / self.unit**2

    @cached_property
    def _stranded(self) -> Bools:
        """Which live nodes no moves can connect; and last, at index SINK, False for the sink."""
        scenario, model = self.problem.scenario, self.problem.model
        _, _, needs = shortest_links(model.of_live(scenario.nodes), model.energy.sink)
        return np.append(needs - 2 * np.hypot(*scenario.move_limit) > scenario.comm_range, False)

    def improve(self, moves: Floats, care: float, toll: float, allowed: int) -> Floats:
        """Maximise covered area and rest energy, less a toll on travel, as `Stakes` weighs them."""
        problem = self.problem
        cost: Cost = self._uncovered
        if care and problem.model.energy.has_slope and allowed > 1:
            positions = problem.place(moves)
            stakes = Stakes.at(problem, positions, care)
            slope = EnergySlope(problem.model, positions, stakes.rest, stakes.softness)
            worth, allowed = stakes.worth / self.unit**2, allowed - 1

            def cost(positions: Floats) -> tuple[float, Floats]:
                (area, by_area), (rest, by_rest) = self._uncovered(positions), slope(positions)
                return area - worth * rest, by_area - worth * by_rest

        moves = self._minimise(cost, moves, problem.mobile, toll, allowed)
        return moves * self._has_moved(moves)[:, None]

    def reach(self, moves: Floats, coverage: float, allowed: int) -> Floats:
        """Minimise the travel that reaches a coverage, by the method of multipliers."""
        resolution = self.problem.scenario.resolution
        # The method nears its target from either side, so it aims a hair beyond.
        tolerated = (1 - coverage) * self.field_area - 1e-4 * np.sqrt(len(moves))
        price, firmness, free = 1.5, 200 / len(moves), self.problem.mobile

        def cost(positions: Floats) -> tuple[float, Floats]:
            area, by_area = self._uncovered(positions)
            pull = max(price + firmness * (area - tolerated), 0.0)
            return pull**2 / (2 * firmness), pull * by_area

        for share in (0.4, 0.2, 0.15, 0.15, 0.1):
            if share * allowed < 2:
                break
            moves = self._minimise(cost, moves, free, 1.0, int(share * allowed) - 1)
            spend()
            area, _ = self._uncovered(self.problem.scenario.nodes + moves)
            price, firmness = max(price + firmness * (area - tolerated), 0.0), 3 * firmness
            if share < 0.2:  # By now, a node that has hardly moved need not move at all.
                free = self._has_moved(moves)
                moves = moves * free[:, None]
        # Rounded to the resolution outward, where each move still gains area.
        return np.sign(moves) * np.ceil(np.abs(moves) / resolution - 0.01) * resolution

    def _uncovered(self, positions: Floats) -> tuple[float, Floats]:
        coverage, slopes = self.problem.model.coverage_gradient(positions)
        return (1 - coverage) * self.field_area, -self.field_area * slopes

    def _has_moved(self, moves: Floats) -> Bools:
        """Which moves are more than an effect of the smoothing."""
        least = min(3 * SMOOTHING * self.unit, max(self.problem.scenario.move_limit) / 20)
        return np.hypot(*moves.T) > least

    def _minimise(
        self, cost: Cost, moves: Floats, free: Bools, toll: float, allowed: int
    ) -> Floats:
        """The moves of the free nodes with the least cost, toll and springs included."""
        problem, unit = self.problem, self.unit
        best, least, calls = moves, np.inf, 0

        def objective(flat: Floats) -> tuple[float, Floats]:
            nonlocal best, least, calls
            if calls >= allowed:  # scipy's own cap is overrun by its line searches.
                raise BudgetSpentError
            spend()
            calls += 1
            scaled = flat.reshape(-1, 2)
            positions = problem.scenario.nodes + unit * scaled
            value, slopes = cost(positions)
            lengths = np.sqrt(scaled[:, :1] ** 2 + scaled[:, 1:] ** 2 + SMOOTHING**2)
            gradient = unit * slopes + scaled * (toll / lengths)
            value += toll * lengths.sum()
            value += self._edge_springs(positions, gradient) + self._link_springs(
                positions, gradient
            )
            if value < least:
                best, least = unit * scaled, value
            return value, gradient.ravel()

        low, high = (
            (bound * free[:, None]).ravel() / unit for bound in (problem.low, problem.high)
        )
        # With more threads, BLAS is slower at this size and its sums depend on their number.
        with _thread_pools().limit(limits=1), suppress(BudgetSpentError):
            optimize.minimize(
                objective,
                moves.ravel() / unit,
                jac=True,
                method="L-BFGS-B",
                bounds=optimize.Bounds(low, high),
                options={"ftol": 1e-9, "maxcor": 6},
            )
        return best

    def _edge_springs(self, positions: Floats, gradient: Floats) -> float:
        """The cost of standing outside the field. Adds its slope to `gradient`."""
        if self.problem.scenario.field.is_rectangle:
            return 0.0
        model = self.problem.model
        outside = -way_in(model.edges, positions - model.origin) / self.unit
        outside[~self.problem.mobile] = 0.0
        gradient += 10 * outside
        return 5 * float(np.sum(outside**2))

    def _link_springs(self, positions: Floats, gradient: Floats) -> float:
        """The cost of the spanning tree's overlong links. Adds its slope to `gradient`."""
        scenario, model = self.problem.scenario, self.problem.model
        if scenario.comm_range is None:
            return 0.0
        xy, scale = model.of_live(positions), min(self.unit, scenario.comm_range)
        parents, lengths, _ = shortest_links(xy, model.energy.sink)
        # A spring gives a little, so it begins to pull a little short of the range.
        excess = (lengths - scenario.comm_range + 2 * scenario.resolution) / scale + 2 / STIFFNESS
        # A link that can never close would only tear others apart.
        can_close = self._stranded[:-1] == self._stranded[parents]
        (taut,) = np.nonzero((excess > 0) & (lengths > 0) & can_close)
        others, to_node = parents[taut], parents[taut] != SINK
        links = xy[taut] - np.where(to_node[:, None], xy[others], model.energy.sink)
        pulls = links * (2 * STIFFNESS * self.unit / scale * excess[taut] / lengths[taut])[:, None]
        gradient[model.live[taut]] += pulls
        np.subtract.at(gradient, model.live[others[to_node]], pulls[to_node])
        return STIFFNESS * float(np.sum(excess[taut] ** 2))


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
