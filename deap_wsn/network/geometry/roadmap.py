"""The reduced visibility graph of a field, which contains every shortest path in the field.

A shortest path bends only at *corners*: the field's reflex vertices, and the points where its rings
touch. It meets each reflex vertex as a tangent. So the graph's vertices are the corners, and its
edges are the unobstructed bitangents between them. A *wall* is any edge of the field.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy import sparse

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import doubled, kernel, part, require
from deap_wsn.network.geometry.edge_index import EdgeIndex, has_valid_shapes
from deap_wsn.network.geometry.field import TOLERANCE, Field
from deap_wsn.network.geometry.segments import CLEAR, GRAZE, blocking_edge, crosses

CORNER_COLUMNS = 6


class Roadmap(NamedTuple):
    """A reduced visibility graph. Its coordinates are relative to the field's middle."""

    walls: EdgeIndex
    corners: Floats  # x, y, and unit vectors along both walls (zeros if any line is a tangent)
    links: Any  # a sparse matrix with the length of the bitangent between two corners

    def paths_from(self, starts: Floats) -> tuple[Floats, Ints]:
        """Return the shortest paths' lengths and predecessors, by Dijkstra's algorithm.

        Both arrays have a row for each start and a column for each corner. An extra last column
        stands for the start itself, whose predecessor is negative.
        """
        from scipy.sparse.csgraph import dijkstra  # It takes a tenth of a second to load.

        count, size = len(self.corners), len(self.corners) + len(starts)
        first_legs = _tangents(self.walls, _without_walls(starts), self.corners)
        graph = sparse.vstack([self.links, first_legs], format="csr")
        graph.resize(size, size)
        sources = np.arange(count, size)
        lengths, before = dijkstra(graph, indices=sources, return_predecessors=True)
        lengths[:, count], before[:, count] = 0.0, -1
        return lengths[:, : count + 1], np.minimum(before[:, : count + 1], count).astype(np.int64)


@lru_cache(2)
def roadmap_of(field: Field) -> Roadmap:
    """Build the field's reduced visibility graph, in time quadratic in the number of corners."""
    corners = corners_of(field)
    links = _tangents(field.edges, corners, corners)
    return Roadmap(field.edges, corners, links + links.T)


@lru_cache(2)
def corners_of(field: Field) -> Floats:
    """Return the field's corners, in the format of `Roadmap.corners`.

    Where more than two walls meet, a path may bend in any direction.
    """
    parts = shapely.get_parts(shapely.orient_polygons(field.polygon))
    rings = shapely.get_rings(shapely.remove_repeated_points(parts))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    (starts,) = np.nonzero(ring[:-1] == ring[1:])
    ahead, ring = xy[starts + 1] - xy[starts], ring[starts]
    ahead /= np.hypot(*ahead.T)[:, None]
    before, is_first = np.arange(len(ring)) - 1, np.diff(ring, prepend=-1) > 0
    before[is_first] = np.flatnonzero(np.roll(is_first, -1))
    corners = np.column_stack([xy[starts] - field.middle, ahead, -ahead[before]])
    is_reflex = cross(ahead[before], ahead) < 0

    points, walls = shapely.points(xy[starts]), shapely.linestrings(xy[starts[:, None] + (0, 1)])
    is_shared = np.bincount(shapely.STRtree(walls).query(points, "dwithin", GRAZE)[0]) > 2
    shared = np.unique(corners[is_shared, :2], axis=0)
    return np.vstack([corners[is_reflex & ~is_shared], _without_walls(shared)])


def cross(one: Floats, other: Floats) -> Floats:
    """Return the 2-D cross product, which is positive where `other` points left of `one`."""
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]


def _without_walls(xy: Floats) -> Floats:
    """Return points as corners without walls, at which every line counts as a tangent."""
    return np.column_stack([xy, np.zeros((len(xy), CORNER_COLUMNS - 2))])


def _tangents(walls: EdgeIndex, starts: Floats, corners: Floats) -> Any:
    """Return the lengths of the unobstructed tangents, as a sparse matrix of starts by corners.

    If `starts` is `corners`, only the upper triangle is filled.
    """
    rows, columns = _list_tangents(walls, starts, corners, starts is corners).T
    lengths = np.hypot(*(starts[rows, :2] - corners[columns, :2]).T)
    # A length of 0 would mean that there is no edge.
    entries = np.maximum(lengths, 1e-300), (rows.astype(np.int32), columns.astype(np.int32))
    return sparse.csr_array(entries, shape=(len(starts), len(corners)))


@kernel
def _list_tangents(walls: EdgeIndex, starts: Floats, corners: Floats, is_symmetric: bool) -> Ints:
    require(starts.shape[1] == corners.shape[1] == CORNER_COLUMNS)
    require(has_valid_shapes(walls) and len(walls.edges) > 0)
    pairs, count, last_blocker = np.empty((len(starts), 2), np.int64), 0, 0
    for i in range(len(starts)):
        x0, y0 = starts[i, 0], starts[i, 1]
        for j in range(i + 1 if is_symmetric else 0, len(corners)):
            x1, y1 = corners[j, 0], corners[j, 1]
            dx, dy = x1 - x0, y1 - y0
            if not (_is_tangent(starts, i, dx, dy) and _is_tangent(corners, j, dx, dy)):
                continue
            # Try the last blocking edge first, since it usually hides the next corner too.
            if crosses(walls.edges, last_blocker, x0, y0, x1, y1, math.sqrt(dx * dx + dy * dy)):
                continue
            found = blocking_edge(walls, x0, y0, x1, y1)
            if found != CLEAR:
                last_blocker = max(found, 0)
                continue
            if count == len(pairs):
                pairs = doubled(pairs)
            pairs[count, 0], pairs[count, 1], count = i, j, count + 1
    return pairs[:count]


@part
def _is_tangent(corners: Floats, i: int, dx: float, dy: float) -> bool:
    """Tell whether both walls of corner `i` lie on one side of the line along (dx, dy)."""
    one, other = corners[i, 2] * dy - corners[i, 3] * dx, corners[i, 4] * dy - corners[i, 5] * dx
    return min(one, other) > -TOLERANCE or max(one, other) < TOLERANCE
