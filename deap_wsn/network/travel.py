"""How nodes get to their places: straight, or on the shortest path inside the field."""

from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import compiled_methods
from deap_wsn._names import AROUND
from deap_wsn.network.environment import Environment
from deap_wsn.network.geometry.field import ON_THE_EDGE, TOLERANCE
from deap_wsn.network.geometry.grid import squared_to
from deap_wsn.network.geometry.paths import (
    Paths,
    last_bends,
    nodes_near_walls,
    paths_within,
    waypoints,
)
from deap_wsn.network.separation import allowed_region


class PathLengths(Protocol):
    """For a compiled search: a NamedTuple with `@compiled_methods`."""

    def length(self, node: int, x: float, y: float) -> float:
        """Of a node's way to a place within its move limit; infinite if there is none."""


class Straight:
    """Over any hole or bay. `positions` have a row for every node."""

    def __init__(self, environment: Environment, starts: Floats) -> None:
        self.environment, self.homes = environment, starts

    def check_size(self) -> None:
        """Refuse a site that is too large to find paths in, without looking for any."""

    def lengths(self, positions: Floats) -> Floats:
        """Of each node's way."""
        moves = positions - self.homes
        return np.hypot(moves[:, 0], moves[:, 1])

    def lengths_of(self, nodes: Ints, places: Floats) -> Floats:
        """The same for some nodes, and a place for each within its move limit."""
        return np.hypot(*(places - self.homes[nodes]).T)

    def unrolled(self, positions: Floats) -> Floats:
        """Each way's length times its last heading, which is the gradient of half its square."""
        return positions - self.homes

    def routes(self, positions: Floats) -> list[Floats]:
        """Each node's waypoints, from start to end. One that stays has just one."""
        pairs = np.stack([self.homes, positions], axis=1)
        return [pair if (pair[0] != pair[1]).any() else pair[:1] for pair in pairs]

    def path_lengths(self, nodes: Ints) -> PathLengths:
        """For these nodes, which it numbers from 0."""
        return StraightPaths(self.homes[nodes])


class Around(Straight):
    """Round holes, obstacles and bays. A way to another island, or out of the field, is endless.

    The paths keep the clearance, except on the first leg of a node that starts within it.
    """

    @cached_property
    def paths(self) -> Paths:
        """To all places within the move limit."""
        limit = np.broadcast_to(self.environment.move_limit, self.homes.shape)
        return self._paths_within(-limit, limit)

    def check_size(self) -> None:
        environment = self.environment
        limit = np.broadcast_to(environment.move_limit, self.homes.shape)
        nodes_near_walls(allowed_region(environment), self.homes, -limit, limit, environment.field)

    def lengths(self, positions: Floats) -> Floats:
        if np.array_equal(positions, self.homes):
            return np.zeros(len(positions))
        return self._ends(positions)[2]

    def lengths_of(self, nodes: Ints, places: Floats) -> Floats:
        return last_bends(self.paths, nodes, places)[1]

    def unrolled(self, positions: Floats) -> Floats:
        paths, rows, lengths = self._ends(positions)
        legs = positions - paths.origin - paths.bends[rows, :2]
        legs[~legs.any(axis=1)] = TOLERANCE  # At the bend itself, any heading will do.
        return legs * (lengths / np.hypot(*legs.T))[:, None]

    def routes(self, positions: Floats) -> list[Floats]:
        paths, rows, lengths = self._ends(positions)
        return [
            waypoints(paths, i, rows[i], positions[i]) if lengths[i] > ON_THE_EDGE else straight
            for i, straight in enumerate(super().routes(positions))
        ]

    def path_lengths(self, nodes: Ints) -> PathLengths:
        return _Renumbered(self.paths, nodes)

    def _ends(self, positions: Floats) -> tuple[Paths, Ints, Floats]:
        """Paths that lead to the positions, and their `last_bends`. Users' may be any way off."""
        moves = positions - self.homes
        if (np.abs(moves) <= np.add(self.environment.move_limit, ON_THE_EDGE / 2)).all():
            paths = self.paths
        else:
            paths = self._paths_within(np.minimum(moves, 0.0), np.maximum(moves, 0.0))
        return paths, *last_bends(paths, np.arange(len(moves)), np.array(positions, order="C"))

    def _paths_within(self, low: Floats, high: Floats) -> Paths:
        environment = self.environment
        return paths_within(allowed_region(environment), self.homes, low, high, environment.field)


def travel_of(environment: Environment, starts: Floats) -> Straight:
    """Return the paths from some start positions, of the kind that the environment asks for."""
    return (Around if environment.travel == AROUND else Straight)(environment, starts)


@compiled_methods
class StraightPaths(NamedTuple):
    """The odometer of nodes that move in straight lines."""

    homes: Floats

    def length(self, node: int, x: float, y: float) -> float:
        return np.sqrt(squared_to(self.homes, node, x, y))


@compiled_methods
class _Renumbered(NamedTuple):
    paths: Paths
    nodes: Ints

    def length(self, node: int, x: float, y: float) -> float:
        return self.paths.length(self.nodes[node], x, y)
