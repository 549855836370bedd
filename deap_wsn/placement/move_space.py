"""The feasible moves (Eq. 2), and the repair that turns any moves into feasible positions."""

import numpy as np

from deap_wsn._arrays import Bools, Floats
from deap_wsn._names import AROUND
from deap_wsn.evolution.encoding import Encoding
from deap_wsn.network.deployment import Deployment
from deap_wsn.network.geometry.field import TOLERANCE
from deap_wsn.network.geometry.outline import confine, step_into_field
from deap_wsn.network.geometry.paths import truncate_paths
from deap_wsn.network.separation import allowed_region, are_crowded, are_near_obstacles
from deap_wsn.network.travel import Around
from deap_wsn.placement.move_budget import UNLIMITED, MoveBudget
from deap_wsn.placement.spacing import Limits, spread

ENERGY_MARGIN = 1.01  # A node needs at least this multiple of the energy that its move uses.
UNLIMITED_LENGTH = 1e30  # Metres. This is longer than any real path, but finite.


class MoveSpace:
    """The hard constraints on the moves: field, move limit, move budget, spacing and clearance.

    `moves` have a row (dx, dy) for each node. They are searched in steps of `resolution` metres.
    """

    def __init__(
        self, model: Deployment, resolution: float, budget: MoveBudget = UNLIMITED
    ) -> None:
        model.travel.check_size()
        environment, nodes = model.environment, model.nodes
        self.model, self.environment, self.starts = model, environment, nodes.xy
        self.resolution, self.budget = resolution, budget
        self.mobile = ~nodes.fixed & nodes.is_live & ~environment.are_outside(nodes.xy)
        # Each node's move limit in x and y, which is reduced if its battery is too low.
        self.reach = np.outer(self.mobile * _affordable_share(model), environment.move_limit)
        self.avoids_obstacles, self.longest = environment.travel == AROUND, _longest_paths(model)
        corner, far_corner = np.reshape(environment.field.bounds, (2, 2))
        # Eq. 2: the bounds of each move. They always include the zero move.
        self.low = np.clip(corner - self.starts, -self.reach, 0.0)
        self.high = np.clip(far_corner - self.starts, 0.0, self.reach)
        self.encoding = Encoding.around_zero(self.low.ravel(), self.high.ravel(), resolution)
        ranges = self.model.sensing.ranges
        self.shortest_move = budget.shortest_move(ranges.mean(), max(environment.move_limit))
        self.region = allowed_region(environment)  # where a move may end
        # If this is true, the bounds alone keep every node inside the region.
        self.is_box = self.region is environment.field and self.region.is_rectangle
        self._centred_starts = self.starts - self.region.middle
        # The mobile nodes that start closer to an obstacle than the clearance.
        self.starts_in_clearance = self.mobile & are_near_obstacles(environment, nodes.xy)
        # Positions are clipped to these bounds, so that rounding error cannot put a node outside.
        self._min_xy = np.minimum(corner, self.starts)
        self._max_xy = np.maximum(far_corner, self.starts)
        # An upper bound on the rounding error in the length of one move, in metres.
        self._rounding = 8 * np.spacing(np.abs([self._min_xy, self._max_xy]).max())

    def positions_after(self, moves: Floats) -> Floats:
        """Return the positions after the moves, repaired to meet every constraint."""
        positions = self._within_budget(moves)
        return self._spaced(positions) if self.environment.spacing else positions

    def _within_budget(self, moves: Floats) -> Floats:
        positions, budget = self.reachable(moves), self.budget
        if not budget or budget.allows(self.model.distances(positions)):
            return positions
        # Each path becomes a straight vector of the same length, which the budget can cut.
        moves = budget.keep_longest(self.model.travel.unrolled(positions))
        moves = budget.shortened(moves, len(moves) * self._rounding, self.shortest_move)
        if self.avoids_obstacles:
            return self._cut_back(positions, np.hypot(*moves.T))
        # A shortened move may end in a hole. These bounds stop the repair from making it longer.
        return self._within_field(moves, np.minimum(moves, 0.0), np.maximum(moves, 0.0))

    def reachable(self, moves: Floats) -> Floats:
        """Return the positions after the moves, repaired except for the budget and the spacing."""
        positions = self._within_field(moves, self.low, self.high)
        return self._cut_back(positions, self.longest) if self.avoids_obstacles else positions

    def keeps_spacing(self, positions: Floats, node: int) -> bool:
        """Tell whether `node` keeps the spacing. Two nodes that have not moved are exempt."""
        if not (spacing := self.environment.spacing):
            return True
        has_moved = (positions != self.starts).any(axis=1)
        must_keep_away = self.model.nodes.is_live & (has_moved | has_moved[node])
        must_keep_away[node] = False
        return bool((np.hypot(*(positions[must_keep_away] - positions[node]).T) >= spacing).all())

    def are_crowded(self, positions: Floats) -> Bools:
        """Tell which live nodes are nearer to another one than the spacing."""
        return are_crowded(self.environment.spacing, positions, self.model.nodes.is_live)

    def is_cut_off(self, moves: Floats) -> bool:
        """Tell whether the moves leave any node disconnected from the sink."""
        disconnected, _ = self.model.connectivity(self.positions_after(moves))
        return len(disconnected) > 0

    def snapped(self, moves: Floats) -> Floats:
        """Round the moves to the nearest ones that an individual can encode."""
        digits = self.encoding.encode(moves.ravel(), ary=2)  # Base 2 can hold every such move.
        return self.encoding.decode(digits, ary=2).reshape(-1, 2)

    def _within_field(self, moves: Floats, low: Floats, high: Floats) -> Floats:
        """Return the positions after the moves. A move out of the region ends at its boundary."""
        if not self.is_box:
            moves = moves.copy()
            confine(self.region.edges, self._centred_starts, moves, low, high)
        return np.minimum(np.maximum(self.starts + moves, self._min_xy), self._max_xy)

    def _cut_back(self, positions: Floats, longest: Floats) -> Floats:
        """Move each node back along its shortest path, until the path is within its limits."""
        assert isinstance(self.model.travel, Around)
        truncate_paths(self.model.travel.paths, positions, longest, self.low, self.high)
        if len(near := np.flatnonzero(self.starts_in_clearance)):
            # A node that cannot leave the clearance completely stays at its start position.
            steps = step_into_field(self.region.edges, positions[near] - self.region.middle, 0.0)
            stays = near[np.hypot(*steps.T) > TOLERANCE]
            positions[stays] = self.starts[stays]
        return positions

    def _spaced(self, positions: Floats) -> Floats:
        """Move crowded nodes apart. Under `max_travel`, no node's path may get longer."""
        model, starts, longest = self.model, self.starts, self.longest
        if self.budget.max_travel is not None:
            longest = model.distances(positions) - len(starts) * self._rounding
        limits = Limits(
            low=model.of_live(np.maximum(starts + self.low, self._min_xy)),
            high=model.of_live(np.minimum(starts + self.high, self._max_xy)),
            origin=self.region.middle,
            edges=self.region.edges,
            path_lengths=model.travel.path_lengths(model.live),
            longest=model.of_live(longest),
        )
        spacing = self.environment.spacing or 0.0
        positions[model.live] = spread(
            spacing, model.of_live(positions), model.of_live(starts), limits
        )
        return positions


def _affordable_share(model: Deployment) -> Floats:
    """Return the fraction of the move limit that each node can use and still have energy left."""
    cost = ENERGY_MARGIN * model.energy.move_cost * np.hypot(*model.environment.move_limit)
    return np.minimum(model.nodes.initial_energy / cost, 1) if cost else np.ones(len(model.nodes))


def _longest_paths(model: Deployment) -> Floats:
    """Return the metres that each node's battery allows.

    `reach` keeps a straight move within them, so only a path around obstacles can be too long.
    """
    energies, price = model.nodes.initial_energy, ENERGY_MARGIN * model.energy.move_cost
    return (
        np.minimum(energies, UNLIMITED_LENGTH * price) / price
        if price
        else np.full(len(energies), UNLIMITED_LENGTH)
    )
