"""How nodes travel to new positions: straight, or on the shortest path inside the field."""

from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import compiled_methods
from deap_wsn._names import AROUND
from deap_wsn.network.environment import Environment
from deap_wsn.network.geometry.field import EDGE_TOLERANCE, TOLERANCE
from deap_wsn.network.geometry.grid import squared_distance_to
from deap_wsn.network.geometry.paths import (
    Paths,
    last_bends,
    nodes_near_walls,
    paths_within,
    waypoints,
)
from deap_wsn.network.separation import allowed_region


class PathLengths(Protocol):
    """Path lengths for a compiled search. An implementation is a `@compiled_methods` NamedTuple."""

    def length(self, node: int, x: float, y: float) -> float:
        """Return the length of a node's path to a point within its move limit; inf if none."""


class Straight:
    """Travel in straight lines, even across holes. `positions` always has a row for every node."""

    def __init__(self, environment: Environment, starts: Floats) -> None:
        self.environment, self.starts = environment, starts

    def check_size(self) -> None:
        """Raise InputError if the site is too large for path finding. No path is computed."""

    def lengths(self, positions: Floats) -> Floats:
        """Return the length of each node's path from its start position."""
        moves = positions - self.starts
        return np.hypot(moves[:, 0], moves[:, 1])

    def lengths_of(self, nodes: Ints, points: Floats) -> Floats:
        """Return the path length of each of `nodes` to its point, which is in its move limit."""
        return np.hypot(*(points - self.starts[nodes]).T)

    def unrolled(self, positions: Floats) -> Floats:
        """Return each path as a vector with the path's length and the direction of its last leg.

        That vector is the gradient of half the squared length.
        """
        return positions - self.starts

    def routes(self, positions: Floats) -> list[Floats]:
        """Return each node's waypoints from start to end. A node that stays has one waypoint."""
        pairs = np.stack([self.starts, positions], axis=1)
        return [pair if (pair[0] != pair[1]).any() else pair[:1] for pair in pairs]

    def path_lengths(self, nodes: Ints) -> PathLengths:
        """Return the compiled path lengths of `nodes`, in which they are renumbered from 0."""
        return StraightPaths(self.starts[nodes])


class Around(Straight):
    """Travel on shortest paths around holes, obstacles and concave parts of the boundary.

    A path to a separate part of the field, or out of the field, has infinite length. The paths keep
    the clearance, except on the first leg of a node that starts too near to an obstacle.
    """

    @cached_property
    def paths(self) -> Paths:
        """The shortest paths to all points within the move limit."""
        limit = np.broadcast_to(self.environment.move_limit, self.starts.shape)
        return self._paths_within(-limit, limit)

    def check_size(self) -> None:
        environment = self.environment
        limit = np.broadcast_to(environment.move_limit, self.starts.shape)
        nodes_near_walls(allowed_region(environment), self.starts, -limit, limit, environment.field)

    def lengths(self, positions: Floats) -> Floats:
        if np.array_equal(positions, self.starts):
            return np.zeros(len(positions))
        return self._paths_to(positions)[2]

    def lengths_of(self, nodes: Ints, points: Floats) -> Floats:
        return last_bends(self.paths, nodes, points)[1]

    def unrolled(self, positions: Floats) -> Floats:
        paths, rows, lengths = self._paths_to(positions)
        legs = positions - paths.origin - paths.bends[rows, :2]
        legs[~legs.any(axis=1)] = TOLERANCE  # At the bend itself, any heading will do.
        return legs * (lengths / np.hypot(*legs.T))[:, None]

    def routes(self, positions: Floats) -> list[Floats]:
        paths, rows, lengths = self._paths_to(positions)
        return [
            waypoints(paths, i, rows[i], positions[i]) if lengths[i] > EDGE_TOLERANCE else straight
            for i, straight in enumerate(super().routes(positions))
        ]

    def path_lengths(self, nodes: Ints) -> PathLengths:
        return _Renumbered(self.paths, nodes)

    def _paths_to(self, positions: Floats) -> tuple[Paths, Ints, Floats]:
        """Return paths that reach `positions`, the row of each last bend, and the lengths.

        A user's positions may lie beyond the move limit, and then need paths of their own.
        """
        moves = positions - self.starts
        if (np.abs(moves) <= np.add(self.environment.move_limit, EDGE_TOLERANCE / 2)).all():
            paths = self.paths
        else:
            paths = self._paths_within(np.minimum(moves, 0.0), np.maximum(moves, 0.0))
        return paths, *last_bends(paths, np.arange(len(moves)), np.array(positions, order="C"))

    def _paths_within(self, low: Floats, high: Floats) -> Paths:
        environment = self.environment
        return paths_within(allowed_region(environment), self.starts, low, high, environment.field)


def travel_of(environment: Environment, starts: Floats) -> Straight:
    """Return the travel model that the environment asks for, for nodes that begin at `starts`."""
    return (Around if environment.travel == AROUND else Straight)(environment, starts)


@compiled_methods
class StraightPaths(NamedTuple):
    """The `PathLengths` of nodes that move in straight lines."""

    homes: Floats  # the start positions

    def length(self, node: int, x: float, y: float) -> float:
        return np.sqrt(squared_distance_to(self.homes, node, x, y))


@compiled_methods
class _Renumbered(NamedTuple):
    """The `PathLengths` of a subset of the nodes, which are renumbered from 0."""

    paths: Paths
    nodes: Ints

    def length(self, node: int, x: float, y: float) -> float:
        return self.paths.length(self.nodes[node], x, y)
