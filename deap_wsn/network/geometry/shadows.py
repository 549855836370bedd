"""The exact area that k or more nodes see within their sensing ranges, and its gradient.

As in `coverage.py`, the area is an integral along the covered region's boundary. Besides arcs and
edges, that boundary here has *rays*: the edges of shadows, which run from a corner straight away
from a node. When the node moves, its ray rotates about that corner, and the area that it sweeps is
the ray's term in the gradient.

An arc, a ray or an edge is split wherever it meets another node's circle or rays. That node then
sees either all of a piece or none of it, so testing the piece's midpoint is enough.

A piece is *exposed* if it borders uncovered area. Each piece starts with a counter of k − 1: the
number of other nodes that may see it before it stops being exposed. A node's *eye* is the point
that it looks from, and the *depth* of its view is the distance to the wall in one direction.
`edge_index.py` lists the columns of an edge.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import array_part, kernel, part, require
from deap_wsn.network.geometry.boxes import box_distances, is_leaf, next_box
from deap_wsn.network.geometry.coverage import (
    ARC_WEIGHT,
    NO_WEIGHT,
    arc_gradient,
    largest_radius,
    weigh_arcs,
    weighted_arc_angle,
)
from deap_wsn.network.geometry.edge_index import WEIGHT, EdgeIndex, has_valid_shapes, leaf_span
from deap_wsn.network.geometry.grid import (
    Grid,
    cells_near,
    make_grid,
    row_span,
    squared_distance_to,
)
from deap_wsn.network.geometry.outline import edge_frame, weight_at
from deap_wsn.network.geometry.segments import GRAZE, meets_box
from deap_wsn.network.geometry.spans import (
    arc_direction,
    arc_radians,
    cover,
    direction_of,
    keep_boundary_spans,
    pseudo_angle,
    put_span,
    split,
)
from deap_wsn.network.geometry.visibility import (
    BEGIN,
    END,
    FIRST_DEPTH,
    LAST_DEPTH,
    OPEN,
    WALL,
    Views,
    are_valid_views,
    sees_offset,
)

# The columns of a ray, after its unit direction. NEAR and FAR are the distances of its ends from
# the node's eye. SIDE is 1 if the shadow is on the ray's right, and −1 if it is on its left.
NEAR, FAR, SIDE, RAY_COLUMNS = 2, 3, 4, 5
# These four lengths are shares of a sensing range:
MIN_RAY_LENGTH = 1e-12  # A shorter ray is rounding error.
SLACK = 1e-5  # the tolerance at a ray's ends: an extra split is harmless, a missed one is not
MIN_CORNER_DISTANCE = 0.02  # The gradient treats a node nearer to a corner as this far away.
GAP_OFFSET = 1e-6  # how far beyond the boundary the point that marks a gap lies


class Border(NamedTuple):
    """The results of integrating along the boundary of the covered region."""

    area: float  # weighted m²
    gradient: Floats  # of the area, with respect to each node's x and y
    # A row for each circle and then each ray, which describes its longest exposed piece: x and y
    # of a point in the gap beside that piece, and the piece's length.
    gap_pieces: Floats


class _Scene(NamedTuple):
    views: Views
    rays: Floats
    firsts: Ints  # Node i has the rays[firsts[i]:firsts[i + 1]].
    grid: Grid
    widest: float  # the largest sensing range
    near: Ints  # a scratch buffer for `_list_near`
    spans: Floats  # a scratch buffer for the pieces of one curve (see `spans.py`)


class _Line(NamedTuple):
    """A segment of the line through (x, y) with the unit direction (ux, uy)."""

    x: float
    y: float
    ux: float
    uy: float
    begin: float  # `begin` and `end` are distances from (x, y).
    end: float


@kernel
def seen_area(views: Views, index: EdgeIndex, k: int) -> Border:
    """Return the weighted area that at least `k` nodes see, with its gradient and its gaps.

    `views` has one view for each node. `index` holds the weights, and has the same origin as
    `views`.
    """
    require(are_valid_views(views) and has_valid_shapes(index))
    eyes, (rays, firsts) = views.eyes, _shadow_rays(views)
    widest, count = largest_radius(eyes[:, 2]), len(eyes)
    grid = make_grid(eyes[:, :2].copy(), max(2 * widest, 1e-9))
    spans = np.empty((2 * (count + len(index.edges)) + 3 * len(views.sectors) + 4, 3))
    scene = _Scene(views, rays, firsts, grid, widest, np.empty(count + 1, np.int64), spans)
    border = Border(0.0, np.zeros((count, 2)), np.zeros((count + len(rays), 3)))
    twice_area = _along_edges(scene, index, k)
    for i in range(count):
        near = scene.near[: _list_near(scene, eyes[i, 0], eyes[i, 1], eyes[i, 2], i)]
        twice_area += _along_arcs(scene, index, k, i, near, border)
        for ray in range(firsts[i], firsts[i + 1]):
            twice_area += _along_ray(scene, index, k, i, ray, near, border)
    return Border(twice_area / 2, border.gradient, border.gap_pieces)


@kernel
def shadow_edges(views: Views) -> Floats:
    """Return all rays as segments, with one row (x0, y0, x1, y1) for each."""
    require(are_valid_views(views))
    rays, firsts = _shadow_rays(views)
    ends = np.empty((len(rays), 4))
    for i in range(len(views.eyes)):
        for ray in range(firsts[i], firsts[i + 1]):
            for column in range(4):
                depth = rays[ray, NEAR + column // 2]
                ends[ray, column] = views.eyes[i, column % 2] + depth * rays[ray, column % 2]
    return ends


@array_part
def _shadow_rays(views: Views) -> tuple[Floats, Ints]:
    """Return the table of rays, and the index of each node's first ray.

    A ray lies wherever the depth of a view jumps from one sector to the next. Where a corner
    touches a wall, the depth does not jump, but the wall changes, and the ray has length 0.
    """
    edges, sectors, count = views.walls.edges, views.sectors, 0
    rays, firsts = np.empty((len(sectors), RAY_COLUMNS)), np.zeros(len(views.eyes) + 1, np.int64)
    for i in range(len(views.eyes)):
        first, stop = views.rows[i, 0], views.rows[i, 1]
        for row in range(first, stop):
            last = (row if row > first else stop) - 1
            before, after = sectors[last, LAST_DEPTH], sectors[row, FIRST_DEPTH]
            one, other = int(sectors[last, WALL]), int(sectors[row, WALL])
            if min(one, other) == OPEN:
                is_joined = abs(after - before) < MIN_RAY_LENGTH * views.eyes[i, 2]
            else:
                is_joined = edges[one, 5] == edges[other, 0] and edges[one, 6] == edges[other, 1]
            if not (is_joined or one == other):
                rays[count, 0], rays[count, 1] = direction_of(sectors[row, BEGIN])
                rays[count, NEAR], rays[count, FAR] = min(before, after), max(before, after)
                rays[count, SIDE], count = math.copysign(1.0, after - before), count + 1
        firsts[i + 1] = count
    return rays[:count], firsts


@part
def _list_near(scene: _Scene, x: float, y: float, radius: float, excluded: int) -> int:
    """List in `scene.near` the other nodes whose discs overlap a circle; return their count."""
    grid, eyes, count = scene.grid, scene.views.eyes, 0
    left, right, bottom, top = cells_near(grid, x, y, radius + scene.widest)
    if left >= right:
        return 0
    for row in range(bottom, top):
        begin, end = row_span(grid, row, left, right)
        for j in grid.order[begin:end]:
            scene.near[count] = j
            count += (
                j != excluded and squared_distance_to(eyes, j, x, y) < (radius + eyes[j, 2]) ** 2
            )
    return count


@part
def _along_arcs(
    scene: _Scene, index: EdgeIndex, k: int, i: int, near: Ints, border: Border
) -> float:
    """Integrate x dy − y dx along node i's exposed arcs; add its gradient and gap to `border`."""
    views, spans, count = scene.views, scene.spans, 0
    x, y, radius = views.eyes[i, 0], views.eyes[i, 1], views.eyes[i, 2]
    for row in range(views.rows[i, 0], views.rows[i, 1]):
        if views.sectors[row, WALL] == OPEN:
            put_span(spans, count, views.sectors[row, BEGIN], views.sectors[row, END], k - 1.0)
            count += 1
    count = _cut_circle(scene, count, near, x, y, radius)
    count = weigh_arcs(spans, count, index, x, y, radius)
    gx, gy = arc_gradient(spans, count, radius)
    border.gradient[i, 0], border.gradient[i, 1] = gx, gy
    total, beyond = x * gx + y * gy, (1 + GAP_OFFSET) * radius
    for arc in range(count):
        total += radius**2 * weighted_arc_angle(spans, arc)
        cos, sin = arc_direction(spans, arc)
        length = radius * arc_radians(spans, arc)
        _record_gap(border, i, x + beyond * cos, y + beyond * sin, length, spans[arc, ARC_WEIGHT])
    return total


@part
def _along_ray(
    scene: _Scene, index: EdgeIndex, k: int, i: int, ray: int, near: Ints, border: Border
) -> float:
    """Integrate x dy − y dx along a ray's exposed pieces; add its gradient and gap to `border`."""
    eyes, rays, spans = scene.views.eyes, scene.rays, scene.spans
    corner = rays[ray, NEAR]
    line = _Line(eyes[i, 0], eyes[i, 1], rays[ray, 0], rays[ray, 1], corner, rays[ray, FAR])
    count = keep_boundary_spans(spans, _cut_line(scene, near, line, k, 0.0))
    if count:
        count = _split_at_edges(spans, count, index, line)
    out_x, out_y, total = rays[ray, SIDE] * line.uy, -rays[ray, SIDE] * line.ux, 0.0
    for piece in range(count):
        middle, length = (spans[piece, 0] + spans[piece, 1]) / 2, spans[piece, 1] - spans[piece, 0]
        x, y = line.x + middle * line.ux, line.y + middle * line.uy
        weight, beyond = weight_at(index, x, y), GAP_OFFSET * eyes[i, 2]
        total += weight * length * (line.x * out_x + line.y * out_y)
        swept = weight * length * (middle - corner) / max(corner, MIN_CORNER_DISTANCE * eyes[i, 2])
        border.gradient[i, 0] -= swept * out_x
        border.gradient[i, 1] -= swept * out_y
        _record_gap(border, len(eyes) + ray, x + beyond * out_x, y + beyond * out_y, length, weight)
    return total


@part
def _along_edges(scene: _Scene, index: EdgeIndex, k: int) -> float:
    """Integrate x dy − y dx along the covered parts of the walls and of the zones' edges."""
    (edges, boxes), spans, total = index, scene.spans, 0.0
    for leaf in range(len(boxes) // 2, len(boxes)):
        first, stop = leaf_span(edges, boxes, leaf)
        if first >= stop:
            break
        x, y = (boxes[leaf, 0] + boxes[leaf, 2]) / 2, (boxes[leaf, 1] + boxes[leaf, 3]) / 2
        radius = math.sqrt(box_distances(boxes, leaf, x, y)[1])
        near = scene.near[: _list_near(scene, x, y, radius, -1)]
        if len(near) < k:
            continue
        for e in range(first, stop):
            covered = edges[e, 4]
            line = _Line(edges[e, 0], edges[e, 1], edges[e, 2], edges[e, 3], 0.0, covered)
            for piece in range(_cut_line(scene, near, line, k, GRAZE)):
                covered -= spans[piece, 1] - spans[piece, 0]
            total += edges[e, WEIGHT] * covered * (line.x * line.uy - line.y * line.ux)
    return total


@part
def _cut_circle(scene: _Scene, count: int, near: Ints, x: float, y: float, radius: float) -> int:
    """Cover the parts of a circle's spans that the `near` nodes see; return the new span count."""
    views, rays, spans = scene.views, scene.rays, scene.spans
    for j in near:
        dx, dy, reach = views.eyes[j, 0] - x, views.eyes[j, 1] - y, views.eyes[j, 2]
        squared = dx * dx + dy * dy
        cos = (squared + (radius - reach) * (radius + reach)) / (2 * radius * math.sqrt(squared))
        if not (count and cos < 1):
            continue
        if cos > -1:
            sin = math.sqrt(1 - cos * cos)
            count = split(spans, count, pseudo_angle(dx * cos + dy * sin, dy * cos - dx * sin))
            count = split(spans, count, pseudo_angle(dx * cos - dy * sin, dy * cos + dx * sin))
        for ray in range(scene.firsts[j], scene.firsts[j + 1]):
            ux, uy = rays[ray, 0], rays[ray, 1]
            ahead, aside = -dx * ux - dy * uy, dx * uy - dy * ux
            half_chord = math.sqrt(max(radius**2 - aside**2, 0.0))
            for depth in (ahead - half_chord, ahead + half_chord):
                if half_chord and _is_on_ray(rays, ray, depth, reach):
                    count = split(spans, count, pseudo_angle(dx + depth * ux, dy + depth * uy))
        for arc in range(count - 1, -1, -1):
            cos, sin = arc_direction(spans, arc)
            off_x, off_y = radius * cos - dx, radius * sin - dy
            if off_x**2 + off_y**2 < reach**2 and sees_offset(views, j, off_x, off_y, 0.0):
                count = cover(spans, count, arc)
    return count


@part
def _cut_line(scene: _Scene, near: Ints, line: _Line, k: int, slack: float) -> int:
    """Find the spans of a segment that fewer than `k` of the `near` nodes see; return their count.

    A point up to `slack` behind a wall counts as seen, which a segment that lies on a wall needs.
    """
    views, rays, spans, count = scene.views, scene.rays, scene.spans, 1
    put_span(spans, 0, line.begin, line.end, k - 1.0)
    for j in near:
        dx, dy, reach = views.eyes[j, 0] - line.x, views.eyes[j, 1] - line.y, views.eyes[j, 2]
        along, left = dx * line.ux + dy * line.uy, dy * line.ux - dx * line.uy
        half_chord = math.sqrt(max(reach**2 - left**2, 0.0))
        begin, end = max(along - half_chord, line.begin), min(along + half_chord, line.end)
        if not (count and begin < end):
            continue
        count = split(spans, split(spans, count, begin), end)
        for ray in range(scene.firsts[j], scene.firsts[j + 1]):
            ux, uy = rays[ray, 0], rays[ray, 1]
            depth = left / (ux * line.uy - uy * line.ux)
            crossing = along + depth * (ux * line.ux + uy * line.uy)
            if (begin < crossing) & (crossing < end) & _is_on_ray(rays, ray, depth, reach):
                count = split(spans, count, crossing)
        for piece in range(count - 1, -1, -1):
            middle = (spans[piece, 0] + spans[piece, 1]) / 2
            off_x, off_y = middle * line.ux - dx, middle * line.uy - dy
            if begin < middle < end and sees_offset(views, j, off_x, off_y, slack):
                count = cover(spans, count, piece)
    return count


@part
def _is_on_ray(rays: Floats, ray: int, depth: float, reach: float) -> bool:
    return (rays[ray, NEAR] - SLACK * reach <= depth) & (depth <= rays[ray, FAR] + SLACK * reach)


@part
def _split_at_edges(spans: Floats, count: int, index: EdgeIndex, line: _Line) -> int:
    """Split a segment's spans at the edges, where the weight may change; return the new count."""
    (edges, boxes), (x, y, ux, uy, begin, end), box = index, line, 1
    while box:
        if meets_box(boxes, box, x + begin * ux, y + begin * uy, x + end * ux, y + end * uy):
            if not is_leaf(boxes, box):
                box *= 2
                continue
            for e in range(*leaf_span(edges, boxes, box)):
                along, left = edge_frame(edges, e, x, y)
                depth = left / (ux * edges[e, 3] - uy * edges[e, 2])
                along += depth * (ux * edges[e, 2] + uy * edges[e, 3])
                if -SLACK * end <= along <= edges[e, 4] + SLACK * end:
                    count = split(spans, count, depth)
        box = next_box(box)
    return count


@part
def _record_gap(border: Border, row: int, x: float, y: float, length: float, weight: float) -> None:
    """Record a piece of the boundary if it has weight and is the longest so far in its row."""
    if length > border.gap_pieces[row, 2] and weight > NO_WEIGHT:
        border.gap_pieces[row, 0], border.gap_pieces[row, 1], border.gap_pieces[row, 2] = (
            x,
            y,
            length,
        )
