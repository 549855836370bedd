"""The faces into which circles and the field's edges cut the field.

All places in a face lie in the same discs, so for disc sensors a face is as good as a target, with
its area for a weight. That area is Green's integral over the arcs and edges around it.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from deap_wsn._arrays import Floats, Ints
from deap_wsn._jit import kernel, require
from deap_wsn.network.geometry.edge_index import WEIGHT, EdgeIndex, is_whole
from deap_wsn.network.geometry.outline import weight_at

TOUCHING = 1e-9  # Of a radius. Curves this far apart still cut each other, which does no harm.


class Borders(NamedTuple):
    """Pieces of the faces' outlines. A face's area is the sum of `areas` over its own."""

    middles: Floats
    circles: Ints  # that each lies on, or −1 for an edge
    is_within: Ints  # 1 if the face is on the inner side of that circle
    areas: Floats


def borders(xy: Floats, radii: Floats, index: EdgeIndex) -> Borders:
    """Each arc comes twice, once for either side. The circles are measured as `index` is."""
    edges = index.edges
    one, other, points = circle_crossings(xy, radii)
    circle, edge, along, on_edges = edge_crossings(xy, radii, edges)
    owners = np.concatenate([one, other, circle])
    dx, dy = (np.vstack([points, points, on_edges]) - xy[owners]).T
    angles = np.arctan2(dy, dx) % math.tau
    owners, begin, end = _pieces(owners, angles, np.full(len(radii), math.tau))
    r, (x, y), middle = radii[owners], xy[owners].T, (begin + end) / 2
    middles = np.column_stack([x + r * np.cos(middle), y + r * np.sin(middle)])
    swept = (
        r * (end - begin) + x * (np.sin(end) - np.sin(begin)) - y * (np.cos(end) - np.cos(begin))
    )
    areas = _weights_at(index, middles) * r * swept / 2
    middles, owners, areas = middles[areas != 0], owners[areas != 0], areas[areas != 0]

    edge, begin, end = _pieces(edge, along, edges[:, 4])
    x, y, ux, uy = edges[edge, :4].T
    on_edges = edges[edge, :2] + edges[edge, 2:4] * ((begin + end) / 2)[:, None]
    of_edges = edges[edge, WEIGHT] * (x * uy - y * ux) * (end - begin) / 2
    return Borders(
        np.vstack([middles, middles, on_edges]),
        np.concatenate([owners, owners, np.full(len(edge), -1)]),
        np.repeat([1, 0], [len(owners), len(owners) + len(edge)]),
        np.concatenate([areas, -areas, of_edges]),
    )


def circle_crossings(xy: Floats, radii: Floats) -> tuple[Ints, Ints, Floats]:
    """Pairs of circles and where they cross: first to the left of each pair, then to the right."""
    one, other = KDTree(xy).query_pairs(2 * radii.max() * (1 + TOUCHING), output_type="ndarray").T
    steps, r, s = xy[other] - xy[one], radii[one], radii[other]
    apart = np.hypot(*steps.T)
    meet = (apart > 0) & (np.abs(apart - np.maximum(r, s)) <= np.minimum(r, s) * (1 + TOUCHING))
    one, other, steps, r, s, apart = (part[meet] for part in (one, other, steps, r, s, apart))
    ahead = (apart**2 + (r - s) * (r + s)) / (2 * apart)
    aside = np.sqrt(np.maximum(r**2 - ahead**2, 0.0))
    feet = xy[one] + steps * (ahead / apart)[:, None]
    left = steps[:, ::-1] * (-1, 1) * (aside / apart)[:, None]
    return np.tile(one, 2), np.tile(other, 2), np.vstack([feet + left, feet - left])


def edge_crossings(xy: Floats, radii: Floats, edges: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """Pairs of a circle and an edge, how far along the edge they cross, and where."""
    lines = shapely.STRtree(shapely.linestrings(edges[:, [0, 1, 5, 6]].reshape(-1, 2, 2)))
    circle, edge = lines.query(shapely.points(xy), "dwithin", radii * (1 + TOUCHING))
    (dx, dy), (ux, uy) = (xy[circle] - edges[edge, :2]).T, edges[edge, 2:4].T
    foot, aside = dx * ux + dy * uy, dy * ux - dx * uy
    half = np.sqrt(np.maximum(radii[circle] ** 2 - aside**2, 0))
    circle, edge, along = np.tile(circle, 2), np.tile(edge, 2), np.r_[foot - half, foot + half]
    nearest = np.clip(along, 0, edges[edge, 4])
    kept = np.abs(along - nearest) <= TOUCHING * radii[circle]
    circle, edge, along = circle[kept], edge[kept], nearest[kept]
    return circle, edge, along, edges[edge, :2] + edges[edge, 2:4] * along[:, None]


def _pieces(owners: Ints, cuts: Floats, lengths: Floats) -> tuple[Ints, Floats, Floats]:
    """Cut curves that run from 0 to their lengths; return each piece's curve, begin and end."""
    curves = np.arange(len(lengths))
    owners, cuts = np.r_[owners, curves, curves], np.r_[cuts, 0 * lengths, lengths]
    order = np.lexsort((cuts, owners))
    owners, cuts = owners[order], cuts[order]
    (first,) = np.nonzero((np.diff(owners) == 0) & (np.diff(cuts) > 0))
    return owners[first], cuts[first], cuts[first + 1]


@kernel
def _weights_at(index: EdgeIndex, xy: Floats) -> Floats:
    require(xy.shape[1] == 2 and is_whole(index))
    weights = np.zeros(len(xy))
    for i in range(len(xy)):
        weights[i] = weight_at(index, xy[i, 0], xy[i, 1])
    return weights
