"""Quadratic penalties that keep a descent's nodes in the field, spaced and connected."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from deap_wsn._arrays import Bools, Floats
from deap_wsn.network.geometry.field import TOLERANCE
from deap_wsn.network.geometry.outline import step_into_field
from deap_wsn.network.geometry.trees import SINK
from deap_wsn.placement.move_space import MoveSpace
from deap_wsn.placement.search.settings import SearchSettings

# Penalty weights on the squared violations. A larger weight leaves a smaller violation, but the
# descent then needs more iterations.
BOUNDARY_WEIGHT = 5.0  # on a node's distance outside the allowed region, in sensing ranges
LINK_WEIGHT = 100.0  # on a link's excess length, in sensing ranges or (if shorter) radio ranges
SPACING_WEIGHT = 30.0  # on the distance by which two nodes are too close, in sensing ranges


class Penalties:
    """The penalty terms of a descent. Their values and gradients use its `unit` of length."""

    def __init__(self, space: MoveSpace, settings: SearchSettings, unit: float) -> None:
        self.space, self.unit = space, unit
        # Whether paths or lines of sight end at walls, so that costs are undefined inside them.
        self.has_solid_walls = space.avoids_obstacles or settings.has_shadows

    def positions_after(self, moves: Floats) -> Floats:
        """Return the positions at which the descent evaluates its costs.

        Inside a solid wall, a node has no path or no line of sight, so it is moved to the boundary.
        """
        space = self.space
        return space.reachable(moves) if self.has_solid_walls else space.starts + moves

    def are_pinned(self, moves: Floats) -> Bools:
        """Tell which nodes are still at a start position that breaks the clearance or the spacing.

        Such a node may stay there, but any small move is infeasible. So a descent does not move it.
        """
        return self.starts_in_clearance_or_crowded & ~moves.any(axis=1)

    @cached_property
    def starts_in_clearance_or_crowded(self) -> Bools:
        """Which nodes start within the clearance of an obstacle, or the spacing of another node."""
        return self.space.starts_in_clearance | self.space.are_crowded(self.space.starts)

    def cost(self, moves: Floats, positions: Floats, gradient: Floats) -> float:
        """Return the sum of the penalties, and add their gradient to `gradient` in place.

        `positions` must be `positions_after(moves)`.
        """
        cost = self._boundary(moves, positions, gradient) + self._links(positions, gradient)
        return cost + self._spacing(moves, positions, gradient)

    def _boundary(self, moves: Floats, positions: Floats, gradient: Floats) -> float:
        """Return the penalty on nodes outside the allowed region."""
        region = self.space.region
        if self.space.is_box:
            return 0.0
        if self.has_solid_walls:
            outside = (self.space.starts + moves - positions) / self.unit
            # A node at a wall can only slide along it, so the gradient loses its normal component.
            normals = outside / np.maximum(np.hypot(*outside.T), TOLERANCE / self.unit)[:, None]
            gradient -= normals * np.sum(normals * gradient, axis=1)[:, None]
        else:
            steps = step_into_field(region.edges, positions - region.middle, TOLERANCE)
            outside = -steps / self.unit
            outside[~self.space.mobile | self.are_pinned(moves)] = 0.0
        gradient += 2 * BOUNDARY_WEIGHT * outside
        return BOUNDARY_WEIGHT * float(np.sum(outside**2))

    def _links(self, positions: Floats, gradient: Floats) -> float:
        """Return the penalty on links of the minimum spanning tree that exceed the radio range."""
        environment, model = self.space.environment, self.space.model
        if environment.comm_range is None:
            return 0.0
        xy, scale = model.of_live(positions), min(self.unit, environment.comm_range)
        parents, lengths, _ = model.links(xy)
        # A quadratic penalty leaves a small violation, so it starts slightly below the radio range.
        excess = (lengths - environment.comm_range + 2 * self.space.resolution) / scale
        excess += 2 / LINK_WEIGHT
        # Penalising a link that can never be short enough would only break other links.
        can_close = self._unconnectable[:-1] == self._unconnectable[parents]
        if model.errors is not None:  # The gradient needs the lengths without the error margins.
            lengths = np.hypot(*(xy - np.vstack([xy, model.sink])[parents]).T)
        (too_long,) = np.nonzero((excess > 0) & (lengths > 0) & can_close)
        others, to_node = parents[too_long], parents[too_long] != SINK
        links = xy[too_long] - np.where(to_node[:, None], xy[others], model.sink)
        derivatives = 2 * LINK_WEIGHT * self.unit / scale * excess[too_long]
        link_gradients = links * (derivatives / lengths[too_long])[:, None]
        gradient[model.live[too_long]] += link_gradients
        np.subtract.at(gradient, model.live[others[to_node]], link_gradients[to_node])
        return LINK_WEIGHT * float(np.sum(excess[too_long] ** 2))

    def _spacing(self, moves: Floats, positions: Floats, gradient: Floats) -> float:
        """Return the penalty on pairs of nodes that are too close, unless neither node can move."""
        environment, live = self.space.environment, self.space.model.live
        if not environment.spacing:
            return 0.0
        # A quadratic penalty leaves a small violation, so it starts slightly above the spacing.
        min_distance = environment.spacing + 2 * self.space.resolution
        min_distance += self.unit / SPACING_WEIGHT / 4
        pairs = live[KDTree(positions[live]).query_pairs(min_distance, output_type="ndarray")]
        is_settled = self.are_pinned(moves) | ~self.space.mobile
        one, other = pairs[~is_settled[pairs].all(axis=1)].T
        apart = positions[one] - positions[other]
        apart[~apart.any(axis=1)] = TOLERANCE  # Coincident nodes get an arbitrary direction.
        lengths = np.hypot(*apart.T)
        overlaps = (min_distance - lengths) / self.unit
        pair_gradients = apart * (2 * SPACING_WEIGHT * overlaps / lengths)[:, None]
        np.subtract.at(gradient, one, pair_gradients)
        np.add.at(gradient, other, pair_gradients)
        return SPACING_WEIGHT * float(np.sum(overlaps**2))

    @cached_property
    def _unconnectable(self) -> Bools:
        """Which live nodes no moves can connect. An extra last entry, for index SINK, is False."""
        environment, model = self.space.environment, self.space.model
        _, _, needs = model.links(model.of_live(self.space.starts))
        return np.append(
            needs - 2 * np.hypot(*environment.move_limit) > environment.comm_range, False
        )
