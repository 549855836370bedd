"""Keeping the nodes that have moved `spacing` apart from all others."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import kernel, part, require
from deap_wsn.network.geometry.edge_index import EdgeIndex, is_whole
from deap_wsn.network.geometry.field import TOLERANCE
from deap_wsn.network.geometry.grid import squared_to
from deap_wsn.network.geometry.moving_grid import Cells, list_near, make_cells, relocate
from deap_wsn.network.geometry.outline import is_inside
from deap_wsn.network.geometry.trees import NO_NODE
from deap_wsn.network.separation import ROUNDING
from deap_wsn.network.travel import PathLengths

# A crowded node tries so many places on a spiral, up to so many spacings from where it is.
TRIES, FARTHEST, GOLDEN_ANGLE = 300, 3.0, math.pi * (3 - math.sqrt(5))


class Spacing(NamedTuple):
    """The live nodes, indexed for one search. Nodes that are at home may be as near as they are."""

    least: float  # metres; 0 if no spacing is asked for
    cells: Cells
    homes: Floats
    near: Ints  # room to work in


class Limits(NamedTuple):
    """Where each node may be sent."""

    low: Floats  # the corners of a box
    high: Floats
    origin: Floats  # of the `edges`
    edges: EdgeIndex  # of the allowed region
    path_lengths: PathLengths
    longest: Floats  # of its path


def spacing_for(least: float | None, xy: Floats, homes: Floats) -> Spacing:
    """Index nodes that stand at `xy`, and started from `homes`."""
    cells = make_cells(np.array(xy if least else xy[:1]), least or 1.0)
    return Spacing(least or 0.0, cells, homes, np.zeros(len(xy) + 1, np.int64))


def spread(least: float, xy: Floats, homes: Floats, limits: Limits) -> Floats:
    """Send each crowded node to a free place nearby, or home if there is none."""
    spacing = spacing_for(least, xy, homes)
    _spread(spacing, limits)
    return spacing.cells.xy


def apart(places: Floats, distance: float, most: int) -> Floats:
    """The first `most` places that are over a distance from all earlier ones of them."""
    tree, is_open = KDTree(places), np.ones(len(places), bool)
    chosen: list[int] = []
    for i, place in enumerate(places):
        if is_open[i] and len(chosen) < most:
            chosen.append(i)
            is_open[tree.query_ball_point(place, distance)] = False
    return places[chosen]


@part
def too_close_node(spacing: Spacing, node: int, x: float, y: float) -> int:
    """Return a node that would be too near if `node` stood at (x, y), or `NO_NODE`."""
    if spacing.least <= ROUNDING:
        return NO_NODE
    xy, homes = spacing.cells.xy, spacing.homes
    is_home = squared_to(homes, node, x, y) == 0
    count = list_near(spacing.cells, x, y, spacing.least - ROUNDING / 2, spacing.near)
    for other in spacing.near[:count]:
        if other != node and not (
            is_home and squared_to(homes, other, xy[other, 0], xy[other, 1]) == 0
        ):
            return other
    return NO_NODE


@part
def note_move(spacing: Spacing, node: int, x: float, y: float) -> None:
    """Keep the index up to date."""
    if spacing.least > 0:
        relocate(spacing.cells, node, x, y)


@kernel
def _spread(spacing: Spacing, limits: Limits) -> None:
    """A free place crowds nobody, and each node goes home at most once. So this ends."""
    xy, homes = spacing.cells.xy, spacing.homes
    require(xy.shape == homes.shape == limits.low.shape == limits.high.shape)
    require(len(limits.longest) == len(xy) < len(spacing.near) and is_whole(limits.edges))
    has_gone_home = True
    while has_gone_home:
        has_gone_home = False
        for node in range(len(xy) - 1, -1, -1):
            x, y = xy[node, 0], xy[node, 1]
            if squared_to(homes, node, x, y) > 0 and not _find_room(spacing, limits, node):
                relocate(spacing.cells, node, homes[node, 0], homes[node, 1])
                has_gone_home = True


@part
def _find_room(spacing: Spacing, limits: Limits, node: int) -> bool:
    xy = spacing.cells.xy
    x, y = xy[node, 0], xy[node, 1]
    other = too_close_node(spacing, node, x, y)
    if other == NO_NODE:
        return True
    # The shortest step is straight away from that node.
    angle, apart = math.atan2(y - xy[other, 1], x - xy[other, 0]), spacing.least + TOLERANCE
    away = xy[other, 0] + apart * math.cos(angle), xy[other, 1] + apart * math.sin(angle)
    if _settles(spacing, limits, node, *away):
        return True
    for k in range(1, TRIES + 1):
        radius, turn = FARTHEST * spacing.least * k / TRIES, angle + k * GOLDEN_ANGLE
        if _settles(
            spacing, limits, node, x + radius * math.cos(turn), y + radius * math.sin(turn)
        ):
            return True
    return False


@part
def _settles(spacing: Spacing, limits: Limits, node: int, x: float, y: float) -> bool:
    """Move a node to the nearest point of its box, if it may stand there."""
    x = min(max(x, limits.low[node, 0]), limits.high[node, 0])
    y = min(max(y, limits.low[node, 1]), limits.high[node, 1])
    may_stand = (
        squared_to(spacing.homes, node, x, y) > 0
        and too_close_node(spacing, node, x, y) == NO_NODE
        and is_inside(limits.edges, x - limits.origin[0], y - limits.origin[1])
        and limits.path_lengths.length(node, x, y) <= limits.longest[node]
    )
    if may_stand:
        relocate(spacing.cells, node, x, y)
    return may_stand
