"""Testing whether a line segment stays inside the field.

The field includes its boundary. So a segment may run along a wall, graze a corner, and pass through
the single point where two obstacles touch.
"""

import math

from deap_wsn._arrays import Floats
from deap_wsn._jit import part
from deap_wsn.network.geometry.boxes import is_leaf, next_box
from deap_wsn.network.geometry.edge_index import EdgeIndex, leaf_span
from deap_wsn.network.geometry.outline import edge_frame, project_onto_field

GRAZE = 1e-8  # A segment that leaves the field by at most this many metres counts as inside.
CLEAR = -1  # The segment stays inside the field.
OUTSIDE = -2  # The segment leaves the field without crossing an edge.


@part
def is_clear(index: EdgeIndex, x0: float, y0: float, x1: float, y1: float) -> bool:
    """Tell whether the segment between two points of the field stays inside the field."""
    return blocking_edge(index, x0, y0, x1, y1) == CLEAR


@part
def blocking_edge(index: EdgeIndex, x0: float, y0: float, x1: float, y1: float) -> int:
    """Return the index of an edge that the segment crosses, or else CLEAR or OUTSIDE.

    A segment that crosses no edge can still leave the field at a vertex or at one of its ends. Each
    piece between two vertices on it is wholly inside or wholly outside, so the midpoint decides.
    """
    edges, boxes = index
    length = math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2)
    ux, uy, done = (x1 - x0) / length, (y1 - y0) / length, 0.0
    while done < length - GRAZE:
        stop, box = length, 1
        while box:
            if meets_box(boxes, box, x0, y0, x1, y1):
                if not is_leaf(boxes, box):
                    box *= 2
                    continue
                for e in range(*leaf_span(edges, boxes, box)):
                    if crosses(edges, e, x0, y0, x1, y1, length):
                        return e
                    dx, dy = edges[e, 0] - x0, edges[e, 1] - y0
                    if abs(dy * ux - dx * uy) <= GRAZE and dx * ux + dy * uy > done + GRAZE:
                        stop = min(stop, dx * ux + dy * uy)
            box = next_box(box)
        middle = (done + stop) / 2
        if project_onto_field(index, x0 + middle * ux, y0 + middle * uy)[2] > 2 * GRAZE:
            return OUTSIDE
        done = stop
    return CLEAR


@part
def crosses(
    edges: Floats, e: int, x0: float, y0: float, x1: float, y1: float, length: float
) -> bool:
    """Tell whether edge `e` properly crosses a segment of this `length`; touching is not enough."""
    start = (edges[e, 1] - y0) * (x1 - x0) - (edges[e, 0] - x0) * (y1 - y0)
    end = (edges[e, 6] - y0) * (x1 - x0) - (edges[e, 5] - x0) * (y1 - y0)
    return _have_opposite_signs(start, end, GRAZE * length) and _have_opposite_signs(
        edge_frame(edges, e, x0, y0)[1], edge_frame(edges, e, x1, y1)[1], GRAZE
    )


@part
def meets_box(boxes: Floats, box: int, x0: float, y0: float, x1: float, y1: float) -> bool:
    """Tell whether a segment intersects a box that is enlarged by GRAZE on each side."""
    left, right = boxes[box, 0] - GRAZE, boxes[box, 2] + GRAZE
    bottom, top = boxes[box, 1] - GRAZE, boxes[box, 3] + GRAZE
    if max(x0, x1) < left or min(x0, x1) > right or max(y0, y1) < bottom or min(y0, y1) > top:
        return False
    aside = (x1 - x0) * (bottom + top - 2 * y0) - (y1 - y0) * (left + right - 2 * x0)
    return abs(aside) <= abs(x1 - x0) * (top - bottom) + abs(y1 - y0) * (right - left)


@part
def _have_opposite_signs(one: float, other: float, margin: float) -> bool:
    return min(one, other) < -margin and max(one, other) > margin
