"""Walking a binary tree of bounding boxes, a row (x0, y0, x1, y1, ...) each.

Box 1 holds everything, and box b is halved into boxes 2b and 2b + 1. A walk needs no stack: go down
to 2b, or on to `next_box(b)`, until that is 0.
"""

from deap_wsn._arrays import Floats
from deap_wsn._jit import part


@part
def is_leaf(boxes: Floats, box: int) -> bool:
    """Whether a box holds no boxes."""
    return 2 * box + 1 >= len(boxes)


@part
def next_box(box: int) -> int:
    """The box after this one and all within it; 0 after the last."""
    while box & 1:
        box >>= 1
    return box + 1 if box else 0


@part
def box_distances(boxes: Floats, box: int, x: float, y: float) -> tuple[float, float]:
    """The squared distances from a point to a box's nearest and farthest points."""
    left, below = boxes[box, 0] - x, boxes[box, 1] - y
    right, above = x - boxes[box, 2], y - boxes[box, 3]
    nearest = max(left, right, 0.0) ** 2 + max(below, above, 0.0) ** 2
    return nearest, min(left, right) ** 2 + min(below, above) ** 2
