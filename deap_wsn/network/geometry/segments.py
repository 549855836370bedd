"""Whether a straight line keeps inside the field.

The field includes its edge. So a line may run along a wall, graze a corner, and pass the one point
where two obstacles touch.
"""

import math

from deap_wsn._arrays import Floats
from deap_wsn._jit import part
from deap_wsn.network.geometry.boxes import is_leaf, next_box
from deap_wsn.network.geometry.edge_index import EdgeIndex, leaf_span
from deap_wsn.network.geometry.outline import edge_frame, onto_field

GRAZE = 1e-8  # Metres. A line that strays no further from the field is in it.
CLEAR, ASTRAY = -1, -2  # Beside an edge's number, what `blocker` may find.


@part
def is_clear(index: EdgeIndex, x0: float, y0: float, x1: float, y1: float) -> bool:
    """Of the line between two points of the field."""
    return blocker(index, x0, y0, x1, y1) == CLEAR


@part
def blocker(index: EdgeIndex, x0: float, y0: float, x1: float, y1: float) -> int:
    """An edge that this line crosses; else ASTRAY if it leaves the field at an end or a corner.

    From one corner on the line to the next, it is then wholly inside or wholly outside.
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
        if onto_field(index, x0 + middle * ux, y0 + middle * uy)[2] > 2 * GRAZE:
            return ASTRAY
        done = stop
    return CLEAR


@part
def crosses(
    edges: Floats, e: int, x0: float, y0: float, x1: float, y1: float, length: float
) -> bool:
    """Whether edge `e` and a line of this length each have an end on either side of the other."""
    start = (edges[e, 1] - y0) * (x1 - x0) - (edges[e, 0] - x0) * (y1 - y0)
    end = (edges[e, 6] - y0) * (x1 - x0) - (edges[e, 5] - x0) * (y1 - y0)
    return _straddle(start, end, GRAZE * length) and _straddle(
        edge_frame(edges, e, x0, y0)[1], edge_frame(edges, e, x1, y1)[1], GRAZE
    )


@part
def meets_box(boxes: Floats, box: int, x0: float, y0: float, x1: float, y1: float) -> bool:
    """Whether a line comes within GRAZE of a box, or very nearly."""
    left, right = boxes[box, 0] - GRAZE, boxes[box, 2] + GRAZE
    bottom, top = boxes[box, 1] - GRAZE, boxes[box, 3] + GRAZE
    if max(x0, x1) < left or min(x0, x1) > right or max(y0, y1) < bottom or min(y0, y1) > top:
        return False
    aside = (x1 - x0) * (bottom + top - 2 * y0) - (y1 - y0) * (left + right - 2 * x0)
    return abs(aside) <= abs(x1 - x0) * (top - bottom) + abs(y1 - y0) * (right - left)


@part
def _straddle(one: float, other: float, least: float) -> bool:
    return min(one, other) < -least and max(one, other) > least
