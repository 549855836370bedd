"""Shortest paths from each node's start position to any point of a box around it.

A shortest path is like a taut string, and bends only at corners (see `roadmap.py`). Its end is
visible from its last bend, and lies in that bend's *wedge*: the angle between the direction in
which the path arrives and the corner's wall. So a node needs only the corners whose wedges
intersect its box, and few of those are candidates for any one end point.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn._errors import InputError
from deap_wsn._jit import are_indices, compiled_methods, kernel, part, require
from deap_wsn._limits import MAX_CORNERS, MAX_NODE_CORNERS
from deap_wsn.network.geometry.edge_index import EdgeIndex, has_valid_shapes
from deap_wsn.network.geometry.field import EDGE_TOLERANCE, MAX_OUTSIDE, TOLERANCE, Field
from deap_wsn.network.geometry.grid import squared_distance_to
from deap_wsn.network.geometry.outline import (
    BISECTION_TOLERANCE,
    project_onto_field,
    step_into_field,
)
from deap_wsn.network.geometry.roadmap import Roadmap, corners_of, cross, roadmap_of
from deap_wsn.network.geometry.segments import GRAZE, is_clear

# The columns of a bend, after x and y:
PATH_LENGTH = 2  # the length of the path up to the bend
ROWS_BACK = 3  # how many rows earlier the previous bend is; 0 if there is none
WEDGE_BEGIN, WEDGE_END = (
    4,
    6,
)  # the unit vectors that bound its wedge, counter-clockwise; two columns each
BEND_COLUMNS = 8
NO_BEND = -1
BATCH_PAIRS = 500_000  # the number of (node, corner) pairs in one batch, which bounds the memory


@compiled_methods
class Paths(NamedTuple):
    """A shortest-path tree for each node, as a table of bends.

    Node i has the rows bends[firsts[i]:firsts[i + 1]], sorted by path length. The first of them is
    the point at which the node enters the field, which is normally its start position.
    """

    starts: Floats
    origin: Floats  # The coordinates of the walls and the bends are relative to this point.
    walls: EdgeIndex
    firsts: Ints
    bends: Floats

    def length(self, node: int, x: float, y: float) -> float:
        """Return the length of the shortest path to a point in the node's box, or infinity."""
        return _last_bend(self, node, x, y)[1]


def _entry_points(field: Field, starts: Floats, whole_field: Field) -> tuple[Floats, Floats]:
    """Return where each node enters `field`, relative to its middle, and the distance to there.

    `field` is the part of `whole_field` that has the clearance. A node outside it first moves
    straight to its nearest point. The distance is infinite if that leg would leave `whole_field`.
    """
    steps = step_into_field(field.edges, starts - field.middle, 0.0)
    lengths = np.hypot(*steps.T)
    (outside,) = np.nonzero(lengths > MAX_OUTSIDE)
    # A node may start a little outside `whole_field`, so the test skips the first millimetres.
    skipped = np.minimum(2 * MAX_OUTSIDE / lengths[outside], 0.5)[:, None] * steps[outside]
    legs = shapely.linestrings(starts[outside, None] + np.stack([skipped, steps[outside]], axis=1))
    shapely.prepare(whole_field.polygon)
    lengths[outside[~shapely.covers(whole_field.polygon, legs) | (whole_field is field)]] = math.inf
    return starts - field.middle + steps, lengths


def nodes_near_walls(
    field: Field, starts: Floats, low: Floats, high: Floats, whole_field: Field
) -> Bools:
    """Tell for each node whether a move between the bounds `low` and `high` may need to bend.

    Raise InputError if there are too many corners to compute the paths.
    """
    _, first_legs = _entry_points(field, starts, whole_field)
    shapely.prepare(field.polygon)
    is_open = shapely.contains_properly(field.polygon, shapely.box(*_boxes(starts, low, high).T))
    may_bend = ~is_open & (high > low).any(axis=1) & (first_legs < math.inf)
    nodes = np.count_nonzero(may_bend)
    corners = len(corners_of(field)) if nodes else 0
    advice = 'plan the site in parts, simplify the field and obstacles, or give `travel="straight"`'
    if corners > MAX_CORNERS:
        raise InputError(
            f"paths around the obstacles and the field's boundary can bend at {corners:,} corners "
            f"here, and the limit is {MAX_CORNERS:,}: {advice}"
        )
    if nodes * corners > MAX_NODE_CORNERS:
        raise InputError(
            f"{nodes:,} nodes near a wall times {corners:,} corners is {nodes * corners:,}, and "
            f"the limit for finding their paths is {MAX_NODE_CORNERS:,}: {advice}"
        )
    return may_bend


def _boxes(starts: Floats, low: Floats, high: Floats) -> Floats:
    return np.hstack([starts + low - EDGE_TOLERANCE, starts + high + EDGE_TOLERANCE])


def paths_within(
    field: Field, starts: Floats, low: Floats, high: Floats, whole_field: Field
) -> Paths:
    """Return the shortest paths for all moves between the bounds `low` and `high`.

    `field` and `whole_field` are as in `_entry_points`.
    """
    may_bend, boxes = (
        nodes_near_walls(field, starts, low, high, whole_field),
        _boxes(starts, low, high),
    )
    entries, first_legs = _entry_points(field, starts, whole_field)
    owners = [np.flatnonzero(~may_bend)]
    bends = [np.pad(entries[~may_bend], ((0, 0), (0, BEND_COLUMNS - 2)))]
    if may_bend.any():
        roadmap, nodes = roadmap_of(field), np.flatnonzero(may_bend)
        size = math.ceil(BATCH_PAIRS / (len(roadmap.corners) + math.sqrt(BATCH_PAIRS)))
        for batch in np.array_split(nodes, math.ceil(len(nodes) / size)):
            batch_owners, rows = _bends(
                roadmap, entries[batch], boxes[batch] - np.tile(field.middle, 2)
            )
            owners.append(batch[batch_owners])
            bends.append(rows)
    owner = np.concatenate(owners)
    table = np.vstack(bends)[np.argsort(owner, kind="stable")]
    counts = np.bincount(owner)
    table[:, PATH_LENGTH] += first_legs.repeat(counts)
    return Paths(starts.copy(), field.middle, field.edges, np.append(0, counts.cumsum()), table)


def _bends(roadmap: Roadmap, entries: Floats, boxes: Floats) -> tuple[Ints, Floats]:
    """Return the bends that paths into the boxes need: each bend's node, and the table of bends.

    A bend is needed if its wedge may intersect the node's box, or if it leads to a needed bend.
    """
    lengths, predecessors = roadmap.paths_from(entries)
    node, column = np.nonzero(lengths < math.inf)
    order = np.lexsort((lengths[node, column], node))
    node, column = node[order], column[order]
    rows = np.full(lengths.shape, NO_BEND)
    rows[node, column] = np.arange(len(node))
    is_start = predecessors[node, column] < 0
    parents = rows[node, np.where(is_start, column, predecessors[node, column])]
    corners = np.pad(roadmap.corners, ((0, 1), (0, 0)))[column]
    corners[is_start, :2] = entries
    xy, (begins, ends) = corners[:, :2], _wedges(corners, corners[parents, :2])

    is_needed = _wedges_meet_boxes(xy, begins, ends, boxes[node])
    earlier = parents[is_needed]
    while len(earlier := earlier[~is_needed[earlier]]):
        is_needed[earlier], earlier = True, parents[earlier]
    kept = np.cumsum(is_needed)
    table = np.column_stack([xy, lengths[node, column], kept - kept[parents], begins, ends])
    return node[is_needed], table[is_needed]


def _wedges(corners: Floats, origins: Floats) -> tuple[Floats, Floats]:
    """Return the unit vectors at which each corner's wedge begins and ends, counter-clockwise.

    The path to each corner comes straight from its origin. Zero vectors mean that the path may
    continue in any direction.
    """
    onward, one, other = corners[:, :2] - origins, corners[:, 2:4], corners[:, 4:]
    lengths = np.hypot(*onward.T)[:, None]
    has_wedge = (lengths > 10 * TOLERANCE) & one.any(axis=1, keepdims=True)
    onward = has_wedge * onward / np.maximum(lengths, TOLERANCE)
    wall = has_wedge * np.where(np.sum(onward * (one - other), axis=1)[:, None] > 0, one, other)
    is_left = cross(onward, wall)[:, None] > 0
    return np.where(is_left, onward, wall), np.where(is_left, wall, onward)


def _wedges_meet_boxes(xy: Floats, begins: Floats, ends: Floats, boxes: Floats) -> Bools:
    """Tell which wedges may intersect their boxes, by a separating-axis test with three axes."""
    low, high = boxes[:, :2] - xy, boxes[:, 2:] - xy
    inward = (begins[:, ::-1] * (-1, 1), ends[:, ::-1] * (1, -1), begins + ends)
    depths = [np.maximum(low * normal, high * normal).sum(axis=1) for normal in inward]
    return np.min(depths, axis=0) > -TOLERANCE


@part
def _last_bend(paths: Paths, node: int, x: float, y: float) -> tuple[int, float]:
    """Return the row of the last bend on the shortest path to (x, y), and the path's length."""
    straight, bends = math.sqrt(squared_distance_to(paths.starts, node, x, y)), paths.bends
    if straight <= EDGE_TOLERANCE:  # Even a node outside the field may stay where it is.
        return paths.firsts[node], straight
    x, y = x - paths.origin[0], y - paths.origin[1]
    end_x, end_y, beyond = project_onto_field(paths.walls, x, y)
    best, shortest = NO_BEND, math.inf
    for row in range(paths.firsts[node], paths.firsts[node + 1]):
        if bends[row, PATH_LENGTH] >= shortest or beyond > MAX_OUTSIDE:
            break
        dx, dy = end_x - bends[row, 0], end_y - bends[row, 1]
        after_begin = bends[row, WEDGE_BEGIN] * dy - bends[row, WEDGE_BEGIN + 1] * dx
        before_end = bends[row, WEDGE_END + 1] * dx - bends[row, WEDGE_END] * dy
        if min(after_begin, before_end) < -TOLERANCE:
            continue
        length = bends[row, PATH_LENGTH] + math.sqrt(squared_distance_to(bends, row, x, y))
        if length < shortest and is_clear(paths.walls, bends[row, 0], bends[row, 1], end_x, end_y):
            best, shortest = row, length
            if row == paths.firsts[node]:
                break
    return best, shortest


@part
def _has_valid_shapes(paths: Paths) -> bool:
    starts, origin, walls, firsts, bends = paths
    shapes_match = (
        starts.shape == (len(firsts) - 1, 2) and len(origin) == 2 and has_valid_shapes(walls)
    )
    return shapes_match and bends.shape == (firsts[-1], BEND_COLUMNS)


@kernel
def last_bends(paths: Paths, nodes: Ints, xy: Floats) -> tuple[Ints, Floats]:
    """Return the row of the last bend and the path's length, for each node and its end point."""
    require(_has_valid_shapes(paths) and are_indices(nodes, len(paths.starts)))
    require(xy.shape == (len(nodes), 2))
    rows, lengths = np.empty(len(nodes), np.int64), np.empty(len(nodes))
    for k, node in enumerate(nodes):
        rows[k], lengths[k] = _last_bend(paths, node, xy[k, 0], xy[k, 1])
    return rows, lengths


@kernel
def truncate_paths(paths: Paths, xy: Floats, longest: Floats, low: Floats, high: Floats) -> None:
    """Move each node back along its path until the path is no longer than `longest`, in place.

    The shortened move stays between the bounds `low` and `high`. A node that has no path stops
    where its straight line meets the field's boundary.
    """
    require(_has_valid_shapes(paths) and xy.shape == paths.starts.shape == low.shape == high.shape)
    require(len(longest) == len(xy))
    starts, origin, walls, firsts, bends = paths
    for i in range(len(xy)):
        row, length = _last_bend(paths, i, xy[i, 0], xy[i, 1])
        if length <= longest[i]:
            continue
        x, y = xy[i, 0] - origin[0], xy[i, 1] - origin[1]
        xy[i, 0], xy[i, 1] = starts[i, 0], starts[i, 1]
        if row == NO_BEND:
            row = firsts[i]
            x, y = _furthest_visible(walls, bends[row, 0], bends[row, 1], x, y)
        while True:
            bend_x, bend_y, remaining = (
                bends[row, 0],
                bends[row, 1],
                longest[i] - bends[row, PATH_LENGTH],
            )
            if remaining > EDGE_TOLERANCE:
                share = min(remaining / math.sqrt(squared_distance_to(bends, row, x, y)), 1.0)
                dx = origin[0] + bend_x + share * (x - bend_x) - starts[i, 0]
                dy = origin[1] + bend_y + share * (y - bend_y) - starts[i, 1]
                share = min(
                    _allowed_share(dx, low[i, 0], high[i, 0]),
                    _allowed_share(dy, low[i, 1], high[i, 1]),
                )
                # A move that is scaled down stays on the path only if it ends on the first leg.
                if share == 1 or row == firsts[i]:
                    xy[i, 0], xy[i, 1] = starts[i, 0] + share * dx, starts[i, 1] + share * dy
                    break
            if bends[row, ROWS_BACK] == 0:
                break
            x, y, row = bend_x, bend_y, row - int(bends[row, ROWS_BACK])


@part
def _allowed_share(move: float, low: float, high: float) -> float:
    """Return the share of a move along one axis that is within bounds, up to rounding error."""
    return 1.0 if low - GRAZE <= move <= high + GRAZE else min(max(move, low), high) / move


@part
def _furthest_visible(
    walls: EdgeIndex, x0: float, y0: float, x1: float, y1: float
) -> tuple[float, float]:
    """Return the furthest point of a segment that is visible from (x0, y0), by bisection."""
    dx, dy, share, step = x1 - x0, y1 - y0, 0.0, 0.5
    while step * math.hypot(dx, dy) > BISECTION_TOLERANCE:
        if is_clear(walls, x0, y0, x0 + (share + step) * dx, y0 + (share + step) * dy):
            share += step
        step /= 2
    return x0 + share * dx, y0 + share * dy


def waypoints(paths: Paths, node: int, row: int, end: Floats) -> Floats:
    """Return a node's route from its start position to `end`, given the `row` of its last bend."""
    rows = [row]
    while back := int(paths.bends[rows[-1], ROWS_BACK]):
        rows.append(rows[-1] - back)
    start, bends = paths.starts[node], paths.bends[rows[::-1], :2] + paths.origin
    is_apart = np.minimum(np.hypot(*(bends - start).T), np.hypot(*(bends - end).T)) > TOLERANCE
    return np.vstack([start, bends[is_apart], end])
