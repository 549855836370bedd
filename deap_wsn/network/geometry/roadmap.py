"""The reduced visibility graph of a field, which holds every shortest path in it.

A shortest path is a taut string. It bends only round corners that jut into the field, and meets
each of them as a tangent. So the graph has those corners, and the clear tangents between them.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy import sparse

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import doubled, kernel, part, require
from deap_wsn.network.geometry.edge_index import EdgeIndex, is_whole
from deap_wsn.network.geometry.field import TOLERANCE, Field
from deap_wsn.network.geometry.segments import CLEAR, GRAZE, blocker, crosses

CORNER_COLUMNS = 6


class Roadmap(NamedTuple):
    """All is measured from the field's middle."""

    walls: EdgeIndex
    corners: Floats  # x, y; and the directions of its two walls, or zeros if any line is a tangent
    links: Any  # corners by corners: the lengths

    def paths_from(self, starts: Floats) -> tuple[Floats, Ints]:
        """By start and corner: the length of the shortest path, and the corner before on it.

        The start itself is the last of the columns, and has a negative number before it.
        """
        from scipy.sparse.csgraph import dijkstra  # It takes a tenth of a second to load.

        count, size = len(self.corners), len(self.corners) + len(starts)
        setting_out = _tangents(self.walls, _bare(starts), self.corners)
        graph = sparse.vstack([self.links, setting_out], format="csr")
        graph.resize(size, size)
        own = np.arange(count, size)
        lengths, before = dijkstra(graph, indices=own, return_predecessors=True)
        lengths[:, count], before[:, count] = 0.0, -1
        return lengths[:, : count + 1], np.minimum(before[:, : count + 1], count).astype(np.int64)


@lru_cache(2)
def roadmap_of(field: Field) -> Roadmap:
    """The time that it takes grows with the square of the corners."""
    corners = corners_of(field)
    links = _tangents(field.edges, corners, corners)
    return Roadmap(field.edges, corners, links + links.T)


@lru_cache(2)
def corners_of(field: Field) -> Floats:
    """Those of the roadmap. Where more than two walls meet, a path may bend any way."""
    parts = shapely.get_parts(shapely.orient_polygons(field.polygon))
    rings = shapely.get_rings(shapely.remove_repeated_points(parts))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    (starts,) = np.nonzero(ring[:-1] == ring[1:])
    ahead, ring = xy[starts + 1] - xy[starts], ring[starts]
    ahead /= np.hypot(*ahead.T)[:, None]
    before, is_first = np.arange(len(ring)) - 1, np.diff(ring, prepend=-1) > 0
    before[is_first] = np.flatnonzero(np.roll(is_first, -1))
    corners = np.column_stack([xy[starts] - field.middle, ahead, -ahead[before]])
    juts = cross(ahead[before], ahead) < 0

    points, walls = shapely.points(xy[starts]), shapely.linestrings(xy[starts[:, None] + (0, 1)])
    is_shared = np.bincount(shapely.STRtree(walls).query(points, "dwithin", GRAZE)[0]) > 2
    shared = np.unique(corners[is_shared, :2], axis=0)
    return np.vstack([corners[juts & ~is_shared], _bare(shared)])


def cross(one: Floats, other: Floats) -> Floats:
    """Above 0 where the `other` direction is to the left of `one`."""
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]


def _bare(xy: Floats) -> Floats:
    return np.column_stack([xy, np.zeros((len(xy), CORNER_COLUMNS - 2))])


def _tangents(walls: EdgeIndex, starts: Floats, corners: Floats) -> Any:
    """Starts by corners. Among the corners themselves, each pair has one entry."""
    rows, columns = _list_tangents(walls, starts, corners, starts is corners).T
    lengths = np.hypot(*(starts[rows, :2] - corners[columns, :2]).T)
    entries = np.maximum(lengths, 1e-300), (rows.astype(np.int32), columns.astype(np.int32))
    return sparse.csr_array(entries, shape=(len(starts), len(corners)))


@kernel
def _list_tangents(walls: EdgeIndex, starts: Floats, corners: Floats, is_half: bool) -> Ints:
    require(starts.shape[1] == corners.shape[1] == CORNER_COLUMNS)
    require(is_whole(walls) and len(walls.edges) > 0)
    pairs, count, last = np.empty((len(starts), 2), np.int64), 0, 0
    for i in range(len(starts)):
        x0, y0 = starts[i, 0], starts[i, 1]
        for j in range(i + 1 if is_half else 0, len(corners)):
            x1, y1 = corners[j, 0], corners[j, 1]
            dx, dy = x1 - x0, y1 - y0
            if not (_is_tangent(starts, i, dx, dy) and _is_tangent(corners, j, dx, dy)):
                continue
            # Neighbours on a ring are mostly hidden by the same edge.
            if crosses(walls.edges, last, x0, y0, x1, y1, math.sqrt(dx * dx + dy * dy)):
                continue
            found = blocker(walls, x0, y0, x1, y1)
            if found != CLEAR:
                last = max(found, 0)
                continue
            if count == len(pairs):
                pairs = doubled(pairs)
            pairs[count, 0], pairs[count, 1], count = i, j, count + 1
    return pairs[:count]


@part
def _is_tangent(corners: Floats, i: int, dx: float, dy: float) -> bool:
    """Whether both of a corner's walls lie on one side of a line through it."""
    one, other = corners[i, 2] * dy - corners[i, 3] * dx, corners[i, 4] * dy - corners[i, 5] * dx
    return min(one, other) > -TOLERANCE or max(one, other) < TOLERANCE
