"""Whether walls hide a place from a node. A kernel is compiled once for each way of telling."""

from typing import NamedTuple, Protocol

import numpy as np

from deap_wsn._arrays import Bools, Floats
from deap_wsn._jit import compiled_methods, kernel, require
from deap_wsn.network.environment import Environment
from deap_wsn.network.geometry.edge_index import EdgeIndex
from deap_wsn.network.geometry.field import FURTHEST_OUT
from deap_wsn.network.geometry.outline import onto_field
from deap_wsn.network.geometry.segments import is_clear
from deap_wsn.network.geometry.visibility import empty_views

SLOTS = 2  # For a node's place before a move, and after.


class Sight(Protocol):
    """A NamedTuple with `@compiled_methods`. It has state, so each thread needs its own."""

    def look(self, slot: int, node: int, x: float, y: float, reach: float) -> None:
        """Put a node at a place into a slot."""

    def sees(self, slot: int, x: float, y: float) -> bool:
        """Whether that node has a line of sight to a place within its reach."""


def sight_of(environment: Environment, *, is_exact: bool = True) -> Sight:
    """Whole views are quicker for many places, but may err for those in line with a wall."""
    field = environment.field
    if not environment.line_of_sight:
        return Unhindered()
    if is_exact:
        return _SightLines(field.edges, field.middle, np.zeros((SLOTS, 3)))
    return empty_views(field, SLOTS)


@kernel
def are_in_sight(sight: Sight, nodes: Floats, places: Floats) -> Bools:
    """Whether each of some nodes sees its place, however far that is."""
    require(nodes.shape == places.shape and nodes.shape[1] == 2)
    is_seen = np.zeros(len(nodes), np.bool_)
    for i in range(len(nodes)):
        sight.look(0, i, nodes[i, 0], nodes[i, 1], np.inf)
        is_seen[i] = sight.sees(0, places[i, 0], places[i, 1])
    return is_seen


@compiled_methods
class Unhindered(NamedTuple):
    """Sees through walls, and costs a kernel nothing."""

    is_seeing: bool = True

    def look(self, slot: int, node: int, x: float, y: float, reach: float) -> None:
        pass

    def sees(self, slot: int, x: float, y: float) -> bool:
        return True


@compiled_methods
class _SightLines(NamedTuple):
    """Follows each line of sight. Either end may be on a wall."""

    walls: EdgeIndex
    origin: Floats
    eyes: Floats  # by slot, what `onto_field` says

    def look(self, slot: int, node: int, x: float, y: float, reach: float) -> None:
        eye = onto_field(self.walls, x - self.origin[0], y - self.origin[1])
        self.eyes[slot, 0], self.eyes[slot, 1], self.eyes[slot, 2] = eye

    def sees(self, slot: int, x: float, y: float) -> bool:
        x, y, beyond = onto_field(self.walls, x - self.origin[0], y - self.origin[1])
        if max(beyond, self.eyes[slot, 2]) > FURTHEST_OUT:
            return False
        return is_clear(self.walls, self.eyes[slot, 0], self.eyes[slot, 1], x, y)
