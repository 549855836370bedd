"""The exact area that k or more sensing discs cover inside the field, and its gradient.

That region is bounded by two kinds of curve: arcs of circles that lie inside the field and in
exactly k − 1 other discs, and stretches of the field's edge that lie in k or more. By Green's
theorem, its area is the integral of (x dy − y dx) / 2 along them. Moving a disc moves only its own
arcs, so its gradient is r times the integral of the outward normal over those arcs.

With zones, the sum goes over each zone's area times its weight. So an arc counts with the weight of
the place where it lies, and an edge with that of its polygon.

Both kinds are found alike: start with the whole circle or edge as one span, and cut out what the
discs hide.
"""

import math

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import kernel, part, require
from deap_wsn._threads import in_parallel, shares
from deap_wsn.network.geometry.boxes import box_distances, is_leaf, next_box
from deap_wsn.network.geometry.edge_index import (
    SWEPT,
    WEIGHT,
    EdgeIndex,
    is_whole,
    leaf_span,
)
from deap_wsn.network.geometry.grid import Grid, cells_near, make_grid, row_span
from deap_wsn.network.geometry.outline import edge_frame, weight_at
from deap_wsn.network.geometry.spans import (
    FULL_TURN,
    cut,
    direction_of,
    middle_of,
    put_span,
    radians_of,
    room_for_spans,
    turn_of,
    whole_span,
    without_spare,
)

LEAST_SHARE = 800  # Nodes. Fewer are not worth a thread.
ARC_WEIGHT = 2  # The column of a span that `weigh_arcs` fills in.
NO_WEIGHT = 1e-12  # Rounding leaves up to this where the zones' weights cancel.


def covered_area(xy: Floats, radii: Floats, index: EdgeIndex, k: int = 1) -> tuple[float, Floats]:
    """The weighted, covered area in m², and its derivative by each node's x and y."""
    gradient = np.zeros(xy.shape)
    areas = in_parallel(
        lambda share: _integrate(xy, radii, index, k, *share, gradient),
        shares(len(xy), LEAST_SHARE),
    )
    return sum(areas), gradient


@kernel
def _integrate(
    xy: Floats, radii: Floats, index: EdgeIndex, k: int, start: int, stop: int, gradient: Floats
) -> float:
    """Along the arcs of some nodes, whose gradient it fills in; with the first, the edge too."""
    require(xy.shape == gradient.shape == (len(radii), 2) and is_whole(index))
    require(0 <= start <= stop <= len(xy))
    widest = largest_radius(radii)
    grid, spans = make_grid(xy, 2 * widest), room_for_spans(xy, index)
    twice_area = 0.0
    for i in range(start, stop):
        x, y, radius = xy[i, 0], xy[i, 1], radii[i]
        count = _cut_circle(spans, grid, xy, radii, i, widest, k)
        count = weigh_arcs(spans, count, index, x, y, radius)
        gx, gy = arc_gradient(spans, count, radius)
        gradient[i, 0], gradient[i, 1] = gx, gy
        twice_area += x * gx + y * gy
        for arc in range(count):
            twice_area += radius**2 * arc_angle(spans, arc)
    if start == 0:
        reaching = np.empty((int(math.log2(len(index.boxes))) + 2, len(xy) + 1), np.int64)
        twice_area = _add_edges(twice_area, spans, reaching, index, xy, radii, k)
    return twice_area / 2


@kernel
def gap_rims(xy: Floats, radii: Floats, index: EdgeIndex, k: int) -> Floats:
    """For each node, its longest arc that borders a gap: x and y of its middle, and its length.

    A gap too small for the area to show has such arcs all the same.
    """
    require(xy.shape == (len(radii), 2) and is_whole(index))
    widest, rims = largest_radius(radii), np.zeros((len(xy), 3))
    grid, spans = make_grid(xy, 2 * widest), room_for_spans(xy, index)
    for i in range(len(xy)):
        x, y, radius = xy[i, 0], xy[i, 1], radii[i]
        count = _cut_circle(spans, grid, xy, radii, i, widest, k)
        for arc in range(weigh_arcs(spans, count, index, x, y, radius)):
            length = radius * radians_of(spans, arc)
            if length > rims[i, 2] and spans[arc, ARC_WEIGHT] > NO_WEIGHT:
                cos, sin = middle_of(spans, arc)
                rims[i, 0], rims[i, 1], rims[i, 2] = x + radius * cos, y + radius * sin, length
    return rims


@part
def largest_radius(radii: Floats) -> float:
    """Return the largest radius. This loop compiles ten times as fast as `radii.max()`."""
    widest = 0.0
    for radius in radii:
        widest = max(widest, radius)
    return widest


@part
def _cut_circle(
    spans: Floats, grid: Grid, xy: Floats, radii: Floats, i: int, widest: float, k: int
) -> int:
    """Cut from circle `i` what the others hide; return the count of spans."""
    x, y, count = xy[i, 0], xy[i, 1], whole_span(spans, FULL_TURN, k)
    left, right, bottom, top = cells_near(grid, x, y, radii[i] + widest)
    # Rows from the node's own: in a heap of nodes, the nearest soon hide the whole circle.
    own = cells_near(grid, x, y, 0.0)[2]
    for step in range(top - bottom):
        row = bottom + (own - bottom + step) % (top - bottom)
        begin, end = row_span(grid, row, left, right)
        count = cut_discs(spans, count, xy, radii, i, grid.order[begin:end])
    return count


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
                count = cut(spans, count, 0.0, FULL_TURN)
            continue
        # The cosine of half the hidden angle, by the law of cosines.
        cos = (squared + (radius - radii[j]) * (radius + radii[j])) / (
            2 * radius * math.sqrt(squared)
        )
        if cos <= -1:
            count = cut(spans, count, 0.0, FULL_TURN)
        elif cos < 1:
            sin = math.sqrt(1 - cos * cos)
            first = turn_of(dx * cos + dy * sin, dy * cos - dx * sin)
            last = turn_of(dx * cos - dy * sin, dy * cos + dx * sin)
            if first > last:
                count = cut(spans, count, first, FULL_TURN)
                first = 0.0
            count = cut(spans, count, first, last)
    return count


@part
def weigh_arcs(
    spans: Floats, count: int, index: EdgeIndex, x: float, y: float, radius: float
) -> int:
    """Split the arcs that bound the covered region at the edges, and keep those with a weight."""
    count = without_spare(spans, count)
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
                            turn = turn_of(ahead * ux + left * uy, ahead * uy - left * ux)
                            count = cut(spans, count, turn, turn)
        box = next_box(box)
    kept = 0
    for arc in range(count):
        cos, sin = middle_of(spans, arc)
        weight = weight_at(index, x + radius * cos, y + radius * sin)
        if weight:
            put_span(spans, kept, spans[arc, 0], spans[arc, 1], weight)
            kept += 1
    return kept


@part
def arc_gradient(spans: Floats, count: int, radius: float) -> tuple[float, float]:
    """The radius times the integral of the outward normal over the weighted arcs."""
    gx, gy = 0.0, 0.0
    for arc in range(count):
        cos0, sin0 = direction_of(spans[arc, 0])
        cos1, sin1 = direction_of(spans[arc, 1])
        gx += spans[arc, ARC_WEIGHT] * radius * (sin1 - sin0)
        gy += spans[arc, ARC_WEIGHT] * radius * (cos0 - cos1)
    return gx, gy


@part
def arc_angle(spans: Floats, arc: int) -> float:
    """The radians of one arc, times its weight."""
    return spans[arc, ARC_WEIGHT] * radians_of(spans, arc)


@part
def _add_edges(
    total: float, spans: Floats, reaching: Ints, index: EdgeIndex, xy: Floats, radii: Floats, k: int
) -> float:
    """Add the integral of x dy − y dx along the covered stretches of the edge.

    Each box hands its halves the discs that reach it. One within k discs counts whole.
    `reaching` is scratch space: each level of the tree lists its discs in one row, and has their
    count in the last column.
    """
    edges, boxes = index
    for i in range(len(xy) + 1):  # The root lists all discs, and the last entry is their count.
        reaching[0, i] = i
    box = 1
    while box:
        level, count, around = int(math.log2(box)), 0, 0
        for place in range(reaching[level, -1]):
            i = reaching[level, place]
            nearest, farthest = box_distances(boxes, box, xy[i, 0], xy[i, 1])
            around += farthest <= radii[i] ** 2
            if around == k:
                total, count = total + boxes[box, SWEPT], 0
                break
            reaching[level + 1, count] = i
            count += nearest < radii[i] ** 2
        if count >= k and not is_leaf(boxes, box):
            reaching[level + 1, -1], box = count, 2 * box
            continue
        if count >= k:
            discs = reaching[level + 1, :count]
            for e in range(*leaf_span(edges, boxes, box)):
                lever = edges[e, 0] * edges[e, 3] - edges[e, 1] * edges[e, 2]
                total += (
                    edges[e, WEIGHT] * lever * _covered_length(spans, edges, e, xy, radii, discs, k)
                )
        box = next_box(box)
    return total


@part
def _covered_length(
    spans: Floats, edges: Floats, e: int, xy: Floats, radii: Floats, discs: Ints, k: int
) -> float:
    count = whole_span(spans, edges[e, 4], k)
    for i in discs:
        along, left = edge_frame(edges, e, xy[i, 0], xy[i, 1])
        if abs(left) < radii[i]:
            half_chord = math.sqrt(radii[i] ** 2 - left**2)
            count = cut(spans, count, along - half_chord, along + half_chord)
    covered = edges[e, 4]
    for row in range(count):
        covered -= spans[row, 1] - spans[row, 0]
    return covered
