"""The exact area that sensing discs cover inside the field, and its gradient.

The covered region is bounded by two kinds of curve: arcs of circles that lie inside the field and
in no other disc, and stretches of the field's edge that lie in some disc. By Green's theorem, its
area is the integral of (x dy − y dx) / 2 along them. Moving a disc moves only its own arcs, so its
gradient is r times the integral of the outward normal over those arcs.

Both kinds are found alike: start with the whole circle or edge as one span, and cut out what each
disc hides. `spans[:count]` holds what is left, a row (from, to) each, in no order.

A place on a circle is a *turn* from 0 to 4 that grows with the angle, as the distance walked
around the diamond |x| + |y| = 1 does. Turns sort like angles and need no trigonometry.
"""

import math

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import array_part, kernel, part, require
from deap_wsn._threads import in_parallel, shares
from deap_wsn.network.geometry.boxes import box_distances, is_leaf, next_box
from deap_wsn.network.geometry.edge_index import (
    SWEPT,
    EdgeIndex,
    is_whole,
    leaf_span,
)
from deap_wsn.network.geometry.grid import cells_near, make_grid, row_span
from deap_wsn.network.geometry.outline import edge_frame, is_inside

LEAST_SHARE = 800  # Nodes. Fewer are not worth a thread.


def covered_area(xy: Floats, radii: Floats, index: EdgeIndex) -> tuple[float, Floats]:
    """The covered area in m², and its derivative by each node's x and y."""
    gradient = np.zeros(xy.shape)
    areas = in_parallel(
        lambda share: _integrate(xy, radii, index, *share, gradient), shares(len(xy), LEAST_SHARE)
    )
    return sum(areas), gradient


@kernel
def _integrate(
    xy: Floats, radii: Floats, index: EdgeIndex, start: int, stop: int, gradient: Floats
) -> float:
    """Along the arcs of some nodes, whose gradient it fills in; with the first, the edge too."""
    require(xy.shape == gradient.shape == (len(radii), 2) and is_whole(index))
    require(0 <= start <= stop <= len(xy))
    widest = 0.0
    for radius in radii:
        widest = max(widest, radius)
    grid = make_grid(xy, 2 * widest)
    spans = room_for_spans(xy, index)
    twice_area = 0.0
    for i in range(start, stop):
        x, y, radius = xy[i, 0], xy[i, 1], radii[i]
        count = whole_span(spans, 4.0)
        left, right, bottom, top = cells_near(grid, x, y, radius + widest)
        # Rows from the node's own: in a heap of nodes, the nearest soon hide the whole circle.
        own = cells_near(grid, x, y, 0.0)[2]
        for step in range(top - bottom):
            row = bottom + (own - bottom + step) % (top - bottom)
            begin, end = row_span(grid, row, left, right)
            count = cut_discs(spans, count, xy, radii, i, grid.order[begin:end])
        count = cut_outside(spans, count, index, x, y, radius)
        gx, gy = arc_gradient(spans, count, radius)
        gradient[i, 0], gradient[i, 1] = gx, gy
        twice_area += x * gx + y * gy
        for k in range(count):
            twice_area += radius**2 * arc_angle(spans, k)
    return (twice_area if start else _add_edges(twice_area, spans, index, xy, radii)) / 2


@array_part
def room_for_spans(xy: Floats, index: EdgeIndex) -> Floats:
    """Enough for any circle or edge. It is left unset, and so costs nothing where unused."""
    return np.empty((len(xy) + 2 * len(index.edges) + 2, 2))


@part
def whole_span(spans: Floats, length: float) -> int:
    """Start with one span from 0 to `length`; return the count."""
    spans[0, 0], spans[0, 1] = 0.0, length
    return 1


@part
def cut_discs(spans: Floats, count: int, xy: Floats, radii: Floats, i: int, others: Ints) -> int:
    """Cut from circle `i` what the discs `others` hide. Of equal discs, the first one counts."""
    radius = radii[i]
    for j in others:
        if count == 0:
            break
        dx, dy = xy[j, 0] - xy[i, 0], xy[j, 1] - xy[i, 1]
        squared = dx * dx + dy * dy
        if squared >= (radius + radii[j]) ** 2:
            continue
        if squared == 0:
            if radii[j] > radius or (radii[j] == radius and j < i):
                return 0
            continue
        # The cosine of half the hidden angle, by the law of cosines.
        cos = (squared + (radius - radii[j]) * (radius + radii[j])) / (
            2 * radius * math.sqrt(squared)
        )
        if cos <= -1:
            return 0
        if cos < 1:
            sin = math.sqrt(1 - cos * cos)
            first = _turn(dx * cos + dy * sin, dy * cos - dx * sin)
            last = _turn(dx * cos - dy * sin, dy * cos + dx * sin)
            if first > last:
                count = _cut(spans, count, first, 4.0)
                first = 0.0
            count = _cut(spans, count, first, last)
    return count


@part
def cut_outside(
    spans: Floats, count: int, index: EdgeIndex, x: float, y: float, radius: float
) -> int:
    """Split a circle's arcs where they meet an edge, and keep the pieces inside the field."""
    if count == 0:
        return 0
    edges, boxes = index
    slack = 1e-9 * radius  # A needless split is harmless; one missed at a corner or tangent is not.
    box = 1
    while box:
        nearest, farthest = box_distances(boxes, box, x, y)
        if nearest <= (radius + 2 * slack) ** 2 and farthest >= (radius - 2 * slack) ** 2:
            if not is_leaf(boxes, box):
                box *= 2
                continue
            for e in range(*leaf_span(edges, boxes, box)):
                along, left = edge_frame(edges, e, x, y)
                if abs(left) <= radius + slack:
                    half_chord = math.sqrt(max(radius**2 - left**2, 0.0))
                    for ahead in (-half_chord, half_chord):
                        if -slack <= along + ahead <= edges[e, 4] + slack:
                            ux, uy = edges[e, 2], edges[e, 3]
                            turn = _turn(ahead * ux + left * uy, ahead * uy - left * ux)
                            count = _cut(spans, count, turn, turn)
        box = next_box(box)
    kept = 0
    for k in range(count):
        cos, sin = _direction((spans[k, 0] + spans[k, 1]) / 2)
        if is_inside(index, x + radius * cos, y + radius * sin):
            spans[kept, 0], spans[kept, 1] = spans[k, 0], spans[k, 1]
            kept += 1
    return kept


@part
def arc_gradient(spans: Floats, count: int, radius: float) -> tuple[float, float]:
    """The radius times the integral of the outward normal over the arcs."""
    gx, gy = 0.0, 0.0
    for k in range(count):
        cos0, sin0 = _direction(spans[k, 0])
        cos1, sin1 = _direction(spans[k, 1])
        gx += radius * (sin1 - sin0)
        gy += radius * (cos0 - cos1)
    return gx, gy


@part
def arc_angle(spans: Floats, k: int) -> float:
    """The radians of one arc."""
    return _angle(spans[k, 1]) - _angle(spans[k, 0])


@array_part
def _add_edges(total: float, spans: Floats, index: EdgeIndex, xy: Floats, radii: Floats) -> float:
    """Add the integral of x dy − y dx along the covered stretches of the edge.

    Each box hands its halves the discs that reach it. One within a disc counts whole.
    """
    edges, boxes = index
    levels = int(math.log2(len(boxes))) + 2
    reaching, counts = np.empty((levels, len(xy)), np.int64), np.full(levels, len(xy))
    for i in range(len(xy)):
        reaching[0, i] = i
    box = 1
    while box:
        level, count = int(math.log2(box)), 0
        for k in range(counts[level]):
            i = reaching[level, k]
            nearest, farthest = box_distances(boxes, box, xy[i, 0], xy[i, 1])
            if farthest <= radii[i] ** 2:
                total, count = total + boxes[box, SWEPT], 0
                break
            reaching[level + 1, count] = i
            count += nearest < radii[i] ** 2
        if count and not is_leaf(boxes, box):
            counts[level + 1], box = count, 2 * box
            continue
        if count:
            discs = reaching[level + 1, :count]
            for e in range(*leaf_span(edges, boxes, box)):
                lever = edges[e, 0] * edges[e, 3] - edges[e, 1] * edges[e, 2]
                total += lever * _covered_length(spans, edges, e, xy, radii, discs)
        box = next_box(box)
    return total


@part
def _covered_length(
    spans: Floats, edges: Floats, e: int, xy: Floats, radii: Floats, discs: Ints
) -> float:
    count = whole_span(spans, edges[e, 4])
    for i in discs:
        along, left = edge_frame(edges, e, xy[i, 0], xy[i, 1])
        if abs(left) < radii[i]:
            half_chord = math.sqrt(radii[i] ** 2 - left**2)
            count = _cut(spans, count, along - half_chord, along + half_chord)
    covered = edges[e, 4]
    for k in range(count):
        covered -= spans[k, 1] - spans[k, 0]
    return covered


@part
def _cut(spans: Floats, count: int, low: float, high: float) -> int:
    """Remove what lies between `low` and `high` from the spans; return their new count."""
    for k in range(count - 1, -1, -1):
        begin, end = spans[k, 0], spans[k, 1]
        if high <= begin or end <= low:
            continue
        if begin < low:
            spans[k, 1] = low
            if high < end:
                spans[count, 0], spans[count, 1] = high, end
                count += 1
        elif high < end:
            spans[k, 0] = high
        else:
            count -= 1
            spans[k, 0], spans[k, 1] = spans[count, 0], spans[count, 1]
    return count


@part
def _turn(x: float, y: float) -> float:
    across = x / (abs(x) + abs(y))
    return 1 - across if y >= 0 else 3 + across


@part
def _direction(turn: float) -> tuple[float, float]:
    x = 1 - turn if turn <= 2 else turn - 3
    y = 1 - abs(x)
    scale = 1 / math.sqrt(x * x + y * y)
    return x * scale, y * scale if turn <= 2 else -y * scale


@part
def _angle(turn: float) -> float:
    cos, sin = _direction(turn)
    return math.atan2(sin, cos) + (0.0 if turn <= 2 else 2 * math.pi)
