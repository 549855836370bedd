"""Stackless traversal of a bounding-volume hierarchy: a binary tree of boxes (x0, y0, x1, y1, ...).

Each box is a row of an array. Box 1 is the root, and box b has the children 2b and 2b + 1. At each
box, a traversal either descends to 2b or skips to `next_box(b)`. It ends when that is 0.
"""

from deap_wsn._arrays import Floats
from deap_wsn._jit import part


@part
def is_leaf(boxes: Floats, box: int) -> bool:
    """Tell whether a box has no children."""
    return 2 * box + 1 >= len(boxes)


@part
def next_box(box: int) -> int:
    """Return the next box in depth-first order, skipping this box's subtree, or 0 at the end."""
    while box & 1:
        box >>= 1
    return box + 1 if box else 0


@part
def box_distances(boxes: Floats, box: int, x: float, y: float) -> tuple[float, float]:
    """Return the squared distances from a point to a box's nearest and farthest points."""
    left, below = boxes[box, 0] - x, boxes[box, 1] - y
    right, above = x - boxes[box, 2], y - boxes[box, 3]
    nearest = max(left, right, 0.0) ** 2 + max(below, above, 0.0) ** 2
    return nearest, min(left, right) ** 2 + min(below, above) ** 2
