"""Paths and shadows by plain means in Shapely. The benchmark and the tests share them."""

from typing import Any

import numpy as np
import shapely
from scipy.sparse.csgraph import shortest_path

GRID = 1e-6  # Metres. Shapely's overlays are sure only on a grid.
SIDES = 512  # Of the polygon that stands for a disc. It has the disc's area.


def plain_lengths(field: Any, starts: Any, ends: Any) -> Any:
    """From each start to its end, over all vertices, and all lines that the field covers."""
    origin = starts[0]  # Far from it, so thin a buffer fails.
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


def disc_less_shadows(field: Any, place: Any, radius: float) -> Any:
    """Each edge casts a shadow, unless it is in line with the place."""
    field = shapely.transform(field, lambda xy: xy - place)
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
    return _areas(shapely.transform(seen, lambda xy: xy + place))


def seen_coverage(scenario: Any, positions: Any) -> float:
    """Of a scenario with discs in line of sight, whose zones do not overlap."""
    origin = np.array(scenario.field.bounds[:2])
    field = shapely.transform(scenario.field.polygon, lambda xy: xy - origin)
    sees = (scenario.initial_energy > 0) & scenario.field.contains(positions, 0.002)
    depths = [field] + [shapely.Polygon()] * scenario.k_coverage  # What so many nodes or more see.
    for place, radius in zip(positions[sees] - origin, scenario.sensing_range[sees], strict=True):
        seen = disc_less_shadows(field, place, radius)
        for k in range(scenario.k_coverage, 0, -1):
            more = seen if k == 1 else _overlap(depths[k - 1], seen)
            depths[k] = _areas(shapely.union(depths[k], more, grid_size=GRID))
    usual = scenario.background_weight if scenario.zones else 1.0
    areas = usual * shapely.area([depths[-1], field])
    for polygon, weight in scenario.zones or ():
        zone = shapely.transform(polygon, lambda xy: xy - origin)
        areas += (weight - usual) * shapely.area(
            [_overlap(zone, one) for one in (depths[-1], field)]
        )
    return float(areas[0] / areas[1])


def _overlap(one: Any, other: Any) -> Any:
    return _areas(shapely.intersection(_areas(one), _areas(other), grid_size=GRID))


def _areas(shapes: Any) -> Any:
    """One valid shape, without the lines and points that rounding leaves."""
    valid = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
    parts = shapely.get_parts(shapely.get_parts(valid))
    parts = list(parts[shapely.area(parts) > 0])
    return parts if isinstance(shapes, list) else shapely.MultiPolygon(parts)
