"""Point queries on the field's edges: point-in-polygon tests and nearest points in the field."""

import math

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._jit import kernel, part, require
from deap_wsn.network.geometry.boxes import box_distances, is_leaf, next_box
from deap_wsn.network.geometry.edge_index import (
    CHAIN_COLUMNS,
    WEIGHT,
    EdgeIndex,
    has_valid_shapes,
    leaf_span,
)
from deap_wsn.network.geometry.field import TOLERANCE

BISECTION_TOLERANCE = (
    100 * TOLERANCE
)  # The precision in metres of a bisection towards the boundary.


@part
def edge_frame(edges: Floats, e: int, x: float, y: float) -> tuple[float, float]:
    """Return a point's coordinates in the frame of edge `e`: along it, and to its left."""
    dx, dy = x - edges[e, 0], y - edges[e, 1]
    return dx * edges[e, 2] + dy * edges[e, 3], dy * edges[e, 2] - dx * edges[e, 3]


@part
def is_inside(index: EdgeIndex, x: float, y: float) -> bool:
    """Tell whether a point is in the field."""
    return weight_at(index, x, y) > 0


@part
def weight_at(index: EdgeIndex, x: float, y: float) -> float:
    """Return the weight at a point, which is its weighted winding number.

    A ray is cast to the right. An edge that crosses it upward adds its weight, and an edge that
    crosses it downward subtracts its weight.
    """
    edges, boxes = index
    weight, box = 0.0, 1
    while box:
        if x <= boxes[box, 2] and boxes[box, 1] <= y <= boxes[box, 3]:
            if x < boxes[box, 0]:  # A chain's crossings cancel, unless its ends straddle y.
                for chain in CHAIN_COLUMNS:
                    upward = int(boxes[box, chain + 1] > y) - int(boxes[box, chain] > y)
                    weight += upward * boxes[box, chain + 2]
            elif not is_leaf(boxes, box):
                box *= 2
                continue
            else:
                for e in range(*leaf_span(edges, boxes, box)):
                    rises = edges[e, 6] > y
                    if rises != (edges[e, 1] > y) and rises == (edge_frame(edges, e, x, y)[1] > 0):
                        weight += edges[e, WEIGHT] if rises else -edges[e, WEIGHT]
        box = next_box(box)
    return weight


@part
def nearest_inside(index: EdgeIndex, x: float, y: float) -> tuple[float, float]:
    """Return the nearest point of the boundary, moved `TOLERANCE` metres into the field."""
    return _nearest(index, x, y, TOLERANCE)


@part
def project_onto_field(index: EdgeIndex, x: float, y: float) -> tuple[float, float, float]:
    """Return the nearest point (x, y) of the field, boundary included, and the distance to it."""
    if is_inside(index, x, y):
        return x, y, 0.0
    near_x, near_y = _nearest(index, x, y, 0.0)
    return near_x, near_y, math.hypot(near_x - x, near_y - y)


@part
def _nearest(index: EdgeIndex, x: float, y: float, inset: float) -> tuple[float, float]:
    """Return the nearest point of the boundary, moved `inset` metres into the field."""
    edges, boxes = index
    box = 1
    # A greedy descent finds a nearby leaf, whose distance is a bound that prunes most other boxes.
    while not is_leaf(boxes, box):
        box *= 2
        box += box_distances(boxes, box + 1, x, y)[0] < box_distances(boxes, box, x, y)[0]
    bound = box_distances(boxes, box, x, y)[1]
    min_squared, near_x, near_y, box = math.inf, x, y, 1
    while box:
        if box_distances(boxes, box, x, y)[0] <= min(min_squared, bound):
            if not is_leaf(boxes, box):
                box *= 2
                continue
            for e in range(*leaf_span(edges, boxes, box)):
                along, left = edge_frame(edges, e, x, y)
                ux, uy, length = edges[e, 2], edges[e, 3], edges[e, 4]
                clearance = min(100 * inset, length / 2)  # Stay this far from the vertices.
                foot = min(max(along, clearance), length - clearance)
                squared = (along - foot) ** 2 + left**2
                # The direction of a very short edge is unreliable because of rounding error.
                if squared < min_squared and length >= inset:
                    min_squared = squared
                    near_x = edges[e, 0] + foot * ux - inset * uy
                    near_y = edges[e, 1] + foot * uy + inset * ux
        box = next_box(box)
    return near_x, near_y


@kernel
def step_into_field(index: EdgeIndex, xy: Floats, inset: float) -> Floats:
    """Return the shortest step that puts each point `inset` metres inside, or 0 if it is inside."""
    require(xy.shape[1] == 2 and has_valid_shapes(index))
    steps = np.zeros(xy.shape)
    for i in range(len(xy)):
        if not is_inside(index, xy[i, 0], xy[i, 1]):
            x, y = _nearest(index, xy[i, 0], xy[i, 1], inset)
            steps[i, 0], steps[i, 1] = x - xy[i, 0], y - xy[i, 1]
    return steps


@kernel
def confine(index: EdgeIndex, starts: Floats, moves: Floats, low: Floats, high: Floats) -> None:
    """Correct, in place, the moves that end outside the field, keeping them within `low`, `high`.

    Such a move ends at the nearest point of the field instead. If the node cannot reach that point,
    it keeps its direction and stops at the boundary, which is found by bisection.
    """
    require(starts.shape == moves.shape == low.shape == high.shape)
    require(starts.shape[1] == 2 and has_valid_shapes(index))
    for i in range(len(starts)):
        x, y, dx, dy = starts[i, 0], starts[i, 1], moves[i, 0], moves[i, 1]
        if (dx == 0 and dy == 0) or is_inside(index, x + dx, y + dy):
            continue
        near_x, near_y = nearest_inside(index, x + dx, y + dy)
        moves[i, 0] = min(max(near_x - x, low[i, 0]), high[i, 0])
        moves[i, 1] = min(max(near_y - y, low[i, 1]), high[i, 1])
        if not is_inside(index, x + moves[i, 0], y + moves[i, 1]):
            fraction, step = 0.0, 0.5
            while step * math.hypot(dx, dy) > BISECTION_TOLERANCE:
                if is_inside(index, x + (fraction + step) * dx, y + (fraction + step) * dy):
                    fraction += step
                step /= 2
            moves[i, 0], moves[i, 1] = fraction * dx, fraction * dy
