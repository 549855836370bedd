"""Reference shortest paths and line of sight in Shapely, for the benchmark and the tests."""

from typing import Any

import numpy as np
import shapely
from scipy.sparse.csgraph import shortest_path

GRID = 1e-6  # The precision grid in metres. Shapely's overlays are robust only on a grid.
SIDES = 512  # The number of sides of the polygon that approximates a disc with equal area.


def plain_lengths(field: Any, starts: Any, ends: Any) -> Any:
    """Return the shortest path length from each start to its end, in the full visibility graph."""
    origin = starts[0]  # The thin buffer below fails at large coordinates.
    field = shapely.transform(field, lambda xy: xy - origin)
    corners = np.unique(shapely.get_coordinates(field), axis=0)
    points = np.vstack([starts - origin, ends - origin, corners])
    one, other = np.triu_indices(len(points), 1)
    lines = shapely.linestrings(np.stack([points[one], points[other]], axis=1))
    padded, lengths = field.buffer(5e-9, join_style="mitre"), shapely.length(lines)
    shapely.prepare(padded)
    graph = np.zeros((len(points), len(points)))
    graph[one, other] = (shapely.covers(padded, lines) | (lengths == 0)) * (lengths + 2e-8)
    count = len(starts)
    return shortest_path(graph, directed=False, indices=range(count)).diagonal(count)[:count]


def disc_less_shadows(field: Any, position: Any, radius: float) -> Any:
    """Return the part of a sensing disc that is in the field and in line of sight of its centre.

    Each edge of the field casts a shadow, unless it is collinear with the centre.
    """
    field = shapely.transform(field, lambda xy: xy - position)
    rings = shapely.get_rings(shapely.get_parts(field))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    ends = xy[np.flatnonzero(ring[:-1] == ring[1:])[:, None] + (0, 1)]
    (x0, y0), (x1, y1) = ends.transpose(1, 2, 0)
    is_facing = np.abs(x0 * y1 - y0 * x1) > 1e-8 * np.hypot(x1 - x0, y1 - y0)
    is_near = shapely.dwithin(shapely.linestrings(ends), shapely.Point(0, 0), radius)
    shadows = []
    for a, b in ends[is_near & is_facing]:
        first, last = np.arctan2(a[1], a[0]), np.arctan2(b[1], b[0])
        angles = last + np.linspace(0, (first - last + np.pi) % (2 * np.pi) - np.pi, 4)
        far = 2 * max(radius, np.hypot(*a), np.hypot(*b))
        shadows.append(shapely.Polygon([a, b, *(far * np.c_[np.cos(angles), np.sin(angles)])]))
    wider = np.sqrt(2 * np.pi / SIDES / np.sin(2 * np.pi / SIDES))
    disc = _overlap(shapely.Point(0, 0).buffer(wider * radius, quad_segs=SIDES // 4), field)
    shadow = _areas(shapely.union_all(_areas(shadows), grid_size=GRID))
    seen = _areas(shapely.difference(disc, shadow, grid_size=GRID))
    return _areas(shapely.transform(seen, lambda xy: xy + position))


def seen_coverage(scenario: Any, positions: Any) -> float:
    """Return the coverage of binary discs under line of sight. Zones must not overlap."""
    origin = np.array(scenario.field.bounds[:2])
    field = shapely.transform(scenario.field.polygon, lambda xy: xy - origin)
    is_sensing = (scenario.initial_energy > 0) & scenario.field.contains(positions, 0.002)
    # depths[k] is the region that at least k nodes see.
    depths = [field] + [shapely.Polygon()] * scenario.k_coverage
    for position, radius in zip(
        positions[is_sensing] - origin, scenario.sensing_range[is_sensing], strict=True
    ):
        seen = disc_less_shadows(field, position, radius)
        for k in range(scenario.k_coverage, 0, -1):
            more = seen if k == 1 else _overlap(depths[k - 1], seen)
            depths[k] = _areas(shapely.union(depths[k], more, grid_size=GRID))
    background = scenario.background_weight if scenario.zones else 1.0
    areas = background * shapely.area([depths[-1], field])
    for polygon, weight in scenario.zones or ():
        zone = shapely.transform(polygon, lambda xy: xy - origin)
        areas += (weight - background) * shapely.area(
            [_overlap(zone, one) for one in (depths[-1], field)]
        )
    return float(areas[0] / areas[1])


def _overlap(one: Any, other: Any) -> Any:
    return _areas(shapely.intersection(_areas(one), _areas(other), grid_size=GRID))


def _areas(shapes: Any) -> Any:
    """Make shapes valid, and drop the lines and points that rounding errors leave.

    Return a list of polygons if `shapes` is a list, and otherwise one MultiPolygon.
    """
    valid = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
    parts = shapely.get_parts(shapely.get_parts(valid))
    parts = list(parts[shapely.area(parts) > 0])
    return parts if isinstance(shapes, list) else shapely.MultiPolygon(parts)
