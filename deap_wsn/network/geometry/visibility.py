"""What a node sees of the field, as sectors that each end at one wall or at the node's reach.

The walls that face the node are cut to its reach, and their ends are sorted by turn (see
`spans.py`). Between two such turns one wall is the nearest throughout, since no walls cross.

Nodes often stand on walls, or in line with them and with each other. So each looks from an *eye*
that is a hair's breadth off in a direction of its own, and no later step has a tie to break.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import compiled_methods, doubled, kernel, part, require
from deap_wsn.network.geometry.boxes import box_distances, is_leaf, next_box
from deap_wsn.network.geometry.edge_index import EdgeIndex, is_whole, leaf_span
from deap_wsn.network.geometry.field import FURTHEST_OUT, TOLERANCE, Field
from deap_wsn.network.geometry.outline import edge_frame, is_inside, nearest_inside, onto_field
from deap_wsn.network.geometry.spans import FULL_TURN, direction_of, turn_of

# The columns of a sector, and of a wall that faces the eye: the turns between which it lies, its
# distance at those, and the wall's number.
BEGIN, END, FIRST_DEPTH, LAST_DEPTH, WALL = range(5)
SECTOR_COLUMNS = 5
OPEN = -1  # No wall.
HAIR, HAIR_OF_FIELD = 1e-8, 1e-11  # Metres; or in a vast field this share of it.
TOUCHING, STEP_OFF = 4, 20  # An eye within so many hairs of a wall goes so many into the field.
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


@compiled_methods
class Views(NamedTuple):
    """A view in each of some slots. A node outside the field has no sectors, and no reach."""

    walls: EdgeIndex
    origin: Floats  # The walls and the eyes are measured from here.
    eyes: Floats  # by slot: x, y and the reach
    rows: Ints  # by slot: its first sector, and one past its last
    sectors: Floats
    faces: Floats  # room to work in
    slices: Floats  # the same: for each turn, the face that is nearest after it, and how near

    def look(self, slot: int, node: int, x: float, y: float, reach: float) -> None:
        """Fill a slot with a node's view from a place."""
        x, y, is_in_field = _eye(self.walls, node, x - self.origin[0], y - self.origin[1])
        self.eyes[slot, 0], self.eyes[slot, 1] = x, y
        self.eyes[slot, 2] = reach if is_in_field else 0.0
        self.rows[slot, 1] = self.rows[slot, 0]
        if is_in_field:
            count = _slice(self, _list_faces(self.walls, x, y, reach, self.faces), x, y)
            self.rows[slot, 1] = _join(self, slot, count)

    def sees(self, slot: int, x: float, y: float) -> bool:
        """Whether no wall hides a place, which must be within reach."""
        dx, dy = x - self.origin[0] - self.eyes[slot, 0], y - self.origin[1] - self.eyes[slot, 1]
        return sees_offset(self, slot, dx, dy, 0.0)


def empty_views(field: Field, slots: int) -> Views:
    """With room in each slot for any view. It is left unset, and so costs nothing where unused."""
    most = 2 * len(field.edges.edges) + 2
    rows = np.repeat(most * np.arange(slots), 2).reshape(slots, 2)
    sectors, faces = np.empty((most * slots, SECTOR_COLUMNS)), np.empty((most, SECTOR_COLUMNS))
    eyes, slices = np.zeros((slots, 3)), np.empty((most, 3))
    return Views(field.edges, field.middle, eyes, rows, sectors, faces, slices)


def views_of(field: Field, xy: Floats, reach: Floats) -> Views:
    """With a slot for each of some nodes."""
    one = empty_views(field, 1)
    eyes, rows, sectors = _look_round(one, np.array(xy, order="C"), np.array(reach))
    return one._replace(eyes=eyes, rows=rows, sectors=sectors)


@kernel
def _look_round(one: Views, xy: Floats, reach: Floats) -> tuple[Floats, Ints, Floats]:
    require(xy.shape == (len(reach), 2) and are_views(one) and len(one.eyes) == 1)
    eyes, rows = np.zeros((len(xy), 3)), np.zeros((len(xy), 2), np.int64)
    sectors, count = np.empty((16 * len(xy) + 1, SECTOR_COLUMNS)), 0
    for node in range(len(xy)):
        one.look(0, node, xy[node, 0], xy[node, 1], reach[node])
        while count + one.rows[0, 1] > len(sectors):
            sectors = doubled(sectors)
        for row in range(one.rows[0, 1]):
            for column in range(SECTOR_COLUMNS):
                sectors[count + row, column] = one.sectors[row, column]
        eyes[node, 0], eyes[node, 1], eyes[node, 2] = one.eyes[0, 0], one.eyes[0, 1], one.eyes[0, 2]
        rows[node, 0], rows[node, 1] = count, count + one.rows[0, 1]
        count = rows[node, 1]
    return eyes, rows, sectors[:count]


@part
def are_views(views: Views) -> bool:
    """Whether the arrays have the shapes that looking relies on."""
    slots = len(views.eyes)
    is_even = views.eyes.shape[1] == 3 and views.rows.shape == (slots, 2) and len(views.origin) == 2
    return is_even and is_whole(views.walls) and views.sectors.shape[1] == SECTOR_COLUMNS


@part
def sees_offset(views: Views, slot: int, dx: float, dy: float, slack: float) -> bool:
    """`Views.sees` for a place that is given from the eye, and may be `slack` behind its wall."""
    first, stop = views.rows[slot, 0], views.rows[slot, 1]
    if stop - first < 2:  # No wall fills a whole turn.
        return stop > first
    wall = int(views.sectors[_row_at(views.sectors, first, stop, turn_of(dx, dy)), WALL])
    x, y = views.eyes[slot, 0] + dx, views.eyes[slot, 1] + dy
    return wall == OPEN or edge_frame(views.walls.edges, wall, x, y)[1] > -slack


@part
def _eye(walls: EdgeIndex, node: int, x: float, y: float) -> tuple[float, float, bool]:
    """Where it is, and whether the node is in the field. On a corner it halves the angle."""
    edges, boxes = walls
    x, y, beyond = onto_field(walls, x, y)
    is_in_field = beyond <= FURTHEST_OUT
    hair = max(HAIR, HAIR_OF_FIELD * boxes[1, 2], HAIR_OF_FIELD * boxes[1, 3])
    hair *= 1 + node * math.sqrt(2) % 1
    dx, dy = hair * math.cos(1 + node * GOLDEN_ANGLE), hair * math.sin(1 + node * GOLDEN_ANGLE)
    normal_x, normal_y, touched, box = 0.0, 0.0, 0, 1
    while box:
        if box_distances(boxes, box, x, y)[0] <= (TOUCHING * hair) ** 2:
            if not is_leaf(boxes, box):
                box *= 2
                continue
            for e in range(*leaf_span(edges, boxes, box)):
                along, left = edge_frame(edges, e, x, y)
                if max(abs(left), -along, along - edges[e, 4]) <= TOUCHING * hair < edges[e, 4]:
                    normal_x, normal_y = normal_x - edges[e, 3], normal_y + edges[e, 2]
                    touched += 1
        box = next_box(box)
    if touched:
        step = STEP_OFF * hair / max(math.hypot(normal_x, normal_y), TOLERANCE)
        x, y = x + step * normal_x, y + step * normal_y
        if not is_inside(walls, x + dx, y + dy):
            x, y = nearest_inside(walls, x, y)
            is_in_field &= is_inside(walls, x + dx, y + dy)
    return x + dx, y + dy, is_in_field


@part
def _list_faces(walls: EdgeIndex, x: float, y: float, reach: float, faces: Floats) -> int:
    """What lies within reach of the walls that face an eye; return their count."""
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
    """Return 1 if the wall is within reach. Two walls get the same numbers for their corner."""
    half_chord, ux, uy = math.sqrt(reach**2 - left**2), edges[e, 2], edges[e, 3]
    if along + half_chord <= 0 or along - half_chord >= edges[e, 4]:
        return 0
    x0, y0, x1, y1 = edges[e, 0] - x, edges[e, 1] - y, edges[e, 5] - x, edges[e, 6] - y
    if along - half_chord > 0:
        x0, y0 = left * uy - half_chord * ux, -left * ux - half_chord * uy
    if along + half_chord < edges[e, 4]:
        x1, y1 = left * uy + half_chord * ux, -left * ux + half_chord * uy
    begin, end = turn_of(x0, y0), turn_of(x1, y1)
    faces[row, BEGIN], faces[row, FIRST_DEPTH] = begin, math.sqrt(x0 * x0 + y0 * y0)
    faces[row, END], faces[row, LAST_DEPTH] = end, math.sqrt(x1 * x1 + y1 * y1)
    faces[row, WALL] = e
    # It spans under half a turn, unless it is so narrow that rounding has turned it round.
    return int(0 < end - begin + (FULL_TURN if end < begin else 0.0) < 0.75 * FULL_TURN)


@part
def _slice(views: Views, listed: int, x: float, y: float) -> int:
    """Find the nearest face between each two turns at which one ends; return the turns' count."""
    edges, faces, slices = views.walls.edges, views.faces, views.slices
    slices[0, 0], slices[1, 0], count = 0.0, FULL_TURN, 2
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
                nearness = (cos * edges[e, 3] - sin * edges[e, 2]) / left
                if nearness > slices[row, 2]:
                    slices[row, 1], slices[row, 2] = face, nearness
            row = row + 1 if row < count - 1 else 0
    return count


@part
def _join(views: Views, slot: int, count: int) -> int:
    """Make a sector of each run of slices with one face; return one past the last."""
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
    """The distance to a face in one of its directions."""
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
    """The last of some rows whose first column, which rises, has not passed a turn."""
    while stop - first > 1:
        middle = (first + stop) // 2
        first, stop = (middle, stop) if table[middle, 0] <= turn else (first, middle)
    return first


@part
def _sort_turns(table: Floats, count: int) -> int:
    """Sort the first column, and drop repeats. It is Shell's sort, since numba's makes an array."""
    gap = count
    while gap > 1:
        gap = gap // 3 | 1 if gap > 8 else 1
        for i in range(gap, count):
            turn, place = table[i, 0], i
            while place >= gap and table[place - gap, 0] > turn:
                table[place, 0] = table[place - gap, 0]
                place -= gap
            table[place, 0] = turn
    kept = 1
    for i in range(1, count):
        table[kept, 0] = table[i, 0]
        kept += table[i, 0] != table[kept - 1, 0]
    return kept
