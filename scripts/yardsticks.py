"""Reference answers for `place`, computed independently, for the benchmark and the tests."""

import itertools
import math
from typing import Any

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist


def covering_radius(xy: Any, field: Any) -> float:
    """Return the minimum sensing range at which the nodes cover the field, from Voronoi cells."""
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(xy), extend_to=field))
    corners = shapely.get_coordinates([field, *shapely.intersection(cells, field)])
    return float(KDTree(xy).query(corners)[0].max())


def best_plain_lattice(field: Any, radius: float, angles: int = 20, offsets: int = 16) -> int:
    """Return the minimum number of hexagons that meet the field, over many regular tilings."""
    shapely.prepare(field)
    centre, span = np.array(field.centroid.coords[0]), shapely.minimum_bounding_radius(field)
    steps = np.arange(-(max_step := math.ceil(2 * span / radius)), max_step + 1)
    grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    counts = []
    for angle in np.linspace(0, np.pi / 3, angles, endpoint=False):
        bearings = angle + np.pi / 6 * np.arange(12)
        directions = np.column_stack([np.cos(bearings), np.sin(bearings)])
        basis, hexagon = 3**0.5 * radius * directions[[0, 2]], radius * directions[1::2]
        points = shapely.points(centre + grid @ basis)
        is_near_boundary = shapely.dwithin(field.boundary, points, 4.1 * radius)
        inner = np.sum(~is_near_boundary & shapely.contains(field, points))
        for offset in itertools.product(np.arange(offsets) / offsets, repeat=2):
            centres = centre + (grid[is_near_boundary] + offset) @ basis
            is_in = shapely.contains_xy(field, *centres.T)
            cells = shapely.polygons(centres[~is_in, None] + hexagon)
            counts.append(inner + is_in.sum() + shapely.intersects(field, cells).sum())
    return int(min(counts))


def best_on_sites(
    sites: Any, coverage: Any, sink: Any = None, comm_range: Any = None
) -> list[float]:
    """Return the maximum of `coverage` for 0, 1, 2, ... candidate sites, by exhaustive search.

    With `comm_range`, only the choices that are connected to the sink count.
    """
    best = [0.0] * (len(sites) + 1)
    for count in range(1, len(sites) + 1):
        for chosen in map(np.array, itertools.combinations(sites, count)):
            if comm_range is not None:
                points = np.vstack([chosen, sink])
                if connected_components(cdist(points, points) <= comm_range)[0] > 1:
                    continue
            best[count] = max(best[count], coverage(chosen))
    return best


def share_of_targets(xy: Any, targets: Any, radius: float, k: int = 1) -> float:
    """Return the weighted share of the targets that at least k nodes sense."""
    is_sensed = (cdist(targets[:, :2], xy) <= radius).sum(axis=1) >= k
    return float(targets[is_sensed, 2].sum() / targets[:, 2].sum())


def fewest_discs(targets: Any, radius: float) -> int:
    """Return the minimum number of discs that cover the targets, by dynamic programming."""
    groups = range(1, 2 ** len(targets))
    members = (targets[[bool(group >> i & 1) for i in range(len(targets))]] for group in groups)
    fits = shapely.minimum_bounding_radius(list(map(shapely.multipoints, members))) <= radius
    fitting, fewest = np.flatnonzero(fits) + 1, np.zeros(len(groups) + 1, int)
    for group in groups:
        fewest[group] = 1 + fewest[group & ~fitting[fitting & group > 0]].min()
    return int(fewest[-1])
