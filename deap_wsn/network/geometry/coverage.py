"""The exact area that k or more sensing discs cover inside the field, and its gradient.

That region is bounded by two kinds of curve: arcs of circles that lie inside the field and in
exactly k − 1 other discs, and intervals of the field's edges that lie in k or more discs. By
Green's theorem, its area is the integral of (x dy − y dx) / 2 along them. Moving a disc moves only
its own arcs, so its gradient is r times the integral of the outward normal over those arcs.

With zones, the result is the sum of each zone's covered area times its weight. An arc then has the
weight of the zone in which it lies, and an edge has the weight of its polygon.

Both kinds of curve are found by one method: start with the whole circle or edge as one interval
(a *span*, see `spans.py`), and remove the parts that k discs cover.
"""

import math

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import kernel, part, require
from deap_wsn._threads import in_parallel, shares
from deap_wsn.network.geometry.boxes import box_distances, is_leaf, next_box
from deap_wsn.network.geometry.edge_index import (
    GREEN_INTEGRAL,
    WEIGHT,
    EdgeIndex,
    has_valid_shapes,
    leaf_span,
)
from deap_wsn.network.geometry.grid import Grid, cells_near, make_grid, row_span
from deap_wsn.network.geometry.outline import edge_frame, weight_at
from deap_wsn.network.geometry.spans import (
    FULL_CIRCLE,
    arc_direction,
    arc_radians,
    cut,
    direction_of,
    keep_boundary_spans,
    make_span_buffer,
    pseudo_angle,
    put_span,
    whole_span,
)

MIN_NODES_PER_THREAD = 800  # Fewer nodes than this are not worth the overhead of a thread.
ARC_WEIGHT = 2  # The column of `spans` in which `weigh_arcs` stores an arc's weight.
NO_WEIGHT = 1e-12  # A smaller weight is rounding error, left where the zones' weights cancel.


def covered_area(xy: Floats, radii: Floats, index: EdgeIndex, k: int = 1) -> tuple[float, Floats]:
    """Return the weighted covered area in m², and its gradient by each node's x and y."""
    gradient = np.zeros(xy.shape)
    areas = in_parallel(
        lambda share: _integrate(xy, radii, index, k, *share, gradient),
        shares(len(xy), MIN_NODES_PER_THREAD),
    )
    return sum(areas), gradient


@kernel
def _integrate(
    xy: Floats, radii: Floats, index: EdgeIndex, k: int, start: int, stop: int, gradient: Floats
) -> float:
    """Return Green's integral along the arcs of nodes `start:stop`, and fill in their gradient.

    The call with `start == 0` also adds the integral along the field's edges.
    """
    require(xy.shape == gradient.shape == (len(radii), 2) and has_valid_shapes(index))
    require(0 <= start <= stop <= len(xy))
    max_radius = largest_radius(radii)
    grid, spans = make_grid(xy, 2 * max_radius), make_span_buffer(xy, index)
    twice_area = 0.0
    for i in range(start, stop):
        x, y, radius = xy[i, 0], xy[i, 1], radii[i]
        count = _cut_circle(spans, grid, xy, radii, i, max_radius, k)
        count = weigh_arcs(spans, count, index, x, y, radius)
        gx, gy = arc_gradient(spans, count, radius)
        gradient[i, 0], gradient[i, 1] = gx, gy
        twice_area += x * gx + y * gy
        for arc in range(count):
            twice_area += radius**2 * weighted_arc_angle(spans, arc)
    if start == 0:
        reaching = np.empty((int(math.log2(len(index.boxes))) + 2, len(xy) + 1), np.int64)
        twice_area = _add_edges(twice_area, spans, reaching, index, xy, radii, k)
    return twice_area / 2


@kernel
def longest_gap_arcs(xy: Floats, radii: Floats, index: EdgeIndex, k: int) -> Floats:
    """Return each node's longest arc that borders a coverage gap, as (midpoint x, y, length).

    These arcs reveal even a gap whose area is lost in rounding error.
    """
    require(xy.shape == (len(radii), 2) and has_valid_shapes(index))
    max_radius, longest = largest_radius(radii), np.zeros((len(xy), 3))
    grid, spans = make_grid(xy, 2 * max_radius), make_span_buffer(xy, index)
    for i in range(len(xy)):
        x, y, radius = xy[i, 0], xy[i, 1], radii[i]
        count = _cut_circle(spans, grid, xy, radii, i, max_radius, k)
        for arc in range(weigh_arcs(spans, count, index, x, y, radius)):
            length = radius * arc_radians(spans, arc)
            if length > longest[i, 2] and spans[arc, ARC_WEIGHT] > NO_WEIGHT:
                cos, sin = arc_direction(spans, arc)
                longest[i, 0], longest[i, 1], longest[i, 2] = (
                    x + radius * cos,
                    y + radius * sin,
                    length,
                )
    return longest


@part
def largest_radius(radii: Floats) -> float:
    """Return the largest radius. This loop compiles ten times as fast as `radii.max()`."""
    max_radius = 0.0
    for radius in radii:
        max_radius = max(max_radius, radius)
    return max_radius


@part
def _cut_circle(
    spans: Floats, grid: Grid, xy: Floats, radii: Floats, i: int, max_radius: float, k: int
) -> int:
    """Fill `spans` with the arcs of circle `i` in fewer than k other discs; return their count."""
    x, y, count = xy[i, 0], xy[i, 1], whole_span(spans, FULL_CIRCLE, k)
    left, right, bottom, top = cells_near(grid, x, y, radii[i] + max_radius)
    # Start at the node's grid row: in a dense cluster, the nearest discs soon cover the circle.
    node_row = cells_near(grid, x, y, 0.0)[2]
    for step in range(top - bottom):
        row = bottom + (node_row - bottom + step) % (top - bottom)
        begin, end = row_span(grid, row, left, right)
        count = cut_discs(spans, count, xy, radii, i, grid.order[begin:end])
    return count


@part
def cut_discs(spans: Floats, count: int, xy: Floats, radii: Floats, i: int, others: Ints) -> int:
    """Cover the spans of circle `i` with the discs `others`; return the new count of spans.

    Among identical discs, a lower index covers a higher one, so their boundary counts only once.
    """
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
                count = cut(spans, count, 0.0, FULL_CIRCLE)
            continue
        # The cosine of half the covered arc's angle, by the law of cosines.
        cos = (squared + (radius - radii[j]) * (radius + radii[j])) / (
            2 * radius * math.sqrt(squared)
        )
        if cos <= -1:
            count = cut(spans, count, 0.0, FULL_CIRCLE)
        elif cos < 1:
            sin = math.sqrt(1 - cos * cos)
            first = pseudo_angle(dx * cos + dy * sin, dy * cos - dx * sin)
            last = pseudo_angle(dx * cos - dy * sin, dy * cos + dx * sin)
            if first > last:
                count = cut(spans, count, first, FULL_CIRCLE)
                first = 0.0
            count = cut(spans, count, first, last)
    return count


@part
def weigh_arcs(
    spans: Floats, count: int, index: EdgeIndex, x: float, y: float, radius: float
) -> int:
    """Give each arc of the covered region's boundary its weight; return the new count of spans.

    Arcs are first split where they cross an edge, since the weight changes there. Arcs with zero
    weight, such as those outside the field, are dropped.
    """
    count = keep_boundary_spans(spans, count)
    if count == 0:
        return 0
    edges, boxes = index
    # An extra split is harmless, but one that is missed at a vertex or tangent gives a wrong area.
    tolerance = 1e-9 * radius
    box = 1
    while box:
        nearest, farthest = box_distances(boxes, box, x, y)
        if nearest <= (radius + 2 * tolerance) ** 2 and farthest >= (radius - 2 * tolerance) ** 2:
            if not is_leaf(boxes, box):
                box *= 2
                continue
            for e in range(*leaf_span(edges, boxes, box)):
                along, left = edge_frame(edges, e, x, y)
                if abs(left) <= radius + tolerance:
                    half_chord = math.sqrt(max(radius**2 - left**2, 0.0))
                    for ahead in (-half_chord, half_chord):
                        if -tolerance <= along + ahead <= edges[e, 4] + tolerance:
                            ux, uy = edges[e, 2], edges[e, 3]
                            turn = pseudo_angle(ahead * ux + left * uy, ahead * uy - left * ux)
                            count = cut(spans, count, turn, turn)
        box = next_box(box)
    kept = 0
    for arc in range(count):
        cos, sin = arc_direction(spans, arc)
        weight = weight_at(index, x + radius * cos, y + radius * sin)
        if weight:
            put_span(spans, kept, spans[arc, 0], spans[arc, 1], weight)
            kept += 1
    return kept


@part
def arc_gradient(spans: Floats, count: int, radius: float) -> tuple[float, float]:
    """Return the radius times the weighted integral of the outward normal over the arcs."""
    gx, gy = 0.0, 0.0
    for arc in range(count):
        cos0, sin0 = direction_of(spans[arc, 0])
        cos1, sin1 = direction_of(spans[arc, 1])
        gx += spans[arc, ARC_WEIGHT] * radius * (sin1 - sin0)
        gy += spans[arc, ARC_WEIGHT] * radius * (cos0 - cos1)
    return gx, gy


@part
def weighted_arc_angle(spans: Floats, arc: int) -> float:
    """Return an arc's central angle in radians, times its weight."""
    return spans[arc, ARC_WEIGHT] * arc_radians(spans, arc)


@part
def _add_edges(
    total: float, spans: Floats, reaching: Ints, index: EdgeIndex, xy: Floats, radii: Floats, k: int
) -> float:
    """Return `total` plus the weighted integral of x dy − y dx along the covered parts of edges.

    Each box of the tree passes the discs that intersect it on to its children. A box that lies
    entirely inside k discs adds its precomputed integral. `reaching` is a scratch buffer with one
    row for each tree level, which lists that level's discs and has their count in the last column.
    """
    edges, boxes = index
    for i in range(len(xy) + 1):  # The root lists all discs, and the last entry is their count.
        reaching[0, i] = i
    box = 1
    while box:
        level, count, enclosing = int(math.log2(box)), 0, 0
        for slot in range(reaching[level, -1]):
            i = reaching[level, slot]
            nearest, farthest = box_distances(boxes, box, xy[i, 0], xy[i, 1])
            enclosing += farthest <= radii[i] ** 2
            if enclosing == k:
                total, count = total + boxes[box, GREEN_INTEGRAL], 0
                break
            reaching[level + 1, count] = i
            count += nearest < radii[i] ** 2
        if count >= k and not is_leaf(boxes, box):
            reaching[level + 1, -1], box = count, 2 * box
            continue
        if count >= k:
            discs = reaching[level + 1, :count]
            for e in range(*leaf_span(edges, boxes, box)):
                cross = edges[e, 0] * edges[e, 3] - edges[e, 1] * edges[e, 2]
                total += (
                    edges[e, WEIGHT] * cross * _covered_length(spans, edges, e, xy, radii, discs, k)
                )
        box = next_box(box)
    return total


@part
def _covered_length(
    spans: Floats, edges: Floats, e: int, xy: Floats, radii: Floats, discs: Ints, k: int
) -> float:
    """Return the length of edge `e` that lies in at least k of the `discs`."""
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
