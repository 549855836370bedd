"""Turning lines into walls, and snapping points inside an obstacle to its outer wall."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from deap_wsn._arrays import Floats
from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_COORDINATE
from deap_wsn.network.geometry.field import EDGE_TOLERANCE, Field
from deap_wsn.network.geometry.obstacles import Obstacles, obstacle_union

Line = shapely.LineString | shapely.MultiLineString
# A point within this many metres of a corner snaps to the corner. From the wall just beside the
# corner, a node would see along only one of the two walls.
CORNER_SNAP_DISTANCE = 0.1


def polygons_and_lines(obstacles: Any) -> shapely.GeometryCollection | None:
    """Return obstacles as one collection if there are lines among them, and else None."""
    if isinstance(obstacles, shapely.Geometry):
        obstacles = getattr(obstacles, "geoms", [obstacles])
    elif not isinstance(obstacles, list | tuple | np.ndarray) or np.ndim(obstacles) != 1:
        return None
    lines = [one for one in obstacles if isinstance(one, Line)]
    if not lines:
        return None
    if not (np.abs(shapely.get_coordinates(lines)) <= MAX_COORDINATE).all():
        raise InputError(f"a wall reaches beyond {MAX_COORDINATE:g} m from the origin")
    others = [one for one in obstacles if not isinstance(one, Line)]
    solids = shapely.get_parts(obstacle_union(others)) if others else []
    return shapely.GeometryCollection([*solids, *shapely.force_2d(shapely.get_parts(lines))])


@lru_cache(4)  # Copies of a scenario then share the work.
def with_walls(obstacles: shapely.GeometryCollection, width: float | None) -> Obstacles:
    """Return the union of the polygons and of a wall of this width along each line.

    A wall extends half its width beyond each end, so that two walls that meet fill their corner.
    """
    if width is None:
        raise InputError(
            "some obstacles are lines, which have no area: give `wall_width`, their thickness in "
            "metres"
        )
    parts = shapely.get_parts(obstacles)
    is_line = shapely.get_dimensions(parts) == 1
    style: Any = {"cap_style": "square", "join_style": "mitre", "mitre_limit": 2.0}
    parts[is_line] = shapely.buffer(parts[is_line], width / 2, **style)
    return obstacle_union(parts[~shapely.is_empty(parts)])


def snapped_to_walls(xy: Floats, field: Field, obstacles: Obstacles | None, given: Any) -> Floats:
    """Return the points, with each one inside an obstacle moved to the nearest outer wall.

    `given` holds the obstacles with any walls still as lines. A point in such a wall may move to
    either side of it. A point moves to a courtyard's wall only if no outer wall borders on the
    field. If no wall of its obstacle borders on the field, the point stays where it is.
    """
    solids, parts = shapely.get_parts(given), shapely.get_parts(obstacles)
    solids = solids[shapely.get_dimensions(solids) == 2]
    xy = _snapped(xy, field, solids, shapely.get_exterior_ring)
    return _snapped(xy, field, parts, shapely.boundary)


def _snapped(xy: Floats, field: Field, buildings: Any, rings_of: Callable[[Any], Any]) -> Floats:
    points, xy = shapely.points(xy), xy.copy()
    building, point = shapely.STRtree(points).query(buildings, "intersects")
    is_inside = ~field.contains(xy[point])
    holding, building = np.unique(building[is_inside], return_inverse=True)
    if len(holding):
        walls = _edges_along(rings_of(buildings[holding]), field)[building]
        has_wall = ~shapely.is_missing(walls)
        point, walls = point[is_inside][has_wall], walls[has_wall]
        corners = shapely.extract_unique_points(walls)
        goals = np.where(
            shapely.dwithin(corners, points[point], CORNER_SNAP_DISTANCE), corners, walls
        )
        xy[point] = shapely.get_coordinates(shapely.shortest_line(goals, points[point]))[::2]
    return xy


def obstacle_box_corners(xy: Floats, obstacles: Obstacles | None, margin: float) -> Floats:
    """Return two bounding-box corners, with a margin, for each obstacle that holds a point."""
    buildings = shapely.get_parts(obstacles)
    holding = shapely.STRtree(shapely.points(xy)).query(buildings, "contains")[0]
    return (shapely.bounds(buildings[holding]) + margin * np.array([-1, -1, 1, 1])).reshape(-1, 2)


def _edges_along(rings: Any, field: Field) -> Any:
    """Return for each ring the field's edges that lie on it, or None if there are none."""
    ends = field.edges.edges[:, [0, 1, 5, 6]].reshape(-1, 2, 2) + field.middle
    middles = shapely.STRtree(shapely.points(ends.mean(axis=1)))
    ring, edge = middles.query(rings, "dwithin", EDGE_TOLERANCE)
    walls = np.full(len(rings), None)
    if len(edge):
        shapely.multilinestrings(shapely.linestrings(ends[edge]), indices=ring, out=walls)
    return walls
