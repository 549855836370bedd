"""Keeping each node that has moved at least `spacing` metres from all other nodes."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import kernel, part, require
from deap_wsn.network.geometry.edge_index import EdgeIndex, has_valid_shapes
from deap_wsn.network.geometry.field import TOLERANCE
from deap_wsn.network.geometry.grid import squared_distance_to
from deap_wsn.network.geometry.moving_grid import Cells, list_near, make_cells, relocate
from deap_wsn.network.geometry.outline import is_inside
from deap_wsn.network.geometry.trees import NO_NODE
from deap_wsn.network.separation import ROUNDING
from deap_wsn.network.travel import PathLengths

SPIRAL_POINTS = 300  # The number of positions that a crowded node tries, on a spiral around it.
SPIRAL_RADIUS = 3.0  # The outer radius of that spiral, in multiples of the spacing.
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))  # Turning by this angle spreads the directions evenly.


class Spacing(NamedTuple):
    """A spatial index of the live nodes for one search, to check the spacing.

    Two nodes that are both at their start positions are exempt from the spacing.
    """

    min_distance: float  # metres, or 0 if no spacing is required
    cells: Cells
    starts: Floats  # the start positions
    near: Ints  # a scratch buffer for the nodes near a point


class Limits(NamedTuple):
    """The constraints on the position that each node may be moved to."""

    low: Floats  # the lower and upper bounds of each node's position
    high: Floats
    origin: Floats  # the point that the coordinates in `edges` are relative to
    edges: EdgeIndex  # the boundary of the allowed region
    path_lengths: PathLengths
    longest: Floats  # the maximum length of each node's path


def spacing_for(min_distance: float | None, xy: Floats, starts: Floats) -> Spacing:
    """Return a `Spacing` for nodes that are now at `xy` and that started at `starts`."""
    # Without a spacing the index is never read, so one node is enough for it.
    cells = make_cells(np.array(xy if min_distance else xy[:1]), min_distance or 1.0)
    return Spacing(min_distance or 0.0, cells, starts, np.zeros(len(xy) + 1, np.int64))


def spread(min_distance: float, xy: Floats, starts: Floats, limits: Limits) -> Floats:
    """Return positions with each crowded node at a free position nearby, or else at its start."""
    spacing = spacing_for(min_distance, xy, starts)
    _spread(spacing, limits)
    return spacing.cells.xy


def spaced_subset(points: Floats, distance: float, max_count: int) -> Floats:
    """Greedily select, in order, up to `max_count` points that are more than `distance` apart."""
    tree, is_available = KDTree(points), np.ones(len(points), bool)
    chosen: list[int] = []
    for i, point in enumerate(points):
        if is_available[i] and len(chosen) < max_count:
            chosen.append(i)
            is_available[tree.query_ball_point(point, distance)] = False
    return points[chosen]


@part
def too_close_node(spacing: Spacing, node: int, x: float, y: float) -> int:
    """Return a node that would be too close if `node` were at (x, y), or `NO_NODE`."""
    if spacing.min_distance <= ROUNDING:
        return NO_NODE
    xy, starts = spacing.cells.xy, spacing.starts
    is_at_start = squared_distance_to(starts, node, x, y) == 0
    # This allows half the tolerance of the final check, so that rounding cannot fail that check.
    count = list_near(spacing.cells, x, y, spacing.min_distance - ROUNDING / 2, spacing.near)
    for other in spacing.near[:count]:
        if other != node and not (
            is_at_start and squared_distance_to(starts, other, xy[other, 0], xy[other, 1]) == 0
        ):
            return other
    return NO_NODE


@part
def note_move(spacing: Spacing, node: int, x: float, y: float) -> None:
    """Update the index after `node` has moved to (x, y)."""
    if spacing.min_distance > 0:
        relocate(spacing.cells, node, x, y)


@kernel
def _spread(spacing: Spacing, limits: Limits) -> None:
    """Move each crowded node to a free position or to its start, until none is crowded.

    The loop ends, because a free position crowds no node and a node at its start stays there.
    """
    xy, starts = spacing.cells.xy, spacing.starts
    require(xy.shape == starts.shape == limits.low.shape == limits.high.shape)
    require(len(limits.longest) == len(xy) < len(spacing.near) and has_valid_shapes(limits.edges))
    any_sent_to_start = True
    while any_sent_to_start:
        any_sent_to_start = False
        for node in range(len(xy) - 1, -1, -1):
            x, y = xy[node, 0], xy[node, 1]
            if squared_distance_to(starts, node, x, y) > 0 and not _move_to_free_position(
                spacing, limits, node
            ):
                relocate(spacing.cells, node, starts[node, 0], starts[node, 1])
                any_sent_to_start = True


@part
def _move_to_free_position(spacing: Spacing, limits: Limits, node: int) -> bool:
    """Move `node` to a free position nearby if it is crowded, and tell whether it is now free."""
    xy = spacing.cells.xy
    x, y = xy[node, 0], xy[node, 1]
    other = too_close_node(spacing, node, x, y)
    if other == NO_NODE:
        return True
    # The shortest step is straight away from that node.
    angle, distance = (
        math.atan2(y - xy[other, 1], x - xy[other, 0]),
        spacing.min_distance + TOLERANCE,
    )
    away = xy[other, 0] + distance * math.cos(angle), xy[other, 1] + distance * math.sin(angle)
    if _try_move(spacing, limits, node, *away):
        return True
    for k in range(1, SPIRAL_POINTS + 1):
        radius, turn = (
            SPIRAL_RADIUS * spacing.min_distance * k / SPIRAL_POINTS,
            angle + k * GOLDEN_ANGLE,
        )
        if _try_move(
            spacing, limits, node, x + radius * math.cos(turn), y + radius * math.sin(turn)
        ):
            return True
    return False


@part
def _try_move(spacing: Spacing, limits: Limits, node: int, x: float, y: float) -> bool:
    """Clip (x, y) to the node's bounds, move it there if allowed, and tell whether it moved."""
    x = min(max(x, limits.low[node, 0]), limits.high[node, 0])
    y = min(max(y, limits.low[node, 1]), limits.high[node, 1])
    is_allowed = (
        squared_distance_to(spacing.starts, node, x, y) > 0
        and too_close_node(spacing, node, x, y) == NO_NODE
        and is_inside(limits.edges, x - limits.origin[0], y - limits.origin[1])
        and limits.path_lengths.length(node, x, y) <= limits.longest[node]
    )
    if is_allowed:
        relocate(spacing.cells, node, x, y)
    return is_allowed
