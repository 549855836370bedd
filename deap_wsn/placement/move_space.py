"""The moves that nodes may make, and the positions that any proposed moves lead to (Eq. 2)."""

import numpy as np

from deap_wsn._arrays import Bools, Floats
from deap_wsn._names import AROUND
from deap_wsn.evolution.encoding import Encoding
from deap_wsn.network.deployment import Deployment
from deap_wsn.network.geometry.field import TOLERANCE
from deap_wsn.network.geometry.outline import confine, step_into_field
from deap_wsn.network.geometry.paths import cut_back
from deap_wsn.network.separation import allowed_region, are_crowded, are_near_obstacles
from deap_wsn.network.travel import Around
from deap_wsn.placement.move_budget import UNLIMITED, MoveBudget
from deap_wsn.placement.spacing import Limits, spread

RESERVE = 1.01  # A node has at least so many times the energy that its move takes.
ENDLESS = 1e30  # Metres: longer than any way that there is.


class MoveSpace:
    """The hard limits on the moves: the field, the move limit, budget, spacing and clearance.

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
        self.reach = np.outer(self.mobile * _affordable_share(model), environment.move_limit)
        self.avoids_obstacles, self.longest = environment.travel == AROUND, _longest_paths(model)
        corner, far_corner = np.reshape(environment.field.bounds, (2, 2))
        # Eq. 2: the bounds of each move, which always allow staying put.
        self.low = np.clip(corner - self.starts, -self.reach, 0.0)
        self.high = np.clip(far_corner - self.starts, 0.0, self.reach)
        self.encoding = Encoding.around_zero(self.low.ravel(), self.high.ravel(), resolution)
        ranges = self.model.sensing.ranges
        self.shortest_move = budget.shortest_move(ranges.mean(), max(environment.move_limit))
        self.region = allowed_region(environment)  # where a move may end
        self.is_box = self.region is environment.field and self.region.is_rectangle
        self._centred_starts = self.starts - self.region.middle
        self.starts_near_obstacles = self.mobile & are_near_obstacles(environment, nodes.xy)
        # So that rounding never leaves a node a hair outside.
        self._least = np.minimum(corner, self.starts)
        self._most = np.maximum(far_corner, self.starts)
        self._rounding = 8 * np.spacing(np.abs([self._least, self._most]).max())  # Of one length.

    def place(self, moves: Floats) -> Floats:
        """Where some moves lead, once they are cut to the field and the budget, and spaced."""
        positions = self._within_budget(moves)
        return self._spaced(positions) if self.environment.spacing else positions

    def _within_budget(self, moves: Floats) -> Floats:
        positions, budget = self.reachable(moves), self.budget
        if not budget or budget.allows(self.model.distances(positions)):
            return positions
        moves = budget.longest(self.model.travel.unrolled(positions))
        moves = budget.shortened(moves, len(moves) * self._rounding, self.shortest_move)
        if self.avoids_obstacles:
            return self._cut_back(positions, np.hypot(*moves.T))
        # A shortened move may end in a hole, and must not grow on its way out.
        return self._within_field(moves, np.minimum(moves, 0.0), np.maximum(moves, 0.0))

    def reachable(self, moves: Floats) -> Floats:
        """The same without the budget and the spacing: places that the nodes can get to."""
        positions = self._within_field(moves, self.low, self.high)
        return self._cut_back(positions, self.longest) if self.avoids_obstacles else positions

    def keeps_spacing(self, positions: Floats, node: int) -> bool:
        """Tell whether one node of a placement is far enough from the others."""
        if not (spacing := self.environment.spacing):
            return True
        has_moved = (positions != self.starts).any(axis=1)
        counts = self.model.nodes.is_live & (has_moved | has_moved[node])
        counts[node] = False
        return bool((np.hypot(*(positions[counts] - positions[node]).T) >= spacing).all())

    def are_crowded(self, positions: Floats) -> Bools:
        """Tell which live nodes are nearer to another one than the spacing."""
        return are_crowded(self.environment.spacing, positions, self.model.nodes.is_live)

    def is_cut_off(self, moves: Floats) -> bool:
        """Tell whether some moves leave any node without a path to the sink."""
        return bool(self.model.connectivity(self.place(moves))[0])

    def snapped(self, moves: Floats) -> Floats:
        """The nearest moves that an individual can hold."""
        return self.encoding.decode(self.encoding.encode(moves.ravel(), 2), 2).reshape(-1, 2)

    def _within_field(self, moves: Floats, low: Floats, high: Floats) -> Floats:
        """A move that would end in a hole or outside ends at the edge."""
        if not self.is_box:
            moves = moves.copy()
            confine(self.region.edges, self._centred_starts, moves, low, high)
        return np.minimum(np.maximum(self.starts + moves, self._least), self._most)

    def _cut_back(self, positions: Floats, longest: Floats) -> Floats:
        assert isinstance(self.model.travel, Around)
        cut_back(self.model.travel.paths, positions, longest, self.low, self.high)
        if len(near := np.flatnonzero(self.starts_near_obstacles)):
            # A node that cannot get all the way out of the clearance stays at home.
            steps = step_into_field(self.region.edges, positions[near] - self.region.middle, 0.0)
            stays = near[np.hypot(*steps.T) > TOLERANCE]
            positions[stays] = self.starts[stays]
        return positions

    def _spaced(self, positions: Floats) -> Floats:
        """Under a cap on travel, no node goes further for that."""
        model, homes, longest = self.model, self.starts, self.longest
        if self.budget.max_travel is not None:
            longest = model.distances(positions) - len(homes) * self._rounding
        limits = Limits(
            low=model.of_live(np.maximum(homes + self.low, self._least)),
            high=model.of_live(np.minimum(homes + self.high, self._most)),
            origin=self.region.middle,
            edges=self.region.edges,
            path_lengths=model.travel.path_lengths(model.live),
            longest=model.of_live(longest),
        )
        least = self.environment.spacing or 0.0
        positions[model.live] = spread(
            least, model.of_live(positions), model.of_live(homes), limits
        )
        return positions


def _affordable_share(model: Deployment) -> Floats:
    """How much of the move limit each node can use, and still arrive with some energy."""
    cost = RESERVE * model.energy.move_cost * np.hypot(*model.environment.move_limit)
    return np.minimum(model.nodes.initial_energy / cost, 1) if cost else np.ones(len(model.nodes))


def _longest_paths(model: Deployment) -> Floats:
    """The metres that this allows each node. Only a detour can be longer."""
    energies, price = model.nodes.initial_energy, RESERVE * model.energy.move_cost
    return (
        np.minimum(energies, ENDLESS * price) / price if price else np.full(len(energies), ENDLESS)
    )
