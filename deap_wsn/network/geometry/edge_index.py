"""The field's edges in a bounding-volume hierarchy, so that a query visits only nearby edges.

The edges keep their order along the polygon's rings, so consecutive edges are close in space. The
list is halved recursively, down to leaves of `LEAF` edges. `boxes.py` traverses the tree.

An index may hold several weighted polygons. The weight at a point is the sum of the weights of the
polygons that contain it.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import part

LEAF = 8  # The maximum number of edges in a leaf.
EDGE_COLUMNS, BOX_COLUMNS = 8, 11
WEIGHT = 7  # The column of `edges` that holds the weight of the edge's polygon.
GREEN_INTEGRAL = 4  # The column of `boxes` with the weighted ∫ x dy − y dx along a box's edges.
# The edges of a box form closed rings and at most two open chains, one at each end of its range.
# Each chain has three columns of `boxes` (start y, end y, weight), which begin at these indices.
CHAIN_COLUMNS = (5, 8)


class EdgeIndex(NamedTuple):
    """Directed edges, each with its polygon on its left, and their tree of bounding boxes."""

    edges: Floats  # Columns: start x, y; unit direction x, y; length; end x, y; WEIGHT
    boxes: Floats  # Columns: x0, y0, x1, y1; GREEN_INTEGRAL; CHAIN_COLUMNS


def index_edges(polygons: Any, origin: Floats, weights: ArrayLike = (1.0,)) -> EdgeIndex:
    """Build the index of one or more (multi)polygons, in coordinates relative to `origin`."""
    parts, polygon_of = shapely.get_parts(shapely.orient_polygons(polygons), return_index=True)
    rings, part_of = shapely.get_rings(parts, return_index=True)
    order = _spatial_order(rings)
    xy, ring = shapely.get_coordinates(rings[order], return_index=True)
    xy -= origin
    lengths = np.hypot(*np.diff(xy, axis=0).T)
    (first,) = np.nonzero((ring[:-1] == ring[1:]) & (lengths > 0))
    start, end, length = xy[first], xy[first + 1], lengths[first]
    weight = np.asarray(weights)[polygon_of[part_of[order[ring[first]]]]]
    edges = np.column_stack([start, (end - start) / length[:, None], length, end, weight])
    ring_y = xy[np.searchsorted(ring, ring[first]), 1]

    leaves = 2 ** math.ceil(math.log2(math.ceil(len(edges) / LEAF)))
    boxes = np.zeros((2 * leaves, BOX_COLUMNS))
    boxes[:, :4] = np.inf, np.inf, -np.inf, -np.inf  # No query reaches an unused box.
    low, high = np.minimum(start, end), np.maximum(start, end)
    integrals = weight * (start[:, 0] * end[:, 1] - start[:, 1] * end[:, 0])
    for level in range(leaves.bit_length()):
        size = LEAF * leaves >> level
        heads = np.arange(0, len(edges), size)
        tails = np.minimum(heads + size, len(edges)) - 1
        boxes[2**level :][: len(heads)] = np.column_stack(
            [
                np.minimum.reduceat(low, heads),
                np.maximum.reduceat(high, heads),
                np.add.reduceat(integrals, heads),
                *(start[heads, 1], ring_y[heads], weight[heads]),
                *(ring_y[tails], end[tails, 1], weight[tails]),
            ]
        )
    return EdgeIndex(edges, boxes)


def _spatial_order(rings: Any) -> Ints:
    """Return an order of the rings by grid cell, which keeps the boxes around many holes small.

    Fewer than 16 rings keep their order.
    """
    cells = max(math.isqrt(len(rings) // 4), 1)
    corners = shapely.bounds(rings)[:, :2]
    fractions = (corners - corners.min(axis=0)) / (np.ptp(corners, axis=0) + 1e-9)
    return np.lexsort(np.minimum(cells * fractions, cells - 1).astype(int).T)


@part
def has_valid_shapes(index: EdgeIndex) -> bool:
    """Tell whether the arrays have the shapes that a traversal relies on."""
    edges, boxes = index
    return edges.shape[1] == EDGE_COLUMNS and boxes.shape[1] == BOX_COLUMNS and len(boxes) > 1


@part
def leaf_span(edges: Floats, boxes: Floats, box: int) -> tuple[int, int]:
    """Return the range (start, stop) of the edges in a leaf."""
    first = (box - len(boxes) // 2) * LEAF
    return first, min(first + LEAF, len(edges))
