"""Shortest paths from each node's start to any place in a box round it.

A path's last bend is at a corner that sees its end. The string being taut, that end lies in the
corner's *wedge*: between straight on and the corner's wall. So a node needs only the corners whose
wedges meet its box, and few of those are candidates for any one place.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from deap_wsn._arrays import Bools, Floats, Ints
from deap_wsn._errors import InputError
from deap_wsn._jit import are_indices, compiled_methods, kernel, part, require
from deap_wsn._limits import MAX_CORNERS, MAX_NODE_CORNERS
from deap_wsn.network.geometry.edge_index import EdgeIndex, is_whole
from deap_wsn.network.geometry.field import FURTHEST_OUT, ON_THE_EDGE, TOLERANCE, Field
from deap_wsn.network.geometry.grid import squared_to
from deap_wsn.network.geometry.outline import NEAR_ENOUGH, onto_field, step_into_field
from deap_wsn.network.geometry.roadmap import Roadmap, corners_of, cross, roadmap_of
from deap_wsn.network.geometry.segments import GRAZE, is_clear

# A bend's columns after x and y: its path's length, how many rows earlier the bend before it is,
# and the directions in which its wedge begins and ends, counter-clockwise.
SO_FAR, BACK, BEGINS, ENDS, BEND_COLUMNS = 2, 3, 4, 6, 8
NO_BEND = -1
AT_ONCE = 500_000  # Pairs of a node and a corner, which bounds the memory.


@compiled_methods
class Paths(NamedTuple):
    """Node i has the bends[firsts[i]:firsts[i + 1]], nearest first. The very first is its start."""

    homes: Floats
    origin: Floats  # The walls and the bends are measured from here.
    walls: EdgeIndex
    firsts: Ints
    bends: Floats

    def length(self, node: int, x: float, y: float) -> float:
        """Of the shortest path to a place in the node's box; infinite if there is none."""
        return _last_bend(self, node, x, y)[1]


def entries(field: Field, homes: Floats, ground: Field) -> tuple[Floats, Floats]:
    """Where each node enters the field, measured from its middle, and the length of that first leg.

    The field is the part of the `ground` that has the clearance. A node outside it goes straight to
    its nearest point. The length is infinite if that would leave the ground.
    """
    steps = step_into_field(field.edges, homes - field.middle, 0.0)
    lengths = np.hypot(*steps.T)
    (outside,) = np.nonzero(lengths > FURTHEST_OUT)
    # A node may start a little outside the ground, so the test skips the first millimetres.
    skipped = np.minimum(2 * FURTHEST_OUT / lengths[outside], 0.5)[:, None] * steps[outside]
    legs = shapely.linestrings(homes[outside, None] + np.stack([skipped, steps[outside]], axis=1))
    shapely.prepare(ground.polygon)
    lengths[outside[~shapely.covers(ground.polygon, legs) | (ground is field)]] = math.inf
    return homes - field.middle + steps, lengths


def nodes_near_walls(
    field: Field, homes: Floats, low: Floats, high: Floats, ground: Field
) -> Bools:
    """Which nodes' moves from `low` to `high` may bend. Too large a problem is refused."""
    _, offsets = entries(field, homes, ground)
    shapely.prepare(field.polygon)
    is_open = shapely.contains_properly(field.polygon, shapely.box(*_boxes(homes, low, high).T))
    may_bend = ~is_open & (high > low).any(axis=1) & (offsets < math.inf)
    nodes = np.count_nonzero(may_bend)
    corners = len(corners_of(field)) if nodes else 0
    advice = "plan the site in parts, simplify the field and obstacles, or give --travel straight"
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


def _boxes(homes: Floats, low: Floats, high: Floats) -> Floats:
    return np.hstack([homes + low - ON_THE_EDGE, homes + high + ON_THE_EDGE])


def paths_within(field: Field, homes: Floats, low: Floats, high: Floats, ground: Field) -> Paths:
    """For moves from `low` to `high`. The `ground` is as in `entries`."""
    may_bend, boxes = nodes_near_walls(field, homes, low, high, ground), _boxes(homes, low, high)
    starts, offsets = entries(field, homes, ground)
    owners = [np.flatnonzero(~may_bend)]
    bends = [np.pad(starts[~may_bend], ((0, 0), (0, BEND_COLUMNS - 2)))]
    if may_bend.any():
        roadmap, nodes = roadmap_of(field), np.flatnonzero(may_bend)
        size = math.ceil(AT_ONCE / (len(roadmap.corners) + math.sqrt(AT_ONCE)))
        for batch in np.array_split(nodes, math.ceil(len(nodes) / size)):
            theirs, rows = _bends(roadmap, starts[batch], boxes[batch] - np.tile(field.middle, 2))
            owners.append(batch[theirs])
            bends.append(rows)
    owner = np.concatenate(owners)
    table = np.vstack(bends)[np.argsort(owner, kind="stable")]
    counts = np.bincount(owner)
    table[:, SO_FAR] += offsets.repeat(counts)
    return Paths(homes.copy(), field.middle, field.edges, np.append(0, counts.cumsum()), table)


def _bends(roadmap: Roadmap, starts: Floats, boxes: Floats) -> tuple[Ints, Floats]:
    """Those that some starts need for their boxes, and whose each is."""
    lengths, before = roadmap.paths_from(starts)
    node, column = np.nonzero(lengths < math.inf)
    order = np.lexsort((lengths[node, column], node))
    node, column = node[order], column[order]
    rows = np.full(lengths.shape, NO_BEND)
    rows[node, column] = np.arange(len(node))
    is_start = before[node, column] < 0
    parents = rows[node, np.where(is_start, column, before[node, column])]
    corners = np.pad(roadmap.corners, ((0, 1), (0, 0)))[column]
    corners[is_start, :2] = starts
    xy, (begins, ends) = corners[:, :2], _wedges(corners, corners[parents, :2])

    is_needed = _meet(xy, begins, ends, boxes[node])
    earlier = parents[is_needed]
    while len(earlier := earlier[~is_needed[earlier]]):
        is_needed[earlier], earlier = True, parents[earlier]
    kept = np.cumsum(is_needed)
    table = np.column_stack([xy, lengths[node, column], kept - kept[parents], begins, ends])
    return node[is_needed], table[is_needed]


def _wedges(corners: Floats, origins: Floats) -> tuple[Floats, Floats]:
    """For paths that come straight from these origins. Zeros stand for every direction."""
    onward, one, other = corners[:, :2] - origins, corners[:, 2:4], corners[:, 4:]
    lengths = np.hypot(*onward.T)[:, None]
    has_wedge = (lengths > 10 * TOLERANCE) & one.any(axis=1, keepdims=True)
    onward = has_wedge * onward / np.maximum(lengths, TOLERANCE)
    wall = has_wedge * np.where(np.sum(onward * (one - other), axis=1)[:, None] > 0, one, other)
    is_left = cross(onward, wall)[:, None] > 0
    return np.where(is_left, onward, wall), np.where(is_left, wall, onward)


def _meet(xy: Floats, begins: Floats, ends: Floats, boxes: Floats) -> Bools:
    """Which wedges may meet their boxes, since none of three lines parts the two."""
    low, high = boxes[:, :2] - xy, boxes[:, 2:] - xy
    inward = (begins[:, ::-1] * (-1, 1), ends[:, ::-1] * (1, -1), begins + ends)
    depths = [np.maximum(low * normal, high * normal).sum(axis=1) for normal in inward]
    return np.min(depths, axis=0) > -TOLERANCE


@part
def _last_bend(paths: Paths, node: int, x: float, y: float) -> tuple[int, float]:
    """Its row, and the length of the whole path."""
    straight, bends = math.sqrt(squared_to(paths.homes, node, x, y)), paths.bends
    if straight <= ON_THE_EDGE:  # Even a node outside the field may stay where it is.
        return paths.firsts[node], straight
    x, y = x - paths.origin[0], y - paths.origin[1]
    end_x, end_y, beyond = onto_field(paths.walls, x, y)
    best, least = NO_BEND, math.inf
    for row in range(paths.firsts[node], paths.firsts[node + 1]):
        if bends[row, SO_FAR] >= least or beyond > FURTHEST_OUT:
            break
        dx, dy = end_x - bends[row, 0], end_y - bends[row, 1]
        after_begin = bends[row, BEGINS] * dy - bends[row, BEGINS + 1] * dx
        before_end = bends[row, ENDS + 1] * dx - bends[row, ENDS] * dy
        if min(after_begin, before_end) < -TOLERANCE:
            continue
        length = bends[row, SO_FAR] + math.sqrt(squared_to(bends, row, x, y))
        if length < least and is_clear(paths.walls, bends[row, 0], bends[row, 1], end_x, end_y):
            best, least = row, length
            if row == paths.firsts[node]:
                break
    return best, least


@part
def _are_whole(paths: Paths) -> bool:
    homes, origin, walls, firsts, bends = paths
    is_even = homes.shape == (len(firsts) - 1, 2) and len(origin) == 2 and is_whole(walls)
    return is_even and bends.shape == (firsts[-1], BEND_COLUMNS)


@kernel
def last_bends(paths: Paths, nodes: Ints, xy: Floats) -> tuple[Ints, Floats]:
    """For each of some nodes and its place: the row of the last bend, and the path's length."""
    require(_are_whole(paths) and are_indices(nodes, len(paths.homes)))
    require(xy.shape == (len(nodes), 2))
    rows, lengths = np.empty(len(nodes), np.int64), np.empty(len(nodes))
    for k, node in enumerate(nodes):
        rows[k], lengths[k] = _last_bend(paths, node, xy[k, 0], xy[k, 1])
    return rows, lengths


@kernel
def cut_back(paths: Paths, xy: Floats, longest: Floats, low: Floats, high: Floats) -> None:
    """Take each node whose path is too long back along it, to a move from `low` to `high`.

    A node that has no path stops where its straight line meets the edge.
    """
    require(_are_whole(paths) and xy.shape == paths.homes.shape == low.shape == high.shape)
    require(len(longest) == len(xy))
    homes, origin, walls, firsts, bends = paths
    for i in range(len(xy)):
        row, length = _last_bend(paths, i, xy[i, 0], xy[i, 1])
        if length <= longest[i]:
            continue
        x, y = xy[i, 0] - origin[0], xy[i, 1] - origin[1]
        xy[i, 0], xy[i, 1] = homes[i, 0], homes[i, 1]
        if row == NO_BEND:
            row = firsts[i]
            x, y = _as_far_as_clear(walls, bends[row, 0], bends[row, 1], x, y)
        while True:
            bend_x, bend_y, spare = bends[row, 0], bends[row, 1], longest[i] - bends[row, SO_FAR]
            if spare > ON_THE_EDGE:
                share = min(spare / math.sqrt(squared_to(bends, row, x, y)), 1.0)
                dx = origin[0] + bend_x + share * (x - bend_x) - homes[i, 0]
                dy = origin[1] + bend_y + share * (y - bend_y) - homes[i, 1]
                share = min(
                    _allowed(dx, low[i, 0], high[i, 0]), _allowed(dy, low[i, 1], high[i, 1])
                )
                if share == 1 or row == firsts[i]:  # Only the first leg points home.
                    xy[i, 0], xy[i, 1] = homes[i, 0] + share * dx, homes[i, 1] + share * dy
                    break
            if bends[row, BACK] == 0:
                break
            x, y, row = bend_x, bend_y, row - int(bends[row, BACK])


@part
def _allowed(move: float, low: float, high: float) -> float:
    """The share of a move along one axis that is within its bounds, up to rounding."""
    return 1.0 if low - GRAZE <= move <= high + GRAZE else min(max(move, low), high) / move


@part
def _as_far_as_clear(
    walls: EdgeIndex, x0: float, y0: float, x1: float, y1: float
) -> tuple[float, float]:
    dx, dy, share, step = x1 - x0, y1 - y0, 0.0, 0.5
    while step * math.hypot(dx, dy) > NEAR_ENOUGH:
        if is_clear(walls, x0, y0, x0 + (share + step) * dx, y0 + (share + step) * dy):
            share += step
        step /= 2
    return x0 + share * dx, y0 + share * dy


def waypoints(paths: Paths, node: int, row: int, end: Floats) -> Floats:
    """From a node's home to an end, on the path whose last bend is in this row."""
    rows = [row]
    while back := int(paths.bends[rows[-1], BACK]):
        rows.append(rows[-1] - back)
    home, bends = paths.homes[node], paths.bends[rows[::-1], :2] + paths.origin
    is_apart = np.minimum(np.hypot(*(bends - home).T), np.hypot(*(bends - end).T)) > TOLERANCE
    return np.vstack([home, bends[is_apart], end])
