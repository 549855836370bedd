"""Line-of-sight tests for kernels. A kernel is compiled once for each type of `Sight`."""

from typing import NamedTuple, Protocol

import numpy as np

from deap_wsn._arrays import Bools, Floats
from deap_wsn._jit import compiled_methods, kernel, require
from deap_wsn.network.environment import Environment
from deap_wsn.network.geometry.edge_index import EdgeIndex
from deap_wsn.network.geometry.field import MAX_OUTSIDE
from deap_wsn.network.geometry.outline import project_onto_field
from deap_wsn.network.geometry.segments import is_clear
from deap_wsn.network.geometry.visibility import empty_views

SLOTS = 2  # one for a node's position before a move, and one for its position after


class Sight(Protocol):
    """A line-of-sight test from nodes that are stored in numbered slots.

    Implement it as a NamedTuple with `@compiled_methods`. It has state, so each thread needs one.
    """

    def look(self, slot: int, node: int, x: float, y: float, reach: float) -> None:
        """Store `node`, at (x, y), in a slot. Later tests are within `reach` metres of it."""

    def sees(self, slot: int, x: float, y: float) -> bool:
        """Tell whether the node in `slot` has line of sight to (x, y), a point within its reach."""


def sight_of(environment: Environment, *, is_exact: bool = True) -> Sight:
    """Return a new line-of-sight test for the environment.

    Without `is_exact`, the test computes each node's whole visible region. That is quicker for many
    points, but may be wrong for a point that is in line with a wall.
    """
    field = environment.field
    if not environment.line_of_sight:
        return Unhindered()
    if is_exact:
        return _SightLines(field.edges, field.middle, np.zeros((SLOTS, 3)))
    return empty_views(field, SLOTS)


@kernel
def are_in_sight(sight: Sight, nodes: Floats, places: Floats) -> Bools:
    """Tell for each row whether the position in `nodes` sees that in `places`, at any distance."""
    require(nodes.shape == places.shape and nodes.shape[1] == 2)
    is_seen = np.zeros(len(nodes), np.bool_)
    for i in range(len(nodes)):
        sight.look(0, i, nodes[i, 0], nodes[i, 1], np.inf)
        is_seen[i] = sight.sees(0, places[i, 0], places[i, 1])
    return is_seen


@compiled_methods
class Unhindered(NamedTuple):
    """A `Sight` that ignores walls, and so adds no time to a kernel."""

    is_seeing: bool = True

    def look(self, slot: int, node: int, x: float, y: float, reach: float) -> None:
        pass

    def sees(self, slot: int, x: float, y: float) -> bool:
        return True


@compiled_methods
class _SightLines(NamedTuple):
    """A `Sight` that tests each line against the walls. Either end of a line may be on a wall."""

    walls: EdgeIndex
    origin: Floats
    eyes: Floats  # per slot: x and y of the field's point nearest to the node, and its distance

    def look(self, slot: int, node: int, x: float, y: float, reach: float) -> None:
        eye = project_onto_field(self.walls, x - self.origin[0], y - self.origin[1])
        self.eyes[slot, 0], self.eyes[slot, 1], self.eyes[slot, 2] = eye

    def sees(self, slot: int, x: float, y: float) -> bool:
        x, y, beyond = project_onto_field(self.walls, x - self.origin[0], y - self.origin[1])
        if max(beyond, self.eyes[slot, 2]) > MAX_OUTSIDE:
            return False
        return is_clear(self.walls, self.eyes[slot, 0], self.eyes[slot, 1], x, y)
