"""A node's *view*: its visibility polygon, clipped to the disc of radius `reach` around it.

A view is a list of angular sectors, each of which ends at one wall or at the circle. Angles are
*turns*, the pseudo-angles of `spans.py`. A *face* is the part of a wall that faces the node and is
within reach. The faces' end points are sorted by angle. Between two consecutive angles the same
face is the nearest throughout, because walls do not cross.

Nodes often lie on walls, or are collinear with walls and with each other. So each node looks from
an *eye*: its position plus a tiny perturbation that differs from node to node. No later step then
has to handle degenerate cases.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import compiled_methods, doubled, kernel, part, require
from deap_wsn.network.geometry.boxes import box_distances, is_leaf, next_box
from deap_wsn.network.geometry.edge_index import EdgeIndex, has_valid_shapes, leaf_span
from deap_wsn.network.geometry.field import MAX_OUTSIDE, TOLERANCE, Field
from deap_wsn.network.geometry.outline import (
    edge_frame,
    is_inside,
    nearest_inside,
    project_onto_field,
)
from deap_wsn.network.geometry.spans import FULL_CIRCLE, direction_of, pseudo_angle

# The columns of a sector or a face: the angles at which it begins and ends, its distances from the
# eye at those two angles, and the index of its wall.
BEGIN, END, FIRST_DEPTH, LAST_DEPTH, WALL = range(5)
SECTOR_COLUMNS = 5
OPEN = -1  # the WALL of a sector that ends at the circle
PERTURBATION = 1e-8  # the scale of an eye's perturbation, in metres
RELATIVE_PERTURBATION = 1e-11  # that scale as a share of the field's half-width, if this is larger
TOUCHING = 4  # A node within this many perturbations of a wall is on that wall.
STEP_OFF = 20  # The eye of a node on a wall moves this many perturbations into the field.
MAX_MITRE = 1000  # At a sharp corner it moves up to this many times as far.
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


@compiled_methods
class Views(NamedTuple):
    """A table of views, one in each slot. A node outside the field has no sectors and reach 0."""

    walls: EdgeIndex
    origin: Floats  # The coordinates of the walls and the eyes are relative to this point.
    eyes: Floats  # for each slot: x, y and the reach
    rows: Ints  # for each slot: the row of its first sector, and the row after its last
    sectors: Floats
    faces: Floats  # a scratch buffer for the faces of one view
    slices: Floats  # a scratch buffer: an angle, the nearest face after it, and 1 / its distance

    def look(self, slot: int, node: int, x: float, y: float, reach: float) -> None:
        """Compute the view of a node at (x, y), and store it in a slot."""
        x, y, is_in_field = _eye(self.walls, node, x - self.origin[0], y - self.origin[1])
        self.eyes[slot, 0], self.eyes[slot, 1] = x, y
        self.eyes[slot, 2] = reach if is_in_field else 0.0
        self.rows[slot, 1] = self.rows[slot, 0]
        if is_in_field:
            count = _find_nearest_faces(
                self, _list_faces(self.walls, x, y, reach, self.faces), x, y
            )
            self.rows[slot, 1] = _merge_slices(self, slot, count)

    def sees(self, slot: int, x: float, y: float) -> bool:
        """Tell whether a point is visible from the slot's eye. The point must be within reach."""
        dx, dy = x - self.origin[0] - self.eyes[slot, 0], y - self.origin[1] - self.eyes[slot, 1]
        return sees_offset(self, slot, dx, dy, 0.0)


def empty_views(field: Field, slots: int) -> Views:
    """Return `slots` empty views, each with enough rows for any view of the field.

    The arrays are not initialised, so their unused parts cost no memory.
    """
    max_rows = 2 * len(field.edges.edges) + 2
    rows = np.repeat(max_rows * np.arange(slots), 2).reshape(slots, 2)
    sectors, faces = (
        np.empty((max_rows * slots, SECTOR_COLUMNS)),
        np.empty((max_rows, SECTOR_COLUMNS)),
    )
    eyes, slices = np.zeros((slots, 3)), np.empty((max_rows, 3))
    return Views(field.edges, field.middle, eyes, rows, sectors, faces, slices)


def views_of(field: Field, xy: Floats, reach: Floats) -> Views:
    """Return the views of the nodes at `xy`, with one slot for each node."""
    scratch = empty_views(field, 1)
    eyes, rows, sectors = _compute_views(scratch, np.array(xy, order="C"), np.array(reach))
    return scratch._replace(eyes=eyes, rows=rows, sectors=sectors)


@kernel
def _compute_views(scratch: Views, xy: Floats, reach: Floats) -> tuple[Floats, Ints, Floats]:
    """Compute each view in the single slot of `scratch`; return all eyes, rows and sectors."""
    require(xy.shape == (len(reach), 2) and are_valid_views(scratch) and len(scratch.eyes) == 1)
    eyes, rows = np.zeros((len(xy), 3)), np.zeros((len(xy), 2), np.int64)
    sectors, count = np.empty((16 * len(xy) + 1, SECTOR_COLUMNS)), 0
    for node in range(len(xy)):
        scratch.look(0, node, xy[node, 0], xy[node, 1], reach[node])
        while count + scratch.rows[0, 1] > len(sectors):
            sectors = doubled(sectors)
        for row in range(scratch.rows[0, 1]):
            for column in range(SECTOR_COLUMNS):
                sectors[count + row, column] = scratch.sectors[row, column]
        eyes[node, 0], eyes[node, 1], eyes[node, 2] = (
            scratch.eyes[0, 0],
            scratch.eyes[0, 1],
            scratch.eyes[0, 2],
        )
        rows[node, 0], rows[node, 1] = count, count + scratch.rows[0, 1]
        count = rows[node, 1]
    return eyes, rows, sectors[:count]


@part
def are_valid_views(views: Views) -> bool:
    """Tell whether the arrays have the shapes that the kernels rely on."""
    slots = len(views.eyes)
    shapes_match = (
        views.eyes.shape[1] == 3 and views.rows.shape == (slots, 2) and len(views.origin) == 2
    )
    return (
        shapes_match and has_valid_shapes(views.walls) and views.sectors.shape[1] == SECTOR_COLUMNS
    )


@part
def sees_offset(views: Views, slot: int, dx: float, dy: float, slack: float) -> bool:
    """Tell whether the offset (dx, dy) from the eye is visible, up to `slack` behind a wall."""
    first, stop = views.rows[slot, 0], views.rows[slot, 1]
    if stop - first < 2:  # A single sector is open, since no wall surrounds the eye.
        return stop > first
    wall = int(views.sectors[_row_at(views.sectors, first, stop, pseudo_angle(dx, dy)), WALL])
    x, y = views.eyes[slot, 0] + dx, views.eyes[slot, 1] + dy
    return wall == OPEN or edge_frame(views.walls.edges, wall, x, y)[1] > -slack


@part
def _eye(walls: EdgeIndex, node: int, x: float, y: float) -> tuple[float, float, bool]:
    """Return a node's eye, and whether the node is in the field.

    The eye of a node on a wall moves into the field along the wall's normal, or at a corner along
    the bisector. It must end up clear of the lines through both walls, whatever its perturbation,
    or the tip of a sharp corner would cast a shadow. So a sharper corner takes a longer step.
    """
    edges, boxes = walls
    x, y, beyond = project_onto_field(walls, x, y)
    is_in_field = beyond <= MAX_OUTSIDE
    shift = max(
        PERTURBATION, RELATIVE_PERTURBATION * boxes[1, 2], RELATIVE_PERTURBATION * boxes[1, 3]
    )
    shift *= 1 + node * math.sqrt(2) % 1
    dx, dy = shift * math.cos(1 + node * GOLDEN_ANGLE), shift * math.sin(1 + node * GOLDEN_ANGLE)
    normal_x, normal_y, touched, box = 0.0, 0.0, 0, 1
    while box:
        if box_distances(boxes, box, x, y)[0] <= (TOUCHING * shift) ** 2:
            if not is_leaf(boxes, box):
                box *= 2
                continue
            for e in range(*leaf_span(edges, boxes, box)):
                along, left = edge_frame(edges, e, x, y)
                if max(abs(left), -along, along - edges[e, 4]) <= TOUCHING * shift < edges[e, 4]:
                    normal_x, normal_y = normal_x - edges[e, 3], normal_y + edges[e, 2]
                    touched += 1
        box = next_box(box)
    if touched:
        length = max(math.hypot(normal_x, normal_y), TOLERANCE)
        step = STEP_OFF * shift * min(max(1 / length, 1.0), MAX_MITRE) / length
        x, y = x + step * normal_x, y + step * normal_y
        if not is_inside(walls, x + dx, y + dy):
            x, y = nearest_inside(walls, x, y)
            is_in_field &= is_inside(walls, x + dx, y + dy)
    return x + dx, y + dy, is_in_field


@part
def _list_faces(walls: EdgeIndex, x: float, y: float, reach: float, faces: Floats) -> int:
    """Fill `faces` with the faces that an eye at (x, y) has within reach; return their count."""
    edges, boxes = walls
    count, box = 0, 1
    while box:
        if box_distances(boxes, box, x, y)[0] < reach**2:
            if not is_leaf(boxes, box):
                box *= 2
                continue
            for e in range(*leaf_span(edges, boxes, box)):
                along, left = edge_frame(edges, e, x, y)
                if 0 < left < reach:
                    count += _put_face(faces, count, edges, e, x, y, along, left, reach)
        box = next_box(box)
    return count


@part
def _put_face(
    faces: Floats,
    row: int,
    edges: Floats,
    e: int,
    x: float,
    y: float,
    along: float,
    left: float,
    reach: float,
) -> int:
    """Clip wall `e` to the disc and write it to a row of `faces`; return 1 to keep the row, or 0.

    Two walls that share a vertex get exactly the same angle and depth for it.
    """
    half_chord, ux, uy = math.sqrt(reach**2 - left**2), edges[e, 2], edges[e, 3]
    if along + half_chord <= 0 or along - half_chord >= edges[e, 4]:
        return 0
    x0, y0, x1, y1 = edges[e, 0] - x, edges[e, 1] - y, edges[e, 5] - x, edges[e, 6] - y
    if along - half_chord > 0:
        x0, y0 = left * uy - half_chord * ux, -left * ux - half_chord * uy
    if along + half_chord < edges[e, 4]:
        x1, y1 = left * uy + half_chord * ux, -left * ux + half_chord * uy
    begin, end = pseudo_angle(x0, y0), pseudo_angle(x1, y1)
    faces[row, BEGIN], faces[row, FIRST_DEPTH] = begin, math.sqrt(x0 * x0 + y0 * y0)
    faces[row, END], faces[row, LAST_DEPTH] = end, math.sqrt(x1 * x1 + y1 * y1)
    faces[row, WALL] = e
    # A face spans less than 180°, unless it is so narrow that rounding error has swapped its ends.
    return int(0 < end - begin + (FULL_CIRCLE if end < begin else 0.0) < 0.75 * FULL_CIRCLE)


@part
def _find_nearest_faces(views: Views, listed: int, x: float, y: float) -> int:
    """Sort the faces' end angles and find the nearest face after each; return the angles' count."""
    edges, faces, slices = views.walls.edges, views.faces, views.slices
    slices[0, 0], slices[1, 0], count = 0.0, FULL_CIRCLE, 2
    for face in range(listed):
        for turn in (faces[face, BEGIN], faces[face, END]):
            slices[count, 0] = turn
            count += turn != slices[count - 1, 0]
    count = _sort_turns(slices, count)
    for row in range(count):
        slices[row, 1], slices[row, 2] = OPEN, -math.inf
    for face in range(listed):
        e, row = int(faces[face, WALL]), _row_at(slices, 0, count, faces[face, BEGIN])
        left = edge_frame(edges, e, x, y)[1]
        while slices[row, 0] != faces[face, END]:
            if row < count - 1:
                cos, sin = direction_of((slices[row, 0] + slices[row + 1, 0]) / 2)
                inverse_depth = (cos * edges[e, 3] - sin * edges[e, 2]) / left
                if inverse_depth > slices[row, 2]:
                    slices[row, 1], slices[row, 2] = face, inverse_depth
            row = row + 1 if row < count - 1 else 0
    return count


@part
def _merge_slices(views: Views, slot: int, count: int) -> int:
    """Merge consecutive slices with the same face into sectors; return the row after the last."""
    sectors, slices, row, begin = views.sectors, views.slices, views.rows[slot, 0], 0.0
    for k in range(1, count):
        face, end = int(slices[k - 1, 1]), slices[k, 0]
        if k == count - 1 or slices[k, 1] != face:
            sectors[row, BEGIN], sectors[row, END] = begin, end
            sectors[row, FIRST_DEPTH] = _depth(views, slot, face, begin)
            sectors[row, LAST_DEPTH] = _depth(views, slot, face, end)
            sectors[row, WALL] = OPEN if face == OPEN else views.faces[face, WALL]
            row, begin = row + 1, end
    return row


@part
def _depth(views: Views, slot: int, face: int, turn: float) -> float:
    """Return the distance from the eye to a face in the direction `turn`."""
    faces, edges, reach = views.faces, views.walls.edges, views.eyes[slot, 2]
    if face == OPEN:
        return reach
    if turn == faces[face, BEGIN] or turn == faces[face, END]:
        return faces[face, FIRST_DEPTH if turn == faces[face, BEGIN] else LAST_DEPTH]
    (cos, sin), e = direction_of(turn), int(faces[face, WALL])
    left = edge_frame(edges, e, views.eyes[slot, 0], views.eyes[slot, 1])[1]
    return left / max(cos * edges[e, 3] - sin * edges[e, 2], left / reach)


@part
def _row_at(table: Floats, first: int, stop: int, turn: float) -> int:
    """Return the last row whose sorted first column is at most `turn`, by binary search."""
    while stop - first > 1:
        middle = (first + stop) // 2
        first, stop = (middle, stop) if table[middle, 0] <= turn else (first, middle)
    return first


@part
def _sort_turns(table: Floats, count: int) -> int:
    """Sort the first column in place and drop duplicates; return the new count.

    This is a Shell sort, because numba's sort allocates an array.
    """
    gap = count
    while gap > 1:
        gap = gap // 3 | 1 if gap > 8 else 1
        for i in range(gap, count):
            turn, row_index = table[i, 0], i
            while row_index >= gap and table[row_index - gap, 0] > turn:
                table[row_index, 0] = table[row_index - gap, 0]
                row_index -= gap
            table[row_index, 0] = turn
    kept = 1
    for i in range(1, count):
        table[kept, 0] = table[i, 0]
        kept += table[i, 0] != table[kept - 1, 0]
    return kept
