"""From an individual's moves to positions that keep every hard limit (Eq. 2)."""

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._names import AROUND
from deap_wsn.evolution.encoding import Encoding
from deap_wsn.evolution.individual import Genome, checked_values
from deap_wsn.network.geometry.field import TOLERANCE
from deap_wsn.network.geometry.outline import confine, step_into_field
from deap_wsn.network.geometry.paths import cut_back
from deap_wsn.network.model import Model
from deap_wsn.network.scenario import is_outside
from deap_wsn.network.separation import allowed_region, lack_clearance
from deap_wsn.network.travel import Around
from deap_wsn.placement.move_budget import MoveBudget
from deap_wsn.placement.spacing import Limits, spread

RESERVE = 1.01  # A node has at least so many times the energy that its move takes.
ENDLESS = 1e30  # Metres: longer than any way that there is.


class Decoder:
    """It keeps the field, the move limits, the budget, the spacing and the clearance.

    An individual's values are the moves dx1, dy1, dx2, dy2, ...
    """

    def __init__(self, model: Model, budget: MoveBudget) -> None:
        model.travel.check_size()
        scenario = self.scenario = model.scenario
        self.model, self.budget = model, budget
        self.mobile = ~scenario.fixed & (scenario.initial_energy > 0) & ~is_outside(scenario)
        self.reach = np.outer(self.mobile * _affordable_share(self.model), scenario.move_limit)
        self.avoids_obstacles, self.longest = scenario.travel == AROUND, _longest_paths(self.model)
        corner, far_corner = np.reshape(scenario.field.bounds, (2, 2))
        # Eq. 2: the bounds of each move, which always allow staying put.
        self.low = np.clip(corner - scenario.nodes, -self.reach, 0.0)
        self.high = np.clip(far_corner - scenario.nodes, 0.0, self.reach)
        self.encoding = Encoding.around_zero(
            self.low.ravel(), self.high.ravel(), scenario.resolution
        )
        ranges = self.model.sensing.ranges
        self.shortest_move = budget.shortest_move(ranges.mean(), max(scenario.move_limit))
        self.region = allowed_region(scenario)  # where a move may end
        self.is_box = self.region is scenario.field and self.region.is_rectangle
        self.home = scenario.nodes - self.region.middle
        self.starts_too_near = self.mobile & lack_clearance(scenario, scenario.nodes)
        # So that rounding never leaves a node a hair outside.
        self._least = np.minimum(corner, scenario.nodes)
        self._most = np.maximum(far_corner, scenario.nodes)
        self._rounding = 8 * np.spacing(np.abs([self._least, self._most]).max())  # Of one length.

    def moves_of(self, individual: Genome) -> Floats:
        """An individual's values, a row (dx, dy) for each node."""
        return checked_values(individual, self.encoding).reshape(-1, 2)

    def decode(self, individual: Genome) -> Floats:
        """The nodes' new positions, a row (x, y) each."""
        return self.place(self.moves_of(individual))

    def place(self, moves: Floats) -> Floats:
        """Where some moves lead, once they are cut to the field and the budget, and spaced."""
        positions = self._within_budget(moves)
        return self._spaced(positions) if self.scenario.spacing else positions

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
        scenario = self.scenario
        if not scenario.spacing:
            return True
        has_moved = (positions != scenario.nodes).any(axis=1)
        counts = (scenario.initial_energy > 0) & (has_moved | has_moved[node])
        counts[node] = False
        return bool((np.hypot(*(positions[counts] - positions[node]).T) >= scenario.spacing).all())

    def snapped(self, moves: Floats) -> Floats:
        """The nearest moves that an individual can hold."""
        return self.encoding.decode(self.encoding.encode(moves.ravel(), 2), 2).reshape(-1, 2)

    def _within_field(self, moves: Floats, low: Floats, high: Floats) -> Floats:
        """A move that would end in a hole or outside ends at the edge."""
        if not self.is_box:
            moves = moves.copy()
            confine(self.region.edges, self.home, moves, low, high)
        return np.minimum(np.maximum(self.scenario.nodes + moves, self._least), self._most)

    def _cut_back(self, positions: Floats, longest: Floats) -> Floats:
        assert isinstance(self.model.travel, Around)
        cut_back(self.model.travel.paths, positions, longest, self.low, self.high)
        if len(near := np.flatnonzero(self.starts_too_near)):
            # A node that cannot get all the way out of the clearance stays at home.
            steps = step_into_field(self.region.edges, positions[near] - self.region.middle, 0.0)
            stays = near[np.hypot(*steps.T) > TOLERANCE]
            positions[stays] = self.scenario.nodes[stays]
        return positions

    def _spaced(self, positions: Floats) -> Floats:
        """Under a cap on travel, no node goes further for that."""
        model, homes, longest = self.model, self.scenario.nodes, self.longest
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
        least = self.scenario.spacing or 0.0
        positions[model.live] = spread(
            least, model.of_live(positions), model.of_live(homes), limits
        )
        return positions


def _affordable_share(model: Model) -> Floats:
    """How much of the move limit each node can use, and still arrive with some energy."""
    scenario = model.scenario
    dearest = RESERVE * model.energy.move_cost * np.hypot(*scenario.move_limit)
    return np.minimum(scenario.initial_energy / dearest, 1) if dearest else np.ones(len(scenario))


def _longest_paths(model: Model) -> Floats:
    """The metres that this allows each node. Only a detour can be longer."""
    energies, price = model.scenario.initial_energy, RESERVE * model.energy.move_cost
    return (
        np.minimum(energies, ENDLESS * price) / price if price else np.full(len(energies), ENDLESS)
    )
