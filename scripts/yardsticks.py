"""What `place` is held to, worked out by other means. The benchmark and the tests share it."""

import itertools
import math
from typing import Any

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist


def covering_radius(xy: Any, field: Any) -> float:
    """The least range at which some nodes cover a field, from Shapely's Voronoi cells."""
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(xy), extend_to=field))
    corners = shapely.get_coordinates([field, *shapely.intersection(cells, field)])
    return float(KDTree(xy).query(corners)[0].max())


def best_plain_lattice(field: Any, radius: float, angles: int = 20, offsets: int = 16) -> int:
    """The fewest cells of a regular hexagonal tiling that reach into a field, of many tilings."""
    shapely.prepare(field)
    centre, span = np.array(field.centroid.coords[0]), shapely.minimum_bounding_radius(field)
    steps = np.arange(-(most := math.ceil(2 * span / radius)), most + 1)
    grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    counts = []
    for angle in np.linspace(0, np.pi / 3, angles, endpoint=False):
        turns = angle + np.pi / 6 * np.arange(12)
        directions = np.column_stack([np.cos(turns), np.sin(turns)])
        basis, hexagon = 3**0.5 * radius * directions[[0, 2]], radius * directions[1::2]
        points = shapely.points(centre + grid @ basis)
        is_rim = shapely.dwithin(field.boundary, points, 4.1 * radius)
        inner = np.sum(~is_rim & shapely.contains(field, points))
        for offset in itertools.product(np.arange(offsets) / offsets, repeat=2):
            middles = centre + (grid[is_rim] + offset) @ basis
            is_in = shapely.contains_xy(field, *middles.T)
            cells = shapely.polygons(middles[~is_in, None] + hexagon)
            counts.append(inner + is_in.sum() + shapely.intersects(field, cells).sum())
    return int(min(counts))


def best_on_sites(
    sites: Any, coverage: Any, sink: Any = None, comm_range: Any = None
) -> list[float]:
    """For 0, 1, 2, ... of the sites: the most that a function gives for any connected choice."""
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
    """The weighted share that k of some nodes sense."""
    is_sensed = (cdist(targets[:, :2], xy) <= radius).sum(axis=1) >= k
    return float(targets[is_sensed, 2].sum() / targets[:, 2].sum())


def fewest_discs(targets: Any, radius: float) -> int:
    """The fewest groups into which some points split, so that each fits in a disc."""
    groups = range(1, 2 ** len(targets))
    members = (targets[[bool(group >> i & 1) for i in range(len(targets))]] for group in groups)
    fits = shapely.minimum_bounding_radius(list(map(shapely.multipoints, members))) <= radius
    fitting, fewest = np.flatnonzero(fits) + 1, np.zeros(len(groups) + 1, int)
    for group in groups:
        fewest[group] = 1 + fewest[group & ~fitting[fitting & group > 0]].min()
    return int(fewest[-1])
