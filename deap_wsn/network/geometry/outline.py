"""Points against the field's edges: inside or not, and the nearest way in."""

import math

import numpy as np

from deap_wsn._arrays import Floats
from deap_wsn._jit import kernel, part, require
from deap_wsn.network.geometry.boxes import box_distances, is_leaf, next_box
from deap_wsn.network.geometry.edge_index import (
    CHAINS,
    WEIGHT,
    EdgeIndex,
    is_whole,
    leaf_span,
)
from deap_wsn.network.geometry.field import TOLERANCE

NEAR_ENOUGH = 100 * TOLERANCE  # Metres, at which the bisection of a move towards a wall ends.


@part
def edge_frame(edges: Floats, e: int, x: float, y: float) -> tuple[float, float]:
    """How far a point is along edge `e`, and how far to its left."""
    dx, dy = x - edges[e, 0], y - edges[e, 1]
    return dx * edges[e, 2] + dy * edges[e, 3], dy * edges[e, 2] - dx * edges[e, 3]


@part
def is_inside(index: EdgeIndex, x: float, y: float) -> bool:
    """Whether a point is in the field."""
    return weight_at(index, x, y) > 0


@part
def weight_at(index: EdgeIndex, x: float, y: float) -> float:
    """The weights of the edges that cross a ray to the right upward, less those downward."""
    edges, boxes = index
    weight, box = 0.0, 1
    while box:
        if x <= boxes[box, 2] and boxes[box, 1] <= y <= boxes[box, 3]:
            if x < boxes[box, 0]:  # A chain's crossings cancel, unless its ends straddle y.
                for chain in CHAINS:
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
    """The nearest point of the outline, moved a hair's breadth into the field."""
    return _nearest(index, x, y, TOLERANCE)


@part
def onto_field(index: EdgeIndex, x: float, y: float) -> tuple[float, float, float]:
    """The nearest point of the field, its edge included, and the distance to that."""
    if is_inside(index, x, y):
        return x, y, 0.0
    near_x, near_y = _nearest(index, x, y, 0.0)
    return near_x, near_y, math.hypot(near_x - x, near_y - y)


@part
def _nearest(index: EdgeIndex, x: float, y: float, hair: float) -> tuple[float, float]:
    edges, boxes = index
    box = 1
    while not is_leaf(boxes, box):  # Some leaf that is near, which rules out most of the others.
        box *= 2
        box += box_distances(boxes, box + 1, x, y)[0] < box_distances(boxes, box, x, y)[0]
    bound = box_distances(boxes, box, x, y)[1]
    least, near_x, near_y, box = math.inf, x, y, 1
    while box:
        if box_distances(boxes, box, x, y)[0] <= min(least, bound):
            if not is_leaf(boxes, box):
                box *= 2
                continue
            for e in range(*leaf_span(edges, boxes, box)):
                along, left = edge_frame(edges, e, x, y)
                ux, uy, length = edges[e, 2], edges[e, 3], edges[e, 4]
                clearance = min(100 * hair, length / 2)  # From the corners.
                foot = min(max(along, clearance), length - clearance)
                squared = (along - foot) ** 2 + left**2
                if squared < least and length >= hair:  # Rounding may turn a shorter one any way.
                    least = squared
                    near_x = edges[e, 0] + foot * ux - hair * uy
                    near_y = edges[e, 1] + foot * uy + hair * ux
        box = next_box(box)
    return near_x, near_y


@kernel
def step_into_field(index: EdgeIndex, xy: Floats, hair: float) -> Floats:
    """The shortest step that brings each point a `hair` into the field; zero for those in it."""
    require(xy.shape[1] == 2 and is_whole(index))
    steps = np.zeros(xy.shape)
    for i in range(len(xy)):
        if not is_inside(index, xy[i, 0], xy[i, 1]):
            x, y = _nearest(index, xy[i, 0], xy[i, 1], hair)
            steps[i, 0], steps[i, 1] = x - xy[i, 0], y - xy[i, 1]
    return steps


@kernel
def confine(index: EdgeIndex, home: Floats, moves: Floats, low: Floats, high: Floats) -> None:
    """Alter the moves that end outside the field, keeping each between `low` and `high`.

    Such a move ends at the nearest point of the field instead; if that is out of the node's reach,
    it stops where its own line meets the edge.
    """
    require(home.shape == moves.shape == low.shape == high.shape)
    require(home.shape[1] == 2 and is_whole(index))
    for i in range(len(home)):
        x, y, dx, dy = home[i, 0], home[i, 1], moves[i, 0], moves[i, 1]
        if (dx == 0 and dy == 0) or is_inside(index, x + dx, y + dy):
            continue
        near_x, near_y = nearest_inside(index, x + dx, y + dy)
        moves[i, 0] = min(max(near_x - x, low[i, 0]), high[i, 0])
        moves[i, 1] = min(max(near_y - y, low[i, 1]), high[i, 1])
        if not is_inside(index, x + moves[i, 0], y + moves[i, 1]):
            share, step = 0.0, 0.5
            while step * math.hypot(dx, dy) > NEAR_ENOUGH:
                if is_inside(index, x + (share + step) * dx, y + (share + step) * dy):
                    share += step
                step /= 2
            moves[i, 0], moves[i, 1] = share * dx, share * dy
