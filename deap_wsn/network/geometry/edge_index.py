"""The field's edges in a tree of bounding boxes, so that a query visits only those that matter.

The edges stay in their order along the rings, where neighbours in the list are neighbours on the
ground. The boxes are halved down to leaves of `LEAF` edges.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn._jit import part

LEAF = 8
EDGE_COLUMNS, BOX_COLUMNS = 7, 9
SWEPT = 4  # The column of a box with the integral of x dy − y dx along its edges.
LOOSE_ENDS = 5  # From here on, its columns have the y at which its edges leave their rings open.


class EdgeIndex(NamedTuple):
    """The field lies to the left of every edge."""

    edges: Floats  # x, y of the start; unit direction; length; x, y of the end
    boxes: Floats  # x0, y0, x1, y1; then SWEPT and LOOSE_ENDS


def index_edges(polygon: shapely.Geometry, origin: Floats) -> EdgeIndex:
    """The index of a polygon or multipolygon, measured from `origin`."""
    rings = _near_together(shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygon))))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    xy -= origin
    lengths = np.hypot(*np.diff(xy, axis=0).T)
    (first,) = np.nonzero((ring[:-1] == ring[1:]) & (lengths > 0))
    start, end, length = xy[first], xy[first + 1], lengths[first]
    edges = np.column_stack([start, (end - start) / length[:, None], length, end])
    ring_y = xy[np.searchsorted(ring, ring[first]), 1]

    leaves = 2 ** math.ceil(math.log2(math.ceil(len(edges) / LEAF)))
    boxes = np.zeros((2 * leaves, BOX_COLUMNS))
    boxes[:, :4] = np.inf, np.inf, -np.inf, -np.inf  # Spare boxes are near nothing.
    low, high = np.minimum(start, end), np.maximum(start, end)
    swept = start[:, 0] * end[:, 1] - start[:, 1] * end[:, 0]
    for level in range(leaves.bit_length()):
        size = LEAF * leaves >> level
        heads = np.arange(0, len(edges), size)
        tails = np.minimum(heads + size, len(edges)) - 1
        boxes[2**level :][: len(heads)] = np.column_stack(
            [
                np.minimum.reduceat(low, heads),
                np.maximum.reduceat(high, heads),
                np.add.reduceat(swept, heads),
                *(start[heads, 1], ring_y[heads], ring_y[tails], end[tails, 1]),
            ]
        )
    return EdgeIndex(edges, boxes)


def _near_together(rings: Any) -> Any:
    """Many holes or islands, sorted cell by cell. Up to 15 keep their order."""
    cells = max(math.isqrt(len(rings) // 4), 1)
    corners = shapely.bounds(rings)[:, :2]
    shares = (corners - corners.min(axis=0)) / (np.ptp(corners, axis=0) + 1e-9)
    return rings[np.lexsort(np.minimum(cells * shares, cells - 1).astype(int).T)]


@part
def is_whole(index: EdgeIndex) -> bool:
    """Whether the arrays have the shapes that a walk relies on."""
    edges, boxes = index
    return edges.shape[1] == EDGE_COLUMNS and boxes.shape[1] == BOX_COLUMNS and len(boxes) > 1


@part
def leaf_span(edges: Floats, boxes: Floats, box: int) -> tuple[int, int]:
    """A leaf's first edge, and one past its last."""
    first = (box - len(boxes) // 2) * LEAF
    return first, min(first + LEAF, len(edges))
