"""Penalties that keep a descent's nodes in the field, apart, and within radio range."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from deap_wsn._arrays import Bools, Floats
from deap_wsn.network.geometry.field import TOLERANCE
from deap_wsn.network.geometry.outline import step_into_field
from deap_wsn.network.geometry.trees import SINK
from deap_wsn.placement.move_space import MoveSpace
from deap_wsn.placement.search.settings import SearchSettings

# A stiffer spring gives less, and takes more iterations.
EDGE_STIFFNESS, LINK_STIFFNESS, SPACING_STIFFNESS = 5.0, 100.0, 30.0


class Penalties:
    """Costs and gradients are in the descent's `unit` of length."""

    def __init__(self, space: MoveSpace, settings: SearchSettings, unit: float) -> None:
        self.space, self.unit = space, unit
        self.is_walled = space.avoids_obstacles or settings.has_shadows

    def held(self, moves: Floats) -> Floats:
        """Where the other costs are taken. In a wall a node has no way or view, so it is held."""
        space = self.space
        return space.reachable(moves) if self.is_walled else space.starts + moves

    def staying(self, moves: Floats) -> Bools:
        """Tell which nodes stay at a start that is too near to an obstacle or to another node.

        They may stay there, but cannot move a little. So a descent leaves them where they are.
        """
        return self.starts_too_near & ~moves.any(axis=1)

    @cached_property
    def starts_too_near(self) -> Bools:
        """Which nodes have such a start."""
        return self.space.starts_near_obstacles | self.space.are_crowded(self.space.starts)

    def cost(self, moves: Floats, held: Floats, gradient: Floats) -> float:
        """Their cost, for nodes that some moves leave `held`. Adds its slope to `gradient`."""
        cost = self._edges(moves, held, gradient) + self._links(held, gradient)
        return cost + self._spacing(moves, held, gradient)

    def _edges(self, moves: Floats, held: Floats, gradient: Floats) -> float:
        region = self.space.region
        if self.space.is_box:
            return 0.0
        if self.is_walled:
            outside = (self.space.starts + moves - held) / self.unit
            # A node that is held slides along the wall, and the other costs feel only that.
            normals = outside / np.maximum(np.hypot(*outside.T), TOLERANCE / self.unit)[:, None]
            gradient -= normals * np.sum(normals * gradient, axis=1)[:, None]
        else:
            outside = -step_into_field(region.edges, held - region.middle, TOLERANCE) / self.unit
            outside[~self.space.mobile | self.staying(moves)] = 0.0
        gradient += 2 * EDGE_STIFFNESS * outside
        return EDGE_STIFFNESS * float(np.sum(outside**2))

    def _links(self, positions: Floats, gradient: Floats) -> float:
        """Of the spanning tree's overlong links."""
        environment, model = self.space.environment, self.space.model
        if environment.comm_range is None:
            return 0.0
        xy, scale = model.of_live(positions), min(self.unit, environment.comm_range)
        parents, lengths, _ = model.links(xy)
        # A spring gives a little, so it begins to pull a little short of the range.
        excess = (lengths - environment.comm_range + 2 * self.space.resolution) / scale
        excess += 2 / LINK_STIFFNESS
        # A link that can never close would only tear others apart.
        can_close = self._stranded[:-1] == self._stranded[parents]
        if model.errors is not None:  # The margins add to the excess, but have no direction.
            lengths = np.hypot(*(xy - np.vstack([xy, model.sink])[parents]).T)
        (taut,) = np.nonzero((excess > 0) & (lengths > 0) & can_close)
        others, to_node = parents[taut], parents[taut] != SINK
        links = xy[taut] - np.where(to_node[:, None], xy[others], model.sink)
        tensions = 2 * LINK_STIFFNESS * self.unit / scale * excess[taut]
        pulls = links * (tensions / lengths[taut])[:, None]
        gradient[model.live[taut]] += pulls
        np.subtract.at(gradient, model.live[others[to_node]], pulls[to_node])
        return LINK_STIFFNESS * float(np.sum(excess[taut] ** 2))

    def _spacing(self, moves: Floats, positions: Floats, gradient: Floats) -> float:
        """Of the pairs of nodes that are too near each other, unless both stay."""
        environment, live = self.space.environment, self.space.model.live
        if not environment.spacing:
            return 0.0
        # A spring gives a little, so it begins to push a little beyond the spacing.
        least = environment.spacing + 2 * self.space.resolution + self.unit / SPACING_STIFFNESS / 4
        pairs = live[KDTree(positions[live]).query_pairs(least, output_type="ndarray")]
        is_settled = self.staying(moves) | ~self.space.mobile
        one, other = pairs[~is_settled[pairs].all(axis=1)].T
        apart = positions[one] - positions[other]
        apart[~apart.any(axis=1)] = TOLERANCE  # Nodes on one spot part in any direction.
        lengths = np.hypot(*apart.T)
        overlaps = (least - lengths) / self.unit
        pushes = apart * (2 * SPACING_STIFFNESS * overlaps / lengths)[:, None]
        np.subtract.at(gradient, one, pushes)
        np.add.at(gradient, other, pushes)
        return SPACING_STIFFNESS * float(np.sum(overlaps**2))

    @cached_property
    def _stranded(self) -> Bools:
        """Which live nodes no moves can connect; and last, at index SINK, False for the sink."""
        environment, model = self.space.environment, self.space.model
        _, _, needs = model.links(model.of_live(self.space.starts))
        return np.append(
            needs - 2 * np.hypot(*environment.move_limit) > environment.comm_range, False
        )
